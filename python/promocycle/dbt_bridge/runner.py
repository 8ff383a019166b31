"""Runs dbt on a workspace. It needs a process of its own, as it keeps the database locked until it exits."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from promocycle.dbt_bridge.host import HostProject
from promocycle.project import PACKAGE_PARENT, PROJECT_DIR
from promocycle.workspace.folder import Workspace


@dataclass
class DbtResult:
    succeeded: bool = False
    errors: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)


def run_dbt(
    workspace: Workspace,
    *arguments: str,
    options: Mapping[str, Any] | None = None,
    report: Callable[[str], None] = lambda step: None,
) -> DbtResult:
    """`options` reach the `build_options` macro; `report` hears of each model as it starts."""
    command = [
        *arguments,
        *_placement(workspace),
        *("--target-path", str(workspace.path / "target"), "--log-path", str(workspace.path / "logs")),
        *("--no-use-colors", "--log-format", "json", "--log-format-file", "text", "--log-level-file", "info"),
    ]
    result = DbtResult()
    if workspace.engine == "spark":
        from promocycle.dbt_bridge.in_process import run_in_process

        with workspace.locked():
            environment = _environment(workspace, options or {})
            result.succeeded = run_in_process(
                command, environment, lambda line: _follow(line, result, report)
            )
        return result
    with (
        workspace.locked(),
        subprocess.Popen(
            [sys.executable, "-m", "promocycle.dbt_bridge.child", *command],
            env=_environment(workspace, options or {}),
            cwd=workspace.project_dir if isinstance(workspace, HostProject) else workspace.path,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as process,
    ):
        other_lines = [line for line in process.stdout or () if not _follow(line, result, report)]
        result.succeeded = process.wait() == 0
    if not (result.succeeded or result.errors):
        result.errors = ["".join(other_lines[-20:]) or f"dbt ended with status {process.returncode}."]
    return result


def _placement(workspace: Workspace) -> list[str]:
    if isinstance(workspace, HostProject):
        folders = ["--project-dir", str(workspace.project_dir), "--profiles-dir", str(workspace.profiles_dir)]
        return [*folders, "--target", workspace.target]
    # The date travels in `options`, as changed vars would make dbt parse the project anew each day.
    settings = {**workspace.settings().as_vars(), "decision_date": None}
    folders = ["--project-dir", str(PROJECT_DIR), "--profiles-dir", str(PROJECT_DIR)]
    return [*folders, "--target", settings["engine"], "--vars", json.dumps(settings)]


def _environment(workspace: Workspace, options: Mapping[str, Any]) -> dict[str, str]:
    # DBT_ variables meant for the user's other projects could redirect or narrow this build.
    is_host = isinstance(workspace, HostProject)
    inherited = {
        name: value
        for name, value in os.environ.items()
        if is_host or not name.startswith("DBT_") or name.startswith("DBT_ENV_")
    }
    entries = inherited.get("PYTHONPATH", "").split(os.pathsep)
    search_path = [str(Path(entry).resolve()) for entry in entries if entry]
    if PACKAGE_PARENT.parent == PROJECT_DIR:
        search_path.insert(0, str(PACKAGE_PARENT))
    return {
        **inherited,
        "PYTHONPATH": os.pathsep.join(search_path),
        "PYTHONUTF8": "1",
        "PYTHONSAFEPATH": "1",
        "PROMOCYCLE_WORKSPACE": str(workspace.path),
        "_PROMOCYCLE_BUILD": json.dumps(options, default=str),
    }


def _follow(line: str, result: DbtResult, report: Callable[[str], None]) -> bool:
    """Takes in one line of dbt's log; false if it is none."""
    try:
        event = json.loads(line)
        info, data = event["info"], event["data"]
    except (ValueError, KeyError, TypeError):
        return False
    name = data.get("node_info", {}).get("node_name")
    if info["name"] == "LogStartLine":
        report(f"{data['index']}/{data['total']} {name}")
    elif info["name"] in ("LogModelResult", "LogTestResult", "LogSeedResult"):
        result.seconds[name] = data.get("execution_time", 0.0)
    elif info["name"] in ("RunResultError", "RunResultFailure", "MainEncounteredError"):
        result.errors.append(info["msg"].strip())
    return True

"""Starts dbt's process. It first imports dbt, and then waits for its job on standard input."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from promocycle.project import PACKAGE_PARENT, PROJECT_DIR

_waiting: list[subprocess.Popen[str]] = []


@contextmanager
def head_start() -> Iterator[None]:
    """Lets dbt be imported on another core, while a command still finds out what to build in a workspace."""
    _waiting.append(_start(is_host=False))
    try:
        yield
    finally:
        dismiss_waiting()


def dismiss_waiting() -> None:
    while _waiting:
        with _waiting.pop() as process:
            process.kill()


def start_dbt(
    arguments: Sequence[str], variables: Mapping[str, str], folder: Path, is_host: bool
) -> subprocess.Popen[str]:
    """dbt ends when the process's standard input is closed."""
    process = _waiting.pop() if _waiting and not is_host else _start(is_host)
    assert process.stdin is not None
    job = {"arguments": arguments, "variables": variables, "folder": str(folder)}
    try:
        print(json.dumps(job), file=process.stdin, flush=True)
    except OSError:
        # It has ended already, and its output says why.
        with suppress(OSError):
            process.stdin.close()
    return process


def environment(is_host: bool) -> dict[str, str]:
    # DBT_ variables meant for the user's other projects could redirect or narrow this build.
    inherited = {
        name: value
        for name, value in os.environ.items()
        if is_host or not name.startswith("DBT_") or name.startswith("DBT_ENV_")
    }
    entries = inherited.get("PYTHONPATH", "").split(os.pathsep)
    search_path = [str(Path(entry).resolve()) for entry in entries if entry]
    if PACKAGE_PARENT.parent == PROJECT_DIR:
        search_path.insert(0, str(PACKAGE_PARENT))
    return {**inherited, "PYTHONPATH": os.pathsep.join(search_path), "PYTHONUTF8": "1", "PYTHONSAFEPATH": "1"}


def _start(is_host: bool) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-m", "promocycle.dbt_bridge.child"],
        env=environment(is_host),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )

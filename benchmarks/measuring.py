"""Wall time, CPU time and peak memory of a command and its children."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from promocycle.workspace.folder import Workspace


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_gb: float
    spilled_gb: float
    output: str

    def __str__(self) -> str:
        spilled = f", {self.spilled_gb:.2f} GB spilled" if self.spilled_gb else ""
        return f"{self.seconds:7.1f} s {self.cpu_seconds:7.1f} CPU-s {self.peak_gb:5.2f} GB{spilled}"


def measure(label: str, *arguments: object, spill_folder: Path | None = None) -> Cost:
    """Runs Python with these arguments, and prints what it cost."""
    started, cpu_before, peak, spilled = time.perf_counter(), _children_cpu(), 0, 0.0
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=output, stderr=errors)
        while process.poll() is None:
            with suppress(psutil.Error, FileNotFoundError):
                peak = max(
                    peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)])
                )
                spilled = max(spilled, disk_gb(spill_folder) if spill_folder else 0)
            time.sleep(0.1)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            sys.stderr.write(errors.read())
            raise subprocess.CalledProcessError(process.returncode, process.args)
        seconds, cpu_seconds = time.perf_counter() - started, _children_cpu() - cpu_before
        cost = Cost(seconds, cpu_seconds, peak / 1e9, spilled, output.read())
    print(f"{label:<32}{cost}", flush=True)
    return cost


def promocycle(label: str, workspace: Path, *arguments: object) -> Cost:
    command = ("-m", "promocycle", *arguments, "--workspace", workspace)
    return measure(label, *command, spill_folder=Workspace(workspace).spill_folder)


def disk_gb(folder: Path) -> float:
    files = {path.stat().st_ino: path.stat().st_size for path in folder.rglob("*") if path.is_file()}
    return sum(files.values()) / 1e9


def _children_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system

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


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_gb: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:7.1f} s {self.cpu_seconds:7.1f} CPU-s {self.peak_gb:5.2f} GB"


def measure(label: str, *arguments: object) -> Cost:
    """Runs Python with these arguments, and prints what it cost."""
    started, cpu_before, peak = time.perf_counter(), _children_cpu(), 0
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=output, stderr=errors)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(
                    peak, sum(p.memory_info().rss for p in [process, *process.children(recursive=True)])
                )
            time.sleep(0.1)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            sys.stderr.write(errors.read())
            raise subprocess.CalledProcessError(process.returncode, process.args)
        cost = Cost(time.perf_counter() - started, _children_cpu() - cpu_before, peak / 1e9, output.read())
    print(f"{label:<32}{cost}", flush=True)
    return cost


def promocycle(label: str, workspace: Path, *arguments: object) -> Cost:
    return measure(label, "-m", "promocycle", *arguments, "--workspace", workspace)


def disk_gb(folder: Path) -> float:
    files = {path.stat().st_ino: path.stat().st_size for path in folder.rglob("*") if path.is_file()}
    return sum(files.values()) / 1e9


def _children_cpu() -> float:
    times = os.times()
    return times.children_user + times.children_system

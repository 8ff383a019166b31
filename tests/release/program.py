"""Runs one tree's promocycle from outside, as a user's script does."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Answer:
    command: str
    status: int
    stdout: str
    stderr: str

    def text(self):
        assert self.status == 0, f"{self.command} ended with status {self.status}:\n{self.stderr}"
        return self.stdout

    def json(self):
        return json.loads(self.text())


@dataclass(frozen=True)
class Program:
    """`tree` is the top of a clone, or of an unpacked release."""

    tree: Path

    def run(self, *arguments, folder=None):
        """A command. Its workspace is the default one, `workspace` in `folder`."""
        return Answer(arguments[0], *self._python("-m", "promocycle", *arguments, folder=folder))

    def script(self, name, *arguments):
        """What a script of this folder prints."""
        return Answer(name, *self._python(Path(__file__).with_name(name), *arguments)).text()

    def _python(self, *arguments, folder=None):
        inherited = {name: value for name, value in os.environ.items() if name != "PROMOCYCLE_WORKSPACE"}
        ours = {"PYTHONPATH": str(self.tree / "python"), "PYTHONUTF8": "1", "TYPER_USE_RICH": "0"}
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            capture_output=True,
            encoding="utf-8",
            cwd=folder,
            env=inherited | ours,
        )
        return done.returncode, done.stdout, done.stderr


CURRENT = Program(Path(__file__).resolve().parents[2])

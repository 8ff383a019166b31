"""Gathers the commands, and turns errors into a message and an exit status."""

import errno
import os
import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from promocycle.cli.options import notices
from promocycle.errors import PromocycleError

_COMMANDS = (
    "demo",
    "load",
    "build",
    "allocate",
    "status",
    "report",
    "explain",
    "publish",
    "split",
    "void",
    "forget",
    "cycle",
    "simulate",
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def promocycle() -> None:
    """Decide who gets which coupon, within a budget. Start with `promocycle demo`."""


for _name in _COMMANDS:
    if find_spec(f"promocycle.cli.{_name}"):
        app.command(_name)(getattr(import_module(f"promocycle.cli.{_name}"), _name))


def main() -> None:
    # Threads that spin while they wait make training several times slower on a busy machine.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="promocycle")
    except Exception as error:
        known = error if isinstance(error, PromocycleError) else _machine_fault(error)
        if known is None:
            raise
        notices.print(f"Error: {known}", style="red")
        sys.exit(known.exit_status)


def _machine_fault(error: Exception) -> PromocycleError | None:
    text = str(error)
    no_room = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    if getattr(error, "errno", None) in no_room or "No space left" in text or "File too large" in text:
        return PromocycleError(f"The disk is full. Free some space and run the command again.\n{text}")
    if isinstance(error, MemoryError) or "Out of Memory" in text:
        return PromocycleError(f"Memory ran out. Raise `memory_limit` and run the command again.\n{text}")
    if isinstance(error, OSError):
        return PromocycleError(f"{text}. Check the path and its permissions, then run the command again.")
    return None

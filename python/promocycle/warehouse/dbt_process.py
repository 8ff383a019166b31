"""dbt as a child process that never outlives the command that started it."""

import os
import sys
import threading


def _exit_with_parent() -> None:
    # The parent holds our standard input open. An orphan would keep the warehouse locked.
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    from dbt.cli.main import cli

    cli(prog_name="dbt")

"""dbt as a child process that never outlives the command that started it."""

import gc
import os
import sys
import threading


def _exit_with_parent() -> None:
    # The parent holds our standard input open. An orphan would keep the warehouse locked.
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    # Nearly all that dbt imports and parses lives to the end, so searching it for garbage is wasted time.
    gc.set_threshold(200_000)
    from dbt.cli.main import cli

    try:
        cli(prog_name="dbt")
    finally:
        gc.freeze()

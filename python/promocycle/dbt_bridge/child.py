"""dbt as a child process that never outlives the command that started it."""

import gc
import os
import sys
import threading
import time
from contextlib import suppress


def _exit_with_parent() -> None:
    # The parent holds our standard input open. An orphan would keep the warehouse locked.
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        # A blocking read here would hang the import of NumPy in the main thread.
        with suppress(OSError):
            while True:
                _winapi.PeekNamedPipe(msvcrt.get_osfhandle(sys.stdin.fileno()))
                time.sleep(0.5)
    else:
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

"""dbt as a child process that never outlives the command that started it."""

import gc
import os
import sys
import threading
import time
from contextlib import suppress
from typing import Any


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


def _skip_debug_events() -> None:
    """dbt formats thousands of them before it asks whether any log wants one, and none of ours does."""
    from dbt_common.events.event_manager import EventManager

    fire = EventManager.fire_event

    def fire_unless_debug(manager: Any, e: Any, level: Any = None, *others: Any, **options: Any) -> None:
        if (level or e.level_tag()) != "debug":
            fire(manager, e, level, *others, **options)

    EventManager.fire_event = fire_unless_debug  # type: ignore[method-assign,assignment]


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    # Nearly all that dbt imports and parses lives to the end, so searching it for garbage is wasted time.
    gc.set_threshold(200_000)
    from dbt.cli.main import cli

    _skip_debug_events()
    try:
        cli(prog_name="dbt")
    finally:
        gc.freeze()

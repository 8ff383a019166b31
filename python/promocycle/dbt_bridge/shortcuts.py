"""Work that dbt repeats and no build needs. These patch dbt, so they are for our child process alone."""

from contextlib import suppress
from hashlib import sha256
from importlib.metadata import version
from pickle import UnpicklingError
from typing import Any

import jinja2
from dbt_common.clients.jinja import MacroFuzzEnvironment
from dbt_common.events.event_manager import EventManager


def skip_debug_events() -> None:
    """dbt formats thousands of them before it asks whether any log wants one, and none of ours does."""
    fire = EventManager.fire_event

    def fire_unless_debug(manager: Any, e: Any, level: Any = None, *others: Any, **options: Any) -> None:
        if (level or e.level_tag()) != "debug":
            fire(manager, e, level, *others, **options)

    EventManager.fire_event = fire_unless_debug  # type: ignore[method-assign,assignment]


def keep_compiled_templates() -> None:
    """dbt turns every model and macro into Python code anew on each run.

    The code is kept in Jinja's private temporary folder. Not in the workspace, which may be someone else's.
    """
    try:
        cache = jinja2.FileSystemBytecodeCache(pattern="promocycle-%s.cache")
    except (OSError, RuntimeError):
        return
    compile_anew, compilers = MacroFuzzEnvironment.compile, (version("dbt-common"), version("jinja2"))

    def compile_once(environment: Any, source: Any, *others: Any, **options: Any) -> Any:
        # dbt's subclass renders profiles, which can hold passwords.
        if type(environment) is not MacroFuzzEnvironment or not isinstance(source, str) or others or options:
            return compile_anew(environment, source, *others, **options)
        name = sha256(repr((compilers, environment.undefined is jinja2.Undefined, source)).encode())
        try:
            bucket = cache.get_bucket(environment, name.hexdigest(), None, source)
        except (OSError, EOFError, UnpicklingError):
            # A crash has cut a file short.
            cache.clear()
            return compile_anew(environment, source)
        if bucket.code is None:
            bucket.code = compile_anew(environment, source)
            with suppress(OSError):
                cache.set_bucket(bucket)
        return bucket.code

    MacroFuzzEnvironment.compile = compile_once  # type: ignore[method-assign,assignment]

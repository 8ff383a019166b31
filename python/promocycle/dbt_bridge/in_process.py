"""Runs dbt in this process, so that a command starts one Spark application, not three."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from dbt.cli.main import dbtRunner
from dbt_common.events.functions import msg_to_json


def run_in_process(
    arguments: Sequence[str], environment: Mapping[str, str], hear: Callable[[str], Any]
) -> bool:
    """`hear` gets each line of dbt's JSON log. True if dbt succeeded."""

    def pass_on(event: Any) -> None:
        if event.info.level != "debug":
            hear(msg_to_json(event))

    before = dict(os.environ)
    _set_environment(environment)
    try:
        return dbtRunner(callbacks=[pass_on]).invoke([*arguments, "--log-level", "none"]).success
    finally:
        _set_environment(before)


def _set_environment(variables: Mapping[str, str]) -> None:
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables)

"""The other databases that views in `raw` read. DuckDB forgets them when a connection closes."""

import os
import re
from pathlib import Path
from typing import Any

import duckdb

from promocycle.errors import PromocycleError, UserError
from promocycle.settings import CONNECTION_SETTINGS, Settings

_ENV_VAR = re.compile(r"""{{\s*env_var\(\s*['"](\w+)['"]\s*(?:,\s*['"](.*?)['"]\s*)?\)\s*}}""")


def attach_databases(connection: duckdb.DuckDBPyConnection, settings: Settings, folder: Path) -> None:
    """Loads `extensions`, creates `secrets` and attaches, as dbt-duckdb reads these keys of a profile."""
    hidden: set[str] = set()
    given = {
        name: _filled(value, hidden) for name in CONNECTION_SETTINGS if (value := getattr(settings, name))
    }
    if not given:
        return
    from dbt.adapters.duckdb.credentials import DuckDBCredentials
    from dbt.adapters.duckdb.environments import Environment

    for secret in given.get("secrets", ()):
        if secret.get("persistent"):
            raise UserError("One of `secrets` is persistent, which would store it on disk. Remove that key.")
        hidden.update(str(value) for key, value in secret.items() if key not in ("type", "name"))
    for database in given.get("attach", ()):
        _place(database, folder, hidden)
    try:
        profile = DuckDBCredentials.from_dict({"path": ":memory:", **given})
        if profile.extensions:
            # A connection of its own installs them, with all the options that dbt-duckdb knows.
            Environment.initialize_db(DuckDBCredentials(extensions=profile.extensions)).close()
        for extension in profile.extensions or ():
            connection.load_extension(extension if isinstance(extension, str) else extension["name"])
        for statement in [*profile.secrets_sql(), *(database.to_sql() for database in profile.attach or ())]:
            connection.execute(statement)
    except Exception as error:
        cause = str(error).split("\n\nLINE ")[0]
        for text in sorted(filter(None, hidden), key=len, reverse=True):
            cause = cause.replace(text, "***")
        raise PromocycleError(
            f"Another database could not be opened. Check {', '.join(f'`{name}`' for name in given)} in "
            f"promocycle.yml, and that no program is writing to an attached file.\n{cause}"
        ) from None


def _place(database: dict[str, Any], folder: Path, hidden: set[str]) -> None:
    """Read-only unless it says otherwise, and a file's path counts from the workspace."""
    if not isinstance(path := database.get("path"), str):
        raise UserError("Each of `attach` needs a `path`, such as: attach: [{path: ../shop.duckdb}]")
    options = database.get("options") or {}
    if "read_only" not in options:
        database.setdefault("read_only", True)
    kind = str(database.get("type") or options.get("type") or "duckdb").lower()
    if kind in ("duckdb", "sqlite") and not re.match(r"\w{2,}:", path):
        database["path"] = str(folder / Path(path).expanduser())
    else:
        hidden.add(path)


def _filled(value: Any, hidden: set[str]) -> Any:
    """A copy, with each `{{ env_var('NAME') }}` replaced. Adds what the environment gave to `hidden`."""

    def variable(call: re.Match[str]) -> str:
        if (text := os.environ.get(call[1], call[2])) is None:
            raise UserError(f"promocycle.yml reads the environment variable {call[1]}. Set it.")
        hidden.add(text)
        return text

    if isinstance(value, dict):
        return {key: _filled(item, hidden) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_filled(item, hidden) for item in value]
    return _ENV_VAR.sub(variable, value) if isinstance(value, str) else value

"""Moves our schemas, in a statement written for a workspace, to where another database has them."""

import re
from collections.abc import Callable

from promocycle.engines.base import OUR_SCHEMAS

_SCHEMA = "|".join(OUR_SCHEMAS)
_PARTS = re.compile(
    rf"""
    '(?:[^']|'')*' | "(?:[^"]|"")*" | --[^\n]* | /\*.*?\*/
    | (?P<creation>\bschema\s+(?:if\s+not\s+exists\s+)?)(?P<created>{_SCHEMA})\b
    | (?P<keyword>\b(?:from|join|into|update|table|view|exists|describe)\s+)?
      (?<![\w.])(?P<schema>{_SCHEMA})(?=\.[\w"])
    """,
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)


def move_schemas(sql: str, place: Callable[[str], str]) -> str:
    """`place` gives the SQL for a schema's name. Quoted text stays as it is."""

    def moved(part: re.Match[str]) -> str:
        if part["created"]:
            return part["creation"] + place(part["created"].lower())
        name = part["schema"]
        if not name or (not part["keyword"] and _is_alias(name, sql)):
            return part[0]
        return (part["keyword"] or "") + place(name.lower())

    return _PARTS.sub(moved, sql)


def _is_alias(name: str, sql: str) -> bool:
    code = re.sub(r"'(?:[^']|'')*'", "", sql)
    return bool(re.search(rf"\bas\s+{name}\b(?!\.)|\b{name}\s+as\s*\(", code, re.IGNORECASE))

"""Reads promocycle.yml."""

import unicodedata
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import yaml

from promocycle.errors import UserError
from promocycle.files.text import read_text
from promocycle.settings import Settings

_MAX_BYTES = 1_000_000


class _StrictLoader(yaml.SafeLoader):
    """YAML lets the last of two equal keys win, which would drop a rule in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.YAMLError(f"`{key.value}` is set again on line {key.start_mark.line + 1}")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_settings(path: Path) -> Settings:
    return Settings.from_mapping(read_overrides(path), origin=str(path))


def read_overrides(path: Path) -> dict[Any, Any]:
    if path.stat().st_size > _MAX_BYTES:
        raise UserError(
            f"{path} is over 1 MB, too large for a settings file. Check that it is the right file."
        )
    # Text copied from a web page brings no-break spaces, which YAML would take as part of a name.
    # Accents are composed as `load` composes them, so that a rule's text matches the data's.
    text = unicodedata.normalize("NFC", read_text(path)).replace("\xa0", " ")
    try:
        overrides = yaml.load(text, Loader=_StrictLoader)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise UserError(f"{path} is not valid YAML: {error}\nCorrect it and run the command again.") from None
    if not isinstance(overrides, dict | None):
        raise UserError(f"{path} must hold one `name: value` per line, such as `timezone: Europe/Berlin`.")
    return overrides or {}

"""A proposed setting."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Choice:
    """One that is not `is_set` is written as a comment, for the user to take up."""

    name: str
    value: Any
    reason: str
    is_set: bool = True

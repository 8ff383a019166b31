"""Decide who gets which coupon, within a budget.

The public names are `allocate`, `allocate_values`, `InfeasibleBudget` and `cycles`. All else may
change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from promocycle.errors import InfeasibleBudget

if TYPE_CHECKING:
    from promocycle import cycles
    from promocycle.allocation.api import allocate, allocate_values

__all__ = ["InfeasibleBudget", "allocate", "allocate_values", "cycles"]


def __getattr__(name: str) -> Any:
    # On first use, so that the command line starts without NumPy.
    if name in ("allocate", "allocate_values"):
        return getattr(import_module("promocycle.allocation.api"), name)
    if name == "cycles":
        return import_module("promocycle.cycles")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

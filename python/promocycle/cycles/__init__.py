"""Optimal promotion cycles for a customer who remembers the lowest of the last ℓ prices.

The theory is that of Baek, Ma and Mitrofanov, "Personalized Promotions in Practice: Dynamic
Allocation and Reference Effects". Throughout, `prices` ascend, `gain[r][p]` is the gain of offering
`prices[p]` under the reference `prices[r]`, and `memory` is ℓ.
"""

from promocycle.cycles._batch import CycleBatch, solve_batch
from promocycle.cycles._checks import NotReferenceMonotone
from promocycle.cycles._sequences import average_gain, expand, generator_of, to_discounts, to_prices
from promocycle.cycles._solve import MAX_STATES, Cycle, solve
from promocycle.cycles._tightness import tight_gain

__all__ = [
    "MAX_STATES",
    "Cycle",
    "CycleBatch",
    "NotReferenceMonotone",
    "average_gain",
    "expand",
    "generator_of",
    "solve",
    "solve_batch",
    "tight_gain",
    "to_discounts",
    "to_prices",
]

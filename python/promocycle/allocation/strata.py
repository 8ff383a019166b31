"""Which customers a plan would treat alike, but for chance. Between them, its coupons are an experiment."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from promocycle.allocation.search.offers import Solution
from promocycle.allocation.terms import Terms

# With the lowest hurdle, the middle one and the highest.
_LUCK = (0.0, 0.5, 1 - 1e-9)


def strata(block: pa.RecordBatch, terms: Terms, solution: Solution) -> np.ndarray:
    """One number for each mix of rules and choices. It follows from the scores, and from no hash."""
    forecast, number = terms.curves.forecast(block), terms.allowed(block).astype(np.int64)
    undrawn = replace(terms, exploration_share=0.0, learning_shares=None, holdout_share=0.0)
    for luck in _LUCK if terms.caution and terms.caution.hurdle else _LUCK[:1]:
        offers = replace(undrawn, luck=luck).offers(block, forecast)
        levels = offers.best_levels(solution.shadow_price, solution.cap_prices)
        number = number * len(terms.discounts) + levels
    return number

"""`promocycle.allocate` and `allocate_values`: the budget search, for any model's forecasts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isfinite
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from promocycle.allocation.search.bisection import HIGHEST_PRICE, Survey, at_price, meet_budget, survey
from promocycle.allocation.search.offers import Offers, ProportionalOffers
from promocycle.errors import InfeasibleBudget, UserError
from promocycle.threads import T, map_in_threads

# Long enough to hide NumPy's call overhead, short enough to stay in cache.
_BLOCK_ROWS = 1 << 18
_LARGEST_AMOUNT = 1e30

_Selection = slice | np.ndarray


@dataclass(frozen=True)
class Allocation:
    """`choice` holds an index into the discounts, or the offers, for each customer."""

    choice: np.ndarray
    shadow_price: float
    expected_discount: float
    expected_revenue: float


def allocate(
    probabilities: ArrayLike,
    discounts: ArrayLike,
    *,
    order_value: float = 1.0,
    budget: float | None = None,
    shadow_price: float | None = None,
    tie_keys: ArrayLike | None = None,
) -> Allocation:
    """Gives each customer the discount v that maximises (1 − λv) · q(v).

    Args:
        probabilities: customers × discounts, the probability q of a purchase under each discount.
        discounts: the menu, as fractions.
        order_value: W, the mean order before its discount.
        budget: a cap on the expected discount Σ v · W · q. λ is then 1 if that fits, otherwise the least
            that does. Expected revenue, Σ (1 − v) · W · q, is within one customer's step of the LP bound.
        shadow_price: λ itself, instead of a budget.
        tie_keys: an integer per customer. Where the budget runs out among customers who tie, the lowest
            keys keep the dearer coupon. Without keys, the first rows do.

    Raises:
        InfeasibleBudget: even the cheapest allocation costs more; its `minimum` is that cost.
        ValueError: an argument is not as described.

    Example:
        The budget covers the large coupon for one customer, and it goes to the one whom it moves.

        >>> result = allocate([[0.10, 0.30], [0.20, 0.21]], [0.1, 0.2], order_value=100, budget=8)
        >>> result.choice.tolist(), round(result.expected_discount, 2), round(result.expected_revenue, 2)
        ([1, 0], 8.0, 42.0)
    """
    menu = _checked_discounts(discounts)
    order_value = _checked_number("order_value", order_value)
    table = _checked_table(probabilities, len(menu))
    # Ascending, so that of two coupons with one score the smaller is chosen.
    columns = np.argsort(menu, kind="stable")

    def offers_of(rows: _Selection, ids: np.ndarray) -> Offers:
        block = _checked_block("probabilities", table, rows, ids, 0, 1, "from 0 to 1")
        chances = np.empty(block.shape[::-1], np.float32 if block.dtype == np.float32 else np.float64)
        for level, column in enumerate(columns):
            chances[level] = block[:, column]
        return ProportionalOffers(ids, chances, menu[columns])

    found = _search(_Rows(len(table), len(menu), offers_of), budget, shadow_price, tie_keys, order_value)
    is_sorted = (np.diff(columns) > 0).all()
    return found if is_sorted else replace(found, choice=columns.astype(found.choice.dtype)[found.choice])


def allocate_values(
    revenues: ArrayLike,
    costs: ArrayLike,
    *,
    budget: float | None = None,
    shadow_price: float | None = None,
    tie_keys: ArrayLike | None = None,
) -> Allocation:
    """Gives each customer the offer that maximises revenue − (λ − 1) · cost. Of equals, the cheaper wins.

    Args:
        revenues: customers × offers, the expected revenue in money, net of `costs`.
        costs: customers × offers, the expected discount in money.
        budget: a cap on the sum of the chosen costs. λ is then 1 if that fits, otherwise the least that
            does. Expected revenue is within one customer's step of the LP bound.
        shadow_price: λ itself, instead of a budget.
        tie_keys: as for `allocate`.

    Raises:
        InfeasibleBudget: even the cheapest allocation costs more; its `minimum` is that cost.
        ValueError: an argument is not as described.

    Example:
        Both gain 3 from the offer, but the second costs half as much.

        >>> result = allocate_values([[10, 13], [10, 13]], [[0, 4], [0, 2]], budget=3)
        >>> result.choice.tolist(), result.expected_discount, result.expected_revenue
        ([0, 1], 2.0, 23.0)
    """
    net, spent = _numbers("revenues", revenues), _numbers("costs", costs)
    if net.ndim != 2 or net.shape != spent.shape or not net.shape[1]:
        raise UserError(
            "`revenues` and `costs` must each have a row per customer and a column per offer; "
            f"their shapes are {net.shape} and {spent.shape}."
        )

    def offers_of(rows: _Selection, ids: np.ndarray) -> Offers:
        earned = _checked_block("revenues", net, rows, ids, -_LARGEST_AMOUNT, _LARGEST_AMOUNT, "finite")
        cost = _checked_block("costs", spent, rows, ids, 0, _LARGEST_AMOUNT, "finite and 0 or more")
        cost = np.ascontiguousarray(cost.T, np.float64)
        return Offers(ids, np.add(earned.T, cost, order="C"), cost)

    return _search(_Rows(len(net), net.shape[1], offers_of), budget, shadow_price, tie_keys, 1.0)


@dataclass(frozen=True)
class _Rows:
    """Tables as a population. `offers_of` reads some rows, whose numbers are also their ids."""

    size: int
    offers: int
    offers_of: Callable[[_Selection, np.ndarray], Offers]

    def sample(self, rows: int) -> Offers:
        # One row from each stretch of the table, so that neither sorting nor a pattern misleads.
        ids = ((np.arange(rows) + np.random.default_rng(0).random(rows)) * (self.size / rows)).astype(np.intp)
        ids[-1] = min(ids[-1], self.size - 1)
        return self.offers_of(ids, ids)

    def map(self, function: Callable[[Offers], T]) -> list[T]:
        def on_block(start: int) -> T:
            ids = np.arange(start, min(start + _BLOCK_ROWS, self.size), dtype=np.min_scalar_type(self.size))
            return function(self.offers_of(slice(start, start + _BLOCK_ROWS), ids))

        return list(map_in_threads(on_block, range(0, self.size, _BLOCK_ROWS)))

    def move(self, levels: np.ndarray, ids: np.ndarray, new_levels: np.ndarray) -> np.ndarray:
        """Changes `levels`, and returns the change in the gain and the spend."""
        before = levels.copy()
        levels[ids] = new_levels

        def change(start: int) -> np.ndarray:
            part = slice(start, start + 4 * _BLOCK_ROWS)
            if not len(moved := start + np.flatnonzero(before[part] != levels[part])):
                return np.zeros(2)
            offers = self.offers_of(moved, moved)
            return offers.totals(levels[moved]) - offers.totals(before[moved])

        return sum(map_in_threads(change, range(0, self.size, 4 * _BLOCK_ROWS)), np.zeros(2))


def _search(
    rows: _Rows, budget: float | None, shadow_price: float | None, tie_keys: ArrayLike | None, unit: float
) -> Allocation:
    """`unit` is the money in a gain or a cost of 1."""
    if (budget is None) == (shadow_price is None):
        raise UserError("Give either `budget` or `shadow_price`.")
    keys = None if tie_keys is None else _checked_keys(tie_keys, rows.size)
    levels = np.empty(rows.size, np.min_scalar_type(-rows.offers))
    block_totals = {}

    def record(offers: Offers, found: Survey) -> None:
        start = int(offers.ids[0])
        levels[start : start + len(offers.ids)], block_totals[start] = found.levels, found.totals

    if budget is None:
        price = _checked_number("shadow_price", shadow_price)
        rows.map(lambda offers: record(offers, survey(offers, *[min(price, HIGHEST_PRICE)] * 2)))
        solution = at_price(price)
    else:
        budget = _checked_number("budget", budget, is_positive=False)
        try:
            solution = meet_budget(
                rows, budget / unit, np.asarray if keys is None else keys.take, observe=record
            )
        except InfeasibleBudget as error:
            raise InfeasibleBudget(budget, error.minimum * unit) from None

    totals = sum((block_totals[start] for start in sorted(block_totals)), np.zeros(2))
    gross, spend = ((totals + rows.move(levels, solution.moved_ids, solution.moved_levels)) * unit).tolist()
    # The search allows for rounding, which must not show as a spend above the budget.
    kept = max(0.0, spend if budget is None else min(spend, budget))
    return Allocation(levels, solution.shadow_price, kept, gross - spend)


def _checked_block(
    name: str, table: np.ndarray, rows: _Selection, ids: np.ndarray, low: float, high: float, rule: str
) -> np.ndarray:
    block = (
        table[rows] if isinstance(rows, slice) or not table.flags.c_contiguous else table.take(rows, axis=0)
    )
    # Checked here, while the block is in cache. A NaN fails both comparisons.
    if not (float(block.min()) >= low and float(block.max()) <= high):
        row, column = np.argwhere(~((block >= low) & (block <= high)))[0]
        raise UserError(
            f"`{name}` must be {rule}, but row {ids[row]}, column {column} is {block[row, column]}."
        )
    return block


def _numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(values)
        return array if array.dtype.kind == "f" else array.astype(np.float64, casting="unsafe")
    except (TypeError, ValueError):
        raise UserError(f"`{name}` must be an array of numbers.") from None


def _checked_discounts(discounts: ArrayLike) -> np.ndarray:
    values = _numbers("discounts", discounts).astype(np.float64)
    if values.ndim != 1 or not len(values) or not ((values >= 0) & (values < 1)).all():
        raise UserError("`discounts` must be a list of fractions from 0 to below 1: write 0.15 for 15%.")
    return values


def _checked_table(probabilities: ArrayLike, coupons: int) -> np.ndarray:
    table = _numbers("probabilities", probabilities)
    if table.ndim != 2 or table.shape[1] != coupons:
        raise UserError(
            f"`probabilities` must have a row per customer and {coupons} columns, one per discount; "
            f"its shape is {table.shape}."
        )
    return table


def _checked_keys(tie_keys: ArrayLike, customers: int) -> np.ndarray:
    keys = np.asarray(tie_keys)
    if keys.shape != (customers,) or (customers and keys.dtype.kind not in "iu"):
        raise UserError(f"`tie_keys` must hold one integer for each of the {customers:,} customers.")
    return keys


def _checked_number(name: str, value: object, is_positive: bool = True) -> float:
    number = float(value) if isinstance(value, Real) else float("nan")
    if is_positive and not (isfinite(number) and number > 0):
        raise UserError(f"`{name}` must be a positive number, not {value!r}.")
    if np.isnan(number):
        raise UserError(f"`{name}` must be a number, not {value!r}.")
    return number

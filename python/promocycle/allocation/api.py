"""`promocycle.allocate`: the budget search, for any model's purchase probabilities."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from promocycle.allocation.search.bisection import HIGHEST_PRICE, Survey, at_price, meet_budget, survey
from promocycle.allocation.search.offers import Menu, Offers
from promocycle.blocks import T, map_in_threads
from promocycle.errors import InfeasibleBudget, UserError

# Long enough to hide NumPy's call overhead, short enough to stay in cache.
_BLOCK_ROWS = 1 << 18


@dataclass(frozen=True)
class Allocation:
    """`choice` holds an index into the discounts for each customer."""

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
    if (budget is None) == (shadow_price is None):
        raise UserError("Give either `budget` or `shadow_price`.")
    menu_values = _checked_discounts(discounts)
    order_value = _checked_number("order_value", order_value)
    table = _checked_table(probabilities, len(menu_values))
    keys = None if tie_keys is None else _checked_keys(tie_keys, len(table))

    # Ascending, so that of two coupons with one score the smaller is chosen.
    columns = np.argsort(menu_values, kind="stable")
    menu, rows = Menu(menu_values[columns]), _Rows(table, columns)
    levels = np.empty(len(table), np.min_scalar_type(-len(columns)))
    block_orders = {}

    def record(offers: Offers, found: Survey) -> None:
        start = int(offers.ids[0])
        levels[start : start + len(offers.ids)], block_orders[start] = found.levels, found.orders

    if budget is None:
        price = _checked_number("shadow_price", shadow_price)
        rows.map(lambda offers: record(offers, survey(offers, menu, *[min(price, HIGHEST_PRICE)] * 2)))
        solution = at_price(menu, price)
    else:
        budget = _checked_number("budget", budget, is_positive=False)
        tie_order = np.asarray if keys is None else keys.take
        try:
            solution = meet_budget(rows, menu, budget / order_value, tie_order, observe=record)
        except InfeasibleBudget as error:
            raise InfeasibleBudget(budget, error.minimum * order_value) from None

    orders = sum((block_orders[start] for start in sorted(block_orders)), np.zeros(len(columns)))
    orders += rows.move(levels, solution.moved_ids, solution.moved_levels)
    spend = float(orders @ menu.costs) * order_value
    return Allocation(
        choice=levels if (np.diff(columns) > 0).all() else columns.astype(levels.dtype)[levels],
        shadow_price=solution.shadow_price,
        # The search allows for rounding, which must not show as a spend above the budget.
        expected_discount=max(0.0, spend if budget is None else min(spend, budget)),
        expected_revenue=float(orders.sum()) * order_value - spend,
    )


@dataclass(frozen=True)
class _Rows:
    """The table as a population. `columns` are its columns in the order of the menu."""

    table: np.ndarray
    columns: np.ndarray

    @property
    def size(self) -> int:
        return len(self.table)

    def sample(self, rows: int) -> Offers:
        # One row from each stretch of the table, so that neither sorting nor a pattern misleads.
        ids = ((np.arange(rows) + np.random.default_rng(0).random(rows)) * (self.size / rows)).astype(np.intp)
        ids[-1] = min(ids[-1], self.size - 1)
        return self._offers(
            ids, self.table.take(ids, axis=0) if self.table.flags.c_contiguous else self.table[ids]
        )

    def map(self, function: Callable[[Offers], T]) -> list[T]:
        def on_block(start: int) -> T:
            block = self.table[start : start + _BLOCK_ROWS]
            ids = np.arange(start, start + len(block), dtype=np.min_scalar_type(self.size))
            return function(self._offers(ids, block))

        return list(map_in_threads(on_block, range(0, self.size, _BLOCK_ROWS)))

    def move(self, levels: np.ndarray, ids: np.ndarray, new_levels: np.ndarray) -> np.ndarray:
        """Changes `levels`, and returns the change in each coupon's orders."""
        before, coupons = levels.copy(), len(self.columns)
        levels[ids] = new_levels

        def change(start: int) -> np.ndarray:
            part = slice(start, start + 4 * _BLOCK_ROWS)
            moved = start + np.flatnonzero(before[part] != levels[part])
            old, new = (
                np.bincount(chosen, self.table[moved, self.columns[chosen]], coupons)
                for chosen in (before[moved], levels[moved])
            )
            return new - old

        return sum(map_in_threads(change, range(0, self.size, 4 * _BLOCK_ROWS)), np.zeros(coupons))

    def _offers(self, ids: np.ndarray, block: np.ndarray) -> Offers:
        # Checked here, while the block is in cache. A NaN fails both comparisons.
        if not (block.min() >= 0 and block.max() <= 1):
            row, column = np.argwhere(~((block >= 0) & (block <= 1)))[0]
            raise UserError(
                f"`probabilities` must be from 0 to 1, but row {ids[row]}, column {column} "
                f"is {block[row, column]}."
            )
        probabilities = np.empty(block.shape[::-1], np.float32 if block.dtype == np.float32 else np.float64)
        for level, column in enumerate(self.columns):
            probabilities[level] = block[:, column]
        return Offers(ids, probabilities)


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

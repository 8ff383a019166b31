"""`promocycle.allocate`: the budget search, for any model's purchase probabilities."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import fsum, isfinite
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from promocycle.allocation.offers import BLOCK_ROWS, Menu, Offers, T
from promocycle.allocation.search import meet_budget
from promocycle.errors import InfeasibleBudget, UserError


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
    choice = np.empty(len(table), np.intp)

    def record(offers: Offers, levels: np.ndarray) -> None:
        choice[offers.ids[0] : offers.ids[-1] + 1] = columns.take(levels)

    if budget is None:
        shadow_price = _checked_number("shadow_price", shadow_price)
        for offers in rows.blocks():
            record(offers, offers.best_levels(menu.weights(shadow_price)))
    else:
        budget = _checked_number("budget", budget, is_positive=False)
        tie_order = np.asarray if keys is None else keys.take
        try:
            solution = meet_budget(rows, menu, budget / order_value, tie_order, observe=record)
        except InfeasibleBudget as error:
            raise InfeasibleBudget(budget, error.minimum * order_value) from None
        shadow_price = solution.shadow_price
        choice[solution.moved_ids] = columns.take(solution.moved_levels)

    orders, spend = _totals(table, menu_values, choice)
    # The search allows for rounding, which must not show as a spend above the budget.
    expected_discount = spend * order_value if budget is None else min(spend * order_value, budget)
    return Allocation(choice, shadow_price, expected_discount, (orders - spend) * order_value)


@dataclass(frozen=True)
class _Rows:
    table: np.ndarray
    columns: np.ndarray

    @property
    def size(self) -> int:
        return len(self.table)

    def sample(self, rows: int) -> Offers:
        ids = np.sort(np.random.default_rng(0).integers(self.size, size=rows))
        return self._offers(ids, self.table[ids])

    def map(self, function: Callable[[Offers], T]) -> Iterator[T]:
        return map(function, self.blocks())

    def blocks(self) -> Iterator[Offers]:
        id_type = np.min_scalar_type(self.size)
        for start in range(0, self.size, BLOCK_ROWS):
            block = self.table[start : start + BLOCK_ROWS]
            yield self._offers(np.arange(start, start + len(block), dtype=id_type), block)

    def _offers(self, ids: np.ndarray, block: np.ndarray) -> Offers:
        # Checked here, while the block is in cache. A NaN fails both comparisons.
        if not (block.min() >= 0 and block.max() <= 1):
            row, column = np.argwhere(~((block >= 0) & (block <= 1)))[0]
            raise UserError(
                f"`probabilities` must be from 0 to 1, but row {ids[row]}, column {column} is {block[row, column]}."
            )
        probabilities = np.empty(block.shape[::-1])
        for level, column in enumerate(self.columns):
            probabilities[level] = block[:, column]
        return Offers(ids, probabilities)


def _totals(table: np.ndarray, discounts: np.ndarray, choice: np.ndarray) -> tuple[float, float]:
    orders, spends = [], []
    row_starts = np.arange(BLOCK_ROWS) * len(discounts)
    for start in range(0, len(table), BLOCK_ROWS):
        chosen = choice[start : start + BLOCK_ROWS]
        block = table[start : start + BLOCK_ROWS]
        probabilities = block.ravel().take(row_starts[: len(chosen)] + chosen).astype(np.float64)
        orders.append(probabilities.sum())
        spends.append((probabilities * discounts.take(chosen)).sum())
    return fsum(orders), fsum(spends)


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

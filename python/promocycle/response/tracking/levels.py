"""The three levels that correct a forecast, and their check against the logs.

`Days` are the columns of `tracked_days`, ascending, with `day` as a day's number.
"""

from collections.abc import Mapping
from datetime import date
from math import exp, inf, log

import numpy as np

from promocycle.response.fit.sample import Z_CLEAR
from promocycle.response.model.features import Array
from promocycle.response.model.parameters import Moments
from promocycle.response.tracking.drift import Level, follow

Days = Mapping[str, Array]

PARTS = ("order rate", "basket", "share redeemed")
_FEWEST_ORDERS = 50
_FAR_APART = log(1.5)


def follow_levels(days: Days, moments: Moments, today: int, first_planned: float = inf) -> list[Level]:
    """One for each of `PARTS`. The basket is judged given the orders, and redemption given both."""
    days = _pooled(days)
    with np.errstate(all="ignore"):
        ratios = [
            days[f"observed_{sum_}"] / days[f"expected_{sum_}"]
            for sum_ in ("orders", "gross", "face", "discount")
        ]
        noise = moments.order_spread * days["variance"] / (days["expected_orders"] * days["observed_orders"])
        odds = days["observed_face"] / days["observed_discount"] - 1
        logs = np.log([ratios[0], ratios[1] / ratios[0], ratios[3] / ratios[2]])
    # The squared coefficient of variation of one order's part. None is taken to be quite constant.
    spreads = np.maximum(
        np.broadcast_arrays(1, moments.basket_spread, odds * (1 + moments.basket_spread)), 0.02
    )
    levels: list[Level] = []
    # The plan moves what its coupons cost. A step in the other two would add noise to the revenue.
    for log_ratio, variance, step_day in zip(logs, noise * spreads, (inf, inf, first_planned), strict=True):
        known = np.isfinite(log_ratio) & np.isfinite(variance)
        # Where every coupon is redeemed in full, or no amounts are known, there is nothing to follow.
        is_exact = levels and np.allclose(log_ratio[known], 0, atol=0.005)
        seen = days["day"][known], log_ratio[known], variance[known]
        levels.append(Level() if is_exact else follow(*seen, today, step_day))
    return levels


def checked_levels(
    tracked: Days, repeated: Days, moments: Moments, today: int, last_closed: int, first_planned: float = inf
) -> tuple[list[Level], str | None]:
    """The levels to serve, and what the user should know if the logs overruled one.

    `repeated` expects of each recent send what its customers' features of today would. Its levels put the
    forecast where the logs are, whatever those features say: blind to the weekday, but hard to mislead.
    """
    levels, findings = follow_levels(tracked, moments, today, first_planned), []
    if len(_pooled(repeated)["day"]) < len(PARTS):
        return levels, None
    sturdy = follow_levels(repeated, moments, today, first_planned)
    if gap := _recent_gap(np.r_[_pooled(tracked)["day"], last_closed]):
        why = f"The logs have a gap after {gap}, which changes how customers look to the model"
        return sturdy, f"{why}. So the forecast follows what recent sends brought."
    for at, (part, logged) in enumerate(zip(PARTS, sturdy, strict=True)):
        distance = levels[at].shift - logged.shift
        if abs(distance) > max(Z_CLEAR * logged.error, _FAR_APART):
            levels[at] = logged
            findings.append(f"the {part} at {exp(distance):.0%}")
        elif logged.error < levels[at].error and _is_one_weekday(repeated["day"], today):
            levels[at] = logged
    if not findings:
        return levels, None
    return levels, (
        f"The model put {' and '.join(findings)} of what recent sends brought, so the forecast follows those "
        "sends. Look for missing or changed data with `promocycle status`."
    )


def _is_one_weekday(days: Array, today: int) -> bool:
    """Then the sturdy levels are blind to nothing, and they alone see at once that features have drifted."""
    return not ((today - days) % 7).any()


def _pooled(days: Days) -> Days:
    """Adds days up until they hold enough orders to compare. The last few orders wait for more."""
    with np.errstate(all="ignore"):
        orders = np.nan_to_num(days["observed_orders"] * days["expected_orders"] / days["variance"])
    ends: list[int] = []
    count = 0.0
    for at, more in enumerate(orders):
        if (count := count + more) >= _FEWEST_ORDERS:
            ends, count = [*ends, at], 0.0
    block = np.searchsorted(ends, np.arange(len(orders)))
    # A day without orders has no amounts.
    columns = {name: np.where(orders > 0, sums, np.nan_to_num(sums)) for name, sums in days.items()}
    return {name: np.bincount(block, sums)[: len(ends)] for name, sums in columns.items()} | {
        "day": days["day"][ends]
    }


def _recent_gap(days: Array) -> date | None:
    """The day before a pause that is long for this shop, and still shows in a month's features."""
    spacing = np.diff(days)
    is_gap = (
        (spacing > 2 * np.median(spacing) + 7) & (days[1:] > days[-1] - 30) if len(spacing) else spacing > 0
    )
    return date.fromordinal(days[:-1][is_gap][0]) if is_gap.any() else None

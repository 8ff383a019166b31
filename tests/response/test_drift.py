from datetime import date

import numpy as np
import pytest

from promocycle.response.model.parameters import Moments
from promocycle.response.tracking.levels import checked_levels, follow_levels

DAYS, PURCHASES, FIRST = 70, 400, date(2025, 1, 1).toordinal()
DAY, TODAY, MOMENTS = np.arange(DAYS), FIRST + DAYS, Moments(basket_spread=0.4)


def days_of(levels, seed=0, baskets=1.0, overrated=1.0):
    """Coupons of 15%, of which half are redeemed."""
    orders = 0.15 * np.random.default_rng(seed).poisson(PURCHASES * np.exp(levels + 0 * DAY))
    expected = np.full(DAYS, 0.15 * PURCHASES * overrated)
    days = {"day": FIRST + DAY, "variance": 0.15 * expected}
    for side, count, gross in (
        ("observed", orders, 80 * orders * baskets),
        ("expected", expected, 80 * expected),
    ):
        days |= {
            f"{side}_orders": count,
            f"{side}_gross": gross,
            f"{side}_face": gross,
            f"{side}_discount": gross / 2,
        }
    return days


def forecast(levels, seed=0):
    return follow_levels(days_of(levels, seed), MOMENTS, TODAY)[0]


def test_a_steady_rate_is_left_alone():
    results = [forecast(0, seed) for seed in range(10)]
    assert max(abs(result.shift) for result in results) < 0.035
    assert max(result.error for result in results) < 0.05


@pytest.mark.parametrize("step", [-0.7, -0.2, 0.2, 0.7])
def test_a_step_is_followed(step):
    assert forecast(step * (DAY >= 63)).shift == pytest.approx(step, abs=0.08)


def test_what_a_plan_adds_to_the_share_redeemed_is_followed_sooner_from_its_first_day():
    days = days_of(0)
    days["observed_discount"] *= np.exp(0.06 * (DAY >= 67))
    unaware, aware = (follow_levels(days, MOMENTS, TODAY, *first) for first in ((), (FIRST + 67,)))
    # Kalman's gain for three days, each with the variance of 400 even chances on baskets that vary.
    gain = 0.03**2 / (0.03**2 + 1.4 / PURCHASES / 3)
    assert aware[2].shift == pytest.approx(0.06 * gain, abs=0.005) and unaware[2].shift < aware[2].shift / 2
    assert aware[:2] == unaware[:2]


def test_a_trend_is_followed_without_lag():
    assert abs(np.mean([forecast(0.01 * (DAY - 30), seed).shift - 0.4 for seed in range(10)])) < 0.02


def test_the_stated_error_covers_daily_shocks():
    random = np.random.default_rng(0)
    scores = []
    for seed in range(60):
        levels = np.cumsum(random.normal(0, 0.01, DAYS + 1)) + random.normal(0, 0.08, DAYS + 1)
        result = forecast(levels[:-1], seed)
        scores.append((levels[-1] - result.shift) / result.error)
    assert 0.8 < np.std(scores) < 1.2


@pytest.mark.parametrize("level", [-30, -1.2, 1.2], ids=["no orders", "part of the orders", "loaded thrice"])
def test_one_broken_export_does_not_move_the_forecast(level):
    assert abs(forecast(level * (DAY == DAYS - 1)).shift) < 0.03


def test_fifteen_tiny_orders_after_a_gap_move_no_level():
    days = days_of(np.where(DAY < 64, 0, np.log(2.5 / PURCHASES)), baskets=np.where(DAY < 64, 1, 0.04))
    days = {name: column[(DAY < 40) | (DAY >= 64)] for name, column in days.items()}
    assert max(abs(level.shift) for level in follow_levels(days, MOMENTS, TODAY)) < 0.03


def test_without_tracked_days_nothing_is_shifted_and_the_error_is_wide():
    result = follow_levels({name: column[:0] for name, column in days_of(0).items()}, MOMENTS, TODAY)[0]
    assert abs(result.shift) < 0.01
    assert result.error > 0.19


@pytest.mark.parametrize(("overrated", "is_overruled"), [(1.2, False), (2.0, True), (0.5, True)])
def test_a_forecast_far_from_recent_sends_gives_way_to_them_and_says_so(overrated, is_overruled):
    levels, caution = checked_levels(days_of(0), days_of(0, overrated=overrated), MOMENTS, TODAY, TODAY - 1)
    assert np.exp(-levels[0].shift) == pytest.approx(overrated if is_overruled else 1, rel=0.03)
    assert ("the order rate at" in caution) if is_overruled else caution is None

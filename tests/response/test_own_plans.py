"""Learning from the coupons that our own plan chose, beside its holdout."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from promocycle.response.fit.training import fit
from tests.response.synthetic import NAMES, make_logs

MENU, USUAL, ROWS = np.array([0.05, 0.1, 0.2]), 1, 150_000


def planned_logs(slope, first_day=0, season=0.0, drawn=0.05, seed=0):
    """From `first_day` the plan sends 20% to the keen and 5% to the rest, and holds a fifth out."""
    logs, random = make_logs(ROWS, seed, level=-2.0), np.random.default_rng(seed + 10)
    sample, day = logs.sample, np.arange(ROWS) % 20
    keenness, is_planned = sample.features[:, 1], day >= first_day
    is_held_out = sample.customer_key % 5 == 0
    is_drawn = is_planned & ~is_held_out & (random.random(ROWS) < drawn)
    kept = np.where(is_planned & ~is_held_out, 2 * (keenness > 0.5), USUAL)
    level = np.where(is_drawn, random.integers(3, size=ROWS), kept)
    truth = expit(logs.alpha + season * is_planned + np.outer(MENU - 0.1, slope(keenness)))
    purchased = 1.0 * (random.random(ROWS) < truth[level, np.arange(ROWS)])
    # Later weeks bring more orders only because the customer keeps their coupon. None is borrowed.
    later = 1.0 * random.poisson(4 * truth[kept, np.arange(ROWS)])
    sample = replace(
        sample,
        features=np.column_stack([sample.features, np.abs(MENU[kept] - 0.1)]).astype(np.float32),
        feature_names=(*NAMES, "coupon_var_28d"),
        coupon_features=frozenset({"coupon_var_28d"}),
        discount=MENU[level],
        purchased=purchased,
        orders=purchased,
        near_orders=0 * later,
        far_orders=later,
        is_randomized=is_drawn,
        is_beside_draws=is_planned,
        stratum=np.where(is_planned, keenness > 0.5, -1),
    )
    return sample, truth


def errors(sample, truth):
    """Of what each offer for all would add to the orders of the usual one."""
    model = fit(sample, 0.1, menu=MENU.tolist()).model
    ratios = model.offers.forecast(model.traits(sample.features)).probability.sum(axis=1) / truth.sum(axis=1)
    return np.log(ratios / ratios[USUAL])


@pytest.mark.parametrize("declared", [{"coupon_var_28d"}, ()], ids=["past coupons", "any other feature"])
def test_a_quiet_season_that_starts_with_the_plan_does_not_flatter_it(declared):
    sample, truth = planned_logs(lambda keenness: 2 + 0 * keenness, first_day=8, season=-0.4)
    sample = replace(sample, coupon_features=frozenset(declared))
    assert errors(sample, truth) == pytest.approx([0, 0, 0], abs=0.05)


def test_the_response_is_everyones_though_the_keen_got_the_large_coupon():
    found = [errors(*planned_logs(lambda keenness: (4 + 4 * keenness).clip(0), seed=seed)) for seed in (0, 1)]
    # Of effects of about −0.2 and +0.4.
    assert (np.abs(np.mean(found, axis=0)) < [0.025, 1e-9, 0.06]).all()


def test_coupons_that_last_do_not_pass_for_later_orders_gained():
    sample, _ = planned_logs(lambda keenness: 6 + 0 * keenness, drawn=0.2)
    found = fit(sample, 0.1, menu=MENU.tolist()).borrowing
    assert abs(found.share) < 2.5 * found.share_error < 1

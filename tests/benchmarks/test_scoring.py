import copy
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog

from benchmarks.estimators.cases import settings_for, simulate
from benchmarks.estimators.features import Features
from benchmarks.estimators.truth import Money, Truth
from promocycle.simulation import SHOPS, Mailing


@pytest.fixture(scope="module")
def world():
    return simulate(SHOPS["targeted"].but(customers=400, past_weeks=4, weeks=5, weekly_orders=0.4))


@pytest.fixture(scope="module")
def truth(world):
    return Truth.of(world[0])


@pytest.mark.parametrize("budget", ["tight", "usual", "spare"])
def test_the_all_knowing_revenue_is_that_of_the_linear_program(truth, budget):
    spend, (customers, offers) = truth.budgets(0.15)[budget], truth.gross.shape
    one_each = np.kron(np.eye(customers), np.ones(offers))
    best = linprog(
        (truth.discount - truth.gross).ravel(),
        [truth.discount.ravel()],
        [spend],
        one_each,
        np.ones(customers),
    )
    assert truth.revenue_at(spend, truth) == pytest.approx(-best.fun, rel=1e-7)
    planned_spend, planned_revenue = truth.outcome(truth.plan(spend))
    assert planned_spend <= spend and planned_revenue == pytest.approx(-best.fun, rel=1e-3)


def test_treating_all_alike_is_the_best_mix_of_two_coupons(truth):
    spends, revenues = truth.discount.sum(axis=0), (truth.gross - truth.discount).sum(axis=0)
    for spend in np.linspace(0, 1.2 * spends[-1], 13):
        pairs = (list(pair) for pair in combinations(range(5), 2) if spends[pair[0]] <= spend)
        best = max(np.interp(spend, spends[pair], revenues[pair]) for pair in pairs)
        assert truth.alike_at(spend) == pytest.approx(max(best, revenues[spends <= spend].max()))


def test_a_forecast_that_sees_no_differences_fills_its_budget_and_gains_nothing(truth):
    means = (np.broadcast_to(table.mean(axis=0), table.shape) for table in (truth.gross, truth.discount))
    blind, budget = Money(*means), truth.budgets(0.15)["tight"]
    assert blind.outcome(blind.plan(budget))[0] == pytest.approx(budget, rel=0.01)
    score = truth.score(blind.plan(budget))
    assert abs(score["gain"]) < score["best_gain"] / 3


def test_the_chance_of_keeping_a_budget_is_how_often_it_is_kept(world, truth):
    choice, redeemed = np.full(400, 2), []
    for seed in range(500):
        shop = world[0].fork()
        # The customers stay; only the week's luck changes.
        shop.people, shop.spec = copy.copy(shop.people), shop.spec.but(seed=seed)
        shop.people.spec = shop.spec
        redeemed.append(shop.advance(Mailing(choice)).log.orders()["coupon_amount"].to_numpy().sum())
    for share in (0.5, 0.9):
        assert truth.chance_within(np.quantile(redeemed, share), choice) == pytest.approx(share, abs=0.05)


def test_rivals_learn_from_every_order_and_from_the_unmailed(world):
    shop, tables = world
    sample = Features(tables, settings_for(shop.spec), shop.today).sample()
    orders = tables["orders"].to_pandas()
    orders = orders[orders.ordered_at.dt.date >= shop.spec.first_day]
    assert sample.orders.sum() == len(orders)
    assert sample.redeemed.sum() == pytest.approx(orders.coupon_amount.sum())
    assert not sample.redeemed[sample.place == 0].any()
    assert (sample.place == 0).sum() == 5 * 400 - tables["coupons"].num_rows

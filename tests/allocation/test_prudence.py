"""The usual offer, the draws and the caution, against known truth and draws from the posterior."""

from dataclasses import fields, replace
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import chisquare

from promocycle.allocation.assignments import REASONS
from promocycle.allocation.gains import forecast_gain
from promocycle.allocation.plan import plan_day
from promocycle.allocation.risk import Risk
from promocycle.allocation.strata import strata
from promocycle.allocation.terms import Goal, Terms
from promocycle.blocks import InMemoryCustomers
from promocycle.response.model.forecast import Curves
from promocycle.response.model.uncertainty import Uncertainty
from promocycle.serving.knowledge import with_knowledge
from promocycle.serving.ledger import Run

DAY, MENU, USUAL, SIZE = date(2027, 1, 5), [0.0, 0.05, 0.1, 0.15, 0.2], 2, 6000
CURVES = Curves.straight(MENU, 0.1, 60.0)
EXCESS = np.array(MENU) - 0.1
RANDOM = np.random.default_rng(0)
PEOPLE = {
    "customer_key": RANDOM.integers(1, 2**62, SIZE),
    "alpha": RANDOM.normal(-3, 0.7, SIZE),
    "beta": RANDOM.normal(2.5, 1.0, SIZE),
}
FORECAST = CURVES.forecast(PEOPLE)
USUAL_SPEND = FORECAST.discount[USUAL].sum()


def doubt(scale):
    """At 1, about as wide as the prior."""
    own = np.eye(5) - np.eye(5)[USUAL]
    covariance = scale**2 * (2.0**2 * np.outer(EXCESS, EXCESS) + 0.03**2 * own @ own.T)
    return Uncertainty(covariance.tolist(), (2.5 * EXCESS).tolist(), (0.4 * scale) ** 2, 0, 0.0)


def plan(scale=1.0, budget=USUAL_SPEND, people=PEOPLE, **terms):
    given = replace(Terms(DAY, CURVES, usual_level=USUAL, uncertainty=doubt(scale)), **terms)
    return plan_day(InMemoryCustomers(people), given, Goal(budget))


def because(assignments, reason):
    return assignments.reason == REASONS.index(reason)


def at(table, levels):
    return table[levels, np.arange(len(levels))].sum()


def test_the_holdout_gets_the_usual_offer_or_the_nearest_allowed_and_so_does_the_rival():
    allowed = np.where(np.arange(SIZE) % 3, 0b11111, 0b11011).astype(np.int32)
    result = plan(people=PEOPLE | {"allowed": allowed}, holdout_share=0.2, budget=0.9 * USUAL_SPEND)
    given, usual = result.assignments(), np.where(allowed == 0b11111, USUAL, 1)
    held = because(given, "holdout")
    assert held.mean() == pytest.approx(0.2, abs=0.02) and (given.level[held] == usual[held]).all()
    assert (allowed >> given.level & 1).all()
    revenue, gain = FORECAST.gross - FORECAST.discount, forecast_gain(result.totals)
    assert gain.rival_discount == pytest.approx(at(FORECAST.discount, usual))
    assert gain.today == pytest.approx(at(revenue, given.level) - at(revenue, usual))


@pytest.mark.parametrize("usual_level", [USUAL, None])
def test_within_a_stratum_the_coupon_follows_chance_and_not_the_scores(usual_level):
    result = plan(0.5, holdout_share=0.1, usual_level=usual_level)

    def strata_of(people):
        return strata(pa.record_batch(people), result.terms, result.solution)

    stratum = np.unique(strata_of(PEOPLE), return_inverse=True)[1]
    assert (strata_of(PEOPLE | {"customer_key": PEOPLE["customer_key"][::-1]}) == strata_of(PEOPLE)).all()
    sent = result.assignments().discount
    left = sent - (np.bincount(stratum, sent) / np.bincount(stratum))[stratum]
    assert np.corrcoef(sent, PEOPLE["beta"])[0, 1] > 0.4
    assert abs(np.corrcoef(left, PEOPLE["beta"])[0, 1]) < 0.05 and left.var() > 0.25 * sent.var()


def test_a_sure_posterior_still_allows_for_customers_who_differ_less_than_the_model_says():
    result = plan(1e-4)
    run = with_knowledge(Run(**dict.fromkeys(field.name for field in fields(Run))), result)
    truth = CURVES.forecast(PEOPLE | {"beta": 2.5 + 0.8 * (PEOPLE["beta"] - 2.5)})
    revenue = truth.gross - truth.discount
    assert 0 < run.gain_low < at(revenue, result.assignments().level) - revenue[USUAL].sum() < run.gain_high


def test_a_flat_rival_obeys_the_caps():
    capped = {"usual_level": None, "uncertainty": None, "max_coupon_share": {0.1: 0.3}}
    assert forecast_gain(plan(**capped).totals).mix[USUAL] == pytest.approx(0.3)


@pytest.mark.parametrize("usual_level", [USUAL, None])
def test_the_plan_leaves_the_known_offer_by_degrees_as_doubt_shrinks(usual_level):
    plans = [plan(scale, usual_level=usual_level) for scale in (2, 1, 0.5, 0.01)]
    shares = np.array([one.totals.customers / SIZE for one in plans])
    assert (np.diff(shares[:, USUAL]) < 0).all() and np.delete(shares[0], USUAL).max() < 0.2
    assert all(one.totals.expected_discount <= USUAL_SPEND * (1 + 1e-9) for one in plans)
    assert because(plans[0].assignments(), "caution").any()
    certain = plan(uncertainty=None, usual_level=usual_level)
    assert (plans[-1].assignments().level == certain.assignments().level).all()


def test_draws_have_their_stated_propensity_and_are_new_each_day():
    allowed = np.where(np.arange(SIZE) % 2, 0b11111, 0b00111).astype(np.int32)
    days = [
        plan(people=PEOPLE | {"allowed": allowed}, decision_date=DAY + timedelta(age)).assignments()
        for age in (0, 0, 7)
    ]
    drawn, again, next_week = (because(one, "learning") for one in days)
    assert (drawn == again).all() and (days[0].level == days[1].level).all()
    assert (drawn & next_week).mean() == pytest.approx(drawn.mean() * next_week.mean(), abs=0.015)
    assert (days[0].propensity[~drawn] == 1).all()
    for offers, group in ((5, drawn & (allowed == 0b11111)), (3, drawn & (allowed == 0b00111))):
        levels, first, counts = np.unique(days[0].level[group], return_index=True, return_counts=True)
        stated = days[0].propensity[group][first]
        assert len(levels) == offers and stated.sum() == pytest.approx(1) and stated.min() >= 0.04
        assert chisquare(counts, stated * counts.sum()).pvalue > 0.001


def test_draws_yield_to_the_budget_and_to_caps():
    assert plan(budget=0.0).totals.customers[0] == SIZE
    tight = plan(budget=0.1 * USUAL_SPEND).totals
    assert tight.learning.sum() > 0 and tight.expected_discount <= 0.1 * USUAL_SPEND * (1 + 1e-9)
    capped = plan(max_coupon_share={0.2: 0.0, 0.15: 0.02}).totals
    assert capped.customers[4] == 0 and 0 < capped.customers[3] <= 0.02 * SIZE


def test_the_error_of_a_gain_is_its_spread_over_draws_from_the_posterior():
    uncertainty, random = doubt(0.4), np.random.default_rng(1)
    levels, usual = plan(0.4).assignments().level.astype(np.intp), np.full(SIZE, USUAL)
    traits = np.array(
        [(PEOPLE[name] - PEOPLE[name].mean()) / PEOPLE[name].std() for name in ("alpha", "beta")]
    )
    traits -= (traits @ FORECAST.gross[USUAL] / FORECAST.gross[USUAL].sum())[:, None]
    gains = []
    for _ in range(400):
        common = random.multivariate_normal(np.zeros(5), uncertainty.covariance)[:, None]
        personal = random.normal(0, uncertainty.personal_variance**0.5, 2) @ traits
        odds = np.exp(CURVES.log_odds(PEOPLE) + common + np.outer(uncertainty.shape, personal))
        revenue = 60 * odds / (1 + odds) * (1 - np.array(MENU))[:, None]
        gains.append(at(revenue, levels) - at(revenue, usual))
    risk = Risk.of(pa.record_batch(PEOPLE), CURVES, uncertainty)
    assert risk.value_error(1.0, levels, usual) == pytest.approx(np.std(gains), rel=0.12)


def test_nothing_is_drawn_where_only_one_offer_can_be_best():
    unmoved = PEOPLE | {"beta": np.full(SIZE, -20.0)}
    assert plan(people=unmoved, usual_level=0).totals.customers[0] == SIZE


def test_draws_favour_the_offers_that_can_lose_least():
    result, values = plan(), FORECAST.scores(1.0, plan().shadow_price).sum(axis=1)
    errors = np.random.default_rng(0).multivariate_normal(np.zeros(5), doubt(1).covariance, 5000)
    shortfall = (1 - values / values[USUAL] - errors).clip(0).mean(axis=0)
    drawn = result.totals.learning / result.totals.learning.sum()
    assert drawn @ shortfall < shortfall.mean()
    for far, near in ((0, 1), (4, 3)):
        assert shortfall[far] > 1.5 * shortfall[near] and 0 < drawn[far] < drawn[near] / 1.5

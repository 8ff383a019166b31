from datetime import timedelta

import numpy as np
import pytest
import statsmodels.api as sm

from promocycle.simulation import (
    ESTIMATOR_RETAILERS,
    LONG_RUN_RETAILERS,
    Retailer,
    RetailerSpec,
    combine,
    flat,
    history,
    history_days,
    incumbent,
    run,
    uniform,
)

SMALL = RetailerSpec(customers=2_000, purchase_rate=0.03)
NAMED = {**ESTIMATOR_RETAILERS, **LONG_RUN_RETAILERS}


def logit(probability):
    return np.log(probability / (1 - probability))


def test_the_seed_alone_decides_the_logs():
    first, again, other = (history(Retailer(SMALL.but(seed=seed)), 5) for seed in (1, 1, 2))
    assert set(first) == {"customers", "orders", "coupons", "email_events", "web_events", "carts"}
    assert all(first[name].equals(again[name]) and not first[name].equals(other[name]) for name in first)


@pytest.mark.parametrize("name", NAMED)
def test_logged_orders_agree_with_the_stated_truth(name):
    spec = NAMED[name].but(customers=5_000, purchase_rate=0.05, redemption_share=0.7)
    days = list(history_days(Retailer(spec), 14))
    orders = combine(day.tables for day in days)["orders"].to_pandas()
    assert len(orders) == pytest.approx(sum(day.expected.probability.sum() for day in days), rel=0.06)
    paid = orders.gross_amount - orders.coupon_amount
    assert paid.sum() == pytest.approx(sum(day.expected.revenue.sum() for day in days), rel=0.07)
    assert orders.coupon_amount.sum() == pytest.approx(sum(d.expected.discount.sum() for d in days), rel=0.08)


@pytest.mark.parametrize("rate", [0.001, 0.01, 0.2])
def test_the_purchase_rate_is_the_one_asked_for(rate):
    retailer = Retailer(RetailerSpec(customers=20_000, purchase_rate=rate))
    retailer.advance(0.15)
    week = [day.expected.probability.mean() for day in run(retailer, flat(0.15), 7)]
    assert np.mean(week) == pytest.approx(rate, rel=0.03)


def test_a_regression_on_the_logs_finds_the_sensitivity():
    spec = RetailerSpec(customers=10_000, purchase_rate=0.05, sensitivity_spread=0, reference_effect=0)
    days = list(run(Retailer(spec), uniform, 10))
    discount = np.concatenate([day.offers.discount for day in days])
    fit = sm.Logit(np.concatenate([day.purchased for day in days]), sm.add_constant(discount)).fit(disp=0)
    assert abs(fit.params[1] - spec.sensitivity) < 3 * fit.bse[1] < 1.5


@pytest.mark.parametrize("effect", [0.0, 5.0])
def test_a_large_coupon_is_remembered_for_exactly_the_memory(effect):
    plain = Retailer(SMALL.but(memory_days=3, reference_effect=effect))
    spoiled = plain.fork()
    plain.advance(0.10)
    spoiled.advance(0.20)
    for days_later in range(1, 6):
        gap = logit(plain.advance(0.10).expected.probability) - logit(
            spoiled.advance(0.10).expected.probability
        )
        np.testing.assert_allclose(gap, 0.1 * plain.people.reference_effect * (days_later <= 3), atol=1e-9)


def test_policies_share_their_luck():
    retailer = Retailer(SMALL.but(reference_effect=0))
    for small, large in zip(run(retailer.fork(), flat(0.1), 5), run(retailer, flat(0.2), 5), strict=True):
        baskets = [
            day.tables["orders"].to_pandas().set_index("order_id").gross_amount for day in (small, large)
        ]
        assert len(baskets[0]) < len(baskets[1])
        assert baskets[0].equals(baskets[1][baskets[0].index])


@pytest.mark.parametrize("name", NAMED)
def test_the_probabilities_are_those_that_a_send_meets(name):
    retailer = Retailer(NAMED[name].but(customers=200))
    list(history_days(retailer, 4))
    sent = [retailer.fork().advance(discount).expected.probability for discount in retailer.spec.discounts]
    np.testing.assert_allclose(retailer.probabilities(), np.column_stack(sent))


def test_intent_shows_in_carts_and_bargain_hunting_in_opens():
    retailer = Retailer(SMALL)
    events = history(retailer, 28)["email_events"].to_pandas()
    assert retailer.is_shopping[retailer.days_since_cart == 1].mean() > 4 * retailer.is_shopping.mean()
    counts = events.customer_id.value_counts().reindex(retailer.people.ids.to_pylist(), fill_value=0)
    assert np.corrcoef(counts, retailer.people.bargain_hunting)[0, 1] > 0.7


def test_the_logs_are_consistent():
    retailer = Retailer(SMALL.but(uncontactable_share=0.1))
    logs = {name: table.to_pandas() for name, table in history(retailer, 6).items()}
    coupons, customers, emails = logs["coupons"], logs["customers"], logs["email_events"]
    assert set(coupons.customer_id) == set(customers.customer_id[customers.is_contactable])
    assert logs["orders"].order_id.is_unique
    assert len(emails.merge(coupons, on=["customer_id", "sent_on"])) == len(emails)
    assert set(emails.event_at.dt.date - emails.sent_on) == {timedelta(0), timedelta(1)}
    assert logs["orders"].ordered_at.max().date() == retailer.today - timedelta(1)
    cohort = coupons[coupons.is_randomized]
    assert set(cohort.groupby("customer_id").size()) == {6}
    assert set(cohort.propensity) == {0.2}
    assert coupons.propensity[~coupons.is_randomized].isna().all()


def test_the_incumbent_mostly_repeats_its_coupon():
    first, second = (day.offers.discount for day in run(Retailer(SMALL), incumbent, 2))
    assert set(first) == set(SMALL.discounts)
    assert 0.6 < np.mean(first == second) < 0.8


def test_a_discount_in_percent_is_refused():
    with pytest.raises(ValueError, match="fraction"):
        Retailer(SMALL).advance(15)


def test_the_benchmark_retailers_stay_as_they_were_fixed():
    """Published figures rest on these; a method must never be helped by changing one."""
    revenue = {}
    for name, spec in NAMED.items():
        days = history_days(Retailer(spec.but(customers=500)), 10)
        revenue[name] = round(sum(day.expected.revenue.sum() for day in days))
    assert revenue == {
        "random": 4980,
        "targeted": 4892,
        "own-policy": 4864,
        "rare": 498,
        "hurdle": 5012,
        "same-sensitivity": 4974,
        "reference": 4807,
        "moderate": 9630,
        "none": 9718,
        "strong": 9806,
        "short-memory": 9818,
        "gain-seeking": 11033,
    }

"""A shop that has only ever sent one coupon, under the settings that `init` writes."""

from dataclasses import replace

import pytest

from promocycle.commands.allocate import allocate_built
from promocycle.errors import InfeasibleBudget
from promocycle.serving.request import Request
from promocycle.simulation.first_weeks import adopting_shop, beside_its_twin
from promocycle.simulation.shop.named import ONE_COUPON_SHOPS

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def first_morning():
    loop = adopting_shop(
        replace(ONE_COUPON_SHOPS["works"], customers=3000, seed=4), {"training_rows": 30_000}
    )
    loop.build()
    return loop


def dry_run(loop, settings=None, **request):
    settings = loop.replay.settings.model_copy(update=settings or {})
    return allocate_built(loop.replay.warehouse, settings, loop.today, Request(dry_run=True, **request))


def test_the_first_plan_needs_no_option_and_says_what_it_assumes(first_morning):
    summary, truth = dry_run(first_morning), first_morning.shop.truth()
    run = summary.run
    assert (run.customers, run.rival) == (3000, "usual_offer")
    assert run.monthly_budget == first_morning.replay.settings.monthly_budget
    assert "the response is assumed" in run.knowledge and not summary.notices
    assert run.usual_discount == pytest.approx(truth.discount[:, 2].sum(), rel=0.15)
    assert run.expected_gain == pytest.approx(run.expected_revenue - run.usual_revenue)
    assert 0 < run.chance_ahead < 1 and run.learning_customers > 300
    assert all(0 < one.customers < 750 for one in summary.coupons if one.discount > 0.1)


def test_revenue_without_coupons_is_the_priors_and_its_interval_holds_the_truth(first_morning):
    run = dry_run(first_morning, {"holdout_share": 0.0, "exploration_share": 0.0}, budget=0.0).run
    assert run.revenue_low < first_morning.shop.truth().gross[:, 0].sum() < run.revenue_high
    assert 0.7 < run.expected_revenue / run.usual_revenue < 0.9 and run.revenue_high > 1.5 * run.revenue_low


def test_a_budget_below_the_holdouts_cost_names_the_least(first_morning):
    with pytest.raises(InfeasibleBudget) as refusal:
        dry_run(first_morning, budget=0.0)
    assert dry_run(first_morning, budget=refusal.value.minimum * 1.001).run.holdout_customers > 200


def test_the_draws_of_one_week_teach_the_next(first_morning):
    first, second = beside_its_twin(loop := first_morning.fork(), 2, on_twins_spend=True)
    rows = loop.replay.table(second.summary.run.decision_date, "training_set").to_pandas()
    assert (rows.stratum.notna() == (rows.decision_date == first.summary.run.decision_date)).all()
    assert second.summary.run.model_id != first.summary.run.model_id
    assert second.summary.run.knowledge.startswith("Learned from")
    for week in (first, second):
        assert week.summary.run.gain_low < week.gain < week.summary.run.gain_high
        assert week.gain > -0.015 * week.twin_value and week.discount < 1.15 * week.twin_discount

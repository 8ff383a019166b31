import json
from typing import get_args

import pytest
from statsmodels.stats.weightstats import DescrStatsW

from promocycle.cli.simulate import RetailerName, show, simulate
from promocycle.errors import UserError
from promocycle.simulation import LONG_RUN_RETAILERS, Retailer
from promocycle.simulation.comparison import best_flat, estimate


@pytest.fixture(scope="module")
def result(cli):
    done = cli("simulate", "--retailer", "none", "--customers", 2000, "--weeks", 1, "--seeds", 2, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_all_four_policies_share_a_budget(result):
    policies = result["policies"]
    assert list(policies) == ["incumbent", "best-flat", "myopic", "long-run"]
    budgets = [seed["discount"] for seed in policies["incumbent"]["by_seed"]]
    for policy in policies.values():
        assert [seed["budget"] for seed in policy["by_seed"]] == budgets
        assert policy["budget_used"]["mean"] < 1.15


def test_without_a_reference_effect_long_run_is_myopic_and_says_so(result):
    assert result["policies"]["long-run"]["revenue_lift"]["myopic"] == {"mean": 0, "low": 0, "high": 0}
    assert any("acted as myopic" in notice for notice in result["notices"])


def test_lifts_are_paired_t_intervals(result):
    myopic, incumbent = (result["policies"][name] for name in ("myopic", "incumbent"))
    pairs = zip(myopic["by_seed"], incumbent["by_seed"], strict=True)
    lifts = DescrStatsW([ours["revenue"] / theirs["revenue"] - 1 for ours, theirs in pairs])
    lift = myopic["revenue_lift"]["incumbent"]
    assert (lift["mean"], lift["low"], lift["high"]) == pytest.approx((lifts.mean, *lifts.tconfint_mean()))


def test_the_table_is_marked_as_simulated(result, capsys):
    show(result)
    printed = capsys.readouterr().out
    assert printed.startswith("Simulated")
    assert f"{result['policies']['myopic']['daily_revenue']['mean']:,.0f}" in printed


def test_one_seed_claims_no_interval():
    assert estimate([2.0]).low is None


@pytest.mark.parametrize(
    ("name", "budget", "coupon"), [("none", 1e9, 0.20), ("strong", 1e9, 0.10), ("none", 1, 0.10)]
)
def test_the_best_flat_coupon_follows_the_reference_effect_and_the_budget(name, budget, coupon):
    retailer = Retailer(LONG_RUN_RETAILERS[name].but(customers=500))
    assert best_flat(retailer, 28, budget).flat_discount == coupon


def test_the_command_offers_every_retailer():
    assert get_args(RetailerName) == tuple(LONG_RUN_RETAILERS)


@pytest.mark.parametrize("ratio", [0, -1, float("nan"), float("inf")])
def test_a_senseless_budget_is_refused(ratio):
    with pytest.raises(UserError, match="--budget-ratio"):
        simulate(budget_ratio=ratio)


def test_too_few_customers_are_refused():
    with pytest.raises(UserError, match="raise --customers"):
        simulate(customers=3)

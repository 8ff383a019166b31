"""`promocycle.allocate_values` against a linear program and against `allocate`."""

import numpy as np
import pytest

import promocycle
from promocycle.allocation.search import bisection
from tests.allocation.references import MENU, chosen, lp_bound, probabilities, random_scores


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("tightness", [0.0, 0.1, 0.5, 3.0])
def test_any_tables_are_within_one_step_of_the_lp(seed, tightness):
    """Costs in no order, revenues of any sign, and whole numbers, so that many offers tie."""
    random = np.random.default_rng(seed)
    revenues, costs = random.integers(-3, 9, (150, 4)), random.integers(0, 5, (150, 4))
    budget = costs.min(axis=1).sum() + tightness * 150
    result = promocycle.allocate_values(revenues, costs, budget=budget)
    assert result.expected_discount == chosen(costs, result.choice).sum() <= budget
    assert result.expected_revenue == pytest.approx(chosen(revenues, result.choice).sum())
    bound = lp_bound(revenues, costs, budget)
    assert bound - np.ptp(revenues, axis=1).max() <= result.expected_revenue <= bound + 1e-6


def test_the_papers_case_gives_what_allocate_does(monkeypatch):
    monkeypatch.setattr(bisection, "SAMPLE_ROWS", (200, 3000))
    chances = probabilities(*random_scores(np.random.default_rng(0), 20_000, dormant=0))
    costs = 100 * chances * MENU
    budget = costs[:, 1].sum()
    expected = promocycle.allocate(chances, MENU, order_value=100, budget=budget)
    result = promocycle.allocate_values(100 * chances - costs, costs, budget=budget)
    assert np.array_equal(result.choice, expected.choice)
    assert result.shadow_price == pytest.approx(expected.shadow_price)


def test_of_two_equal_offers_the_cheaper_is_chosen():
    assert promocycle.allocate_values([[5.1, 5.1]], [[0.7, 0.3]], shadow_price=1).choice.tolist() == [1]


def test_a_budget_that_cannot_be_met_names_the_least():
    with pytest.raises(promocycle.InfeasibleBudget) as refusal:
        promocycle.allocate_values([[1, 2], [3, 4]], [[2, 1], [3, 4]], budget=3)
    assert refusal.value.minimum == 4


@pytest.mark.parametrize(
    ("revenues", "costs", "message"),
    [
        ([[1, 2]], [[1, 2, 3]], "shapes"),
        ([[1, np.nan]], [[1, 2]], "`revenues` must be finite, but row 0, column 1"),
        ([[1, 2]], [[-1, 2]], "`costs` must be finite and 0 or more"),
    ],
)
def test_bad_tables_are_refused_by_name(revenues, costs, message):
    with pytest.raises(ValueError, match=message):
        promocycle.allocate_values(revenues, costs, budget=10)

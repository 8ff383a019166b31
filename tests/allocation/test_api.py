import pickle
import subprocess
import sys

import numpy as np
import pytest

import promocycle
from promocycle.allocation.search import bisection as search
from promocycle.allocation.search import steps
from tests.allocation.references import MENU, chosen, lp_bound, probabilities, random_scores


def spend_range(q, menu=MENU):
    costs = 100 * menu * q
    return costs.min(axis=1).sum(), chosen(costs, ((1 - menu) * q).argmax(axis=1)).sum()


@pytest.mark.parametrize("seed", range(24))
def test_within_one_step_of_the_lp_bound(seed):
    rng = np.random.default_rng(seed)
    menu = [MENU, np.array([0.3, 0.0, 0.1]), np.linspace(0.02, 0.9, 12)][seed % 3]
    q = probabilities(*random_scores(rng, 120), menu)
    if seed % 4 == 0:
        q = rng.integers(0, 5, q.shape) / 4
    least, most = spend_range(q, menu)
    budget = least + rng.random() * (most - least)

    result = promocycle.allocate(q, menu, order_value=100, budget=budget)

    gain, cost = 100 * (1 - menu) * q, 100 * menu * q
    assert result.expected_discount == pytest.approx(chosen(cost, result.choice).sum())
    assert result.expected_revenue == pytest.approx(chosen(gain, result.choice).sum())
    assert budget - np.ptp(cost, axis=1).max() <= result.expected_discount <= budget
    bound = lp_bound(gain, cost, budget)
    assert bound - np.ptp(gain, axis=1).max() <= result.expected_revenue <= bound + 1e-6
    scores = (1 - result.shadow_price * menu) * q
    assert chosen(scores, result.choice) == pytest.approx(scores.max(axis=1), abs=1e-8)


def test_the_price_is_the_least_that_fits():
    q = probabilities(*random_scores(np.random.default_rng(1), 2000))
    for budget in np.linspace(*spend_range(q), 9)[1:-1]:
        price = promocycle.allocate(q, MENU, order_value=100, budget=budget).shadow_price
        fitting, lower = (
            promocycle.allocate(q, MENU, order_value=100, shadow_price=price * factor)
            for factor in (1, 1 - 1e-8)
        )
        assert fitting.expected_discount <= budget < lower.expected_discount


@pytest.mark.parametrize("price", [0.3, 1.0, 2.5, 40.0])
def test_a_given_price_is_the_textbook_argmax(price):
    q = probabilities(*random_scores(np.random.default_rng(2), 70_000)).astype(np.float32)
    result = promocycle.allocate(q, MENU, order_value=100, shadow_price=price)
    assert np.array_equal(result.choice, ((1 - price * MENU) * q).argmax(axis=1))


@pytest.mark.parametrize("budget", [1e9, float("inf")])
def test_an_ample_budget_is_not_spent(budget):
    q = probabilities(*random_scores(np.random.default_rng(3), 500))
    result = promocycle.allocate(q, MENU, order_value=100, budget=budget)
    assert result.shadow_price == 1
    assert result.expected_discount == pytest.approx(spend_range(q)[1])


def test_an_impossible_budget_names_a_minimum_that_works():
    q = probabilities(*random_scores(np.random.default_rng(4), 3000))
    with pytest.raises(promocycle.InfeasibleBudget) as caught:
        promocycle.allocate(q, MENU, order_value=100, budget=1)
    minimum = pickle.loads(pickle.dumps(caught.value)).minimum
    assert minimum == pytest.approx(spend_range(q)[0], rel=1e-12)

    result = promocycle.allocate(q, MENU, order_value=100, budget=minimum)
    assert np.array_equal(result.choice, (MENU * q).argmin(axis=1))
    assert result.shadow_price > 1 / MENU.min()


def test_a_budget_of_nothing_works_with_no_coupon_on_the_menu():
    menu = np.array([0, 0.1, 0.2])
    q = probabilities(*random_scores(np.random.default_rng(5), 5000), menu)
    assert not promocycle.allocate(q, menu, order_value=100, budget=0).choice.any()


@pytest.mark.parametrize("keys", [None, np.arange(1000)[::-1] - 500, np.arange(1000, dtype=np.uint64) % 7])
def test_a_tied_group_is_split_in_the_order_of_its_keys(keys):
    q = np.tile([0.1, 0.3], (1000, 1))
    result = promocycle.allocate(q, [0.1, 0.2], order_value=100, budget=1000 + 5 * 300, tie_keys=keys)
    line = np.arange(1000) if keys is None else np.argsort(keys, kind="stable")
    assert result.choice[line].tolist() == [1] * 300 + [0] * 700


def test_with_keys_row_order_does_not_matter():
    rng = np.random.default_rng(6)
    q, keys, order = (
        probabilities(*random_scores(rng, 4000, 0.7)),
        rng.permutation(4000),
        rng.permutation(4000),
    )
    for budget in np.linspace(*spend_range(q), 7)[1:-1]:
        first = promocycle.allocate(q, MENU, order_value=100, budget=budget, tie_keys=keys)
        second = promocycle.allocate(q[order], MENU, order_value=100, budget=budget, tie_keys=keys[order])
        assert np.array_equal(first.choice[order], second.choice)


@pytest.mark.parametrize("has_whales", [False, True])
def test_the_sample_never_changes_the_answer(monkeypatch, has_whales):
    q = probabilities(*random_scores(np.random.default_rng(7), 40_000))
    if has_whales:
        # So few customers hold the spend that a sample misses them, and its brackets are wrong.
        q[20:] *= 1e-6
    least, most = spend_range(q)
    for budget in least + (most - least) * np.array([0, 0.001, 0.2, 0.5, 0.999, 1.5]):
        monkeypatch.setattr(search, "SAMPLE_ROWS", ())
        whole = promocycle.allocate(q, MENU, order_value=100, budget=budget)
        monkeypatch.setattr(search, "SAMPLE_ROWS", (200, 3000))
        bracketed = promocycle.allocate(q, MENU, order_value=100, budget=budget)
        assert np.array_equal(whole.choice, bracketed.choice)
        assert whole.shadow_price == pytest.approx(bracketed.shadow_price)


def test_nobody_costs_nothing():
    result = promocycle.allocate(np.empty((0, 5)), MENU, order_value=100, budget=0)
    assert (len(result.choice), result.expected_discount, result.shadow_price) == (0, 0, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"probabilities": [[0.1, 0.2], [0.1, np.nan]]}, "row 1, column 1 is nan"),
        ({"probabilities": [[0.1, 1.2]]}, "from 0 to 1"),
        ({"probabilities": [0.1, 0.2]}, "a row per customer"),
        ({"probabilities": [["a", "b"]]}, "numbers"),
        ({"discounts": [10, 20]}, "0.15 for 15%"),
        ({"order_value": 0}, "order_value"),
        ({"budget": float("nan")}, "budget"),
        ({"budget": None}, "either"),
        ({"shadow_price": 2}, "either"),
        ({"budget": None, "shadow_price": -1}, "shadow_price"),
        ({"tie_keys": [1, 2]}, "tie_keys"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"probabilities": [[0.1, 0.2]], "discounts": [0.1, 0.2], "order_value": 100, "budget": 9}
    with pytest.raises(ValueError, match=message):
        promocycle.allocate(**arguments | change)


def test_it_needs_only_numpy():
    heavy = "{'dbt', 'duckdb', 'lightgbm', 'scipy', 'pyarrow'}"
    script = f"import promocycle, sys; promocycle.allocate; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("seed", range(6))
def test_selection_agrees_with_sorting(monkeypatch, seed):
    monkeypatch.setattr(steps, "_PROBES", 32)
    rng = np.random.default_rng(seed)
    values, weights = rng.integers(0, [3, 50, 10**6][seed % 3], 5000), rng.pareto(1.0, 5000)
    order = np.argsort(values)
    for needed in weights.sum() * np.array([1e-9, *rng.random(20), 1 - 1e-12]):
        expected = values[order][np.searchsorted(np.cumsum(weights[order]), needed)]
        assert steps._cutoff(values, weights, needed) == expected


def test_single_precision_gives_the_answer_of_double_precision():
    q = probabilities(*random_scores(np.random.default_rng(9), 150_000)).astype(np.float32)
    for budget in np.linspace(*spend_range(q), 6)[1:]:
        single, double = (
            promocycle.allocate(table, MENU, order_value=100, budget=budget) for table in (q, q.astype(float))
        )
        assert np.array_equal(single.choice, double.choice)
        assert single.expected_discount == pytest.approx(
            chosen(100 * MENU * q, single.choice).sum(), rel=1e-11
        )

import pickle
import subprocess
import sys

import numpy as np
import pytest

from promocycle import cycles
from promocycle.errors import UserError
from tests.cycles.oracle import (
    all_generators,
    best_average_gain,
    digits,
    monotone_gain,
    steps_on_optimal_cycles,
)

PAPERS_GAIN = [[0, 1, 0, 1], [0, 0, 1, 1], [1, 0, 0, 1], [0, 0, 0, 0]]
ERRATUM_GAIN = [[0, 0, 1], [1, 0, 1], [0, 0, 0]]


def assert_bellman(gain, memory, level, bias):
    size = len(gain)
    days = np.where(np.triu(np.ones((size, size)), 1), memory, 1)
    assert ((gain - level) * days + bias).max(axis=1) == pytest.approx(bias, abs=1e-8)
    assert bias[-1] == 0


def test_the_papers_non_monotone_example_has_two_optima():
    prices = [1, 2, 3, 4]
    assert cycles.average_gain(prices, PAPERS_GAIN, 2, digits("414243")) == 1
    assert cycles.average_gain(prices, PAPERS_GAIN, 2, digits("12233")) == 1
    assert cycles.solve(prices, PAPERS_GAIN, 2).average_gain == 1


def test_the_erratums_gain_is_solved_by_no_up_down_cycle():
    prices = [1, 2, 3]
    cycle = cycles.solve(prices, ERRATUM_GAIN, 2)
    assert cycle == cycles.Cycle(None, digits("13323"), 0.8, None)
    assert cycles.average_gain(prices, ERRATUM_GAIN, 2, digits("33231")) == 0.8
    for generator in all_generators(prices):
        assert cycles.average_gain(prices, ERRATUM_GAIN, 2, cycles.expand(generator, 2)) < 0.8


@pytest.mark.parametrize("with_ties", [False, True])
def test_monotone_gains_match_the_full_state_space(with_ties):
    random = np.random.default_rng(2)
    lengths = set()
    for _ in range(250):
        size = int(random.integers(1, 6))
        memory = int(random.integers(1, 5 if size < 4 else 4))
        gain = monotone_gain(random, size, with_ties)
        cycle = cycles.solve(range(size), gain, memory)
        assert cycle.average_gain == pytest.approx(best_average_gain(gain, memory))
        assert cycle.average_gain == cycles.average_gain(range(size), gain, memory, cycle.sequence)
        assert cycles.generator_of(cycle.sequence, memory) == cycle.generator
        assert_bellman(gain, memory, cycle.average_gain, np.array(cycle.bias))
        lengths.add(len(cycle.generator))
    assert lengths >= {1, 2, 3}


@pytest.mark.parametrize("with_ties", [False, True])
def test_any_gain_matches_the_full_state_space(with_ties):
    random = np.random.default_rng(3)
    irregular = 0
    for _ in range(200):
        size, memory = int(random.integers(2, 5)), int(random.integers(1, 5))
        gain = random.integers(0, 3, (size, size)) if with_ties else random.normal(size=(size, size))
        cycle = cycles.solve(range(size), gain, memory)
        assert cycle.average_gain == pytest.approx(best_average_gain(gain, memory))
        assert cycle.average_gain == cycles.average_gain(range(size), gain, memory, cycle.sequence)
        irregular += cycle.generator is None
    assert irregular >= 5


@pytest.mark.parametrize("memory", [1, 2, 3, 7, 365])
def test_every_generator_on_five_prices_is_optimal_for_its_tight_gain(memory):
    prices = (0.80, 0.83, 0.85, 0.88, 0.90)
    generators = list(all_generators(prices))
    assert len(generators) == 89
    for generator in generators:
        cycle = cycles.solve(prices, cycles.tight_gain(prices, generator, memory), memory)
        assert cycle.generator == generator
        assert cycle.bias is not None


@pytest.mark.parametrize("memory", [1, 2, 3])
@pytest.mark.parametrize("size", [1, 2, 3, 4, 5])
def test_a_tight_gain_has_no_other_optimal_cycle_of_any_shape(size, memory):
    for generator in all_generators(range(size)):
        gain = cycles.tight_gain(range(size), generator, memory)
        assert (np.diff(gain, axis=0) >= 0).all()
        assert best_average_gain(gain, memory) == pytest.approx(size)
        assert steps_on_optimal_cycles(gain, memory, size) == len(cycles.expand(generator, memory))


def test_two_hundred_prices_and_a_years_memory():
    generator = (0, *np.random.default_rng(4).permutation(np.arange(1, 200)).tolist())
    gain = cycles.tight_gain(range(200), generator, 365)
    cycle = cycles.solve(range(200), gain, 365)
    assert cycle.generator == generator
    assert_bellman(gain, 365, cycle.average_gain, np.array(cycle.bias))


@pytest.mark.parametrize(("scale", "shift"), [(1e-12, 0), (1e12, 0), (1, 1e9), (1, -1e3)])
def test_the_unit_of_gain_does_not_matter(scale, shift):
    gain = cycles.tight_gain(range(5), (0, 3, 1, 4), 7) * scale + shift
    assert cycles.solve(range(5), gain, 7).generator == (0, 3, 1, 4)


def test_a_prohibitive_cell_does_not_drown_the_others():
    gain = cycles.tight_gain(range(5), (0, 3, 1, 4), 7)
    assert cycles.solve(range(5), np.where(gain == 0, -1e18, gain), 7).generator == (0, 3, 1, 4)


def test_a_tie_goes_to_the_highest_constant_price():
    assert cycles.solve([1, 2, 3], np.full((3, 3), 0.1), 7).sequence == (3,)


def test_the_default_menu_and_memory_are_solved_for_any_gain():
    gain = np.random.default_rng(5).normal(size=(5, 5))
    cycle = cycles.solve(range(5), gain, 7)
    rivals = np.random.default_rng(6).integers(0, 5, (300, 9))
    assert all(cycles.average_gain(range(5), gain, 7, rival) <= cycle.average_gain for rival in rivals)


def test_a_large_non_monotone_gain_is_refused_by_cell():
    with pytest.raises(
        cycles.NotReferenceMonotone, match=r"gain\[2\]\[0\] = 0 .* gain\[1\]\[0\] = 1"
    ) as caught:
        cycles.solve([1, 2, 3], ERRATUM_GAIN, 11)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.reference, error.offer, error.lower_reference) == (2, 0, 1)


def test_a_fall_of_one_rounding_error_is_still_monotone():
    assert cycles.solve([1, 2], [[0.1 + 0.2, 0], [0.3, 0]], 30).generator == (1,)


@pytest.mark.parametrize(
    ("prices", "gain", "memory", "complaint"),
    [
        ([2, 1], np.ones((2, 2)), 1, "ascending"),
        ([1, 1], np.ones((2, 2)), 1, "distinct"),
        ([], [], 1, "one or more"),
        ([1, 2], np.ones((2, 3)), 1, "2 × 2"),
        ([1, 2], [[1, 2], [3]], 1, "equal length"),
        ([1, 2], [["a", "b"], ["c", "d"]], 1, "numbers"),
        ([1, 2], [[1, np.nan], [1, 1]], 1, r"gain\[0\]\[1\] is nan"),
        ([1, 2], np.ones((2, 2)), 0, "memory"),
        ([1, 2], np.ones((2, 2)), 2.5, "memory"),
    ],
)
def test_bad_input_is_named(prices, gain, memory, complaint):
    with pytest.raises(UserError, match=complaint):
        cycles.solve(prices, gain, memory)


@pytest.mark.parametrize("size", [1, 2, 5, 6, 7, 12])
@pytest.mark.parametrize("with_ties", [False, True])
def test_the_batch_solver_agrees_with_solving_one_by_one(size, with_ties):
    random = np.random.default_rng(size)
    gains = np.array([monotone_gain(random, size, with_ties) for _ in range(60)])
    batch = cycles.solve_batch(range(size), np.tile(gains, (40, 1, 1)), 3)
    for row, gain in enumerate(gains, start=39 * 60):
        cycle = cycles.solve(range(size), gain, 3)
        generator = tuple(batch.generator[row][batch.generator[row] >= 0])
        found = cycles.average_gain(range(size), gain, 3, cycles.expand(generator, 3))
        assert found == pytest.approx(cycle.average_gain) == batch.average_gain[row]
        assert with_ties or generator == cycle.generator
        assert_bellman(gain, 3, found, batch.bias[row])


def test_the_batch_solver_names_the_customer_whose_gain_falls():
    gains = np.zeros((10_000, 3, 3), np.float32)
    gains[9_876] = ERRATUM_GAIN
    with pytest.raises(cycles.NotReferenceMonotone, match=r"gains\[9876\]\[2\]\[0\]"):
        cycles.solve_batch([1, 2, 3], gains, 2)


def test_the_batch_solver_takes_no_customers():
    assert cycles.solve_batch([1, 2], np.zeros((0, 2, 2)), 2).generator.shape == (0, 2)


def test_the_module_needs_only_numpy():
    heavy = {"dbt", "duckdb", "lightgbm", "scipy", "pandas", "pyarrow"}
    code = f"import sys, promocycle; promocycle.cycles.solve; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)

from itertools import product

import numpy as np
import pytest

from promocycle import cycles
from promocycle.errors import UserError
from tests.cycles.oracle import all_generators, digits


@pytest.mark.parametrize(("generator", "sequence"), [("12", "1222"), ("123", "1222333"), ("132", "13332")])
def test_the_papers_cycles_expand_and_are_recognised(generator, sequence):
    assert cycles.expand(digits(generator), 3) == digits(sequence)
    assert cycles.generator_of(digits(sequence), 3) == digits(generator)


@pytest.mark.parametrize("sequence", ["2221", "2212", "12221222"])
def test_a_cycle_may_be_rotated_or_repeated(sequence):
    assert cycles.generator_of(digits(sequence), 3) == (1, 2)


@pytest.mark.parametrize("sequence", ["12", "111222", "12223332", "32666444"])
def test_the_papers_counterexamples_are_not_recognised(sequence):
    assert cycles.generator_of(digits(sequence), 3) is None


@pytest.mark.parametrize(("sequence", "generator"), [("326664", "2643"), ("4", "4"), ("31222555", "1253")])
def test_the_ends_of_the_papers_reduction_are_recognised(sequence, generator):
    assert cycles.generator_of(digits(sequence), 3) == digits(generator)


def test_the_papers_reduction_splits_a_cycle_without_changing_its_total():
    gain = np.random.default_rng(0).random((6, 6))

    def total(text):
        return len(text) * cycles.average_gain(range(1, 7), gain, 3, digits(text))

    assert total("1222555326664443") == pytest.approx(total("32666444") + total("31222555"))


@pytest.mark.parametrize(
    ("generator", "calendar"),
    [
        ((0.15, 0.12, 0.20), (0.15, 0.15, 0.15, 0.12, 0.12, 0.12, 0.20)),
        ((0.10, 0.15, 0.12, 0.20), (0.10, 0.10, 0.10, 0.15, 0.12, 0.12, 0.12, 0.20)),
    ],
)
def test_the_papers_discount_calendars(generator, calendar):
    assert cycles.to_discounts(cycles.expand(cycles.to_prices(generator), 3)) == calendar


@pytest.mark.parametrize(
    "calendar", [(0.1, 0.2), (0.1,) * 3 + (0.2,) * 3, (0.1,) * 3 + (0.15,) * 3 + (0.2, 0.15)]
)
def test_the_papers_discount_counterexamples(calendar):
    assert cycles.generator_of(cycles.to_prices(calendar), 3) is None


def test_the_menu_converts_to_the_papers_prices():
    assert cycles.to_prices([0.20, 0.17, 0.15, 0.12, 0.10]) == (0.80, 0.83, 0.85, 0.88, 0.90)


@pytest.mark.parametrize("memory", [1, 2, 3])
def test_exactly_the_expansions_are_recognised(memory):
    known = {}
    for generator in all_generators((1, 2, 3)):
        for repeats in range(1, 8):
            days = cycles.expand(generator, memory) * repeats
            known |= {days[start:] + days[:start]: generator for start in range(len(days))}
    for length in range(1, 8):
        for sequence in product((1, 2, 3), repeat=length):
            assert cycles.generator_of(sequence, memory) == known.get(sequence)


def test_average_gain_equals_living_through_the_days():
    random = np.random.default_rng(1)
    for _ in range(200):
        gain, memory = random.normal(size=(4, 4)), int(random.integers(1, 15))
        sequence = random.integers(0, 4, random.integers(1, 12)).tolist()
        days = sequence * (memory + 1)
        last_round = range(len(days) - len(sequence), len(days))
        lived = np.mean([gain[min(days[day - memory : day]), days[day]] for day in last_round])
        assert cycles.average_gain(range(4), gain, memory, sequence) == pytest.approx(lived)


def test_a_price_off_by_rounding_is_on_the_menu():
    assert cycles.average_gain([0.3, 0.9], [[1, 2], [3, 4]], 1, [1 - 0.7]) == 1


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: cycles.average_gain([1, 2], np.eye(2), 2, [1, 3]), "3, which is not one of"),
        (lambda: cycles.average_gain([1, 2], np.eye(2), 2, []), "one or more"),
        (lambda: cycles.expand([1, 2, 1], 2), "at most once"),
        (lambda: cycles.to_prices([10, 20]), "0.15 for 15%"),
    ],
)
def test_bad_input_is_named(call, complaint):
    with pytest.raises(UserError, match=complaint):
        call()

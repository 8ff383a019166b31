"""Times the cycle solvers, each against a baseline in the same run.

python -m benchmarks.cycles [--customers 2000000]
"""

import argparse
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from promocycle import cycles


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = perf_counter()
    return work(), perf_counter() - start


def surprise_gains(random: np.random.Generator, customers: int, size: int, surprise: float) -> np.ndarray:
    """Revenue of customers who buy more when the price falls below their reference."""
    prices = np.linspace(0.8, 0.9, size, dtype=np.float32)
    slope, lift = random.random((2, customers, 1, 1), dtype=np.float32)
    fall = np.maximum(prices[:, None] - prices, 0)
    return prices * np.exp(3 * slope * (0.85 - prices)) * (1 + surprise * lift * fall)


def linear_programme(gain: np.ndarray, memory: int) -> float:
    """The same Bellman equations, given to HiGHS."""
    size = len(gain)
    reference, offer = np.divmod(np.arange(size * size), size)
    days = np.where(reference < offer, memory, 1)
    rows = np.tile(np.arange(size * size), 3)
    columns = np.concatenate([reference, offer, np.full(size * size, size)])
    entries = np.concatenate([-np.ones(size * size), np.ones(size * size), -days])
    constraints = csr_array((entries, (rows, columns)))
    return linprog(np.eye(size + 1)[size], constraints, -gain.ravel() * days, bounds=(None, None)).fun


def one_customer(name: str, gain: np.ndarray) -> None:
    cycle, seconds = timed(lambda: cycles.solve(range(len(gain)), gain, 365))
    optimum, baseline = timed(lambda: linear_programme(gain, 365))
    assert np.isclose(cycle.average_gain, optimum)
    print(f"| 200 prices, ℓ = 365, {name} | {seconds:.2f} s | HiGHS {baseline:.2f} s |")


def many_customers(gains: np.ndarray) -> None:
    customers, size, _ = gains.shape
    batch, seconds = timed(lambda: cycles.solve_batch(range(size), gains, 7))
    singly, baseline = timed(
        lambda: [cycles.solve(range(size), gain, 7).average_gain for gain in gains[:500]]
    )
    assert np.allclose(batch.average_gain[:500], singly)
    ratio = baseline / len(singly) / (seconds / customers)
    print(f"| {customers:,} customers, {size} prices, ℓ = 7 | {seconds:.2f} s | `solve` × {ratio:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=int, default=2_000_000)
    customers = parser.parse_args().customers
    random = np.random.default_rng(0)

    print("| Problem | Time | Baseline |\n|---|---|---|")
    one_customer("random gain", np.sort(random.random((200, 200)), axis=0))
    one_customer("smooth gain", surprise_gains(random, 1, 200, 3000)[0].astype(float))
    one_customer("all prices in the cycle", cycles.tight_gain(range(200), random.permutation(200), 365))
    many_customers(surprise_gains(random, customers, 5, 30))
    many_customers(surprise_gains(random, customers // 10, 12, 30))


if __name__ == "__main__":
    main()

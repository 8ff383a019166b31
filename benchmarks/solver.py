"""The whole budget search of `promocycle.allocate`, against one step of the textbook bisection.

python benchmarks/solver.py [--customers 20000000] [--dormant 0.3] [--dtype float32]
"""

import argparse
import json
import time
import tracemalloc
from collections.abc import Callable

import numpy as np

import promocycle

MENU = np.array([0.10, 0.12, 0.15, 0.17, 0.20])
ORDER_VALUE = 120.0


def make_probabilities(customers: int, dormant: float, dtype: str) -> np.ndarray:
    """Some customers have a negative slope, and the dormant ones all tie."""
    rng = np.random.default_rng(0)
    table = np.empty((customers, len(MENU)), dtype)
    for block in np.array_split(table, customers // 500_000 + 1):
        alpha, beta = rng.normal(-7, 1, (len(block), 1)), rng.normal(5, 4, (len(block), 1))
        is_dormant = rng.random(len(block)) < dormant
        alpha[is_dormant], beta[is_dormant] = -7.5, 5.0
        block[:] = 1 / (1 + np.exp(-alpha - (MENU - 0.15) * beta))
    return table


def textbook_step(q: np.ndarray, price: float) -> float:
    choice = ((1 - price * MENU) * q).argmax(1)
    return float((MENU[choice] * ORDER_VALUE * q[np.arange(len(q)), choice]).sum())


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def measure(q: np.ndarray, budget: float, step_seconds: float, repeats: int) -> dict[str, float]:
    seconds = best_seconds(
        lambda: promocycle.allocate(q, MENU, order_value=ORDER_VALUE, budget=budget), repeats
    )
    tracemalloc.start()
    result = promocycle.allocate(q, MENU, order_value=ORDER_VALUE, budget=budget)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return {
        "seconds": round(seconds, 3),
        "textbook_steps": round(seconds / step_seconds, 3),
        "extra_megabytes": round(peak / 1e6),
        "shadow_price": result.shadow_price,
        "budget_used": result.expected_discount / budget,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=int, default=20_000_000)
    parser.add_argument("--dormant", type=float, default=0.3, help="the share of customers who tie")
    parser.add_argument("--dtype", choices=["float32", "float64"], default="float32")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    q = make_probabilities(options.customers, options.dormant, options.dtype)
    step_seconds = best_seconds(lambda: textbook_step(q, 2.0), options.repeats)
    # The dormant customers leave the largest coupon at a price of about 2.6.
    dormant_q = 1 / (1 + np.exp(7.5 - (MENU[-2:] - 0.15) * 5.0))
    tie_price = np.diff(dormant_q)[0] / np.diff(MENU[-2:] * dormant_q)[0]
    budgets = {
        "outside_the_tie": textbook_step(q, 2.0),
        "inside_the_tie": (textbook_step(q, tie_price - 1e-3) + textbook_step(q, tie_price + 1e-3)) / 2,
    }
    results = {name: measure(q, budget, step_seconds, options.repeats) for name, budget in budgets.items()}
    print(json.dumps({**vars(options), "textbook_step_seconds": round(step_seconds, 3), **results}, indent=2))


if __name__ == "__main__":
    main()

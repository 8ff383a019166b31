"""The benchmark's data, simulated once and kept on disk."""

import pickle
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.estimators.own_logs import run_policy
from benchmarks.estimators.shop import Case, Shop, Unseen
from promocycle.simulation import ESTIMATOR_RETAILERS, uniform

RETRAINS = 6
_UNSEEN_DAYS = 2
# Only for the spend forecast: demand falls by a fifth in eight weeks, and every day has a shock of 5%.
DRIFTING = "drifting"
_DRIFTING_SPEC = ESTIMATOR_RETAILERS["reference"].but(drift=-0.004, daily_shock=0.05)


def case_path(folder: Path, retailer: str, seed: int) -> Path:
    return folder / f"{retailer}-{seed}.pickle"


def simulate(folder: Path, retailer: str, seed: int) -> None:
    """Writes the case, with the daily records of any run under the product's policy."""
    spec = ESTIMATOR_RETAILERS.get(retailer, _DRIFTING_SPEC).but(seed=seed)
    if retailer == DRIFTING:
        case, records = None, run_policy(Shop(spec), models=2)
    elif spec.logged_by == "own":
        shop = Shop(spec)
        # The first model learns from the history; the case's own fit is the last of the retrains.
        records = run_policy(shop, models=RETRAINS)
        case = _case(shop)
    else:
        # Without this, randomised warm-up days would lengthen the history that the retailer is defined with.
        case, records = _case(Shop(spec, randomized_training_days=spec.training_days)), []
    case_path(folder, retailer, seed).write_bytes(pickle.dumps((case, records)))


def read(folder: Path, retailer: str, seed: int) -> tuple[Case, list[dict[str, Any]]]:
    return pickle.loads(case_path(folder, retailer, seed).read_bytes())


def _case(shop: Shop) -> Case:
    sample, order_value, days = shop.sample(), shop.order_value(), [shop.today()]
    while len(days) < _UNSEEN_DAYS:
        shop.send(uniform(shop.retailer))
        days.append(shop.today())
    columns = zip(*(vars(day).values() for day in days), strict=True)
    return Case(sample, Unseen(*(np.concatenate(parts) for parts in columns)), order_value)

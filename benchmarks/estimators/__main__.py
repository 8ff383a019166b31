"""Compares the estimators on the simulated retailers and prints the tables of docs/benchmarks/estimators.md.

python -m benchmarks.estimators [--seeds 104 105] [--retailers random] [--methods paper] [--cache DIR]
"""

import argparse
import importlib
import json
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
import psutil
from threadpoolctl import threadpool_limits

from benchmarks.estimators import cases, tables
from benchmarks.estimators.methods import METHODS
from benchmarks.estimators.scoring import judge
from promocycle.response.sample import NotTrainable
from promocycle.simulation import ESTIMATOR_RETAILERS

# Lower seeds were used to develop the estimator, and are never published.
SEEDS = [104, 105, 106]
PUBLISHED_METHODS = ["orthogonal", "paper", "lightgbm", "econml", "causalml-X"]
_LIBRARIES = {"econml": "econml.dml", "causalml": "causalml.inference.meta"}


def main() -> None:
    retailers = [*ESTIMATOR_RETAILERS, cases.DRIFTING]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    parser.add_argument("--retailers", nargs="+", choices=retailers, default=retailers)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=PUBLISHED_METHODS)
    parser.add_argument("--cache", type=Path, help="keeps cases and results; empty it after a change")
    arguments = parser.parse_args()
    for method in arguments.methods:
        _import_library(method)
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.cache or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        cells = [(retailer, seed) for seed in arguments.seeds for retailer in arguments.retailers]
        fits, days = [], []
        for retailer, seed in cells:
            if not cases.case_path(folder, retailer, seed).exists():
                _in_own_process(cases.simulate, folder, retailer, seed)
            cell = {"retailer": retailer, "seed": seed}
            days += [cell | record for record in cases.read(folder, retailer, seed)[1]]
            for method in arguments.methods if retailer != cases.DRIFTING else ():
                fits.append(cell | {"method": method} | _result(folder, retailer, seed, method))
                print(fits[-1], file=sys.stderr)
    print(tables.report(pd.DataFrame(fits), pd.DataFrame(days)))


def _import_library(method: str) -> None:
    """Before any fit, so that no method is charged for its import."""
    if module := _LIBRARIES.get(method.split("-")[0]):
        try:
            importlib.import_module(module)
        except ImportError as error:
            sys.exit(f"{error}. docs/benchmarks/estimators.md says what to install; or leave out {method}.")


def _result(folder: Path, retailer: str, seed: int, method: str) -> dict[str, float]:
    path = folder / f"{retailer}-{seed}-{method}.json"
    if not path.exists():
        path.write_text(json.dumps(_in_own_process(_measure, folder, retailer, seed, method)))
    return json.loads(path.read_text())


def _in_own_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(function, *arguments).result()


def _measure(folder: Path, retailer: str, seed: int, method: str) -> dict[str, float]:
    case, _ = cases.read(folder, retailer, seed)
    memory, started = psutil.Process().memory_info().rss, time.process_time()
    with threadpool_limits(1):
        try:
            predict = METHODS[method](case.sample)
        except NotTrainable:
            return {}
        cost = {
            "seconds": time.process_time() - started,
            # Linux counts it in KiB.
            "megabytes": (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 - memory) / 1e6,
        }
        return judge(predict(case.unseen.features), case.unseen, case.order_value) | cost


if __name__ == "__main__":
    main()

"""Compares the estimators in simulation, and prints the tables of docs/benchmarks/estimators.md.

python -m benchmarks.estimators [--seeds 104 105] [--cases ordinary] [--methods orthogonal] [--cache DIR]
"""

import argparse
import importlib
import os
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.estimators import cache, product, tables
from benchmarks.estimators.cases import SPECS, Case, prepare, settings_for
from benchmarks.estimators.own_logs import OwnLogs
from benchmarks.estimators.rivals import RIVALS
from benchmarks.estimators.scoring import Record, inputs_of, judge
from benchmarks.estimators.truth import Money
from promocycle.settings import Settings
from promocycle.simulation import ESTIMATOR_RETAILERS

# Lower seeds were used to develop the estimator, and are never published.
SEEDS = [104]
ESTIMATORS = ["orthogonal", "paper"]
PUBLISHED_METHODS = [*ESTIMATORS, "lightgbm", "lightgbm-shallow", "lightgbm-direct", "econml", "causalml-X"]
_LIBRARIES = {"econml": "econml.dml", "causalml": "causalml.inference.meta"}
# Only for the spend forecast: demand falls by a fifth in eight weeks, and every day has a shock of 5%.
_DRIFTING = "drifting"
_DRIFTING_SPEC = ESTIMATOR_RETAILERS["reference"].but(drift=-0.004, daily_shock=0.05, logged_by="own")


def main() -> None:
    cases = [*SPECS, _DRIFTING]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    parser.add_argument("--cases", nargs="+", choices=cases, default=cases)
    parser.add_argument("--methods", nargs="+", choices=[*ESTIMATORS, *RIVALS], default=PUBLISHED_METHODS)
    parser.add_argument("--cache", type=Path, default=cache.DEFAULT_FOLDER, help="keeps cases and results")
    arguments = parser.parse_args()
    for method in arguments.methods:
        _import_library(method)
    # No inference is asked of EconML, and LightGBM's new argument is missing from versions that we support.
    warnings.filterwarnings("ignore", "Co-variance matrix is underdetermined|The argument 'eval_set'")
    plans, days = [], []
    with threadpool_limits(1):
        for seed in arguments.seeds:
            for name in arguments.cases:
                cell = {"case": name, "seed": seed}
                if name == _DRIFTING:
                    days += [cell | record for record in _drifting_days(seed, arguments.cache)]
                    continue
                case = prepare(name, seed, arguments.cache)
                days += [cell | record for record in case.days]
                for method in arguments.methods:
                    print(f"{name}, seed {seed}: {method}", file=sys.stderr)
                    plans += [cell | {"method": method} | record for record in _records(case, method)]
    print(tables.report(pd.DataFrame(plans), pd.DataFrame(days)))


def _import_library(method: str) -> None:
    """Before any fit, so that no method is charged for its import."""
    if module := _LIBRARIES.get(method.split("-")[0]):
        try:
            importlib.import_module(module)
        except ImportError as error:
            sys.exit(f"{error}. docs/benchmarks/estimators.md says what to install; or leave out {method}.")


def _records(case: Case, method: str) -> list[Record]:
    scoring = cache.digest_with("limit", "truth", "scoring")
    if method in ESTIMATORS:
        version = cache.digest(scoring, cache.digest_with("product"), cache.product_digest(), case.settings)
        return cache.kept(case.folder / f"{method}-{version}", lambda: _product_records(case, method))
    version = cache.digest_with("rivals", "trees")
    forecast, seconds = cache.kept(case.folder / f"{method}-{version}", lambda: _fit(case, method))
    records = cache.kept(case.folder / f"{method}-{version}-{scoring}", lambda: judge(case, forecast))
    return [record | {"seconds": seconds} for record in records]


def _fit(case: Case, rival: str) -> tuple[Money, float]:
    inputs, started = inputs_of(case), _cpu_seconds()
    return RIVALS[rival](*inputs), _cpu_seconds() - started


def _product_records(case: Case, estimator: str) -> list[Record]:
    with tempfile.TemporaryDirectory() as workspace:
        started = _cpu_seconds()
        product.build(case, Path(workspace), estimator)
        cost = {"seconds": _cpu_seconds() - started}
        return [record | cost for record in product.judge_workspace(case, Path(workspace))]


def _drifting_days(seed: int, folder: Path) -> list[Record]:
    spec = _DRIFTING_SPEC.but(seed=seed)
    path = folder / f"{_DRIFTING}-{seed}-{cache.digest(spec, cache.product_digest())}"
    return cache.kept(path, lambda: OwnLogs(spec, Settings.create(**settings_for(spec))).run(models=2))


def _cpu_seconds() -> float:
    """Of this process and those it has waited for, such as dbt."""
    return sum(os.times()[:4])


if __name__ == "__main__":
    main()

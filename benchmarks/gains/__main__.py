"""python -m benchmarks.gains plans [CASE ...] | looks"""

import argparse

import numpy as np
import pandas as pd

from benchmarks.estimators.cases import SPECS
from benchmarks.gains.looks import holdout_year, verdicts_of_a_year
from benchmarks.gains.plans import judge_case


def plans(cases: list[str], seeds: list[int], scale: float, estimator: str) -> None:
    rows = pd.DataFrame(
        [row for case in cases for seed in seeds for row in judge_case(case, seed, scale, estimator)]
    )
    rows["error"] = rows.expected_lift - rows.true_lift
    print(rows.round(4).to_csv(index=False))
    print(rows.groupby("budget")[["true_lift", "expected_lift", "error", "covered"]].mean().round(4))


def looks(years: int) -> None:
    verdicts = [verdicts_of_a_year(seed) for seed in range(years)]
    for verdict in ("proven", "worse"):
        days = np.array([year.count(verdict) for year in verdicts])
        print(
            f"Random coupons: {verdict} in {(days > 0).sum()} of {years} years; {days.mean():.1f} days a year"
        )
    ends = np.array(
        [((low > 0).any(), (high < 0).any()) for _, low, high in map(holdout_year, range(4 * years))]
    )
    print("Holdout: proven in {} and worse in {} of".format(*ends.sum(axis=0)), len(ends), "years")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["plans", "looks"])
    parser.add_argument("cases", nargs="*", default=list(SPECS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument(
        "--scale", type=float, default=1.0, help="of each retailer's customers; at least 5,000"
    )
    parser.add_argument("--estimator", default="orthogonal")
    parser.add_argument("--years", type=int, default=100)
    options = parser.parse_args()
    if options.part == "plans":
        plans(options.cases, options.seeds, options.scale, options.estimator)
    else:
        looks(options.years)

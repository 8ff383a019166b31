"""The long-run policy against its rivals in closed loop, on the simulator's fixed retailers.

python -m benchmarks.long_run [--seeds 3] [--only TEXT]
"""

import argparse
import sys
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

from promocycle.settings import Settings
from promocycle.simulation import LONG_RUN_RETAILERS
from promocycle.simulation.closed_loop import Loop
from promocycle.simulation.comparison import (
    BEST_FLAT,
    INCUMBENT,
    Outcome,
    change,
    compare,
    estimate,
    trained_loop,
)

# Budgets are multiples of the incumbent's spend.
SPARE, TIGHT = 2.0, 0.75
NEVER = 365

Trial = dict[str, Outcome]


@dataclass(frozen=True)
class Case:
    retailer: str
    memory_days: int
    budget_ratio: float
    weeks: int = 5
    retrain_days: int | None = None

    @property
    def name(self) -> str:
        budget = "spare" if self.budget_ratio == SPARE else "tight"
        true_memory = LONG_RUN_RETAILERS[self.retailer].memory_days
        memory = f", ℓ set to {self.memory_days} (true {true_memory})" * (self.memory_days != true_memory)
        retraining = f", retrained every {self.retrain_days} days" * bool(self.retrain_days)
        return f"{self.retailer}, {budget} budget{memory}{retraining}"


CASES = (
    Case("moderate", 7, SPARE),
    Case("moderate", 7, SPARE, weeks=1),
    Case("moderate", 7, TIGHT),
    Case("moderate", 7, SPARE, weeks=6, retrain_days=14),
    Case("moderate", 3, SPARE),
    # Without a finding the two policies are one, which a week shows.
    Case("none", 7, SPARE, weeks=1),
    Case("short-memory", 7, SPARE),
    Case("strong", 7, SPARE),
    Case("gain-seeking", 3, SPARE),
    Case("gain-seeking", 3, TIGHT),
)


@lru_cache(maxsize=1)
def start(retailer: str, seed: int, memory_days: int, retrain_days: int) -> Loop:
    spec = LONG_RUN_RETAILERS[retailer].but(seed=seed)
    settings = Settings.create(
        memory_days=memory_days, retrain_days=retrain_days, training_days=spec.training_days
    )
    return trained_loop(spec, settings)


def run_case(case: Case, seed: int) -> Trial:
    trial = compare(
        start(case.retailer, seed, case.memory_days, case.retrain_days or NEVER),
        7 * case.weeks,
        case.budget_ratio,
    )
    print(f"seed {seed}, {case.name}: {trial}", file=sys.stderr, flush=True)
    return trial


def lift(trials: list[Trial], baseline: str) -> str:
    result = change(trials, "long-run", baseline)
    reach = "" if result.high is None else f" ± {(result.high - result.mean) * 100:.1f}"
    return f"{result.mean:+.1%}{reach}"


def table_row(case: Case, trials: list[Trial]) -> str:
    verdicts = Counter(trial["long-run"].reference_effect for trial in trials)
    used = (
        estimate([trial[policy].discount / trial[policy].budget for trial in trials]).mean
        for policy in ("long-run", "myopic")
    )
    cells = (
        case.name,
        str(case.weeks),
        ", ".join(f"{verdict} {count}" for verdict, count in verdicts.most_common()),
        *(lift(trials, rival) for rival in ("myopic", BEST_FLAT, INCUMBENT)),
        " / ".join(f"{share:.0%}" for share in used),
    )
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the cases whose name holds this text")
    options = parser.parse_args()
    cases = [case for case in CASES if options.only in case.name]
    by_seed = [
        [run_case(case, options.first_seed + index) for case in cases] for index in range(options.seeds)
    ]

    print("| Case | Weeks | Verdicts | Over myopic | Over best flat | Over incumbent | Budget used |")
    print("|---" * 7 + "|")
    for case, *trials in zip(cases, *by_seed, strict=True):
        print(table_row(case, trials))


if __name__ == "__main__":
    main()

"""python -m benchmarks.first_weeks [--shops works ...] [--customers 20000 ...] [--weeks 20 ...]"""

import argparse
from dataclasses import asdict, replace
from itertools import product
from unittest.mock import patch

import numpy as np
import yaml

from promocycle.allocation import prudence
from promocycle.longrun.training import ReferenceFit
from promocycle.longrun.verdict import too_thin
from promocycle.response.tracking import drift
from promocycle.serving import ledger
from promocycle.simulation.first_weeks import TwinWeek, adopting_shop, beside_its_twin
from promocycle.simulation.shop.named import ONE_COUPON_SHOPS
from promocycle.simulation.shop.offer import Offer

OBJECTIVES = {"wasted": "margin"}
# What takes each mechanism's place when it is off.
WITHOUT = {
    "caution": patch.object(prudence, "_hurdle", lambda *_: 0.0),
    "learning": patch.object(prudence, "_learning_shares", lambda *_: None),
    "regret": patch.object(prudence, "_regret", lambda *_: 1.0),
    "strata": patch.object(ledger, "strata", lambda block, *_: np.full(block.num_rows, -1)),
    "plan-step": patch.object(drift, "_PLAN_STEP", 0.0),
}
# No myopic coupon rests on these, and they take half of the time.
SPARED = [
    patch("promocycle.response.evaluate.leakage.leaking_columns", lambda *_: []),
    patch("promocycle.response.fit.r_learner.discount_r2", lambda *_: None),
    patch("promocycle.response.fit.training.find_drivers", lambda *_: {}),
    patch("promocycle.longrun.training.fit_reference_model", lambda *_: ReferenceFit(too_thin(""), 0, 0)),
    patch("promocycle.response.fit.training.measure_borrowing", lambda *_: None),
]


def is_fixed(offer: Offer) -> bool:
    return bool(offer.amount or offer.free_shipping)


def run(shop: str, customers: int, seed: int, options: argparse.Namespace) -> list[TwinWeek]:
    spec = replace(ONE_COUPON_SHOPS[shop], customers=customers, seed=seed)
    given = {name: yaml.safe_load(value) for name, value in options.setting}
    if options.random_year:
        offers = tuple(one for one in spec.offers if options.mixed_menu or not is_fixed(one))
        spec = replace(spec, logged_by="random", weeks=52, offers=offers)
        given = {"usual_offer": spec.discounts[spec.usual_offer], **given}
    loop = adopting_shop(spec, {"objective": OBJECTIVES.get(shop, "revenue"), **given})
    if options.mixed_menu and not options.random_year:
        settings = loop.replay.settings
        more = [asdict(one) for one in spec.offers if is_fixed(one)]
        offers = [*settings.as_vars()["offers"], *({k: v for k, v in one.items() if v} for one in more)]
        loop.adopt(type(settings).from_mapping(settings.as_vars() | {"offers": offers}))
    weeks = []
    for week in beside_its_twin(loop, max(options.weeks), not options.monthly_budget):
        weeks.append(week)
        if options.verbose:
            print(describe(week), flush=True)
    return weeks


def describe(week: TwinWeek) -> str:
    run, value = week.summary.run, week.twin_value
    mix = "/".join(f"{one.customers / run.customers:.0%}" for one in week.summary.coupons)
    low, high = (end / value for end in (run.gain_low or 0, run.gain_high or 0))
    return (
        f"  {run.decision_date} true {week.gain / value:+.2%}, forecast {low:+.1%} to {high:+.1%}; "
        f"spend {week.discount / week.twin_discount:.0%} of the twin's, "
        f"{week.discount / (run.expected_discount or 1):.0%} of the forecast; "
        f"learning {(run.learning_customers or 0) / run.customers:.0%}; mix {mix}"
    )


def row(weeks: list[TwinWeek]) -> str:
    gain, value = np.array([(week.gain, week.twin_value) for week in weeks]).T
    four = np.ones(min(4, len(weeks)))
    runs = [week.summary.run for week in weeks]
    spend = sum(week.discount for week in weeks)
    covered = [
        (run.gain_low or 0) <= true <= (run.gain_high or 0) for run, true in zip(runs, gain, strict=True)
    ]
    cells = (
        f"{gain.sum() / value.sum():+.2%}",
        f"{gain[-4:].sum() / value[-4:].sum():+.2%}",
        f"{(np.convolve(gain, four, 'valid') / np.convolve(value, four, 'valid')).min():+.2%}",
        f"{spend / sum(week.twin_discount for week in weeks):.0%}",
        f"{spend / sum(run.budget or 0 for run in runs):.0%}",
        f"{np.mean(covered):.0%}",
        f"{np.mean([run.chance_ahead or 0 for run in runs]):.0%} / {np.mean(gain > 0):.0%}",
    )
    return " | ".join(cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shops", nargs="+", choices=ONE_COUPON_SHOPS, default=list(ONE_COUPON_SHOPS))
    parser.add_argument("--customers", nargs="+", type=int, default=[5_000, 20_000, 100_000])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--weeks", nargs="+", type=int, default=[20], help="a row for each, of one run")
    parser.add_argument("--random-year", action="store_true", help="start from a year of random coupons")
    parser.add_argument("--mixed-menu", action="store_true", help="add an amount and free shipping")
    parser.add_argument("--monthly-budget", action="store_true", help="as init sets it, not the twin's spend")
    parser.add_argument("--verbose", action="store_true", help="print each week")
    parser.add_argument("--without", nargs="+", choices=WITHOUT, default=[])
    parser.add_argument("--setting", nargs=2, action="append", default=[], metavar=("NAME", "YAML"))
    options = parser.parse_args()
    for change in (*SPARED, *(WITHOUT[name] for name in options.without)):
        change.start()
    print(
        "| Shop | Customers | Seed | Weeks | Gain | Last four weeks | Worst four | Spend, of the twin's | "
        "of the budget | Intervals that cover | Chance ahead: said / was |\n" + "|---" * 11 + "|"
    )
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    for seed, customers, shop in product(seeds, options.customers, options.shops):
        weeks = run(shop, customers, seed, options)
        for count in options.weeks:
            print(f"| {shop} | {customers:,} | {seed} | {count} | {row(weeks[:count])} |", flush=True)


if __name__ == "__main__":
    main()

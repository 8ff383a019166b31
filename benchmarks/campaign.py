"""A simulated year of a weekly shop on a monthly budget, with a declared peak, in closed loop.

python -m benchmarks.campaign [--customers 15000] [--seed 0] [--confidence 0.8]
"""

import argparse
import sys
from datetime import date, timedelta

import pandas as pd
import pyarrow as pa

from promocycle.serving.request import Request
from promocycle.simulation import ShopSpec
from promocycle.simulation.shop_loop import ShopLoop, money_of, peak_days, shop_settings

YEAR = 2026
TUESDAYS = [date(YEAR, 1, 6) + timedelta(weeks=week) for week in range(52)]
# The second is declared without a demand, so the product must take it from the first.
PEAKS, PEAK_DEMAND = (date(YEAR - 1, 11, 25), date(YEAR, 11, 17)), 3.0
# About two thirds of what the usual coupon for all would cost.
BUDGET_PER_CUSTOMER = 2.4


def run_year(loop: ShopLoop, budget: float, confidence: float | None, is_paced: bool) -> pd.DataFrame:
    weeks = []
    for day in TUESDAYS:
        sends = sum(other.month == day.month for other in TUESDAYS)
        request = (
            Request(monthly_budget=budget, confidence=confidence)
            if is_paced
            else Request(budget=budget / sends)
        )
        summary, week = loop.run_week(request)
        run, money = summary.run, money_of(week)
        redeemed = week.tables["orders"]["coupon_amount"].to_numpy().sum()
        weeks.append((day, redeemed, *money, run.expected_revenue, run.expected_discount, run.shadow_price))
        print(is_paced, *weeks[-1], file=sys.stderr, flush=True)
    columns = [
        "day",
        "redeemed",
        "revenue",
        "discount",
        "expected_revenue",
        "expected_discount",
        "shadow_price",
    ]
    return pd.DataFrame(weeks, columns=columns).set_index("day")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=int, default=15_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--confidence", type=float)
    parser.add_argument("--retrain-days", type=int, default=182)
    options = parser.parse_args()
    spec = ShopSpec(
        customers=options.customers,
        seed=options.seed,
        first_day=TUESDAYS[0] - timedelta(weeks=26),
        past_weeks=26,
        peaks=tuple((day, PEAK_DEMAND) for day in PEAKS),
    )
    calendar = pa.concat_tables([peak_days(day, "Black Friday week") for day in PEAKS])
    start = ShopLoop(spec, shop_settings(spec, retrain_days=options.retrain_days), {"calendar": calendar})
    start.build()
    budget = BUDGET_PER_CUSTOMER * options.customers
    years = {}
    for name, is_paced in (("Paced", True), ("Equal budgets", False)):
        years[name] = year = run_year(start.fork(), budget, options.confidence, is_paced)
        used = year.redeemed.groupby(lambda day: day.month).sum() / budget
        print(f"{name}: revenue {year.revenue.sum():,.0f} for a discount of {year.discount.sum():,.0f}")
        print("  Share of each month's budget redeemed:", ", ".join(f"{share:.1%}" for share in used))
        for weeks_later in range(4):
            week = year.loc[PEAKS[1] + timedelta(weeks=weeks_later)]
            print(
                f"  Peak + {weeks_later} weeks: λ {week.shadow_price:.2f}, forecast over truth "
                f"{week.expected_discount / week.discount - 1:+.1%} in discount, "
                f"{week.expected_revenue / week.revenue - 1:+.1%} in revenue",
                flush=True,
            )
    paced, equal = years.values()
    gain = paced.revenue - equal.revenue
    print(f"Revenue of paced over equal budgets: {gain.sum():+,.0f}")
    print("  By month:", ", ".join(f"{each:+,.0f}" for each in gain.groupby(lambda day: day.month).sum()))


if __name__ == "__main__":
    main()

"""`promocycle simulate`."""

from collections import Counter
from dataclasses import asdict
from math import isfinite
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from promocycle.cli.options import JsonOption, console, print_json, progress, warn
from promocycle.errors import UserError

if TYPE_CHECKING:
    from promocycle.simulation.comparison import Outcome

RetailerName = Literal["moderate", "none", "strong", "short-memory", "gain-seeking", "weekly-shop"]


def simulate(
    retailer: Annotated[
        RetailerName, typer.Option(help="A daily retailer, by its reference effect, or the weekly shop.")
    ] = "moderate",
    budget_ratio: Annotated[
        float, typer.Option(help="The daily budget, as a multiple of what the incumbent spends.")
    ] = 1.0,
    weeks: Annotated[int, typer.Option(min=1, max=52, help="How long each policy runs.")] = 5,
    seeds: Annotated[int, typer.Option(min=1, max=100, help="Repeats, each with new customers.")] = 3,
    customers: Annotated[int, typer.Option(min=1, max=200_000, help="The retailer's size.")] = 20_000,
    memory_days: Annotated[
        int | None,
        typer.Option(min=1, max=28, help="The memory that the product assumes. Default: the true one."),
    ] = None,
    retrain_days: Annotated[
        int | None, typer.Option(min=1, help="Train anew this often. Default: train once, at the start.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compare coupon policies over weeks on a simulated retailer, whose truth is known.

    The incumbent, the best flat coupon, myopic and long-run meet the same customers, luck and budget.
    Takes a few minutes, and touches no workspace.

    Example: promocycle simulate --retailer moderate --budget-ratio 2 --weeks 5 --seeds 3
    """
    if not (isfinite(budget_ratio) and 0 < budget_ratio <= 1000):
        raise UserError(
            f"--budget-ratio is {budget_ratio:g}. Give a multiple above 0 and up to 1000, such as 1.5."
        )

    from promocycle.settings import Settings
    from promocycle.simulation import LONG_RUN_RETAILERS, SHOPS, RetailerSpec, ShopSpec
    from promocycle.simulation.comparison import CONFIDENCE, compare, trained_loop
    from promocycle.simulation.shop_loop import shop_settings

    days = 7 * weeks
    chosen = {"retrain_days": retrain_days or days} | ({"memory_days": memory_days} if memory_days else {})
    spec: RetailerSpec | ShopSpec
    if retailer == "weekly-shop":
        spec, true_memory = SHOPS["ordinary"].but(customers=customers), None
        settings = shop_settings(spec, **chosen)
    else:
        spec = LONG_RUN_RETAILERS[retailer].but(customers=customers)
        true_memory = spec.memory_days
        settings = Settings.from_mapping(
            {"memory_days": true_memory, "training_days": spec.training_days} | chosen
        )
    trials = []
    for seed in range(seeds):
        with progress(f"Seed {seed + 1} of {seeds}: simulating a history, and training on it") as report:
            start = trained_loop(spec.but(seed=seed), settings)
            trials.append(compare(start, days, budget_ratio, report=report))
    result = {
        "simulated": True,
        "retailer": retailer,
        "customers": customers,
        "weeks": weeks,
        "seeds": seeds,
        "budget_ratio": budget_ratio,
        "memory_days": settings.memory_days,
        "true_memory_days": true_memory,
        "retrain_days": retrain_days,
        "confidence": CONFIDENCE,
        "policies": {policy: _summary(trials, policy) for policy in trials[0]},
        "notices": _notices(trials),
    }
    if as_json:
        print_json(result)
    else:
        show(result)


def _summary(trials: list[dict[str, "Outcome"]], policy: str) -> dict[str, Any]:
    from promocycle.simulation.comparison import change, estimate

    outcomes = [trial[policy] for trial in trials]
    return {
        "daily_revenue": asdict(estimate([outcome.revenue for outcome in outcomes])),
        "daily_discount": asdict(estimate([outcome.discount for outcome in outcomes])),
        "budget_used": asdict(estimate([outcome.discount / outcome.budget for outcome in outcomes])),
        "revenue_lift": {
            other: asdict(change(trials, policy, other)) for other in trials[0] if other != policy
        },
        "by_seed": [asdict(outcome) for outcome in outcomes],
    }


def _notices(trials: list[dict[str, "Outcome"]]) -> list[str]:
    notices = []
    for policy in trials[0]:
        outcomes = [trial[policy] for trial in trials]
        if days := sum(outcome.infeasible_days for outcome in outcomes):
            notices.append(f"On {days} days no {policy} plan fitted the budget, so the cheapest was sent.")
        if any(outcome.flat_discount and outcome.discount > outcome.budget for outcome in outcomes):
            notices.append("No flat coupon fits this budget, so best-flat is the smallest.")
    verdicts = Counter(trial["long-run"].reference_effect for trial in trials)
    for verdict, count in verdicts.items():
        if verdict != "found":
            cause = "had too little data to tell" if verdict == "too_thin" else "found none"
            notices.append(
                f"On {count} of {len(trials)} seeds, long-run looked for a reference effect and {cause}, "
                "so it acted as myopic does."
            )
    return notices


def show(result: dict[str, Any]) -> None:
    from rich.table import Table

    policies = result["policies"]
    console.print(
        f"Simulated retailer `{result['retailer']}`: {result['customers']:,} customers, "
        f"{7 * result['weeks']} days, a daily budget of {result['budget_ratio']:g} × the incumbent's spend."
    )
    table = Table("Policy", show_lines=True)
    for heading in ("Revenue a day", "Over incumbent", "Discount a day", "Budget used"):
        table.add_column(heading, justify="right")
    for name, policy in policies.items():
        coupons = sorted({seed["flat_discount"] for seed in policy["by_seed"]} - {None})
        table.add_row(
            "\n".join([name, *(f"{coupon:.0%} off" if coupon else "no coupon" for coupon in coupons)]),
            _with_interval(policy["daily_revenue"], ",.0f"),
            "" if name == "incumbent" else _with_interval(policy["revenue_lift"]["incumbent"], "+.1%"),
            _with_interval(policy["daily_discount"], ",.0f"),
            f"{policy['budget_used']['mean']:.0%}",
        )
    console.print(table)
    for baseline in ("myopic", "best-flat"):
        lift = _with_interval(policies["long-run"]["revenue_lift"][baseline], "+.1%", " ")
        console.print(f"Revenue of long-run over {baseline}: {lift}")
    spread = f"± is a {result['confidence']:.0%} interval over {result['seeds']} seeds"
    console.print(
        f"Amounts are true expectations; {spread if result['seeds'] > 1 else 'one seed gives no interval'}."
    )
    for notice in result["notices"]:
        warn(notice)


def _with_interval(value: dict[str, Any], form: str, separator: str = "\n") -> str:
    if value["high"] is None:
        return format(value["mean"], form)
    return f"{value['mean']:{form}}{separator}± {value['high'] - value['mean']:{form.lstrip('+')}}"

"""What `promocycle demo --retailer weekly-shop` prints."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from promocycle.cli.allocate import show
from promocycle.cli.options import console, print_json, warn

if TYPE_CHECKING:
    from promocycle.simulation.weekly_demo import WeeklyDemo


def show_weekly_demo(result: "WeeklyDemo", workspace: Path, as_json: bool) -> None:
    for notice in result.notices:
        warn(notice)
    if as_json:
        names = ("weeks", "month", "monthly_budget", "redeemed", "revenue", "equal_spend_revenue")
        print_json(
            {
                "simulated": True,
                "workspace": workspace,
                "report": result.report,
                "true_lift": result.lift,
                "campaign": {name: getattr(result, name) for name in names},
                "allocation": result.today.as_json(),
            }
        )
        return
    console.print(f"\n{result.verdict}\n")
    show(result.today)
    console.print(f"\nThe {result.weeks} weeks before (simulated)\n", style="bold")
    console.print(
        f"  {result.month:%B}'s coupons redeemed {result.redeemed:,.0f} of a budget of "
        f"{result.monthly_budget:,.0f}.\n"
        f"  True lift over treating all alike at equal spend: {result.lift:+.1%}, or "
        f"{result.revenue:,.0f} in "
        f"revenue against {result.equal_spend_revenue:,.0f}.\n  A real shop's lift will differ."
    )
    console.print(f"\nOpen {result.report} in a browser, and read {workspace / 'promocycle.yml'}. Then try:")
    for command in ("status", "explain C0000001", "allocate --monthly-budget 20000 --dry-run"):
        console.print(f"  promocycle {command} --workspace {shlex.quote(str(workspace))}")

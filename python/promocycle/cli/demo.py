"""`promocycle demo`."""

import shlex
from dataclasses import asdict
from typing import TYPE_CHECKING

from promocycle.cli.allocate import show
from promocycle.cli.options import JsonOption, WorkspaceOption, console, notices, print_json, progress, warn

if TYPE_CHECKING:
    from promocycle.simulation.demo import DemoResult


def demo(workspace: WorkspaceOption = None, as_json: JsonOption = False) -> None:
    """Run the whole job on a simulated retailer: load, build, allocate and report.

    Replaces an earlier demo, and refuses a workspace that holds anything else.

    Example: promocycle demo --workspace demo
    """
    from promocycle.workspace.folder import Workspace

    place = Workspace(workspace)
    with progress(f"A demo on simulated data, in {place.path}") as update:
        from promocycle.simulation.demo import run_demo

        def report(step: str) -> None:
            notices.print(step)
            detail("")

        def detail(part: str) -> None:
            # A log needs no line for each dbt model.
            if notices.is_terminal:
                update(part)

        result = run_demo(place, report=report, detail=detail)
    for notice in result.notices:
        warn(notice)
    if as_json:
        print_json(
            {
                "simulated": True,
                "workspace": place.path,
                "report": result.report,
                "true_lift": result.effect.lift,
                "experiment": asdict(result.effect),
                "allocation": result.today.as_json(),
            }
        )
        return
    console.print()
    show(result.today)
    _show_effect(result)
    console.print(f"\nOpen {result.report} in a browser. Then try:")
    for command in ("status", "explain C0000001", "allocate --budget 4000 --dry-run"):
        console.print(f"  promocycle {command} --workspace {shlex.quote(str(place.path))}")


def _show_effect(result: "DemoResult") -> None:
    effect = result.effect
    console.print(
        f"\nTrue lift over the incumbent at equal spend: {effect.lift:+.1%} (simulated)\n", style="bold"
    )
    console.print(f"  {'':<12}{'Revenue':>12}{'Discount':>12}", style="bold")
    console.print(f"  {'promocycle':<12}{effect.revenue:>12,.0f}{effect.discount:>12,.0f}")
    console.print(f"  {'incumbent':<12}{effect.incumbent_revenue:>12,.0f}{effect.incumbent_discount:>12,.0f}")
    console.print(
        f"\nThe simulator's expected totals for the same {effect.customers:,} customers over the A/B test's "
        f"{effect.days} days.\nA real retailer's lift will differ."
    )

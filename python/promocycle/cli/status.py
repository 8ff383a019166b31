"""`promocycle status`."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from promocycle.cli.options import (
    JsonOption,
    ProfilesDirOption,
    ProjectDirOption,
    TargetOption,
    WorkspaceOption,
    chosen_place,
    console,
    print_json,
)
from promocycle.commands import gain_wording
from promocycle.commands.wording import change

if TYPE_CHECKING:
    from promocycle.commands.status import Status

_LIFTS = (("forecast", "expected"), ("measured", "measured"))


def status(
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
    project_dir: ProjectDirOption = None,
    target: TargetOption = None,
    profiles_dir: ProfilesDirOption = None,
) -> None:
    """Show what is loaded, built and allocated, and whether the data can be trusted.

    Exits with 0 whatever it finds; scripts read `findings` and `build_problem` from --json.

    Example: promocycle status --workspace shop
    """
    from promocycle.commands.status import read_status

    state = read_status(chosen_place(workspace, project_dir, target, profiles_dir))
    if as_json:
        print_json(asdict(state))
        return
    _print_inputs(state)
    _print_progress(state)
    _print_findings(state)


def _print_inputs(state: "Status") -> None:
    console.print(f"Workspace {state.workspace}", style="bold")
    for table in state.inputs:
        days = f"  {table['first_day']} to {table['last_day']}" if table["first_day"] else ""
        console.print(f"  {table['table']:<16}{table['rows']:>14,} rows{days}")
    if not state.inputs:
        console.print("  Nothing is loaded.")


def _print_progress(state: "Status") -> None:
    console.print()
    if state.build_problem:
        console.print(f"Build       {state.build_problem}", style="yellow")
    else:
        console.print(f"Build       Up to date for {state.decision_date}.")
    if model := state.model:
        console.print(
            f"Model       {model['model_id']} ({model['estimator']}), trained on "
            f"{model['training_purchases']:,} purchases, "
            f"{model['trained_from']} to {model['trained_through']}."
        )
    if state.model_message:
        console.print(f"Model       {state.model_message}", style="yellow")
    if run := state.latest_run:
        spend = (
            "" if run["expected_discount"] is None else f", expected discount {run['expected_discount']:,.2f}"
        )
        budget = "" if run["budget"] is None else f", budget {run['budget']:,.2f}"
        console.print(
            f"Allocation  {run['decision_date']} ({run['policy']}): "
            f"{run['customers']:,} customers{spend}{budget}."
        )
        if verdict := gain_wording.verdict(run):
            lifts = (
                f"{name} {change(run[f'{key}_lift'])}"
                for name, key in _LIFTS
                if run[f"{key}_lift"] is not None
            )
            console.print(
                f"Gain        Over treating all alike that day: {', '.join(lifts) or 'unknown'}. {verdict}"
            )
    else:
        console.print("Allocation  None yet.")
    if state.holdout:
        console.print(f"Holdout     {gain_wording.month_result(state.holdout)}")
    if state.reference_effect:
        console.print(f"Reference   {state.reference_effect['finding']}")


def _print_findings(state: "Status") -> None:
    console.print()
    if state.findings is None:
        console.print("Data health is not checked until a build has finished whole.")
        return
    summary = f"{len(state.findings)} to look at" if state.findings else "no findings"
    console.print(f"Data health, as built for {state.decision_date}: {summary}.", style="bold")
    for row in state.findings:
        colour = "red" if row["severity"] == "serious" else "yellow"
        console.print(
            f"  {row['severity'].capitalize()} ({row['check_name']}): {row['finding']}", style=colour
        )
        console.print(f"    {row['remedy']}")

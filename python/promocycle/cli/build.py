from typing import Annotated

import typer

from promocycle.cli.options import (
    DateOption,
    JsonOption,
    WorkspaceOption,
    console,
    print_json,
    progress,
    warn,
)


def build(
    workspace: WorkspaceOption = None,
    date: DateOption = None,
    retrain: Annotated[bool, typer.Option("--retrain", help="Train a model even if none is due.")] = False,
    full_refresh: Annotated[
        bool, typer.Option("--full-refresh", help="Redo every day, not only those with new data.")
    ] = False,
    json: JsonOption = False,
) -> None:
    """Compute features, train a model when one is due, score everyone and refresh the analyses.

    Example: promocycle build --date 2025-03-31
    """
    from promocycle.commands.build import build as build_warehouse
    from promocycle.workspace.folder import Workspace

    with progress("Building") as report:
        result = build_warehouse(Workspace(workspace), date, retrain, report, full=full_refresh)
    for notice in result.notices:
        warn(notice)
    if json:
        print_json({"decision_date": result.decision_date, "notices": result.notices})
    else:
        console.print(f"Built for {result.decision_date}.")

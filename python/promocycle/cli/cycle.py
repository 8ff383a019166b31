"""`promocycle cycle`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from promocycle.cli.options import JsonOption, WorkspaceOption, console, print_json, warn


class OfferKind(StrEnum):
    PRICES = "prices"
    DISCOUNTS = "discounts"


def cycle(
    gains: Annotated[
        Path,
        typer.Argument(
            metavar="GAINS.csv",
            exists=True,
            dir_okay=False,
            help="A day's gain from each offer (columns) under each reference (rows), both labelled.",
        ),
    ],
    memory: Annotated[
        int | None,
        typer.Option(
            min=1, max=3660, metavar="DAYS", help="How long offers are remembered. Default: memory_days."
        ),
    ] = None,
    offers: Annotated[
        OfferKind | None,
        typer.Option(
            help="What the labels are. Default: as the corner cell says, else discounts if all ≤ 50%."
        ),
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="The file's encoding. Default: detected.")] = None,
    as_json: JsonOption = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Find the best repeating calendar of offers for a table of gains.

    The reference is the best offer of the last DAYS days. Needs no data and no build.

    \b
    Example:
      printf 'discount,10%%,20%%\\n10%%,1.0,1.9\\n20%%,0.9,1.0\\n' > gains.csv
      promocycle cycle gains.csv --memory 3
    """
    from promocycle.commands.cycle import read_gain_table

    if memory is None:
        from promocycle.workspace.folder import Workspace

        memory = Workspace(workspace).settings().memory_days
    table = read_gain_table(gains, offers and offers.value, encoding)
    result = table.solve(memory)
    if fault := table.fault():
        warn(f"{fault} It was solved exactly, over all histories.")
    if as_json:
        print_json(result)
        return

    sequence, extra, constant = result["sequence"], result["gain_over_constant"], result["best_constant_gain"]
    console.print(f"Best calendar of {table.kind} for a {memory}-day memory:")
    lines = table.calendar(sequence) if len(sequence) > 1 else [("Every day", table.label(sequence[0]))]
    for days, offer in lines:
        console.print(f"  {days:<16}{offer}")
    console.print(f"Gain per day: {result['average_gain']:.6g}")
    console.print(f"Best constant offer: {table.label(result['best_constant'])}, which gains {constant:.6g}")
    console.print(f"Gain over it: {extra:.6g}" + (f" ({extra / constant:+.1%})" if constant > 0 else ""))

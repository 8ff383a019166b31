"""`promocycle split`"""

import datetime
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from promocycle.cli.options import (
    JsonOption,
    ProfilesDirOption,
    ProjectDirOption,
    TargetOption,
    WorkspaceOption,
    chosen_place,
    console,
    parse_date,
    print_json,
    warn,
)


def split(
    experiment: Annotated[str, typer.Argument(metavar="NAME", help="The experiment's name.")],
    workspace: WorkspaceOption = None,
    starts_on: Annotated[
        datetime.date | None,
        typer.Option(parser=parse_date, metavar="YYYY-MM-DD", help="Default: the next day to allocate."),
    ] = None,
    ends_on: Annotated[
        datetime.date | None,
        typer.Option(parser=parse_date, metavar="YYYY-MM-DD", help="The last day. Default: the 28th."),
    ] = None,
    treated_share: Annotated[
        float | None, typer.Option(metavar="SHARE", help="The share that allocate serves. Default: 0.5.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each customer's arm as .csv or .parquet.")
    ] = None,
    as_json: JsonOption = False,
    project_dir: ProjectDirOption = None,
    target: TargetOption = None,
    profiles_dir: ProfilesDirOption = None,
) -> None:
    """Split the customers at random for an A/B test. While it runs, allocate serves the treated arm alone.

    Example: promocycle split spring-test --treated-share 0.5 --out arms.csv
    """
    from promocycle.commands.split import split_customers

    place = chosen_place(workspace, project_dir, target, profiles_dir)
    with place.locked():
        result = split_customers(place, experiment, starts_on, ends_on, treated_share, out)
    for notice in result.notices:
        warn(notice)
    if as_json:
        print_json(asdict(result))
        return
    console.print(
        f"{result.experiment}, {result.starts_on} to {result.ends_on}: {result.treated_customers:,} treated, "
        f"{result.control_customers:,} control."
        + (" Nothing changed." if result.outcome == "unchanged" else "")
    )
    console.print(
        "On these days `promocycle allocate` serves the treated arm. Send control your usual coupons."
    )
    if result.detectable_lift is None:
        console.print("Too few earlier orders are loaded to say what lift it can detect.")
    else:
        console.print(
            f"It can detect a lift in revenue of about {result.detectable_lift:.1%}, four times in five. "
            "A smaller one needs more days or more customers."
        )
    if out:
        console.print(f"Wrote {out}.")

"""`promocycle explain`"""

import datetime
from dataclasses import asdict
from typing import Annotated

import typer

from promocycle.cli.options import JsonOption, WorkspaceOption, console, parse_date, print_json


def explain(
    customer_id: Annotated[str, typer.Argument(metavar="CUSTOMER_ID", help="The id, as it was loaded.")],
    workspace: WorkspaceOption = None,
    date: Annotated[
        datetime.date | None,
        typer.Option(parser=parse_date, metavar="YYYY-MM-DD", help="Default: the latest allocated day."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Show why a customer got their coupon: each coupon's score, what made them sensitive, and any rule.

    Example: promocycle explain C1042 --date 2025-03-31
    """
    from promocycle.commands.explain import explain_customer
    from promocycle.commands.explain.text import paragraphs
    from promocycle.workspace.folder import Workspace

    result = explain_customer(Workspace(workspace), customer_id, date)
    if as_json:
        print_json(asdict(result))
        return
    for index, (heading, *lines) in enumerate(paragraphs(result)):
        console.print(("\n" if index else "") + heading, style="bold")
        for line in lines:
            console.print(f"  {line}")
    for notice in result.notices:
        console.print(f"\nNote: {notice}")

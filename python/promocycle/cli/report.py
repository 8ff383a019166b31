"""`promocycle report`"""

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
    print_json,
)


def report(
    workspace: WorkspaceOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to write. Default: report.html in the workspace."),
    ] = None,
    as_json: JsonOption = False,
    project_dir: ProjectDirOption = None,
    target: TargetOption = None,
    profiles_dir: ProfilesDirOption = None,
) -> None:
    """Write the day's plan and the evidence for it as one HTML file that works offline.

    Example: promocycle report --out report.html
    """
    from promocycle.commands.report import write_report

    path = write_report(chosen_place(workspace, project_dir, target, profiles_dir), out)
    if as_json:
        print_json({"path": path.resolve()})
    else:
        console.print(f"Wrote {path}. Open it in a browser.")

"""`promocycle publish`"""

from promocycle.cli.options import JsonOption, WorkspaceOption, console, print_json, warn


def publish(workspace: WorkspaceOption = None, as_json: JsonOption = False) -> None:
    """Bring the Parquet files for BI up to date. Needed after a plain `dbt build`; other commands do it.

    Example: promocycle publish
    """
    from promocycle.publish import publish as publish_files
    from promocycle.workspace.folder import Workspace

    place = Workspace(workspace)
    result = publish_files(place)
    for notice in result.notices:
        warn(notice)
    if as_json:
        print_json({"path": place.published, "written": result.written, "notices": result.notices})
    else:
        console.print(f"Files written to {place.published}: {len(result.written)}.")

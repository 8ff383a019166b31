"""`promocycle publish`"""

from promocycle.cli.options import (
    JsonOption,
    ProfilesDirOption,
    ProjectDirOption,
    TargetOption,
    WorkspaceOption,
    chosen_place,
    console,
    print_json,
    warn,
)


def publish(
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
    project_dir: ProjectDirOption = None,
    target: TargetOption = None,
    profiles_dir: ProfilesDirOption = None,
) -> None:
    """Bring the Parquet files for BI up to date. Needed after a plain `dbt build`; other commands do it.

    Example: promocycle publish
    """
    from promocycle.commands.build import finish_analyses
    from promocycle.publish import publish as publish_files

    place = chosen_place(workspace, project_dir, target, profiles_dir)
    finish_analyses(place)
    result = publish_files(place)
    for notice in result.notices:
        warn(notice)
    if as_json:
        print_json({"path": place.published, "written": result.written, "notices": result.notices})
    else:
        console.print(f"Files written to {place.published}: {len(result.written)}.")

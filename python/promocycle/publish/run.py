"""Brings published/ up to date, writing only the files whose rows have changed."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from promocycle.engines.base import Warehouse
from promocycle.files.atomic import atomic_path, share_file
from promocycle.publish.contents import File, is_whole_mart, ledger_files, mart_files
from promocycle.publish.generations import MANIFEST, Generations
from promocycle.workspace.folder import Workspace
from promocycle.workspace.freshness import finished_build


@dataclass(frozen=True)
class Publication:
    """`written` are the paths under published/ whose rows were written anew."""

    written: list[str]
    notices: list[str]


def publish(workspace: Workspace) -> Publication:
    generations = Generations(workspace.published)
    with workspace.open() as warehouse:
        before = generations.manifest()
        versions = before.get("files", {})
        stored = {
            path: version for path, version in versions.items() if (workspace.published / path).exists()
        }
        files, notices = ledger_files(warehouse), []
        if build := finished_build(warehouse):
            files += mart_files(warehouse, build["build_id"])
        else:
            # Half-built marts would mix two days' figures.
            files += [File(path, "", version) for path, version in stored.items() if is_whole_mart(path)]
            notices.append(
                "No build has finished since the marts were last published, so only the ledger and "
                "current_assignments are up to date in published/. Run `promocycle build`."
            )
        wanted = {file.path: file.version for file in files}
        if wanted == stored == versions:
            return Publication([], notices)
        with generations.next() as folder:
            sources = {version: workspace.published / path for path, version in stored.items()}
            written = _fill(folder, warehouse, files, sources)
            manifest = {
                "published_at": datetime.now(UTC).isoformat(timespec="seconds"),
                **{name: (build or before).get(name) for name in ("decision_date", "build_id")},
                "files": wanted,
            }
            with atomic_path(folder / MANIFEST) as partial:
                partial.write_text(json.dumps(manifest, indent=1, default=str), encoding="utf-8")
        return Publication(written, notices)


def publish_or_warn(workspace: Workspace, done: str) -> list[str]:
    """For the end of a command whose work, `done`, is committed: a failure here must not hide that."""
    try:
        return publish(workspace).notices
    except Exception as error:
        cause = (str(error) or type(error).__name__).splitlines()[0].rstrip(".")
        return [
            f"{done}, but published/ still shows the state before. {cause}. "
            "Mend that, then run `promocycle publish`."
        ]


def _fill(folder: Path, warehouse: Warehouse, files: list[File], sources: dict[str, Path]) -> list[str]:
    written = []
    for file in files:
        target = folder / file.path
        target.parent.mkdir(parents=True, exist_ok=True)
        if file.version in sources:
            share_file(sources[file.version], target)
        else:
            with atomic_path(target) as partial:
                warehouse.write_parquet(file.select, partial)
            sources[file.version] = target
            written.append(file.path)
    return written

"""The stored releases, and the archives of their workspaces.

An archive holds `workspace/`, the files of the next day in `next_day/`, the forgotten customers' rows in
`forgotten/`, each committed day's file in `sent/`, and what the release said of it all in `facts.json`.
"""

import json
import os
import tarfile
from pathlib import Path

RELEASES_FOLDER = Path(__file__).with_name("releases")
RELEASES = sorted(path.parent.name for path in RELEASES_FOLDER.glob("*/surface.json"))
DATABASE = Path("workspace/warehouse.duckdb")
_LEFT_OUT = {"target", "logs", ".lock"}


def archive_of(release, engine):
    return RELEASES_FOLDER / release / f"{engine}.tar.xz"


def surface_file(release):
    return RELEASES_FOLDER / release / "surface.json"


def pack(folder, facts, archive):
    def anonymous(member):
        if Path(member.name).name in _LEFT_OUT:
            return None
        return member.replace(uid=0, gid=0, uname="", gname="", deep=False)

    if (folder / DATABASE).exists():
        facts = facts | {"modified_ns": (folder / DATABASE).stat().st_mtime_ns}
    (folder / "facts.json").write_text(json.dumps(facts, indent=1))
    archive.parent.mkdir(parents=True, exist_ok=True)
    with tarfile.open(archive, "w:xz", preset=9) as tar:
        for name in ("facts.json", "workspace", "next_day", "forgotten", "sent"):
            tar.add(folder / name, name, filter=anonymous)


def unpack(archive, folder):
    with tarfile.open(archive) as tar:
        tar.extractall(folder, filter="data")
    facts = facts_in(folder)
    # A workspace trusts its journal only while the database keeps its exact time, as it does in an upgrade.
    if modified := facts.get("modified_ns"):
        os.utime(folder / DATABASE, ns=(modified, modified))
    return facts


def facts_in(folder):
    return json.loads((folder / "facts.json").read_text())

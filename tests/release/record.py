"""Stores a release in releases/COMMIT/: its workspaces and its surface, made by that commit's own code.

    python -m tests.release.record COMMIT [duckdb] [spark] [surface]

Run it once for each release, with that release's dependencies installed. The tests then cover the new folder.
What is stored is a promise: when a test of it fails, mend the code.
"""

import argparse
import io
import json
import subprocess
import tarfile
import tempfile
from pathlib import Path

from tests.release import shop, surface
from tests.release.archive import archive_of, pack, surface_file
from tests.release.program import CURRENT, Program
from tests.release.tour import SLOW_COMMANDS, Tour, slow_json_fields

SHOPS = {"duckdb": shop.on_duckdb, "spark": shop.on_spark}


def check_out(commit, folder):
    tree = subprocess.run(["git", "archive", commit], cwd=CURRENT.tree, stdout=subprocess.PIPE, check=True)
    with tarfile.open(fileobj=io.BytesIO(tree.stdout)) as tar:
        tar.extractall(folder, filter="data")
    return Program(folder)


def read_surface(program, archive, folder):
    tour = Tour(folder / "tour").take(program, archive)
    fields = tour.json_fields()
    for command in SLOW_COMMANDS:
        fields |= slow_json_fields(program, command, folder)
    return {
        "commands": surface.commands(program),
        "worked_out_defaults": tour.worked_out_defaults(),
        "exit_statuses": tour.exit_statuses(),
        "settings": surface.settings(program),
        "json_fields": fields,
        "columns": tour.columns(),
        "published_files": tour.published_files(),
        "out_files": tour.out_files(),
        "python_names": surface.python_names(program),
    }


def readable(value, indent=""):
    """JSON with one line for each option, field or parameter."""
    line = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, dict) or len(indent + line) <= 80:
        return line
    inner = indent + "  "
    items = (f"{inner}{json.dumps(name)}: {readable(item, inner)}" for name, item in value.items())
    return "{\n" + ",\n".join(items) + f"\n{indent}}}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commit")
    parser.add_argument("parts", nargs="*", help="Default: duckdb, spark and surface.")
    arguments = parser.parse_args()
    commit, parts = arguments.commit, arguments.parts or [*SHOPS, "surface"]
    if unknown := set(parts) - {*SHOPS, "surface"}:
        parser.error(f"{', '.join(unknown)} is not duckdb, spark or surface.")
    with tempfile.TemporaryDirectory(prefix="promocycle-") as scratch:
        folder = Path(scratch).resolve()
        program = check_out(commit, folder / "tree")
        for engine, fill in SHOPS.items():
            if engine in parts:
                pack(folder / engine, fill(program, folder / engine), archive_of(commit, engine))
        if "surface" in parts:
            found = read_surface(program, archive_of(commit, "duckdb"), folder)
            surface_file(commit).write_text(readable(found) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()

"""A copy of examples/host with this checkout installed, and dbt as its engineer runs it."""

import json
import os
import shutil
import subprocess
import sys

import duckdb
import yaml

from promocycle.dbt_bridge.host import HostProject
from promocycle.project import PROJECT_DIR
from tests.support import ENVIRONMENT


class Host:
    def __init__(self, path):
        self.path = path
        made = shutil.ignore_patterns("dbt_packages", "exports", "logs", "target", "shop.*", "promocycle-*")
        shutil.copytree(PROJECT_DIR / "examples" / "host", path, ignore=made)
        # What `dbt deps` does for a local package. .ci/run installs from a git URL.
        (path / "dbt_packages").mkdir()
        (path / "dbt_packages" / "promocycle").symlink_to(PROJECT_DIR)

    def write(self, name, text):
        (self.path / name).parent.mkdir(exist_ok=True)
        (self.path / name).write_text(text)

    def edit(self, name, change):
        content = yaml.safe_load((self.path / name).read_text())
        change(content)
        self.write(name, yaml.safe_dump(content))

    def dbt(self, *arguments, fails=False):
        command = [sys.executable, "-m", "dbt.cli.main", *arguments, "--no-use-colors"]
        result = subprocess.run(
            command, capture_output=True, text=True, cwd=self.path, env=os.environ | ENVIRONMENT
        )
        assert bool(result.returncode) == fails, result.stdout[-6000:] + result.stderr
        return " ".join(result.stdout.split())

    def manifest(self):
        return json.loads((self.path / "target" / "manifest.json").read_text())

    def sql(self, statement):
        with duckdb.connect(
            self.path / "shop.duckdb", config={"file_search_path": str(self.path)}
        ) as database:
            return database.execute(statement).fetchall()

    def schemas(self):
        return {name for (name,) in self.sql("select table_schema from information_schema.tables")}

    def place(self, target=None):
        return HostProject(self.path, target)

"""Gives dbt's connection the workspace's other databases, so that no credential passes through its vars."""

from pathlib import Path

import duckdb
from dbt.adapters.duckdb.plugins import BasePlugin

from promocycle.workspace.attached import attach_databases
from promocycle.workspace.folder import Workspace


class Plugin(BasePlugin):
    def configure_connection(self, conn: duckdb.DuckDBPyConnection) -> None:
        assert self.creds is not None
        workspace = Workspace(Path(self.creds.path).parent)
        if workspace.settings_file.exists():
            attach_databases(conn, workspace.settings(), workspace.path)

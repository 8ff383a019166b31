from pathlib import Path

import pytest

from promocycle.commands.load import load_files
from promocycle.dbt_bridge.offline.context import dbt_context
from promocycle.dbt_bridge.offline.templates import nodes, render
from promocycle.errors import UserError
from promocycle.intake.options import LoadOptions
from promocycle.workspace.folder import Workspace


class Shop:
    """A workspace and a folder of files to load into it."""

    exports = Path(__file__).parent / "exports"

    def __init__(self, folder):
        self.folder = folder
        self.workspace = Workspace(folder / "workspace")

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def load(self, name, content=None, **options):
        path = self.folder / name if content is None else self.write(name, content)
        return load_files(self.workspace, [path], LoadOptions(**options))

    def refusal(self, name, content=None, **options):
        with pytest.raises(UserError) as refused:
            self.load(name, content, **options)
        return str(refused.value)

    def rows(self, sql):
        """Sorted tuples. Times are in UTC."""
        with self.workspace.open() as warehouse:
            return warehouse.connection.execute(f"select * from ({sql}) order by all").fetchall()

    def staged(self, table, columns):
        """The same from the table's staging model."""
        with self.workspace.open() as warehouse:
            context = dbt_context(warehouse, self.workspace.settings(), ref=str)
            select = render(nodes()[f"stg_{table}"].code, context)
        return self.rows(f"select {columns} from ({select}\n)")

    def run(self, sql):
        with self.workspace.open() as warehouse:
            warehouse.execute(sql)

    def tables(self):
        return [
            name for (name,) in self.rows("select table_name from duckdb_tables() where schema_name = 'raw'")
        ]

    def journal(self):
        """The earliest day touched in each table since the last call."""
        changes = dict(self.rows("select source, min(first_day)::text from meta.changes group by source"))
        self.run("delete from meta.changes")
        return changes

    def set_timezone(self, zone):
        self.write("workspace/promocycle.yml", f"timezone: {zone}\n")

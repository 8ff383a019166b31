"""Keeps a view in `raw` for each table that a workspace's `inputs` setting names."""

import json
from collections.abc import Mapping

from promocycle.engines.base import Warehouse
from promocycle.engines.sql import identifier, literal
from promocycle.errors import UserError
from promocycle.workspace.journal import RAW_TABLES, record_change

# The `check_linked_inputs` macro reads it for plain dbt.
_RECORD = "meta.linked_inputs"


def link_inputs(warehouse: Warehouse, inputs: Mapping[str, str]) -> None:
    linked = (
        json.loads(warehouse.rows(f"select inputs from {_RECORD}")[0]["inputs"])
        if warehouse.has_table(_RECORD)
        else {}
    )
    if linked == inputs:
        return
    for name in inputs:
        if name not in RAW_TABLES:
            raise UserError(f"`inputs` has `{name}`. Use one of: {', '.join(RAW_TABLES)}.")
        if warehouse.has_table(f"raw.{name}") and not warehouse.is_view(f"raw.{name}"):
            raise UserError(f"`inputs` names {name}, but raw.{name} holds loaded rows. Use a new workspace.")
    with warehouse.transaction():
        for name in sorted(linked.keys() | inputs.keys()):
            warehouse.execute(f"drop view if exists raw.{name}")
            if name in inputs:
                _create_view(warehouse, name, inputs[name])
            record_change(warehouse, name)
        warehouse.execute(f"drop table if exists {_RECORD}")
        warehouse.execute(f"create table {_RECORD} as select {literal(json.dumps(inputs))} as inputs")


def _create_view(warehouse: Warehouse, name: str, table: str) -> None:
    quoted = ".".join(map(identifier, table.split(".")))
    try:
        warehouse.execute(f"create view raw.{name} as select * from {quoted}")
    except warehouse.query_errors as error:
        raise UserError(
            f"`inputs` names {table} for {name}, which cannot be read: {str(error).splitlines()[0]} "
            "Write it as schema.table, or database.schema.table for one of `attach`."
        ) from None

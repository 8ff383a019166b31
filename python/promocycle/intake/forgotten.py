"""The customers who asked to be erased, kept as hashes so that no later load brings them back."""

from collections.abc import Iterable, Sequence

import duckdb
import pyarrow as pa

from promocycle.engines.base import Warehouse
from promocycle.engines.sql import literal
from promocycle.files.values import stored_id
from promocycle.intake.scratch import Scratch
from promocycle.keys import id_digest

TABLE = "meta.forgotten_customers"
# SHA-256 of every id would take longer than the load itself, so DuckDB's own hash picks the few worth
# checking. That hash may change with DuckDB's version, which is therefore stored beside it.
_BUCKET = "(hash({}) % 1000003)::bigint"


def remember_forgotten(warehouse: Warehouse, customer_ids: Sequence[str]) -> None:
    warehouse.execute(
        f"create table if not exists {TABLE} (id_hash text, bucket bigint, bucket_version text)"
    )
    with duckdb.connect() as local:
        for customer_id in customer_ids:
            digest = literal(id_digest(customer_id))
            [(bucket,)] = local.execute(f"select {_BUCKET.format(literal(customer_id))}").fetchall()
            warehouse.execute(f"delete from {TABLE} where id_hash = {digest}")
            warehouse.execute(
                f"insert into {TABLE} values ({digest}, {bucket}, {literal(duckdb.__version__)})"
            )


class Forgotten:
    def __init__(self, scratch: Scratch, warehouse: Warehouse) -> None:
        self._scratch = scratch
        self._hashes = (
            warehouse.query(f"select * from {TABLE}") if warehouse.has_table(TABLE) else pa.table({})
        )
        self._digests: set[str] = set()
        if self._hashes.num_rows:
            scratch.connection.register("forgotten", self._hashes)
            self._digests = set(self._hashes["id_hash"].to_pylist())

    def is_in(self, cells: Iterable[str | None]) -> bool:
        """Whether any of a bad row's cells, which may be out of place, is a forgotten id."""
        texts = (stored_id(cell) for cell in cells if cell and self._digests)
        return any(
            id_digest(text) in self._digests or id_digest(text.lower()) in self._digests for text in texts
        )

    def among(self, relation: str, column: str) -> list[str]:
        """The forgotten ids that the column holds."""
        if not self._hashes.num_rows:
            return []
        candidates = f"select distinct {column} as id from {relation}"
        if set(self._hashes["bucket_version"].to_pylist()) == {duckdb.__version__}:
            candidates += f" where {_BUCKET.format(column)} in (select bucket from forgotten)"
        found = self._scratch.rows(
            f"with candidates as materialized ({candidates}) "
            "select id from candidates where sha256(id) in (select id_hash from forgotten)"
        )
        return [row["id"] for row in found]

    def left_out(self, relation: str, column: str) -> str:
        """The relation without their rows."""
        if not (ids := self.among(relation, column)):
            return relation
        return (
            f"(select * from {relation} where coalesce({column}, '') not in ({', '.join(map(literal, ids))}))"
        )

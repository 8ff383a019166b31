"""Compares what a release stored with what is there now. An email id may have been put in lower case."""

import hashlib

import duckdb
import pyarrow as pa
import pytest

_DECISION = ("decision_date", "discount", "reason", "run_id", "model_id", "policy", "objective")
_FIGURES = ("shadow_price", "order_value", "redemption_share", "alpha", "beta")
_FOLDS = {
    "customer_id": "case when customer_id like '%@%' then lower(customer_id) else customer_id end",
    "customer_key": "coalesce((select new from folded_keys where old = customer_key), customer_key)",
}


def folded(text):
    return text.lower() if "@" in text else text


def rows(database, sql):
    return _query(database, sql).to_pylist()


def changed_rows(stored, now):
    """The rows lost and gained by each raw or ledger table that differs in the release's columns."""
    tables = rows(
        stored,
        "select table_schema || '.' || table_name as name, list(column_name) as columns "
        "from information_schema.columns where table_schema in ('raw', 'ledger') group by all",
    )
    assert {"raw.coupons", "raw.orders", "ledger.assignments"} <= {table["name"] for table in tables}
    emails = rows(stored, "select customer_id from raw.customers where customer_id like '%@%'")
    keys = [{"old": _key(row["customer_id"]), "new": _key(folded(row["customer_id"]))} for row in emails]
    changes = {}
    with duckdb.connect() as connection:
        connection.register("folded_keys", pa.Table.from_pylist(keys))
        for table, columns in map(dict.values, tables):
            listed = ", ".join(f'"{column}"' for column in columns)
            compared = ", ".join(_FOLDS.get(column, f'"{column}"') for column in columns)
            connection.register("earlier", _query(stored, f"select {listed} from {table}"))
            connection.register("later", _query(now, f"select {listed} from {table}"))
            before, after = (f"select {compared} from {side}" for side in ("earlier", "later"))
            [(lost, gained)] = connection.sql(
                f"select (select count(*) from ({before} except all {after})), "
                f"(select count(*) from ({after} except all {before}))"
            ).fetchall()
            if lost or gained:
                changes[table] = {"lost": lost, "gained": gained}
    return changes


def tables_that_hold(database, customer_ids):
    spellings = {*customer_ids, *map(folded, customer_ids)}
    wanted = {"customer_id": spellings, "customer_key": set(map(_key, spellings))}
    places = rows(
        database,
        "select table_schema || '.' || table_name as name, column_name from information_schema.columns "
        "where table_schema in ('raw', 'ledger') and column_name in ('customer_id', 'customer_key')",
    )
    return {
        table
        for table, column in map(dict.values, places)
        if any(
            row["one"] in wanted[column]
            for row in rows(database, f"select distinct {column} as one from {table}")
        )
    }


def assert_same_file(sent, again):
    before, after = sent.read_bytes().decode(), again.read_bytes().decode()
    old, new = before.splitlines(keepends=True), after.splitlines(keepends=True)
    emails = [line for line in new if "@" in line]
    assert emails
    if any(line != folded(line) for line in emails):
        assert new == old
        return
    # The rows follow the ids' keys, so an id in lower case may stand elsewhere.
    assert [line for line in new if "@" not in line] == [line for line in old if "@" not in line]
    assert sorted(emails) == sorted(folded(line) for line in old if "@" in line)


def assert_same_explanation(then, now):
    assert folded(now["customer_id"]) == folded(then["customer_id"])
    assert now["explanation"]
    if then["discount"] is None:
        assert now["discount"] is None
        return
    assert {name: now[name] for name in _DECISION} == {name: then[name] for name in _DECISION}
    assert {name: now[name] for name in _FIGURES} == pytest.approx({name: then[name] for name in _FIGURES})
    for old, new in zip(then["coupons"], now["coupons"], strict=True):
        assert {name: new[name] for name in old} == pytest.approx(old)
    if then["long_run"]:
        assert now["long_run"]["future_value"] == pytest.approx(then["long_run"]["future_value"])


def _key(customer_id):
    return int.from_bytes(hashlib.md5(customer_id.encode(), usedforsecurity=False).digest()[:8], "big") >> 1


def _query(database, sql):
    with duckdb.connect(database, read_only=True) as connection:
        connection.execute("set TimeZone = 'UTC'")
        return connection.sql(sql).to_arrow_table()

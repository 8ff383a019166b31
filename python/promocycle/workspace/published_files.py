"""Changes customers' rows in the published Parquet files, which are otherwise written once."""

from collections.abc import Callable, Sequence
from pathlib import Path

from promocycle.engines.duckdb import DuckDBWarehouse
from promocycle.engines.sql import parquet_relation
from promocycle.files.atomic import atomic_path, share_file

# From a file's relation and columns: a condition on the rows to replace, and a select of those to put there.
Revision = Callable[[str, Sequence[str]], tuple[str, str | None] | None]


def revise_published(published: Path, local: DuckDBWarehouse, revision: Revision) -> int:
    """Covers the earlier generations too. Returns the number of rows that met the condition."""
    folders = {published.resolve(), published.with_name(f".{published.name}")}
    for unfinished in {path for folder in folders for path in folder.rglob(".partial.*")}:
        unfinished.unlink()
    # A live run's file has two names. It is rewritten once, and stays one file.
    names: dict[tuple[int, int], list[Path]] = {}
    for path in sorted({path for folder in folders for path in folder.rglob("*.parquet")}):
        names.setdefault((path.stat().st_dev, path.stat().st_ino or hash(path)), []).append(path)
    revised = 0
    for path, *other_names in names.values():
        file = parquet_relation(path)
        if (change := revision(file, local.connection.sql(f"from {file}").columns)) is None:
            continue
        is_meant, replacement = change
        if count := local.rows(f"select count(*) as n from {file} where {is_meant}")[0]["n"]:
            rows = f"from {file} where ({is_meant}) is not true"
            with atomic_path(path) as partial:
                local.write_parquet(f"{rows} union all {replacement}" if replacement else rows, partial)
            for name in other_names:
                with atomic_path(name) as partial:
                    share_file(path, partial)
            revised += count
    return revised

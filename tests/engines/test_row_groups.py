import numpy as np
import pyarrow as pa
import pytest

from promocycle.engines.duckdb import in_row_groups


@pytest.mark.parametrize("sizes", [[], [0], [5], [122_880], [65_536] * 5, [3, 0, 300_000, 68_637, 1]])
def test_rows_keep_their_order_and_fill_whole_groups(sizes):
    numbers = np.arange(sum(sizes))
    kinds = pa.DictionaryArray.from_arrays((numbers % 2).astype(np.int8), ["even", "odd"])
    rows = pa.record_batch({"n": numbers, "kind": kinds})
    given = [rows.slice(sum(sizes[:index]), size) for index, size in enumerate(sizes)]
    groups = list(in_row_groups(given))
    assert pa.Table.from_batches(groups, rows.schema).equals(pa.Table.from_batches([rows]))
    assert all(len(group) == 122_880 for group in groups[:-1])

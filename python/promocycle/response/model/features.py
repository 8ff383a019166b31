"""Reads features out of Arrow tables, as a model sees them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Array = NDArray[Any]
Columns: TypeAlias = pa.Table | pa.RecordBatch | Mapping[str, Any]

# The features hold each column that `customer_features` names under this prefix.
OWN = "column_"


def own_column(feature: str) -> str | None:
    """The retailer's column that a feature comes from, with its prefix."""
    return feature.partition("=")[0] if feature.startswith(OWN) else None


def feature_column(columns: Columns, name: str) -> Array:
    """One feature as float32, NaN for null. A date counts by its age."""
    name, is_value, value = name.partition("=")
    column = columns[name]
    if isinstance(column, pa.Array | pa.ChunkedArray):
        if is_value:
            column = pc.equal(column.cast(pa.string()), value).fill_null(False)
        elif pa.types.is_temporal(column.type):
            column = pc.days_between(column.cast(pa.date32()), columns["decision_date"])
        elif is_text(column):
            column = pc.if_else(pc.match_substring_regex(column, r"^-?[0-9]+([.][0-9]+)?$"), column, None)
        column = column.cast(pa.float32(), safe=False).to_numpy(zero_copy_only=False)
    return np.asarray(column, dtype=np.float32)


def feature_columns(columns: Columns, names: Sequence[str], read: Collection[str]) -> list[Array]:
    """One for each of `names`. Those that are not `read` are null, and `columns` need not have them."""
    rows = len(next(iter(columns.values())) if isinstance(columns, Mapping) else columns)
    null = np.broadcast_to(np.float32(np.nan), rows)
    return [feature_column(columns, name) if name in read else null for name in names]


def is_text(column: pa.Array | pa.ChunkedArray) -> bool:
    return column.type in (pa.string(), pa.large_string())


def feature_matrix(columns: Columns, names: Sequence[str]) -> Array:
    """Rows × features, each feature contiguous in memory."""
    return np.stack([feature_column(columns, name) for name in names]).T

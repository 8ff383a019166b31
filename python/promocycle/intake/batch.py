"""What reading hands to merging."""

from dataclasses import dataclass, field

# In place of the type of a customer attribute that has no value to show one.
UNTYPED = "NULL"


@dataclass(frozen=True)
class Batch:
    """Checked rows for one raw table."""

    table: str
    source: str
    # A DuckDB relation over Parquet files, valid on any connection while the scratch folder lasts.
    relation: str
    # Its columns, with their DuckDB types. Optional columns that the file lacks are absent.
    columns: dict[str, str]
    rows: int
    # In place of the table's own key.
    key: tuple[str, ...] | None = None
    # The rows are keys to delete, and to keep out from now on.
    is_removal: bool = False


@dataclass
class Remarks:
    """What the user should know about a load."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rejected_rows: int = 0
    rejects_files: list[str] = field(default_factory=list)

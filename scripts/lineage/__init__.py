"""Which raw columns each feature reads, traced through dbt's compiled SQL."""

from scripts.lineage.trace import Lineage, Reads

__all__ = ["Lineage", "Reads"]

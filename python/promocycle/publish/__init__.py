"""The marts and the ledger as Parquet files, so that dashboards never lock the warehouse."""

from promocycle.publish.run import publish, publish_or_warn

__all__ = ["publish", "publish_or_warn"]

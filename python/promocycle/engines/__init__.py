"""One `Warehouse` protocol, with DuckDB and Spark behind it."""

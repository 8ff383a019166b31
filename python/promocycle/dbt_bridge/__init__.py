"""Running dbt, and what its Python models call."""

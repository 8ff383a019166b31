"""The workspace, its warehouse, and running dbt on it."""

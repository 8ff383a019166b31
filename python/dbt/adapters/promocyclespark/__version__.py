"""dbt asks every adapter for this. It is the version of dbt that the adapter is written for."""

version = "1.11.0"

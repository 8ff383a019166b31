name: dbt_promocycle_spark
version: "1.0"
config-version: 2

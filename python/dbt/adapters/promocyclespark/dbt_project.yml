name: dbt_promocyclespark
version: "1.0"
config-version: 2

"""Reaches a Spark workspace's own catalogue with Spark's tools alone.

    spark_catalogue.py WORKSPACE COPY.duckdb [MADE_IN]

Copies the raw and ledger tables into a DuckDB file. The catalogue holds absolute paths, so for a workspace
that was made in another folder those are rewritten first.
"""

import os
import sys
from pathlib import Path

import duckdb
from pyspark.sql import SparkSession

CATALOGUE = "jdbc:derby:;databaseName=spark/catalogue"
PROPERTIES = {
    "spark.master": "local[1]",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -Dderby.stream.error.file=/dev/null",
    "spark.ui.enabled": "false",
    "spark.sql.catalogImplementation": "hive",
    "spark.sql.session.timeZone": "UTC",
    "spark.hadoop.javax.jdo.option.ConnectionURL": CATALOGUE,
}
PATH_COLUMNS = {"DBS": "DB_LOCATION_URI", "SDS": "LOCATION", "SERDE_PARAMS": "PARAM_VALUE"}


def relocate(spark, old, new):
    connection = spark._jvm.org.apache.derby.jdbc.EmbeddedDriver().connect(CATALOGUE, None)
    for table, column in PATH_COLUMNS.items():
        text = f"cast({column} as varchar(4000))"
        update = connection.prepareStatement(
            f"update {table} set {column} = cast(? as varchar(1000)) || substr({text}, ?) where {text} like ?"
        )
        update.setString(1, f"file:{new}")
        update.setInt(2, len(f"file:{old}") + 1)
        update.setString(3, f"file:{old}%")
        update.executeUpdate()
    connection.close()


def copy_tables(spark, copy):
    with duckdb.connect(copy) as connection:
        for schema in ("raw", "ledger"):
            connection.execute(f"create schema {schema}")
            for listed in spark.sql(f"show tables in {schema}").collect():
                table = f"{schema}.{listed.tableName}"
                connection.register("given", spark.table(table).toArrow())
                connection.execute(f"create table {table} as select * from given")


def main(workspace, copy, made_in=None):
    workspace, copy = Path(workspace).resolve(), Path(copy).resolve()
    os.chdir(workspace)
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    properties = PROPERTIES | {"spark.sql.warehouse.dir": str(workspace / "spark/tables")}
    spark = SparkSession.builder.config(map=properties).getOrCreate()
    if made_in:
        relocate(spark, made_in, workspace)
    copy_tables(spark, copy)
    spark.stop()
    # Java holds the catalogue's lock until it has ended.
    java = spark.sparkContext._gateway.proc
    java.stdin.close()
    java.wait()


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The one Spark session of this process, which the commands and dbt share."""

import atexit
import logging
import os
import secrets
import shutil
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pyspark import SparkConf, SparkContext
from pyspark.java_gateway import launch_gateway
from pyspark.logger import PySparkLogger
from pyspark.sql import SparkSession

from promocycle.errors import PromocycleError, UserError
from promocycle.project import PACKAGE_PARENT

# Right answers depend on these, so no setting changes them.
_FIXED = {
    "spark.sql.ansi.enabled": "true",
    "spark.sql.storeAssignmentPolicy": "ANSI",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.timestampType": "TIMESTAMP_LTZ",
    "spark.sql.caseSensitive": "false",
    "spark.sql.files.ignoreCorruptFiles": "false",
    "spark.sql.files.ignoreMissingFiles": "false",
    # Spark would read ${name} in a user's text as a variable.
    "spark.sql.variable.substitute": "false",
    "spark.sql.legacy.createHiveTableByDefault": "false",
    "spark.sql.sources.default": "parquet",
    # Unlike Spark's default, this type has statistics by which a scan skips other days.
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    # Under version 2, a task that fails while it commits leaves rows that its next attempt writes again.
    "mapreduce.fileoutputcommitter.algorithm.version": "1",
}
_DEFAULTS = {
    "spark.sql.execution.arrow.maxRecordsPerBatch": "65536",
    "spark.sql.execution.arrow.pyspark.enabled": "true",
    # A Hive metastore fails on some filters by date. Spark then filters the partitions' names itself.
    "spark.sql.hive.metastorePartitionPruningFallbackOnException": "true",
    "spark.sql.hive.metastorePartitionPruningFastFallback": "true",
}
_CONNECT_SECONDS = 30
_CATALOGUE_URL = "spark.hadoop.javax.jdo.option.ConnectionURL"
_TABLES_FOLDER = "spark.sql.warehouse.dir"

_starting = threading.Lock()
_running: dict[str, SparkSession] = {}


def session_for(workspace: Path, settings: Mapping[str, Any] | None) -> SparkSession:
    """Starts Spark with the properties of the `spark` setting, unless it is running with them."""
    given = {name: _as_text(value) for name, value in (settings or {}).items()}
    for name, value in sorted(given.items()):
        fixed = _FIXED.get(name.removeprefix("spark.hadoop."), value)
        if value.lower() != fixed.lower():
            raise UserError(f"`spark` sets {name}, which must stay {fixed}. Remove it.")
    key = repr((workspace, sorted(given.items())))
    with _starting:
        if key not in _running:
            stop()
            _running[key] = _start(workspace, {**_DEFAULTS, **given})
        return _running[key]


@atexit.register
def stop() -> None:
    """Ends the session and its Java process, which holds the lock on a workspace's own catalogue."""
    while _running:
        with suppress(Exception):
            _running.popitem()[1].stop()
    gateway: Any = SparkContext._gateway
    if gateway is not None:
        SparkContext._gateway = SparkContext._jvm = None
        gateway.shutdown()
        gateway.proc.stdin.close()
        gateway.proc.wait()


def explain_error(error: BaseException) -> str:
    """Spark's message without the query plan and the Java stack."""
    lines = str(error).split("JVM stacktrace")[0].strip().splitlines()
    kept = [line for line in lines if not line.lstrip().startswith(("at ", "+-", ":", "... "))]
    return "\n".join(line[:500] for line in (kept if len(kept) <= 12 else kept[:6] + kept[-6:]))


def _as_text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _start(workspace: Path, properties: dict[str, str]) -> SparkSession:
    # These would print each failed query as JSON, beside our own message.
    for name in ("SQLQueryContextLogger", "DataFrameQueryContextLogger"):
        PySparkLogger.getLogger(name).setLevel(logging.CRITICAL)
    log = workspace / "logs" / "spark.log"
    try:
        if "spark.remote" in properties:
            session = _connect(properties)
        else:
            session = _launch(workspace, {**_placement(workspace, properties), **properties}, log)
        for name, value in _FIXED.items():
            session.conf.set(name, value)
        # A write publishes all that lies in its attempt's folder, which must not be that of a killed one.
        session.conf.set("mapreduce.job.application.attempt.id", str(secrets.randbits(31)))
        home = session.catalog.getDatabase("default").locationUri
    except PromocycleError:
        raise
    except Exception as error:
        stop()
        advice = (
            "Check Java 17 or later, the `spark` setting, and that no other Spark has this workspace open"
        )
        raise PromocycleError(f"Spark did not start. {advice}; see {log}.\n{explain_error(error)}") from None
    if _has_own_catalogue(properties) and _TABLES_FOLDER not in properties:
        built_in = Path(unquote(home.removeprefix("file:"))).parents[1]
        if workspace not in (built_in, Path(home.removeprefix("file:")).parents[1]):
            session.stop()
            stop()
            raise UserError(
                f"This workspace was moved or copied from {built_in}, and Spark's catalogue still points to "
                "the tables there. Move it back, or load the data into a new workspace."
            )
    return session


def _connect(properties: Mapping[str, str]) -> SparkSession:
    import grpc
    from pyspark.sql.connect.client import DefaultChannelBuilder

    # Spark's client would try a wrong address for ten minutes, in silence.
    server = DefaultChannelBuilder(properties["spark.remote"])
    with server.toChannel() as channel:
        try:
            grpc.channel_ready_future(channel).result(timeout=_CONNECT_SECONDS)
        except grpc.FutureTimeoutError:
            raise PromocycleError(
                f"No Spark Connect server answers at {server.endpoint}. Start it, or correct `spark.remote`."
            ) from None
    return SparkSession.builder.config(map=dict(properties)).create()


def _has_own_catalogue(properties: Mapping[str, str]) -> bool:
    return not properties.keys() & {"spark.remote", "spark.hadoop.hive.metastore.uris", _CATALOGUE_URL}


def _placement(workspace: Path, properties: Mapping[str, str]) -> dict[str, str]:
    """Defaults for where Spark runs and keeps its tables. Java runs in the workspace's folder."""
    defaults = {
        "spark.app.name": "promocycle",
        "spark.master": "local[*]",
        "spark.driver.memory": "4g",
        "spark.driver.defaultJavaOptions": "-Dderby.stream.error.file=logs/derby.log",
        "spark.sql.catalogImplementation": "hive",
        "spark.ui.showConsoleProgress": "false",
    }
    if _has_own_catalogue(properties):
        defaults[_CATALOGUE_URL] = "jdbc:derby:;databaseName=spark/catalogue;create=true"
        defaults["spark.sql.hive.metastorePartitionPruning"] = "false"
    if not properties.get("spark.master", "local").startswith("local"):
        if _TABLES_FOLDER not in properties:
            raise UserError(
                f"`spark.master` names a cluster, whose executors cannot reach {workspace}. "
                f"Set `{_TABLES_FOLDER}` to storage that they share."
            )
        return defaults
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    return defaults | {
        _TABLES_FOLDER: str(workspace / "spark" / "tables"),
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
        # Every sort and every broadcast of a one-row table takes a whole page, by default up to 64 MB.
        "spark.buffer.pageSize": "2m",
        "spark.executorEnv.PYTHONPATH": str(PACKAGE_PARENT),
        "spark.sql.shuffle.partitions": str(4 * (os.cpu_count() or 1)),
        "spark.sql.sources.parallelPartitionDiscovery.threshold": "100000",
    }


def _launch(workspace: Path, properties: Mapping[str, str], log: Path) -> SparkSession:
    if not (shutil.which("java") or os.environ.get("JAVA_HOME")):
        raise UserError("`engine` is spark, which needs Java 17 or later. Install it, or set JAVA_HOME.")
    conf = SparkConf(loadDefaults=False).setAll(list(properties.items()))
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("w") as output:
        gateway = launch_gateway(conf, {"cwd": workspace, "stdout": output, "stderr": output})
    return SparkSession(SparkContext(conf=conf, gateway=gateway))

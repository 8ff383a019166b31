"""dbt-spark, changed to run in our session: with ANSI casts, Python models and safe table replacement."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from dbt.adapters.base import BaseRelation, available
from dbt.adapters.contracts.connection import Connection, ConnectionState, Credentials
from dbt.adapters.contracts.relation import RelationType
from dbt.adapters.spark import SparkAdapter, SparkConnectionManager
from dbt_common.exceptions import DbtDatabaseError, DbtRuntimeError
from pyspark.sql import DataFrame, Row, SparkSession

from promocycle.dbt_bridge import frames
from promocycle.engines.spark import frames as spark_frames
from promocycle.engines.spark import tables
from promocycle.engines.spark.session import explain_error, session_for
from promocycle.errors import PromocycleError
from promocycle.workspace.folder import Workspace
from promocycle.workspace.settings_file import read_settings

# dbt also derives this from the name of the adapter class.
TYPE = "promocyclespark"


@dataclass
class WorkspaceCredentials(Credentials):
    workspace: str = "workspace"
    # Filled from the `spark` setting.
    properties: dict[str, Any] | None = None
    database: str | None = None  # type: ignore[assignment]
    schema: str = "staging"
    # dbt-spark's macros ask for it.
    method: str = "session"

    @property
    def type(self) -> str:
        return TYPE

    @property
    def unique_field(self) -> str:
        return self.workspace

    def _connection_keys(self) -> tuple[str, ...]:
        return ("workspace", "method", "schema")


class _Handle:
    """The little of a connection and its cursor that dbt uses."""

    def __init__(self, session: SparkSession) -> None:
        self.session = session

    def cursor(self) -> "_Handle":
        return _Handle(self.session)

    def execute(self, sql: str, bindings: Sequence[Any] | None = None) -> None:
        sql = sql % tuple(map(_literal, bindings)) if bindings else sql
        self._result = self.session.sql(sql)

    @property
    def description(self) -> list[tuple[Any, ...]]:
        return [(name, kind, None, None, None, None, True) for name, kind in self._result.dtypes]

    def fetchall(self) -> list[Row]:
        return self._result.collect()

    def fetchmany(self, size: int) -> list[Row]:
        return self._result.take(size)

    def close(self) -> None:
        """The session outlives its connections, and has nothing to cancel or roll back."""

    cancel = rollback = close


class SessionConnections(SparkConnectionManager):
    TYPE = TYPE

    @classmethod
    def open(cls, connection: Connection) -> Connection:
        credentials: Any = connection.credentials
        with _as_dbt_error():
            connection.handle = _Handle(
                session_for(Workspace(credentials.workspace).path, credentials.properties)
            )
        connection.state = ConnectionState.OPEN  # type: ignore[assignment]
        return connection

    def exception_handler(self, sql: str) -> Any:
        return _as_dbt_error()

    def execute(self, sql: str, *arguments: Any, **options: Any) -> Any:
        # A query runs only when its rows are fetched, which dbt does outside its handler.
        with _as_dbt_error():
            return super().execute(sql, *arguments, **options)


class PromocycleSparkAdapter(SparkAdapter):
    ConnectionManager = SessionConnections  # type: ignore[assignment]

    def __init__(self, config: Any, mp_context: Any) -> None:
        super().__init__(config, mp_context)
        self._workspace = Workspace(config.credentials.workspace)
        self._listing = threading.Lock()
        self._schemas: list[str] | None = None
        # The target says where to connect, so plain dbt needs no --vars for that.
        with _as_dbt_error():
            file = self._workspace.settings_file
            in_file = read_settings(file).spark if file.exists() else None
        self._properties = config.credentials.properties = config.cli_vars.get("spark", in_file)

    @property
    def _session(self) -> SparkSession:
        return session_for(self._workspace.path, self._properties)

    def list_relations_without_caching(self, schema_relation: BaseRelation) -> list[BaseRelation]:
        """Without describing each table, as dbt-spark does."""
        schema = str(schema_relation.schema)
        with _as_dbt_error():
            found = tables.relations(self._session, schema)
        return [
            self.Relation.create(schema=schema, identifier=name, type=RelationType(kind))
            for name, kind in found.items()
        ]

    def list_schemas(self, database: str) -> list[str]:
        with self._listing, _as_dbt_error():
            # dbt asks this first, and from several threads. A killed load must be finished before any build.
            if self._schemas is None:
                with self._workspace.locked():
                    tables.finish_commit(self._session)
                self._schemas = super().list_schemas(database)
            return self._schemas

    @available.parse_none
    def replace_table(
        self, table: Any, code: str, language: str = "sql", partition: str | None = None, comment: str = ""
    ) -> None:
        with _as_dbt_error():
            rows = self._session.sql(code) if language == "sql" else self._run_python_model(str(table), code)
            tables.replace(self._session, str(table), rows, partition, comment)

    @available.parse_none
    def append_rows(self, table: Any, sql: str, partition: str | None = None) -> None:
        with _as_dbt_error():
            tables.append(self._session, str(table), self._session.sql(sql), partition)

    @available.parse_none
    def drop_days(self, table: Any, first_day: Any) -> None:
        with _as_dbt_error():
            days = [
                part for part in tables.partitions(self._session, str(table)) if part["day"] >= str(first_day)
            ]
            for statement in tables.dropping(str(table), days):
                self._session.sql(statement)

    def _run_python_model(self, name: str, code: str) -> DataFrame:
        """dbt compiles a model to a module that defines `model`, and `dbtObj` for its first argument."""
        frames.collect.register(DataFrame, spark_frames.collect)
        frames.select.register(DataFrame, spark_frames.select)
        frames.as_result.register(type(self._session), spark_frames.as_result)
        frames.map_customers.register(type(self._session), spark_frames.map_customers)
        module: dict[str, Any] = {"__name__": name}
        exec(compile(code, name, "exec"), module)
        return module["model"](module["dbtObj"](self._session.table), self._session)


@contextmanager
def _as_dbt_error() -> Iterator[None]:
    try:
        yield
    except DbtRuntimeError:
        raise
    except PromocycleError as error:
        raise DbtRuntimeError(f"{type(error).__name__}: {error}") from error
    except Exception as error:
        raise DbtDatabaseError(f"{type(error).__name__}: {explain_error(error)}") from error


def _literal(value: Any) -> str:
    if value is None:
        return "null"
    return str(value) if isinstance(value, int | float | Decimal) else tables.text(str(value))

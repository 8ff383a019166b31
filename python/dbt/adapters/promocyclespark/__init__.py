"""Where dbt looks for the adapter of the `spark` target."""

from pathlib import Path

from dbt.adapters.base import AdapterPlugin


def __getattr__(name: str) -> AdapterPlugin:
    # `dbt --version` imports this package also where Spark is not installed.
    if name != "Plugin":
        raise AttributeError(name)
    from promocycle.dbt_bridge.spark_adapter import PromocycleSparkAdapter, WorkspaceCredentials

    return AdapterPlugin(PromocycleSparkAdapter, WorkspaceCredentials, str(Path(__file__).parent), ["spark"])

"""Peak memory of Spark's driver in a whole build and an allocation, as the audience grows.

python benchmarks/spark_memory.py [--customers 200000 2000000] [--days 3]

The driver is this Python process and its Java process. The two executors are processes of their own, and are
not counted. The logs are made on the executors, as a loader of the user's own would make them.
"""

import argparse
import json
import os
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import psutil
import yaml
from pyspark import SparkContext

from promocycle.commands.allocate import allocate_day
from promocycle.commands.build import build
from promocycle.engines.spark import session, tables
from promocycle.serving.request import Request
from promocycle.workspace.folder import Workspace

SETTINGS = {
    "engine": "spark",
    # Both samples are full at every size, as they are for anyone who needs Spark.
    "training_rows": 30_000,
    "analysis_rows": 30_000,
    "spark": {
        "spark.master": "local-cluster[2,1,2048]",
        "spark.executor.memory": "1500m",
        "spark.driver.memory": "1g",
        # A heap that starts small and grows only when a collection frees too little shows what is needed.
        "spark.driver.extraJavaOptions": "-XX:+UseSerialGC -Xms64m -XX:TieredStopAtLevel=1",
        "spark.executor.extraJavaOptions": "-XX:+UseSerialGC",
        "spark.sql.shuffle.partitions": 4,
    },
}


def make_logs(workspace: Workspace, customers: int, days: int) -> None:
    """Everyone has an earlier order and a random coupon a day. Larger spenders respond less to coupons."""

    def draw(*keys: str) -> str:
        return f"(pmod(xxhash64({', '.join(keys)}), 1000000) / 1e6)"

    people = f"select id, concat('c', id) as customer_id, {draw('id')} as wealth from range({customers})"
    coupons = (
        f"select people.*, date_add(date '2025-03-01', int(days.id)) as sent_on, "
        f"element_at(array(0.1d, 0.12d, 0.15d, 0.17d, 0.2d), int({draw('people.id', 'days.id')} * 5) + 1) "
        f"as discount from ({people}) as people cross join range({days}) as days"
    )
    chance = "1 / (1 + exp(3.5 - wealth - (discount - 0.15) * (14 - 10 * wealth)))"
    logs = {
        "customers": f"select customer_id from ({people})",
        "coupons": f"select customer_id, sent_on, discount, true as is_randomized from ({coupons})",
        "orders": (
            "select customer_id as order_id, customer_id, timestamp '2025-02-20 12:00:00' as ordered_at, "
            f"20 + 200 * wealth as gross_amount from ({people}) union all "
            "select concat(customer_id, sent_on), customer_id, timestamp(sent_on), 120d "
            f"from ({coupons}) where {draw('id', 'sent_on', '1')} < {chance}"
        ),
    }
    with workspace.open() as warehouse:
        spark = warehouse.session  # type: ignore[attr-defined]
        for name, sql in logs.items():
            tables.replace(spark, f"raw.{name}", spark.sql(sql))


def peak_megabytes(work: Callable[[], Any]) -> dict[str, int]:
    processes = {
        "python": psutil.Process(os.getpid()),
        "java": psutil.Process(SparkContext._gateway.proc.pid),
    }
    peaks, finished = dict.fromkeys(processes, 0), threading.Event()

    def watch() -> None:
        while not finished.wait(0.05):
            for name, process in processes.items():
                peaks[name] = max(peaks[name], process.memory_info().rss // 10**6)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        work()
    finally:
        finished.set()
        watcher.join()
    return peaks


def measure(customers: int, days: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(folder)
        workspace.settings_file.write_text(yaml.safe_dump(SETTINGS))
        result: dict[str, Any] = {"customers": customers}

        def allocate() -> None:
            budget = 0.85 * customers
            run = allocate_day(workspace, Request(budget=budget, out=Path(folder) / "coupons.parquet")).run
            if run.customers != customers or run.shadow_price == 1 or (run.expected_discount or 0) > budget:
                raise RuntimeError(f"The search was not exercised: {run}")
            result["shadow_price"] = round(run.shadow_price or 0, 3)

        try:
            make_logs(workspace, customers, days)
            result["build"] = peak_megabytes(lambda: build(workspace))
            result["allocate"] = peak_megabytes(allocate)
        finally:
            session.stop()
    result["peak"] = max(sum(result[step].values()) for step in ("build", "allocate"))
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--customers", type=int, nargs="+", default=[200_000, 2_000_000])
    parser.add_argument("--days", type=int, default=3)
    arguments = parser.parse_args()
    peaks = []
    for customers in arguments.customers:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
            result = fresh_process.submit(measure, customers, arguments.days).result()
        peaks.append(result["peak"])
        print(json.dumps(result), flush=True)
    print(json.dumps({"last_to_first_peak": round(peaks[-1] / peaks[0], 2)}))


if __name__ == "__main__":
    main()

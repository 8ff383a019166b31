"""A dashboard: reads every published file over and over until the file `stop` appears."""

import json
import sys
import time
from pathlib import Path

import pyarrow.parquet as pq


def read_all(folder):
    """The live runs and the date of the scores, having checked that the tables agree."""
    manifest = json.loads((folder / "manifest.json").read_text())
    tables = {name: pq.ParquetFile(folder / name).read() for name in manifest["files"]}
    runs = tables["ledger/allocation_runs.parquet"].to_pylist()
    live = {run["run_id"]: run["customers"] for run in runs if run["status"] == "live"}
    current = [table for name, table in tables.items() if name.startswith("marts/current_assignments/")]
    assert {table["run_id"][0].as_py(): table.num_rows for table in current} == live
    assert set(tables["marts/daily_plans.parquet"]["run_id"].to_pylist()) == set(live)
    assert str(tables["marts/customer_scores.parquet"]["decision_date"][0]) == manifest["decision_date"]
    return {"decision_date": manifest["decision_date"], "live": sorted(live)}


if __name__ == "__main__":
    published, stop = map(Path, sys.argv[1:])
    seen = None
    while not stop.exists():
        if (state := read_all(published.resolve())) != seen:
            print(json.dumps(seen := state), flush=True)
        time.sleep(0.2)

"""Runs the product on a case as a user would, and scores the files that `allocate` writes."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.parquet
import yaml
from typer.testing import CliRunner

from benchmarks.estimators.cases import Case
from benchmarks.estimators.scoring import Plan, Record, judge_planner, net_gain
from benchmarks.estimators.truth import CONFIDENCE
from promocycle.cli.app import app
from promocycle.errors import InfeasibleBudget


def build(case: Case, workspace: Path, estimator: str = "orthogonal") -> None:
    workspace.mkdir(parents=True, exist_ok=True)
    (workspace / "promocycle.yml").write_text(yaml.safe_dump(case.settings | {"estimator": estimator}))
    _run(workspace, "load", case.exports)
    _run(workspace, "build", "--date", case.decision_date)


def judge_workspace(case: Case, workspace: Path) -> list[Record]:
    """One record for each budget that the product does not refuse."""
    allocate = partial(_allocate, case, workspace)
    records = judge_planner(case, allocate)
    for record in records:
        budget = case.budgets[record["budget"]]
        if careful := allocate(budget, "--confidence", CONFIDENCE):
            record["chance_within"] = case.truth.chance_within(budget, careful.choice)
            record["careful_budget_used"] = case.truth.outcome(careful.choice)[0] / budget
        if "net_gain" in record and (patient := allocate(budget, "--policy", "long-run")):
            record["long_run_net_gain"] = net_gain(case, patient.choice)
    return records


def _allocate(case: Case, workspace: Path, budget: float, *options: object) -> Plan | None:
    out = workspace / "plan.parquet"
    try:
        printed = _run(
            workspace, "allocate", "--budget", budget, *options, "--dry-run", "--json", "--out", out
        )
    except InfeasibleBudget:
        return None
    plan = pyarrow.parquet.read_table(out).sort_by("customer_id")
    if not np.array_equal(plan["customer_id"], case.truth.customer_ids):
        raise RuntimeError(f"The plan for {case.name} does not hold each customer once.")
    return Plan(case.truth.places(plan["discount"].to_numpy()), json.loads(printed)["expected_discount"])


def _run(workspace: Path, *arguments: object) -> str:
    """In this process, which saves starting Python for each command."""
    command = [*map(str, arguments), "--workspace", str(workspace)]
    result = CliRunner().invoke(app, command, catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(f"promocycle {' '.join(command)} failed:\n{result.output}")
    return result.stdout

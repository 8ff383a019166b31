"""Runs the product on a case as a user would, and scores the files that `allocate` writes."""

import json
from pathlib import Path

import numpy as np
import pyarrow.parquet
import yaml
from typer.testing import CliRunner

from benchmarks.estimators.cases import Case
from benchmarks.estimators.scoring import Record, limit_of, net_gain, score_plan
from benchmarks.estimators.truth import CONFIDENCE
from promocycle.cli.app import app
from promocycle.errors import InfeasibleBudget
from promocycle.settings import Settings


def build(case: Case, workspace: Path, estimator: str = "orthogonal") -> None:
    settings = {name: value for name, value in case.settings.items() if name in Settings.model_fields}
    workspace.mkdir(parents=True, exist_ok=True)
    (workspace / "promocycle.yml").write_text(yaml.safe_dump(settings | {"estimator": estimator}))
    _run(workspace, "load", case.exports)
    _run(workspace, "build", "--date", case.decision_date)


def judge_workspace(case: Case, workspace: Path) -> list[Record]:
    """One record for each budget that the product does not refuse."""
    limit, records = limit_of(case), []
    for name, budget in case.budgets.items():
        if not (plan := _allocate(case, workspace, budget)):
            continue
        record = score_plan(case, name, *plan, limit)
        if careful := _allocate(case, workspace, budget, "--confidence", CONFIDENCE):
            record["chance_within"] = case.truth.chance_within(budget, careful[0])
            record["careful_budget_used"] = case.truth.outcome(careful[0])[0] / budget
        if "net_gain" in record and (patient := _allocate(case, workspace, budget, "--policy", "long-run")):
            record["long_run_net_gain"] = net_gain(case, patient[0])
        records.append(record)
    return records


def _allocate(
    case: Case, workspace: Path, budget: float, *options: object
) -> tuple[np.ndarray, float] | None:
    """Each customer's place on the menu, and the expected discount."""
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
    return case.truth.places(plan["discount"].to_numpy()), json.loads(printed)["expected_discount"]


def _run(workspace: Path, *arguments: object) -> str:
    """In this process, which saves starting Python for each command."""
    command = [*map(str, arguments), "--workspace", str(workspace)]
    result = CliRunner().invoke(app, command, catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(f"promocycle {' '.join(command)} failed:\n{result.output}")
    return result.stdout

"""A build runs only what is due, and that changes no result."""

import json
from datetime import timedelta

import pandas as pd
import pytest

from promocycle.commands.allocate import allocate_day
from promocycle.commands.build import build
from promocycle.commands.load import load_tables
from promocycle.commands.status import read_status
from promocycle.dbt_bridge.catalogue import published_tables
from promocycle.serving.request import Request
from promocycle.workspace.nodes import built_nodes
from tests.support import copy_workspace, query, shared_retailer, write_settings

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def mornings(built_original, tmp_path_factory):
    """The morning after training: with its analyses deferred, and rebuilt whole."""
    folder, (retailer, _) = tmp_path_factory.mktemp("mornings"), shared_retailer()
    lazy = copy_workspace(built_original, folder / "lazy")
    build(lazy, full=True)
    load_tables(lazy, retailer.advance(0.15).tables)
    whole = copy_workspace(lazy, folder / "whole")
    result = build(lazy, defer_analyses=True)
    build(whole, full=True)
    return lazy, whole, result


def published(workspace):
    return set(json.loads((workspace.published / "manifest.json").read_text())["files"])


def test_deferred_analyses_are_absent_until_read_and_then_all_is_as_after_a_full_build(mornings):
    lazy, whole, result = mornings
    with lazy.open() as warehouse:
        analyses = {node.name: node.table for node in built_nodes(warehouse) if "analysis" in node.tags}
    spared = {"stg_orders", "feature_catalogue", "experiment_results", "training_result", *analyses}
    assert "budget_frontier" in analyses
    assert result.is_incremental and not spared & {*result.seconds}
    stored = query(lazy, "select table_schema || '.' || table_name as name from information_schema.tables")
    assert not {row["name"] for row in stored} & set(analyses.values())
    assert "marts/budget_frontier.parquet" in published(whole) - published(lazy)
    plans = [allocate_day(one, Request(budget=1500, dry_run=True)) for one in (lazy, whole)]
    assert plans[0].coupons == plans[1].coupons and plans[0].notices == plans[1].notices

    assert read_status(lazy).reference_effect == read_status(whole).reference_effect is not None
    for table in published_tables():
        if table.startswith("marts."):
            ours, theirs = (pd.DataFrame(query(one, f"from {table} order by all")) for one in (lazy, whole))
            pd.testing.assert_frame_equal(ours, theirs, obj=table)
    views = "select schema_name, view_name, sql from duckdb_views() where not internal order by all"
    assert query(lazy, views) == query(whole, views)


def test_a_build_runs_nothing_until_there_is_news(mornings):
    _, workspace, result = mornings
    again = build(workspace)
    assert (again.seconds, again.decision_date) == ({}, result.decision_date)
    assert build(workspace, result.decision_date).seconds == {}
    write_settings(workspace, analysis_rows=50_000)
    later = build(workspace, result.decision_date + timedelta(1))
    assert later.is_incremental and {"stg_orders", "budget_frontier"} <= {*later.seconds}


def test_a_smaller_sample_also_holds_for_the_days_that_are_summed_already(workspace_copy):
    table = "from marts.reference_correlation order by all"
    build(workspace_copy, full=True)
    assert not any(row["is_sampled"] for row in query(workspace_copy, table))
    write_settings(workspace_copy, analysis_rows=50_000)
    assert build(workspace_copy).is_incremental
    kept = pd.DataFrame(query(workspace_copy, table))
    build(workspace_copy, full=True)
    assert kept.is_sampled.all()
    pd.testing.assert_frame_equal(kept, pd.DataFrame(query(workspace_copy, table)))


def test_a_training_that_was_not_foreseen_is_run_all_the_same(workspace_copy, monkeypatch):
    monkeypatch.setattr("promocycle.commands.due._may_train", lambda *arguments: False)
    [first] = query(workspace_copy, "select model_id, trained_on from ledger.models")
    load_tables(workspace_copy, shared_retailer()[0].advance(0.15).tables)
    result = build(workspace_copy, day := first["trained_on"] + timedelta(14))
    assert result.is_incremental and "training_result" in result.seconds
    [second] = query(workspace_copy, "select model_id from ledger.models where model_number = 2")
    for mart in ("customer_scores", "model_quality"):
        assert query(workspace_copy, f"select distinct model_id from marts.{mart}") == [second]
    assert build(workspace_copy, day).seconds == {}

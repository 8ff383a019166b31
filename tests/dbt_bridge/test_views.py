"""A build that lacks the newer views gets the same ones as dbt makes."""

import pytest

from promocycle.dbt_bridge.offline.views import add_missing_views
from promocycle.workspace.freshness import require_current_build


@pytest.mark.parametrize("view", ["response.long_run_scores", "response.recent_response"])
def test_a_missing_view_is_added_as_dbt_built_it(view, workspace_copy):
    settings = workspace_copy.settings()
    with workspace_copy.open() as warehouse:
        built = warehouse.rows(f"select * from {view} order by 1")
        warehouse.execute(f"drop view {view}")
        add_missing_views(warehouse, settings, require_current_build(warehouse, settings, None))
        assert built
        assert warehouse.rows(f"select * from {view} order by 1") == [pytest.approx(row) for row in built]

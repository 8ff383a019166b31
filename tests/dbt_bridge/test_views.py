from promocycle.dbt_bridge.offline.views import add_missing_view
from promocycle.workspace.freshness import require_current_build


def test_a_missing_view_is_added_as_dbt_built_it(workspace_copy):
    settings, view = workspace_copy.settings(), "response.long_run_scores"
    with workspace_copy.open() as warehouse:
        built = warehouse.rows(f"select * from {view} order by 1")
        warehouse.execute(f"drop view {view}")
        add_missing_view(warehouse, view, settings, require_current_build(warehouse, settings, None))
        assert built
        assert warehouse.rows(f"select * from {view} order by 1") == built

import pytest

from promocycle.commands.load import load_tables
from promocycle.errors import UserError
from promocycle.simulation import Retailer, RetailerSpec, history
from promocycle.simulation.demo import run_demo
from promocycle.simulation.demo_workspace import require_replaceable, start_afresh
from promocycle.workspace.folder import Workspace
from tests.support import query, write_raw, write_settings

LOGS = history(Retailer(RetailerSpec(customers=100, purchase_rate=0.05)), days=3)


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path)


def test_a_retailers_data_is_refused_and_kept(workspace, cli):
    write_raw(workspace, orders=LOGS["orders"])
    done = cli("demo", "--workspace", workspace.path)
    assert done.returncode == 2
    assert "--workspace demo" in done.stderr
    assert len(query(workspace, "from raw.orders")) == LOGS["orders"].num_rows


def test_a_demo_that_was_loaded_into_is_refused(workspace):
    start_afresh(workspace, LOGS)
    load_tables(workspace, LOGS)
    require_replaceable(workspace)
    write_raw(workspace, orders=LOGS["orders"].slice(1))
    with pytest.raises(UserError, match="changed since the demo"):
        run_demo(workspace)


def test_a_demo_that_stopped_before_loading_can_be_replaced(workspace):
    start_afresh(workspace, LOGS)
    (workspace.path / "notes.txt").write_text("mine")
    require_replaceable(workspace)
    start_afresh(workspace, LOGS)
    assert (workspace.path / "notes.txt").read_text() == "mine"


def test_settings_of_the_users_own_are_refused(workspace):
    write_settings(workspace, timezone="Europe/Berlin")
    with pytest.raises(UserError, match="settings of your own"):
        run_demo(workspace)


@pytest.mark.parametrize("name", ["report.html", "published", ".published"])
def test_files_that_the_demo_would_replace_are_refused(workspace, name):
    (workspace.path / name).write_text("mine")
    with pytest.raises(UserError, match="not from the demo"):
        run_demo(workspace)
    assert (workspace.path / name).read_text() == "mine"


def test_a_file_is_no_workspace(tmp_path):
    (tmp_path / "orders.csv").write_text("mine")
    with pytest.raises(UserError, match="not a folder"):
        run_demo(Workspace(tmp_path / "orders.csv"))

import os

import pytest
from filelock import FileLock

from promocycle.commands.build import build
from promocycle.commands.load import load_tables
from promocycle.workspace.folder import Workspace
from tests.intake.shop import Shop
from tests.support import copy_workspace, run_cli, shared_retailer


def pytest_collection_modifyitems(items):
    """Spark's files take longest, so they start first and the others fill in behind them."""
    items.sort(key=lambda item: not item.get_closest_marker("spark"))


@pytest.fixture(scope="session")
def built_original(tmp_path_factory):
    """Built once for all test processes, and only ever copied."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root
    workspace = Workspace(root / "built")
    with FileLock(root / "built.lock"):
        if not (root / "built.done").exists():
            load_tables(workspace, shared_retailer()[1])
            build(workspace)
            (root / "built.done").touch()
    return workspace


@pytest.fixture(scope="session")
def built_workspace(built_original, tmp_path_factory):
    """`shared_retailer`, loaded and built. Tests that write take `workspace_copy`."""
    return copy_workspace(built_original, tmp_path_factory.mktemp("shared") / "workspace")


@pytest.fixture
def workspace_copy(built_original, tmp_path):
    return copy_workspace(built_original, tmp_path / "workspace")


@pytest.fixture(scope="session")
def cli():
    return run_cli


@pytest.fixture
def shop(tmp_path):
    return Shop(tmp_path)

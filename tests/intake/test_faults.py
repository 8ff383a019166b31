import json
import signal
import subprocess
import sys

import duckdb
import pytest

from promocycle.errors import PromocycleError

ORDERS = "order_id,customer_id,ordered_at,gross_amount"
STATE = "select (select sum(gross_amount) from raw.orders), (select count(*) from raw.coupons)"
BEFORE, AFTER = [(50, 1)], [(60, 20_001)]

# Dies as the second table is about to be written, when the first is already in the transaction.
KILLED_LOAD = """
import os, signal, sys
from promocycle.commands.load import load_files
from promocycle.workspace.folder import Workspace

def report(step):
    if step.endswith("into orders"):
        os.kill(os.getpid(), signal.SIGKILL)

load_files(Workspace(sys.argv[1]), [sys.argv[2]], report=report)
"""
# From the given step on, no file may grow beyond 1 kB.
LOAD_ON_A_FULL_DISK = """
import resource, sys
from promocycle.cli import main, options

step, show = sys.argv.pop(1), options.notices.print

def fill_disk(text, **style):
    if text.startswith(step):
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
    show(text, **style)

options.notices.print = fill_disk
main()
"""


@pytest.fixture
def next_day(shop):
    shop.load("orders.csv", f"{ORDERS}\n1,a,2025-03-01,50\n")
    shop.load("coupons.csv", "customer_id,sent_on,discount\na,2025-03-01,0.1\n")
    sends = "".join(f"{customer},2025-03-02,0.1\n" for customer in range(20_000))
    shop.write("day/coupons.csv", f"customer_id,sent_on,discount\n{sends}")
    shop.write("day/orders.csv", f"{ORDERS}\n1,a,2025-03-01,60\n")
    return shop.folder / "day"


def python(*arguments):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)


def test_a_killed_load_leaves_the_last_state_and_a_rerun_finishes(shop, next_day):
    assert python("-c", KILLED_LOAD, shop.workspace.path, next_day).returncode == -signal.SIGKILL
    assert shop.rows(STATE) == BEFORE
    rerun = python("-m", "promocycle", "load", next_day, "--workspace", shop.workspace.path, "--json")
    assert json.loads(rerun.stdout)["tables"]["orders"]["replaced"] == 1
    assert shop.rows(STATE) == AFTER
    assert not (shop.workspace.path / ".load").exists()


@pytest.mark.parametrize("step", ["Reading", "Loading"])
def test_a_full_disk_leaves_the_last_state_and_a_rerun_finishes(shop, next_day, step):
    failed = python("-c", LOAD_ON_A_FULL_DISK, step, "load", next_day, "--workspace", shop.workspace.path)
    assert (failed.returncode, "The disk is full" in failed.stderr) == (1, True), failed.stderr
    assert shop.rows(STATE) == BEFORE
    shop.load(next_day)
    assert shop.rows(STATE) == AFTER


def test_a_load_is_refused_while_the_workspace_is_held(shop, next_day):
    arguments = ("-m", "promocycle", "load", next_day, "--workspace", shop.workspace.path)
    with shop.workspace.locked():
        assert "Another promocycle command" in python(*arguments).stderr
    with duckdb.connect(shop.workspace.database, read_only=True):
        assert "perhaps a BI tool" in python(*arguments).stderr
    assert shop.rows(STATE) == BEFORE


def test_a_workspace_from_a_newer_release_is_not_loaded_into(shop, next_day):
    shop.run("update meta.workspace set format_version = 99")
    with pytest.raises(PromocycleError, match="newer release"):
        shop.load(next_day)

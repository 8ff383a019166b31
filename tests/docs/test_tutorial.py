import csv
import os
import re
import subprocess
import sys

import pytest

from promocycle.project import PROJECT_DIR
from promocycle.workspace.folder import Workspace
from tests.support import ENVIRONMENT, query


@pytest.mark.slow
def test_the_tutorial_works_as_typed(tmp_path):
    page = (PROJECT_DIR / "docs" / "tutorial.md").read_text(encoding="utf-8")
    script = [
        'python() { "$PYTHON" "$@"; }',
        'promocycle() { python -m promocycle "$@"; }',
        *re.findall(r"```sh\n(.*?)```", page, re.DOTALL),
    ]
    (tmp_path / "examples").symlink_to(PROJECT_DIR / "examples")
    environment = {**os.environ, **ENVIRONMENT, "PYTHON": sys.executable, "PROMOCYCLE_WORKSPACE": ""}
    done = subprocess.run(
        ["bash", "-ec", "\n".join(script)], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr

    [run] = query(Workspace(tmp_path / "workspace"), "from ledger.allocation_runs")
    assert run["status"] == "void" and run["shadow_price"] > 1 and run["expected_discount"] <= run["budget"]
    with (tmp_path / "coupons-to-send.csv").open() as file:
        sent = {row["customer_id"]: float(row["discount"]) for row in csv.DictReader(file)}
    assert len(sent) == run["customers"] == 3000
    assert f"Customer C0000042 on 2025-03-03: {sent['C0000042']:.0%} off" in done.stdout
    assert "Coupon plan for 3 March 2025" in (tmp_path / "report.html").read_text(encoding="utf-8")
    for name, header in re.findall(r"`(\w+\.csv)` has a row.*?```csv\n(.*?)\n", page, re.DOTALL):
        assert (tmp_path / "exports" / name).read_text().replace('"', "").startswith(header + "\n")

import re
import subprocess
import sys

import pytest

from promocycle.errors import UserError
from promocycle.project import PROJECT_DIR
from promocycle.settings import Settings
from promocycle.workspace.settings_file import read_settings
from tests.support import ENVIRONMENT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("timzone: UTC", "Did you mean `timezone`"),
        ("discounts: [0.1, 0.2]", "`nominal_discount` 0.15 must be one of"),
        ("discounts: [10, 15]", "write 0.1 for 10%"),
        ("discounts: [0.15]", "`discounts`"),
        ("timezone: Europe/Berln", "Europe/Berlin"),
        ("response_days: 0", "`response_days`"),
        ("memory_days: 3\nmemory_days: 4", "set again on line 2"),
        ("spark: {spark.master: local}", "`engine` is not spark"),
        ("- timezone", "one `name: value` per line"),
    ],
)
def test_a_bad_setting_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "promocycle.yml").write_text(text)
    with pytest.raises(UserError, match=re.escape(message)):
        read_settings(tmp_path / "promocycle.yml")


def test_the_menu_is_sorted_and_takes_percentages():
    assert Settings.create(discounts=["20%", 0, 0.15]).discounts == (0, 0.15, 0.2)


def test_every_setting_is_documented():
    documented = re.findall(
        r"^\| `(\w+)` \|", (PROJECT_DIR / "docs" / "settings.md").read_text(), re.MULTILINE
    )
    assert sorted(documented) == sorted(Settings.model_fields)


@pytest.mark.parametrize(
    ("program", "allowed"),
    [
        ("from promocycle.cli.app import app; app(['--help'], standalone_mode=False)", []),
        ("import promocycle; promocycle.allocate; promocycle.cycles.solve", ["numpy"]),
    ],
)
def test_help_and_the_python_calls_import_nothing_heavy(program, allowed):
    heavy = ["dbt", "duckdb", "lightgbm", "numpy", "pandas"]
    program += f"; import sys; print([name for name in {heavy} if name in sys.modules])"
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, env=ENVIRONMENT)
    assert result.stdout.splitlines()[-1] == str(allowed)

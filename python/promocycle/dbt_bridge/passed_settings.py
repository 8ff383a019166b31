"""Checks dbt's settings and the Python that it runs in, for the `checked_settings` model."""

import ctypes
import json
from importlib.util import find_spec
from pathlib import Path

import pyarrow as pa
import yaml

from promocycle.dbt_bridge.release import check_release
from promocycle.errors import UserError, machine_fault
from promocycle.settings import Settings
from promocycle.workspace.settings_file import read_settings


def check_passed_settings(request: pa.Table) -> pa.Table:
    [row] = request.to_pylist()
    check_release(row["package_release"])
    _check_openmp()
    passed = yaml.safe_load(row["passed_settings"])
    settings = Settings.from_mapping(
        passed, origin="dbt's --vars" if row["workspace"] else "`vars: promocycle:`"
    )
    settings_file = Path(row["workspace"]) / "promocycle.yml"
    if row["workspace"] and settings_file.exists():
        ignored = [name for name in read_settings(settings_file).overrides() if name not in passed]
        if ignored:
            raise UserError(
                f"{settings_file} sets {', '.join(ignored)}, which dbt was not given. "
                f'Run `promocycle build`, or: dbt build --vars "$(cat {settings_file})"'
            )
    return pa.table(
        {
            "settings": [json.dumps(settings.as_vars())],
            "decision_date": pa.array([settings.decision_date], pa.date32()),
            "today": [settings.today()],
        }
    )


def _check_openmp() -> None:
    """Loads LightGBM's library alone, which is far quicker than importing it."""
    package = find_spec("lightgbm")
    for library in (
        Path(package.origin).parent.glob("lib/lib_lightgbm.*") if package and package.origin else ()
    ):
        try:
            ctypes.CDLL(str(library))
        except OSError as error:
            if fault := machine_fault(error):
                raise fault from None

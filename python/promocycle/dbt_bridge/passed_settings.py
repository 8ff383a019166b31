"""Checks the settings that dbt was given, for the `checked_settings` model."""

import json
from pathlib import Path

import pyarrow as pa
import yaml

from promocycle.errors import UserError
from promocycle.settings import Settings
from promocycle.workspace.settings_file import read_settings


def check_passed_settings(request: pa.Table) -> pa.Table:
    [row] = request.to_pylist()
    passed = yaml.safe_load(row["passed_settings"])
    settings = Settings.from_mapping(passed, origin="dbt's --vars")
    settings_file = Path(row["workspace"]) / "promocycle.yml"
    if settings_file.exists():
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

"""The recipe of docs/features.md, followed in a copy of the project."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from promocycle.project import PROJECT_DIR
from tests.support import query

PARTS = ("dbt_project.yml", "profiles.yml", "macros", "models", "python", "seeds", "tests/dbt")


@pytest.mark.slow
def test_one_expression_and_one_catalogue_row_add_a_feature(workspace_copy, tmp_path):
    project = tmp_path / "project"
    project.mkdir()
    for part in PARTS:
        (shutil.copytree if (PROJECT_DIR / part).is_dir() else shutil.copy)(
            PROJECT_DIR / part, project / part
        )
    recipe = (PROJECT_DIR / "docs" / "features.md").read_text().split("## Adding a feature")[1]
    expression, row = (block.strip() for block in recipe.split("```")[1::2])
    definitions = project / "macros" / "features" / "definitions.sql"
    definitions.write_text(definitions.read_text().replace("'spend_30d':", f"{expression} 'spend_30d':"))
    with (project / "seeds" / "feature_catalogue.csv").open("a") as catalogue:
        catalogue.write(f"{row}\n")

    command = [sys.executable, "-m", "promocycle", "build", "--workspace", workspace_copy.path]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(project / "python")}, check=True)

    recount = """
        select count(*) as buyers, count_if(largest_order_90d = largest) as agreeing
        from marts.customer_features
        join (
            select customer_id, max(gross_amount) as largest from raw.orders, staging.run_context
            where ordered_at::date between decision_date - 90 and decision_date - 1 group by customer_id
        ) using (customer_id)"""
    [counts] = query(workspace_copy, recount)
    assert counts["agreeing"] == counts["buyers"] > 1000
    [model] = query(workspace_copy, "select parameters from response.current_model")
    assert "largest_order_90d" in json.loads(model["parameters"])["feature_names"]

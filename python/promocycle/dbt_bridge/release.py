"""The dbt package and the Python package are installed apart, and must be of one release."""

from promocycle.errors import UserError
from promocycle.project import project_file


def check_release(of_dbt_package: str) -> None:
    if of_dbt_package != (ours := project_file()["version"]):
        raise UserError(
            f"The dbt package is promocycle {of_dbt_package}, but the Python package is promocycle {ours}. "
            "Install both from one revision: change packages.yml and run `dbt deps`, or `pip install` it."
        )

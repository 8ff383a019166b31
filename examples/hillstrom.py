"""Hillstrom's email test: who should get the women's email, judged on customers left out. See README.md."""

import argparse
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

# The email holds no coupon. It stands here as one of 10%, so that it is an offer on a menu.
EMAIL = 0.10
COLUMNS = ["recency", "history", "mens", "womens", "zip_code", "newbie", "channel"]
SETTINGS = f"discounts: [0, {EMAIL}]\nnominal_discount: 0\ncustomer_features: [{', '.join(COLUMNS)}]\n"
DAY = pd.Timestamp("2008-03-03")


def read_customers(path: Path) -> pd.DataFrame:
    customers = pd.read_csv(path)
    customers["customer_id"] = [f"customer-{row}" for row in customers.index + 1]
    customers["is_learned_from"] = customers.index % 2 == 0
    return customers[customers.segment != "Mens E-Mail"].assign(
        is_mailed=lambda rows: rows.segment == "Womens E-Mail"
    )


def write_inputs(customers: pd.DataFrame, folder: Path) -> None:
    """Everyone is listed, but the logs hold only those learned from. A visit stands as an order of 1."""
    seen = customers[customers.is_learned_from]
    coupons = seen[["customer_id"]].assign(
        sent_on=DAY, discount=EMAIL * seen.is_mailed, is_randomized=True, propensity=0.5
    )
    visits = seen.loc[seen.visit == 1, ["customer_id"]].assign(
        order_id=lambda rows: "visit-" + rows.customer_id,
        ordered_at=DAY + pd.Timedelta(hours=12),
        gross_amount=1.0,
    )
    folder.mkdir(parents=True, exist_ok=True)
    customers[["customer_id", *COLUMNS]].to_csv(folder / "customers.csv", index=False)
    coupons.to_csv(folder / "coupons.csv", index=False)
    visits.to_csv(folder / "orders.csv", index=False)


def extra_visits(customers: pd.DataFrame, workspace: Path) -> tuple[float, float]:
    """Per 10,000 unseen customers: mailing the half with the largest forecast effect, over a random half."""
    with duckdb.connect(workspace / "warehouse.duckdb", read_only=True) as warehouse:
        effects = warehouse.sql(
            "select customer_id, sum(if(discount > 0, 1, -1) * purchase_probability) as effect "
            "from marts.offer_scores group by customer_id"
        ).df()
    unseen = customers[~customers.is_learned_from].merge(effects).sort_values(["effect", "customer_id"])
    is_picked = np.arange(len(unseen)) >= len(unseen) / 2
    rates = unseen.groupby([is_picked, "is_mailed"]).visit.agg(["mean", "sem"])
    rest, picked = rates["mean"].unstack().diff(axis=1).iloc[:, 1]
    return 10_000 * (picked - rest) / 4, 10_000 * float(np.linalg.norm(rates["sem"])) / 4


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="hillstrom.csv.gz")
    parser.add_argument("--workspace", type=Path, default=Path("workspace/hillstrom"))
    arguments = parser.parse_args()
    workspace = arguments.workspace

    customers = read_customers(arguments.data)
    write_inputs(customers, workspace / "inputs")
    (workspace / "promocycle.yml").write_text(SETTINGS)
    for command in (["load", workspace / "inputs"], ["build"]):
        subprocess.run([sys.executable, "-m", "promocycle", *command, "--workspace", workspace], check=True)
    gain, error = extra_visits(customers, workspace)
    print(f"Visits over a random half, per 10,000 customers: {gain:.0f} (standard error {error:.0f})")


if __name__ == "__main__":
    main()

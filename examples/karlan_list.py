"""Karlan and List's randomised matching offers, from the raw file to an allocation. See README.md."""

import argparse
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

# A match of m to 1 cuts the price of giving by m / (m + 1).
SETTINGS = "discounts: [0, 0.50, 0.67, 0.75]\nnominal_discount: 0.50\nexploration_share: 0\n"
LETTER_DAY = pd.Timestamp("2005-08-01")


def read_donors(path: Path) -> pd.DataFrame:
    donors = pd.read_csv(path, na_values=[-999])
    donors["customer_id"] = [f"donor-{row}" for row in donors.index + 1]
    arms = [donors.treatment == 0, donors.treat_ratio2 == 1, donors.treat_ratio3 == 1]
    donors["discount"] = np.select(arms, [0, 0.67, 0.75], default=0.5)
    return donors


def write_inputs(donors: pd.DataFrame, folder: Path) -> None:
    coupons = donors[["customer_id", "discount"]].assign(
        sent_on=LETTER_DAY, is_randomized=True, propensity=np.where(donors.treatment == 0, 1 / 3, 2 / 9)
    )
    earlier = donors[donors.mrm2.notna() & (donors.hpa > 0)].assign(
        order_id=lambda rows: "earlier-" + rows.customer_id,
        ordered_at=lambda rows: LETTER_DAY - pd.to_timedelta(rows.mrm2 * 30 + 15, unit="D"),
        gross_amount=lambda rows: rows.hpa,
    )
    gifts = donors[donors.out_gavedum == 1].assign(
        order_id=lambda rows: "gift-" + rows.customer_id,
        ordered_at=LETTER_DAY + pd.Timedelta(hours=12),
        gross_amount=lambda rows: rows.out_amountgive.fillna(rows.out_amountgive.median()),
    )
    orders = pd.concat([earlier, gifts])[["order_id", "customer_id", "ordered_at", "gross_amount"]]
    folder.mkdir(parents=True, exist_ok=True)
    coupons.to_csv(folder / "coupons.csv", index=False)
    orders.to_csv(folder / "orders.csv", index=False)


def compare_arms(donors: pd.DataFrame, workspace: Path) -> pd.DataFrame:
    """Each arm's observed rate beside the one fitted by models that had not seen its donors."""
    arms = donors.groupby("discount").out_gavedum.agg(letters="size", observed="mean", std_error="sem")
    with duckdb.connect(workspace / "warehouse.duckdb", read_only=True) as warehouse:
        fitted = warehouse.sql(
            "select bucket::double, predicted_rate from marts.model_calibration where grouped_by = 'coupon'"
        ).fetchall()
    return arms.assign(fitted=pd.Series(dict(fitted)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="karlan_list.csv.gz")
    parser.add_argument("--workspace", type=Path, default=Path("workspace/karlan-list"))
    arguments = parser.parse_args()
    workspace = arguments.workspace

    donors = read_donors(arguments.data)
    write_inputs(donors, workspace / "inputs")
    (workspace / "promocycle.yml").write_text(SETTINGS)
    for command in (
        ["load", workspace / "inputs"],
        ["build"],
        ["allocate", "--lambda", "1", "--out", workspace / "letters.csv"],
    ):
        subprocess.run([sys.executable, "-m", "promocycle", *command, "--workspace", workspace], check=True)
    print(compare_arms(donors, workspace).round(5).to_string())


if __name__ == "__main__":
    main()

"""Writes a simulated retailer's coupons.csv and orders.csv, for this project's sources.

python make_exports.py exports
"""

import argparse
from pathlib import Path

import pyarrow.csv

from promocycle.simulation import Retailer, RetailerSpec, history

COLUMNS = {
    "coupons": ["customer_id", "sent_on", "discount"],
    "orders": ["order_id", "customer_id", "ordered_at", "gross_amount", "coupon_amount"],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    if existing := [name for name in COLUMNS if (folder / f"{name}.csv").exists()]:
        parser.error(f"{folder / existing[0]}.csv exists, and may be your own. Give another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    spec = RetailerSpec(customers=3000, purchase_rate=0.03, logged_by="random", past_order_days=0)
    tables = history(Retailer(spec), days=56)
    for name, columns in COLUMNS.items():
        # Older versions of Arrow repeat the header after an empty chunk.
        pyarrow.csv.write_csv(tables[name].select(columns).combine_chunks(), folder / f"{name}.csv")
        print(f"Wrote {folder / name}.csv: {tables[name].num_rows:,} simulated rows.")


if __name__ == "__main__":
    main()

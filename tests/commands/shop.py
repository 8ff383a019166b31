"""A built workspace, as the tests of the commands use it."""

import pandas as pd
import yaml

from promocycle.commands.allocate import allocate_day
from promocycle.serving.request import Request
from promocycle.workspace.folder import Workspace


class Shop:
    def __init__(self, workspace):
        self.workspace = workspace if isinstance(workspace, Workspace) else Workspace(workspace)
        self.path = self.workspace.path
        self.settings = self.workspace.settings().overrides()
        self.day = self.value("select decision_date from staging.run_context")

    def configure(self, **settings):
        self.workspace.settings_file.write_text(yaml.safe_dump(self.settings | settings))

    def allocate(self, **options):
        return allocate_day(self.workspace, Request(**options))

    def binding_budget(self):
        return self.allocate(shadow_price=2.0, dry_run=True).run.expected_discount

    def execute(self, sql):
        with self.workspace.open() as warehouse:
            warehouse.execute(sql)

    def table(self, sql) -> pd.DataFrame:
        with self.workspace.open() as warehouse:
            return warehouse.query(sql).to_pandas()

    def value(self, sql):
        return self.table(sql).iloc[0, 0]

    def assignments(self):
        today = f"select * from marts.current_assignments where decision_date = '{self.day}'"
        return self.table(today).set_index("customer_id").sort_index()

    def forecasts(self, customer_ids):
        """The chance of a purchase, the gross and the discount, each as customers × offers."""
        scores = self.table("select * from marts.offer_scores").pivot(index="customer_id", columns="discount")
        names = "purchase_probability", "expected_gross", "expected_discount"
        return [scores[name].loc[customer_ids].to_numpy(float) for name in names]

    def ledger_sizes(self):
        tables = ("allocation_runs", "allocation_coupons", "assignments")
        return [self.value(f"select count(*) from ledger.{table}") for table in tables]

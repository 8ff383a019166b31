"""One morning of the real models on given logs, and what its plan truly costs."""

import numpy as np
import pyarrow as pa

from promocycle.commands.allocate import allocate_built
from promocycle.dbt_bridge.catalogue import exposed_models
from promocycle.serving.request import Request
from promocycle.settings import Settings
from promocycle.simulation.replay import Replay


class Morning:
    def __init__(self, tables, today, **settings):
        self.replay, self.today = Replay(Settings.create(exploration_share=0, **settings)), today
        self.replay.load(tables)
        self.replay.build(today, *exposed_models("allocate"))

    def table(self, model):
        return self.replay.table(self.today, model).to_pandas()

    def findings(self, check):
        return self.table(check).query("severity == 'serious'").set_index("check_name")

    def allocate(self, **request):
        """The summary, and each customer's discount in the order of their ids."""
        warehouse = self.replay.warehouse
        summary = allocate_built(warehouse, self.replay.settings, self.today, Request(**request))
        chosen = f"select discount from ledger.assignments where run_id = '{summary.run.run_id}'"
        return summary, warehouse.query(f"{chosen} order by customer_id")["discount"].to_numpy()

    def money(self):
        """The forecast gross and discount, as customers × offers."""
        scores = self.table("offer_scores").sort_values(["customer_id", "discount"])
        shape = -1, len(self.replay.settings.discounts)
        return [scores[name].to_numpy().reshape(shape) for name in ("expected_gross", "expected_discount")]


def edited(table, change):
    """`change` takes and gives a data frame."""
    return pa.Table.from_pandas(change(table.to_pandas()), table.schema, preserve_index=False)


def at_choice(table, menu, discounts):
    return table[np.arange(len(table)), np.searchsorted(menu, discounts - 1e-9)].sum()

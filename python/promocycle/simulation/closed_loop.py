"""A simulated retailer that runs the product every morning: load, build, allocate, send."""

import copy
from dataclasses import replace
from typing import Self

import numpy as np

from promocycle.commands.allocate import allocate_built
from promocycle.dbt_bridge.catalogue import exposed_models
from promocycle.engines.base import Warehouse
from promocycle.errors import InfeasibleBudget
from promocycle.serving import ledger
from promocycle.serving.request import Request
from promocycle.serving.summary import Summary
from promocycle.settings import Settings
from promocycle.simulation.replay import Replay
from promocycle.simulation.retailer.logs import Offers
from promocycle.simulation.retailer.policies import history, incumbent
from promocycle.simulation.retailer.retailer import Day, Retailer
from promocycle.simulation.retailer.spec import RetailerSpec


class ClosedLoop:
    """Starts at the end of the retailer's history."""

    def __init__(self, spec: RetailerSpec, settings: Settings | None = None) -> None:
        self.retailer = Retailer(spec)
        self.replay = Replay(settings)
        self.replay.load(history(self.retailer))

    def fork(self) -> Self:
        """A copy that goes on by itself. Build first, and both share that morning's training."""
        twin = copy.copy(self)
        twin.retailer, twin.replay = self.retailer.fork(), self.replay.fork()
        return twin

    def build(self) -> None:
        self.replay.build(self.retailer.today, *exposed_models("allocate"))

    def allocate(self, request: Request) -> Summary:
        """Commits today's coupons. If the budget cannot be met, spends the least that is possible."""
        self.build()
        morning = (self.replay.warehouse, self.replay.settings, self.retailer.today)
        try:
            return allocate_built(*morning, request)
        except InfeasibleBudget as refusal:
            return allocate_built(*morning, replace(request, budget=refusal.minimum * (1 + 1e-6)))

    def send(self, offers: Offers) -> Day:
        day = self.retailer.advance(offers)
        self.replay.load(day.tables)
        return day

    def run_day(self, request: Request) -> tuple[Summary, Day]:
        summary = self.allocate(request)
        return summary, self.send(offers_of(summary.run, self.replay.warehouse, self.retailer))


def offers_of(run: ledger.Run, warehouse: Warehouse, retailer: Retailer) -> Offers:
    """A committed run's coupons. Whoever it leaves out, such as a control arm, stays with the incumbent."""
    assigned = warehouse.query(
        "select customer_key, discount, reason = 'exploration' as is_explored "
        f"from ledger.assignments where {ledger.of_run(run)}"
    )
    rows = retailer.people.rows_of(assigned["customer_key"].to_numpy())
    discount, is_randomized = incumbent(retailer).discount, np.zeros(retailer.spec.customers, bool)
    discount[rows], is_randomized[rows] = assigned["discount"], assigned["is_explored"]
    return Offers(discount, is_randomized)

"""A simulated retailer or shop that runs the product before every mailing: load, build, allocate, send."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple, Self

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
from promocycle.simulation.retailer.policies import flat, history, incumbent, run
from promocycle.simulation.retailer.retailer import Day, Retailer
from promocycle.simulation.retailer.spec import RetailerSpec


class Money(NamedTuple):
    """True expectations for one mailing. Revenue is net of the discount."""

    revenue: float
    discount: float


class Loop(ABC):
    """Starts at the end of a history."""

    replay: Replay
    days_between_sends: int
    discounts: Sequence[float]

    @property
    @abstractmethod
    def today(self) -> date: ...

    @abstractmethod
    def fork(self) -> Self:
        """A copy that goes on by itself. Build first, and both share that morning's training."""

    @abstractmethod
    def serve(self, request: Request) -> tuple[Summary, Money]:
        """Allocates, sends, and moves to the next mailing."""

    @abstractmethod
    def baseline(self, place: int | None, sends: int) -> list[Money]:
        """What one place on the menu for all, or else the incumbent, would bring. Nothing moves."""

    def build(self) -> None:
        self.replay.build(self.today, *exposed_models("allocate"))

    def allocate(self, request: Request) -> Summary:
        """Commits today's coupons. If the budget cannot be met, spends the least that is possible."""
        self.build()
        morning = (self.replay.warehouse, self.replay.settings, self.today)
        try:
            return allocate_built(*morning, request)
        except InfeasibleBudget as refusal:
            least = refusal.minimum * (1 + 1e-6)
            if request.monthly_budget is None:
                return allocate_built(*morning, replace(request, budget=least))
            return allocate_built(*morning, replace(request, monthly_budget=least))


class ClosedLoop(Loop):
    """The retailer that mails every day."""

    days_between_sends = 1

    def __init__(self, spec: RetailerSpec, settings: Settings | None = None) -> None:
        self.retailer, self.discounts = Retailer(spec), spec.discounts
        self.replay = Replay(settings)
        self.replay.load(history(self.retailer))

    @property
    def today(self) -> date:
        return self.retailer.today

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin.retailer, twin.replay = self.retailer.fork(), self.replay.fork()
        return twin

    def send(self, offers: Offers) -> Day:
        day = self.retailer.advance(offers)
        self.replay.load(day.tables)
        return day

    def run_day(self, request: Request) -> tuple[Summary, Day]:
        summary = self.allocate(request)
        return summary, self.send(offers_of(summary.run, self.replay.warehouse, self.retailer))

    def serve(self, request: Request) -> tuple[Summary, Money]:
        summary, day = self.run_day(request)
        return summary, _money(day)

    def baseline(self, place: int | None, sends: int) -> list[Money]:
        policy = incumbent if place is None else flat(self.discounts[place])
        return [_money(day) for day in run(self.retailer.fork(), policy, sends)]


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


def _money(day: Day) -> Money:
    return Money(float(day.expected.revenue.sum()), float(day.expected.discount.sum()))

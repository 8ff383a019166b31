"""A simulated retailer whose true purchase probabilities are known, advanced one day at a time.

    log-odds = loyalty + shopping intent + weekday + sensitivity · (v − 0.15) − reference effect · (r − 0.15)

with v today's discount and r the largest discount of the last `memory_days`.
"""

import copy
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Self

import numpy as np

from promocycle.simulation.retailer.logs import Behaviour, DayLog, Offers, Tables, past_orders
from promocycle.simulation.retailer.population import (
    SPELL_ENDS,
    SPELL_LOG_ODDS,
    SPELL_SHARE,
    SPELL_STARTS,
    Flags,
    Floats,
    Population,
    sigmoid,
)
from promocycle.simulation.retailer.spec import ANCHOR, RetailerSpec

_WEEKDAY_LOG_ODDS = (0.0, -0.05, -0.05, -0.05, 0.0, 0.05, 0.1)
_HURDLE_WIDTH = 0.006
_LATE_OPEN_SHARE = 0.1


@dataclass(frozen=True)
class Expectation:
    """True expected amounts for each customer; revenue is net of the discount."""

    probability: Floats
    revenue: Floats
    discount: Floats


@dataclass(frozen=True)
class Day:
    date: date
    offers: Offers
    expected: Expectation
    purchased: Flags
    _log: DayLog

    @cached_property
    def tables(self) -> Tables:
        """The day's rows of coupons, orders, email_events, web_events and carts."""
        return self._log.tables()


class Retailer:
    """Every array has one entry per customer. Days are UTC days."""

    def __init__(self, spec: RetailerSpec) -> None:
        self.spec = spec
        self.people = Population(spec)
        self.today = spec.first_day
        self.is_shopping = spec.random("first spells").random(spec.customers) < SPELL_SHARE
        self.days_since_cart = np.full(spec.customers, 10_000)
        self._recent_discounts: tuple[Floats, ...] = ()
        self._opens_late = np.zeros(spec.customers, bool)

    def fork(self) -> Self:
        """A retailer that goes on from here by itself, with the same luck as this one."""
        # Advancing replaces arrays and never writes into them, so the two can share.
        return copy.copy(self)

    def opening_tables(self) -> Tables:
        """The customers, and their orders from before the first day."""
        return {"customers": self.people.table(), "orders": past_orders(self.people)}

    def random(self, stream: str) -> np.random.Generator:
        return self.spec.random(stream, self.today.toordinal())

    def reference(self) -> Floats:
        """The largest discount in memory; the menu's smallest for a customer who remembers none."""
        largest = np.full(self.spec.customers, np.nan)
        for discount in self._recent_discounts:
            np.fmax(largest, discount, out=largest)
        return np.nan_to_num(largest, nan=min(self.spec.discounts), copy=False)

    def probabilities(self, discounts: tuple[float, ...] | None = None) -> Floats:
        """Today's true chance of an order: customers × discounts, the menu by default."""
        base = self._base_log_odds()
        return np.column_stack([sigmoid(base + self._lift(v)) for v in discounts or self.spec.discounts])

    def expect(self, discount: Floats | float) -> Expectation:
        """What these coupons would truly bring today. Nothing is sent."""
        offered = np.nan_to_num(discount)
        probability = sigmoid(self._base_log_odds() + self._lift(offered))
        gross = probability * self.people.order_value
        redeemed = gross * offered * self.spec.redemption_share
        return Expectation(probability, gross - redeemed, redeemed)

    def advance(self, offers: Offers | Floats | float) -> Day:
        """Sends today's coupons, lets customers act, and moves to tomorrow."""
        if not isinstance(offers, Offers):
            offers = Offers(np.broadcast_to(np.asarray(offers, dtype=float), self.spec.customers))
        discount = np.where(self.people.is_contactable, offers.discount, np.nan)
        if np.any((discount < 0) | (discount >= 1)):
            raise ValueError("A discount must be a fraction in [0, 1), or NaN to send nothing.")
        offers = Offers(discount, offers.is_randomized)
        expected = self.expect(discount)
        behaviour, self._opens_late = self._behave(discount, expected.probability)
        log = DayLog(self.people, self.today, offers, behaviour)
        day = Day(self.today, offers, expected, behaviour.purchased, log)

        luck = self.random("spells").random(self.spec.customers, dtype=np.float32)
        self.is_shopping = np.where(self.is_shopping, luck >= SPELL_ENDS, luck < SPELL_STARTS)
        self.days_since_cart = np.where(behaviour.viewed_cart, 1, self.days_since_cart + 1)
        self._recent_discounts = (discount, *self._recent_discounts)[: self.spec.memory_days]
        self.today += timedelta(days=1)
        return day

    def _base_log_odds(self) -> Floats:
        spec, people = self.spec, self.people
        calendar = (
            _WEEKDAY_LOG_ODDS[self.today.weekday()]
            + spec.drift * (self.today - spec.first_day).days
            + spec.daily_shock * self.random("shock").standard_normal()
        )
        log_odds = people.log_odds + calendar + SPELL_LOG_ODDS * self.is_shopping
        if spec.reference_effect:
            log_odds -= people.reference_effect * (self.reference() - ANCHOR)
        return log_odds

    def _lift(self, discount: Floats | float) -> Floats:
        spec, people = self.spec, self.people
        felt = discount - ANCHOR
        if spec.response_form == "hurdle":
            felt = 0.1 * (sigmoid((discount - people.hurdle) / _HURDLE_WIDTH) - 0.5)
        if spec.gain_seeking:
            felt = felt + spec.gain_seeking * np.maximum(discount - self.reference(), 0)
        return people.sensitivity * felt

    def _behave(self, discount: Floats, probability: Floats) -> tuple[Behaviour, Flags]:
        """Today's behaviour, and who will open today's email only tomorrow."""
        people, shopping = self.people, self.is_shopping
        buy, read, click, visit, cart = self.random("behaviour").random((5, self.spec.customers), np.float32)
        purchased = buy < probability
        # Chances are NaN where nothing was sent, and no draw is below NaN.
        appeal = 0.5 * people.sensitivity * (discount - ANCHOR)
        open_chance = sigmoid(people.open_log_odds + 0.5 * shopping + appeal)
        opens_late = read < _LATE_OPEN_SHARE * open_chance
        opened = (read < open_chance) & ~opens_late
        clicked = opened & (click < sigmoid(-2.0 + 0.4 * people.bargain_hunting + 1.8 * shopping + appeal))
        visited = purchased | clicked | (visit < people.visit_rate + 0.5 * shopping)
        viewed_cart = purchased | (visited & (cart < 0.04 + 0.46 * shopping))
        behaviour = Behaviour(opened, self._opens_late, clicked, visited, viewed_cart, purchased, shopping)
        return behaviour, opens_late

"""Reads and writes the record of allocations. A run exists once its row in allocation_runs does."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace
from datetime import UTC, date, datetime, timedelta
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from promocycle.allocation.assignments import REASONS, assign
from promocycle.allocation.plan import Plan
from promocycle.allocation.search.offers import Solution
from promocycle.allocation.strata import strata
from promocycle.allocation.terms import Terms
from promocycle.consent.people import STORED_ID
from promocycle.engines.base import Warehouse, Withdrawal, insert_rows
from promocycle.engines.sql import literal
from promocycle.menu import code_on
from promocycle.response.model.forecast import AMOUNTS, BENDS
from promocycle.settings import Settings
from promocycle.workspace.journal import record_change
from promocycle.workspace.migration import FORMAT_VERSION

# A run counts as sent if this share of its customers' loaded coupons are the ones it assigned.
_MATCHING_SHARE = 0.95
_LOGGED = {"discount": "double", "offer": "text", "amount_off": "double", "is_free_shipping": "boolean"}


@dataclass(frozen=True)
class Run:
    """A row of ledger.allocation_runs. `request`, `settings`, `notices` and `curves` are JSON."""

    run_id: str
    decision_date: date
    status: str
    created_at: datetime
    model_id: str | None
    build_id: str
    policy: str
    objective: str
    experiment: str | None
    customers: int
    explored_customers: int
    excluded_customers: int
    budget: float | None
    confidence: float | None
    shadow_price: float | None
    planning_price: float | None
    reference_effect: str | None
    alpha_shift: float | None
    order_value: float | None
    redemption_share: float
    cost_share: float | None
    nominal_discount: float
    request: str
    settings: str
    notices: str
    expected_orders: float | None = None
    expected_discount: float | None = None
    discount_low: float | None = None
    discount_high: float | None = None
    expected_revenue: float | None = None
    expected_margin: float | None = None
    best_flat_discount: float | None = None
    best_flat_revenue: float | None = None
    best_flat_spend: float | None = None
    rules_cost: float | None = None
    demand_shift: float | None = None
    basket_shift: float | None = None
    redemption_shift: float | None = None
    curves: str | None = None
    holdout_customers: int | None = None
    equal_spend_revenue: float | None = None
    equal_spend_discount: float | None = None
    expected_gain: float | None = None
    expected_lift: float | None = None
    later_gain: float | None = None
    measured_lift: float | None = None
    measured_lift_low: float | None = None
    measured_lift_high: float | None = None
    measured_from: date | None = None
    measured_through: date | None = None
    verdict: str | None = None
    monthly_budget: float | None = None
    month_spent: float | None = None
    month_committed: float | None = None
    month_left: float | None = None
    month_sends_left: int | None = None
    event: str | None = None
    event_demand: float | None = None
    usual_order: float | None = None
    rival: str | None = None
    usual_revenue: float | None = None
    usual_discount: float | None = None
    chance_ahead: float | None = None
    learning_customers: int | None = None
    knowledge: str | None = None
    revenue_low: float | None = None
    revenue_high: float | None = None
    gain_low: float | None = None
    gain_high: float | None = None
    forecasts: str | None = None
    format_version: int | None = FORMAT_VERSION


@dataclass(frozen=True)
class CouponTotal:
    """A row of ledger.allocation_coupons, without the run's id and date."""

    discount: float
    customers: int
    explored_customers: int
    expected_orders: float | None = None
    expected_discount: float | None = None
    expected_revenue: float | None = None
    flat_discount: float | None = None
    flat_revenue: float | None = None
    cap_price: float | None = None
    level: int | None = None
    offer: str | None = None
    fixed_amount: float | None = None
    minimum_order: float | None = None
    is_free_shipping: bool | None = None
    code: str | None = None
    learning_customers: int | None = None


Row = TypeVar("Row", Run, CouponTotal)


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def live_run(warehouse: Warehouse, day: date) -> Run | None:
    return _latest_live_run(warehouse, f"decision_date = {literal(day)}")


def live_run_before(warehouse: Warehouse, day: date) -> Run | None:
    return _latest_live_run(warehouse, f"decision_date < {literal(day)}")


def all_runs(warehouse: Warehouse) -> list[Run]:
    """Live or not, in the order of their days."""
    if not warehouse.has_table("ledger.allocation_runs"):
        return []
    return _select(warehouse, Run, "ledger.allocation_runs order by decision_date, created_at")


def _latest_live_run(warehouse: Warehouse, condition: str) -> Run | None:
    if not warehouse.has_table("ledger.allocation_runs"):
        return None
    where = f"status = 'live' and {condition} order by decision_date desc limit 1"
    return next(iter(_select(warehouse, Run, f"ledger.allocation_runs where {where}")), None)


def coupon_totals(warehouse: Warehouse, run: Run) -> list[CouponTotal]:
    return _select(
        warehouse, CouponTotal, f"ledger.allocation_coupons where {of_run(run)} order by discount, level"
    )


def with_offers(coupons: list[CouponTotal], settings: Settings, day: date) -> list[CouponTotal]:
    """With each coupon's terms, which later builds need whatever the menu has become."""
    terms: list[dict[str, Any]] = [
        {
            "offer": offer.name,
            "fixed_amount": offer.fixed_amount or None,
            "minimum_order": offer.minimum or None,
            "is_free_shipping": bool(offer.free_shipping),
            "code": code_on(offer.code, day),
        }
        for offer in settings.offers or ()
    ]
    return [replace(one, level=level, **(terms[level] if terms else {})) for level, one in enumerate(coupons)]


def of_run(run: Run) -> str:
    # The date lets the engine skip all other days.
    return f"decision_date = {literal(run.decision_date)} and run_id = {literal(run.run_id)}"


def was_sent(warehouse: Warehouse, run: Run) -> bool:
    if not warehouse.has_table("raw.coupons"):
        return False
    withheld = f"select customer_key from ledger.withheld where {of_run(run)}"
    assigned = (
        f"select customer_id, discount, offer from ledger.assignments where {of_run(run)} and discount > 0 "
        f"and customer_key not in ({withheld})"
    )
    terms = f"select offer, fixed_amount, is_free_shipping from ledger.allocation_coupons where {of_run(run)}"
    stored = {name.lower() for name in warehouse.columns("raw.coupons")}
    logged = ", ".join(
        f"max(cast({name if name in stored else 'null'} as {kind})) as {name}"
        for name, kind in _LOGGED.items()
    )
    # A send may slip by a day.
    next_day = run.decision_date + timedelta(1)
    days = [run.decision_date] if live_run(warehouse, next_day) else [run.decision_date, next_day]
    sent = (
        f"select {STORED_ID} as customer_id, {logged} "
        f"from raw.coupons where cast(sent_on as date) in ({', '.join(map(literal, days))}) group by 1"
    )
    [found] = warehouse.rows(
        "select count(*) as mailable, count(sent.customer_id) as loaded, "
        "count(case when abs(sent.discount - assigned.discount) < 1e-9 or sent.offer = assigned.offer "
        "or sent.amount_off = terms.fixed_amount or (sent.is_free_shipping and terms.is_free_shipping) "
        f"then 1 end) as matching from ({assigned}) as assigned "
        f"left join ({terms}) as terms on assigned.offer = terms.offer "
        f"left join ({sent}) as sent on assigned.customer_id = sent.customer_id"
    )
    return is_send_log(**found) and found["matching"] >= max(1, _MATCHING_SHARE * found["loaded"])


def is_send_log(mailable: int, loaded: int, matching: int) -> bool:
    """Whether a day's loaded coupons are its run's send log, and not strays. As in `coupon_days`."""
    return loaded >= 0.5 * mailable or matching >= max(20, 0.1 * mailable, 0.8 * loaded)


def commit(
    warehouse: Warehouse,
    run: Run,
    coupons: list[CouponTotal],
    plan: Plan,
    replaced: Run | None,
    last_step: Callable[[], None],
) -> None:
    """`last_step` is taken when all that remains is to make the run live."""
    rows_of = partial(assignment_rows, run=run, terms=plan.terms, solution=plan.solution)
    identity = {"run_id": run.run_id, "decision_date": run.decision_date}
    with warehouse.transaction():
        warehouse.write_customers("ledger.assignments", plan.customers, rows_of)
        insert_rows(warehouse, "ledger.allocation_coupons", [identity | asdict(coupon) for coupon in coupons])
        record_change(warehouse, "ledger", run.decision_date)
        withdrawn = Withdrawal(replaced.run_id, "replaced", run.created_at) if replaced else None
        last_step()
        warehouse.revise_runs(asdict(run), withdrawn)


def void(warehouse: Warehouse, run: Run) -> None:
    with warehouse.transaction():
        record_change(warehouse, "ledger", run.decision_date)
        warehouse.revise_runs(None, Withdrawal(run.run_id, "void", now()))


def assignment_rows(block: pa.RecordBatch, run: Run, terms: Terms, solution: Solution) -> pa.RecordBatch:
    """A block's rows of ledger.assignments."""
    chosen, count = assign(block, terms, solution), block.num_rows
    unknown = pa.nulls(count, pa.float64())
    has_model, names = run.model_id is not None, terms.curves.names
    # A cycle works through past coupons, so under one, customers with other pasts are no controls.
    has_strata = terms.caution is not None and run.planning_price is None
    return pa.record_batch(
        {
            "run_id": pa.DictionaryArray.from_arrays(np.zeros(count, np.int8), [run.run_id]),
            "decision_date": pa.repeat(run.decision_date, count),
            "customer_key": block["customer_key"],
            "customer_id": block["customer_id"],
            "discount": chosen.discount,
            "purchase_probability": chosen.purchase_probability if has_model else unknown,
            "propensity": chosen.propensity,
            "reason": pa.DictionaryArray.from_arrays(chosen.reason, REASONS),
            "alpha": block["alpha"] if has_model else unknown,
            "beta": block["beta"] if has_model else unknown,
            "allowed_coupons": terms.allowed(block),
            "future_value": unknown if run.planning_price is None else chosen.future_value,
            **{name: block[name] if has_model else unknown for name in (*BENDS, *AMOUNTS)},
            "offer": pa.DictionaryArray.from_arrays(chosen.level.astype(np.int8), names)
            if names
            else pa.nulls(count, pa.string()),
            "stratum": strata(block, terms, solution) if has_strata else pa.nulls(count, pa.int64()),
        }
    )


def _select(warehouse: Warehouse, kind: type[Row], source: str) -> list[Row]:
    names = ", ".join(column.name for column in fields(kind))
    return [kind(**row) for row in warehouse.rows(f"select {names} from {source}")]

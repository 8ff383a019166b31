"""One customer's long-run costs, for `promocycle explain`."""

from dataclasses import dataclass
from datetime import date

from promocycle.dbt_bridge.offline.views import add_missing_views
from promocycle.engines.base import Warehouse
from promocycle.longrun.calendars import describe
from promocycle.longrun.outlook import Outlook
from promocycle.longrun.planning import Plans
from promocycle.longrun.recent import level_of
from promocycle.response.economics import Economics
from promocycle.serving.inputs import LONG_RUN_SCORES, load_policy
from promocycle.settings import Settings


@dataclass(frozen=True)
class LongRunCosts:
    """`future_costs` has an entry for each coupon of the menu, as a share of the mean order value.

    It is what the allocator takes off that coupon's score. For a customer on a cycle it also holds the
    charge for a large coupon out of turn. `reference_days_left` counts the days after today.
    """

    reference: float
    reference_days_left: int
    cycle: str
    future_costs: list[float]


def long_run_costs(
    warehouse: Warehouse,
    settings: Settings,
    decision_date: date,
    customer_key: int,
    planning_price: float,
    economics: Economics,
) -> LongRunCosts | None:
    """None unless the warehouse is built for that date, found a reference effect and scored the customer."""
    policy = load_policy(warehouse, settings, decision_date)
    [built] = warehouse.rows("select decision_date from marts.reference_effect")
    if not policy.is_active or built["decision_date"] != decision_date:
        return None
    add_missing_views(warehouse, settings, decision_date)
    rows = warehouse.query(f"{LONG_RUN_SCORES} where customer_key = {int(customer_key)}")
    if not rows.num_rows:
        return None
    batch = policy.respond(rows.combine_chunks().to_batches()[0])
    outlook = Outlook.of(batch, settings, decision_date)
    scores = economics.scores(settings.discounts, planning_price)
    plans, recent = Plans.solve(outlook.ahead, scores, settings.memory_days), outlook.recent
    plans = plans.followed_from(level_of(recent.reference, settings))
    return LongRunCosts(
        reference=round(float(recent.reference[0]), 6),
        reference_days_left=int(recent.days_left[recent.largest == recent.reference].max()),
        cycle=describe(settings.discounts, plans.generator[0], plans.holds[0]),
        future_costs=policy.future_cost(batch, planning_price, economics)[0].tolist(),
    )

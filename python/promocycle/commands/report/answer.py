"""The plan: its cost, its forecast gain, and what to worry about."""

import json
from dataclasses import dataclass

from promocycle.commands import gain_wording, month_wording
from promocycle.commands.report.marts import Marts, Row
from promocycle.commands.wording import UNKNOWN, amount, change, day
from promocycle.serving.verdict import with_latest_verdict


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    detail: str


@dataclass(frozen=True)
class Alert:
    text: str
    is_serious: bool = False


def headline(marts: Marts) -> str:
    plan = marts.plan
    if plan is None:
        return f"No coupon plan for {day(marts.decision_date)} yet" if marts.decision_date else "No plan yet"
    return f"Coupon plan for {day(plan['decision_date'])}"


def key_figures(plan: Row) -> list[Figure]:
    return [_customers(plan), _cost(plan), _revenue(plan), _gain(plan), *_month(plan)]


def remarks(plan: Row) -> list[str]:
    """What a reader needs in order not to misread the figures."""
    notes = []
    if plan["policy"] == "explore-only":
        notes.append("This run serves only the random cohort, to gather data for a model.")
    elif plan["budget"] is not None and plan["shadow_price"] == 1:
        notes.append(f"The budget is not the limit: more discount would not raise {plan['objective']}.")
    if plan["later_gain"] is not None:
        notes.append("The long-run policy may give up money on the day to earn more later.")
    if plan["measured_lift"] is None and (verdict := gain_wording.verdict(plan)):
        notes.append(verdict)
    if plan["objective"] == "margin":
        notes.append("The plan maximises margin, and its gain is in margin.")
    if plan["experiment"]:
        notes.append(f"Only the treated arm of {plan['experiment']} is served.")
    if plan.get("event"):
        notes.append(f"{month_wording.event(plan)}.")
    if plan["rules_cost"]:
        notes.append(f"Your rules cost {amount(plan['rules_cost'])} in expected revenue.")
    return notes


def alerts(marts: Marts) -> list[Alert]:
    plan = marts.plan
    found = [Alert(marts.staleness, is_serious=True)] if marts.staleness else []
    if plan and marts.decision_date and plan["decision_date"] != marts.decision_date:
        text = (
            f"{day(marts.decision_date)}, the date of the build, is not allocated. The plan "
            "shown is the latest "
            "one. Run `promocycle allocate`."
        )
        found.append(Alert(text, is_serious=True))
    found += [
        Alert(f"{row['finding']} {row['remedy']}", row["severity"] == "serious")
        for row in with_latest_verdict(marts["data_health"], plan)
    ]
    for text in [marts.model_message, *(json.loads(plan["notices"]) if plan else ())]:
        if text and text not in [alert.text for alert in found]:
            found.append(Alert(text))
    return sorted(found, key=lambda alert: (not alert.is_serious, alert.text))


def _customers(plan: Row) -> Figure:
    left_out = f"; {plan['excluded_customers']:,} others are left out" if plan["excluded_customers"] else ""
    held = f"; {plan['holdout_customers']:,} are the holdout" if plan["holdout_customers"] else ""
    detail = f"{plan['explored_customers']:,} get a random coupon, to keep learning{held}{left_out}"
    return Figure("Customers", f"{plan['customers']:,}", detail)


def _cost(plan: Row) -> Figure:
    if plan["expected_discount"] is None:
        return Figure("Expected cost", UNKNOWN, "no purchase has followed a coupon yet")
    budget = "with no budget set" if plan["budget"] is None else f"of a budget of {amount(plan['budget'])}"
    spread = f"{amount(plan['discount_low'])} to {amount(plan['discount_high'])}"
    return Figure(
        "Expected cost",
        amount(plan["expected_discount"]),
        f"in discounts, {budget}; 90% likely to be {spread}",
    )


def _month(plan: Row) -> list[Figure]:
    return [Figure(label, amount(value), detail) for label, value, detail in month_wording.figures(plan)]


def _revenue(plan: Row) -> Figure:
    orders = plan["expected_orders"]
    detail = "after discounts" + ("" if orders is None else f", from about {orders:,.0f} orders")
    return Figure("Expected revenue", amount(plan["expected_revenue"]), detail)


def _gain(plan: Row) -> Figure:
    label = "Forecast gain"
    if plan["policy"] in ("explore-only", "flat"):
        return Figure(label, "n/a", "this plan treats all alike")
    if plan["expected_lift"] is None:
        return Figure(label, "n/a", "this run has no comparison at the same spend")
    detail = f"{amount(plan['expected_gain'], '+')} in {plan['objective']} over {gain_wording.rival(plan)}"
    if plan["later_gain"] is not None:
        label += " on the day"
        detail += f"; {amount(plan['later_gain'], '+')} on later days"
    return Figure(label, change(plan["expected_lift"]), detail)

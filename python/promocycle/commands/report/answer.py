"""The top of the report: the plan, its cost, its gain, and what to worry about."""

import json
from dataclasses import dataclass

from promocycle.commands.report.marts import Marts, Row
from promocycle.commands.wording import UNKNOWN, amount, change, coupon, day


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
    return [_customers(plan), _cost(plan), _revenue(plan), _gain(plan)]


def remarks(plan: Row) -> list[str]:
    """What a reader needs in order not to misread the figures."""
    notes = []
    if plan["policy"] == "explore-only":
        notes.append("This run serves only the random cohort, to gather data for a model.")
    elif plan["budget"] is not None and plan["shadow_price"] == 1:
        notes.append(f"The budget is not the limit: more discount would not raise {plan['objective']}.")
    if plan["policy"] == "long-run":
        notes.append(
            "The long-run policy may give up revenue today to earn more later; later days "
            "are not counted here."
        )
    if plan["objective"] == "margin":
        notes.append("The plan maximises margin; the figures show revenue.")
    if plan["experiment"]:
        notes.append(f"Only the treated arm of {plan['experiment']} is served.")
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
        for row in marts["data_health"]
    ]
    for text in [marts.model_message, *(json.loads(plan["notices"]) if plan else ())]:
        if text and text not in [alert.text for alert in found]:
            found.append(Alert(text))
    return sorted(found, key=lambda alert: (not alert.is_serious, alert.text))


def _customers(plan: Row) -> Figure:
    left_out = f"; {plan['excluded_customers']:,} others are left out" if plan["excluded_customers"] else ""
    detail = f"{plan['explored_customers']:,} get a random coupon, to keep learning{left_out}"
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


def _revenue(plan: Row) -> Figure:
    orders = plan["expected_orders"]
    detail = "after discounts" + ("" if orders is None else f", from about {orders:,.0f} orders")
    return Figure("Expected revenue", amount(plan["expected_revenue"]), detail)


def _gain(plan: Row) -> Figure:
    label = "Gain over the best flat coupon"
    if plan["lift_over_flat"] is None:
        why = (
            "random coupons are not compared"
            if plan["policy"] == "explore-only"
            else "no flat coupon fits the budget"
        )
        return Figure(label, "n/a", why)
    detail = (
        f"{amount(plan['gain_over_flat'], '+')} in revenue against {coupon(plan['best_flat_discount'])} "
        f"for everyone, which would cost {amount(plan['best_flat_spend'])}"
    )
    return Figure(label, change(plan["lift_over_flat"]), detail)

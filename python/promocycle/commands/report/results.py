"""The top of the report: what was measured, before anything that is only forecast."""

from dataclasses import dataclass

from promocycle.commands import gain_wording
from promocycle.commands.report.marts import Marts, Row, Rows
from promocycle.commands.wording import amount, change, day, days

_TONES = {"proven": "good", "worse": "bad"}


@dataclass(frozen=True)
class Result:
    """`tone` is good or bad only where chance is ruled out."""

    label: str
    value: str
    detail: str
    verdict: str
    tone: str


def results(marts: Marts) -> list[Result]:
    found = [_holdout(marts), _test(marts), _random_coupons(marts.plan)]
    return [result for result in found if result]


def accounts(marts: Marts) -> list[str]:
    """What the latest two months cost and brought."""
    months = sorted(marts["monthly_results"], key=lambda row: row["month"], reverse=True)
    lines = [_account(month) for month in months if month["revenue"] is not None][:2]
    if lines and not any(month["verdict"] for month in months):
        lines.append("To measure in money what personalising adds to that, set `holdout_share`.")
    return lines


def tested_arms(marts: Marts) -> Rows:
    """The latest first."""
    arms = [row for row in marts["experiment_results"] if row["metric"] == "revenue"]
    return sorted(arms, key=lambda row: (-row["starts_on"].toordinal(), row["experiment"], row["arm"]))


def arm_verdict(revenue: Row) -> tuple[str, str]:
    """A sentence and its tone, for an arm whose interval is known."""
    through = revenue["measured_through"]
    if revenue["has_sample_ratio_mismatch"]:
        return "The arms do not have their planned sizes, so do not trust this test.", "open"
    if through and through < revenue["ends_on"]:
        return f"The test runs until {day(revenue['ends_on'])}; judge it then.", "open"
    if revenue["relative_lift_low"] > 0:
        return "Revenue rose.", "good"
    if revenue["relative_lift_high"] < 0:
        return "Revenue fell.", "bad"
    return "No clear change in revenue: it may be chance.", "open"


def lift_interval(row: Row) -> str:
    return f"95% interval {change(row['relative_lift_low'])} to {change(row['relative_lift_high'])}"


def _account(month: Row) -> str:
    sends, closed = month["sends"], month["closed_sends"]
    counted = f"{closed} of {sends} sends" if closed < sends else f"{sends} send{'s' * (sends > 1)}"
    text = (
        f"{month['month']:%B %Y}, {counted} ({days(month['first_send'], month['last_closed_send'])}): "
        f"{amount(month['revenue'])} in revenue after {amount(month['redeemed_discount'])} of discounts."
    )
    if month["budget"] is None:
        return text
    return f"{text} The budget{' for all of them' * (closed < sends)}: {amount(month['budget'])}."


def _holdout(marts: Marts) -> Result | None:
    months = [row for row in marts["monthly_results"] if row["verdict"]]
    if not months:
        return None
    month = max(months, key=lambda row: (row["measured_gain"] is not None, row["month"]))
    label, verdict = (
        f"What personalising earned in {month['month']:%B %Y}",
        gain_wording.holdout_verdict(month),
    )
    if month["measured_gain"] is None:
        return Result(label, "not yet", month["note"], verdict, "open")
    detail = (
        f"in {month['objective']} after discounts, over a holdout that is treated alike; "
        f"{gain_wording.money_interval(month, 'measured_gain')}; "
        f"{days(month['measured_from'], month['measured_through'])}. The forecast was "
        f"{amount(month['expected_gain'], '+')}."
    )
    if month["holdout_since"] < month["measured_from"]:
        detail += (
            f" Since {day(month['holdout_since'])}: {amount(month['gain_to_date'], '+')} "
            f"({gain_wording.money_interval(month, 'gain_to_date')})."
        )
    detail += f" {month['note']}" if month["note"] else ""
    return Result(
        label, amount(month["measured_gain"], "+"), detail, verdict, _TONES.get(month["verdict"], "open")
    )


def _test(marts: Marts) -> Result | None:
    known = (
        row for row in tested_arms(marts) if None not in (row["relative_lift_low"], row["relative_lift_high"])
    )
    if (revenue := next(known, None)) is None:
        return None
    span = days(
        revenue["starts_on"], min(revenue["measured_through"] or revenue["ends_on"], revenue["ends_on"])
    )
    detail = f"in revenue per customer after discounts; {lift_interval(revenue)}; {span}."
    for row in marts["experiment_results"]:
        is_same = all(row[key] == revenue[key] for key in ("experiment", "arm"))
        if is_same and row["metric"] == "discount" and row["relative_lift"] is not None:
            detail += f" Discounts redeemed: {change(row['relative_lift'])}."
    label = f"A/B test {revenue['experiment']}: {revenue['arm']} against control"
    return Result(label, change(revenue["relative_lift"]), detail, *arm_verdict(revenue))


def _random_coupons(plan: Row | None) -> Result | None:
    if not plan or plan["measured_lift"] is None:
        return None
    return Result(
        "Personalising, tried on past random coupons",
        change(plan["measured_lift"]),
        f"in {plan['objective']} over treating all alike at equal spend; {gain_wording.measurement(plan)}.",
        gain_wording.verdict(plan),
        _TONES.get(plan["verdict"], "open"),
    )

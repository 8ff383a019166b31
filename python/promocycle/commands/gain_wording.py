"""Gains and verdicts, in the same words for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from promocycle.commands.wording import amount, change, day, days

Row = Mapping[str, Any]

_LONGEST_WAIT = 104


def rival(run: Row) -> str:
    """What the forecast gain is over."""
    spend = run["equal_spend_discount"]
    if spend >= 0.995 * run["expected_discount"]:
        return "treating all alike at the same spend"
    return f"treating all alike, which does best at a spend of {amount(spend)}"


def measurement(run: Row) -> str:
    """The interval of `measured_lift`, and what it rests on."""
    interval = f"95% interval {change(run['measured_lift_low'])} to {change(run['measured_lift_high'])}"
    text = f"{interval}, on random coupons of {days(run['measured_from'], run['measured_through'])}"
    return text if run["later_gain"] is None else f"{text}; for the myopic policy at this spend"


def verdict(run: Row) -> str:
    """Empty where there is nothing to judge."""
    if run["policy"] == "flat" or run["verdict"] is None:
        return ""
    if run["verdict"] == "unproven" and run["measured_lift"] is None:
        return (
            "Unproven: too few purchases have followed random coupons to measure it. See `exploration_share`."
        )
    if run["verdict"] == "unproven" and run["measured_lift_low"] > 0:
        return "Unproven: it points to a gain, but not clearly enough for a figure that is read every day."
    text = {
        "proven": "Proven: personalising beats treating all alike by more than chance explains.",
        "unproven": "Unproven: the random coupons cannot yet tell personalising from treating all alike.",
        "worse": "Worse than treating all alike. Use `--policy flat` for now.",
        "no_differences": "No differences: personalising adds nothing yet to the day's result.",
    }[run["verdict"]]
    return text if run["later_gain"] is None else f"{text} Only a holdout can measure the later days."


def money_interval(month: Row, name: str) -> str:
    return f"95% interval {amount(month[f'{name}_low'], '+')} to {amount(month[f'{name}_high'], '+')}"


def holdout_verdict(month: Row) -> str:
    """For a row of `monthly_results` that has one. It goes by all days since the holdout began."""
    if month["verdict"] == "proven":
        return "Proven: the personalised customers have earned more than the holdout, beyond chance."
    if month["verdict"] == "worse":
        return "Worse: the holdout has earned more, beyond chance. Use `--policy flat` for now."
    weeks = month["weeks_needed"]
    if weeks is None:
        return "Too early to tell, and the model forecasts no gain to wait for."
    if weeks > _LONGEST_WAIT:
        return "Too early to tell: the forecast gain is too small for this holdout to show within two years."
    return f"Too early to tell: the forecast gain needs about {weeks} more week{'s' * (weeks > 1)} to show."


def month_result(month: Row) -> str:
    if month["measured_gain"] is None:
        return holdout_verdict(month)
    interval = money_interval(month, "measured_gain")
    return (
        f"{amount(month['measured_gain'], '+')} in {month['objective']} in {month['month']:%B %Y}, through "
        f"{day(month['measured_through'])} ({interval}). {holdout_verdict(month)}"
    )


def reference_verdict(effect: Row | None, memory: Row | None) -> tuple[str, str]:
    """One verdict and its sentence, from `reference_effect` and `reference_memory`.

    The first reads all coupons, and steers the long-run policy. The second reads random ones alone, and
    decides only where it is the clearer.
    """
    status, shown = effect["status"] if effect else "too_thin", memory["verdict"] if memory else None
    if effect and status == "found":
        agrees = memory and shown == "effect"
        check = (
            f" Random coupons alone confirm it; they suggest `memory_days: {memory['memory_days']}`."
            if memory and agrees
            else ""
        )
        return "effect", effect["message"] + check
    if memory and shown == "effect":
        return "effect", (
            f"{memory['finding']} The long-run policy does not plan for it yet: set `memory_days` to that, "
            "and run `promocycle build --retrain`."
        )
    if memory and (effect is None or (status == "too_thin" and shown == "no_effect")):
        return memory["verdict"], memory["finding"]
    return "no_effect" if status == "no_effect" else "too_little_data", effect["message"] if effect else ""

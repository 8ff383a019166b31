"""Whether the logs are enough to personalise on, and the policy, exploration and holdout that follow."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from math import ceil
from typing import Literal

from promocycle.commands.init.choice import Choice
from promocycle.commands.init.logs import Coupon

Verdict = Literal["enough", "thin", "too_little", "no_model"]

# Rules of thumb, in purchases after mailings that tried several coupons side by side.
_ENOUGH, _THIN = 10_000, 3_000
_TO_TRAIN = 60


@dataclass(frozen=True)
class Readiness:
    verdict: Verdict
    purchases: int
    message: str
    choices: list[Choice]


def judge_readiness(
    mailings: Mapping[date, Counter[Coupon]],
    purchases: Mapping[date, float],
    audience: int,
    gap: float,
    has_unmailed: bool,
) -> Readiness:
    varied = round(sum(purchases.get(day, 0) for day, sent in mailings.items() if _is_varied(sent)))
    sends = Counter[Coupon]()
    for sent in mailings.values():
        for coupon, count in sent.items():
            sends[coupon.terms] += count * (not coupon.is_shipping)
    all_purchases = sum(purchases.values())
    can_train = all_purchases >= _TO_TRAIN and (has_unmailed or sends.total() - max(sends.values()) >= 200)
    verdict: Verdict = "enough" if varied >= _ENOUGH else "thin" if varied >= _THIN else "too_little"
    verdict = verdict if can_train else "no_model"

    weekly_sends = max(audience, 1) * 7 / gap
    found = f"{varied:,} purchases followed mailings that tried several coupons side by side"
    if verdict in ("enough", "thin"):
        explored = _share(2_000 / weekly_sends, 0.01, 0.1) if verdict == "enough" else _learning(weekly_sends)
        holdout = _share(5_000 / audience, 0.02, 0.2)
        message = (
            f"There is enough data to personalise: {found}."
            if verdict == "enough"
            else f"There is just enough data to personalise: {found}. Expect a small gain at first."
        ) + " They teach most if chance decided who got which. The holdout will measure the gain."
        policy = Choice("policy", "myopic", "Each customer gets the coupon that is best for them.")
        kept = (
            f"About {holdout * audience:,.0f} customers are treated all alike, to measure the gain against."
        )
    else:
        explored, holdout = _learning(weekly_sends), 0.0
        weekly = explored * all_purchases / len(mailings) * 7 / gap
        message = _what_to_do(verdict, found, all_purchases, (_THIN - varied) / max(weekly, 1e-9))
        policy = Choice("policy", "flat", "All are treated alike, until there is enough data to personalise.")
        kept = "There is no gain to measure until you personalise."
    drawn = (
        f"About {explored * audience:,.0f} of your {audience:,} customers get a random coupon in "
        "each mailing, "
        "which is what the model learns best from. Their cost counts against the budget."
    )
    choices = [policy, Choice("exploration_share", explored, drawn), Choice("holdout_share", holdout, kept)]
    return Readiness(verdict, varied, message, choices)


def _what_to_do(verdict: Verdict, found: str, purchases: float, weeks: float) -> str:
    if verdict == "too_little":
        start = (
            f"There is not enough data to personalise: {found}, and it takes about {_THIN:,}. Until then "
            "`allocate` treats all alike, keeps your budget, and gathers data with random coupons."
        )
    else:
        cause = "nearly everyone had the same coupon"
        if purchases < _TO_TRAIN:
            cause = f"only {purchases:,.0f} purchases followed a coupon (do both exports use the same ids?)"
        start = (
            f"There is not enough data to personalise, nor for a forecast: {cause}. Send the random "
            "coupons of "
            "`promocycle allocate --explore-only`, and your usual coupon to everyone else."
        )
    if weeks > 52:
        return (
            f"{start} At your size that takes over a year, so load older logs if you have any, or stay flat."
        )
    return f"{start} Run `promocycle init` again after about {ceil(weeks)} weeks."


def _is_varied(sent: Counter[Coupon]) -> bool:
    return max(sent.values()) <= 0.9 * sent.total()


def _learning(weekly_sends: float) -> float:
    return _share(10_000 / weekly_sends, 0.02, 0.3)


def _share(wanted: float, least: float, most: float) -> float:
    return round(min(max(wanted, least), most), 2)

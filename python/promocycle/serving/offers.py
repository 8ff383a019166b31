"""What each coupon of a menu is called in an email."""

from dataclasses import dataclass

from promocycle.settings import Settings


@dataclass(frozen=True)
class Offer:
    """An empty text is left out of the email."""

    name: str = ""
    percent: str = ""
    code: str = ""


def offers_of(settings: Settings) -> dict[float | str, Offer]:
    """By `Settings.coupons`. "No coupon" has no name, so that nobody is sent 0% off."""
    if settings.offers:
        return {
            one.name: Offer(one.name, _percent(one.percent), one.code or "") if one.is_coupon else Offer()
            for one in settings.offers
        }
    return {
        discount: Offer(f"{_percent(discount)}% off", _percent(discount)) if discount else Offer()
        for discount in (0.0, *settings.discounts)
    }


def _percent(discount: float | None) -> str:
    # Rounding 12.5 would promise another discount than the code gives.
    return f"{discount * 100:.10g}" if discount else ""

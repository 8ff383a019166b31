"""What each coupon of a menu is called in an email."""

from dataclasses import dataclass

from promocycle.settings import Settings


@dataclass(frozen=True)
class Offer:
    """An empty text is left out of the email."""

    name: str = ""
    percent: str = ""
    code: str = ""


def offers_of(settings: Settings) -> dict[float, Offer]:
    """By discount. "No coupon" has no name, so that nobody is sent 0% off."""
    # Rounding 12.5 would promise another discount than the code gives.
    percents = {discount: f"{discount * 100:.10g}" for discount in settings.discounts if discount}
    return {0.0: Offer()} | {discount: Offer(f"{text}% off", text) for discount, text in percents.items()}

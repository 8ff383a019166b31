"""Numbers and dates as a reader expects them."""

from datetime import date

UNKNOWN = "unknown"


def amount(value: float | None, sign: str = "") -> str:
    if value is None:
        return UNKNOWN
    return f"{value:{sign},.{0 if abs(value) >= 100 else 2}f}".replace("-", "−")


def change(value: float | None) -> str:
    return UNKNOWN if value is None else f"{value:+,.{1 if abs(value) < 0.3 else 0}%}".replace("-", "−")


def coupon(discount: float, offer: str | None = None) -> str:
    """`offer` is its name, if it has one."""
    return offer or f"{discount * 100:.4g}%"


def day(value: date) -> str:
    return f"{value.day} {value:%B %Y}"


def days(first: date, last: date) -> str:
    if first == last:
        return day(last)
    if first.year != last.year:
        return f"{day(first)} to {day(last)}"
    return f"{first.day}{f' {first:%B}' if first.month != last.month else ''} to {day(last)}"

"""What an orders file's other columns show: orders that were never paid, and the currency."""

import re
import shlex
from dataclasses import replace

from promocycle.errors import UserError
from promocycle.files.values import is_missing
from promocycle.intake.screens.screen import Screen
from promocycle.intake.sources.headers import snake_case, squashed
from promocycle.intake.sources.opening import Source

_STATUS = re.compile(r"(order|payment|financial|post)?(status|state)")
_CURRENCY = re.compile(r"(order)?currency(code)?")
_UNPAID = re.compile(
    r"fail|cancel|void|expired|unpaid|declined|abandoned|fraud|trash|draft|pending|awaitingpayment"
)
# Such an amount is in the shop's own currency, whichever the customer paid in.
_CONVERTED = re.compile(r"(^|_)(base|shop|converted|usd|eur|gbp|cad|aud)(_|$)")


def is_watched(label: str) -> bool:
    return bool(_STATUS.fullmatch(squashed(label)) or _CURRENCY.fullmatch(squashed(label)))


def screen_orders(screen: Screen, source: Source) -> Source:
    for name in source.header.places:
        label = source.header.label(name)
        if name.startswith("_") and _STATUS.fullmatch(squashed(label)):
            _name_unpaid(screen, source, name)
        elif _CURRENCY.fullmatch(squashed(label)):
            source = _with_currency(screen, source, name)
    return source


def _name_unpaid(screen: Screen, source: Source, name: str) -> None:
    label = source.header.label(name)
    unpaid = {text: n for text, n in screen.spellings(source, name).items() if _UNPAID.search(squashed(text))}
    if unpaid:
        options = " ".join(f"--leave-out {shlex.quote(f'{label}={text}')}" for text in list(unpaid)[:10])
        screen.remarks.warnings.append(
            f"{source.name}: by the column {label!r}, "
            f"{sum(unpaid.values()):,} of the rows may never have been "
            f"paid, but count as purchases. To take them out, load the file again with {options}."
        )


def _with_currency(screen: Screen, source: Source, name: str) -> Source:
    if _CONVERTED.search(snake_case(source.header.label("gross_amount"))):
        return source
    found = sorted({text.upper() for text in screen.spellings(source, name) if not is_missing(text)})
    if len(found) > 1:
        raise UserError(
            f"{source.name}: the orders are in several currencies ({', '.join(found[:10])}). Convert them to "
            f"one, and correct or remove the column {source.header.label(name)!r}. Nothing was loaded."
        )
    return replace(source, currency=found[0]) if found else source

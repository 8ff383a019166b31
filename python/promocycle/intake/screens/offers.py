"""Moves what is no percentage out of a discount column: fixed amounts and free shipping."""

from dataclasses import replace

from promocycle.engines.sql import literal
from promocycle.files.values import CURRENCY
from promocycle.intake.checks.conventions import Cell
from promocycle.intake.screens.screen import Screen
from promocycle.intake.sources.opening import Source
from promocycle.layouts import DISCOUNT, Layout

_OFF = r"(?i)\s*off\.?$"
_FREE_SHIPPING = r"(?i)free[ _-]?(shipping|delivery)"


def screen_offers(screen: Screen, source: Source, layout: Layout) -> Source:
    places = source.header.places
    if "discount" not in places:
        stand_in = next(name for name in DISCOUNT.or_else if name in places)
        return _with_cells(source, {"discount": "''"}, places[stand_in])

    text, label = source.cell("discount"), source.header.label("discount")
    unit = screen.options.discount_unit or ("amount" if any(sign in label for sign in "$€£¥") else None)
    is_text = screen.scratch.types(source.relation)["discount"] == "VARCHAR"
    has_words = is_text and _first(screen, source, "regexp_matches(discount, '[^-0-9.,% ]')")
    if not (has_words or unit == "amount" or "amount_off" in places):
        return source

    is_number = f"regexp_matches({text}, '[1-9]') and not regexp_matches({text}, '[%\uff05]')"
    is_marked = f"regexp_matches({text}, {literal(f'{_OFF}|{CURRENCY.pattern}')})"
    is_amount = is_number if unit == "amount" else f"{is_number} and {is_marked}"
    is_shipping = f"regexp_full_match({text}, '{_FREE_SHIPPING}')"
    number = f"regexp_replace({text}, '{_OFF}', '')"
    given = {name: source.cell(name) if name in places else "''" for name in DISCOUNT.or_else}
    # Some exports give the one figure in both columns.
    is_copy = f"{is_number} and try_cast({text} as double) = try_cast({given['amount_off']} as double)"
    cells = {
        "discount": f"case when {is_amount} or {is_shipping} or {is_copy} then '' "
        f"when {is_marked} and regexp_matches({text}, '^\\D*0[0.,]*\\D*$') then '0' else {number} end"
    }
    if amount := _first(screen, source, is_amount):
        is_bare = f"regexp_full_match({text}, '[1-9][0-9.,]*') and ({is_copy}) is not true"
        if not unit and (bare := _first(screen, source, is_bare)):
            raise bare.refusal(
                source,
                f"is ambiguous, as row {amount.row} has the fixed amount {amount.text!r}. "
                "Say what bare numbers "
                "are with --discount-unit amount or --discount-unit percent.",
            )
        cells["amount_off"] = f"case when {is_amount} then {number} else {given['amount_off']} end"
        screen.remarks.notes.append(
            f"{source.name}: fixed amounts such as {amount.text!r} were read as `amount_off`."
        )
    if _first(screen, source, is_shipping):
        cells["is_free_shipping"] = (
            f"case when {is_shipping} then 'true' else {given['is_free_shipping']} end"
        )
    if words := layout.column("discount").null_words:
        # Such a row takes all of its offer from elsewhere.
        is_elsewhere = f"lower({text}) in ({', '.join(map(literal, words))})"
        for name in filter(places.__contains__, DISCOUNT.or_else):
            cells[name] = f"case when {is_elsewhere} then '' else {cells.get(name, given[name])} end"
    return _with_cells(source, cells, places["discount"])


def _first(screen: Screen, source: Source, condition: str) -> Cell | None:
    found = screen.scratch.rows(
        f"select _row, {source.cell('discount')} as text from {source.relation} "
        f"where _fault is null and {condition} limit 1"
    )
    return Cell(found[0]["_row"], "discount", found[0]["text"]) if found else None


def _with_cells(source: Source, cells: dict[str, str], place: int) -> Source:
    """Messages name a column that the file lacks by the label at `place`."""
    places = source.header.places
    kept = ["_row", "_fault", *(name for name in places if name not in cells)]
    columns = ", ".join([*kept, *(f"{value} as {name}" for name, value in cells.items())])
    header = replace(source.header, places=places | {name: place for name in cells if name not in places})
    return replace(source, header=header, relation=f"(select {columns} from {source.relation})")

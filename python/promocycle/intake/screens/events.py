"""Gives other systems' events our names, and leaves out those that no person made or that we do not use."""

import re
from dataclasses import replace

from promocycle.engines.sql import literal
from promocycle.files.values import MISSING, TRUE_WORDS
from promocycle.intake.screens.screen import Screen
from promocycle.intake.sources.headers import squashed
from promocycle.intake.sources.opening import Source
from promocycle.layouts import Layout

# No activity, but a no to mail.
REFUSALS = ("unsubscribe", "bounce")
# Squashed, and without Braze's `users.messages.email.`. The web's names are GA4's and Segment's.
_NAMES = {
    "open": "opened emailopen emailopened openedemail",
    "click": "clicked emailclick emailclicked clickedemail emaillinkclicked",
    "unsubscribe": "unsubscribed emailunsubscribed markasspam spamreport complaint emailmarkedasspam",
    "bounce": "hardbounce hardbounced usersmessagesemailbounce",
    "page": "pageview screenview pageviewed viewedpage",
    "product": "viewitem productview productviewed viewedproduct",
    "cart": "addtocart viewcart addedtocart productadded cartviewed",
    "checkout": "begincheckout checkoutstarted startedcheckout",
}
_UNUSED = re.compile(
    # Braze's other messages, then GA4's automatic and recommended events.
    r"users(messages|behaviors|campaigns|canvas).*|sessionstart|first(visit|open)|userengagement|scroll|click|"
    r"form(start|submit)|filedownload|video(start|progress|complete)|viewsearchresults|search|login|signup|share|"
    r"(view|select)promotion|viewitemlist|select(item|content)|removefromcart|addtowishlist|"
    r"add(shipping|payment)info|purchase|refund|generatelead"
)
_MACHINE = re.compile(r"(property)?(is)?(suspected)?(machineopen|botclick|bot)")
_ANONYMOUS = "userpseudoid"


def is_watched(label: str) -> bool:
    return bool(_MACHINE.fullmatch(squashed(label)))


def screen_events(screen: Screen, source: Source, layout: Layout) -> tuple[Source, Layout]:
    """Also gives the layout to check the rows by, which takes any refusals among them."""
    for name in source.header.places:
        if is_watched(source.header.label(name)):
            is_set = f"lower({source.cell(name)}) in ({', '.join(map(literal, TRUE_WORDS))})"
            source = screen.without(source, is_set, "machine opens and bot clicks")
    if _ANONYMOUS in map(squashed, source.header.labels):
        is_nobody = f"lower({source.cell('customer_id')}) in ({', '.join(map(literal, MISSING))})"
        source = screen.without(source, is_nobody, "events of visitors who were not signed in")

    column, event = layout.column("event_type"), source.cell("event_type")
    ours = (*column.choices, *(REFUSALS if layout.name == "email_events" else ()))
    meanings = {name: word for word in ours for name in (word, *_NAMES[word].split())}
    meanings |= {squashed(theirs): word for word, theirs in screen.options.events if word in ours}
    renamed, unused = {}, []
    for text in screen.spellings(source, "event_type"):
        name = squashed(text)
        if word := meanings.get(name) or meanings.get(name.removeprefix("usersmessagesemail")):
            renamed[text] = word
        elif _UNUSED.fullmatch(name) and (layout.name == "web_events" or name.startswith("users")):
            unused.append(text)
    if unused:
        is_unused = f"{event} in ({', '.join(map(literal, unused))})"
        source = screen.without(source, is_unused, f"events that are not used ({', '.join(sorted(unused))})")
    if cases := [f"when {literal(text)} then '{word}'" for text, word in renamed.items() if text != word]:
        named = f"case {event} {' '.join(cases)} else {event} end as event_type"
        source = replace(source, relation=f"(select * replace ({named}) from {source.relation})")
    if any(word in REFUSALS for word in renamed.values()):
        columns = (replace(one, choices=ours) if one is column else one for one in layout.columns)
        layout = replace(layout, columns=tuple(columns))
    return source, layout

"""The texts of the public notices, as drafts: what only the utility knows is in square brackets."""

import math
import re
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Flags
from cpsched.assessment.outlook import BOIL, DO_NOT_DRINK, NO_SUPPLY, Extent, Warned
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.addresses import addressed_nodes
from cpsched.report.measures import METRIC, measures_of

_ROUND_S = 1800  # a time to the minute would promise too much
_HOUSE = r"\d+[a-zA-Z]?(?:\s*[-/]\s*\d+[a-zA-Z]?)?"
_LEADING_NUMBER = re.compile(rf"^{_HOUSE},?\s+(?=\w{{2}}|\w\.?\s+\w)")
_TRAILING_NUMBER = re.compile(rf",?\s+{_HOUSE}$")
_NUMBERED_ROAD = re.compile(r"\b(route|highway|hwy|road|rd|street|avenue|sr|us|fm|cr)\b", re.I)
_MOST_NODES_NAMED = 12

_CLOSING = (
    "Please tell anyone here who may not have seen this notice, such as neighbours, tenants, "
    "patients and pupils.",
    "Questions: [utility], [telephone], [website].",
)


class PublicNotice(NamedTuple):
    """The draft of one notice.

    Attributes:
        kind: One of ``NOTICES``.
        text: Its title, and its paragraphs with a blank line between them.
    """

    kind: str
    text: str


def public_notices(scenario: Scenario, warned: Warned) -> list[PublicNotice]:
    """Draft a notice of each kind that anybody needs."""
    bodies = {DO_NOT_DRINK: _do_not_drink, NO_SUPPLY: _no_supply, BOIL: _boil}
    drafts = []
    for kind, body in bodies.items():
        extent = warned.extents[kind]
        if extent.nodes.any():
            is_certain = bool(warned.as_given[kind].nodes.any())
            title, *paragraphs = body(scenario, extent, is_certain)
            heading = f"{title}\n{wording.identity(scenario)}\nIssued by [utility] at [time]"
            parts = (heading, _where(scenario, warned, extent.nodes), *paragraphs, *_CLOSING)
            drafts.append(PublicNotice(kind, "\n\n".join(parts)))
    return drafts


def notices_text(scenario: Scenario, warned: Warned) -> bytes:
    """Write the drafts as one file for any text editor."""
    drafts = public_notices(scenario, warned)
    nobody = f"{wording.identity(scenario)}\nNobody needs a notice."
    text = f"\n\n{'-' * 72}\n\n".join(draft.text for draft in drafts) or nobody
    return f"{text}\n".encode("utf-8-sig")


def _do_not_drink(scenario: Scenario, extent: Extent, is_certain: bool) -> list[str]:
    first_s, last_s = _span(scenario, extent)
    begins = f"Contaminated water may reach taps here from {_when(scenario, first_s)}."
    if first_s < scenario.departure_s + 60 * (scenario.progress.now or 0):
        begins = f"Contaminated water may have reached taps here since {_when(scenario, first_s)}."
    ends = "We cannot yet say how long that will take."
    if last_s < scenario.settings.horizon_s:
        ends = f"We expect to take the last samples from {_when(scenario, last_s)}."
    return [
        "DO NOT DRINK YOUR TAP WATER",
        f"{begins} [Say what the contaminant is, and what it can do to health.]",
        "From now on, do not use tap water for drinking, cooking, making ice or baby formula, or "
        "brushing teeth. Do not boil it: boiling may not make it safe. Use bottled water, which "
        "you can get at [place and hours]. If you feel unwell, call [medical advice line].",
        f"This notice stays in force until samples show that the water is clean, and we tell you "
        f"so. {ends}",
    ]


def _no_supply(scenario: Scenario, extent: Extent, is_certain: bool) -> list[str]:
    first_s, last_s = _span(scenario, extent)
    ends = "We cannot yet say when it will be back."
    if last_s < scenario.settings.horizon_s:
        ends = f"We expect it to be back everywhere by {_when(scenario, last_s)}."
    verb = "will" if is_certain else "may"
    return [
        f"YOUR WATER {verb.upper()} BE OFF",
        "We are working on the mains to keep contaminated water from spreading. Your supply "
        f"{verb} be off, or very weak, for some or all of the time from "
        f"{_when(scenario, first_s)}. {ends}",
        "Keep taps closed, and switch off appliances that draw water. You can get water at [place "
        "and hours]. If you depend on tap water for medical care, call us now. When the water is "
        "back, follow any notice not to drink it or to boil it.",
    ]


def _boil(scenario: Scenario, extent: Extent, is_certain: bool) -> list[str]:
    first_s, last_s = _span(scenario, extent)
    ends = "We cannot yet say when the pressure will be back."
    if last_s < scenario.settings.horizon_s:
        ends = f"We expect the pressure to be back by {_when(scenario, last_s)}."
    return [
        "BOIL YOUR TAP WATER",
        f"The pressure in the mains here {'will' if is_certain else 'may'} be low from "
        f"{_when(scenario, first_s)}, which can let germs into the pipes.",
        "Bring tap water to a rolling boil for one minute, and let it cool, before you use it for "
        "drinking, cooking, making ice or baby formula, or brushing teeth. If you have also been "
        "told not to drink your tap water, follow that notice instead: boiling is not enough.",
        f"{ends} Keep boiling until samples show that the water is safe, and we tell you so.",
    ]


def _span(scenario: Scenario, extent: Extent) -> tuple[int, int]:
    """Round outwards on the clock, so that a warning is never too short."""
    clock_s = scenario.network.start_clock_s
    first = math.floor((clock_s + extent.first_s[extent.nodes].min()) / _ROUND_S)
    last = math.ceil((clock_s + extent.last_s[extent.nodes].max()) / _ROUND_S)
    return first * _ROUND_S - clock_s, last * _ROUND_S - clock_s


def _when(scenario: Scenario, second: int) -> str:
    days, rest = divmod(scenario.network.start_clock_s + second, 86400)
    hour, minute = divmod(rest // 60, 60)
    clock = f"{hour:02}:{minute:02}"
    if measures_of(scenario) != METRIC:
        clock = f"{(hour - 1) % 12 + 1}:{minute:02} {'am' if hour < 12 else 'pm'}"
    date = wording.date_of(scenario, days + 1)
    day = f"{date:%A} {date.day} {date:%B %Y}" if date else f"[date of day {days + 1}]"
    return f"{clock} on {day}"


def _where(scenario: Scenario, warned: Warned, nodes: Flags) -> str:
    """List the streets of the register's addresses, and say who is left without one."""
    streets: dict[str, str] = {}
    unnamed = nodes.copy()
    for node, address in addressed_nodes(scenario):
        if nodes[node]:
            street = street_of(address)
            streets.setdefault(street.casefold(), street)
            unnamed[node] = False
    said = ["Where:"]
    if streets:
        said.append(f"all or part of {'; '.join(streets[key] for key in sorted(streets))}.")
    if unnamed.any():
        ids = [scenario.network.node_ids[node] for node in np.flatnonzero(unnamed)]
        said.append(
            f"[Add the streets of {wording.people(warned.people_at(unnamed))} for whom no "
            f"address is known, at {wording.named('node', ids, _MOST_NODES_NAMED)}. "
            "notify.geojson puts them on a map.]"
        )
    return " ".join(said)


def street_of(address: str) -> str:
    """Take the house number off an ``address``, whether it comes first or last."""
    address = " ".join(address.split())
    street = _LEADING_NUMBER.sub("", address)
    if street != address:
        # In "5 Avenue", the number is the street's own.
        return address if _NUMBERED_ROAD.fullmatch(street) else street
    return address if _NUMBERED_ROAD.search(address) else _TRAILING_NUMBER.sub("", address)

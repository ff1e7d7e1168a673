"""The section on locating that a plan's report includes, and a page with nothing else."""

from collections.abc import Sequence
from typing import NamedTuple

import jinja2
from markupsafe import Markup

from cpsched.files.samples.read import Reading
from cpsched.incident.locate.located import Located
from cpsched.report.locating import text
from cpsched.report.locating.map import readings_map
from cpsched.report.wording import concentration, percent
from cpsched.version import __version__

_MOST_PLACES = 20


class PlaceReadings(NamedTuple):
    """A row of the table of readings: a ``place``, what was ``found``, and ``when``."""

    place: str
    found: str
    when: str
    is_at_odds: bool


def fragment(located: Located, changes: Sequence[str] = ()) -> Markup:
    """Return one ``section`` for ``located``, with its own style and no script.

    ``changes`` are sentences on what the latest readings changed. Warnings are left to the caller.
    """
    return Markup(_render("section.html", located, changes))


def locating_page(located: Located) -> str:
    """Return a whole page for ``located``, which needs no network."""
    return _render("page.html", located, ())


def _render(template: str, located: Located, changes: Sequence[str]) -> str:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("cpsched.report.locating"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    places = _places(located)
    return pages.get_template(template).render(
        located=located,
        changes=changes,
        text=text,
        percent=percent,
        map=readings_map(located),
        places=places[:_MOST_PLACES],
        more_places=len(places[_MOST_PLACES:]),
        version=__version__,
    )


def _places(located: Located) -> list[PlaceReadings]:
    """Sum up each place's readings. Those with a positive come first, in order of that."""
    by_place: dict[str, list[Reading]] = {}
    for reading in sorted(located.samples.readings, key=lambda reading: not reading.is_positive):
        by_place.setdefault(reading.place, []).append(reading)
    at_odds = {reading.place for reading in located.at_odds}
    rows = []
    for place, readings in by_place.items():
        positives = [reading for reading in readings if reading.is_positive]
        telling, node = positives or readings, readings[0].node
        found = "positive" if positives else "negative"
        if len(readings) > 1:
            found = f"{len(telling):,} of {len(readings):,} {found}"
        amounts = [reading.amount for reading in positives if reading.amount > 0]
        if amounts:
            found += f", {'up to ' if amounts[1:] else ''}{concentration(max(amounts))}"
            found += f" {located.samples.unit}"
        times = dict.fromkeys(located.clock(each.second) for each in (telling[0], telling[-1]))
        name = place if place == node else f"{place} (node {node})"
        rows.append(PlaceReadings(name, found, " to ".join(times), place in at_odds))
    return rows

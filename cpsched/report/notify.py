"""Whom to warn: where a plan leaves water contaminated, supply off, or pressure too low."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from cpsched.arrays import Floats, Ints
from cpsched.epanet.network import Network
from cpsched.report import wording
from cpsched.report.areas import Area, addresses, critical_nodes, find_areas, place_name
from cpsched.report.briefing import Briefing
from cpsched.report.extents import (
    BOIL,
    DO_NOT_DRINK,
    NO_SUPPLY,
    NOTICES,
    beginning,
    end,
    extents_in,
    joined,
    period,
    widened,
)
from cpsched.report.geometry import collection, feature
from cpsched.simulation.impact import Trace
from cpsched.simulation.people import exposed, people_at, population
from cpsched.writing import csv_text

ADD, LIFT, LIFT_AFTER_SAMPLING = "add", "lift", "lift only after sampling"


class Notice(NamedTuple):
    """A row of ``notify.csv``, whose columns ``docs/reference/outputs.md`` explains."""

    node: str
    notice: str
    people: float
    exposed: str
    contaminated_from: str
    clean_again: str
    cut_off: str
    supply_fails: str
    supply_back: str
    litres_consumed: float
    litres_unmet: float
    first_minute: int
    x: float | None
    y: float | None
    low_pressure: str
    pressure_falls: str
    pressure_back: str
    critical: str
    area: str
    chance_exposed: float | None
    chance_cut_off: float | None
    chance_low_pressure: float | None
    sample_from: str
    incident: str
    date: str
    revision: int


class NoticeChange(NamedTuple):
    """A row of ``notice_changes.csv``: what to do about one notice at one node, after a replan.

    Attributes:
        node: Its ID.
        change: ``ADD``, ``LIFT`` or ``LIFT_AFTER_SAMPLING``.
        notice: One of ``NOTICES``.
        people: Those at the node.
    """

    node: str
    change: str
    notice: str
    people: float


class AreaTimes(NamedTuple):
    """When an area is under notice. Times are times of day, and blank where they are unknown.

    Attributes:
        name: The area's.
        people: Those under notice in it.
        nodes: At how many nodes they are.
        notices: Those of ``NOTICES`` that any of them gets.
        begins: When the first notice begins.
        clear_as_given: When all have clean water, supply and pressure for good, in the model as
            given.
        sample_from: When they have in every realisation, or now if that is past.
        sampling: The places at which to sample before its notices are lifted.
    """

    name: str
    people: float
    nodes: int
    notices: list[str]
    begins: str
    clear_as_given: str
    sample_from: str
    sampling: list[str]


class NoticeList:
    """The notices of one plan: by node, by area, and as changes to an earlier list.

    Args:
        briefing: The plan.
        trace: Its simulation in the model as given.

    Attributes:
        extents: Where and when each of ``NOTICES`` applies.
        as_given: The same in the model as given alone.
    """

    def __init__(self, briefing: Briefing, trace: Trace) -> None:
        self._briefing, self._scenario, self._trace = briefing, briefing.scenario, trace
        self._people = population(self._scenario)
        self.as_given = self.extents = extents_in(self._scenario, trace)
        if briefing.outlook.chances:
            self.extents = widened(self._scenario, self.as_given, briefing.outlook.chances)
        if briefing.outlook.sources:
            likely = briefing.outlook.sources.plan
            water = self.extents[DO_NOT_DRINK].including(
                likely.covered, likely.first_s, likely.last_s
            )
            self.extents = self.extents | {DO_NOT_DRINK: water}
        self._listed, self._first_s, self._last_s = joined(self.extents)

    @cached_property
    def rows(self) -> list[Notice]:
        """The critical nodes, and then the others in the order in which they need the warning."""
        critical, drinks = set(critical_nodes(self._scenario)), exposed(self._trace)
        areas = {node: area.name for area in self._areas for node in area.nodes.tolist()}
        nodes = sorted(areas, key=lambda node: (node not in critical, self._first_s[node], node))
        return [self._row(node, drinks[node], node in critical, areas[node]) for node in nodes]

    def under(self, notice: str) -> list[Notice]:
        """Return the rows that have this ``notice``: critical ones first, and then the largest."""
        rows = [row for row in self.rows if notice in _notices_in(row.notice)]
        return sorted(rows, key=lambda row: (row.critical == "no", -row.people))

    @cached_property
    def areas(self) -> list[AreaTimes]:
        """Each connected group of nodes under notice, those with the most people first."""
        scenario, as_given_s = self._scenario, joined(self.as_given)[2]
        known = addresses(scenario)
        return [
            AreaTimes(
                name,
                float(self._people[nodes].sum()),
                len(nodes),
                [notice for notice, extent in self.extents.items() if extent.nodes[nodes].any()],
                wording.dated(scenario, beginning(scenario, self._first_s[nodes].min())),
                wording.dated(scenario, end(scenario, as_given_s[nodes].max())),
                wording.dated(scenario, self._sample_from[int(nodes[0])]),
                [place_name(scenario.network, known, node) for node in self._to_sample(nodes)],
            )
            for name, nodes in self._areas
        ]

    def people_under(self, notice: str) -> int:
        """Count those who get this ``notice``."""
        return people_at(self._scenario, self.extents[notice].nodes)

    @cached_property
    def chance_exposed(self) -> Floats:
        """By node, the chance of drawing contaminated water."""
        chances, sources = self._briefing.outlook.chances, self._briefing.outlook.sources
        if sources:
            return sources.plan.chance
        return chances.exposed if chances else exposed(self._trace).astype(float)

    @cached_property
    def people_at_risk(self) -> int:
        """Those who are warned of losing supply or pressure only because the model may be off."""
        warned = self.extents[NO_SUPPLY].nodes | self.extents[BOIL].nodes
        return people_at(self._scenario, warned & ~self._trace.cut_off & ~self._trace.low_pressure)

    def changes(self, earlier: Mapping[str, str]) -> list[NoticeChange]:
        """List the notices to add and to lift, given the ``earlier`` ones by node ID.

        One whose cause never comes under this plan is lifted. One whose cause came and, by the
        model, has gone again is lifted only once samples bear that out.
        """
        scenario, changes = self._scenario, []
        now_s = scenario.departure_s + 60 * (scenario.progress.now or 0)
        for name in dict.fromkeys([*(row.node for row in self.rows), *earlier]):
            node = scenario.network.nodes.get(name)
            if node is None:  # the model has been edited, so nothing is known of it
                continue
            issued = _notices_in(earlier.get(name, ""))
            for notice, extent in self.extents.items():
                if notice not in issued:
                    change = ADD if extent.nodes[node] else ""
                elif -math.inf < extent.last_s[node] <= now_s:
                    change = LIFT_AFTER_SAMPLING
                else:
                    change = "" if extent.nodes[node] else LIFT
                if change:
                    changes.append(NoticeChange(name, change, notice, _tidy(self._people[node])))
        return sorted(changes, key=lambda row: (ADD, LIFT, LIFT_AFTER_SAMPLING).index(row.change))

    @cached_property
    def _areas(self) -> list[Area]:
        return find_areas(self._scenario, self._listed, self._last_s)

    def _to_sample(self, area: Ints) -> list[int]:
        """Pick the node that is clear last, the one with the most people, and critical ones."""
        critical = [node for node in critical_nodes(self._scenario) if node in area]
        last = area[self._last_s[area].argmax()]
        return list(dict.fromkeys([int(last), int(area[0]), *critical]))

    @cached_property
    def _sample_from(self) -> dict[int, str]:
        now_s = self._scenario.departure_s + 60 * (self._scenario.progress.now or 0)
        return {
            node: end(self._scenario, max(self._last_s[area.nodes].max(), now_s))
            for area in self._areas
            for node in self._to_sample(area.nodes)
        }

    def _row(self, node: int, drinks: bool, is_critical: bool, area: str) -> Notice:
        scenario, trace, chances = self._scenario, self._trace, self._briefing.outlook.chances
        sources = self._briefing.outlook.sources
        water, supply, pressure = (
            period(scenario, self.extents[notice], node) for notice in NOTICES
        )
        x, y = self._briefing.geometry.node_coordinates(node) or (None, None)
        return Notice(
            node=scenario.network.node_ids[node],
            notice="; ".join(text for text, extent in self.extents.items() if extent.nodes[node]),
            people=_tidy(self._people[node]),
            exposed=_yes_or_no(drinks),
            contaminated_from=water[0],
            clean_again=water[1],
            cut_off=_yes_or_no(trace.cut_off[node]),
            supply_fails=supply[0],
            supply_back=supply[1],
            litres_consumed=_tidy(trace.drunk.litres[node]),
            litres_unmet=_tidy(trace.unmet.litres[node]),
            first_minute=int((self._first_s[node] - scenario.departure_s) // 60),
            x=x,
            y=y,
            low_pressure=_yes_or_no(trace.low_pressure[node]),
            pressure_falls=pressure[0],
            pressure_back=pressure[1],
            critical=_yes_or_no(is_critical),
            area=area,
            chance_exposed=_share(self.chance_exposed[node]) if chances or sources else None,
            chance_cut_off=_share(chances.cut_off[node]) if chances else None,
            chance_low_pressure=_share(chances.low_pressure[node]) if chances else None,
            sample_from=self._sample_from.get(node, ""),
            incident=scenario.labels.incident,
            date=scenario.labels.date.isoformat() if scenario.labels.date else "",
            revision=scenario.labels.revision,
        )


def chance_of(row: Notice, notice: str) -> float:
    """Return the share of the realisations in which ``row`` needs ``notice``."""
    shares = {
        DO_NOT_DRINK: [row.chance_exposed],
        NO_SUPPLY: [row.chance_cut_off],
        BOIL: [row.chance_cut_off, row.chance_low_pressure],
    }
    return sum(share or 0 for share in shares[notice])


def _notices_in(cell: str) -> list[str]:
    return [part.strip().lower() for part in cell.split(";")]


def _yes_or_no(flag: bool) -> str:
    return "yes" if flag else "no"


def _share(value: float) -> float:
    return round(float(value), 3)


def _tidy(value: float) -> float:
    rounded = round(float(value), 1)
    return int(rounded) if rounded.is_integer() else rounded


def notify_csv(rows: list[Notice]) -> bytes:
    """Write ``rows`` for a spreadsheet."""
    return csv_text([Notice._fields, *rows]).encode("utf-8-sig")


def notice_changes_csv(rows: list[NoticeChange]) -> bytes:
    """Write ``rows`` for a spreadsheet."""
    return csv_text([NoticeChange._fields, *rows]).encode("utf-8-sig")


def notify_geojson(network: Network, rows: list[Notice]) -> bytes:
    """Write the ``rows`` of a plan for ``network`` as points for a GIS."""
    return collection(
        network,
        [feature("Point", None if r.x is None else (r.x, r.y), **r._asdict()) for r in rows],
    )

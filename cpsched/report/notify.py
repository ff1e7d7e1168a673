"""Whom to warn: where a plan leaves water contaminated, supply off, or pressure too low."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.incident.expected import Chances
from cpsched.incident.warnings import no_response_name
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.areas import Area, Flags, critical_nodes, find_areas, served_nodes
from cpsched.report.briefing import Briefing
from cpsched.report.geometry import collection, feature
from cpsched.simulation.impact import Trace
from cpsched.simulation.people import exposed, people_at, population
from cpsched.writing import csv_text

NOTICES = DO_NOT_DRINK, NO_SUPPLY, BOIL = "do not drink", "no supply", "boil"
ADD, LIFT, LIFT_AFTER_SAMPLING = "add", "lift", "lift only after sampling"
LEAST_CHANCE = 0.1
"""A node is warned of what happens to it in at least this share of the realisations."""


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
        clear: When all have clean water, supply and pressure for good.
        clear_as_given: The same, in the model as given alone.
    """

    name: str
    people: float
    nodes: int
    notices: list[str]
    begins: str
    clear: str
    clear_as_given: str


class _Extent(NamedTuple):
    """By node, whether one notice applies, and the seconds at which its cause begins and ends."""

    nodes: Flags
    first_s: Floats
    last_s: Floats


class NoticeList:
    """The notices of one plan: by node, by area, and as changes to an earlier list.

    Args:
        briefing: The plan.
        trace: Its simulation in the model as given.
    """

    def __init__(self, briefing: Briefing, trace: Trace) -> None:
        self._briefing, self._scenario, self._trace = briefing, briefing.scenario, trace
        self._people = population(self._scenario)
        self._as_given = _extents(self._scenario, trace)
        self._extents = self._as_given
        if briefing.outlook.chances:
            self._extents = _widened(self._scenario, self._as_given, briefing.outlook.chances)
        self._listed, self._first_s, self._last_s = _joined(self._extents)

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
        scenario, as_given_s = self._scenario, _joined(self._as_given)[2]
        return [
            AreaTimes(
                name,
                float(self._people[nodes].sum()),
                len(nodes),
                [notice for notice, extent in self._extents.items() if extent.nodes[nodes].any()],
                _beginning(scenario, self._first_s[nodes].min()),
                _end(scenario, self._last_s[nodes].max()),
                _end(scenario, as_given_s[nodes].max()),
            )
            for name, nodes in self._areas
        ]

    @cached_property
    def critical(self) -> list[tuple[str, str]]:
        """Each critical node's ID, and sentences on its water, its supply and its pressure."""
        return [
            (self._scenario.network.node_ids[node], f"{self._plume(node)} {self._service(node)}")
            for node in critical_nodes(self._scenario)
        ]

    @cached_property
    def people_at_risk(self) -> int:
        """Those who are warned of losing supply or pressure only because the model may be off."""
        warned = self._extents[NO_SUPPLY].nodes | self._extents[BOIL].nodes
        return people_at(self._scenario, warned & ~self._trace.cut_off & ~self._trace.low_pressure)

    def changes(self, earlier: Mapping[str, str]) -> list[NoticeChange]:
        """List the notices to add and to lift, given the ``earlier`` ones by node ID.

        One whose cause never comes under this plan is lifted. One whose cause came and, by the
        model, has gone again is lifted only once samples bear that out.
        """
        scenario, changes = self._scenario, []
        now_s = scenario.departure_s + 60 * (scenario.now or 0)
        for name in dict.fromkeys([*(row.node for row in self.rows), *earlier]):
            node = scenario.network.nodes.get(name)
            if node is None:  # the model has been edited, so nothing is known of it
                continue
            issued = _notices_in(earlier.get(name, ""))
            for notice, extent in self._extents.items():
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

    def _row(self, node: int, drinks: bool, is_critical: bool, area: str) -> Notice:
        scenario, trace, chances = self._scenario, self._trace, self._briefing.outlook.chances
        water, supply, pressure = (
            _period(scenario, self._extents[notice], node) for notice in NOTICES
        )
        x, y = self._briefing.geometry.node_coordinates(node) or (None, None)
        # Of a failure that only some realisations have, no time is known: warn at once.
        first_s = self._first_s[node] if self._first_s[node] < math.inf else scenario.departure_s
        return Notice(
            node=scenario.network.node_ids[node],
            notice="; ".join(text for text, extent in self._extents.items() if extent.nodes[node]),
            people=_tidy(self._people[node]),
            exposed=_yes_or_no(drinks),
            contaminated_from=water[0],
            clean_again=water[1],
            cut_off=_yes_or_no(trace.cut_off[node]),
            supply_fails=supply[0],
            supply_back=supply[1],
            litres_consumed=_tidy(trace.drunk.litres[node]),
            litres_unmet=_tidy(trace.unmet.litres[node]),
            first_minute=int((first_s - scenario.departure_s) // 60),
            x=x,
            y=y,
            low_pressure=_yes_or_no(trace.low_pressure[node]),
            pressure_falls=pressure[0],
            pressure_back=pressure[1],
            critical=_yes_or_no(is_critical),
            area=area,
            chance_exposed=_share(chances.exposed[node]) if chances else None,
            chance_cut_off=_share(chances.cut_off[node]) if chances else None,
            chance_low_pressure=_share(chances.low_pressure[node]) if chances else None,
        )

    def _plume(self, node: int) -> str:
        scenario, outlook = self._scenario, self._briefing.outlook
        water = self._as_given[DO_NOT_DRINK]
        arrives = _beginning(scenario, water.first_s[node])
        horizon = wording.time_of_day(scenario, scenario.settings.horizon_s)
        said = "In the model as given, the plume" if scenario.uncertainty else "The plume"
        if not arrives:
            said += f" does not reach it by {horizon}"
        elif water.last_s[node] >= scenario.settings.horizon_s:
            said += f" reaches it at {arrives}, and is not gone by {horizon}"
        else:
            said += f" reaches it at {arrives}, and is gone by {_end(scenario, water.last_s[node])}"
        if outlook.no_response:
            anyway = _beginning(scenario, outlook.no_response.at_nodes.first_s[node])
            if anyway != arrives:
                said += f"; with {no_response_name(scenario)} it "
                said += f"arrives at {anyway}" if anyway else "does not arrive"
        chances = outlook.chances
        if chances is None:
            return f"{said}."
        if not chances.exposed[node]:
            return f"{said}. It is exposed in no realisation."
        soonest = _beginning(scenario, chances.first_s[node])
        until = f"to {_end(scenario, chances.last_s[node])}"
        if chances.last_s[node] >= scenario.settings.horizon_s:
            until = f"to beyond {horizon}"
        share = wording.percent(chances.exposed[node])
        return f"{said}. Its chance of exposure is {share}, at worst from {soonest} {until}."

    def _service(self, node: int) -> str:
        chances = self._briefing.outlook.chances
        for notice, loss in ((NO_SUPPLY, "supply fails"), (BOIL, "pressure is too low")):
            begins, ends = _period(self._scenario, self._as_given[notice], node)
            if begins:
                cause = "" if self._as_given[notice].nodes[node] else ", much as with no response"
                return f"Its {loss} from {begins} (back: {ends}){cause}."
        risk = chances.cut_off[node] + chances.low_pressure[node] if chances else 0
        if risk:
            return f"Its chance of losing supply or pressure is {wording.percent(risk)}."
        return "It keeps supply and pressure."


def _extents(scenario: Scenario, trace: Trace) -> dict[str, _Extent]:
    """Find where and when each notice applies in the model as given."""
    first_s = np.minimum(trace.at_nodes.first_s, trace.drunk.first_s)
    last_s = np.maximum(trace.at_nodes.last_s, trace.drunk.last_s)
    # Water that stops coming because the supply fails is not clean before the supply is back.
    back_s = np.where(trace.unmet.first_s <= last_s, trace.unmet.last_s, last_s)
    reached = served_nodes(scenario) & np.isfinite(first_s)
    return {
        DO_NOT_DRINK: _Extent(reached, first_s, np.maximum(last_s, back_s)),
        NO_SUPPLY: _Extent(trace.cut_off, trace.unmet.first_s, trace.unmet.last_s),
        BOIL: _depressurised(scenario, trace),
    }


def _depressurised(scenario: Scenario, trace: Trace) -> _Extent:
    """Those who are cut off fall under the minimum too, and must boil the water that comes back."""
    low, unmet = trace.under_pressure, trace.unmet
    drained = trace.cut_off & (scenario.safety is not None)
    return _Extent(
        trace.low_pressure | drained,
        np.where(drained, np.minimum(low.first_s, unmet.first_s), low.first_s),
        np.where(drained, np.maximum(low.last_s, unmet.last_s), low.last_s),
    )


def _widened(
    scenario: Scenario, extents: dict[str, _Extent], chances: Chances
) -> dict[str, _Extent]:
    """Add the nodes that are likely enough to need a notice, and the plume's widest times."""
    depressurised = chances.low_pressure + (chances.cut_off if scenario.safety else 0)
    shares = {DO_NOT_DRINK: chances.exposed, NO_SUPPLY: chances.cut_off, BOIL: depressurised}
    served, widened = served_nodes(scenario), {}
    for notice, extent in extents.items():
        likely = served & (shares[notice].round(9) >= LEAST_CHANCE)
        widened[notice] = extent._replace(nodes=extent.nodes | likely)
    nodes, first_s, last_s = widened[DO_NOT_DRINK]
    widened[DO_NOT_DRINK] = _Extent(
        nodes,
        np.where(nodes, np.minimum(first_s, chances.first_s), first_s),
        np.where(nodes, np.maximum(last_s, chances.last_s), last_s),
    )
    return widened


def _joined(extents: dict[str, _Extent]) -> _Extent:
    """Give the nodes under any notice, with the first beginning and the last end of theirs."""
    nodes, first_s, last_s = (np.array(part) for part in zip(*extents.values(), strict=True))
    return _Extent(
        np.logical_or.reduce(nodes),
        np.where(nodes, first_s, np.inf).min(axis=0),
        np.where(nodes, last_s, -np.inf).max(axis=0),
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


def _period(scenario: Scenario, extent: _Extent, node: int) -> tuple[str, str]:
    """Round outwards to whole minutes, so that a warning is never too short."""
    return _beginning(scenario, extent.first_s[node]), _end(scenario, extent.last_s[node])


def _beginning(scenario: Scenario, second: float) -> str:
    return "" if math.isinf(second) else wording.time_of_day(scenario, second)


def _end(scenario: Scenario, second: float) -> str:
    if math.isinf(second):
        return ""
    horizon_s = scenario.settings.horizon_s
    end = wording.time_of_day(scenario, min(math.ceil(second / 60) * 60, horizon_s))
    return end if second < horizon_s else f"not by {end}"


def notify_csv(rows: list[Notice]) -> bytes:
    """Write ``rows`` for a spreadsheet."""
    return csv_text([Notice._fields, *rows]).encode("utf-8-sig")


def notice_changes_csv(rows: list[NoticeChange]) -> bytes:
    """Write ``rows`` for a spreadsheet."""
    return csv_text([NoticeChange._fields, *rows]).encode("utf-8-sig")


def notify_geojson(rows: list[Notice]) -> bytes:
    """Write ``rows`` as points for a GIS."""
    return collection(
        [feature("Point", None if r.x is None else (r.x, r.y), **r._asdict()) for r in rows]
    )

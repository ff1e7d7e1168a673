"""Whom to warn, as the rows of ``notify.csv`` and of ``notice_changes.csv``."""

import math
from typing import NamedTuple

from cpsched.assessment.outlook import (
    BOIL,
    DO_NOT_DRINK,
    NO_SUPPLY,
    NOTICES,
    Extent,
    Outlook,
    critical_nodes,
    joined,
)
from cpsched.clock import format_clock
from cpsched.problem.scenario import Scenario
from cpsched.report.briefing import Briefing

CHANGES = ADD, LIFT, LIFT_AFTER_SAMPLING = "add", "lift", "lift only after sampling"


class NodeRow(NamedTuple):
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
    """A row of ``notice_changes.csv``: one of ``CHANGES`` to one notice at one node."""

    node: str
    change: str
    notice: str
    people: float


def node_rows(briefing: Briefing, outlook: Outlook) -> list[NodeRow]:
    """List the critical nodes, and then the others in the order in which they need the warning."""
    scenario, warned, plan = briefing.scenario, outlook.warned, outlook.plan
    critical, first_s = set(critical_nodes(scenario)), joined(warned.extents.values()).first_s
    labels, rows = scenario.labels, {}
    for area in warned.areas:
        nodes, sampled = area.nodes.tolist(), set(area.sample_at)
        name = briefing.places.area(nodes)
        for node in nodes:
            times = {
                kind: period(scenario, warned.extents[kind], node, dated=False) for kind in NOTICES
            }
            chances = {kind: float(shares[node]) for kind, shares in warned.chances.items()}
            x, y = briefing.geometry.node_coordinates(node) or (None, None)
            rows[node not in critical, first_s[node], node] = NodeRow(
                node=scenario.network.node_ids[node],
                notice="; ".join(warned.kinds_at(node)),
                people=_tidy(warned.people[node]),
                exposed=_yes_or_no(plan.exposed[node]),
                contaminated_from=times[DO_NOT_DRINK][0],
                clean_again=times[DO_NOT_DRINK][1],
                cut_off=_yes_or_no(plan.cut_off[node]),
                supply_fails=times[NO_SUPPLY][0],
                supply_back=times[NO_SUPPLY][1],
                litres_consumed=_tidy(plan.drunk_litres[node]),
                litres_unmet=_tidy(plan.unmet_litres[node]),
                first_minute=int((first_s[node] - scenario.departure_s) // 60),
                x=x,
                y=y,
                low_pressure=_yes_or_no(plan.low_pressure[node]),
                pressure_falls=times[BOIL][0],
                pressure_back=times[BOIL][1],
                critical=_yes_or_no(node in critical),
                area=name,
                chance_exposed=chances.get(DO_NOT_DRINK),
                chance_cut_off=chances.get(NO_SUPPLY),
                chance_low_pressure=chances.get(BOIL),
                sample_from=end(scenario, area.sample_from_s, dated=False)
                if node in sampled
                else "",
                incident=labels.incident,
                date=labels.date.isoformat() if labels.date else "",
                revision=labels.revision,
            )
    return [rows[key] for key in sorted(rows)]


def change_rows(briefing: Briefing) -> list[NoticeChange] | None:
    """List how the notices differ from the last revision's, or give None if that is unknown."""
    outlook, positions = briefing.outlook, briefing.scenario.network.nodes
    if outlook is None or outlook.warned.passed is None:
        return None
    people, passed = outlook.warned.people, outlook.warned.passed
    changes = {"issue": ADD, "lift": LIFT, "keep": LIFT_AFTER_SAMPLING}
    rows = [
        NoticeChange(node, changes[notice.status], notice.kind, _tidy(people[positions[node]]))
        for notice in briefing.option.notices or ()
        for node in notice.nodes
        if notice.status != "keep" or passed[notice.kind][positions[node]]
    ]
    return sorted(rows, key=lambda row: CHANGES.index(row.change))


def period(scenario: Scenario, extent: Extent, node: int, *, dated: bool = True) -> tuple[str, str]:
    """Write when the cause of a notice begins and ends at the ``node`` of this position."""
    first_s, last_s = extent.first_s[node], extent.last_s[node]
    return beginning(scenario, first_s, dated=dated), end(scenario, last_s, dated=dated)


def beginning(scenario: Scenario, second: float, *, dated: bool = True) -> str:
    """Write a time rounded down, or nothing if it never comes. Tables are not ``dated``."""
    date = scenario.labels.date if dated else None
    if math.isinf(second):
        return ""
    return format_clock(scenario.network.start_clock_s + int(second), date)


def end(scenario: Scenario, second: float, *, dated: bool = True) -> str:
    """Do as ``beginning`` does, but round up, so that a warning is never too short."""
    if math.isinf(second):
        return ""
    horizon_s = scenario.settings.horizon_s
    clock = beginning(scenario, min(math.ceil(second / 60) * 60, horizon_s), dated=dated)
    return clock if second < horizon_s else f"not by {clock}"


def _yes_or_no(flag: bool) -> str:
    return "yes" if flag else "no"


def _tidy(value: float) -> float:
    rounded = round(float(value), 1)
    return int(rounded) if rounded.is_integer() else rounded

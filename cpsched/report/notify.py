"""Whom to warn, as the rows of ``notify.csv`` and of ``notice_changes.csv``."""

import math
from typing import NamedTuple

from cpsched.assessment.outlook import (
    BOIL,
    DO_NOT_DRINK,
    NO_SUPPLY,
    NOTICES,
    Extent,
    Notice,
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
    area_number: int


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
    under: dict[int, list[Notice]] = {}
    for notice in briefing.option.notices or ():
        for name in notice.nodes * (notice.status != "lift"):
            under.setdefault(scenario.network.nodes[name], []).append(notice)
    areas = {each[0].area: each[0].nodes for each in under.values()}
    names = {area: briefing.places.area(nodes) for area, nodes in areas.items()}
    for node, notices in under.items():
        first, name = notices[0], scenario.network.node_ids[node]  # the one on drinking, if any
        kinds = {each.kind for each in notices}
        times = {k: period(scenario, e, node, dated=False) for k, e in warned.extents.items()}
        chances = {kind: float(shares[node]) for kind, shares in warned.chances.items()}
        x, y = briefing.geometry.node_coordinates(node) or (None, None)
        minute = first.from_minute
        if math.isfinite(first_s[node]):
            minute = int((first_s[node] - scenario.departure_s) // 60)
        clear_s = scenario.settings.horizon_s
        if first.clear_minute is not None:
            clear_s = scenario.departure_s + 60 * first.clear_minute
        rows[node not in critical, minute, node] = NodeRow(
            node=name,
            notice="; ".join(kind for kind in NOTICES if kind in kinds),
            people=_tidy(warned.people[node]),
            exposed=_yes_or_no(plan.exposed[node]),
            contaminated_from=times[DO_NOT_DRINK][0],
            clean_again=times[DO_NOT_DRINK][1],
            cut_off=_yes_or_no(plan.cut_off[node]),
            supply_fails=times[NO_SUPPLY][0],
            supply_back=times[NO_SUPPLY][1],
            litres_consumed=_tidy(plan.drunk_litres[node]),
            litres_unmet=_tidy(plan.unmet_litres[node]),
            first_minute=minute,
            x=x,
            y=y,
            low_pressure=_yes_or_no(plan.low_pressure[node]),
            pressure_falls=times[BOIL][0],
            pressure_back=times[BOIL][1],
            critical=_yes_or_no(node in critical),
            area=names[first.area],
            chance_exposed=chances.get(DO_NOT_DRINK),
            chance_cut_off=chances.get(NO_SUPPLY),
            chance_low_pressure=chances.get(BOIL),
            sample_from=end(scenario, clear_s, dated=False) if name in first.sample_at else "",
            incident=labels.incident,
            date=labels.date.isoformat() if labels.date else "",
            revision=labels.revision,
            area_number=first.area,
        )
    return [rows[key] for key in sorted(rows)]


def change_rows(briefing: Briefing) -> list[NoticeChange] | None:
    """List how the notices differ from the last revision's, or give None if that is unknown."""
    warned, positions = briefing.warned, briefing.scenario.network.nodes
    if warned is None or not warned.knows_earlier:
        return None
    changes = {"issue": ADD, "lift": LIFT, "keep": LIFT_AFTER_SAMPLING}

    def is_changed(notice: Notice, node: int) -> bool:
        """One that is kept is listed once the model has its cause over at that node."""
        if notice.status != "keep" or notice.kind == NO_SUPPLY:
            return notice.status != "keep"
        last_s = max(warned.extents[kind].last_s[node] for kind in (DO_NOT_DRINK, BOIL))
        return bool(last_s <= briefing.scenario.now_s and not warned.positive[node])

    rows = [
        NoticeChange(name, changes[each.status], each.kind, _tidy(warned.people[positions[name]]))
        for each in briefing.option.notices or ()
        for name in each.nodes
        if is_changed(each, positions[name])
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
    is_always = dated and scenario.is_on_later_day
    return format_clock(scenario.network.start_clock_s + int(second), date, always=is_always)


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

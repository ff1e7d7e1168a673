"""Whom to warn: each node that contaminated water reaches, or that the plan cuts off."""

import math
from typing import NamedTuple

import numpy as np

from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.geometry import collection, feature
from cpsched.simulation.impact import Passage, Trace
from cpsched.simulation.people import exposed, population
from cpsched.writing import csv_text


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


def notices(briefing: Briefing) -> list[Notice]:
    """List the nodes in the order in which they need the warning."""
    scenario, trace, cut_off = briefing.scenario, briefing.outlook.plan, briefing.outlook.cut_off
    if trace is None or cut_off is None:
        return []
    people, drinks, water = population(scenario), exposed(trace), _contamination(trace)
    is_served = scenario.network.has_demand | (people > 0)
    reached = is_served & np.isfinite(water.first_s)
    first_s = np.minimum(water.first_s, np.where(cut_off, trace.unmet.first_s, np.inf))
    kinds = {"do not drink": reached, "no supply": cut_off}
    return [
        Notice(
            scenario.network.node_ids[node],
            "; ".join(text for text, nodes in kinds.items() if nodes[node]),
            _tidy(people[node]),
            "yes" if drinks[node] else "no",
            *_period(scenario, water, node),
            "yes" if cut_off[node] else "no",
            *_period(scenario, trace.unmet, node),
            _tidy(water.litres[node]),
            _tidy(trace.unmet.litres[node]),
            int((first_s[node] - scenario.departure_s) // 60),
            *(briefing.geometry.node_coordinates(node) or (None, None)),
        )
        for node in sorted(np.flatnonzero(reached | cut_off).tolist(), key=first_s.__getitem__)
    ]


def _contamination(trace: Trace) -> Passage:
    """Water that stops coming because the supply fails is not clean before the supply is back."""
    first_s = np.minimum(trace.at_nodes.first_s, trace.drunk.first_s)
    last_s = np.maximum(trace.at_nodes.last_s, trace.drunk.last_s)
    back_s = np.where(trace.unmet.first_s <= last_s, trace.unmet.last_s, last_s)
    return Passage(trace.drunk.litres, first_s, np.maximum(last_s, back_s))


def _tidy(value: float) -> float:
    rounded = round(float(value), 1)
    return int(rounded) if rounded.is_integer() else rounded


def _period(scenario: Scenario, passage: Passage, node: int) -> tuple[str, str]:
    """Round outwards to whole minutes, so that a warning is never too short."""
    first_s, last_s, horizon_s = (
        passage.first_s[node],
        passage.last_s[node],
        scenario.settings.horizon_s,
    )
    if math.isinf(first_s):
        return "", ""
    end = wording.time_of_day(scenario, min(math.ceil(last_s / 60) * 60, horizon_s))
    return wording.time_of_day(scenario, first_s), end if last_s < horizon_s else f"not by {end}"


def notify_csv(rows: list[Notice]) -> bytes:
    """Write ``rows`` for a spreadsheet."""
    return csv_text([Notice._fields, *rows]).encode("utf-8-sig")


def notify_geojson(rows: list[Notice]) -> bytes:
    """Write ``rows`` as points for a GIS."""
    return collection(
        [feature("Point", None if r.x is None else (r.x, r.y), **r._asdict()) for r in rows]
    )

"""The options, drawn as contaminated water against unmet demand."""

import math
from typing import Any, NamedTuple

from cpsched.report import wording
from cpsched.report.briefing import Briefing, distinct_options
from cpsched.report.charts import (
    IDLE_COLOUR,
    OTHER_COLOUR,
    PLAN_COLOUR,
    Figure,
    axis,
    figure,
    plain,
)
from cpsched.report.wording import no_response_name

_LEAST_VOLUME = 1000  # of an axis, so that rounding does not look like a trade-off


class _Point(NamedTuple):
    unmet: float
    consumed: float
    name: str
    colour: str
    is_shown: bool


def trade_off(briefing: Briefing) -> Figure:
    """Set each distinct option, the other plans and no response against each other."""
    scenario, result = briefing.scenario, briefing.result

    def point(unmet_litres: float, litres: float, name: str, colour: str, is_shown: bool) -> _Point:
        volumes = (wording.in_volume_unit(scenario, each) for each in (unmet_litres, litres))
        return _Point(next(volumes), next(volumes), plain(name), colour, is_shown)

    points = [
        point(
            first.unmet_demand_litres,
            first.volume_litres,
            first.name.capitalize(),
            PLAN_COLOUR,
            briefing.option in (first, *same),
        )
        for first, *same in distinct_options(result)
    ]
    points += [
        point(other.unmet_demand_litres, other.volume_litres, other.name, OTHER_COLOUR, False)
        for other in result.others
    ]
    idle_name, unit = no_response_name(scenario).capitalize(), wording.volume_unit(scenario)
    idle = point(
        result.no_response_unmet_litres, result.no_response_litres, idle_name, IDLE_COLOUR, False
    )
    points = [point for point in (*points, idle) if math.isfinite(point.unmet + point.consumed)]
    unmet, consumed, names, colours, shown = zip(*points, strict=True)
    right, top = max(*unmet, _LEAST_VOLUME), max(*consumed, _LEAST_VOLUME)
    trace = {
        "x": unmet,
        "y": consumed,
        "text": names,
        "mode": "markers",
        "marker": {
            "size": [14 if is_shown else 9 for is_shown in shown],
            "color": colours,
            "opacity": 1,
            "line": {"color": "white", "width": 1},
        },
        "hovertemplate": "%{text}: %{y:,.0f} consumed, %{x:,.0f} unmet<extra></extra>",
    }
    return figure(
        [trace],
        240,
        annotations=_point_labels(points, right, top),
        margin={"l": 55, "r": 15, "t": 8, "b": 38},
        xaxis=axis(f"{unit.capitalize()} unmet", range=[-0.05 * right, 1.05 * right]),
        yaxis=axis(f"{unit.capitalize()} consumed", range=[-0.1 * top, 1.25 * top]),
    )


def _point_labels(points: list[_Point], right: float, top: float) -> list[dict[str, Any]]:
    """Put each label past the points near it, and at least a line above the one before."""
    labels, height = [], -math.inf
    for point in sorted(points, key=lambda point: point.consumed):
        height = max(point.consumed, height + 0.15 * top)
        is_left = point.unmet > right / 2
        beside = [
            other.unmet
            for other in points
            if abs(other.unmet - point.unmet) < right / 2.5
            and abs(other.consumed - point.consumed) < 0.2 * top
        ]
        labels.append(
            {
                "x": point.unmet,
                "y": point.consumed,
                "text": f"<b>{point.name}</b>" if point.is_shown else point.name,
                "ax": min(beside) - right / 25 if is_left else max(beside) + right / 25,
                "axref": "x",
                "xanchor": "right" if is_left else "left",
                "ay": height,
                "ayref": "y",
                "arrowhead": 0,
                "arrowwidth": 1,
            }
        )
    return labels

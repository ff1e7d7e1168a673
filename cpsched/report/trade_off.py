"""The options, drawn as contaminated water against unmet demand."""

import math
from typing import Any, NamedTuple

from cpsched.incident.warnings import no_response_name
from cpsched.report.briefing import Briefing, distinct_options
from cpsched.report.charts import IDLE_COLOUR, PLAN_COLOUR, Figure, axis, figure

_LEAST_LITRES = 1000  # of an axis, so that rounding does not look like a trade-off


class _Point(NamedTuple):
    unmet: float
    consumed: float
    name: str
    is_shown: bool


def trade_off(briefing: Briefing) -> Figure:
    """Set each distinct option and no response against each other."""
    result = briefing.result
    points = [
        _Point(o.unmet_demand_litres, o.volume_litres, o.name, briefing.option in (o, *same))
        for o, *same in distinct_options(result)
    ]
    idle_name = no_response_name(briefing.scenario)
    idle = _Point(result.no_response_unmet_litres, result.no_response_litres, idle_name, False)
    points = [point for point in (*points, idle) if math.isfinite(point.unmet + point.consumed)]
    unmet, consumed, names, shown = zip(*points, strict=True)
    right, top = max(*unmet, _LEAST_LITRES), max(*consumed, _LEAST_LITRES)
    trace = {
        "x": unmet,
        "y": consumed,
        "text": names,
        "mode": "markers",
        "marker": {
            "size": [14 if is_shown else 9 for is_shown in shown],
            "color": [IDLE_COLOUR if name == idle_name else PLAN_COLOUR for name in names],
            "opacity": 1,
            "line": {"color": "white", "width": 1},
        },
        "hovertemplate": "%{text}: %{y:,.0f} L consumed, %{x:,.0f} L unmet<extra></extra>",
    }
    return figure(
        [trace],
        190,
        annotations=_point_labels(points, right, top),
        margin={"l": 55, "r": 15, "t": 8, "b": 38},
        xaxis=axis("Litres unmet", range=[-0.05 * right, 1.05 * right]),
        yaxis=axis("Litres consumed", range=[-0.1 * top, 1.25 * top]),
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
        name = point.name.capitalize()
        labels.append(
            {
                "x": point.unmet,
                "y": point.consumed,
                "text": f"<b>{name}</b>" if point.is_shown else name,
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

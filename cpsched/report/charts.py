"""The report's charts, as Plotly figures."""

import html
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.options import distinct_options
from cpsched.report.outlook import frame_seconds
from cpsched.report.stops import SHUT
from cpsched.run.result import Result
from cpsched.scenario.model import Scenario
from cpsched.simulation.trace import Trace

Figure = dict[str, Any]
_PLAN_COLOUR, _IDLE_COLOUR = "#0b6aa2", "#6b7280"
_LEAST_LITRES = 1000  # of an axis, so that rounding does not look like a trade-off
_CREW_COLOURS = ("#0b6aa2", "#8347ad", "#00694a", "#8a5200", "#111827", "#0b7f8a")


class _Point(NamedTuple):
    unmet: float
    consumed: float
    name: str
    is_shown: bool


def crew_colour(crew: int) -> str:
    return _CREW_COLOURS[crew % len(_CREW_COLOURS)]


def plain(text: str) -> str:
    """Keep Plotly from reading a user's text as markup."""
    return html.escape(text, quote=False)


def figure(traces: list[dict[str, Any]], height: int, **layout: Any) -> Figure:
    base = {
        "height": height,
        "margin": {"l": 60, "r": 20, "t": 30, "b": 45},
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.0},
        "dragmode": False,
    }
    return {"data": traces, "layout": base | layout}


def _axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": title, "standoff": 6}, "automargin": True, **settings}


def trade_off(briefing: Briefing) -> Figure:
    """Set each distinct option and no response against each other."""
    result = briefing.result
    points = [
        _Point(o.unmet_demand_litres, o.volume_litres, o.name, briefing.option in (o, *same))
        for o, *same in distinct_options(result)
    ]
    idle_name = wording.no_response_name(briefing.scenario)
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
            "color": [_IDLE_COLOUR if name == idle_name else _PLAN_COLOUR for name in names],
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
        xaxis=_axis("Litres unmet", range=[-0.05 * right, 1.05 * right]),
        yaxis=_axis("Litres consumed", range=[-0.1 * top, 1.25 * top]),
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


def timeline(briefing: Briefing) -> Figure:
    """Leave out the shutting of hydrants, which may be so late as to squeeze all the rest."""
    scenario = briefing.scenario
    stops = [stop for stop in briefing.stops if stop.action != SHUT]
    names = [plain(scenario.devices[stop.device].name) for stop in stops]
    spans = {
        "Driving": ([(s.leave, s.arrive) for s in stops], "#cbd5e1"),
        "Waiting": ([(s.arrive, s.start) for s in stops], "#fde68a"),
        "Operating": ([(s.start, s.done) for s in stops], [crew_colour(s.crew) for s in stops]),
    }
    traces: list[dict[str, Any]] = [
        {
            "type": "bar",
            "orientation": "h",
            "name": kind,
            "y": [plain(wording.crew_title(scenario, stop.crew)) for stop in stops],
            "base": [start for start, _ in minutes],
            "x": [end - start for start, end in minutes],
            "marker": {"color": colour, "line": {"color": "white", "width": 1}},
            "hovertext": [
                f"{kind}: {name}, {scenario.clock(start)} to {scenario.clock(end)}"
                for name, (start, end) in zip(names, minutes, strict=True)
            ],
            "hoverinfo": "text",
        }
        for kind, (minutes, colour) in spans.items()
        if kind == "Operating" or any(end > start for start, end in minutes)
    ]
    steps = [str(stop.step) for stop in stops]
    traces[-1] |= {
        "text": steps,
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
    }
    first, last = min(stop.leave for stop in stops), max(stop.done for stop in stops)
    return figure(
        traces,
        80 + 40 * len({stop.crew for stop in stops}),
        barmode="overlay",
        margin={"l": 60, "r": 20, "t": 30, "b": 25},
        xaxis=_clock_axis(scenario, first, last),
        yaxis={"autorange": "reversed", "automargin": True, "type": "category"},
    )


def _clock_axis(scenario: Scenario, first: int, last: int) -> dict[str, Any]:
    """Label minutes after departure with round times of day, few enough for a phone."""
    strides = (5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
    stride = next((s for s in strides if last - first < 6 * s), 1440 * ((last - first) // 7200))
    past = (scenario.network.start_clock_s + scenario.departure_s) // 60 + first
    ticks = list(range(first + -past % stride, last + 1, stride))
    texts = [scenario.clock(tick).replace(" ", "<br>", 1) for tick in ticks]
    return {
        "tickvals": ticks,
        "ticktext": texts,
        "tickangle": 0,
        "automargin": True,
        "zeroline": False,
    }


def consumption(scenario: Scenario, traces: Mapping[str, Trace]) -> Figure:
    minutes = [(second - scenario.departure_s) // 60 for second in frame_seconds(scenario)]
    looks = ({"color": _PLAN_COLOUR}, {"color": _IDLE_COLOUR, "dash": "dash"})
    lines = [
        {
            "name": name,
            "x": minutes,
            "y": trace.frame_litres.round().tolist(),
            "text": [scenario.clock(minute) for minute in minutes],
            "hovertemplate": "%{text}: %{y:,} L",
            "mode": "lines",
            "line": look,
        }
        for (name, trace), look in zip(traces.items(), looks, strict=False)
    ]
    axis = _clock_axis(scenario, minutes[0], minutes[-1])
    return figure(lines, 280, xaxis=axis, yaxis=_axis("Litres so far", rangemode="tozero"))


def convergence(scenario: Scenario, result: Result) -> Figure:
    points = [
        *result.improvements,
        *((result.simulations, cost) for _, cost in result.improvements[-1:]),
    ]
    trace = {
        "x": [spent for spent, _ in points],
        "y": [round(cost, 1) for _, cost in points],
        "mode": "lines+markers",
        "line": {"shape": "hv", "color": _PLAN_COLOUR},
    }
    harm = _axis(f"Least harm, {wording.harm_unit(scenario)}")
    return figure([trace], 280, xaxis=_axis("Simulations"), yaxis=harm)

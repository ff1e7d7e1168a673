"""The report's charts, as Plotly figures."""

import html
from collections.abc import Mapping
from typing import Any

from cpsched.report.history import History, frame_seconds
from cpsched.report.sheets import Stop
from cpsched.run.result import Result
from cpsched.scenario.model import Scenario

Figure = dict[str, Any]
CASE_COLOURS = {"This plan": "#0b6aa2", "Soonest": "#c77c00", "No response": "#6b7280"}
_CREW_COLOURS = ("#0b6aa2", "#00875a", "#8347ad", "#a86400", "#111827", "#0e9aa7")


def crew_colour(crew: int) -> str:
    return _CREW_COLOURS[(crew - 1) % len(_CREW_COLOURS)]


def plain(text: str) -> str:
    """Keep Plotly from reading a user's text as markup."""
    return html.escape(text, quote=False)


def figure(traces: list[dict[str, Any]], height: int, **layout: Any) -> Figure:
    base = {
        "height": height,
        "margin": {"l": 70, "r": 20, "t": 30, "b": 50},
        "font": {"family": "system-ui, sans-serif", "size": 13},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.0},
    }
    return {"data": traces, "layout": base | layout}


def _axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": title}, "automargin": True, **settings}


def timeline(scenario: Scenario, crews: list[list[Stop]]) -> Figure:
    stops = [stop for crew in crews for stop in crew]
    left = [minute for crew in crews for minute in (0, *(stop.done for stop in crew[:-1]))]
    spans = {
        "Driving": ([(t, s.arrive) for t, s in zip(left, stops, strict=True)], "#cbd5e1"),
        "Waiting": ([(s.arrive, s.start) for s in stops], "#fde68a"),
        "Operating": ([(s.start, s.done) for s in stops], [crew_colour(s.crew) for s in stops]),
    }
    traces: list[dict[str, Any]] = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "y": [f"Crew {stop.crew}" for stop in stops],
            "base": [start for start, _ in minutes],
            "x": [end - start for start, end in minutes],
            "marker": {"color": colour, "line": {"color": "white", "width": 1}},
            "hovertext": [
                f"{name}: {plain(stop.device)}, {scenario.clock(start)} to {scenario.clock(end)}"
                for stop, (start, end) in zip(stops, minutes, strict=True)
            ],
            "hoverinfo": "text",
        }
        for name, (minutes, colour) in spans.items()
        if name != "Waiting" or scenario.waiting
    ]
    traces[-1] |= {
        "text": [plain(stop.device) for stop in stops],
        "textposition": "inside",
        "insidetextanchor": "middle",
    }
    return figure(
        traces,
        110 + 60 * len(crews),
        barmode="overlay",
        xaxis=_axis(f"Minutes after departure at {scenario.clock(0)}"),
        yaxis={"autorange": "reversed"},
    )


def consumption(scenario: Scenario, histories: Mapping[str, History]) -> Figure:
    hours = [round((second - scenario.departure_s) / 3600, 3) for second in frame_seconds(scenario)]
    traces = [
        {
            "name": name,
            "x": hours,
            "y": history.litres.round().tolist(),
            "mode": "lines",
            "line": {"color": CASE_COLOURS[name]},
        }
        for name, history in reversed(list(histories.items()))
    ]
    return figure(
        traces,
        360,
        xaxis=_axis("Hours after departure"),
        yaxis=_axis("Litres so far", tickformat=","),
        hovermode="x unified",
    )


def convergence(scenario: Scenario, result: Result) -> Figure:
    points = [
        *result.improvements,
        *((result.simulations, cost) for _, cost in result.improvements[-1:]),
    ]
    trace = {
        "x": [spent for spent, _ in points],
        "y": [round(cost, 1) for _, cost in points],
        "mode": "lines+markers",
        "line": {"shape": "hv", "color": CASE_COLOURS["This plan"]},
    }
    unit = "mass, mg" if scenario.counting.objective == "mass" else "volume, litres"
    return figure(
        [trace], 360, xaxis=_axis("Simulations"), yaxis=_axis(f"Least {unit}", tickformat=",")
    )

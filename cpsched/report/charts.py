"""The report's charts, as Plotly figures."""

import html
from collections.abc import Mapping
from typing import Any

from cpsched.incident.result import Result
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.outlook import frame_seconds
from cpsched.simulation.impact import Trace

Figure = dict[str, Any]
PLAN_COLOUR, IDLE_COLOUR = "#0b6aa2", "#6b7280"
_CREW_COLOURS = ("#0b6aa2", "#8347ad", "#00694a", "#8a5200", "#111827", "#0b7f8a")


def crew_colour(crew: int) -> str:
    """Return the colour of the crew at this position in the roster."""
    return _CREW_COLOURS[crew % len(_CREW_COLOURS)]


def plain(text: str) -> str:
    """Keep Plotly from reading a user's text as markup."""
    return html.escape(text, quote=False)


def figure(traces: list[dict[str, Any]], height: int, **layout: Any) -> Figure:
    """Lay ``traces`` out ``height`` pixels high. ``layout`` overrides the report's defaults."""
    base = {
        "height": height,
        "margin": {"l": 60, "r": 20, "t": 30, "b": 45},
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.0},
        "dragmode": False,
    }
    return {"data": traces, "layout": base | layout}


def axis(title: str, **settings: Any) -> dict[str, Any]:
    """Make an axis with this ``title``, and any other of Plotly's ``settings``."""
    return {"title": {"text": title, "standoff": 6}, "automargin": True, **settings}


def timeline(briefing: Briefing) -> Figure:
    """Draw each crew's driving, waiting and work, but no endings: they would squeeze the rest."""
    scenario = briefing.scenario
    stops = [stop for stop in briefing.stops if not stop.is_ending]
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
    """Draw the litres drunk so far. ``traces`` has the plan's and then no response's, by name."""
    minutes = [(second - scenario.departure_s) // 60 for second in frame_seconds(scenario)]
    looks = ({"color": PLAN_COLOUR}, {"color": IDLE_COLOUR, "dash": "dash"})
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
    clock = _clock_axis(scenario, minutes[0], minutes[-1])
    return figure(lines, 280, xaxis=clock, yaxis=axis("Litres so far", rangemode="tozero"))


def convergence(scenario: Scenario, result: Result) -> Figure:
    """Draw the least harm that the search had found against the simulations it had spent."""
    points = [
        *result.improvements,
        *((result.simulations, cost) for _, cost in result.improvements[-1:]),
    ]
    trace = {
        "x": [spent for spent, _ in points],
        "y": [round(cost, 1) for _, cost in points],
        "mode": "lines+markers",
        "line": {"shape": "hv", "color": PLAN_COLOUR},
    }
    harm = axis(f"Least harm, {wording.harm_unit(scenario)}")
    return figure([trace], 280, xaxis=axis("Simulations"), yaxis=harm)

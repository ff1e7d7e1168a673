"""The report's charts, as Plotly figures."""

import html
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import numpy as np

from cpsched.assessment.outlook import Course, frame_seconds
from cpsched.assessment.result import Expected, Result
from cpsched.epanet import codes
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.briefing import Briefing

Figure = dict[str, Any]
PLAN_COLOUR, OTHER_COLOUR, IDLE_COLOUR = "#0b6aa2", "#8a5200", "#6b7280"
_CREW_COLOURS = ("#0b6aa2", "#8347ad", "#00694a", "#8a5200", "#111827", "#0b7f8a")
MOST_TANKS = len(_CREW_COLOURS)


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
    """Draw each crew's driving, waiting and work, up to the last operation.

    The endings after that would squeeze all the rest: ``whole_day`` has them.
    """
    scenario = briefing.scenario
    until = max(stop.done for stop in briefing.stops if not stop.is_ending)
    stops = [stop for stop in briefing.stops if stop.done <= until]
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
                f"{kind}: {name}, "
                f"{wording.clock(scenario, start)} to {wording.clock(scenario, end)}"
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


def whole_day(briefing: Briefing) -> Figure:
    """Draw for how long each device is operated, and which crews begin and end that."""
    scenario, operated = briefing.scenario, briefing.operated
    order = sorted(operated, key=operated.__getitem__)
    names = {device: plain(scenario.devices[device].label) for device in order}
    first = min(*operated.values(), *(stop.leave for stop in briefing.stops))
    last = max(*briefing.endings.values(), *(stop.done for stop in briefing.stops))
    edge = last + max((last - first) // 12, 1)  # where a device that is left runs off the chart
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": list(names.values()),
        "base": [operated[device] for device in order],
        "x": [briefing.endings.get(device, edge) - operated[device] for device in order],
        "width": 0.45,
        "marker": {"color": "#cbd5e1"},
        "hoverinfo": "skip",
        "showlegend": False,
    }
    crews = [
        {
            "name": plain(wording.crew_title(scenario, crew)),
            "x": [stop.done for stop in stops],
            "y": [names[stop.device] for stop in stops],
            "text": [f"{stop.verb} {wording.clock(scenario, stop.done)[:5]}" for stop in stops],
            "textposition": ["middle right" if s.is_ending else "middle left" for s in stops],
            "textfont": {"size": 11, "color": crew_colour(crew)},
            "mode": "markers+text",
            "marker": {"color": crew_colour(crew), "size": 9},
            "cliponaxis": False,
            "hoverinfo": "name+text",
        }
        for crew, stops in enumerate(briefing.crews)
        if stops
    ]
    return figure(
        [bars, *crews],
        80 + 22 * len(order),
        margin={"l": 60, "r": 40, "t": 30, "b": 25},
        xaxis=_clock_axis(scenario, first, edge) | {"range": [first - (edge - last) * 1.2, edge]},
        yaxis={"autorange": "reversed", "automargin": True, "type": "category", "dtick": 1},
    )


def _clock_axis(scenario: Scenario, first: int, last: int) -> dict[str, Any]:
    """Label minutes after departure with round times of day, few enough for a phone."""
    strides = (5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
    stride = next((s for s in strides if last - first < 6 * s), 1440 * ((last - first) // 7200))
    past = (scenario.network.start_clock_s + scenario.departure_s) // 60 + first
    ticks = list(range(first + -past % stride, last + 1, stride))
    texts = [wording.clock(scenario, tick).replace(" ", "<br>", 1) for tick in ticks]
    return {
        "tickvals": ticks,
        "ticktext": texts,
        "tickangle": 0,
        "automargin": True,
        "zeroline": False,
    }


def consumption(scenario: Scenario, traces: Mapping[str, Course]) -> Figure:
    """Draw the water drunk so far. ``traces`` has the plan's and then no response's, by name."""
    minutes = [(second - scenario.departure_s) // 60 for second in frame_seconds(scenario)]
    unit = wording.volume_unit(scenario)
    looks = ({"color": PLAN_COLOUR}, {"color": IDLE_COLOUR, "dash": "dash"})
    lines = [
        {
            "name": name,
            "x": minutes,
            "y": [round(wording.in_volume_unit(scenario, each)) for each in trace.frame_litres],
            "text": [wording.clock(scenario, minute) for minute in minutes],
            "hovertemplate": "%{text}: %{y:,} " + unit,
            "mode": "lines",
            "line": look,
        }
        for (name, trace), look in zip(traces.items(), looks, strict=False)
    ]
    clock = _clock_axis(scenario, minutes[0], minutes[-1])
    drunk = axis(f"{unit.capitalize()} so far", rangemode="tozero")
    return figure(lines, 280, xaxis=clock, yaxis=drunk)


def tank_levels(scenario: Scenario, plan: Course, no_response: Course | None) -> Figure:
    """Draw the tanks that ``plan`` lowers most, dotted with ``no_response``, and the reserve."""
    network = scenario.network
    tanks = [network.node_ids[node] for node in np.flatnonzero(network.node_kinds == codes.TANK)]
    minutes = [(second - scenario.departure_s) // 60 for second in frame_seconds(scenario)]
    usual = no_response.tank_fill.min(axis=0) if no_response else 1
    most_lowered = np.argsort(plan.tank_fill.min(axis=0) - usual, kind="stable")[:MOST_TANKS]
    lines: list[dict[str, Any]] = []
    for colour, tank in zip(_CREW_COLOURS, sorted(most_lowered.tolist()), strict=False):
        for trace, dash in ((plan, "solid"), (no_response, "dot")):
            if trace:
                lines.append(
                    {
                        "name": plain(f"Tank {tanks[tank]}"),
                        "legendgroup": str(tank),
                        "showlegend": dash == "solid",
                        "x": minutes,
                        "y": (100 * trace.tank_fill[:, tank]).round(1).tolist(),
                        "hovertemplate": "%{y}%",
                        "mode": "lines",
                        "line": {"color": colour, "dash": dash, "width": 2 if trace is plan else 1},
                    }
                )
    if scenario.safety:
        lines.append(
            {
                "name": "Reserve",
                "x": [minutes[0], minutes[-1]],
                "y": [100 * scenario.safety.tank_reserve] * 2,
                "mode": "lines",
                "line": {"color": "#b91c1c", "dash": "dash"},
            }
        )
    clock = _clock_axis(scenario, minutes[0], minutes[-1])
    return figure(
        lines, 280, xaxis=clock, yaxis=axis("% of range", range=[-2, 102]), showlegend=True
    )


def distributions(scenario: Scenario, cases: Mapping[str, Expected]) -> Figure:
    """Draw the harm in each realisation as a dot, over the 80% range and the mean.

    ``cases`` has by name the plan's figures, those of any that it is set beside, and last no
    response's.
    """
    traces: list[dict[str, Any]] = []
    colours = (PLAN_COLOUR, *[OTHER_COLOUR] * (len(cases) - 2), IDLE_COLOUR)
    for row, (expected, colour) in enumerate(zip(cases.values(), colours, strict=False)):
        low, mean, high, *harms = (
            wording.in_harm_unit(scenario, harm)
            for harm in (*astuple(expected.harm), *expected.harms)
        )
        # Dots of nearly the same harm are spread over five lines, so that all are seen.
        offsets = [0.1 * (2 * place % 5 - 2) for place in range(len(expected.harms))]
        traces += [
            {
                "x": [low, high],
                "y": [row, row],
                "mode": "lines",
                "line": {"color": colour, "width": 30},
                "opacity": 0.2,
                "hoverinfo": "skip",
            },
            {
                "x": sorted(round(harm) for harm in harms),
                "y": [row + offset for offset in offsets],
                "mode": "markers",
                "marker": {"color": colour, "size": 5},
                "hovertemplate": "%{x:,}<extra></extra>",
            },
            {
                "x": [mean, mean],
                "y": [row - 0.4, row + 0.4],
                "mode": "lines",
                "line": {"color": "#111827", "width": 2},
                "hovertemplate": "Mean: %{x:,.0f}<extra></extra>",
            },
        ]
    title = f"Harm, {wording.harm_unit(scenario)}"
    names = [plain(name) for name in cases]
    rows = {"tickvals": list(range(len(cases))), "ticktext": names, "automargin": True}
    return figure(
        traces,
        50 + 50 * len(cases),
        showlegend=False,
        margin={"l": 60, "r": 15, "t": 6, "b": 38},
        xaxis=axis(title, rangemode="tozero"),
        yaxis=rows | {"range": [len(cases) - 0.5, -0.5], "showgrid": False, "zeroline": False},
    )


def convergence(scenario: Scenario, result: Result) -> Figure:
    """Draw the least harm that the search had found against the simulations it had spent."""
    points = [
        *result.improvements,
        *((result.simulations, cost) for _, cost in result.improvements[-1:]),
    ]
    trace = {
        "x": [spent for spent, _ in points],
        "y": [round(wording.in_harm_unit(scenario, cost), 1) for _, cost in points],
        "mode": "lines+markers",
        "line": {"shape": "hv", "color": PLAN_COLOUR},
    }
    harm = axis(f"Least harm, {wording.harm_unit(scenario)}")
    return figure([trace], 280, xaxis=axis("Simulations"), yaxis=harm)

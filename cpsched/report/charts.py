"""The report's charts, as Plotly figures."""

import html
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import numpy as np

from cpsched.assessment.outlook import Course, frame_seconds
from cpsched.assessment.result import Expected
from cpsched.epanet import codes
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.harm import HarmScale
from cpsched.report.stops import NO_CREW

Figure = dict[str, Any]
PLAN_COLOUR, OTHER_COLOUR, IDLE_COLOUR = "#0b6aa2", "#8a5200", "#6b7280"
_CREW_COLOURS = ("#0b6aa2", "#8347ad", "#00694a", "#8a5200", "#111827", "#0b7f8a")
MOST_TANKS = len(_CREW_COLOURS)


def crew_colour(crew: int) -> str:
    """Return the colour of the crew at this position in the roster."""
    if crew == NO_CREW:
        return "#9f1239"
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


def whole_day(briefing: Briefing) -> Figure:
    """Draw for how long each device is operated, and which crews begin and end that."""
    scenario, operated = briefing.scenario, briefing.operated
    order = sorted(operated, key=operated.__getitem__)
    names = {device: plain(scenario.devices[device].label) for device in order}
    first = min(*operated.values(), *(stop.leave for stop in briefing.stops))
    last = max([*briefing.endings.values(), *(stop.done for stop in briefing.stops)])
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
        for crew, stops in [(NO_CREW, briefing.control_room), *enumerate(briefing.crews)]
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


def distributions(scale: HarmScale, cases: Mapping[str, Expected]) -> Figure:
    """Draw the harm in each realisation as a dot, over the 80% range and the mean.

    ``cases`` has by name the plan's figures, those of any that it is set beside, and last the
    baseline's.
    """
    traces: list[dict[str, Any]] = []
    colours = (PLAN_COLOUR, *[OTHER_COLOUR] * (len(cases) - 2), IDLE_COLOUR)
    for row, (expected, colour) in enumerate(zip(cases.values(), colours, strict=False)):
        low, mean, high, *harms = map(scale.converted, (*astuple(expected.harm), *expected.harms))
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
    title = f"Harm, {scale.unit}"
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


def harm_by_devices(briefing: Briefing) -> Figure:
    """Draw the harm that the best plan of each size leaves, as a share of the baseline's."""
    counts, harms = zip(*briefing.result.by_devices, strict=True)
    ours = len(briefing.result.plan.operated)
    trace = {
        "x": counts,
        "y": [round(100 * harm / harms[0], 1) for harm in harms],
        "text": ["Recommended" if count == ours else "" for count in counts],
        "textposition": "top right",
        "cliponaxis": False,
        "mode": "lines+markers+text",
        "marker": {"size": [13 if count == ours else 7 for count in counts], "opacity": 1},
        "line": {"color": PLAN_COLOUR},
        "hovertemplate": "%{x} devices: %{y}%<extra></extra>",
    }
    return figure(
        [trace],
        220,
        margin={"l": 60, "r": 70, "t": 15, "b": 38},
        xaxis=axis("Devices operated", dtick=1 + max(counts) // 12),
        yaxis=axis("Harm, % of the baseline's", rangemode="tozero"),
    )

"""The report's map. The page's script fills in the pipes and the plume."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np

from cpsched.arrays import Floats
from cpsched.network.streets import Place
from cpsched.report.charts import Figure, crew_colour, figure, plain
from cpsched.report.geometry import Geometry
from cpsched.report.history import History
from cpsched.report.sheets import Stop
from cpsched.scenario.model import Scenario


def _xy(points: Floats | list[Floats]) -> dict[str, list[float]]:
    x, y = ([float(f"{value:.10g}") for value in axis] for axis in np.array(points).T)
    return {"x": x, "y": y}


def network_map(scenario: Scenario, geometry: Geometry, crews: list[list[Stop]]) -> Figure:
    """The first two traces, which are the pipes and the plume, are left empty."""
    lines = {"mode": "lines", "hoverinfo": "skip", "x": [], "y": []}
    traces: list[dict[str, Any]] = [
        lines | {"name": "Pipes", "line": {"color": "#aab4c0", "width": 1}},
        lines | {"name": "Contaminated", "line": {"color": "rgba(225,29,72,0.5)", "width": 7}},
    ]
    for stops in crews:
        traces += _crew_traces(scenario, geometry, stops)
    sources = list(dict.fromkeys(s.node for a in scenario.alternatives for s in a.sources))
    traces.append(_nodes("Source", sources, geometry, "x", "#9f1239"))
    if scenario.depot:
        traces.append(_nodes("Depot", [scenario.depot], geometry, "star", "#111827"))
    hidden = {"visible": False}
    return figure(
        traces,
        620,
        margin={"l": 0, "r": 0, "t": 30, "b": 0},
        xaxis=hidden,
        yaxis=hidden | {"scaleanchor": "x"},
        dragmode="pan",
        hovermode="closest",
        plot_bgcolor="#f8fafc",
    )


def _crew_traces(scenario: Scenario, geometry: Geometry, stops: list[Stop]) -> list[dict[str, Any]]:
    crew = stops[0].crew
    group = {"name": f"Crew {crew}", "legendgroup": f"crew{crew}"}
    way = geometry.route(scenario, tuple(stop.position for stop in stops))
    points = [
        geometry.point(scenario.devices[stop.position].place(scenario.network)) for stop in stops
    ]
    dash = ("solid", "dash", "dot")[(crew - 1) % 3]
    return [
        group
        | _xy(way)
        | {
            "mode": "lines",
            "hoverinfo": "skip",
            "line": {"color": crew_colour(crew), "width": 2.5, "dash": dash},
        },
        group
        | _xy(points)
        | {
            "mode": "markers+text",
            "showlegend": False,
            "zorder": 1,
            "text": [str(stop.step) for stop in stops],
            "textfont": {"color": "white", "size": 11},
            "hovertext": [
                f"Crew {crew}: {s.action} {plain(s.device)} by {scenario.clock(s.done)}"
                for s in stops
            ],
            "hoverinfo": "text",
            "marker": {
                "size": 18,
                "color": crew_colour(crew),
                "symbol": ["square" if stop.action == "close" else "circle" for stop in stops],
                "line": {"color": "white", "width": 1},
            },
        },
    ]


def _nodes(
    name: str, nodes: list[str], geometry: Geometry, symbol: str, colour: str
) -> dict[str, Any]:
    points = [geometry.point(Place(False, geometry.network.nodes[node])) for node in nodes]
    return _xy(points) | {
        "name": name,
        "mode": "markers",
        "hovertext": [f"{name}: node {plain(node)}" for node in nodes],
        "hoverinfo": "text",
        "marker": {
            "size": 15 if len(nodes) < 10 else 8,
            "symbol": symbol,
            "color": colour,
            "line": {"color": "white", "width": 1},
        },
    }


def plume_data(geometry: Geometry, histories: Mapping[str, History]) -> dict[str, Any]:
    """Give each link's line and, by case and frame, a bit a link: is either end contaminated?"""
    ends = geometry.network.link_ends
    return {
        "links": [list(_xy(geometry.line(link)).values()) for link in range(len(ends))],
        "cases": {
            name: {
                "litres": history.litres.round().tolist(),
                "frames": [
                    base64.b64encode(
                        np.packbits(nodes[ends].any(axis=1)).tobytes().rstrip(b"\0")
                    ).decode()
                    for nodes in history.contaminated
                ],
            }
            for name, history in histories.items()
        },
    }

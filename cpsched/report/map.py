"""The report's map. The page's script fills in the pipes and the zones."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats
from cpsched.assessment.outlook import Course, critical_nodes
from cpsched.problem.devices import KINDS, Asset
from cpsched.problem.plan import minutes_of
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.charts import Figure, crew_colour, figure, plain
from cpsched.report.geometry import Geometry
from cpsched.report.stops import CrewStop

_HEIGHT = 520
_NODE_MARKERS = {
    "Source": ("x", "#881337", 16),
    "Cut off": ("triangle-down", "#f59e0b", 13),
    "Low pressure": ("triangle-down", "#fef3c7", 13),
    "Critical": ("cross", "#2563eb", 16),
}
"""The symbol, the colour and the size of each."""
_CROWD = 40
"""More markers than this are drawn small."""


def _xy(points: Floats | list[Floats]) -> dict[str, list[float]]:
    axes = np.array(points).reshape(-1, 2).T.tolist()
    x, y = ([float(f"{value:.10g}") for value in axis] for axis in axes)
    return {"x": x, "y": y}


def network_map(briefing: Briefing) -> Figure:
    """Draw the sources, the cut-off nodes and the routes. The script fills the empty traces."""
    scenario, geometry = briefing.scenario, briefing.geometry
    lines: dict[str, Any] = {"mode": "lines", "hoverinfo": "skip", "x": [], "y": []}
    trace = briefing.outlook.plan if briefing.outlook else None
    cut_off = np.flatnonzero(trace.cut_off).tolist() if trace else []
    low = np.flatnonzero(trace.low_pressure).tolist() if trace else []
    sources = dict.fromkeys(s.node for a in scenario.alternatives for s in a.sources)
    traces: list[dict[str, Any]] = [
        lines | {"name": "Pipes", "showlegend": False, "line": {"color": "#b4bdc8", "width": 1}},
        lines | {"name": "Kept clean", "line": {"color": "rgba(16,185,129,0.4)", "width": 3.5}},
        lines | {"name": "Contaminated", "line": {"color": "rgba(225,29,72,0.55)", "width": 7}},
        _nodes("Cut off", cut_off, geometry) | {"meta": "plan"},
        _nodes("Low pressure", low, geometry) | {"meta": "plan"},
        _nodes("Critical", critical_nodes(scenario), geometry),
        _nodes("Source", [scenario.network.nodes[node] for node in sources], geometry),
        *_standing(briefing),
        *(trace for stops in briefing.crews if stops for trace in _crew_traces(briefing, stops)),
        _markers("Found", [], [], symbol="circle-open", size=26, line={"width": 4})
        | {"showlegend": False, "hoverinfo": "skip"},
    ]
    hidden = {"visible": False}
    return figure(
        traces,
        _HEIGHT,
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
        legend={"orientation": "h", "y": 0, "yanchor": "top", "font": {"size": 12}},
        xaxis=hidden,
        yaxis=hidden | {"scaleanchor": "x"},
        annotations=_step_labels(briefing),
        dragmode="pan",
        hovermode="closest",
        plot_bgcolor="#f8fafc",
    )


def stop_label(briefing: Briefing, stop: CrewStop) -> str:
    """Name a stop by its crew and step, as in N2 or 1.2, so that it needs no colour."""
    initials = [crew.name[:1].upper() for crew in briefing.scenario.roster]
    is_clear = len(set(initials)) == len(initials) and all(map(str.isalpha, initials))
    return f"{initials[stop.crew]}{stop.step}" if is_clear else f"{stop.crew + 1}.{stop.step}"


def symbol_key() -> str:
    """Say which kinds of device the map's two symbols stand for."""
    squares = wording.listing([f"{kind.kind}s" for kind in KINDS if kind.on_link])
    circles = wording.listing([f"{kind.kind}s" for kind in KINDS if not kind.on_link])
    return (
        f"Squares are {squares} and circles {circles}, labelled by crew and step. "
        "A white label is a step that puts one back."
    )


def _spots(briefing: Briefing, stops: list[CrewStop]) -> list[Floats]:
    return [briefing.geometry.spot(briefing.scenario.devices[stop.device]) for stop in stops]


def _step_labels(briefing: Briefing) -> list[dict[str, Any]]:
    """The script spreads them out."""
    stops = briefing.stops
    return [
        {
            "x": float(x),
            "y": float(y),
            "text": plain(stop_label(briefing, stop)),
            "font": {"color": crew_colour(stop.crew) if stop.is_ending else "white", "size": 11},
            "bgcolor": "white" if stop.is_ending else crew_colour(stop.crew),
            "bordercolor": crew_colour(stop.crew),
            "arrowcolor": crew_colour(stop.crew),
            "arrowwidth": 1,
            "arrowhead": 0,
        }
        for stop, (x, y) in zip(stops, _spots(briefing, stops), strict=True)
    ]


def _crew_traces(briefing: Briefing, stops: list[CrewStop]) -> list[dict[str, Any]]:
    scenario, devices, crew = briefing.scenario, briefing.scenario.devices, stops[0].crew
    title = plain(wording.crew_title(scenario, crew))
    group = {"name": title, "legendgroup": f"crew{crew}", "meta": "crew"}
    line = {"color": crew_colour(crew), "width": 2, "dash": ("solid", "dash", "dot")[crew % 3]}
    texts = [
        f"{title}: {s.verb} {plain(devices[s.device].label)} by {wording.clock(scenario, s.done)}"
        for s in stops
    ]
    symbols = ["square" if devices[stop.device].on_link else "circle" for stop in stops]
    way = _xy(briefing.geometry.route(scenario, stops))
    return [
        group | way | {"mode": "lines", "hoverinfo": "skip", "line": line},
        _markers(
            title, _spots(briefing, stops), texts, symbol=symbols, color=line["color"], size=10
        )
        | group
        | {"showlegend": False},
    ]


def _standing(briefing: Briefing) -> list[dict[str, Any]]:
    """Mark where the crews start, and the devices that are done or have failed."""
    scenario, geometry = briefing.scenario, briefing.geometry
    sent = [scenario.roster[stops[0].crew] for stops in briefing.crews if stops]
    starts = {plain(crew.origin): geometry.point(crew.place) for crew in sent if crew.place}
    traces = [_markers("Start", [*starts.values()], [*starts], symbol="star", size=14)]
    for name, indices, symbol in (
        ("Done", minutes_of(scenario.progress.done), "diamond"),
        ("Failed", scenario.progress.failed, "diamond-open-dot"),
        ("Stuck", scenario.progress.stuck, "hexagram"),
    ):
        devices = [scenario.devices[index] for index in indices]
        texts = [f"{name}: {plain(device.label)}" for device in devices]
        traces.append(_markers(name, [*map(geometry.spot, devices)], texts, symbol=symbol, size=11))
    return [trace | {"meta": "crew"} for trace in traces if trace["x"]]


def _nodes(name: str, nodes: list[int], geometry: Geometry) -> dict[str, Any]:
    texts = [f"{name}: node {plain(geometry.network.node_ids[node])}" for node in nodes]
    symbol, colour, size = _NODE_MARKERS[name]
    size = size // 2 + 1 if len(nodes) > _CROWD else size
    outline = {"color": "#111827", "width": 1}
    points = list(geometry.nodes[nodes])
    return _markers(name, points, texts, symbol=symbol, color=colour, size=size, line=outline)


def _markers(name: str, points: list[Floats], texts: list[str], **look: object) -> dict[str, Any]:
    marker = {"color": "#111827", "line": {"color": "white", "width": 1}} | look
    hover = {"hovertext": texts, "hoverinfo": "text"}
    return _xy(points) | hover | {"name": name, "mode": "markers", "marker": marker}


def plume_data(briefing: Briefing, traces: Mapping[str, Course]) -> dict[str, Any]:
    """Give each link's line and, by case, a bit a link for the whole zone and for each frame."""
    scenario, geometry = briefing.scenario, briefing.geometry
    ends = geometry.network.link_ends
    return {
        "links": [list(_xy(geometry.line(link)).values()) for link in range(len(ends))],
        "link_ids": geometry.network.link_ids,
        "cases": [
            {
                "drunk": [wording.volume(scenario, litres) for litres in trace.frame_litres],
                "zone": _bits(trace.zone),
                "frames": [_bits(nodes[ends].any(axis=1)) for nodes in trace.frame_nodes],
            }
            for trace in traces.values()
        ],
    }


def places(briefing: Briefing) -> list[list[str | float]]:
    """List the nodes and the assets that the map can find: name, address, x, y and a remark.

    The links are found through ``plume_data``, so that their points are not written twice.
    """
    scenario, geometry = briefing.scenario, briefing.geometry
    warned = briefing.warned
    steps: dict[int, list[str]] = {}
    for stop in briefing.stops:
        step = f"{stop_label(briefing, stop)}, {stop.verb} at {wording.clock(scenario, stop.done)}"
        steps.setdefault(stop.device, []).append(f"step {step}")

    def entry(name: str, address: str, point: Floats, remarks: list[str]) -> list[str | float]:
        x, y = _xy(point).values()
        return [name, address, *x, *y, "; ".join(remarks)]

    def notice(nodes: list[int]) -> list[str]:
        if warned is None:
            return []
        kinds = "; ".join(warned.kinds_at(np.array(nodes)))
        return [f"notice: {kinds}" if kinds else "no notice"]

    network = scenario.network
    found = [
        entry(f"node {node}", "", point, notice([position]))
        for position, (node, point) in enumerate(zip(network.node_ids, geometry.nodes, strict=True))
    ]
    for index, device in enumerate(scenario.devices):
        if not device.assets and index not in steps:
            continue
        is_link, position = device.place(network)
        nodes = network.link_ends[position].tolist() if is_link else [position]
        remarks = [*steps.get(index, []), *notice(nodes)]
        for asset in device.assets or (Asset(),):
            is_drawn = asset.point and not geometry.is_sketch
            point = np.array(asset.point) if is_drawn else geometry.spot(device)
            name = f"{device.kind} {asset.id}" if asset.id else device.name
            found.append(entry(name, asset.address, point, remarks))
    return found


def _bits(links: NDArray[np.bool_]) -> str:
    return base64.b64encode(np.packbits(links).tobytes().rstrip(b"\0")).decode()

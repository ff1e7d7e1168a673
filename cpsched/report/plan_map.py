"""What is on a plan's maps: the report's, whose script fills in the pipes, and each crew's."""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from cpsched.assessment.outlook import Course, critical_nodes
from cpsched.problem.plan import minutes_of
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.charts import Figure, crew_colour, plain
from cpsched.report.maps import INK, Layer, Lines, Mark, Marks, axes, interactive, printable
from cpsched.report.stops import NO_CREW, CrewStop

_CROWD = 40  # more marks than this are drawn small


def network_map(briefing: Briefing) -> Figure:
    """Draw the sources, the cut-off nodes and the routes.

    The script fills the first three layers and the last. It shows those with a ``meta`` only for
    the plan.
    """
    scenario, network = briefing.scenario, briefing.scenario.network
    course = briefing.outlook.plan if briefing.outlook else None
    cut_off = np.flatnonzero(course.cut_off).tolist() if course else []
    low = np.flatnonzero(course.low_pressure).tolist() if course else []
    sources = dict.fromkeys(network.nodes[s.node] for a in scenario.alternatives for s in a.sources)

    def nodes(
        name: str, nodes: list[int], symbol: str, colour: str, size: int, **more: str
    ) -> Marks:
        marks = [
            Mark(briefing.geometry.nodes[n], f"{name}: node {network.node_ids[n]}") for n in nodes
        ]
        size = size // 2 + 1 if len(nodes) > _CROWD else size
        return Marks(name, marks, symbol, colour, size, (INK, 1), plotly=more)

    unlisted = {"showlegend": False, "hoverinfo": "skip"}
    layers: list[Layer] = [
        Lines("Pipes", [], "#b4bdc8", 1, plotly=unlisted),
        Lines("Kept clean", [], "rgba(16,185,129,0.4)", 3.5),
        Lines("Contaminated", [], "rgba(225,29,72,0.55)", 7),
        nodes("Cut off", cut_off, "triangle-down", "#f59e0b", 13, meta="plan"),
        nodes("Low pressure", low, "triangle-down", "#fef3c7", 13, meta="plan"),
        nodes("Critical", critical_nodes(scenario), "cross", "#2563eb", 16),
        nodes("Source", list(sources), "x", "#881337", 16),
        *_standing(briefing),
        *(layer for stops in briefing.crews if stops for layer in _crew_layers(briefing, stops)),
        *_control_room_layers(briefing),
        Marks("Found", [], "circle-open", size=26, outline=(INK, 4), plotly=unlisted),
    ]
    return interactive(layers, height=520, annotations=_step_labels(briefing))


def route_map(briefing: Briefing, stops: list[CrewStop]) -> Markup:
    """Draw one crew's way through its ``stops``, as a ``figure`` for its sheet."""
    scenario, geometry, crew = briefing.scenario, briefing.geometry, stops[0].crew
    way, marks = geometry.route(scenario, stops), _stop_marks(briefing, stops)
    starts = [Mark(way[0])] if scenario.roster[crew].place else []
    zone = np.flatnonzero(briefing.outlook.plan.zone).tolist() if briefing.outlook else []
    drawing = printable(
        [
            Lines("Zone", [geometry.lines[link] for link in zone], "#fbc4cd", 6),
            Lines("Pipes", geometry.lines, "#8b95a1", 0.6),
            Lines("Route", [way], crew_colour(crew), 2.5),
            Marks("Start", starts, "star", size=22),
            Marks("Stops", marks, size=7, badges=True),
        ],
        np.vstack([way, *(mark.point for mark in marks)]),
        geometry.nodes,
        (400, 260),
        f"The route of {wording.crew_title(scenario, crew)}",
    )
    notes = {
        "A sketch, not a map.": geometry.is_sketch,
        "The line follows pipes, not roads.": True,
        "The star is your start.": bool(starts),
        "Shaded pipes get contaminated.": len(zone) > 0,
    }
    caption = " ".join(filter(notes.get, notes))
    return Markup('<figure>{}<figcaption class="note">{}</figcaption></figure>').format(
        drawing, caption
    )


def stop_label(briefing: Briefing, stop: CrewStop) -> str:
    """Name a stop by its crew and step, as in N2 or 1.2, so that it needs no colour."""
    if not stop.is_driven:
        return f"CR{stop.step}"
    initials = [crew.name[:1].upper() for crew in briefing.scenario.roster]
    is_clear = len(set(initials)) == len(initials) and all(map(str.isalpha, initials))
    return f"{initials[stop.crew]}{stop.step}" if is_clear else f"{stop.crew + 1}.{stop.step}"


def symbol_key(briefing: Briefing) -> str:
    """Say which kinds of device the map's two symbols stand for."""
    kinds = wording.by_kind(briefing.scenario.devices[stop.device] for stop in briefing.stops)
    said = []
    for symbols, on_link in (("Squares", True), ("Circles", False)):
        if named := [f"{kind.kind}s" for kind in kinds if kind.on_link == on_link]:
            said.append(f"{symbols} are {wording.listing(named)}.")
    return f"{' '.join(said)} Labels give the crew and the step, and are white for putting back."


def _stop_marks(briefing: Briefing, stops: list[CrewStop]) -> list[Mark]:
    scenario, marks = briefing.scenario, []
    for stop in stops:
        device, crew = scenario.devices[stop.device], wording.crew_title(scenario, stop.crew)
        title = f"{crew}: {stop.verb} {device.label} by {wording.clock(scenario, stop.done)}"
        symbol = "square" if device.on_link else "circle"
        marks.append(Mark(briefing.geometry.spot(device), title, str(stop.step), symbol))
    return marks


def _step_labels(briefing: Briefing) -> list[dict[str, Any]]:
    """The script spreads them out."""
    return [
        {
            "x": float(mark.point[0]),
            "y": float(mark.point[1]),
            "text": plain(stop_label(briefing, stop)),
            "font": {"color": crew_colour(stop.crew) if stop.is_ending else "white", "size": 11},
            "bgcolor": "white" if stop.is_ending else crew_colour(stop.crew),
            "bordercolor": crew_colour(stop.crew),
            "arrowcolor": crew_colour(stop.crew),
            "arrowwidth": 1,
            "arrowhead": 0,
        }
        for stop, mark in zip(briefing.stops, _stop_marks(briefing, briefing.stops), strict=True)
    ]


def _crew_layers(briefing: Briefing, stops: list[CrewStop]) -> list[Layer]:
    crew, way = stops[0].crew, briefing.geometry.route(briefing.scenario, stops)
    title, colour = wording.crew_title(briefing.scenario, crew), crew_colour(crew)
    group = {"legendgroup": f"crew{crew}", "meta": "crew"}
    return [
        Lines(title, [way], colour, 2, ("solid", "dash", "dot")[crew % 3], group),
        Marks(
            title, _stop_marks(briefing, stops), colour=colour, plotly=group | {"showlegend": False}
        ),
    ]


def _control_room_layers(briefing: Briefing) -> list[Marks]:
    marks = _stop_marks(briefing, briefing.control_room)
    title, colour = wording.crew_title(briefing.scenario, NO_CREW), crew_colour(NO_CREW)
    return [Marks(title, marks, colour=colour, plotly={"meta": "crew"})] if marks else []


def _standing(briefing: Briefing) -> list[Marks]:
    """Mark where the crews start, and the devices that are done or have failed."""
    scenario, geometry, of_crews = briefing.scenario, briefing.geometry, {"meta": "crew"}
    sent = [scenario.roster[stops[0].crew] for stops in briefing.crews if stops]
    starts = {
        crew.origin: Mark(geometry.point(crew.place), crew.origin) for crew in sent if crew.place
    }
    layers = [Marks("Start", [*starts.values()], "star", size=14, plotly=of_crews)]
    for name, indices, symbol in (
        ("Done", minutes_of(scenario.progress.done), "diamond"),
        ("Failed", scenario.progress.failed, "diamond-open-dot"),
        ("Stuck", scenario.progress.stuck, "hexagram"),
    ):
        devices = [scenario.devices[index] for index in indices]
        marks = [Mark(geometry.spot(device), f"{name}: {device.label}") for device in devices]
        layers.append(Marks(name, marks, symbol, size=11, plotly=of_crews))
    return [layer for layer in layers if layer.marks]


def plume_data(briefing: Briefing, traces: Mapping[str, Course]) -> dict[str, Any]:
    """Give each link's line and, by case, a bit a link for the whole zone and for each frame."""
    scenario, geometry = briefing.scenario, briefing.geometry
    ends = geometry.network.link_ends
    return {
        "links": [axes(line) for line in geometry.lines],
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


def _bits(links: NDArray[np.bool_]) -> str:
    return base64.b64encode(np.packbits(links).tobytes().rstrip(b"\0")).decode()

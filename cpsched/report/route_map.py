"""The small map on a crew's sheet, as the parts of an SVG drawing."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.report.briefing import Briefing
from cpsched.report.frame import Frame
from cpsched.report.stops import CLOSE, Stop

_SIZE = (400, 260)
_LABEL_GAP = 23


class Mark(NamedTuple):
    text: str
    is_valve: bool
    point: list[float]
    label: list[float]


class RouteMap(NamedTuple):
    size: tuple[int, int]
    pipes: str
    """Like the next two, the data of a path."""
    zone: str
    route: str
    marks: list[Mark]
    """A start has no text."""


def route_map(briefing: Briefing, stops: list[Stop]) -> RouteMap:
    scenario, geometry, trace = briefing.scenario, briefing.geometry, briefing.outlook.plan
    way = geometry.route(scenario, stops)
    spots = [
        (str(s.step), s.action == CLOSE, geometry.spot(scenario.devices[s.device])) for s in stops
    ]
    if scenario.roster[stops[0].crew].place:
        spots.append(("", False, way[0]))
    texts, valves, points = zip(*spots, strict=True)
    frame = Frame.around(np.vstack([way, *points]), geometry.nodes, _SIZE)
    pixels = frame.pixels(np.array(points)).round(1)
    labels = frame.labels(pixels, _LABEL_GAP).round(1)
    seen = _in_view(frame, geometry.nodes[scenario.network.link_ends])
    reached = seen & np.isfinite(trace.in_links.first_s) if trace else []
    pipes, zone = (
        _path(frame, (geometry.line(link) for link in np.flatnonzero(links).tolist()))
        for links in (seen, reached)
    )
    marks = list(map(Mark, texts, valves, pixels.tolist(), labels.tolist()))
    return RouteMap(_SIZE, pipes, zone, _path(frame, [way]), marks)


def _in_view(frame: Frame, ends: Floats) -> Floats:
    """Go by a link's ends, with a margin for its bends."""
    pixels = frame.pixels(ends) / frame.size
    return ((pixels.max(axis=1) > -0.2) & (pixels.min(axis=1) < 1.2)).all(axis=1)


def _path(frame: Frame, lines: Iterable[Floats]) -> str:
    return "".join(
        "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in frame.pixels(line).tolist()) for line in lines
    )

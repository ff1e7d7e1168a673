"""The small map on a crew's sheet, as the parts of an SVG drawing."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from cpsched.arrays import Flags, Floats
from cpsched.report.briefing import Briefing
from cpsched.report.stops import CrewStop

_SIZE = (400, 260)
_LABEL_GAP = 23
_FILL = 0.82
_LEAST_SHARE = 0.05
"""Of the network's width, so that a lone stop is still seen among its streets."""
_DIRECTIONS = 12
_RINGS = (1, 1.5, 2, 3, 4)


class Frame(NamedTuple):
    """A window on the map.

    Attributes:
        size: Its width and height, in pixels.
        centre: In the model's coordinates.
        scale: Pixels for each unit of those.
    """

    size: Floats
    centre: Floats
    scale: float

    @classmethod
    def around(cls, points: Floats, nodes: Floats, size: tuple[int, int]) -> Self:
        """Fit ``points``, which lie in a network of ``nodes``."""
        low, high = points.min(axis=0), points.max(axis=0)
        extent = np.maximum(high - low, _LEAST_SHARE * np.ptp(nodes, axis=0).max() or 1)
        return cls(np.array(size), (low + high) / 2, float(_FILL * (size / extent).min()))

    def pixels(self, points: Floats) -> Floats:
        """Convert ``points`` from the model's coordinates."""
        return (points - self.centre) * (self.scale, -self.scale) + self.size / 2

    def labels(self, pixels: Floats, gap: float) -> Floats:
        """Give each point's label the nearest place that is ``gap`` from all points and labels."""
        angles = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS - np.pi / 3
        around = np.column_stack([np.cos(angles), np.sin(angles)])
        offsets = np.vstack([gap * ring * around for ring in _RINGS])
        taken = list(pixels)
        for point in pixels:
            places = np.clip(point + offsets, gap / 2, self.size - gap / 2)
            room = np.linalg.norm(places[:, None] - np.array(taken), axis=2).min(axis=1)
            taken.append(places[np.minimum(room, 0.99 * gap).argmax()])
        return np.array(taken[len(pixels) :]).reshape(-1, 2)


class Mark(NamedTuple):
    """A stop or a start on the drawing.

    Attributes:
        text: The step's number. A start has none.
        on_link: Whether its device is on a link, and so is drawn square.
        point: Where it is, in pixels.
        label: Where its text is, likewise.
    """

    text: str
    on_link: bool
    point: list[float]
    label: list[float]


class RouteMap(NamedTuple):
    """The parts of one crew's map.

    Attributes:
        size: Its width and height, in pixels.
        pipes: The links in view, as the data of an SVG path.
        zone: Likewise, those that get contaminated.
        route: Likewise, the crew's way.
        marks: Its stops, and its start.
    """

    size: tuple[int, int]
    pipes: str
    zone: str
    route: str
    marks: list[Mark]


def route_map(briefing: Briefing, stops: list[CrewStop]) -> RouteMap:
    """Draw one crew's way through its ``stops``."""
    scenario, geometry, outlook = briefing.scenario, briefing.geometry, briefing.outlook
    way = geometry.route(scenario, stops)
    spots = []
    for stop in stops:
        device = scenario.devices[stop.device]
        spots.append((str(stop.step), device.on_link, geometry.spot(device)))
    if scenario.roster[stops[0].crew].place:
        spots.append(("", False, way[0]))
    texts, on_links, points = zip(*spots, strict=True)
    frame = Frame.around(np.vstack([way, *points]), geometry.nodes, _SIZE)
    pixels = frame.pixels(np.array(points)).round(1)
    labels = frame.labels(pixels, _LABEL_GAP).round(1)
    seen = _in_view(frame, geometry.nodes[scenario.network.link_ends])
    reached = seen & outlook.plan.zone if outlook else []
    pipes, zone = (
        _path(frame, (geometry.line(link) for link in np.flatnonzero(links).tolist()))
        for links in (seen, reached)
    )
    marks = list(map(Mark, texts, on_links, pixels.tolist(), labels.tolist()))
    return RouteMap(_SIZE, pipes, zone, _path(frame, [way]), marks)


def _in_view(frame: Frame, ends: Floats) -> Flags:
    """Go by a link's ends, with a margin for its bends."""
    pixels = frame.pixels(ends) / frame.size
    return ((pixels.max(axis=1) > -0.2) & (pixels.min(axis=1) < 1.2)).all(axis=1)


def _path(frame: Frame, lines: Iterable[Floats]) -> str:
    return "".join(
        "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in frame.pixels(line).tolist()) for line in lines
    )

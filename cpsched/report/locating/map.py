"""Where the marks go on the map of readings, likely sources and next samples."""

import math
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.incident.locate.located import Located
from cpsched.report.geometry import Geometry
from cpsched.report.locating.text import shown
from cpsched.report.wording import percent

WIDTH, HEIGHT = 600, 500
_MARGIN = 55
_LEAST_VIEW = 0.04  # of the network's width, so that a single node still has its streets around it
_WHOLE_VIEW = 0.6  # a view that needs more of the network than this shows all of it
_INSET = 0.22  # of the map's width
_LABELLED_SOURCES, _LABELLED_POSITIVES = 6, 6
_LETTER, _LINE = 8.0, 16.0  # a label's width for each character, and its height


class MapMark(NamedTuple):
    """A symbol.

    Attributes:
        kind: ``source``, ``positive``, ``negative`` or ``next``.
        x: From the left of the map.
        y: From its top.
        radius: How far it reaches.
        title: What hovering over it shows.
        label: What is written beside it, if anything.
    """

    kind: str
    x: float
    y: float
    radius: float
    title: str
    label: str = ""


class MapLabel(NamedTuple):
    """The label of a ``mark``, centred on ``x`` and ``y``, with a line from ``tip`` to the mark."""

    mark: MapMark
    x: float
    y: float
    tip: tuple[float, float]


class MapInset(NamedTuple):
    """The box around the whole network, and the ``transform`` that shrinks it into a corner."""

    transform: str
    x: float
    y: float
    width: float
    height: float


class ReadingsMap(NamedTuple):
    """All that the template draws.

    Attributes:
        pipes: An SVG path.
        marks: In the order in which they are drawn.
        labels: Placed clear of each other where there is room.
        inset: Present if the map shows only a part of the network.
        is_sketch: Whether the positions are made up, because the model has no drawing.
    """

    pipes: str
    marks: list[MapMark]
    labels: list[MapLabel]
    inset: MapInset | None
    is_sketch: bool


def readings_map(located: Located) -> ReadingsMap:
    """Frame the likely sources of ``located``, its positive readings and its next samples."""
    network, geometry = located.network, Geometry(located.network)
    nodes = [source.node for source in located.likely]
    nodes += [sample.node for sample in located.next_samples]
    nodes += {reading.node for reading in located.samples.readings if reading.is_positive}
    framed = geometry.nodes[[network.nodes[node] for node in nodes]]
    whole = _scale(np.ptp(geometry.nodes, axis=0))
    scale = _scale(np.maximum(np.ptp(framed, axis=0), _LEAST_VIEW * WIDTH / whole))
    is_part = whole < _WHOLE_VIEW * scale
    if not is_part:
        framed, scale = geometry.nodes, whole
    centre = (framed.min(axis=0) + framed.max(axis=0)) / 2

    def drawn(points: Floats) -> Floats:
        return ((points - centre) * (scale, -scale) + (WIDTH / 2, HEIGHT / 2)).round(1)

    lines = (drawn(geometry.line(link)) for link in range(len(network.link_ids)))
    pipes = "".join("M" + " ".join(f"{x:g},{y:g}" for x, y in line) for line in lines)
    points = drawn(geometry.nodes)
    marks = _marks(located, points)
    inset = _inset(points, marks) if is_part else None
    return ReadingsMap(pipes, marks, _labels(marks), inset, geometry.is_sketch)


def _scale(size: Floats) -> float:
    room = np.array([WIDTH, HEIGHT]) - 2 * _MARGIN
    return float(np.min(room / np.maximum(size, 1e-12)))


def _inset(points: Floats, marks: list[MapMark]) -> MapInset:
    """Put the whole network, and the frame of the map, in the corner with the fewest marks."""
    low = np.minimum(points.min(axis=0), 0)
    size = np.maximum(points.max(axis=0), (WIDTH, HEIGHT)) - low
    shrink = _INSET * WIDTH / size.max()
    width, height = size * shrink
    corners = [(x, y) for y in (6, HEIGHT - 6 - height) for x in (6, WIDTH - 6 - width)]

    def covered(corner: tuple[float, float]) -> int:
        x, y = corner
        return sum(-40 < m.x - x < width + 40 and -20 < m.y - y < height + 20 for m in marks)

    x, y = min(corners, key=covered) - low * shrink
    transform = f"translate({x:.1f} {y:.1f}) scale({shrink:.5f})"
    return MapInset(transform, *low.round().tolist(), *size.round().tolist())


def _marks(located: Located, points: Floats) -> list[MapMark]:
    def mark(kind: str, node: str, radius: float, title: str, label: str = "") -> MapMark:
        x, y = points[located.network.nodes[node]].tolist()
        return MapMark(kind, x, y, round(radius, 1), title, label)

    marks = []
    count = max(len(located.likely), len(shown(located)))
    for rank, source in enumerate(located.sources[:count]):
        text = f"{source.node}: {percent(source.probability)}"
        radius = 4 + 20 * math.sqrt(source.probability)
        label = text if rank < _LABELLED_SOURCES else ""
        marks.append(mark("source", source.node, radius, f"Source {text}", label))
    readings = located.samples.readings
    first_positives = {r.node: r for r in reversed(readings) if r.is_positive}
    last_negatives = {r.node: r for r in readings if r.node not in first_positives}
    for node, reading in last_negatives.items():
        title = f"{reading.place}: negative, last at {located.clock(reading.second)}"
        marks.append(mark("negative", node, 6, title))
    for rank, reading in enumerate(sorted(first_positives.values(), key=lambda r: r.second)):
        title = f"{reading.place}: first positive at {located.clock(reading.second)}"
        label = reading.place[:20] if rank < _LABELLED_POSITIVES else ""
        marks.append(mark("positive", reading.node, 7, title, label))
    for letter, sample in zip("ABC", located.next_samples, strict=False):
        title = f"Sample {sample.node} at {located.clock(sample.at_s)}"
        marks.append(mark("next", sample.node, 11, title, f"{letter}: {sample.node}"))
    return marks


def _labels(marks: list[MapMark]) -> list[MapLabel]:
    """Put each label at the nearest spot around its mark at which it covers least."""
    boxes = [(mark.x, mark.y, mark.radius, mark.radius) for mark in marks]
    turns = np.linspace(0, 2 * math.pi, 16, endpoint=False)
    ways = np.tile(np.column_stack([np.cos(turns), np.sin(turns)]), (4, 1))
    gaps = np.repeat([5, 20, 40, 65], len(turns))
    labels = []
    for mark in (mark for mark in marks if mark.label):
        half = np.array([_LETTER * len(mark.label), _LINE]) / 2
        tips = (mark.x, mark.y) + ways * (mark.radius + gaps[:, None])
        spots = tips + half * ways / np.abs(ways).max(axis=1, keepdims=True)
        taken = np.array(boxes)
        overlaps = (taken[:, 2:] + half - np.abs(spots[:, None] - taken[:, :2])).clip(0)
        is_off = ((spots < half) | (spots > (WIDTH, HEIGHT) - half)).any(axis=1)
        best = np.argmin(overlaps.prod(axis=2).sum(axis=1) + gaps / 2 + 1e6 * is_off)
        x, y = spots[best].round(1).tolist()
        tip_x, tip_y = tips[best].round(1).tolist()
        labels.append(MapLabel(mark, x, y, (tip_x, tip_y)))
        boxes.append((x, y, half[0], half[1]))
    return labels

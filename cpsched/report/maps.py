"""Draws every map, from layers of lines and of marks in the model's coordinates.

A page says what is on its map. ``interactive`` makes that a Plotly figure, and ``printable`` an SVG
drawing that needs no script. Layers are drawn in their order, and their text is plain text.
"""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from cpsched.arrays import Floats

INK = "#111827"
_MOST_IN_SVG = 5_000  # marks in a layer. More need WebGL to stay quick.
_FILL = 0.8  # of a drawing, by what it must show
_LEAST_VIEW = 0.05  # of the network's width, so that a lone mark is still seen among its streets
_WHOLE_VIEW = 0.6  # with an inset, a view that needs more of the network than this shows all of it
_INSET = 0.22  # of a drawing's width
_LETTER, _LINE, _BADGE = 8.0, 16.0, 22.0  # pixels
_SHAPES = {
    "circle": "M-1,0a1,1 0 0 0 2,0a1,1 0 0 0-2,0z",
    "square": "M-1,-1h2v2h-2z",
    "diamond": "M0,-1 1,0 0,1-1,0z",
    "triangle-up": "M0,-1 1,1-1,1z",
    "star": "M0,-1 .59,.81-.95,-.31 .95,-.31-.59,.81z",
}


@dataclass(frozen=True)
class Lines:
    """A layer of lines.

    Attributes:
        name: In the legend.
        lines: The points of each.
        colour: As in CSS.
        width: In pixels.
        dash: By Plotly's name. A printable map has only solid lines.
        plotly: More keys for its trace.
    """

    name: str
    lines: Sequence[Floats]
    colour: str
    width: float
    dash: str = "solid"
    plotly: Mapping[str, Any] = field(default_factory=dict)


class Mark(NamedTuple):
    """One place on a map.

    Attributes:
        point: Its x and y.
        title: What hovering over it shows. It may have several lines.
        label: What is written beside it, if anything.
        symbol: Its own, in place of the layer's.
        size: Likewise.
    """

    point: Floats
    title: str = ""
    label: str = ""
    symbol: str = ""
    size: float = 0.0


@dataclass(frozen=True)
class Marks:
    """A layer of symbols.

    Attributes:
        name: In the legend.
        marks: Where they are.
        symbol: By Plotly's name. A printable map has those of ``_SHAPES``.
        colour: As in CSS.
        size: Across, in pixels.
        outline: Its colour and its width.
        ink: The colour of the labels.
        badges: Whether a label is printed inside a larger copy of its symbol, as a step is.
        plotly: More keys for its trace.
    """

    name: str
    marks: Sequence[Mark]
    symbol: str = "circle"
    colour: str = INK
    size: float = 10
    outline: tuple[str, float] = ("white", 1)
    ink: str = INK
    badges: bool = False
    plotly: Mapping[str, Any] = field(default_factory=dict)


Layer = Lines | Marks


def axes(points: Floats | Sequence[Floats]) -> list[list[float]]:
    """Return the x and the y of ``points``, without the digits that only lengthen a page."""
    return [[float(f"{value:.10g}") for value in axis] for axis in np.reshape(points, (-1, 2)).T]


def interactive(layers: Iterable[Layer], aspect: float = 1.0, **layout: Any) -> dict[str, Any]:
    """Return a Plotly figure with a trace for each of ``layers``, even an empty one.

    Args:
        layers: What is on the map.
        aspect: The metres in a unit of y, over those in a unit of x.
        layout: More keys for the figure's layout.
    """
    own: dict[str, Any] = {
        "xaxis": {"visible": False},
        "yaxis": {"visible": False, "scaleanchor": "x", "scaleratio": aspect},
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "legend": {"orientation": "h", "y": 0, "yanchor": "top"},
        "dragmode": "pan",
        "hovermode": "closest",
        "hoverlabel": {"align": "left"},
        "plot_bgcolor": "#f8fafc",
    }
    for axis in ("xaxis", "yaxis"):
        layout[axis] = own[axis] | layout.get(axis, {})
    traces = [{"name": _plain(layer.name), **_trace(layer), **layer.plotly} for layer in layers]
    return {"data": traces, "layout": own | layout}


def _trace(layer: Layer) -> dict[str, Any]:
    if isinstance(layer, Lines):  # as one broken line, which a browser draws far faster
        parts = [axes(line) for line in layer.lines]
        x, y = ([value for part in parts for value in (*part[axis], None)] for axis in (0, 1))
        line = {"color": layer.colour, "width": layer.width, "dash": layer.dash}
        return {"x": x, "y": y, "mode": "lines", "hoverinfo": "skip", "line": line}
    marks = layer.marks
    symbols = [mark.symbol or layer.symbol for mark in marks]
    return dict(zip("xy", axes([mark.point for mark in marks]), strict=True)) | {
        "type": "scatter" if len(marks) <= _MOST_IN_SVG else "scattergl",
        "mode": "markers",
        "hovertext": [_plain(mark.title).replace("\n", "<br>") for mark in marks],
        "hoverinfo": "text",
        "marker": {
            "symbol": symbols if any(mark.symbol for mark in marks) else layer.symbol,
            "color": layer.colour,
            "size": layer.size,
            "line": dict(zip(("color", "width"), layer.outline, strict=True)),
        },
    }


def _plain(text: str) -> str:
    """Keep Plotly from reading a user's text as markup."""
    return html.escape(text, quote=False)


class _Frame(NamedTuple):
    """A window of ``size`` pixels around ``centre``, with ``scale`` pixels to the model's unit."""

    size: Floats
    centre: Floats
    scale: float

    def pixels(self, points: Floats) -> Floats:
        return ((points - self.centre) * (self.scale, -self.scale) + self.size / 2).round(1)


def _frame(points: Floats, nodes: Floats, size: tuple[int, int]) -> _Frame:
    low, high = points.min(axis=0), points.max(axis=0)
    extent = np.maximum(high - low, _LEAST_VIEW * np.ptp(nodes, axis=0).max() or 1)
    return _Frame(np.array(size), (low + high) / 2, float(_FILL * (size / extent).min()))


def printable(
    layers: Sequence[Layer],
    shown: Floats,
    nodes: Floats,
    size: tuple[int, int],
    description: str,
    inset_id: str = "",
) -> Markup:
    """Return an ``svg`` element.

    Args:
        layers: What is on the map.
        shown: The points that must be in view.
        nodes: Those of the whole network.
        size: Its width and height, in pixels.
        description: For a reader who cannot see it.
        inset_id: With this, an ID that is unique in the page, a view of a part of the network has
            the whole of the first layer in a corner.
    """
    frame, whole = _frame(shown, nodes, size), _frame(nodes, nodes, size)
    if inset_id and whole.scale >= _WHOLE_VIEW * frame.scale:
        frame, inset_id = whole, ""
    lines = [layer for layer in layers if isinstance(layer, Lines)]
    marks = [
        (layer, mark._replace(point=frame.pixels(mark.point), size=mark.size or layer.size))
        for layer in layers
        if isinstance(layer, Marks)
        for mark in layer.marks
    ]
    parts = [_path(layer, frame, "" if n else inset_id) for n, layer in enumerate(lines)]
    if inset_id:
        parts.append(_inset(inset_id, frame, nodes, [mark.point for _, mark in marks]))
    labels = _placed_labels(marks, frame.size)
    for _, mark, _, tip in labels:
        parts.append(_tag("path", d=_polyline([mark.point, tip]), stroke=INK, stroke_width=0.8))
    for layer, mark in marks:
        parts.append(_symbol(layer, mark._replace(symbol="circle") if layer.badges else mark))
    parts += [_label(layer, mark, spot) for layer, mark, spot, _ in labels]
    box = f"0 0 {size[0]} {size[1]}"
    round_ends = {"stroke_linecap": "round", "stroke_linejoin": "round"}
    return _tag(
        "svg", *parts, class_="map", viewBox=box, role="img", aria_label=description, **round_ends
    )


def key_symbol(layer: Marks) -> Markup:
    """Return the symbol of ``layer`` as an ``svg`` element, for the key to a printable map."""
    return _tag("svg", _symbol(layer, Mark(np.array([9, 9]), size=14)), viewBox="0 0 18 18")


def _tag(name: str, *content: str, **attributes: object) -> Markup:
    """Text and values are escaped. An underscore in an attribute's name stands for a hyphen."""
    pairs = ((key.rstrip("_").replace("_", "-"), value) for key, value in attributes.items())
    written = Markup().join(Markup(' {}="{}"').format(*pair) for pair in pairs if pair[1] != "")
    return Markup("<{0}{1}>{2}</{0}>").format(name, written, Markup().join(content))


def _polyline(points: Iterable[Floats]) -> str:
    return "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


def _path(layer: Lines, frame: _Frame, inset_id: str) -> Markup:
    """Lines that are out of view are left out, unless an inset shows them."""
    if not layer.lines:
        return Markup()
    points = frame.pixels(np.concatenate(layer.lines))
    bounds = np.cumsum([0, *map(len, layer.lines)])
    low, high = (each.reduceat(points, bounds[:-1]) for each in (np.minimum, np.maximum))
    seen = ((high >= 0) & (low <= frame.size)).all(axis=1) | bool(inset_id)
    return _tag(
        "path",
        id=inset_id,
        class_=layer.name.lower(),
        fill="none",
        stroke=layer.colour,
        stroke_width=layer.width,
        vector_effect="non-scaling-stroke",
        d="".join(
            _polyline(points[bounds[n] : bounds[n + 1]].tolist()) for n in np.flatnonzero(seen)
        ),
    )


def _symbol(layer: Marks, mark: Mark) -> Markup:
    radius, (x, y) = mark.size / 2, mark.point
    return _tag(
        "path",
        _tag("title", mark.title) if mark.title else "",
        d=_SHAPES[mark.symbol or layer.symbol],
        transform=f"translate({x:.1f} {y:.1f}) scale({radius:.1f})",
        fill=layer.colour,
        stroke=layer.outline[0],
        stroke_width=f"{layer.outline[1] / radius:.3f}",
    )


def _label(layer: Marks, mark: Mark, spot: Floats) -> Markup:
    look = {"font_size": 13, "font_weight": "bold", "text_anchor": "middle", "fill": layer.ink}
    halo = {"stroke": "white", "stroke_width": 3, "paint_order": "stroke"}
    text = _tag("text", mark.label, x=f"{spot[0]:.1f}", y=f"{spot[1] + 4.5:.1f}", **look, **halo)
    if not layer.badges:
        return text
    badge = Marks("", (), layer.symbol, "white", outline=(layer.ink, 1.5))
    return _tag(
        "g", _symbol(badge, mark._replace(point=spot, size=_BADGE - 2)) + text, class_="badge"
    )


def _placed_labels(
    marks: list[tuple[Marks, Mark]], size: Floats
) -> list[tuple[Marks, Mark, Floats, Floats]]:
    """Give each label the nearest spot at which it covers least, and the end of a line to it."""
    boxes = [(*mark.point, mark.size / 2, mark.size / 2) for _, mark in marks]
    turns = np.linspace(0, 2 * math.pi, 16, endpoint=False)
    ways = np.tile(np.column_stack([np.cos(turns), np.sin(turns)]), (4, 1))
    gaps = np.repeat([7, 20, 40, 65], len(turns))
    labels = []
    for layer, mark in (pair for pair in marks if pair[1].label):
        half = (
            np.array([_BADGE, _BADGE] if layer.badges else [_LETTER * len(mark.label), _LINE]) / 2
        )
        tips = mark.point + ways * (mark.size / 2 + gaps[:, None])
        spots = tips + half * ways / np.abs(ways).max(axis=1, keepdims=True)
        taken = np.array(boxes)
        overlaps = (taken[:, 2:] + half - np.abs(spots[:, None] - taken[:, :2])).clip(0)
        is_off = ((spots < half) | (spots > size - half)).any(axis=1)
        best = np.argmin(overlaps.prod(axis=2).sum(axis=1) + gaps / 2 + 1e6 * is_off)
        labels.append((layer, mark, spots[best], (spots if layer.badges else tips)[best]))
        boxes.append((*spots[best], *half))
    return labels


def _inset(path_id: str, frame: _Frame, nodes: Floats, marks: list[Floats]) -> Markup:
    """Put the whole network, and the frame of the map, in the corner with the fewest marks."""
    points = frame.pixels(nodes)
    low = np.minimum(points.min(axis=0), 0)
    extent = np.maximum(points.max(axis=0), frame.size) - low
    shrink = _INSET * frame.size[0] / extent.max()
    box = extent * shrink
    far_x, far_y = frame.size - 6 - box
    corners = np.array([(x, y) for y in (6, far_y) for x in (6, far_x)])
    is_near = np.abs(np.array(marks)[:, None] - corners - box / 2) < box / 2 + (40, 20)
    x, y = corners[is_near.all(axis=2).sum(axis=0).argmin()] - low * shrink

    def rectangle(corner: Floats, size: Floats, **look: object) -> Markup:
        place = dict(zip(("x", "y", "width", "height"), np.round([*corner, *size]), strict=True))
        return _tag("rect", **place, **look, vector_effect="non-scaling-stroke")

    return _tag(
        "g",
        rectangle(low, extent, fill="white", stroke="#6b7280"),
        _tag("use", href=f"#{path_id}"),
        rectangle(np.zeros(2), frame.size, fill="none", stroke=INK, stroke_width=2),
        transform=f"translate({x:.1f} {y:.1f}) scale({shrink:.5f})",
    )

"""A map of a register's rows on the model, each tied to the pipe or junction that it was given."""

import html
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet.network import Network
from cpsched.files.registers.outcomes import RowOutcome
from cpsched.files.registers.snapping import Map
from cpsched.files.registers.vocabulary import HYDRANT, VALVE
from cpsched.report.geometry import Geometry
from cpsched.report.register_check.rows import CheckedRow

_MARKERS = {
    VALVE: ("Valves", {"symbol": "square", "color": "#0b6aa2", "size": 8}),
    HYDRANT: ("Hydrants", {"symbol": "circle", "color": "#15803d", "size": 8}),
    "": ("Left out", {"symbol": "x", "color": "#c2410c", "size": 8}),
}
_MOST_IN_SVG = 5_000  # markers. More need WebGL to stay quick.
_PADDING = 0.06  # of the model's width

Spot = list[float] | None


class MatchMap:
    """Draws ``rows`` on the map of ``network``.

    Attributes:
        is_sketch: Whether the model has no map, so that its layout is made up.
        spots: Where each row is drawn: at its point, else at its site, else nowhere.
    """

    def __init__(self, network: Network, rows: Sequence[RowOutcome]) -> None:
        self._network, self._rows = network, rows
        self._geometry = Geometry(network)
        self.is_sketch = self._geometry.is_sketch
        self.spots = [self._spot(row) for row in rows]

    def figure(self, worded: Sequence[CheckedRow]) -> dict[str, Any]:
        """Return the Plotly figure. ``worded`` are the same rows, for the markers' labels."""
        network, geometry = self._network, self._geometry
        devices = [row.device for row in self._rows if row.device]
        closable = {network.links[device.site] for device in devices if device.on_link}
        others = [link for link in range(len(network.link_ids)) if link not in closable]
        ties = [self._tie(row) for row in self._rows if row.device and row.point]
        traces = [
            _lines("Pipes with no valve", map(geometry.line, others), "#b6bcc6", 1),
            _lines("Pipes with a valve", map(geometry.line, sorted(closable)), "#5aa7d1", 2.5),
            _lines("Point to its match", [] if self.is_sketch else ties, "#111827", 1),
            *(self._markers(kind, worded) for kind in ("", VALVE, HYDRANT)),
        ]
        return {"data": [trace for trace in traces if trace["x"]], "layout": self._layout()}

    def _spot(self, row: RowOutcome) -> Spot:
        if row.point and not self.is_sketch:
            return list(row.point)
        if row.device:
            return self._geometry.point(row.device.place(self._network)).tolist()
        return None

    def _tie(self, row: RowOutcome) -> Floats:
        """Return the line from a row's point to its junction, or to the nearest of its link."""
        assert row.device
        point, place = np.array(row.point), row.device.place(self._network)
        if not place.is_link:
            return np.array([point, self._geometry.point(place)])
        line = self._geometry.line(place.position)
        along = np.diff(line, axis=0)
        share = ((point - line[:-1]) * along).sum(1) / np.maximum((along * along).sum(1), 1e-30)
        feet = line[:-1] + share.clip(0, 1)[:, None] * along
        return np.array([point, feet[np.hypot(*(feet - point).T).argmin()]])

    def _markers(self, kind: str, worded: Sequence[CheckedRow]) -> dict[str, Any]:
        shown = [
            (spot, words)
            for row, spot, words in zip(self._rows, self.spots, worded, strict=True)
            if spot and (row.kind if row.device else "") == kind
        ]
        name, marker = _MARKERS[kind]
        return {
            "type": "scatter" if len(self._rows) <= _MOST_IN_SVG else "scattergl",
            "mode": "markers",
            "name": f"{name} ({len(shown):,})",
            "x": [spot[0] for spot, _ in shown],
            "y": [spot[1] for spot, _ in shown],
            "text": [_label(words) for _, words in shown],
            "hoverinfo": "text",
            "marker": marker,
        }

    def _layout(self) -> dict[str, Any]:
        """Frame the model, however far off a stray point lies."""
        low, high = self._geometry.nodes.min(0), self._geometry.nodes.max(0)
        padding = _PADDING * (high - low).max()
        across, up = Map(self._network).scale
        x_range, y_range = np.column_stack([low - padding, high + padding]).tolist()
        ratio = up / across if across and not self.is_sketch else 1
        return {
            "xaxis": {"visible": False, "range": x_range},
            "yaxis": {"visible": False, "range": y_range, "scaleanchor": "x", "scaleratio": ratio},
            "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
            "legend": {"orientation": "h", "y": 0, "yanchor": "top"},
            "dragmode": "pan",
            "hovermode": "closest",
            "hoverlabel": {"align": "left", "bgcolor": "white"},
        }


def _lines(name: str, lines: Iterable[Floats], colour: str, width: float) -> dict[str, Any]:
    points = [point for line in lines for point in (*line.tolist(), (None, None))]
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": [x for x, _ in points],
        "y": [y for _, y in points],
        "hoverinfo": "skip",
        "line": {"color": colour, "width": width},
    }


def _label(row: CheckedRow) -> str:
    away = "" if row.metres is None else f", {row.metres:.0f} m away"
    lines = [row.asset_id, row.address, f"{row.device}{away}", *textwrap.wrap(row.reason, 60)]
    return "<br>".join(html.escape(line, quote=False) for line in lines if line)

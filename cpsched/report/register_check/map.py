"""What is on the map of a register: its rows, each tied to the pipe or junction it was given."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from cpsched.arrays import Floats
from cpsched.files.registers.outcomes import RowOutcome
from cpsched.files.registers.snapping import Map
from cpsched.files.registers.vocabulary import HYDRANT, VALVE
from cpsched.report.geometry import Geometry
from cpsched.report.maps import INK, Lines, Mark, Marks, interactive
from cpsched.report.register_check.rows import CheckedRow

_LOOKS = {
    "": ("Left out", "x", "#c2410c"),
    VALVE: ("Valves", "square", "#0b6aa2"),
    HYDRANT: ("Hydrants", "circle", "#15803d"),
}
_PADDING = 0.06  # of the model's width


def spot(geometry: Geometry, row: RowOutcome) -> list[float] | None:
    """Return where ``row`` is drawn: at its point, else at its site, else nowhere."""
    if row.point and not geometry.is_sketch:
        return list(row.point)
    return geometry.point(row.device.place(geometry.network)).tolist() if row.device else None


def match_map(
    geometry: Geometry, rows: Sequence[RowOutcome], worded: Sequence[CheckedRow]
) -> dict[str, Any]:
    """Return the Plotly figure of ``rows``. ``worded`` are the same, for the marks' titles."""
    network = geometry.network
    closable = {
        network.links[row.device.site] for row in rows if row.device and row.device.isolates
    }
    others = [line for link, line in enumerate(geometry.lines) if link not in closable]
    ties = [_tie(geometry, row) for row in rows if row.device and row.point]
    lines = [
        Lines("Pipes with no valve", others, "#b6bcc6", 1),
        Lines("Pipes with a valve", [geometry.lines[n] for n in sorted(closable)], "#5aa7d1", 2.5),
        Lines("Point to its match", [] if geometry.is_sketch else ties, INK, 1),
    ]
    marks: dict[str, list[Mark]] = {kind: [] for kind in _LOOKS}
    for row, words in zip(rows, worded, strict=True):
        if point := spot(geometry, row):
            marks[row.kind if row.device else ""].append(Mark(np.array(point), _title(words)))
    symbols = [
        Marks(f"{name} ({len(marks[kind]):,})", marks[kind], symbol, colour, 8, ("white", 0))
        for kind, (name, symbol, colour) in _LOOKS.items()
        if marks[kind]
    ]
    # Frame the model, however far off a stray point lies.
    low, high = geometry.nodes.min(0), geometry.nodes.max(0)
    padding = _PADDING * (high - low).max()
    x_range, y_range = np.column_stack([low - padding, high + padding]).tolist()
    across, up = Map(network).scale
    return interactive(
        [*(layer for layer in lines if layer.lines), *symbols],
        aspect=up / across if across and not geometry.is_sketch else 1,
        xaxis={"range": x_range},
        yaxis={"range": y_range},
    )


def _tie(geometry: Geometry, row: RowOutcome) -> Floats:
    """Return the line from a row's point to its junction, or to the nearest of its link."""
    assert row.device
    place = row.device.place(geometry.network)
    if not place.is_link:
        return np.array([row.point, geometry.point(place)])
    link = shapely.LineString(geometry.lines[place.position])
    return shapely.get_coordinates(shapely.shortest_line(shapely.Point(row.point), link))


def _title(row: CheckedRow) -> str:
    away = "" if row.metres is None else f", {row.metres:.0f} m away"
    lines = [row.asset_id, row.address, f"{row.device}{away}", *textwrap.wrap(row.reason, 60)]
    return "\n".join(filter(None, lines))

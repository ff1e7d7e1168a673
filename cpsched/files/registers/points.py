"""The points of a register's rows, in the model's coordinates.

A table may give each point several times over: as a layer's geometry, as x and y, as longitude and
latitude, or as text. Those that fall on the model's map are used.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cpsched.arrays import Floats
from cpsched.epanet.network import Network
from cpsched.errors import flag
from cpsched.files import crs
from cpsched.files.registers.columns import RegisterColumns
from cpsched.files.registers.snapping import Map
from cpsched.files.registers.vocabulary import LATITUDES, LONGITUDES
from cpsched.files.tables.geojson import X
from cpsched.files.tables.geometry import points_in
from cpsched.files.tables.meanings import how_to_say
from cpsched.files.tables.outcomes import Reason
from cpsched.files.tables.sheet import Sheet

_FARTHEST = 1e12  # a GIS writes a huge number for no value
_TOWN_DEGREES = 2  # the most that a utility spans
_NAME_THE_SYSTEM = (
    "Export the points in the model's coordinate system, or name that system by its code, as in "
    f'{flag("crs")} EPSG:2229, or crs = "EPSG:2229" in a scenario.'
)


class TablePoints(NamedTuple):
    """Where a table's rows are.

    Attributes:
        points: One x and y for each row, NaN where it has none.
        read: The positions of the columns that they come from.
        fault: Why no point can be used, if that is so.
        remark: A sentence on what was assumed, if anything was.
    """

    points: Floats
    read: tuple[int, ...] = ()
    fault: Reason | None = None
    remark: str = ""


class _Source(NamedTuple):
    """One way in which a table gives its points. ``system`` is blank if it is not known."""

    columns: tuple[int, ...]
    points: Floats
    system: str


def table_points(
    columns: RegisterColumns, network: Network, get_map: Callable[[], Map]
) -> TablePoints:
    """Return the points under ``columns`` in the coordinates of ``network``.

    ``get_map`` gives its map, which is slow to make for a large model and may not be needed.
    """
    nowhere = np.full((len(columns.sheet.rows), 2), np.nan)
    every = tuple(column for role in ("x", "y", "wkt") for column in columns.of(role))
    if not every:
        return TablePoints(nowhere)
    drawing = get_map()
    sources = [s for s in _sources(columns, drawing) if np.isfinite(s.points).any()]
    if not sources:
        return TablePoints(nowhere, every)
    if not drawing.scale.all():
        cause = f"as {network.name} has no coordinates by which to place a point"
        return TablePoints(sources[0].points, every, Reason(cause))
    moved = [_in_model(source, network, drawing) for source in sources]
    counts = [int(drawing.covers(points).sum()) for points in moved]
    if not max(counts):
        return TablePoints(sources[0].points, every, _fault(sources, columns, network, drawing))
    # The order of the sources holds among all that fit about as well as the best.
    fitting = [index for index, count in enumerate(counts) if 2 * count > max(counts)]
    points = nowhere
    read: list[int] = []
    for index in fitting:
        gaps = np.isnan(points).any(1) & np.isfinite(moved[index]).all(1)
        points = np.where(gaps[:, None], moved[index], points)
        read += sources[index].columns if gaps.any() else ()
    system = sources[fitting[0]].system
    is_assumed = system and not network.crs and not drawing.in_degrees
    remark = f"taking {network.name} to be drawn in {_name(system)} too, as no crs is given."
    return TablePoints(points, tuple(read), None, remark if is_assumed else "")


def _name(system: str) -> str:
    """Name a system by its code. One without a code is a page of text."""
    return system if len(system) < 40 else "the layer's coordinate system"


def _sources(columns: RegisterColumns, drawing: Map) -> Iterator[_Source]:
    sheet = columns.sheet
    for x, y in _pairs(columns):
        numbers = [
            (_number(sheet, line, row[x]), _number(sheet, line, row[y])) for line, row in sheet.rows
        ]
        points = _usable(numbers)
        system = sheet.crs if sheet.header[x] == X else ""
        is_named = columns.name(x) in LONGITUDES.split() and x not in columns.stated
        if not system and _are_degrees(points, is_named, drawing):
            system = crs.LONLAT
        yield _Source((x, y), points, system)
    for column in columns.of("wkt"):
        found, system = points_in([row[column] for _, row in sheet.rows])
        points = _usable(found)
        if not system and _are_degrees(points, False, drawing):
            system = crs.LONLAT
        yield _Source((column,), points, system)


def _pairs(columns: RegisterColumns) -> list[tuple[int, int]]:
    """Pair each column of x with its y, and each longitude with its latitude."""
    xs, ys = columns.of("x"), columns.of("y")
    if columns.stated.intersection([*xs, *ys]):
        return list(zip(xs, ys, strict=False))[:1]
    longitudes = [x for x in xs if columns.name(x) in LONGITUDES.split()]
    latitudes = [y for y in ys if columns.name(y) in LATITUDES.split()]
    eastings = [x for x in xs if x not in longitudes]
    northings = [y for y in ys if y not in latitudes]
    pairs = [*zip(eastings, northings, strict=False), *zip(longitudes, latitudes, strict=False)]
    return pairs or list(zip(xs, ys, strict=False))


def _number(sheet: Sheet, line: int, cell: str) -> float:
    try:
        return float(sheet.decimal(line, cell))
    except ValueError:
        return math.nan


def _usable(pairs: ArrayLike) -> Floats:
    points = np.array(pairs, dtype=float).reshape(-1, 2)
    return np.where((np.abs(points) < _FARTHEST).all(1)[:, None], points, np.nan)


def _are_degrees(points: Floats, is_named: bool, drawing: Map) -> bool:
    """Tell whether ``points`` are longitudes and latitudes. ``is_named`` if their headings say so.

    Small numbers may as well be near the origin of the model's own map. There, degrees give
    themselves away by huddling together, to many decimals, in a map that is much wider.
    """
    given = points[np.isfinite(points).all(1) & points.any(1)]
    small = given[(np.abs(given) <= (180, 90)).all(1)]
    if 2 * len(small) <= len(given):
        return False
    if is_named or not drawing.covers(small).any():
        return True
    low, high = drawing.extent
    is_huddled = np.ptp(small, axis=0).max() < _TOWN_DEGREES and (small != small.round(3)).any()
    return bool(is_huddled and (high - low).max() > 360)


def _in_model(source: _Source, network: Network, drawing: Map) -> Floats:
    """Return the points in the model's coordinates, as far as can be told."""
    if not source.system:
        return source.points
    if network.crs:
        return _moved(source, network.crs, drawing)
    is_degrees = crs.is_lonlat(source.system) or _are_degrees(source.points, True, drawing)
    if is_degrees == drawing.in_degrees:
        return source.points
    if drawing.in_degrees and crs.is_installed():
        return _moved(source, crs.LONLAT, drawing)
    return np.full_like(source.points, np.nan)


def _moved(source: _Source, target: str, drawing: Map) -> Floats:
    """Reproject to about a millimetre, so that every machine gives the same points."""
    return crs.reproject(source.points, source.system, target).round(8 if drawing.in_degrees else 3)


def _fault(
    sources: list[_Source], columns: RegisterColumns, network: Network, drawing: Map
) -> Reason:
    """Say why no source of points fits the model."""
    header = columns.sheet.header
    for source in sources:
        if len(source.columns) == 2 and header[source.columns[0]] != X:
            exchanged = source._replace(points=source.points[:, ::-1])
            if 2 * drawing.covers(_in_model(exchanged, network, drawing)).sum() > len(
                source.points
            ):
                x, y = (header[column] for column in source.columns)
                return Reason(
                    f'as the points are on the model\'s map only with "{x}" and "{y}" exchanged',
                    f"If they are: {how_to_say(x, None, 'y')} {how_to_say(y, None, 'x')}.",
                )
    systems = [source.system for source in sources if source.system]
    off = f"as no point of the table is on the map of {network.name}"
    if systems and network.crs:
        return Reason(off, f'Is the model really drawn in "{network.crs[:80]}"?')
    if systems and crs.is_lonlat(systems[0]) and not drawing.in_degrees:
        cause = f"as longitude and latitude, which {network.name} is not drawn in"
        return Reason(cause, _NAME_THE_SYSTEM)
    if systems:
        return Reason(f"{off}, if that is in {_name(systems[0])} too", _NAME_THE_SYSTEM)
    (left, low), (right, high) = drawing.extent
    return Reason(
        off,
        f"Its x runs from {left:.10g} to {right:.10g}, and its y from {low:.10g} to {high:.10g}. "
        "Export the points in the model's coordinate system.",
    )

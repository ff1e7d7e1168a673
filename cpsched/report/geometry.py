"""Where things are on the map, and GeoJSON features that put them on a GIS's."""

import functools
import itertools
import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet.network import Network
from cpsched.files.crs import to_lonlat
from cpsched.files.registers.snapping import link_bends
from cpsched.problem.devices import Device
from cpsched.problem.scenario import Scenario
from cpsched.problem.streets import Place, distances_to_nodes_m, itinerary
from cpsched.report.stops import CrewStop

_PIVOTS = 30
_DIGITS = 6
"""Coordinates resolve a millionth of the network's width, whether in feet or in degrees."""
_DEGREE_DIGITS = 7  # about a centimetre

Point = tuple[float, float]


class Geometry:
    """The model's own drawing or, where most of it is missing, a sketch from pipe lengths.

    Attributes:
        network: The model.
        is_sketch: Whether the positions are made up, and so only fit for drawing.
        nodes: The x and y of each node.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        located = ~np.isnan(network.coordinates[:, 0])
        self.is_sketch = bool(
            located.mean() < 0.5 or not np.ptp(network.coordinates[located], axis=0).any()
        )
        self.nodes = _sketch(network) if self.is_sketch else _completed(network)

    @functools.cached_property
    def lines(self) -> list[Floats]:
        """The points of each link, bends included."""
        bends = {} if self.is_sketch else link_bends(self.network)
        pairs = zip(self.network.link_ids, self.nodes[self.network.link_ends], strict=True)
        return [np.array([first, *bends.get(name, ()), last]) for name, (first, last) in pairs]

    def point(self, place: Place) -> Floats:
        """Return where a node is drawn, or the middle of a link."""
        return self._halves(place.position)[0][-1] if place.is_link else self.nodes[place.position]

    def spot(self, device: Device) -> Floats:
        """Return where a device is drawn."""
        if not self.is_sketch and device.assets and device.assets[0].point:
            return np.array(device.assets[0].point)
        return self.point(device.place(self.network))

    def coordinates(self, device: Device) -> Point | None:
        """Return where a device is, unless that would be a guess."""
        if device.assets and device.assets[0].point:
            return device.assets[0].point
        is_link, position = device.place(self.network)
        nodes = self.network.link_ends[position] if is_link else [position]
        return self._rounded(self.spot(device)) if all(map(self.node_coordinates, nodes)) else None

    def node_coordinates(self, node: int) -> Point | None:
        """Return where the node at this position is, unless that would be a guess."""
        x, y = self.network.coordinates[node].tolist()
        return None if self.is_sketch or math.isnan(x) else (x, y)

    def _rounded(self, point: Floats) -> Point:
        width = np.ptp(self.nodes, axis=0).max()
        x, y = point.round(max(0, _DIGITS - math.ceil(math.log10(width)))).tolist()
        return x, y

    def route(self, scenario: Scenario, stops: list[CrewStop]) -> Floats:
        """Follow the pipes through a crew's stops, from its start if that is on the map."""
        start = scenario.roster[stops[0].crew].place
        places = [scenario.devices[stop.device].place(self.network) for stop in stops]
        way = itinerary(self.network, [start, *places] if start else places)
        points = [self.point(way[0])]
        for here, there in itertools.pairwise(way):
            link, node = (here, there) if here.is_link else (there, here)
            ends = (
                list(self.network.link_ends[link.position]) if here.is_link != there.is_link else []
            )
            if node.position in ends:
                inward = self._halves(link.position)[ends.index(node.position)]
                points.extend((inward[::-1] if here.is_link else inward)[1:])
            else:
                points.append(self.point(there))
        return np.array(points if len(points) > 1 else points * 2)

    def _halves(self, link: int) -> tuple[Floats, Floats]:
        """Return the ways from each end of a link to its middle."""
        line = self.lines[link]
        along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
        middle = [np.interp(along[-1] / 2, along, axis) for axis in line.T]
        cut = max(int(np.searchsorted(along, along[-1] / 2)), 1)
        return np.vstack([line[:cut], middle]), np.vstack([line[cut:][::-1], middle])


def _completed(network: Network) -> Floats:
    """Put each node without coordinates where a neighbour is."""
    points = network.coordinates.copy()
    pairs = np.vstack([network.link_ends, network.link_ends[:, ::-1]])
    while True:
        is_missing = np.isnan(points[:, 0])
        gaps = pairs[is_missing[pairs[:, 0]] & ~is_missing[pairs[:, 1]]]
        if not len(gaps):
            break
        points[gaps[:, 0]] = points[gaps[:, 1]]
    return np.where(np.isnan(points), np.nanmean(points, axis=0), points)


def _sketch(network: Network) -> Floats:
    """Lay the nodes out by multidimensional scaling of their distances to a few of them."""
    count = len(network.node_ids)
    pivots = np.unique(np.linspace(0, count - 1, _PIVOTS).astype(int))
    metres = distances_to_nodes_m(network, [Place(False, int(pivot)) for pivot in pivots])
    squares = np.minimum(metres, 1.2 * metres[np.isfinite(metres)].max()) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, scales, axes = np.linalg.svd(centred, full_matrices=False)
    return axes[:2].T * np.sqrt(scales[:2])


def feature(shape: str, points: Sequence[Any] | None, **properties: object) -> dict[str, Any]:
    """Make a GeoJSON feature of type ``shape``. With no ``points``, its geometry is null."""
    geometry = points and {"type": shape, "coordinates": points}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(network: Network, features: list[dict[str, Any]]) -> bytes:
    """Write a GeoJSON file, with one of ``features`` on each line.

    If ``network`` has a coordinate system, they are put in longitude and latitude, as RFC 7946
    requires. Otherwise they keep the model's coordinates.
    """
    if network.crs:
        features = [
            each | {"geometry": _in_degrees(network.crs, each["geometry"])} for each in features
        ]
    lines = ",\n".join(json.dumps(each, ensure_ascii=False, allow_nan=False) for each in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'.encode()


def _in_degrees(crs: str, geometry: dict[str, Any] | None) -> dict[str, Any] | None:
    if geometry is None:
        return None
    degrees = to_lonlat(crs, geometry["coordinates"]).round(_DEGREE_DIGITS)
    return None if np.isnan(degrees).any() else geometry | {"coordinates": degrees.tolist()}


def map_link(network: Network, point: Point | None) -> str:
    """Give the address of a web map with a pin at ``point``, or nothing if that is not on earth."""
    if not network.crs or point is None:
        return ""
    longitude, latitude = to_lonlat(network.crs, point).tolist()
    if math.isnan(longitude):
        return ""
    pin = f"mlat={latitude:.6f}&mlon={longitude:.6f}"
    return f"https://www.openstreetmap.org/?{pin}#map=18/{latitude:.6f}/{longitude:.6f}"

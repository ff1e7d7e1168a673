"""Where things are on the map."""

import itertools

import numpy as np

from cpsched.arrays import Floats
from cpsched.network.model import Network
from cpsched.network.streets import Place, distances_to_nodes_m, itinerary
from cpsched.scenario.model import Scenario
from cpsched.schedule import Route

_PIVOTS = 30


class Geometry:
    """The model's own drawing or, where most of it is missing, a sketch from pipe lengths."""

    def __init__(self, network: Network) -> None:
        self.network = network
        located = ~np.isnan(network.coordinates[:, 0])
        self.is_sketch = bool(
            located.mean() < 0.5 or not np.ptp(network.coordinates[located], axis=0).any()
        )
        self.nodes = _sketch(network) if self.is_sketch else _completed(network)
        self._bends = {} if self.is_sketch else network.inp().points("VERTICES")

    def line(self, link: int) -> Floats:
        first, second = self.nodes[self.network.link_ends[link]]
        return np.array([first, *self._bends.get(self.network.link_ids[link], ()), second])

    def point(self, place: Place) -> Floats:
        return self._halves(place.position)[0][-1] if place.is_link else self.nodes[place.position]

    def route(self, scenario: Scenario, route: Route) -> Floats:
        """Follow the pipes from the depot, if the scenario names one, through a crew's devices."""
        stops = [Place(False, self.network.nodes[scenario.depot])] if scenario.depot else []
        way = itinerary(
            self.network, stops + [scenario.devices[d].place(self.network) for d in route]
        )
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
        line = self.line(link)
        along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
        middle = [np.interp(along[-1] / 2, along, axis) for axis in line.T]
        cut = max(int(np.searchsorted(along, along[-1] / 2)), 1)
        return np.vstack([line[:cut], middle]), np.vstack([line[cut:][::-1], middle])


def _completed(network: Network) -> Floats:
    """Put each node without coordinates where a neighbour is."""
    points = network.coordinates.copy()
    pairs = np.vstack([network.link_ends, network.link_ends[:, ::-1]])
    while len(gaps := pairs[np.isnan(points[pairs[:, 0], 0]) & ~np.isnan(points[pairs[:, 1], 0])]):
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

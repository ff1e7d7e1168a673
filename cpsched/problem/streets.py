"""Distances along the pipes, which mostly follow streets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.epanet.network import Network


class Place(NamedTuple):
    """A node or, if ``is_link``, the middle of a link, by its ``position`` in the network."""

    is_link: bool
    position: int


class Streets:
    """A graph of ``network`` whose vertices are the nodes and then the middles of the links."""

    def __init__(self, network: Network) -> None:
        from scipy.sparse import csr_array

        self.lengths_m, self.link_ends = network.lengths_m, network.link_ends
        self._nodes, links = len(network.node_ids), len(network.link_ids)
        middles = np.tile(self._nodes + np.arange(links), 2)
        halves = np.tile(np.maximum(self.lengths_m / 2, 1e-9), 2)  # a zero would mean no edge
        ends = (self.link_ends.T.ravel().astype(np.int32), middles.astype(np.int32))
        one_way = csr_array((halves, ends), shape=(self._nodes + links,) * 2)
        self._graph = one_way + one_way.T

    def vertex(self, place: Place) -> int:
        """Return the vertex of ``place``."""
        return self._nodes + place.position if place.is_link else place.position

    def search(self, origins: Sequence[Place]) -> tuple[Floats, Ints]:
        """Return, for each of ``origins`` and each vertex, the metres and the vertex before."""
        from scipy.sparse.csgraph import dijkstra

        starts = [self.vertex(place) for place in origins]
        return dijkstra(self._graph, indices=starts, return_predecessors=True)

    def nearest(self, nodes: Ints) -> tuple[Floats, Ints]:
        """Return for each node the metres to the nearest of ``nodes``, and which, or below 0."""
        from scipy.sparse.csgraph import dijkstra

        metres, _, found = dijkstra(
            self._graph, indices=nodes, return_predecessors=True, min_only=True
        )
        return metres[: self._nodes], found[: self._nodes]

    def metres_from(self, origin: Place) -> Floats:
        """Return the metres from ``origin`` to each vertex."""
        return self.search([origin])[0][0]


def distances_to_nodes_m(network: Network, origins: Sequence[Place]) -> Floats:
    """Return the metres from each of ``origins`` to each node of ``network``."""
    return Streets(network).search(origins)[0][:, : len(network.node_ids)]


def distance_table_m(network: Network, places: Sequence[Place]) -> Floats:
    """Return the metres in ``network`` from each of ``places`` to each."""
    streets = Streets(network)
    return streets.search(places)[0][:, [streets.vertex(place) for place in places]]


def itinerary(network: Network, stops: Sequence[Place]) -> list[Place]:
    """List the places on the shortest way in ``network`` through ``stops``.

    Where no pipes lead, it jumps.
    """
    streets = Streets(network)
    before, nodes = streets.search(stops)[1], len(network.node_ids)
    vertices = [streets.vertex(stops[0])]
    for leg, stop in enumerate(stops[1:]):
        back = [streets.vertex(stop)]
        while before[leg, back[-1]] >= 0:
            back.append(int(before[leg, back[-1]]))
        vertices += reversed(back[:-1] or back)
    return [Place(False, v) if v < nodes else Place(True, v - nodes) for v in vertices]

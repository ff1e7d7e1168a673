"""Distances along the pipes, which mostly follow streets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.network.model import Network


class Place(NamedTuple):
    """A node, or the middle of a link."""

    is_link: bool
    position: int


def _search(network: Network, origins: Sequence[Place]) -> tuple[Floats, Ints]:
    """Run Dijkstra on a graph whose vertices are the nodes and then the middles of the links."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    nodes, links = len(network.node_ids), len(network.link_ids)
    middles = np.tile(nodes + np.arange(links), 2)
    halves = np.tile(np.maximum(network.lengths_m / 2, 1e-9), 2)  # a zero would mean no edge
    graph = csr_array((halves, (network.link_ends.T.ravel(), middles)), shape=(nodes + links,) * 2)
    starts = [_vertex(network, place) for place in origins]
    return dijkstra(graph, directed=False, indices=starts, return_predecessors=True)


def _vertex(network: Network, place: Place) -> int:
    return place.position + len(network.node_ids) * place.is_link


def distances_to_nodes_m(network: Network, origins: Sequence[Place]) -> Floats:
    return _search(network, origins)[0][:, : len(network.node_ids)]


def distance_table_m(network: Network, places: Sequence[Place]) -> Floats:
    return _search(network, places)[0][:, [_vertex(network, place) for place in places]]


def itinerary(network: Network, stops: Sequence[Place]) -> list[Place]:
    """List the places on the shortest way through ``stops``. Where no pipes lead, it jumps."""
    before, nodes = _search(network, stops)[1], len(network.node_ids)
    vertices = [_vertex(network, stops[0])]
    for leg, stop in enumerate(stops[1:]):
        back = [_vertex(network, stop)]
        while before[leg, back[-1]] >= 0:
            back.append(int(before[leg, back[-1]]))
        vertices += reversed(back[:-1] or back)
    return [Place(vertex >= nodes, vertex - nodes * (vertex >= nodes)) for vertex in vertices]

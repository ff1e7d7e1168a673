"""Distances along the pipes, which mostly follow streets."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpsched.network.model import Network
from cpsched.network.toolkit import Floats


class Place(NamedTuple):
    """A node, or the middle of a link."""

    is_link: bool
    position: int


def distances_m(network: Network, origins: Sequence[Place]) -> tuple[Floats, Floats]:
    """Return the metres from each origin to every node, and to the middle of every link."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    nodes, links = len(network.node_ids), len(network.link_ids)
    middles = np.tile(nodes + np.arange(links), 2)
    halves = np.tile(np.maximum(network.lengths_m / 2, 1e-9), 2)  # a zero would mean no edge
    graph = csr_array((halves, (network.link_ends.T.ravel(), middles)), shape=(nodes + links,) * 2)
    starts = [place.position + nodes * place.is_link for place in origins]
    metres = dijkstra(graph, directed=False, indices=starts)
    return metres[:, :nodes], metres[:, nodes:]


def distance_table_m(network: Network, places: Sequence[Place]) -> Floats:
    to_nodes, to_links = distances_m(network, places)
    return np.column_stack([(to_links if p.is_link else to_nodes)[:, p.position] for p in places])

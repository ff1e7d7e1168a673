"""Which water can still reach a tap. What is shut in, or lies in a dead end, harms nobody."""

import numpy as np

from cpsched.arrays import Ints
from cpsched.simulation.hydraulics.graph import Graph, spread
from cpsched.simulation.kernels import Flags, entry, kernel


def in_service(graph: Graph, shut: Flags, feeds: Flags, consumers: Flags) -> Flags:
    """Return a flag for each link, and then for each tank."""
    closed, (supplied, drained) = shut.copy(), np.empty((2, len(feeds)), bool)
    _close_dead_ends(graph, closed, feeds, consumers, supplied, drained, np.empty(len(feeds), int))
    live = supplied & drained
    return np.concatenate([~closed & live[graph.links["start"]], live[graph.tanks["node"]]])


@entry
def _close_dead_ends(
    graph: Graph,
    closed: Flags,
    feeds: Flags,
    consumers: Flags,
    supplied: Flags,
    drained: Flags,
    queue: Ints,
) -> None:
    """Then find the nodes that are joined to a feed, and those that are joined to a consumer."""
    for start in range(len(graph.nodes)):
        node = start
        while node >= 0 and not (feeds[node] or consumers[node]):
            node = _close_dead_end(graph, closed, node)
    spread(graph, closed, feeds, supplied, queue)
    spread(graph, closed, consumers, drained, queue)


@kernel
def _close_dead_end(graph: Graph, closed: Flags, node: int) -> int:
    """If the node has just one open link, close it and return its far node. Else return -1."""
    count = last = 0
    for index in range(graph.nodes[node].first_arm, graph.nodes[node].end_arm):
        if not closed[graph.arms[index].link]:
            count, last = count + 1, index
    if count != 1:
        return -1
    closed[graph.arms[last].link] = True
    return graph.arms[last].far_node

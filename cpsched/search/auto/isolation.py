"""The fewest valves that shut a group of nodes in, as an operator would pick them from a map."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cpsched.arrays import Flags, Floats, Ints
from cpsched.epanet import codes
from cpsched.epanet.network import Network

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MARGINS = (0, 1, 2, 3, 5, 8, 13, 21, 34)
"""How many links beyond the group the valves may lie. Each is tried in turn."""
_UNCUTTABLE = 10_000  # more than the devices of any plan


class Ring(NamedTuple):
    """Valves around an area.

    Attributes:
        valves: Their positions among the scenario's devices.
        inside: The nodes that they shut in.
    """

    valves: tuple[int, ...]
    inside: Flags


def ring_around(
    network: Network,
    core: Flags,
    paths: Flags,
    valves: Mapping[int, int],
    most: int,
    keeps_dead_ends: bool,
) -> Ring | None:
    """Find the tightest ring around ``core`` that takes at ``most`` so many valves, if any does.

    Args:
        network: The model.
        core: The nodes that must be inside.
        paths: The links by which water must not pass. The others are left as they are.
        valves: By link, the device that can close it.
        most: The most valves.
        keeps_dead_ends: Whether branches without a reservoir or a tank are simply taken in.
    """
    ends = network.link_ends[paths]
    capacities = np.array([1 if link in valves else _UNCUTTABLE for link in np.flatnonzero(paths)])
    hops = hops_from(ends, core)
    for margin in _MARGINS:
        outside = (hops > margin) | (~core & (network.node_kinds == codes.RESERVOIR))
        if keeps_dead_ends:
            supplies = outside & (network.node_kinds != codes.JUNCTION)
            outside = np.isfinite(hops_from(ends[outside[ends].all(axis=1)], supplies))
        inside = _near_side_of_least_cut(ends, capacities, core, outside, most)
        if inside is not None:
            crossing = paths & (inside[network.link_ends].sum(axis=1) == 1)
            return Ring(tuple(valves[link] for link in np.flatnonzero(crossing).tolist()), inside)
    return None


def hops_from(ends: Ints, origins: Flags) -> Floats:
    """Count for each node the links to the nearest of ``origins``, along those with ``ends``."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    if not origins.any():
        return np.full(len(origins), np.inf)
    graph = csr_array((np.ones(len(ends)), ends.T.astype(np.int32)), shape=(len(origins),) * 2)
    starts = np.flatnonzero(origins)
    return dijkstra(graph, directed=False, indices=starts, unweighted=True, min_only=True)


def _near_side_of_least_cut(
    ends: Ints, capacities: Ints, core: Flags, outside: Flags, most: int
) -> Flags | None:
    """Return the smallest side of a minimum cut, or None if its capacity is over ``most``."""
    from scipy.sparse import csr_array

    # The core is merged into one vertex, and the outside into another.
    source, sink = len(core), len(core) + 1
    vertices = np.where(core, source, np.where(outside, sink, np.arange(len(core))))
    pairs = vertices[ends].astype(np.int32)
    is_edge = pairs[:, 0] != pairs[:, 1]
    one_way = csr_array(
        (capacities[is_edge].astype(np.int32), pairs[is_edge].T), shape=(sink + 1, sink + 1)
    )
    capacity, near_side = least_cut(one_way + one_way.T, source, sink)
    return np.isin(vertices, near_side) if capacity <= most else None


def least_cut(graph: "csr_array", source: int, sink: int) -> tuple[int, Ints]:
    """Cut ``source`` from ``sink`` in a ``graph`` of whole capacities.

    Return the least capacity that does so, and the fewest vertices on the source's side.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    flow = maximum_flow(graph, source, sink)
    spare = csr_array(graph - flow.flow > 0)
    return flow.flow_value, breadth_first_order(spare, source, return_predecessors=False)

"""Rings of valves that pen the plume in, each worth the harm that it keeps off.

In a looped network one closure only sends the plume another way, so no valve of a ring need help
until all are shut, and a search that adds one at a time does not find it. A minimum cut does.
"""

import math
import random

import numpy as np

from cpsched.arrays import Flags, Floats, Ints
from cpsched.problem.plan import Response, minutes_of
from cpsched.search.auto.isolation import Ring, least_cut
from cpsched.search.auto.sites import Sites
from cpsched.simulation.impact import Trace

_MINUTES = (10, 120)
"""After the crews are ready: a ring holds the plume as it is at a time in this range."""
_PRICES = (0.005, 0.25)
"""Of one valve, as a share of the harm. A low one gives a tight ring of many."""
ALL_HARM, _UNCUTTABLE = 10**6, 10**8  # capacities must be integers


def rings(
    sites: Sites, response: Response, trace: Trace, rng: random.Random, tries: int
) -> list[Ring]:
    """Find rings among ``sites`` for the plume in the ``trace`` of ``response``.

    For each of the ``tries``, ``rng`` draws a time and a price. Every other one leaves the clean
    pipes open, through which the area is then still served.
    """
    scenario, ends = sites.scenario, sites.network.link_ends
    is_open = ~np.isin(sites.isolating, list(minutes_of(response)))
    is_open &= ~scenario.state.shut_at(sites.ready_s, sites.network)
    found: dict[tuple[int, ...], Ring] = {}
    harm = trace.harm_by_node(scenario.counting)
    for attempt in range(tries if harm.any() else 0):
        dirty = _contaminated(ends, trace, sites.ready_s + 60 * _drawn(rng, *_MINUTES))
        links = np.flatnonzero(is_open & ((trace.in_links.litres > 0) | (attempt % 2 == 0)))
        price = _drawn(rng, *_PRICES) * ALL_HARM
        capacities = np.where(sites.isolating[links] >= 0, price, _UNCUTTABLE)
        inside = nodes_to_isolate(ends[links], capacities, dirty, harm * ~dirty)
        valves = tuple(sites.isolating[links[inside[ends[links]].sum(axis=1) == 1]].tolist())
        if 0 < len(valves) <= scenario.fleet.room:
            found.setdefault(valves, Ring(valves, inside))
    return list(found.values())


def _drawn(rng: random.Random, least: float, most: float) -> float:
    return math.exp(rng.uniform(math.log(least), math.log(most)))


def _contaminated(ends: Ints, trace: Trace, second: float) -> Flags:
    """Flag the nodes that the plume is at, or has just left by a pipe that still holds it."""
    nodes, links = trace.at_nodes, trace.in_links
    present = nodes.last_s >= second
    present[ends[(links.first_s <= second) & (second <= links.last_s)]] = True
    return present & (nodes.first_s <= second)


def nodes_to_isolate(ends: Ints, capacities: Floats, dirty: Flags, harm: Floats) -> Flags:
    """Flag the nodes to shut in, for the least sum of their harm and of the links around them.

    Args:
        ends: Each link's two nodes.
        capacities: The price of closing each link, where all the harm is ``ALL_HARM``.
        dirty: The nodes that must be inside.
        harm: What is drunk at each node.
    """
    from scipy.sparse import csr_array

    count = len(dirty)
    source, sink, nodes = count, count + 1, np.arange(count)
    tails = np.concatenate([*ends.T, np.full(count, source), nodes]).astype(np.int32)
    heads = np.concatenate([*ends.T[::-1], nodes, np.full(count, sink)]).astype(np.int32)
    limits = [capacities, capacities, dirty * _UNCUTTABLE, harm * ALL_HARM / (harm.sum() or 1.0)]
    graph = csr_array((np.concatenate(limits), (tails, heads)), shape=(count + 2,) * 2)
    graph.data = graph.data.clip(max=_UNCUTTABLE)  # parallel links have been added up
    _, inside = least_cut(graph.astype(np.int32), source, sink)
    return np.isin(nodes, inside)

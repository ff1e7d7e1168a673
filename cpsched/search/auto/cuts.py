"""Isolation cuts: sets of valves that shut the plume in.

No one valve of a cut need help until all are closed, so a search that adds one device at a time
would miss them. Each is a minimum cut between the contaminated nodes and the consumers that the
plume has yet to reach. Cutting a link costs the price of a valve, and leaving a node inside costs
the litres that it would drink.
"""

import random
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from cpsched.arrays import Floats, Ints
from cpsched.problem.plan import Response, minutes_of
from cpsched.search.auto.sites import Sites
from cpsched.simulation.impact import Trace

_WHOLE, _SOLID = 10**6, 10**8  # capacities are integers: of all the harm, and of what has no valve


@dataclass(frozen=True)
class CutSettings:
    """How isolation cuts are drawn."""

    tries: int = 10
    """Minimum cuts for each plume, each with its own draw of the next two."""
    minutes: tuple[float, float] = (10, 120)
    """After the crews are ready: the plume is isolated as it is by then."""
    price: tuple[float, float] = (0.005, 0.25)
    """Of one valve, as a share of the harm. A low one gives a tight cut of many."""


CUTS = CutSettings()


def isolation_cuts(
    sites: Sites, response: Response, trace: Trace, rng: random.Random
) -> list[list[int]]:
    """Return cuts as lists of devices, each small enough for the fleet to operate.

    Args:
        sites: Where the devices are.
        response: What is done so far. Its closed links need no second valve.
        trace: The plume under that response.
        rng: Draws each cut's moment and price.
    """
    scenario, network = sites.scenario, sites.scenario.network
    fleet, ends = scenario.fleet, network.link_ends
    places = (scenario.devices[device].place(network) for device in minutes_of(response))
    is_open = np.ones(len(ends), bool)
    is_open[[place.position for place in places if place.is_link]] = False
    room = fleet.room - len(fleet.due)
    found: list[list[int]] = []
    for attempt in range(CUTS.tries * bool(trace.drunk.litres.any())):
        second = sites.ready_s + 60 * _between(rng, *CUTS.minutes)
        # Every other cut leaves the clean pipes open, through which the district is still served.
        links = np.flatnonzero(is_open & ((trace.in_links.litres > 0) | (attempt % 2 == 0)))
        price = _between(rng, *CUTS.price) * _WHOLE
        capacities = np.where(sites.on_link[links] >= 0, price, _SOLID)
        dirty = _contaminated(ends, trace, second)
        inside = _minimum_cut(ends[links], capacities, dirty, trace.drunk.litres * ~dirty)
        crossing = links[inside[ends[links, 0]] != inside[ends[links, 1]]]
        valves = sites.on_link[crossing].tolist()
        if 0 < len(valves) <= room and valves not in found:
            found.append(valves)
    return found


def _between(rng: random.Random, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def _contaminated(ends: Ints, trace: Trace, second: float) -> NDArray[np.bool_]:
    """Mark the nodes that the plume is at, or has just left by a pipe that still holds it."""
    nodes, links = trace.at_nodes, trace.in_links
    present = nodes.last_s >= second
    present[ends[(links.first_s <= second) & (second <= links.last_s)]] = True
    return present & (nodes.first_s <= second)


def _minimum_cut(
    ends: Ints, capacities: Floats, dirty: NDArray[np.bool_], harm: Floats
) -> NDArray[np.bool_]:
    """Return the nodes to give up, for the least sum of their harm and the links around them."""
    count = len(dirty)
    source, sink, nodes = count, count + 1, np.arange(count)
    tails = np.concatenate([*ends.T, np.full(count, source), nodes])
    heads = np.concatenate([*ends.T[::-1], nodes, np.full(count, sink)])
    limits = [capacities, capacities, dirty * _SOLID, harm * _WHOLE / (harm.sum() or 1.0)]
    graph = csr_array((np.concatenate(limits), (tails, heads)), shape=(count + 2,) * 2)
    graph.data = graph.data.clip(max=_SOLID)  # parallel links have been added up
    graph = graph.astype(np.int32)
    spare = graph - maximum_flow(graph, source, sink).flow
    spare.eliminate_zeros()
    inside = np.zeros(count + 2, bool)
    inside[breadth_first_order(spare, source, return_predecessors=False)] = True
    return inside[:count]

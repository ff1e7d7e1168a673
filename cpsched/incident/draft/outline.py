"""A drafted scenario before it is written down."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cpsched.epanet.network import Network
from cpsched.problem.devices import Device, Hydrant, Valve
from cpsched.problem.scenario import Scenario
from cpsched.problem.streets import Place, distances_to_nodes_m
from cpsched.simulation.impact import Trace

OnProgress = Callable[[int, int], None]


class Outline(NamedTuple):
    scenario: Scenario
    notes: dict[str, str]
    """By device, why it is listed."""
    summary: str
    warnings: list[str]


def valves_first(devices: Iterable[Device]) -> tuple[Device, ...]:
    return tuple(sorted(devices, key=lambda device: isinstance(device, Hydrant)))


_SAMPLE = 32  # nodes of the plume: each costs a search of the whole network
_FAR_M = 1e12  # in place of no way at all


def central_node(network: Network, places: Sequence[Place]) -> str:
    """Return the node with the least total distance to ``places``."""
    metres = distances_to_nodes_m(network, places)
    return network.node_ids[int(np.minimum(metres, _FAR_M).sum(axis=0).argmin())]


def amid_plume(scenario: Scenario, no_response: Trace) -> str:
    """Return the node central to the source and to all that the plume reaches by the departure."""
    network = scenario.network
    reached = np.flatnonzero(no_response.at_nodes.first_s <= scenario.departure_s).tolist()
    source = network.nodes[scenario.alternatives[0].sources[0].node]
    sample = reached[:: math.ceil(len(reached) / _SAMPLE) or 1]
    return central_node(network, [Place(False, node) for node in sorted({source, *sample})])


def dirty_litres(device: Device, network: Network, trace: Trace) -> float:
    """Return the contaminated water that passes ``device``."""
    place = device.place(network)
    return (trace.in_links if place.is_link else trace.at_nodes).litres[place.position]


def by_promise(
    candidates: Sequence[Device], network: Network, trace: Trace, after_s: int, tries: int
) -> list[Device]:
    """Interleave those with most flow, those ahead of the plume, and a spread of others."""
    litres = {c.name: dirty_litres(c, network, trace) for c in candidates}
    by_flow = sorted(candidates, key=lambda c: -litres[c.name])
    touched = [c for c in by_flow if litres[c.name] > 0]
    reached_s = trace.in_links.first_s
    ahead = [
        c for c in touched if isinstance(c, Valve) and reached_s[network.links[c.site]] > after_s
    ]
    spread = touched[:: max(1, math.ceil(len(touched) / (2 * tries)))]
    mixed = itertools.chain.from_iterable(itertools.zip_longest(touched, ahead, spread))
    return list(dict.fromkeys([*filter(None, mixed), *by_flow]))

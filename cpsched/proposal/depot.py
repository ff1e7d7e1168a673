"""Where the crews start if the user does not say."""

import math
from collections.abc import Sequence

import numpy as np

from cpsched.network.model import Network
from cpsched.network.streets import Place, distances_to_nodes_m
from cpsched.scenario.model import Scenario
from cpsched.simulation.trace import Trace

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

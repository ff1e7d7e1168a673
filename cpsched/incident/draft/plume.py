"""What a traced plume says about where to work: the candidates to try first, and a depot."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from cpsched.epanet.network import Network
from cpsched.problem.devices import Device
from cpsched.problem.scenario import Scenario
from cpsched.problem.streets import Place, distances_to_nodes_m
from cpsched.simulation.impact import Trace

_SAMPLE = 32  # nodes of the plume: each costs a search of the whole network
_FAR_M = 1e12  # in place of no way at all


def node_amid_plume(scenario: Scenario, no_response: Trace) -> str:
    """Return the node central to the source and the plume of ``no_response`` at the departure."""
    network = scenario.network
    reached = np.flatnonzero(no_response.at_nodes.first_s <= scenario.departure_s).tolist()
    source = network.nodes[scenario.alternatives[0].sources[0].node]
    stride = max(1, math.ceil(len(reached) / _SAMPLE))
    sample = reached[::stride]
    metres = distances_to_nodes_m(network, [Place(False, n) for n in sorted({source, *sample})])
    return network.node_ids[int(np.minimum(metres, _FAR_M).sum(axis=0).argmin())]


def contaminated_litres(device: Device, network: Network, trace: Trace) -> float:
    """Return the contaminated water that passes ``device`` of ``network`` in ``trace``."""
    place = device.place(network)
    return (trace.in_links if place.is_link else trace.at_nodes).litres[place.position]


def rank_candidates(
    candidates: Sequence[Device], network: Network, trace: Trace, after_s: int, tries: int
) -> list[Device]:
    """Order candidates so that the first few are worth a simulation.

    Three lists take turns: those that most contaminated water passes, the closures that the
    plume has yet to reach, and an even sample of all that it touches. The first list alone would
    spend every try on one trunk main. Candidates that the plume never touches come last.

    Args:
        candidates: Their order breaks ties.
        network: The model.
        trace: The plume, with the devices that are already chosen.
        after_s: When a device could be active, in seconds from the model's start.
        tries: About how many will be simulated.
    """
    litres = {device.name: contaminated_litres(device, network, trace) for device in candidates}
    by_flow = sorted(candidates, key=lambda device: -litres[device.name])
    touched = [device for device in by_flow if litres[device.name] > 0]
    closures = [device for device in touched if device.isolates]
    reached_s = trace.in_links.first_s
    ahead = [device for device in closures if reached_s[network.links[device.site]] > after_s]
    stride = max(1, math.ceil(len(touched) / (2 * tries)))
    in_turn = itertools.chain.from_iterable(
        itertools.zip_longest(touched, ahead, touched[::stride])
    )
    return list(dict.fromkeys([*filter(None, in_turn), *by_flow]))

"""Which candidates the plume makes worth a simulation."""

import itertools
import math
from collections.abc import Sequence

from cpsched.network.model import Network
from cpsched.scenario.model import Device, Valve
from cpsched.simulation.trace import Trace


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
        c for c in touched if isinstance(c, Valve) and reached_s[network.links[c.link]] > after_s
    ]
    spread = touched[:: max(1, math.ceil(len(touched) / (2 * tries)))]
    mixed = itertools.chain.from_iterable(itertools.zip_longest(touched, ahead, spread))
    return list(dict.fromkeys([*filter(None, mixed), *by_flow]))

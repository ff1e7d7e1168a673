"""Sources as EPANET needs them: one type a node, and a strength that changes in steps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.problem.plan import OPERATE, Response
from cpsched.problem.scenario import Alternative, Scenario, Source


class Injection(NamedTuple):
    """All that enters at one node.

    Attributes:
        node: The model's ID.
        type: One of EPANET's source types, in lower case.
        strengths: The strength from each of these seconds on, in order. It is 0 before the first.
            It is in mg/min for ``mass``, and else in mg/L.
    """

    node: str
    type: str
    strengths: dict[int, float]

    def inlet(self, network: Network) -> str:
        """Return the ID of the node of the simulated ``network`` at which it enters."""
        is_in_well = self.type == "concen" and self.node in network.wells
        return network.wells[self.node].junction if is_in_well else self.node


def until_shut(
    alternatives: tuple[Alternative, ...], scenario: Scenario, response: Response
) -> tuple[Alternative, ...]:
    """End each source of ``alternatives`` when ``response``, to ``scenario``, shuts it off."""
    shut_s = {
        scenario.devices[device].site: scenario.departure_s + 60 * minute
        for device, action, minute in response
        if action == OPERATE and scenario.devices[device].ends_source
    }
    if not shut_s:
        return alternatives

    def ended(source: Source) -> Source:
        end_s = min(source.end_s, shut_s.get(source.node, source.end_s))
        return replace(source, end_s=max(end_s, source.start_s))

    return tuple(replace(each, sources=tuple(map(ended, each.sources))) for each in alternatives)


def injections(sources: Sequence[Source], network: Network) -> list[Injection]:
    """Combine the ``sources`` at each node of ``network``.

    Where they overlap, the highest setpoint holds and other strengths add up. A ``stored`` source
    is a state of its tank, and is left out.
    """
    sources = [source for source in sources if source.type != "stored"]
    result = []
    for node in dict.fromkeys(source.node for source in sources):
        here = [source for source in sources if source.node == node]
        kind = here[0].type
        at_reservoir = network.node_kinds[network.nodes[node]] == codes.RESERVOIR
        strengths = {}
        for second in sorted({s.start_s for s in here} | {s.end_s for s in here}):
            active = [s.strength for s in here if s.start_s <= second < s.end_s]
            strengths[second] = max(active, default=0.0) if kind == "setpoint" else sum(active)
        # At a reservoir a setpoint could never fall again; there it equals a concentration.
        if at_reservoir and kind != "mass":
            kind = "concen"
        result.append(Injection(node, kind, strengths))
    return result

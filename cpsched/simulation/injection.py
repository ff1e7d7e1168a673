"""Sources as EPANET needs them: one type a node, and a strength that changes in steps."""

from collections.abc import Sequence
from typing import NamedTuple

from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.problem.scenario import Source


class Injection(NamedTuple):
    node: str
    type: str
    strengths: dict[int, float]
    """The strength from each of these seconds on, in order. It is 0 before the first."""


def injections(sources: Sequence[Source], network: Network) -> list[Injection]:
    """A ``stored`` source is a state of its tank, and is not among them."""
    result, sources = [], [source for source in sources if source.type != "stored"]
    for node in dict.fromkeys(source.node for source in sources):
        here = [source for source in sources if source.node == node]
        kind = here[0].type
        at_reservoir = network.node_kinds[network.nodes[node]] == codes.RESERVOIR
        strengths = {}
        for second in sorted({s.start_s for s in here} | {s.end_s for s in here}):
            active = [s.strength for s in here if s.start_s <= second < s.end_s]
            strengths[second] = max(active, default=0.0) if kind == "setpoint" else sum(active)
        # At a reservoir a setpoint could never fall again; there it equals a concentration.
        result.append(
            Injection(node, "concen" if at_reservoir and kind != "mass" else kind, strengths)
        )
    return result

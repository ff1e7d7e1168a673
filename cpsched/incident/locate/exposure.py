"""Who may drink contaminated water, over all the likely sources and the model's error."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.incident.locate.alternatives import for_planning
from cpsched.incident.locate.located import Located
from cpsched.incident.locate.plumes import footprints_of, for_tracing
from cpsched.problem.plan import Response
from cpsched.problem.scenario import Scenario
from cpsched.simulation.backward.flows import kept_flows
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.kernels import Flags


class LikelyExposure(NamedTuple):
    """What the likely sources do while counting. Arrays are by node.

    Attributes:
        chance: That contaminated water is drunk there, if the source is among the likely ones.
        first_s: The earliest that it may be, in seconds from the model's start, or infinity.
        last_s: The latest, or minus infinity. No sample before then can clear the node.
        litres: By the ID of each likely source, the mean that is drunk in all if it is the one.
    """

    chance: Floats
    first_s: Floats
    last_s: Floats
    litres: dict[str, float]

    @property
    def covered(self) -> Flags:
        """The nodes that any likely source may reach, and that notices must therefore cover."""
        return self.chance > 0


def exposure(located: Located, scenario: Scenario, response: Response) -> LikelyExposure:
    """Follow every account in ``located`` to the horizon of ``scenario``, under ``response``.

    An account in whose model EPANET cannot solve the response is followed in the model as given.
    If that has no solution either, it is left out.
    """
    by_model = defaultdict(list)
    for draw in located.draws:
        by_model[draw.realisation].append(
            draw._replace(source=for_planning(draw.source, located, scenario))
        )
    nodes = len(scenario.network.node_ids)
    chance, first_s, last_s = np.zeros(nodes), np.full(nodes, np.inf), np.full(nodes, -np.inf)
    litres: dict[str, float] = defaultdict(float)
    weights: dict[str, float] = defaultdict(float)
    with Evaluator(for_tracing(scenario, scenario.settings.horizon_s)) as evaluator:
        for realisation, draws in by_model.items():
            flows = kept_flows(evaluator, response, realisation)
            flows = flows or kept_flows(evaluator, response, None)
            if flows is None:
                continue
            for draw, plume in zip(draws, footprints_of(draws, flows), strict=True):
                chance += draw.weight * (plume.litres > 0)
                first_s = np.minimum(first_s, plume.first_s)
                last_s = np.maximum(last_s, plume.last_s)
                litres[draw.source.node] += draw.weight * float(plume.litres.sum())
                weights[draw.source.node] += draw.weight
    likely = [source.node for source in located.likely if source.node in weights]
    means = {node: litres[node] / weights[node] for node in likely}
    return LikelyExposure(
        np.minimum(chance / (sum(weights.values()) or 1), 1), first_s, last_s, means
    )

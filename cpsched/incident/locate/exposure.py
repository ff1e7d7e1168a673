"""Who may drink contaminated water, over all the likely sources and the model's error."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Flags, Floats
from cpsched.incident.locate.alternatives import for_planning
from cpsched.incident.locate.located import Draw, Located
from cpsched.incident.locate.plumes import footprints_of, for_tracing
from cpsched.problem.plan import Response
from cpsched.problem.scenario import Scenario
from cpsched.problem.uncertainty import Realisation
from cpsched.simulation.backward.flows import kept_flows
from cpsched.simulation.evaluator import Evaluator


class LikelyExposure(NamedTuple):
    """What the likely sources do, from their starts. Arrays are by node.

    Attributes:
        chance: That contaminated water is drunk there, if the source is among the likely ones.
        first_s: The earliest that it may be, in seconds from the model's start, or infinity.
        last_s: The latest, or minus infinity. No sample before then can clear the node.
        litres: By the ID of each likely source, the mean that is drunk in all if it is the one.
        by_account: All that is drunk under each of the drawn accounts, or NaN if it is left out.
        doses_mg: The same for the dose after the alarm.
    """

    chance: Floats
    first_s: Floats
    last_s: Floats
    litres: dict[str, float]
    by_account: Floats
    doses_mg: Floats

    @property
    def covered(self) -> Flags:
        """The nodes that any likely source may reach, and that notices must therefore cover."""
        return self.chance > 0


def exposure(located: Located, scenario: Scenario, response: Response) -> LikelyExposure:
    """Follow every account in ``located`` to the horizon of ``scenario``, under ``response``.

    An account in whose model EPANET cannot solve the response is followed in the model as given.
    If that has no solution either, it is left out.
    """
    by_model: dict[Realisation | None, dict[int, Draw]] = defaultdict(dict)
    for position, draw in enumerate(located.draws):
        source = for_planning(draw.source, located, scenario)
        by_model[draw.realisation][position] = draw._replace(source=source)
    nodes = len(scenario.network.node_ids)
    chance, first_s, last_s = np.zeros(nodes), np.full(nodes, np.inf), np.full(nodes, -np.inf)
    litres: dict[str, float] = defaultdict(float)
    weights: dict[str, float] = defaultdict(float)
    by_account, doses_mg = np.full((2, len(located.draws)), np.nan)
    with Evaluator(for_tracing(scenario, scenario.settings.horizon_s)) as evaluator:
        for realisation, draws in by_model.items():
            flows = kept_flows(evaluator, response, realisation)
            flows = flows or kept_flows(evaluator, response, None)
            if flows is None:
                continue
            plumes = footprints_of(list(draws.values()), flows)
            for (position, draw), plume in zip(draws.items(), plumes, strict=True):
                chance += draw.weight * plume.reached
                first_s = np.minimum(first_s, plume.first_s)
                last_s = np.maximum(last_s, plume.last_s)
                by_account[position], doses_mg[position] = plume.litres.sum(), plume.dose_mg
                litres[draw.source.node] += draw.weight * float(by_account[position])
                weights[draw.source.node] += draw.weight
    likely = [source.node for source in located.likely if source.node in weights]
    means = {node: litres[node] / weights[node] for node in likely}
    chance = np.minimum(chance / (sum(weights.values()) or 1), 1)
    return LikelyExposure(chance, first_s, last_s, means, by_account, doses_mg)

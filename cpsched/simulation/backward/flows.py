"""One hydraulic run, kept whole so that any number of traces can share it."""

import copy
from typing import NamedTuple

from cpsched.problem.plan import Response
from cpsched.problem.uncertainty import Realisation
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.run import NotConverged
from cpsched.simulation.hydraulics.state import Periods


class KeptFlows(NamedTuple):
    """The flows from the model's start to the horizon.

    Attributes:
        model: The one that was solved. It gives the layout, and may be closed.
        batches: Its periods, in order.
    """

    model: Model
    batches: list[Periods]


def kept_flows(
    evaluator: Evaluator, response: Response, realisation: Realisation | None
) -> KeptFlows | None:
    """Solve the hydraulics of ``response``. Return None if EPANET finds no solution.

    Args:
        evaluator: Holds the scenario and its open models.
        response: The crews' visits.
        realisation: How the network differs from the model as given, if it does.
    """
    simulator = evaluator.simulator(response, realisation)
    for damped in (False, True):
        try:
            batches = [copy.deepcopy(b) for b in simulator.hydraulics.batches(response, damped)]
        except NotConverged:
            continue
        return KeptFlows(simulator.model, [batch for batch in batches if len(batch.flows)])
    return None

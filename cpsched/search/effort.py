"""One policy of effort: how many simulations a step gets, from what one of them costs.

A simulation's cost is counted, as nodes times hydraulic steps, and never timed. So the same
scenario gets the same work, and the same result, on any machine.
"""

import math
from typing import TYPE_CHECKING

from cpsched.search.auto.tuning import SCREENING

if TYPE_CHECKING:
    from cpsched.problem.scenario import Scenario

REFERENCE_COST = 50_000
"""A thousand nodes over two days at hourly steps, which takes about a tenth of a second."""
_OVERHEAD_NODES = 40  # the search's own work on a candidate, as so many nodes of a simulation
_APPROXIMATE_SHARE = 0.15  # of a simulation's time, with approximate hydraulics
_LEAST_SCREENED_BUDGET = 50  # a smaller one would go on building the model and verifying its plans


def simulation_cost(scenario: "Scenario") -> float:
    """Count the work of simulating ``scenario`` once, as nodes times hydraulic steps."""
    settings = scenario.settings
    return len(scenario.network.node_ids) * settings.horizon_s / settings.hydraulic_step_s


def affordable(scenario: "Scenario", usual: int, least: int, most: int | None = None) -> int:
    """Return the simulations of ``scenario`` that cost as much as ``usual`` at the reference cost.

    That is never under ``least``, nor over ``most``, which by default is ``usual``.
    """
    count = round(usual * REFERENCE_COST / simulation_cost(scenario))
    return min(max(count, least), most or usual)


def is_costly(scenario: "Scenario") -> bool:
    """Tell whether ``scenario`` affords under half the usual work, so that extras are left out."""
    return simulation_cost(scenario) > 2 * REFERENCE_COST


def screening_cost(scenario: "Scenario", nodes: int, is_approximate: bool) -> float:
    """Return the cost of a screening model of so many ``nodes``, over that of ``scenario``.

    It ``is_approximate`` if cpsched's own solver takes it, and not EPANET.
    """
    work = nodes * (_APPROXIMATE_SHARE if is_approximate else 1.0) + _OVERHEAD_NODES
    return work / len(scenario.network.node_ids)


def is_approximated(scenario: "Scenario") -> bool:
    """Tell whether to rank plans in the whole network of ``scenario``, solved approximately.

    That is for a network too small to shrink, but whose hydraulics outweigh the search's own work.
    In an exact model the last few per cent count, so EPANET ranks the plans.
    """
    cost = screening_cost(scenario, len(scenario.network.node_ids), is_approximate=True)
    return bool(scenario.uncertainty) and cost < 1 and not is_screened(scenario, math.inf)


def is_screened(scenario: "Scenario", budget: float) -> bool:
    """Tell whether a screening model of ``scenario`` pays within ``budget``, whoever solves it."""
    cost = screening_cost(scenario, SCREENING.first_size, is_approximate=False)
    return cost <= SCREENING.max_relative_cost and budget >= _LEAST_SCREENED_BUDGET

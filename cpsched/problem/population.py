"""How many people live at each node."""

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats
from cpsched.problem.scenario import Scenario

_DAY_S = 86400


def people_at(scenario: Scenario, nodes: NDArray[np.bool_]) -> int:
    """Count the people of ``scenario`` at the ``nodes`` that are flagged."""
    return round(float(population(scenario)[nodes].sum()))


def population(scenario: Scenario) -> Floats:
    """Give the people by node in ``scenario``: the user's, or from mean demand as WNTR does."""
    if scenario.population is not None:
        return np.array(scenario.population, float)
    daily_litres = np.maximum(scenario.network.mean_demands_lps, 0) * _DAY_S
    return (daily_litres / scenario.counting.litres_per_person).round()

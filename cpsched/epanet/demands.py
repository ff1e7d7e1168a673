"""What a model's junctions ask for."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.epanet.toolkit import Project
from cpsched.epanet.units import Units


class Demand(NamedTuple):
    """One of a node's demand categories.

    Attributes:
        node: Its index in the project, from 0.
        base_lps: The base demand in L/s, times the model's demand multiplier.
        multipliers: Those of its pattern, or else of the model's default pattern.
        category: Its number at the node, from 1.
        pattern: The toolkit's index of its own pattern, or 0 if it has none.
        base: The base demand as the model has it, in the model's units.
    """

    node: int
    base_lps: float
    multipliers: Floats
    category: int
    pattern: int
    base: float


def read_demands(project: Project, units: Units) -> list[Demand]:
    """Return the demands of ``project`` that are not zero. ``units`` are those of its model."""
    lps = project.number("getoption", codes.DEMAND_MULTIPLIER) * units.lps_per_flow
    default = int(project.number("getoption", codes.DEFAULT_PATTERN))
    patterns, demands = {0: np.ones(1)}, []
    for node in range(project.node_count):
        for category in range(1, project.integer("getnumdemands", node + 1) + 1):
            base = project.number("getbasedemand", node + 1, category)
            if not base:
                continue
            own = project.integer("getdemandpattern", node + 1, category)
            used = own or default
            if used not in patterns:
                patterns[used] = _multipliers(project, used)
            demands.append(Demand(node, base * lps, patterns[used], category, own, base))
    return demands


def _multipliers(project: Project, pattern: int) -> Floats:
    periods = range(1, project.integer("getpatternlen", pattern) + 1)
    return np.array([project.number("getpatternvalue", pattern, period) for period in periods])


def mean_demands_lps(demands: Iterable[Demand], nodes: int) -> Floats:
    """Add up ``demands`` at each of so many ``nodes``, in L/s averaged over their patterns."""
    means = np.zeros(nodes)
    for demand in demands:
        means[demand.node] += demand.base_lps * demand.multipliers.mean()
    return means

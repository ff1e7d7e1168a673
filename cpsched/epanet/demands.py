"""What a model's junctions ask for."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet.toolkit import Project
from cpsched.epanet.units import Units

_MULTIPLIER, _DEFAULT_PATTERN = 4, 23  # options of the toolkit


class Demand(NamedTuple):
    """One of a node's demand categories."""

    node: int
    base_lps: float
    multipliers: Floats


def read_demands(project: Project, units: Units) -> list[Demand]:
    """Return the demands that are not zero."""
    lps = project.number("getoption", _MULTIPLIER) * units.lps_per_flow
    default = int(project.number("getoption", _DEFAULT_PATTERN))
    patterns, demands = {0: np.ones(1)}, []
    for node in range(project.node_count):
        for category in range(1, project.integer("getnumdemands", node + 1) + 1):
            if base := project.number("getbasedemand", node + 1, category):
                pattern = project.integer("getdemandpattern", node + 1, category) or default
                if pattern not in patterns:
                    patterns[pattern] = _multipliers(project, pattern)
                demands.append(Demand(node, base * lps, patterns[pattern]))
    return demands


def _multipliers(project: Project, pattern: int) -> Floats:
    periods = range(1, project.integer("getpatternlen", pattern) + 1)
    return np.array([project.number("getpatternvalue", pattern, period) for period in periods])


def mean_demands_lps(demands: Iterable[Demand], nodes: int) -> Floats:
    means = np.zeros(nodes)
    for demand in demands:
        means[demand.node] += demand.base_lps * demand.multipliers.mean()
    return means

"""What a model's junctions ask for."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet import bulk, codes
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

    @property
    def lps(self) -> Floats:
        """What it asks for in each period of its pattern. An inflow is negative."""
        return self.base_lps * self.multipliers


class Well(NamedTuple):
    """An inflow at a junction that also has customers.

    EPANET would set one against the other, as if the customers drank only from the well.

    Attributes:
        junction: The ID of the junction that the simulation adds for it.
        categories: Which of the node's demands it is, from 1.
    """

    junction: str
    categories: tuple[int, ...]


def read_demands(project: Project, units: Units) -> list[Demand]:
    """Return the demands of ``project`` that are not zero. ``units`` are those of its model."""
    lps = project.number("getoption", codes.DEMAND_MULTIPLIER) * units.lps_per_flow
    default = int(project.number("getoption", codes.DEFAULT_PATTERN))
    counts = bulk.integers(project, "getnumdemands", range(1, project.node_count + 1)).tolist()
    nodes = [node for node, count in enumerate(counts, 1) for _ in range(count)]
    categories = [category for count in counts for category in range(1, count + 1)]
    bases = bulk.numbers(project, "getbasedemand", nodes, categories).tolist()
    own_patterns = bulk.integers(project, "getdemandpattern", nodes, categories).tolist()
    patterns, demands = {0: np.ones(1)}, []
    for node, category, base, own in zip(nodes, categories, bases, own_patterns, strict=True):
        if not base:
            continue
        used = own or default
        if used not in patterns:
            patterns[used] = pattern_multipliers(project, used)
        demands.append(Demand(node - 1, base * lps, patterns[used], category, own, base))
    return demands


def pattern_multipliers(project: Project, pattern: int) -> Floats:
    """Return those of the ``pattern`` with this index in ``project``."""
    periods = range(1, project.integer("getpatternlen", pattern) + 1)
    return bulk.numbers(project, "getpatternvalue", [pattern] * len(periods), periods)


def well_categories(demands: Sequence[Demand]) -> dict[int, tuple[int, ...]]:
    """Return, by node, the categories of ``demands`` that only bring water to where others draw."""
    inflows = [d for d in demands if d.lps.max() <= 0 and d.lps.any()]
    draws = {d.node for d in demands if inflows and d.lps.max() > 0}
    nodes = dict.fromkeys(d.node for d in inflows if d.node in draws)
    return {node: tuple(d.category for d in inflows if d.node == node) for node in nodes}


def mean_demands_lps(demands: Iterable[Demand], nodes: int) -> Floats:
    """Add up ``demands`` at each of so many ``nodes``, in L/s averaged over their patterns."""
    means = np.zeros(nodes)
    for demand in demands:
        means[demand.node] += demand.base_lps * demand.multipliers.mean()
    return means

"""Writes a realisation's demands, roughness and tank levels into an open project."""

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.epanet import codes
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics.demands import is_inflow
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.state import Demands
from cpsched.simulation.kernels import Structs, entry
from cpsched.simulation.perturbation import Perturbation


class Parameters:
    """The uncertain numbers of ``model``, whose table of ``demands`` is kept in step.

    Every one is set at each change, from the value that the model gave it. So the project's state
    never depends on the changes before.
    """

    def __init__(self, model: Model, demands: Demands) -> None:
        project, network = model.project, model.scenario.network
        self._address, self._table = project.address, demands.table
        self._bases, self._lps = demands.table["base"].copy(), demands.table["lps"].copy()
        self._inflows = is_inflow(demands)
        own_nodes = np.zeros(project.node_count, int)
        own_nodes[model.nodes] = range(len(model.nodes))
        self._demand_nodes = own_nodes[demands.table["node"]]
        self._own_pipes = np.flatnonzero(network.link_kinds <= codes.PIPE)
        self._pipes = model.links[self._own_pipes].astype(int)
        self._roughness = project.links(codes.ROUGHNESS)[self._pipes]
        self._tanks = model.graph.tanks
        self._levels = self._tanks["first_level"].copy()

    def apply(self, perturbation: Perturbation) -> None:
        """Make the project the model as ``perturbation`` changes it."""
        factors = perturbation.demand_factors[self._demand_nodes]
        factors[self._inflows] = 1.0
        self._table["base"] = self._bases * factors
        self._table["lps"] = self._lps * factors
        roughness = self._roughness * perturbation.roughness_factors[self._own_pipes]
        bottoms, tops = self._tanks["min_level"], self._tanks["max_level"]
        levels = self._levels + perturbation.level_shifts * (tops - bottoms)
        self._tanks["first_level"] = np.minimum(np.maximum(levels, bottoms), tops)
        _write(self._address, self._table, self._pipes, roughness)


@entry
def _write(project: int, table: Structs, pipes: Ints, roughness: Floats) -> None:
    for index in range(len(table)):
        demand = table[index]
        epanet.set_base_demand(project, demand.node + 1, demand.category, demand.base)
    for index in range(len(pipes)):
        epanet.set_link(project, pipes[index] + 1, codes.ROUGHNESS, roughness[index])

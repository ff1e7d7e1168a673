"""A scenario's model, open in EPANET."""

import contextlib
import functools
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Ints
from cpsched.epanet import bulk, codes
from cpsched.epanet.inp import DRAWING, Inp, engine_id
from cpsched.epanet.network import Network
from cpsched.epanet.rules import is_read_by_rules
from cpsched.epanet.toolkit import EpanetError, Project
from cpsched.errors import InputError
from cpsched.problem.scenario import Scenario
from cpsched.simulation.fittings import Fitter
from cpsched.simulation.hydraulics.controls import read_controls
from cpsched.simulation.hydraulics.graph import read_graph
from cpsched.simulation.prepare import correct_pump_power, prepared_model

_RELIEF_M = 200.0  # above the highest node: more than a working network reaches
# Of a pipe's head loss, in feet per cfs. At EPANET's own 1e-7, a still pipe between closed links
# conducts 1e15 times as well as they do, and rounding can leave the equations without a solution.
_LEAST_GRADIENT = 1e-6
_LEVELS = ["first_level", "min_level", "max_level"]


def engine_model(scenario: Scenario) -> Inp:
    """Return the model of ``scenario`` as the simulator opens it, without fittings."""
    inp = prepared_model(scenario, drawn=False).without(*DRAWING)
    inp.add("OPTIONS", "BACKFLOW ALLOWED NO")
    inp.add("REPORT", "MESSAGES NO")
    if not inp.option("RQTOL").words:
        inp.add("OPTIONS", "RQTOL", _LEAST_GRADIENT)
    if scenario.network.units.metric:
        correct_pump_power(inp)
    _relieve_inflows(inp, scenario.network)
    return inp


def _relieve_inflows(inp: Inp, network: Network) -> None:
    """EPANET forces a negative demand through closed links if it has nowhere else to go."""
    head = float(network.elevations.max()) + _RELIEF_M / network.units.metres_per_length
    fitter = Fitter(inp, network)
    for node in np.flatnonzero(network.has_inflow):
        fitter.relief(network.node_ids[node], head)


class Fittings(NamedTuple):
    """The pipes that are added to a model for what the toolkit cannot do to it as it is.

    Attributes:
        gates: The IDs of the links that get a gate: a short pipe in series.
        branches: The node ID and the coefficient of each outlet that gets a branch of its own.
        overrides: The IDs of the links that get an ``Override``.
    """

    gates: tuple[str, ...] = ()
    branches: tuple[tuple[str, float], ...] = ()
    overrides: tuple[str, ...] = ()


UNFITTED = Fittings()


class Model:
    """Opens ``inp``, the ``engine_model`` of ``scenario``, with ``fittings`` added.

    Attributes:
        scenario: As given.
        project: The open model.
        saves: Whether the hydraulics are saved to a file, for EPANET's own transport.
        graph: The project's layout.
        controls: What switches its links.
        nodes: For each of the network's own nodes, its index in the project.
        links: The same for the links.
        gates: By the ID of a link with a gate, the index of that gate.
        branches: By an outlet's node ID and coefficient, the link that opens its branch.
        overrides: By the ID of a link, its ``Override`` with indices for the gate and the twin.
        always_closed: The links that start closed, and that nothing in the model opens.
    """

    def __init__(self, scenario: Scenario, inp: Inp, fittings: Fittings = UNFITTED) -> None:
        self.scenario, self._inp = scenario, inp
        self.saves = scenario.settings.transport == "epanet"
        self._resources = contextlib.ExitStack()
        network, inp = scenario.network, inp.without()
        fitter = Fitter(inp, network)
        gates = {link: fitter.valve_links(link)[0] for link in fittings.gates}
        branches = {outlet: fitter.hydrant_link(*outlet) for outlet in fittings.branches}
        overrides = {link: fitter.override(link) for link in fittings.overrides}
        self.project = project = self._open(inp)
        self.controls = read_controls(project)
        self.graph = read_graph(project, network.units)
        self.nodes = _indices(project, "getnodeindex", network.node_ids)
        self._wells = {w.junction: project.node_index(w.junction) for w in network.wells.values()}
        for row in inp.rows("TANKS", "RESERVOIRS"):
            node = self.graph.nodes[project.node_index(engine_id(row.words[0]))]
            if node["kind"] == codes.TANK:
                # As EPANET read them: its own answers have been rounded by its units.
                self.graph.tanks[_LEVELS][node["tank"]] = tuple(map(float, row.words[2:5]))
        self.links = _indices(project, "getlinkindex", network.link_ids)
        self.gates = {link: self.link_index(name) for link, name in gates.items()}
        self.branches = {outlet: self.link_index(name) for outlet, name in branches.items()}
        self.overrides = {
            link: (self.link_index(gate), self.link_index(twin), setting)
            for link, (gate, twin, setting) in overrides.items()
        }
        added = np.ones(project.link_count, bool)
        added[self.links] = False
        self.graph.links["litres"][added] = 0.0
        closed = project.links(codes.INITIAL_STATUS) == 0
        self.always_closed = closed & self.graph.links["plain"]
        self.always_closed[list(self.branches.values())] = False
        self.always_closed[[twin for _, twin, _ in self.overrides.values()]] = True

    @functools.cached_property
    def watched_pumps(self) -> set[str]:
        """The IDs of the pumps that a rule reads."""
        return {
            pump for pump in self.scenario.network.pump_ids if is_read_by_rules(self._inp, pump)
        }

    def close(self) -> None:
        """Free the project, and delete its scratch files."""
        self._resources.close()

    def node_index(self, name: str) -> int:
        """Return the index in the project of the node ``name``, even once it is closed."""
        if name in self._wells:
            return self._wells[name]
        return int(self.nodes[self.scenario.network.nodes[name]])

    def link_index(self, name: str) -> int:
        """Return the index in the project of the link with the ID ``name``."""
        return self.project.link_index(engine_id(name))

    def node_id(self, node: int) -> str:
        """Name one of the network's own nodes, from its index ``node`` in the project.

        The junction of a well has the name of the node that it feeds.
        """
        network = self.scenario.network
        for name, well in network.wells.items():
            if self.node_index(well.junction) == node:
                return name
        return network.node_ids[int(np.argmax(self.nodes == node))]

    def _open(self, inp: Inp) -> Project:
        text = inp.without(*DRAWING).text()
        try:
            project = self._resources.enter_context(Project(text, saves_flows=self.saves))
            project.call("openH")
        except EpanetError as error:
            self.close()
            causes = " ".join(line for line in error.report if "Error" in line) or error
            path = self.scenario.path
            raise InputError(f"{path}: EPANET refuses the scenario: {causes}") from error
        project.silence()
        return project


def _indices(project: Project, function: str, names: tuple[str, ...]) -> Ints:
    """Look up ``names`` with the toolkit's ``function``, and count from 0."""
    return bulk.integers(project, function, [engine_id(name).encode() for name in names]) - 1

"""A scenario's model, open in EPANET."""

import contextlib
import sys
import tempfile
from pathlib import Path

import numpy as np

from cpsched.epanet import codes
from cpsched.epanet.inp import DRAWING, Inp, engine_id
from cpsched.epanet.network import Network
from cpsched.epanet.toolkit import EpanetError, Project
from cpsched.errors import InputError
from cpsched.problem.devices import Hydrant
from cpsched.problem.scenario import Scenario
from cpsched.simulation.fittings import Fitter
from cpsched.simulation.hydraulics.devices import Devices
from cpsched.simulation.hydraulics.graph import read_graph
from cpsched.simulation.prepare import correct_pump_power, prepared_model

_RELIEF_M = 200.0  # above the highest node: more than a working network reaches


def engine_model(scenario: Scenario) -> Inp:
    inp = prepared_model(scenario).without(*DRAWING)
    inp.add("OPTIONS", "BACKFLOW ALLOWED NO")
    inp.add("REPORT", "MESSAGES NO")
    if scenario.network.units.metric:
        correct_pump_power(inp)
    _relieve_inflows(inp, scenario.network)
    return inp


def _relieve_inflows(inp: Inp, network: Network) -> None:
    """EPANET forces a negative demand through closed links if it has nowhere else to go."""
    bases = [(row.words[0], row.words[2:3]) for row in inp["JUNCTIONS"]]
    bases += [(row.words[0], row.words[1:2]) for row in inp["DEMANDS"]]
    inflows = [node for node, base in bases if base and base[0].startswith("-")]
    if inflows:
        head = float(network.elevations.max()) + _RELIEF_M / network.units.metres_per_length
        fitter = Fitter(inp, network)
        for node in dict.fromkeys(inflows):
            if node in network.nodes:
                fitter.relief(node, head)


class Model:
    """``fitted`` are the devices that get pipes of their own: see ``Devices.needs_fitting``."""

    def __init__(self, scenario: Scenario, inp: Inp, fitted: tuple[int, ...] = ()) -> None:
        self.scenario, self.fitted = scenario, fitted
        self.saves = scenario.settings.transport == "epanet"
        self._resources = contextlib.ExitStack()
        network, inp = scenario.network, inp.without()
        links = self._fit(inp)
        self.project = project = self._open(inp)
        self.devices = Devices(project, scenario, links)
        self.graph = read_graph(project, network.units)
        # Where each of the network's own nodes and links is in the project.
        self.nodes = np.array([project.node_index(engine_id(name)) for name in network.node_ids])
        self.links = np.array([project.link_index(engine_id(name)) for name in network.link_ids])
        added = np.ones(project.link_count, bool)
        added[self.links] = False
        self.graph.links["litres"][added] = 0.0
        closed = project.links(codes.INITIAL_STATUS) == 0
        self.always_closed = closed & self.graph.links["plain"]
        self.always_closed[
            [project.link_index(engine_id(n)) for v in links.values() for n in v]
        ] = 0

    def close(self) -> None:
        self._resources.close()

    def node_id(self, node: int) -> str:
        """Name one of the network's own nodes, from its place in the project."""
        return self.scenario.network.node_ids[int(np.argmax(self.nodes == node))]

    def _fit(self, inp: Inp) -> dict[int, list[str]]:
        if not self.fitted:
            return {}
        fitter = Fitter(inp, self.scenario.network)
        devices = {index: self.scenario.devices[index] for index in self.fitted}
        return {
            index: [fitter.hydrant_link(d.site, d.coefficient)]
            if isinstance(d, Hydrant)
            else fitter.valve_links(d.site)
            for index, d in devices.items()
        }

    def _open(self, inp: Inp) -> Project:
        if self.saves and sys.platform != "win32":
            # Only on Windows does EPANET keep its scratch file out of the working directory.
            folder = self._resources.enter_context(tempfile.TemporaryDirectory(prefix="cpsched-"))
            inp.add("OPTIONS", "HYDRAULICS SAVE", f'"{Path(folder, "flows")}"')
        try:
            project = self._resources.enter_context(Project(inp.without(*DRAWING).text()))
            project.call("openH")
        except EpanetError as error:
            self.close()
            causes = " ".join(line for line in error.report if "Error" in line) or error
            path = self.scenario.path
            raise InputError(f"{path}: EPANET refuses the scenario: {causes}") from error
        project.silence()
        return project

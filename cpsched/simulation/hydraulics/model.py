"""A scenario's model, open in EPANET."""

import contextlib
import sys
import tempfile
from pathlib import Path

import numpy as np

from cpsched.errors import InputError
from cpsched.network import codes
from cpsched.network.inp import DRAWING, Inp, engine_id
from cpsched.network.toolkit import EpanetError, Project
from cpsched.scenario.model import Scenario, Valve
from cpsched.simulation.fittings import Fitter
from cpsched.simulation.hydraulics.devices import Devices
from cpsched.simulation.hydraulics.graph import read_graph
from cpsched.simulation.prepare import prepared_model
from cpsched.simulation.pump_power import correct_pump_power


def engine_model(scenario: Scenario) -> Inp:
    inp = prepared_model(scenario).without(*DRAWING)
    inp.add("OPTIONS", "BACKFLOW ALLOWED NO")
    inp.add("REPORT", "MESSAGES NO")
    if scenario.network.units.metric:
        correct_pump_power(inp)
    return inp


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
        self.always_closed = (project.links(codes.INITIAL_STATUS) == 0) & ~added
        self.always_closed[self.links[network.controlled | (network.link_kinds > codes.PIPE)]] = 0

    def close(self) -> None:
        self._resources.close()

    def node_id(self, node: int) -> str:
        """Name one of the network's own nodes by its place in the project."""
        return self.scenario.network.node_ids[int(np.argmax(self.nodes == node))]

    def _fit(self, inp: Inp) -> dict[int, list[str]]:
        if not self.fitted:
            return {}
        fitter = Fitter(inp, self.scenario.network)
        devices = {index: self.scenario.devices[index] for index in self.fitted}
        return {
            index: fitter.valve_links(d) if isinstance(d, Valve) else [fitter.hydrant_link(d)]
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

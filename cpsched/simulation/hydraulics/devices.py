"""Valves and hydrants, worked through the toolkit: one that is not operated costs nothing."""

import contextlib
import ctypes
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from cpsched.epanet import codes
from cpsched.epanet.inp import engine_id
from cpsched.epanet.toolkit import Project
from cpsched.problem.devices import Hydrant
from cpsched.problem.scenario import Scenario
from cpsched.simulation.fittings import has_square_root_emitters
from cpsched.simulation.kernels import Flags


def ask(project: Project, name: str, arguments: list[int], kinds: str) -> list[Any]:
    """Call a function that answers with an integer for each "i", and a double for each "d"."""
    answers = [ctypes.c_int() if kind == "i" else ctypes.c_double() for kind in kinds]
    project.call(name, *arguments, *map(ctypes.byref, answers))
    return [answer.value for answer in answers]


class Devices:
    """``fitted`` has the links that stand for each device that was built into the model."""

    def __init__(
        self, project: Project, scenario: Scenario, fitted: Mapping[int, list[str]]
    ) -> None:
        self._project, self._scenario, self._fitted = project, scenario, fitted
        self._undo = contextlib.ExitStack()
        self._controls: dict[int, list[int]] = defaultdict(list)
        self._rule_actions: dict[int, list[tuple[str, int, int, int, float]]] = defaultdict(list)
        self.pressure_switched: set[int] = set()
        self._read_controls()
        self._read_rules()
        self._square_root = has_square_root_emitters(scenario.network)
        self._sources = {s.node for a in scenario.alternatives for s in a.sources}
        self._emitters = project.nodes(codes.EMITTER)
        for node in self._emitters.nonzero()[0].tolist():
            self._set_emitter(node, 0.0)  # units round it, so start as every later run will

    def needs_fitting(self, index: int) -> bool:
        """Tell whether the toolkit cannot work this device on the model as it is."""
        device, network = self._scenario.devices[index], self._scenario.network
        if isinstance(device, Hydrant):
            # EPANET's own transport would dilute a source by the last flow of a shut emitter.
            stepped = self._scenario.settings.transport == "epanet"
            stale = stepped and bool(device.open_for_s) and device.site in self._sources
            return stale or not self._square_root
        # A check valve cannot be closed, and a control on pressure acts even when disabled.
        return (
            network.link_kinds[network.links[device.site]] == codes.CHECK_VALVE_PIPE
            or self._project.link_index(engine_id(device.site)) in self.pressure_switched
        )

    def reset(self) -> None:
        """Undo what ``initH`` does not."""
        self._undo.close()

    def operate(self, index: int, active: bool, shut: Flags) -> None:
        """Flag in ``shut`` the links that this closes for good."""
        device, project = self._scenario.devices[index], self._project
        if not isinstance(device, Hydrant):
            for name in self._fitted.get(index, [device.site]):
                self._shut(link := project.link_index(engine_id(name)))
                shut[link] = True
        elif index in self._fitted:
            for name in self._fitted[index]:
                project.set_link(project.link_index(engine_id(name)), codes.STATUS, active)
        else:
            node = project.node_index(engine_id(device.site))
            self._undo.callback(self._set_emitter, node, 0.0)
            self._set_emitter(
                node, active * self._scenario.network.units.emitter(device.coefficient)
            )

    def _set_emitter(self, node: int, added: float) -> None:
        self._project.set_node(node, codes.EMITTER, self._emitters[node] + added)

    def _shut(self, link: int) -> None:
        """Close a link, and stop the controls, rules and speed pattern that would reopen it."""
        project, undo = self._project, self._undo.callback
        project.set_link(link, codes.STATUS, 0)
        for control in self._controls.get(link, ()):
            undo(project.call, "setcontrolenabled", control, 1)
            project.call("setcontrolenabled", control, 0)
        for setter, rule, action, status, setting in self._rule_actions.get(link, ()):
            which = setter, rule, action, link + 1
            undo(project.call, *which, status, ctypes.c_double(setting))
            project.call(*which, codes.RULE_CLOSES, ctypes.c_double(codes.NO_SETTING))
        if pattern := project.number("getlinkvalue", link + 1, codes.SPEED_PATTERN):
            undo(project.set_link, link, codes.SPEED_PATTERN, pattern)
            project.set_link(link, codes.SPEED_PATTERN, 0)

    def _read_controls(self) -> None:
        project = self._project
        for control in range(1, project.integer("getcount", codes.CONTROL_COUNT) + 1):
            _, link, _, node, _ = ask(self._project, "getcontrol", [control], "iidid")
            if node and project.integer("getnodetype", node) == codes.JUNCTION:
                self.pressure_switched.add(link - 1)
            if project.integer("getcontrolenabled", control):
                self._controls[link - 1].append(control)

    def _read_rules(self) -> None:
        for rule in range(1, self._project.integer("getcount", codes.RULE_COUNT) + 1):
            _, thens, elses, _ = ask(self._project, "getrule", [rule], "iiid")
            for branch, count in (("then", thens), ("else", elses)):
                for action in range(1, count + 1):
                    link, status, setting = ask(
                        self._project, f"get{branch}action", [rule, action], "iid"
                    )
                    entry = f"set{branch}action", rule, action, status, setting
                    self._rule_actions[link - 1].append(entry)

"""Carries out visits on an open EPANET project. A device that is not operated costs nothing."""

import contextlib
import ctypes
from collections.abc import Iterable
from dataclasses import dataclass, field

from cpsched.epanet import codes
from cpsched.problem.scenario import Event, Scenario
from cpsched.simulation.fittings import has_square_root_emitters
from cpsched.simulation.hydraulics.model import Fittings, Model
from cpsched.simulation.hydraulics.state import Gauges


@dataclass
class Actuations:
    """``Actuators`` that only note what they are asked to do.

    Attributes:
        closed: The IDs of the links that are closed.
        reopened: Those of the links that are reopened.
        opened: The node ID and the coefficient of each outlet that is opened.
        shut: The IDs of the nodes whose outlets are shut.
    """

    closed: set[str] = field(default_factory=set)
    reopened: set[str] = field(default_factory=set)
    opened: set[tuple[str, float]] = field(default_factory=set)
    shut: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, scenario: Scenario, events: Iterable[Event]) -> "Actuations":
        """Return what ``events`` ask for, with the devices of ``scenario``."""
        noted = cls()
        for event in events:
            scenario.devices[event.device].carry_out(event.action, noted)
        return noted

    def close_link(self, link: str) -> None:
        """Note that ``link`` is closed."""
        self.closed.add(link)

    def reopen_link(self, link: str) -> None:
        """Note that ``link`` is reopened."""
        self.reopened.add(link)

    def open_outlet(self, node: str, coefficient: float) -> None:
        """Note that ``node`` discharges, by ``coefficient`` L/s per root metre."""
        self.opened.add((node, coefficient))

    def shut_outlet(self, node: str) -> None:
        """Note that the discharge at ``node`` ends."""
        self.shut.add(node)


def fittings_for(actuations: Actuations, model: Model) -> Fittings:
    """Find those of ``actuations`` that the toolkit cannot carry out on the unfitted ``model``."""
    links = [link for link in actuations.closed if _needs_gate(link, model)]
    outlets = [
        (node, coefficient)
        for node, coefficient in actuations.opened
        if _needs_branch(node, node in actuations.shut, model.scenario)
    ]
    return Fittings(tuple(sorted(links)), tuple(sorted(outlets)))


def _needs_gate(name: str, model: Model) -> bool:
    network = model.scenario.network
    link = network.links[name]
    # A check valve cannot be closed, and a control on pressure acts even when disabled.
    return (
        network.link_kinds[link] == codes.CHECK_VALVE_PIPE
        or model.links[link] in model.controls.on_pressure
    )


def _needs_branch(node: str, is_shut: bool, scenario: Scenario) -> bool:
    if not has_square_root_emitters(scenario.network):
        return True
    # EPANET's own transport would dilute a source by the last flow of a shut emitter.
    return (
        is_shut
        and scenario.settings.transport == "epanet"
        and any(source.node == node for each in scenario.alternatives for source in each.sources)
    )


class ToolkitActuators:
    """``Actuators`` that work ``model`` between two periods of a run, and keep ``gauges`` true."""

    def __init__(self, model: Model, gauges: Gauges) -> None:
        self._model, self._project, self._gauges = model, model.project, gauges
        self._undo = contextlib.ExitStack()
        self._branches: dict[str, int] = {}
        self._emitters = self._project.nodes(codes.EMITTER)
        for node in self._emitters.nonzero()[0].tolist():
            self._set_emitter(node, 0.0)  # units round it, so start as every later run will

    def start(self) -> None:
        """Undo what the last run did and ``initH`` leaves in place."""
        self._undo.close()
        self._branches.clear()

    def close_link(self, link: str) -> None:
        """Stop all flow through ``link``, whatever the model's controls say."""
        for index in self._model.gates.get(link, [self._model.link_index(link)]):
            self._close(index)

    def reopen_link(self, link: str) -> None:
        """Refuse to reopen ``link``."""
        raise NotImplementedError(f"link {link} cannot be reopened")

    def open_outlet(self, node: str, coefficient: float) -> None:
        """Discharge at ``node``, by ``coefficient`` L/s per square root of a metre of pressure."""
        if (node, coefficient) in self._model.branches:
            self._branches[node] = self._model.branches[node, coefficient]
            self._project.set_link(self._branches[node], codes.STATUS, 1)
        else:
            index = self._model.node_index(node)
            self._undo.callback(self._set_emitter, index, 0.0)
            self._set_emitter(index, self._model.scenario.network.units.emitter(coefficient))

    def shut_outlet(self, node: str) -> None:
        """End the discharge at ``node``."""
        if node in self._branches:
            self._project.set_link(self._branches.pop(node), codes.STATUS, 0)
        else:
            self._set_emitter(self._model.node_index(node), 0.0)

    def _set_emitter(self, node: int, added: float) -> None:
        self._project.set_node(node, codes.EMITTER, self._emitters[node] + added)

    def _close(self, link: int) -> None:
        """Close a link, and stop the controls, rules and speed pattern that would reopen it."""
        project, controls, undo = self._project, self._model.controls, self._undo.callback
        project.set_link(link, codes.STATUS, 0)
        self._gauges.shut[link] = True
        for control in controls.simple.get(link, ()):
            undo(project.call, "setcontrolenabled", control, 1)
            project.call("setcontrolenabled", control, 0)
        for action in controls.rule_actions.get(link, ()):
            which = action.setter, action.rule, action.number, link + 1
            undo(project.call, *which, action.status, ctypes.c_double(action.setting))
            project.call(*which, codes.RULE_CLOSES, ctypes.c_double(codes.NO_SETTING))
        pattern = project.number("getlinkvalue", link + 1, codes.SPEED_PATTERN)
        if pattern:
            undo(project.set_link, link, codes.SPEED_PATTERN, pattern)
            project.set_link(link, codes.SPEED_PATTERN, 0)

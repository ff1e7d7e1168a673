"""Carries out visits on an open EPANET project. A device that is not operated costs nothing."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from cpsched.epanet import codes
from cpsched.simulation.fittings import has_square_root_emitters
from cpsched.simulation.hydraulics.levels import take_level
from cpsched.simulation.hydraulics.model import Fittings, Model
from cpsched.simulation.hydraulics.state import LINK_STATE, OUTLET, Gauges
from cpsched.simulation.kernels import Structs
from cpsched.simulation.today import Act


@dataclass
class Actuations:
    """``Actuators`` that only note what they are asked to do.

    Attributes:
        closed: The IDs of the links that are closed.
        opened: The node ID and the coefficient of each outlet that is opened.
        shut: The IDs of the nodes whose outlets are shut.
        stopped: The IDs of the pumps that are stopped.
        held_open: The IDs of the links that are held open.
    """

    closed: set[str] = field(default_factory=set)
    opened: set[tuple[str, float]] = field(default_factory=set)
    shut: set[str] = field(default_factory=set)
    stopped: set[str] = field(default_factory=set)
    held_open: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, acts: Iterable[Act]) -> "Actuations":
        """Return what ``acts`` ask for."""
        noted = cls()
        for act in acts:
            act.carry_out(noted)
        return noted

    @property
    def outlet_nodes(self) -> list[str]:
        """The IDs of the nodes with an outlet, in the order in which a run numbers its outlets."""
        return sorted({node for node, _ in self.opened})

    def close_link(self, link: str) -> None:
        """Note that ``link`` is closed."""
        self.closed.add(link)

    def reopen_link(self, link: str) -> None:
        """Note nothing: how ``link`` is closed must not depend on what follows."""

    def open_outlet(self, node: str, coefficient: float) -> None:
        """Note that ``node`` discharges, by ``coefficient`` L/s per root metre."""
        self.opened.add((node, coefficient))

    def shut_outlet(self, node: str) -> None:
        """Note that the discharge at ``node`` ends."""
        self.shut.add(node)

    def stop_pump(self, link: str) -> None:
        """Note that the pump ``link`` is stopped."""
        self.stopped.add(link)

    def restart_pump(self, link: str) -> None:
        """Note nothing, as for a link that is reopened."""

    def hold_open(self, link: str) -> None:
        """Note that ``link`` is held open."""
        self.held_open.add(link)

    def release_link(self, link: str) -> None:
        """Note nothing, as for a link that is reopened."""

    def set_level(self, tank: str, metres: float) -> None:
        """Note nothing: no fitting is needed."""


def fittings_for(actuations: Actuations, model: Model) -> Fittings:
    """Find those of ``actuations`` that the toolkit cannot carry out on the unfitted ``model``."""
    overrides = actuations.held_open | (actuations.stopped & model.watched_pumps)
    closed = actuations.closed | (actuations.stopped - overrides)
    links = [link for link in closed if link in overrides or _needs_gate(link, model)]
    outlets = [
        (node, coefficient)
        for node, coefficient in actuations.opened
        if _needs_branch(node, node in actuations.shut, model)
    ]
    return Fittings(tuple(sorted(links)), tuple(sorted(outlets)), tuple(sorted(overrides)))


def _needs_gate(name: str, model: Model) -> bool:
    """A crew's valve is beside its link, which goes on obeying the model and being read by it."""
    index = model.links[model.scenario.network.links[name]]
    link = model.graph.links[index]
    return bool(
        link["controlled"]
        or link["kind"] == codes.CHECK_VALVE_PIPE  # which EPANET cannot close
        or model.project.number("getlinkvalue", int(index) + 1, codes.SPEED_PATTERN)
    )


def _needs_branch(node: str, is_shut: bool, model: Model) -> bool:
    scenario = model.scenario
    # EPANET counts an emitter's flow in the demand that a rule reads.
    is_read = model.nodes[scenario.network.nodes[node]] in model.controls.read_demands
    if is_read or not has_square_root_emitters(scenario.network):
        return True
    # EPANET's own transport would dilute a source by the last flow of a shut emitter.
    return (
        is_shut
        and scenario.settings.transport == "epanet"
        and any(source.node == node for each in scenario.alternatives for source in each.sources)
    )


def initial_link_states(model: Model) -> Structs:
    """Return a ``LINK_STATE`` record for each link of ``model``, as the model starts it."""
    project, states = model.project, np.zeros(model.project.link_count, LINK_STATE)
    kinds, statuses = np.full(len(states), codes.PIPE), project.links(codes.INITIAL_STATUS)
    kinds[model.links] = model.scenario.network.link_kinds
    runs = (kinds == codes.PUMP) & (statuses > 0)
    regulates = (statuses == codes.INITIALLY_ACTIVE) & (kinds != codes.GENERAL_PURPOSE_VALVE)
    states["status"] = statuses > 0
    states["setting"] = np.where(runs | regulates, project.links(codes.INITIAL_SETTING), np.nan)
    return states


class ToolkitActuators:
    """``Actuators`` that work ``model`` between two periods of a run, and keep ``gauges`` true.

    Attributes:
        outlet_factors: As in a ``Perturbation``, once there is one.
    """

    def __init__(self, model: Model, gauges: Gauges) -> None:
        self._model, self._project, self._gauges = model, model.project, gauges
        self.outlet_factors = np.ones(len(model.nodes))
        self._undo = contextlib.ExitStack()
        self._emitters = self._project.nodes(codes.EMITTER)
        self._losses = self._project.links(codes.MINOR_LOSS)
        for node in self._emitters.nonzero()[0].tolist():
            self._set_emitter(node, 0.0)  # units round it, so start as every later run will
        for branch in model.branches.values():
            self._size_branch(branch, 1.0)
        self.start(Actuations())

    def start(self, actuations: Actuations) -> Structs:
        """Undo what the last run did and ``initH`` leaves in place, and prepare for ``actuations``.

        Return the new run's ``OUTLET`` records.
        """
        self._undo.close()
        self._gauges.links["reopening"] = False
        self._closures: Counter[str] = Counter()  # devices of two kinds may share a link
        self._stopped: set[str] = set()
        self._held_open: set[str] = set()
        nodes = actuations.outlet_nodes
        places = [self._model.nodes[self._model.scenario.network.nodes[node]] for node in nodes]
        outlets = np.array([(place, -1, 0, 0) for place in places], OUTLET)
        self._outlets = dict(zip(nodes, outlets, strict=True))
        return outlets

    def close_link(self, link: str) -> None:
        """Stop all flow through ``link``, whatever the model's controls say."""
        self._closures[link] += 1
        index = self._closed_for(link)
        self._project.set_link(index, codes.STATUS, 0)
        self._gauges.shut[index] = True

    def reopen_link(self, link: str) -> None:
        """Hand ``link`` back to the model's own controls, rules, status and setting."""
        if not self._closures[link]:
            return
        self._closures[link] -= 1
        if self._closures[link]:
            return
        index = self._closed_for(link)
        self._gauges.shut[index] = self._model.always_closed[index]
        self._gauges.links["reopening"][index] = True

    def open_outlet(self, node: str, coefficient: float) -> None:
        """Discharge at ``node``, by ``coefficient`` L/s per square root of a metre of pressure."""
        outlet, network = self._outlets[node], self._model.scenario.network
        factor = float(self.outlet_factors[network.nodes[node]])
        if (node, coefficient) in self._model.branches:
            branch = self._model.branches[node, coefficient]
            self._undo.callback(self._set_branch, branch, False)
            self._set_branch(branch, True)
            self._undo.callback(self._size_branch, branch, 1.0)
            self._size_branch(branch, factor)
            outlet["branch"], outlet["share"] = branch, 1.0
        else:
            index = int(outlet["node"])
            added = network.units.emitter(factor * coefficient)
            self._undo.callback(self._set_emitter, index, 0.0)
            self._set_emitter(index, added)
            outlet["share"] = added / (self._emitters[index] + added) if added else 0.0

    def shut_outlet(self, node: str) -> None:
        """End the discharge at ``node``."""
        outlet = self._outlets.get(node)
        if outlet is None:
            return
        outlet["share"] = 0.0
        if outlet["branch"] >= 0:
            self._set_branch(int(outlet["branch"]), False)
        else:
            self._set_emitter(int(outlet["node"]), 0.0)

    def stop_pump(self, link: str) -> None:
        """Close the pump ``link`` so that the model's rules read it as off."""
        if link in self._model.overrides:
            self._stopped.add(link)
            self._override(link)
        else:
            self.close_link(link)

    def restart_pump(self, link: str) -> None:
        """Hand the pump ``link`` back to the model's own controls, rules, speed and pattern."""
        if link in self._model.overrides:
            self._stopped.discard(link)
            self._override(link)
        else:
            self.reopen_link(link)

    def hold_open(self, link: str) -> None:
        """Run the pump ``link``, or open any other."""
        self._held_open.add(link)
        self._override(link)

    def release_link(self, link: str) -> None:
        """Hand ``link`` back to the model's own controls, rules and status."""
        self._held_open.discard(link)
        self._override(link)

    def set_level(self, tank: str, metres: float) -> None:
        """Put the water in ``tank`` so many ``metres`` above its floor."""
        model = self._model
        level = metres / model.scenario.network.units.metres_per_length
        take_level(self._project.address, model.graph, self._gauges, model.node_index(tank), level)

    def _override(self, link: str) -> None:
        """A pump that is both stopped and held open is stopped."""
        gate, twin, setting = self._model.overrides[link]
        is_stopped, is_held = link in self._stopped, link in self._held_open
        states = self._gauges.links
        states["status"][twin], states["setting"][twin] = 1.0, setting
        for index, is_open in (gate, not (is_stopped or is_held)), (twin, is_held > is_stopped):
            self._gauges.shut[index], states["reopening"][index] = not is_open, is_open
            if not is_open:
                self._project.set_link(index, codes.STATUS, 0)
            elif self._model.graph.links["controlled"][index]:  # a seal would not reopen it
                is_plain = math.isnan(states["setting"][index])
                code, value = (codes.STATUS, 1.0) if is_plain else (codes.SETTING, setting)
                self._project.set_link(index, code, value)

    def _closed_for(self, link: str) -> int:
        own = self._model.links[self._model.scenario.network.links[link]]
        return self._model.gates.get(link, int(own))

    def _set_branch(self, link: int, is_open: bool) -> None:
        self._gauges.links["status"][link] = is_open
        self._project.set_link(link, codes.STATUS, is_open)

    def _size_branch(self, link: int, factor: float) -> None:
        """Its emitter or its minor loss sets its flow. See ``Fitter.hydrant_link``."""
        end = int(self._model.graph.links["end"][link])
        self._set_emitter(end, (factor - 1) * self._emitters[end])
        self._project.set_link(link, codes.MINOR_LOSS, self._losses[link] / factor**2)

    def _set_emitter(self, node: int, added: float) -> None:
        coefficient = self._emitters[node] + added
        self._gauges.nodes["emitter"][node] = coefficient
        self._project.set_node(node, codes.EMITTER, coefficient)

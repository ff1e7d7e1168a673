"""What switches the network: the model's controls and patterns, and the crews' visits."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.epanet.demands import pattern_multipliers
from cpsched.simulation.approximate.links import setting_of
from cpsched.simulation.approximate.rules import Rules, read_rules
from cpsched.simulation.approximate.tanks import Tanks
from cpsched.simulation.hydraulics.controls import ask
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.kernels import Structs, fields
from cpsched.simulation.today import Act

_DAY_S = 86_400

SET_LINK, SET_HEAD, ADD_CLOSURE, SET_OUTLET, SET_LITRES = range(5)
ORDER = fields(second=int, kind=int, index=int, value=float)
"""At ``second``, a link's setting, a reservoir's head, an outlet's coefficient or a tank's litres
become ``value``, or that many of the crews' valves close on a link. ``index`` says which one."""
TRIGGER = fields(link=int, setting=float, source=int, threshold=float, sign=float)
"""A control, which gives ``link`` its ``setting`` while ``source`` is at or beyond ``threshold``:
above it if ``sign`` is 1, and below it if that is -1."""


class Orders(NamedTuple):
    """All that switches the network in a run.

    Attributes:
        timers: The model's ``ORDER`` records, in order of time.
        visits: The crews'.
        on_litres: A ``TRIGGER`` record for each control on a tank, which is its source.
        on_head: The same for each control on another node.
        rules: The model's.
    """

    timers: Structs
    visits: Structs
    on_litres: Structs
    on_head: Structs
    rules: Rules


def read_orders(model: Model, tanks: Tanks) -> Orders:
    """Read the controls and patterns of ``model``, which has these ``tanks``. No crew goes out."""
    project, network = model.project, model.scenario.network
    units, horizon_s = network.units, model.scenario.settings.horizon_s
    timers, on_litres, on_head = list(_patterned(model)), [], []
    for control in range(1, project.integer("getcount", codes.CONTROL_COUNT) + 1):
        if not project.integer("getcontrolenabled", control):
            continue
        kind, link, given, node, level = ask(project, "getcontrol", [control], "iidid")
        action = link - 1, setting_of(model, link - 1, given)
        if kind == codes.AT_TIME:
            timers.append((round(level), SET_LINK, *action))
        elif kind == codes.AT_CLOCK_TIME:
            first_s = (round(level) - network.start_clock_s) % _DAY_S
            timers += [(second, SET_LINK, *action) for second in range(first_s, horizon_s, _DAY_S)]
        else:
            source, sign = model.graph.nodes[node - 1], 1.0 if kind == codes.WHEN_ABOVE else -1.0
            if source["kind"] == codes.TANK:
                tank = int(source["tank"])
                on_litres.append((*action, tank, tanks.litres_at(tank, level), sign))
                continue
            is_pressure = source["kind"] == codes.JUNCTION
            metres = 1 / units.pressure_per_metre if is_pressure else units.metres_per_length
            elevation = project.number("getnodevalue", node, codes.ELEVATION)
            head_m = elevation * units.metres_per_length + level * metres
            on_head.append((*action, node - 1, head_m, sign))
    timers.sort(key=lambda timer: timer[0])
    by_litres, by_head = (np.array(each, TRIGGER) for each in (on_litres, on_head))
    rules = read_rules(model, tanks)
    assert rules is not None
    return Orders(np.array(timers, ORDER), np.zeros(0, ORDER), by_litres, by_head, rules)


def _patterned(model: Model) -> Iterator[tuple[int, int, int, float]]:
    """Yield an order for each step of the patterns of reservoirs' heads and pumps' speeds."""
    project, network, graph = model.project, model.scenario.network, model.graph
    heads_m = project.nodes(codes.ELEVATION) * network.units.metres_per_length
    for node in np.flatnonzero(graph.nodes["kind"] == codes.RESERVOIR).tolist():
        for second, factor in _steps(
            model, project.number("getnodevalue", node + 1, codes.PATTERN)
        ):
            yield second, SET_HEAD, node, heads_m[node] * factor
    for link in np.flatnonzero(graph.links["kind"] == codes.PUMP).tolist():
        pattern = project.number("getlinkvalue", link + 1, codes.SPEED_PATTERN)
        for second, speed in _steps(model, pattern):
            yield second, SET_LINK, link, setting_of(model, link, speed)


def _steps(model: Model, pattern: float) -> Iterator[tuple[int, float]]:
    """Yield the second and the multiplier of each step of a pattern, if there is one."""
    if pattern:
        network, factors = model.scenario.network, pattern_multipliers(model.project, int(pattern))
        first, into_s = divmod(network.pattern_start_s, network.pattern_step_s)
        seconds = range(-into_s, model.scenario.settings.horizon_s, network.pattern_step_s)
        for step, second in enumerate(seconds, first):
            yield max(second, 0), factors[step % len(factors)]


class Visits:
    """``Actuators`` that turn ``acts`` into orders for ``model``, which has these ``tanks``.

    ``outlet_factors`` are as in a ``Perturbation``.

    Attributes:
        orders: The ``ORDER`` records.
        outlet_nodes: The outlets' nodes, in the order of ``Actuations.outlet_nodes``.
    """

    def __init__(self, model: Model, tanks: Tanks, acts: list[Act], outlet_factors: Floats) -> None:
        self._model, self._network, self._tanks = model, model.scenario.network, tanks
        self._outlet_factors = outlet_factors
        self._rows: list[tuple[int, int, int, float]] = []
        self._outlets: list[tuple[int, str, float]] = []
        for act in acts:
            self._second = act.second
            act.carry_out(self)
        names = sorted({node for _, node, coefficient in self._outlets if coefficient})
        self.outlet_nodes = [model.nodes[self._network.nodes[name]] for name in names]
        self._rows += [
            (second, SET_OUTLET, names.index(node), coefficient)
            for second, node, coefficient in self._outlets
            if node in names
        ]
        self.orders = np.array(sorted(self._rows, key=lambda row: row[0]), ORDER)

    def close_link(self, link: str) -> None:
        """Stop all flow through ``link``, whatever the model's controls say."""
        self._close(link, 1)

    def reopen_link(self, link: str) -> None:
        """Hand ``link`` back to the model's own controls."""
        self._close(link, -1)

    def open_outlet(self, node: str, coefficient: float) -> None:
        """Discharge at ``node``, by ``coefficient`` L/s per square root of a metre of pressure."""
        factor = self._outlet_factors[self._network.nodes[node]]
        self._outlets.append((self._second, node, factor * coefficient))

    def shut_outlet(self, node: str) -> None:
        """End the discharge at ``node``."""
        self._outlets.append((self._second, node, 0.0))

    def stop_pump(self, link: str) -> None:
        """Close the pump ``link``. This solver takes no model whose rules might read it."""
        self._close(link, 1)

    def restart_pump(self, link: str) -> None:
        """Hand the pump ``link`` back to the model's own controls and pattern."""
        self._close(link, -1)

    def hold_open(self, link: str) -> None:
        """Run the pump ``link``, or open any other."""
        gate, twin, setting = self._model.overrides[link]
        given = codes.CONTROL_OPENS if math.isnan(setting) else setting
        self._order(SET_LINK, twin, setting_of(self._model, twin, given))
        self._order(ADD_CLOSURE, twin, -1)
        self._order(ADD_CLOSURE, gate, 1)

    def release_link(self, link: str) -> None:
        """Hand ``link`` back to the model's own controls and status."""
        gate, twin, _ = self._model.overrides[link]
        self._order(ADD_CLOSURE, twin, 1)
        self._order(ADD_CLOSURE, gate, -1)

    def set_level(self, tank: str, metres: float) -> None:
        """Put the water in ``tank`` so many ``metres`` above its floor."""
        index = int(self._model.graph.nodes["tank"][self._model.node_index(tank)])
        self._order(SET_LITRES, index, self._tanks.litres_near(index, metres))

    def _close(self, link: str, count: int) -> None:
        own = self._model.links[self._network.links[link]]
        self._order(ADD_CLOSURE, self._model.gates.get(link, own), count)

    def _order(self, kind: int, index: int, value: float) -> None:
        self._rows.append((self._second, kind, index, value))

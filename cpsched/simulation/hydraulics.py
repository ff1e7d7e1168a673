"""One hydraulic run of a scenario, with the crews' actions at their exact second."""

import ctypes
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.network import codes
from cpsched.network.inp import Inp, engine_id
from cpsched.network.toolkit import Project
from cpsched.scenario.model import Hydrant, Scenario, Valve
from cpsched.schedule import Times, operated
from cpsched.simulation.fittings import Fitter, has_square_root_emitters

UNCOUNTED: Floats = np.zeros(0)
_EMPTY_M = 0.01  # a tank this close to its minimum level is empty


class NotConverged(Exception):
    """EPANET found no hydraulic solution at some step."""


class Period(NamedTuple):
    """A span of steady flows."""

    start_s: int
    end_s: int
    demands_lps: Floats
    """What consumers draw at each node; ``UNCOUNTED`` before counting starts."""
    shut_links: list[int]
    """The links that crews have closed so far."""


def fit_devices(inp: Inp, scenario: Scenario) -> list[list[str]]:
    """Return the links that each device works. A hydrant with none is an emitter at its node.

    A bare emitter is faster than a branch, but EPANET leaves its flow in the node's outflow once
    it is shut, and it can share a node with no other emitter.
    """
    network, fitter = scenario.network, Fitter(inp, scenario.network)
    links = []
    for device in scenario.devices:
        if isinstance(device, Valve):
            links.append(fitter.valve_links(device))
        else:
            alone = not network.has_emitter[network.nodes[device.node]]
            bare = alone and device.open_for_s is None and has_square_root_emitters(network)
            links.append([] if bare else [fitter.hydrant_link(device)])
    return links


class Hydraulics:
    def __init__(self, project: Project, scenario: Scenario, device_links: list[list[str]]) -> None:
        self._project, self._scenario = project, scenario
        network = scenario.network
        self._links = [[project.link_index(engine_id(n)) for n in names] for names in device_links]
        self._emitters = {
            index: project.node_index(engine_id(device.node))
            for index, device in enumerate(scenario.devices)
            if isinstance(device, Hydrant) and not device_links[index]
        }
        tanks = np.flatnonzero(network.node_kinds == codes.TANK)
        self._tank_ids = [network.node_ids[tank] for tank in tanks]
        self._tanks = np.array([project.node_index(engine_id(n)) for n in self._tank_ids], int)
        floors = project.nodes(codes.ELEVATION) + project.nodes(codes.MIN_LEVEL)
        self._empty_heads = floors[self._tanks] + _EMPTY_M / network.units.metres_per_length
        self._regular_events = self._regular_events_s()
        self._lowest_heads = self._empty_heads
        self._shut_links: list[int] = []
        self.unmet_litres = 0.0

    def _regular_events_s(self) -> set[int]:
        # EPANET itself misses the changes of patterns that have a start offset.
        network, settings = self._scenario.network, self._scenario.settings
        first_change_s = -network.pattern_start_s % network.pattern_step_s
        changes = range(first_change_s, settings.horizon_s, network.pattern_step_s)
        steps = range(0, settings.horizon_s, settings.hydraulic_step_s)
        return {*changes, *steps, settings.horizon_s}

    @property
    def emptied_tanks(self) -> tuple[str, ...]:
        emptied = np.flatnonzero(self._lowest_heads <= self._empty_heads)
        return tuple(self._tank_ids[tank] for tank in emptied)

    def start(self, save: bool) -> None:
        """Forget the last run. With ``save``, keep this one for several passes of transport."""
        for node in self._emitters.values():
            self._project.set_node(node, codes.EMITTER, 0.0)
        self._project.call("initH", codes.RESET_FLOWS_AND_SAVE if save else codes.RESET_FLOWS)
        self._lowest_heads = np.full(len(self._tanks), np.inf)
        self._shut_links = []
        self.unmet_litres = 0.0

    def periods(self, times: Times | None, with_quality: bool) -> Iterator[Period]:
        """Solve from the start to the horizon. ``with_quality`` hands the flows to transport."""
        project, settings = self._project, self._scenario.settings
        solve, hand_over, advance = map(project.function, ("runH", "runQ", "nextH"))
        clock = ctypes.c_long()
        result = ctypes.byref(clock)
        actions = self._actions(times)
        now = 0
        for event_s in sorted((self._regular_events | actions.keys()) - {0}):
            for device, active in actions.get(now, ()):
                self._operate(device, active)
            while now < event_s:
                if (code := solve(result)) == codes.UNBALANCED or code > 100:
                    raise NotConverged
                if with_quality:
                    project.check(hand_over(result))
                heads = project.nodes(codes.HEAD)[self._tanks]
                self._lowest_heads = np.minimum(self._lowest_heads, heads)
                project.set_time(codes.HYDRAULIC_STEP, event_s - now)
                project.check(advance(result))
                yield self._period(now, now + clock.value)
                now += clock.value
        assert now == settings.horizon_s

    def _actions(self, times: Times | None) -> dict[int, list[tuple[int, bool]]]:
        actions: dict[int, list[tuple[int, bool]]] = {}
        for second, device, active in self._scenario.actions(
            operated(times) if times else self._scenario.done
        ):
            actions.setdefault(second, []).append((device, active))
        return actions

    def _operate(self, index: int, active: bool) -> None:
        device = self._scenario.devices[index]
        if isinstance(device, Hydrant) and index in self._emitters:
            coefficient = self._scenario.network.units.emitter(device.coefficient)
            self._project.set_node(self._emitters[index], codes.EMITTER, coefficient)
        if isinstance(device, Valve):
            self._shut_links = self._shut_links + self._links[index]
        for link in self._links[index]:
            self._project.set_link(link, codes.STATUS, isinstance(device, Hydrant) and active)

    def _period(self, start_s: int, end_s: int) -> Period:
        counted_s = end_s - max(start_s, self._scenario.counting.from_s)
        if counted_s <= 0:
            return Period(start_s, end_s, UNCOUNTED, self._shut_links)
        project, lps = self._project, self._scenario.network.units.lps_per_flow
        if project.number("getstatistic", codes.DEFICIENT_NODES):
            self.unmet_litres += float(project.nodes(codes.DEMAND_DEFICIT).sum()) * lps * counted_s
        # EN_DEMAND would count hydrant flow as drunk. A negative demand is an inflow.
        demands_lps = np.maximum(project.nodes(codes.DEMAND_FLOW), 0.0) * lps
        return Period(start_s, end_s, demands_lps, self._shut_links)

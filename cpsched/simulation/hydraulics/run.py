"""One hydraulic run, with the crews' actions at their exact second."""

import ctypes
from collections.abc import Iterator

import numpy as np

from cpsched.epanet import codes
from cpsched.epanet.demands import read_demands
from cpsched.problem.plan import Response
from cpsched.simulation.hydraulics.actuators import ToolkitActuators
from cpsched.simulation.hydraulics.controls import ask
from cpsched.simulation.hydraulics.convergence import solver_options
from cpsched.simulation.hydraulics.demands import add_zero_pattern, demand_table, is_inflow
from cpsched.simulation.hydraulics.graph import in_service, litres_per_volume
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.periods import solve_until
from cpsched.simulation.hydraulics.sealing import unseal
from cpsched.simulation.hydraulics.state import (
    NODE_STATE,
    RUN,
    TANK_STATE,
    Demands,
    Gauges,
    Periods,
)
from cpsched.simulation.kernels import Flags, Structs

_BATCH_NUMBERS = 2**18  # periods are handed on in batches that fit a processor's cache


class NotConverged(Exception):
    """EPANET found no hydraulic solution at ``second``, from the model's start."""

    def __init__(self, second: int) -> None:
        super().__init__(second)
        self.second = second


class Hydraulics:
    """Runs responses on ``model``, one after another. The properties describe the last run."""

    def __init__(self, model: Model) -> None:
        self._model, project = model, model.project
        nodes, _, links, tanks = map(len, model.graph)
        rows = max(_BATCH_NUMBERS // (links + 2 * nodes), 1)
        widths = links, nodes, nodes, tanks
        self._periods = Periods(np.zeros(rows + 1, int), *(np.zeros((rows, n)) for n in widths))
        self._demands = demand_table(read_demands(project, model.scenario.network.units))
        self._gauges = _gauges(model, self._demands)
        self._actuators = ToolkitActuators(model, self._gauges)
        self._fresh = _fresh_run(model)
        self._run = self._fresh.copy()
        self._options = [solver_options(project, damped) for damped in (False, True)]

    @property
    def unmet_litres(self) -> float:
        """The demand that was not met while counting."""
        return float(self._run["unmet_litres"][0])

    @property
    def sealed_litres(self) -> float:
        """The part of ``unmet_litres`` that was at nodes with no path to a supply."""
        return float(self._run["sealed_litres"][0])

    @property
    def damped(self) -> bool:
        """Whether any period needed a remedy to converge."""
        return bool(self._run["damped"][0])

    @property
    def emptied_tanks(self) -> tuple[str, ...]:
        """The IDs of the tanks that fell to their lowest level."""
        nodes = self._model.graph.tanks["node"][self._gauges.tanks["emptied"]]
        return tuple(map(self._model.node_id, nodes))

    def in_service(self) -> Flags:
        """Flag each link, and then each tank, whose water can reach a tap at the horizon."""
        model, gauges = self._model, self._gauges
        consumers = np.zeros(len(gauges.feeds), bool)
        consumers[model.nodes] = model.scenario.network.has_demand
        return in_service(
            model.graph, gauges.shut, gauges.feeds & ~gauges.nodes["sealed"], consumers
        )

    def batches(self, response: Response, damped: bool) -> Iterator[Periods]:
        """Solve ``response`` from the start to the horizon. Each batch overwrites the one before.

        A period that stalls is always retried with damping. With ``damped``, all start with it.

        Raises:
            NotConverged: If no remedy solves some period.
        """
        model = self._model
        self._start(damped)
        for second, device, action in model.scenario.events(response):
            yield from self._solve_until(second, damped)
            model.scenario.devices[device].carry_out(action, self._actuators)
            self._run["review_seals"] = True
        yield from self._solve_until(model.scenario.settings.horizon_s, damped)
        yield self._periods.first(self._run["periods"][0])

    def _solve_until(self, stop_s: int, damped: bool) -> Iterator[Periods]:
        run, now_s = self._run, self._run["now_s"]
        arrays = self._model.graph, self._gauges, self._demands, self._periods
        while now_s[0] < stop_s:
            if run["periods"][0] == len(self._periods.flows):
                yield self._periods
                run["periods"] = 0
            if not solve_until(stop_s, run, self._options[damped], *arrays):
                raise NotConverged(int(now_s[0]))

    def _start(self, damped: bool) -> None:
        model, project, gauges = self._model, self._model.project, self._gauges
        unseal(project.address, gauges.nodes, self._demands.table)
        self._actuators.start()
        project.call("initH", codes.RESET_FLOWS_AND_SAVE if model.saves else codes.RESET_FLOWS)
        self._run[:] = self._fresh
        if damped:
            self._run["damped"], self._run["may_skip_pressure"] = True, False
        gauges.shut[:] = model.always_closed
        gauges.tanks.fill(0)
        gauges.held.fill(0)


def _gauges(model: Model, demands: Demands) -> Gauges:
    nodes, _, links, tanks = map(len, model.graph)
    states = np.zeros(nodes, NODE_STATE)
    states["in_control"] = model.project.nodes(codes.NODE_IN_CONTROL)
    states["has_inflow"][demands.table["node"][is_inflow(demands)]] = True
    return Gauges(
        shut=np.zeros(links, bool),
        closed=np.zeros(links, bool),
        feeds=np.zeros(nodes, bool),
        supplied=np.zeros(nodes, bool),
        reached=np.zeros(nodes, bool),
        held=np.zeros(2 * links, int),
        nodes=states,
        tanks=np.zeros(tanks, TANK_STATE),
        controls=model.controls.on_level,
        pressures=np.zeros(nodes),
        queue=np.zeros(nodes, int),
        number=np.zeros(1),
        seconds=np.zeros(1, int),
    )


def _fresh_run(model: Model) -> Structs:
    scenario, project, run = model.scenario, model.project, np.zeros(1, RUN)
    network = scenario.network
    run["project"] = project.address
    run["lps_per_flow"] = network.units.lps_per_flow
    run["litres_per_volume"] = litres_per_volume(network.units)
    run["step_s"] = scenario.settings.hydraulic_step_s
    run["pattern_step_s"] = network.pattern_step_s
    run["pattern_start_s"] = network.pattern_start_s
    run["count_from_s"] = scenario.counting.from_s
    run["zero_pattern"] = add_zero_pattern(project)
    driven, *limits = ask(project, "getdemandmodel", [], "iddd")
    run["pressure_driven"] = driven
    run["least_pressure"], run["required_pressure"], run["pressure_exponent"] = limits
    # Units round the limits, so start as every later run will. EPANET may refuse its own.
    settable = driven and not project.function("setdemandmodel")(1, *map(ctypes.c_double, limits))
    # A control on pressure would remember a demand-driven solution that was then rejected.
    run["may_skip_pressure"] = settable and not model.controls.on_pressure
    run["review_seals"] = True
    return run

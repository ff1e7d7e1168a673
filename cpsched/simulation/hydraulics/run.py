"""One hydraulic run, with the crews' actions at their exact second."""

import ctypes
import functools
from collections.abc import Iterator

import numpy as np

from cpsched.arrays import Flags, Floats
from cpsched.epanet import codes
from cpsched.epanet.demands import read_demands
from cpsched.problem.plan import Response
from cpsched.simulation.hydraulics.actuators import (
    Actuations,
    ToolkitActuators,
    initial_link_states,
)
from cpsched.simulation.hydraulics.controls import ask
from cpsched.simulation.hydraulics.convergence import solver_options
from cpsched.simulation.hydraulics.demands import add_zero_pattern, demand_table, is_inflow
from cpsched.simulation.hydraulics.graph import Topology, in_service, litres_per_volume
from cpsched.simulation.hydraulics.meters import UNMETERED, Meters
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.parameters import Parameters
from cpsched.simulation.hydraulics.periods import solve_until
from cpsched.simulation.hydraulics.pumps import power_pumps
from cpsched.simulation.hydraulics.sealing import unseal
from cpsched.simulation.hydraulics.shortage import may_use_emitters
from cpsched.simulation.hydraulics.state import (
    NODE_STATE,
    OUTLET,
    RUN,
    TANK_STATE,
    Demands,
    Gauges,
    Periods,
)
from cpsched.simulation.hydraulics.tanks import set_first_levels
from cpsched.simulation.kernels import Structs
from cpsched.simulation.perturbation import Perturbation
from cpsched.simulation.today import acts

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
        self._periods = blank_periods(model.graph)
        self._meters = UNMETERED
        self._demands = demand_table(read_demands(project, model.scenario.network.units))
        self._gauges = _gauges(model, self._demands)
        self._actuators = ToolkitActuators(model, self._gauges)
        self._fresh = _fresh_run(model)
        self._run = self._fresh.copy()
        self._options = [solver_options(model, damped) for damped in (False, True)]

    @property
    def unmet_litres(self) -> float:
        """The demand that was not met while counting."""
        return float(self._run["unmet_litres"][0])

    @property
    def sealed_litres(self) -> float:
        """The part of ``unmet_litres`` that was at nodes with no path to a supply."""
        return float(self._run["sealed_litres"][0])

    @property
    def outlet_litres(self) -> Floats:
        """What each outlet discharged, in the order of ``Actuations.outlet_nodes``."""
        return self._gauges.outlets["litres"]

    @property
    def meters(self) -> Meters:
        """What was measured for the rules."""
        return self._meters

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

    def perturb(self, perturbation: Perturbation) -> None:
        """Give the model the numbers of ``perturbation``, for good."""
        self._parameters.apply(perturbation)
        self._actuators.outlet_factors = perturbation.outlet_factors

    @functools.cached_property
    def _parameters(self) -> Parameters:
        return Parameters(self._model, self._demands)

    def batches(
        self, response: Response, damped: bool, meters: Meters = UNMETERED
    ) -> Iterator[Periods]:
        """Solve ``response`` from the start to the horizon. Each batch overwrites the one before.

        A period that stalls is always retried with damping. With ``damped``, all start with it.
        The run is measured on a copy of ``meters``.

        Raises:
            NotConverged: If no remedy solves some period.
        """
        model = self._model
        all_acts = acts(model.scenario, response)
        self._start(Actuations.of(all_acts), damped, meters)
        for act in all_acts:
            yield from self._solve_until(act.second, damped)
            act.carry_out(self._actuators)
            self._run["review_seals"] = True
        yield from self._solve_until(model.scenario.settings.horizon_s, damped)
        yield self._periods.first(self._run["periods"][0])

    def _solve_until(self, stop_s: int, damped: bool) -> Iterator[Periods]:
        run, now_s = self._run, self._run["now_s"]
        arrays = self._model.graph, self._gauges, self._demands, self._periods, self._meters
        while now_s[0] < stop_s:
            if run["periods"][0] == len(self._periods.flows):
                yield self._periods
                run["periods"] = 0
            if not solve_until(stop_s, run, self._options[damped], *arrays):
                raise NotConverged(int(now_s[0]))

    def _start(self, actuations: Actuations, damped: bool, meters: Meters) -> None:
        model, project, gauges = self._model, self._model.project, self._gauges
        unseal(project.address, gauges.nodes, self._demands.table)
        outlets = self._actuators.start(actuations)
        self._gauges = gauges._replace(outlets=outlets)
        outlet_lps = np.empty((len(self._periods.flows), len(outlets)))
        self._periods = self._periods._replace(outlet_lps=outlet_lps)
        self._meters = meters.for_run(model.nodes)
        set_first_levels(project.address, model.graph.tanks)
        project.call("initH", codes.RESET_FLOWS_AND_SAVE if model.saves else codes.RESET_FLOWS)
        self._run[:] = self._fresh
        if damped:
            self._run["damped"], self._run["may_skip_pressure"] = True, False
        gauges.shut[:] = model.always_closed
        gauges.tanks.fill(0)
        gauges.held.fill(0)
        gauges.short.fill(False)


def blank_periods(graph: Topology) -> Periods:
    """Return room for a batch of periods on ``graph``, with no outlets."""
    nodes, _, links, tanks = map(len, graph)
    rows = max(_BATCH_NUMBERS // (links + 2 * nodes), 1)
    return Periods(
        bounds_s=np.zeros(rows + 1, int),
        flows=np.zeros((rows, links)),
        wanted=np.zeros((rows, nodes)),
        drawn=np.zeros((rows, nodes)),
        tank_litres=np.zeros((rows, tanks)),
        outlet_lps=np.zeros((rows, 0)),
        tank_fill=np.zeros((rows + 1, tanks)),
    )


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
        short=np.zeros(nodes, bool),
        short_lps=np.zeros(nodes),
        reached=np.zeros(nodes, bool),
        held=np.zeros(2 * links, int),
        nodes=states,
        links=initial_link_states(model),
        outlets=np.zeros(0, OUTLET),
        tanks=np.zeros(tanks, TANK_STATE),
        controls=model.controls.on_level,
        openings=model.controls.openings,
        system_demands=model.controls.system_demands,
        power_pumps=power_pumps(model),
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
    run["metres_per_pressure"] = 1 / network.units.pressure_per_metre
    run["step_s"] = scenario.settings.hydraulic_step_s
    run["pattern_step_s"] = network.pattern_step_s
    run["pattern_start_s"] = network.pattern_start_s
    run["count_from_s"] = scenario.counting.from_s
    run["zero_pattern"] = add_zero_pattern(project)
    driven, *limits = ask(project, "getdemandmodel", [], "iddd")
    run["least_pressure"], run["required_pressure"], run["pressure_exponent"] = limits
    # Units round the limits, so start as every later run will. EPANET may refuse its own.
    settable = driven and not project.function("setdemandmodel")(1, *map(ctypes.c_double, limits))
    # A control on pressure would remember a demand-driven solution that was then rejected.
    run["may_skip_pressure"] = settable and not model.controls.on_pressure
    run["may_use_emitters"] = may_use_emitters(model, limits[0], limits[2])
    run["review_seals"] = True
    return run

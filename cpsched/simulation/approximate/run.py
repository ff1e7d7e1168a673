"""One approximate hydraulic run, with the crews' actions at their exact second."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from cpsched.arrays import Flags, Floats
from cpsched.epanet import codes
from cpsched.epanet.demands import read_demands
from cpsched.problem.plan import Response
from cpsched.simulation.approximate import state
from cpsched.simulation.approximate.elimination import plan_equations
from cpsched.simulation.approximate.links import Pipes, read_switches
from cpsched.simulation.approximate.orders import Visits, read_orders
from cpsched.simulation.approximate.periods import solve_batch
from cpsched.simulation.approximate.state import Net
from cpsched.simulation.approximate.tanks import Tanks
from cpsched.simulation.hydraulics.controls import ask
from cpsched.simulation.hydraulics.demands import demand_table, is_inflow
from cpsched.simulation.hydraulics.graph import in_service
from cpsched.simulation.hydraulics.meters import UNMETERED, Meters
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.run import NotConverged, blank_periods
from cpsched.simulation.hydraulics.state import Periods
from cpsched.simulation.kernels import Structs
from cpsched.simulation.perturbation import Perturbation
from cpsched.simulation.today import acts

_FIRST_PRESSURE_M = 50.0  # enough for every demand
_ALIGNMENT = 64  # bytes


class ApproximateHydraulics:
    """Stands in for ``Hydraulics``, on a ``model`` that ``is_supported`` and has no branches.

    The model is only read, so several of these may share it.

    Attributes:
        meters: What was measured for the rules in the last run.
        damped: Always False: this solver has no remedies.
    """

    def __init__(self, model: Model) -> None:
        self._model, graph = model, model.graph
        points: list[tuple[float, float]] = []
        self._pipes, self._tanks = Pipes(model), Tanks(model, points)
        first = _first_net(model, read_switches(model, points), self._tanks.stores, points)
        self._first_bytes, self._first = _packed(first)
        self._bytes, self._net = _packed(first)
        self._pipes.set_friction(self._first, self._pipes.roughness)
        link_ends = np.column_stack([graph.links["start"], graph.links["end"]]).astype(int)
        self._equations = plan_equations(link_ends, graph.nodes["kind"] != codes.JUNCTION)
        self._orders = read_orders(model, self._tanks)
        self._demands = demand_table(read_demands(model.project, model.scenario.network.units))
        self._given_lps, self._inflows = self._demands.table["lps"].copy(), is_inflow(self._demands)
        self._periods = blank_periods(graph)
        self._outlet_factors = np.ones(len(model.nodes))
        self._fresh = _fresh_run(model)
        self._run = self._fresh.copy()
        self.meters, self.damped = UNMETERED, False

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
        return self._net.outflows["litres"][: self._periods.outlet_lps.shape[1]]

    @property
    def emptied_tanks(self) -> tuple[str, ...]:
        """The IDs of the tanks that fell to their lowest level."""
        nodes = self._model.graph.tanks["node"][self._net.stores["emptied"]]
        return tuple(map(self._model.node_id, nodes))

    def in_service(self) -> Flags:
        """Flag each link, and then each tank, whose water can reach a tap at the horizon."""
        model, net = self._model, self._net
        consumers = np.zeros(len(net.feeds), bool)
        consumers[model.nodes] = model.scenario.network.has_demand
        return in_service(model.graph, net.shut, net.feeds, consumers)

    def perturb(self, perturbation: Perturbation) -> None:
        """Take the numbers of ``perturbation``, for good."""
        model, table = self._model, self._demands.table
        by_node, roughness = np.ones(len(model.graph.nodes)), self._pipes.roughness.copy()
        self._outlet_factors = perturbation.outlet_factors
        by_node[model.nodes] = perturbation.demand_factors
        table["lps"] = self._given_lps * np.where(self._inflows, 1.0, by_node[table["node"]])
        roughness[model.links] *= perturbation.roughness_factors
        self._pipes.set_friction(self._first, roughness)
        self._first.stores["litres"] = self._tanks.first_litres(perturbation.level_shifts)

    def batches(
        self, response: Response, damped: bool, meters: Meters = UNMETERED
    ) -> Iterator[Periods]:
        """Solve ``response`` from the start to the horizon. Each batch overwrites the one before.

        The run is measured on a copy of ``meters``. ``damped`` has no effect.

        Raises:
            NotConverged: If some flow is not a number.
        """
        model, run = self._model, self._run
        visits = Visits(model, self._tanks, acts(model.scenario, response), self._outlet_factors)
        outlets = np.zeros(len(visits.outlet_nodes), state.OUTFLOW)
        outlets["node"] = visits.outlet_nodes
        self._bytes[:] = self._first_bytes
        both = np.concatenate([outlets.view(np.uint8), self._first.outflows.view(np.uint8)])
        self._net = self._net._replace(outflows=both.view(state.OUTFLOW))
        outlet_lps = np.empty((len(self._periods.flows), len(outlets)))
        self._periods = periods = self._periods._replace(outlet_lps=outlet_lps)
        self.meters = meters.for_run(model.nodes)
        orders = self._orders._replace(visits=visits.orders)
        arrays = model.graph, self._net, self._equations, orders, self._demands, periods
        run[:] = self._fresh
        while run["now_s"][0] < model.scenario.settings.horizon_s:
            if not solve_batch(run, *arrays, self.meters):
                raise NotConverged(int(run["now_s"][0]))
            yield periods.first(run["periods"][0])


def _packed(net: Net) -> tuple[Structs, Net]:
    """Copy ``net`` into one block of bytes, so that one assignment resets all its arrays."""
    arrays: list[Structs] = list(net)
    starts = np.cumsum([0, *(-(-array.nbytes // _ALIGNMENT) * _ALIGNMENT for array in arrays)])
    block = np.zeros(starts[-1], np.uint8)
    packed = [
        block[start : start + array.nbytes].view(array.dtype)
        for start, array in zip(starts, arrays, strict=False)
    ]
    for copy, array in zip(packed, arrays, strict=True):
        copy[:] = array
    return block, Net._make(packed)


def _first_net(
    model: Model, switches: Structs, stores: Structs, points: list[tuple[float, float]]
) -> Net:
    """Return the network as every run starts it, but for its friction."""
    project, graph, units = model.project, model.graph, model.scenario.network.units
    nodes, links, kinds = len(graph.nodes), len(graph.links), graph.links["kind"]
    is_tank = graph.nodes["kind"] == codes.TANK
    at_tank = is_tank[graph.links["start"]] | is_tank[graph.links["end"]]
    elevations_m = project.nodes(codes.ELEVATION) * units.metres_per_length
    is_junction = graph.nodes["kind"] == codes.JUNCTION
    limits = np.zeros(nodes, state.NODE)
    limits["takes"] = limits["gives"] = True
    coefficients = project.nodes(codes.EMITTER) / units.emitter(1.0)
    emitters = np.zeros(np.count_nonzero(coefficients), state.OUTFLOW)
    emitters["node"] = np.flatnonzero(coefficients)
    emitters["coefficient"] = coefficients[emitters["node"]]
    return Net(
        starts=graph.links["start"].astype(np.uint32),
        ends=graph.links["end"].astype(np.uint32),
        resistances=np.zeros(links),
        grains=np.zeros(links),
        reynolds=np.ones(links),
        minors=switches["minor"].copy(),
        passive=np.zeros(links),
        flows=np.zeros(links),
        linearised_at=switches["start_lps"].copy(),
        conductances=np.zeros(links),
        closed=np.zeros(links, bool),
        shut=model.always_closed,
        switches=switches,
        pumps_and_valves=np.flatnonzero(kinds > codes.PIPE).astype(np.uint32),
        blockable=np.flatnonzero((kinds != codes.PIPE) | at_tank).astype(np.uint32),
        elevations=elevations_m,
        heads=elevations_m + is_junction * _FIRST_PRESSURE_M,
        holds=np.zeros(nodes),
        shares=np.ones(nodes),
        gradients=np.zeros(nodes),
        feeds=np.zeros(nodes, bool),
        supplied=np.zeros(nodes, bool),
        nodes=limits,
        stores=stores,
        outflows=emitters,
        points=np.array(points, state.POINT),
        spare=np.zeros(nodes),
        queue=np.zeros(nodes, int),
    )


def _fresh_run(model: Model) -> Structs:
    scenario, network, run = model.scenario, model.scenario.network, np.zeros(1, state.RUN)
    for name, value in asdict(state.TUNING).items():
        run[name] = value
    run["step_s"], run["horizon_s"] = (
        scenario.settings.hydraulic_step_s,
        scenario.settings.horizon_s,
    )
    run["pattern_step_s"], run["pattern_start_s"] = network.pattern_step_s, network.pattern_start_s
    run["formula"] = network.headloss_formula
    run["count_from_s"] = scenario.counting.from_s
    by_pressure, least, required, _ = ask(model.project, "getdemandmodel", [], "iddd")
    if by_pressure:
        run["least_m"] = least / network.units.pressure_per_metre
        run["span_m"] = (required - least) / network.units.pressure_per_metre
    return run

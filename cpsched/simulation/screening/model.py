"""Screening models of one scenario: detailed where the plume is, and coarse elsewhere."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.epanet import codes
from cpsched.epanet.load import read_network
from cpsched.epanet.network import Network
from cpsched.problem.population import population
from cpsched.problem.scenario import Scenario, Settings
from cpsched.problem.uncertainty import Realisation
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.hydraulics.run import NotConverged
from cpsched.simulation.impact import Trace
from cpsched.simulation.perturbation import Perturbation, perturbation_of
from cpsched.simulation.screening.contraction import NodeFacts, contract
from cpsched.simulation.screening.evaluator import ScreeningEvaluator
from cpsched.simulation.screening.rows import NetworkRows

_MOMENTS = 16  # of the run, at which the flows are sampled
_FAR_WEIGHT = 0.02  # of a node that is nowhere near the plume
_WEIGHT_DECAY = 0.6  # of the weight, with each pipe further from the plume
# Of a tank's range. A search drains tanks right to their reserve, and this model is a little off.
_RESERVE_MARGIN, _SOLVER_MARGIN = 0.015, 0.004


@dataclass(frozen=True)
class ScreeningModel:
    """A shrunk copy of a scenario.

    Attributes:
        full: The scenario that it stands for.
        scenario: The same, on the small network. Its devices keep their positions, so a response
            means the same in both, but only those that are ``in_play`` can be worked.
        groups: For each node of the full network, the node of the small one that stands for it.
        pipes: For each link of the small network, the links of the full one that it stands for.
    """

    full: Scenario
    scenario: Scenario
    groups: Ints
    pipes: list[list[int]]

    @classmethod
    def whole(cls, scenario: Scenario) -> "ScreeningModel":
        """Keep every node of ``scenario``, which leaves only the solver to save time."""
        nodes, links = len(scenario.network.node_ids), len(scenario.network.link_ids)
        careful = _with_margin(scenario, _SOLVER_MARGIN)
        return cls(scenario, careful, np.arange(nodes), [[link] for link in range(links)])

    @functools.cached_property
    def in_play(self) -> frozenset[int]:
        """The devices whose link or junction the small network still has."""
        network = self.scenario.network
        return frozenset(
            position
            for position, device in enumerate(self.scenario.devices)
            if device.site in (network.links if device.on_link else network.nodes)
        )

    def evaluator(self, settings: Settings) -> ScreeningEvaluator:
        """Open it with these ``settings``, but always with exact transport, which is faster."""
        scenario = replace(self.scenario, settings=replace(settings, transport="exact"))
        return ScreeningEvaluator(scenario, self.perturbation)

    def perturbation(self, realisation: Realisation) -> Perturbation:
        """Draw ``realisation`` for the full network, and average it over what has been merged."""
        drawn = perturbation_of(self.full, realisation)
        if self.scenario.network is self.full.network:
            return drawn
        demands = np.abs(self.full.network.mean_demands_lps) + 1e-12
        factors = np.bincount(self.groups, demands * drawn.demand_factors)
        kept = [self.full.network.nodes[name] for name in self.scenario.network.node_ids]
        return drawn._replace(
            outlet_factors=drawn.outlet_factors[kept],
            demand_factors=factors / np.bincount(self.groups, demands),
            roughness_factors=np.array([drawn.roughness_factors[p].mean() for p in self.pipes]),
        )


class Shrinker:
    """Makes screening models of the scenario that ``evaluator`` simulates.

    ``no_response`` is its plume with nothing more done, unless EPANET failed.
    """

    def __init__(self, evaluator: Evaluator, no_response: Trace | None) -> None:
        self._no_response = no_response
        self._scenario = evaluator.scenario
        self._rows = NetworkRows(self._scenario.network)
        self._flows_lps, self._pressures_m = _sampled(evaluator)

    def shrink(
        self, plume: Trace | None, devices: Iterable[int], size: int, watched: Iterable[int] = ()
    ) -> ScreeningModel:
        """Make a model of about ``size`` nodes, besides those that every model must keep.

        Those are the sources, the critical nodes, the tanks, the reservoirs, and whatever pumps,
        valves and controls touch.

        Args:
            plume: A plan's, in the full network. The model keeps most detail around it, and
                around that of no response.
            devices: The positions of devices that must stay in play. Others may, by chance.
            size: The junctions that it keeps for their detail.
            watched: The positions of more nodes to keep.
        """
        scenario, network = self._scenario, self._scenario.network
        kept, links = self._rows.fixed_nodes.copy(), ~self._rows.fixed_links
        named = [source.node for each in scenario.alternatives for source in each.sources]
        named += scenario.safety.critical if scenario.safety else ()
        kept[[*watched, *(network.nodes[name] for name in named)]] = True
        size += int(kept.sum())
        stated = [*scenario.state.histories, *(e.site for e in scenario.state.of("main cleaned"))]
        for link in map(network.links.__getitem__, stated):
            links[link], kept[network.link_ends[link]] = False, True
        for device in devices:
            place = scenario.devices[device].place(network)
            if place.is_link:
                links[place.position] = False
            kept[network.link_ends[place.position] if place.is_link else place.position] = True
        facts = NodeFacts(
            np.abs(network.mean_demands_lps),
            _weights(scenario, filter(None, (self._no_response, plume))),
            kept,
            hosts=network.node_kinds == codes.JUNCTION,
            pressures_m=self._pressures_m,
        )
        contracted = contract(self._rows.mains(links, self._flows_lps), facts, size)
        small = read_network(self._rows.text(contracted, links), network.path)
        groups = np.array([small.nodes[network.node_ids[host]] for host in contracted.groups])
        bundles = (main.pipes for main in contracted.mains if len(main.pipes) > 1)
        pipes = [
            [network.links[name]] if name in network.links else next(bundles)
            for name in small.link_ids
        ]
        people = tuple(np.bincount(groups, population(scenario)).tolist())
        shrunk = replace(scenario, network=small, population=people)
        return ScreeningModel(scenario, _with_margin(shrunk, _RESERVE_MARGIN), groups, pipes)


def _with_margin(scenario: Scenario, margin: float) -> Scenario:
    if not (scenario.safety and scenario.safety.tank_reserve):
        return scenario
    reserve = min(scenario.safety.tank_reserve + margin, 1.0)
    return replace(scenario, safety=replace(scenario.safety, tank_reserve=reserve))


def _sampled(evaluator: Evaluator) -> tuple[Floats, Floats]:
    """Run no response. Return each link's L/s at some moments, and each node's lowest metres.

    The pressures are read only between batches of periods, which is enough to tell high ground.
    """
    scenario = evaluator.scenario
    simulator = evaluator.simulator(scenario.progress.done)
    bounds_s = np.linspace(scenario.departure_s, scenario.settings.horizon_s, _MOMENTS + 2)
    moments_s = bounds_s[1:-1]
    flows = np.zeros((_MOMENTS, len(simulator.model.links)))
    model, pressures = simulator.model, np.full(len(scenario.network.node_ids), np.inf)
    try:
        for periods in simulator.hydraulics.batches(scenario.progress.done, damped=False):
            rows = np.searchsorted(periods.bounds_s, moments_s, side="right") - 1
            inside = (rows >= 0) & (rows < len(periods.flows))
            flows[inside] = periods.flows[rows[inside]][:, model.links]
            pressures = np.minimum(pressures, model.project.nodes(codes.PRESSURE)[model.nodes])
    except NotConverged:
        pass  # the flows only refine the resistances, and those so far will do
    return np.ascontiguousarray(flows.T), pressures / scenario.network.units.pressure_per_metre


def _weights(scenario: Scenario, traces: Iterable[Trace]) -> Floats:
    """Weigh each node: 1 in a plume, more where that arrives early, and less with distance."""
    network = scenario.network
    weights = np.full(len(network.node_ids), _FAR_WEIGHT)
    for trace in traces:
        first_s = trace.at_nodes.first_s
        reached = np.flatnonzero(np.isfinite(first_s))
        order = np.argsort(np.argsort(first_s[reached], kind="stable"))
        earliness = (len(reached) / (order + 1 + 0.02 * len(reached))) ** 0.75
        weights[reached] = np.maximum(weights[reached], earliness)
    return _with_surroundings(network, weights)


def _with_surroundings(network: Network, weights: Floats) -> Floats:
    ends = network.link_ends
    while True:
        spread = weights.copy()
        np.maximum.at(spread, ends.ravel(), _WEIGHT_DECAY * weights[ends[:, ::-1].ravel()])
        if np.array_equal(spread, weights):
            return weights
        weights = spread

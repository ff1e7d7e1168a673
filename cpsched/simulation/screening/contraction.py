"""Skeletonises a network: merges each junction into a neighbour, the least important first.

The pipe between the two disappears. Its head loss and its travel time go to the junction's other
pipes, and the junction's demand goes to the neighbour. That one step folds in dead ends, joins
pipes in series and, where it leaves two pipes side by side, bundles those. Every pipe that is left
stands for the real pipes between two groups of nodes, so closing it is a real cut.
"""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats, Ints

EXPONENT = 1.852
"""Of the flow, in the head loss. Hazen and Williams' serves for the other formulas too."""
_STILL_LPS = 0.5  # smaller flows say little about how a pipe behaves once a hydrant runs
_MOST_ADDED_RESISTANCE = 30.0  # times the resistance of the pipe that disappears
_AMPLE_PRESSURE_M = 20.0  # enough to meet any demand in full
_TOLERATED_HEAD_M = 0.1  # an error of this size costs as much as a group's usual demand


@dataclass(eq=False)
class Main:
    """A pipe of the shrinking network.

    Attributes:
        start: The position of a node in the full network.
        end: Likewise.
        resistance: Its metres of head loss at 1 L/s.
        litres: Its volume.
        flows_lps: From start to end, at some moments of a day in the full network.
        pipes: The positions of the real pipes that it stands for, the least resistant first.
    """

    start: int
    end: int
    resistance: float
    litres: float
    flows_lps: Floats
    pipes: list[int]

    def __post_init__(self) -> None:
        self.typical_lps = _root_mean_square(self.flows_lps)

    def flows_from(self, node: int) -> Floats:
        """Return its flows away from ``node``, which is one of its ends."""
        return self.flows_lps if node == self.start else -self.flows_lps


class NodeFacts(NamedTuple):
    """What decides the order of merging, by node.

    Attributes:
        demands_lps: The mean demands.
        weights: How much it matters where that demand is drawn: 1 in the plume, less outside.
        kept: The nodes that must stay.
        hosts: The nodes that can take another's demand: junctions.
        pressures_m: The lowest with no response.
    """

    demands_lps: Floats
    weights: Floats
    kept: NDArray[np.bool_]
    hosts: NDArray[np.bool_]
    pressures_m: Floats


class Contracted(NamedTuple):
    """A shrunk network.

    Attributes:
        groups: For each node of the full network, the node that now stands for it.
        mains: The pipes between those.
    """

    groups: Ints
    mains: list[Main]


def contract(mains: list[Main], facts: NodeFacts, size: int) -> Contracted:
    """Merge junctions until only ``size`` nodes are left, or no more can be merged.

    ``mains`` are the pipes that may change. The ends of all other links must be among the nodes
    that ``facts`` keeps.
    """
    return _Contraction(mains, facts, size).run()


class _Contraction:
    def __init__(self, mains: list[Main], facts: NodeFacts, size: int) -> None:
        self.size = size
        self.demands, self.weights = facts.demands_lps.tolist(), facts.weights.tolist()
        self.kept, self.hosts = facts.kept.tolist(), facts.hosts.tolist()
        self.pressures_m = np.minimum(facts.pressures_m, _AMPLE_PRESSURE_M).tolist()
        self.usual_demand = float(facts.demands_lps @ facts.weights) / size or 1.0
        self.arms: list[dict[int, Main]] = [{} for _ in self.demands]
        for main in mains:
            self.connect(main)

    def run(self) -> Contracted:
        count = len(self.arms)
        queue = [(self.cost(node), node) for node in range(count)]
        heapq.heapify(queue)
        merges: dict[int, int] = {}
        while count - len(merges) > self.size and queue and math.isfinite(queue[0][0]):
            queued_cost, node = heapq.heappop(queue)
            if node in merges:
                continue
            cost = self.cost(node)
            if cost > queued_cost:
                heapq.heappush(queue, (cost, node))
                continue
            neighbours = list(self.arms[node])
            merges[node] = self.merge(node)
            for neighbour in neighbours:  # with fewer pipes, it may have become cheaper
                heapq.heappush(queue, (self.cost(neighbour), neighbour))
        groups = np.arange(count)
        for node, host in reversed(merges.items()):
            groups[node] = groups[host]
        mains = [
            main
            for node, arms in enumerate(self.arms)
            for main in arms.values()
            if main.start == node
        ]
        return Contracted(groups, mains)

    def host(self, node: int) -> int | None:
        """Return the neighbouring junction whose head is tied closest to that of ``node``.

        Demand is never moved to where the pressure is scarce, such as the foot of a tank: a whole
        district would then go short that in fact is served.
        """
        arms, least_m = self.arms[node], self.pressures_m[node] if self.demands[node] else -math.inf
        junctions = [n for n in arms if self.hosts[n] and self.pressures_m[n] >= least_m]
        return min(junctions, key=lambda neighbour: arms[neighbour].resistance, default=None)

    def cost(self, node: int) -> float:
        """Weigh the demand that merging ``node`` would move, and the head loss that it blurs."""
        host = None if self.kept[node] else self.host(node)
        if host is None:
            return math.inf
        arms, demand = self.arms[node], self.demands[node]
        main = arms[host]
        blurred_m = main.resistance * main.typical_lps**EXPONENT
        if len(arms) == 1:
            blurred_m = 0.0
        elif len(arms) == 2:
            blurred_m *= min(demand / (main.typical_lps + _STILL_LPS), 1.0)
        weight = self.weights[node]
        carried = min(main.typical_lps / self.usual_demand, 1.0)
        return weight * demand / self.usual_demand + (
            math.sqrt(weight) * carried * blurred_m / _TOLERATED_HEAD_M
        )

    def merge(self, node: int) -> int:
        """Merge ``node`` into its host, and return that."""
        host = self.host(node)
        assert host is not None
        arms, self.arms[node] = self.arms[node], {}
        for neighbour in arms:
            del self.arms[neighbour][node]
        lost = arms.pop(host)
        inflows = lost.flows_from(host)
        through_lps = max(lost.typical_lps, sum(arm.typical_lps for arm in arms.values()), 1e-9)
        for neighbour, arm in arms.items():
            outflows = arm.flows_from(node)
            resistance = arm.resistance + lost.resistance * _head_loss_ratio(inflows, outflows)
            litres = arm.litres + lost.litres * arm.typical_lps / through_lps
            self.connect(Main(host, neighbour, resistance, litres, outflows, arm.pipes))
        self.demands[host] += self.demands[node]
        self.weights[host] = max(self.weights[host], self.weights[node])
        return host

    def connect(self, main: Main) -> None:
        beside = self.arms[main.start].get(main.end)
        if beside is not None:
            main = _bundled(*sorted((beside, main), key=lambda each: each.resistance))
        self.arms[main.start][main.end] = self.arms[main.end][main.start] = main


def _bundled(first: Main, second: Main) -> Main:
    """Return one pipe that carries what two do side by side."""
    capacity = first.resistance ** (-1 / EXPONENT) + second.resistance ** (-1 / EXPONENT)
    return Main(
        first.start,
        first.end,
        capacity**-EXPONENT,
        first.litres + second.litres,
        first.flows_lps + second.flows_from(first.start),
        first.pipes + second.pipes,
    )


def _head_loss_ratio(inflows: Floats, outflows: Floats) -> float:
    """Fit the share of a resistance that loses at ``outflows`` what all does at ``inflows``.

    Where next to nothing flows the fit gives 1, as for two pipes in series.
    """
    lost = inflows * np.abs(inflows) ** (EXPONENT - 1)
    own = outflows * np.abs(outflows) ** (EXPONENT - 1)
    prior = len(own) * _STILL_LPS ** (2 * EXPONENT)
    return min(
        max(float(lost @ own + prior) / float(own @ own + prior), 0.0), _MOST_ADDED_RESISTANCE
    )


def _root_mean_square(values: Floats) -> float:
    return math.sqrt(values @ values / len(values))

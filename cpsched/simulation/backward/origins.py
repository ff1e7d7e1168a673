"""The backward trace: which nodes a sample's water left, when, and in what shares.

A parcel starts at the sample and moves upstream and back in time. At a junction it splits among the
inflows, and in a pipe it takes the exact time that the flows give. Parcels that reach one node
within one *slot* of time are merged, at their mean time, which keeps their number bounded.

A source that adds 1 mg/L to the water leaving a node, over some slots, gives the sample the sum of
that node's shares in those slots, in mg/L. So one trace answers for every node, start and end.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from cpsched.arrays import Flags, Floats, Ints
from cpsched.epanet import codes
from cpsched.simulation.backward.flows import KeptFlows
from cpsched.simulation.hydraulics.graph import Topology
from cpsched.simulation.kernels import entry, kernel

SLOT_S = 900
_LEAST_SHARE = 1e-6  # a smaller parcel is dropped
_INSTANT_S = 0.01  # crossing a pump or a valve takes this long, so that a loop of them ends
_ZONES = 2  # of a tank: the one that mixes, and the still one behind it


class History(NamedTuple):
    """The flows of a run, laid out for walking back through them.

    Attributes:
        bounds_s: When each period begins, and when the last ends.
        flows: By link and period, in L/s.
        drawn: By node and period, what consumers get, in L/s. An inflow is negative.
        tank_litres: By tank and period, at the period's start.
        order: By slot, the places of ``Parcels``, downstream ones first.
        first_s: When the first slot begins. Water is followed no further back.
    """

    bounds_s: Floats
    flows: NDArray[np.float32]
    drawn: NDArray[np.float32]
    tank_litres: Floats
    order: NDArray[np.int32]
    first_s: float


class Parcels(NamedTuple):
    """The state of one trace. A place is a node or, after all the nodes, a zone inside a tank.

    Attributes:
        waiting: By slot and place, the share of the sample that is yet to be moved on.
        timed: The same, times the mean second at which it is there.
        counts: By slot, how many places have some waiting.
        shares: By node and slot, the share of the sample that left the node then.
        passed: By node, whether it has any such share.
    """

    waiting: Floats
    timed: Floats
    counts: Ints
    shares: Floats
    passed: Flags


class Origins:
    """Traces samples back through ``flows``, from ``last_s`` at the latest to ``first_s``.

    Nodes are the project's, and seconds are from the model's start.

    Attributes:
        shares: By node, and by slot from ``first_s``: the share of the last sample that left there,
            less what has decayed since.
        passed: By node, whether it has any share.
    """

    def __init__(self, flows: KeptFlows, first_s: int, last_s: int) -> None:
        self._graph = graph = flows.model.graph
        slots = (last_s - first_s) // SLOT_S + 1
        self._history = _history(flows, first_s, slots)
        nodes = len(graph.nodes)
        self.shares = np.zeros((nodes, slots))
        self.passed = np.zeros(nodes, bool)
        waiting, timed = np.zeros((2, slots, nodes + _ZONES * len(graph.tanks)))
        self._parcels = Parcels(waiting, timed, np.zeros(slots, int), self.shares, self.passed)
        self._middles_s = first_s + SLOT_S * (np.arange(slots) + 0.5)
        self._decay_rate = flows.model.scenario.contaminant.decay_rate

    def trace(self, node: int, second: float) -> None:
        """Fill ``shares`` and ``passed`` for the water at ``node`` just before ``second``."""
        _trace(self._graph, self._history, self._parcels, node, second - _INSTANT_S)
        if self._decay_rate:
            ages_s = np.maximum(second - self._middles_s, 0.0)
            self.shares[self.passed] *= np.exp(-self._decay_rate * ages_s)

    def trace_drunk(self, drunk_shares: Floats) -> None:
        """Fill ``shares`` with the litres that left each node and that people then drink.

        ``drunk_shares`` has, by node, the share of its demand that counts. Decay is left out.
        """
        history, parcels, nodes = self._history, self._parcels, len(drunk_shares)
        periods = np.searchsorted(history.bounds_s[:-1], self._middles_s, "right") - 1
        litres = SLOT_S * np.maximum(history.drawn[:, periods].T, 0) * drunk_shares
        parcels.waiting[:, :nodes] = litres
        parcels.timed[:, :nodes] = litres * self._middles_s[:, None]
        parcels.counts[:] = np.count_nonzero(litres, axis=1)
        _trace(self._graph, history, parcels, 0, -math.inf)  # too early to add a parcel of its own


def _history(kept: KeptFlows, first_s: int, slots: int) -> History:
    batches = kept.batches
    starts_s = [batch.bounds_s[:-1] for batch in batches]
    bounds_s = np.concatenate([*starts_s, batches[-1].bounds_s[-1:]]).astype(float)
    flows = np.concatenate([batch.flows for batch in batches], dtype=np.float32)
    drawn = np.concatenate([batch.drawn for batch in batches], dtype=np.float32)
    litres = np.concatenate([batch.tank_litres for batch in batches])
    middles_s = first_s + SLOT_S * (np.arange(slots) + 0.5)
    periods = np.searchsorted(bounds_s[:-1], middles_s, "right") - 1
    distinct, positions = np.unique(periods, return_inverse=True)
    order = _downstream_first(kept.model.graph, flows[distinct])[positions]
    return History(bounds_s, flows.T.copy(), drawn.T.copy(), litres.T.copy(), order, float(first_s))


def _downstream_first(graph: Topology, flows: NDArray[np.float32]) -> NDArray[np.int32]:
    """Order the places for each row of ``flows``, so that parcels meet before they move on.

    SciPy numbers strong components in this order. Any other would only take more sweeps.
    """
    nodes = len(graph.nodes)
    places = nodes + _ZONES * len(graph.tanks)
    rows, links = np.nonzero(flows)
    forward = flows[rows, links] > 0
    starts, ends = graph.links["start"][links], graph.links["end"][links]
    # A tank's outflow comes from its mixing zone, which is what its inflow reaches.
    inlets = np.arange(nodes)
    inlets[graph.tanks["node"]] = np.arange(nodes, places, _ZONES)
    upstream = np.where(forward, starts, ends) + rows * places
    downstream = inlets[np.where(forward, ends, starts)] + rows * places
    offsets = places * np.arange(len(flows))[:, None]
    upstream = np.append(upstream, inlets[graph.tanks["node"]] + offsets)
    downstream = np.append(downstream, graph.tanks["node"] + offsets)
    edges = (np.ones(len(upstream)), (upstream.astype(np.int32), downstream.astype(np.int32)))
    every_row = csr_array(edges, shape=(places * len(flows),) * 2)
    labels = connected_components(every_row, connection="strong")[1]
    return np.argsort(labels.reshape(len(flows), places), axis=1).astype(np.int32)


@entry
def _trace(graph: Topology, history: History, parcels: Parcels, node: int, second: float) -> None:
    """Move every parcel on, the latest slot first, until none is left."""
    nodes = len(graph.nodes)
    _forget(parcels)
    _add(history, parcels, node, second, 1.0)
    for slot in range(len(parcels.counts) - 1, -1, -1):
        while parcels.counts[slot]:
            for position in range(history.order.shape[1]):
                place = history.order[slot, position]
                share = parcels.waiting[slot, place]
                if share == 0.0:
                    continue
                at_s = _take(history, parcels, slot, place)
                if share < _LEAST_SHARE:
                    continue
                if place < nodes:
                    _leave_node(graph, history, parcels, place, slot, at_s, share)
                else:
                    _leave_zone(graph, history, parcels, place, slot, at_s, share)


@kernel
def _forget(parcels: Parcels) -> None:
    for node in range(len(parcels.passed)):
        if parcels.passed[node]:
            parcels.passed[node] = False
            for slot in range(len(parcels.counts)):
                parcels.shares[node, slot] = 0.0


@kernel
def _add(history: History, parcels: Parcels, place: int, second: float, share: float) -> None:
    if second >= history.first_s and share > 0.0:
        slot = int((second - history.first_s) / SLOT_S)
        if parcels.waiting[slot, place] == 0.0:
            parcels.counts[slot] += 1
        parcels.waiting[slot, place] += share
        parcels.timed[slot, place] += share * second


@kernel
def _take(history: History, parcels: Parcels, slot: int, place: int) -> float:
    """Remove the parcel at a place, and return its second. Rounding never changes its slot."""
    second = parcels.timed[slot, place] / parcels.waiting[slot, place]
    parcels.waiting[slot, place] = parcels.timed[slot, place] = 0.0
    parcels.counts[slot] -= 1
    begin_s = history.first_s + slot * SLOT_S
    return min(max(second, begin_s), begin_s + SLOT_S - _INSTANT_S)


@kernel
def _period_at(history: History, second: float) -> int:
    low, high = 0, len(history.bounds_s) - 2
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if history.bounds_s[middle] <= second else (low, middle - 1)
    return low


@kernel
def _in_and_out(graph: Topology, history: History, node: int, period: int) -> tuple[float, float]:
    """Return the L/s that links bring to a node, and take from it."""
    inflow = outflow = 0.0
    for index in range(graph.nodes[node].first_arm, graph.nodes[node].end_arm):
        lps = history.flows[graph.arms[index].link, period] * graph.arms[index].outward
        inflow, outflow = inflow + max(-lps, 0.0), outflow + max(lps, 0.0)
    return inflow, outflow


@kernel
def _leave_node(
    graph: Topology,
    history: History,
    parcels: Parcels,
    node: int,
    slot: int,
    second: float,
    share: float,
) -> None:
    """Note that a parcel left a node, and send it back to where the node's water came from."""
    here, period = graph.nodes[node], _period_at(history, second)
    if here.kind == codes.JUNCTION:
        inflow, outflow = _in_and_out(graph, history, node, period)
        drawn = history.drawn[node, period]
        through = max(inflow + max(-drawn, 0.0), outflow + max(drawn, 0.0))
        if through == 0.0:  # the water has stood here since it last flowed
            _add(history, parcels, node, history.bounds_s[period] - _INSTANT_S, share)
            return
        _split(graph, history, parcels, node, period, second, share / through)
    elif here.kind == codes.TANK:
        _add(history, parcels, len(graph.nodes) + _ZONES * here.tank, second, share)
    parcels.shares[node, slot] += share
    parcels.passed[node] = True


@kernel
def _split(
    graph: Topology,
    history: History,
    parcels: Parcels,
    node: int,
    period: int,
    second: float,
    share_per_lps: float,
) -> None:
    """Send parcels up the links that flow into a node, each in proportion to its flow."""
    for index in range(graph.nodes[node].first_arm, graph.nodes[node].end_arm):
        arm = graph.arms[index]
        share = -history.flows[arm.link, period] * arm.outward * share_per_lps
        if share <= 0.0:
            continue
        # ``depth`` is the litres between the parcel and this node. Where the flow has turned, the
        # parcel may have entered the link at this same end.
        litres, depth, now_s = graph.links[arm.link].litres, 0.0, second
        for earlier in range(period, -1, -1):
            lps = -float(history.flows[arm.link, earlier]) * arm.outward
            begin_s = history.bounds_s[earlier]
            reached = depth + lps * (now_s - begin_s)
            if lps > 0.0 and reached >= litres:
                entered_s = now_s - (litres - depth) / lps
                _add(history, parcels, arm.far_node, entered_s - _INSTANT_S, share)
                break
            if reached < 0.0:
                _add(history, parcels, node, now_s + depth / lps - _INSTANT_S, share)
                break
            if begin_s <= history.first_s:
                break
            depth, now_s = reached, begin_s


@kernel
def _leave_zone(
    graph: Topology,
    history: History,
    parcels: Parcels,
    place: int,
    slot: int,
    second: float,
    share: float,
) -> None:
    """Take a parcel in a tank back to the start of its slot, less what entered meanwhile."""
    index, is_still = divmod(place - len(graph.nodes), _ZONES)
    tank = graph.tanks[index]
    if tank.mixing >= codes.FIFO:
        _leave_layers(graph, history, parcels, index, second, share)
        return
    slot_begin_s = history.first_s + slot * SLOT_S
    for period in range(_period_at(history, second), -1, -1):
        begin_s = max(history.bounds_s[period], slot_begin_s)
        span_s, middle_s = second - begin_s, (second + begin_s) / 2
        inflow, outflow = _in_and_out(graph, history, tank.node, period)
        gained = (inflow - outflow) * (middle_s - history.bounds_s[period])
        litres = min(history.tank_litres[index, period] + gained, tank.most_litres)
        still_litres = litres - tank.mixing_litres
        if is_still:
            zone_litres, from_links, from_zone = still_litres, 0.0, max(inflow - outflow, 0.0)
        else:
            zone_litres, from_links = min(litres, tank.mixing_litres), inflow
            from_zone = max(outflow - inflow, 0.0) if still_litres > 0.0 else 0.0
        entering = from_links + from_zone
        if entering > 0.0:
            entered = -share * math.expm1(-entering * span_s / max(zone_litres, 1e-9))
            if from_links > 0.0:
                _split(graph, history, parcels, tank.node, period, middle_s, entered / entering)
            other_zone = place - 1 if is_still else place + 1
            _add(history, parcels, other_zone, middle_s, entered * from_zone / entering)
            share -= entered
        second = begin_s
        if second <= slot_begin_s:
            break
    _add(history, parcels, place, slot_begin_s - _INSTANT_S, share)


@kernel
def _leave_layers(
    graph: Topology, history: History, parcels: Parcels, index: int, second: float, share: float
) -> None:
    """Find when a parcel entered a tank that lets out its oldest water first, or its newest."""
    tank, last = graph.tanks[index], _period_at(history, second)
    inflow, outflow = _in_and_out(graph, history, tank.node, last)
    if tank.mixing == codes.FIFO:
        gained = (inflow - outflow) * (second - history.bounds_s[last])
        newer_litres = min(history.tank_litres[index, last] + gained, tank.most_litres)
    else:
        newer_litres = 0.0
        if inflow > 0.0:  # what enters is the newest, and leaves at once
            leaving = max(inflow, outflow)
            _split(graph, history, parcels, tank.node, last, second, share / leaving)
            share *= 1 - inflow / leaving
    for period in range(last, -1, -1):
        inflow, outflow = _in_and_out(graph, history, tank.node, period)
        laid_lps = inflow if tank.mixing == codes.FIFO else inflow - outflow
        begin_s = history.bounds_s[period]
        laid = laid_lps * (second - begin_s)
        if laid_lps > 0.0 and laid >= newer_litres:
            entered_s = second - newer_litres / laid_lps
            _split(graph, history, parcels, tank.node, period, entered_s, share / inflow)
            return
        newer_litres, second = newer_litres - laid, begin_s

"""The compiled loop that solves one period of steady flows after another, and records them."""

import math

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.simulation.approximate.balance import balance
from cpsched.simulation.approximate.controls import (
    carry_out_due,
    obey_heads,
    take_levels,
    until_control_s,
)
from cpsched.simulation.approximate.elimination import Equations
from cpsched.simulation.approximate.orders import Orders
from cpsched.simulation.approximate.rules import until_rules_s
from cpsched.simulation.approximate.state import Net
from cpsched.simulation.approximate.statuses import review_states
from cpsched.simulation.approximate.tanks import move_tanks, set_tank_heads, until_tank_limit_s
from cpsched.simulation.hydraulics.demands import find_wanted
from cpsched.simulation.hydraulics.graph import Topology
from cpsched.simulation.hydraulics.meters import Meters, Observed, measure
from cpsched.simulation.hydraulics.periods import until_regular_event_s
from cpsched.simulation.hydraulics.state import STILL_LPS, Demands, Periods
from cpsched.simulation.kernels import Struct, Structs, entry, kernel

_MOST_SOLUTIONS = 3  # of one period, if controls on pressure keep switching links


@entry
def solve_batch(
    runs: Structs,
    graph: Topology,
    net: Net,
    equations: Equations,
    orders: Orders,
    demands: Demands,
    periods: Periods,
    meters: Meters,
) -> bool:
    """Fill ``periods`` from its first row, or stop at the horizon. Return False on failure.

    Args:
        runs: An array of the one ``RUN`` record.
        graph: The network's layout.
        net: Its heads and flows.
        equations: Planned for that layout.
        orders: What switches it.
        demands: What consumers want.
        periods: Gets a row for each period.
        meters: Get what each period adds to them.
    """
    run = runs[0]
    run.periods = 0
    move_tanks(graph, net, 0, periods.tank_fill[0])
    while run.now_s < run.horizon_s and run.periods < len(periods.flows):
        row, now_s = run.periods, run.now_s
        flows, wanted = periods.flows[row], periods.wanted[row]
        find_wanted(run, demands, wanted)
        _find_feeds(run, graph, net, wanted)
        take_levels(run, net, orders)
        if set_tank_heads(run, graph, net) and now_s > 0:
            review_states(run, graph, net)
        carry_out_due(run, graph, net, orders)
        for solution in range(1, _MOST_SOLUTIONS + 1):
            balance(run, graph, net, equations, wanted)
            if solution == _MOST_SOLUTIONS or not obey_heads(run, graph, net, orders):
                break
        if not _read_flows(net, flows):
            return False
        run.now_s += _period_s(run, graph, net, orders, flows)
        run.periods += 1
        periods.bounds_s[row], periods.bounds_s[row + 1] = now_s, run.now_s
        _record(run, graph, net, periods, row)
        measure(Observed(net.spare, 1.0, net.supplied, net.nodes), periods, row, meters)
    return True


@kernel
def _find_feeds(run: Struct, graph: Topology, net: Net, wanted: Floats) -> None:
    changed = False
    for node in range(len(wanted)):
        feeds = (wanted[node] < 0.0) | (graph.nodes[node].kind != codes.JUNCTION)
        changed |= feeds != net.feeds[node]
        net.feeds[node] = feeds
    run.switched |= changed


@kernel
def _read_flows(net: Net, flows: Floats) -> bool:
    """Copy the flows, without the solver's noise. Return whether all are numbers."""
    failures = 0
    for link in range(len(flows)):
        lps = net.flows[link]
        failures += not abs(lps) < math.inf
        flows[link] = lps if abs(lps) > STILL_LPS else 0.0
    return failures == 0


@kernel
def _period_s(run: Struct, graph: Topology, net: Net, orders: Orders, flows: Floats) -> int:
    """A period ends at a step, a visit or a rule, or the slack after a control or a limit."""
    seconds = min(until_regular_event_s(run), run.horizon_s - run.now_s)
    if run.next_visit < len(orders.visits):
        seconds = min(seconds, orders.visits[run.next_visit].second - run.now_s)
    limit_s = min(until_tank_limit_s(graph, net, flows), seconds)
    control_s = until_control_s(run, net, orders, limit_s) + run.slack_s
    return min(math.ceil(min(control_s, until_rules_s(run, net, orders.rules))), seconds)


@kernel
def _record(run: Struct, graph: Topology, net: Net, periods: Periods, row: int) -> None:
    """Fill the rest of a ``row`` of ``periods``, and leave the pressures in the spare array."""
    begin_s, end_s = periods.bounds_s[row], periods.bounds_s[row + 1]
    wanted, drawn = periods.wanted[row], periods.drawn[row]
    unmet_lps = sealed_lps = 0.0
    for node in range(len(wanted)):
        net.spare[node] = net.heads[node] - net.elevations[node]
        drawn[node] = wanted[node] * net.shares[node] * net.supplied[node]
        if drawn[node] != wanted[node]:
            unmet_lps += wanted[node] - drawn[node]
            sealed_lps += 0.0 if net.supplied[node] else wanted[node]
    counted_s = max(end_s - max(begin_s, run.count_from_s), 0)
    run.unmet_litres += unmet_lps * counted_s
    run.sealed_litres += sealed_lps * counted_s
    for index in range(periods.outlet_lps.shape[1]):
        periods.outlet_lps[row, index] = net.outflows[index].lps
        net.outflows[index].litres += net.outflows[index].lps * (end_s - begin_s)
    for index in range(len(net.stores)):
        periods.tank_litres[row, index] = net.stores[index].litres
    move_tanks(graph, net, end_s - begin_s, periods.tank_fill[row + 1])

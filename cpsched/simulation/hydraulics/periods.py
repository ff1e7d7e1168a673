"""The compiled loop that solves one period of steady flows after another, and records them."""

import math

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics.controls import (
    allow_for_sealed_demand,
    resume_openings,
    suspend_redundant_openings,
)
from cpsched.simulation.hydraulics.convergence import solve
from cpsched.simulation.hydraulics.demands import find_wanted, read_drawn
from cpsched.simulation.hydraulics.graph import Topology, spread
from cpsched.simulation.hydraulics.meters import Meters, Observed, is_metered, measure
from cpsched.simulation.hydraulics.sealing import seal
from cpsched.simulation.hydraulics.state import (
    STILL_LPS,
    Demands,
    Gauges,
    Periods,
    link_value,
    node_value,
)
from cpsched.simulation.hydraulics.tanks import (
    begin_regular_step,
    has_run_dry,
    read_fill,
    release,
    settle_at_limits,
    watch_tanks,
)
from cpsched.simulation.kernels import Struct, Structs, entry, kernel


@entry
def solve_until(
    stop_s: int,
    runs: Structs,
    options: Structs,
    graph: Topology,
    gauges: Gauges,
    demands: Demands,
    periods: Periods,
    meters: Meters,
) -> bool:
    """Add rows to ``periods`` until ``stop_s``, or until it is full. Return False on failure.

    A period ends at the next hydraulic step or change of pattern, or sooner where EPANET meets a
    control, a rule or a tank's limit.

    Args:
        stop_s: In seconds from the model's start.
        runs: An array of the one ``RUN`` record.
        options: From ``solver_options``.
        graph: The network.
        gauges: What is kept from one period to the next.
        demands: What consumers want.
        periods: Gets a row for each period.
        meters: Get what each period adds to them.
    """
    run = runs[0]
    while run.now_s < stop_s and run.periods < len(periods.flows):
        row, now_s = run.periods, run.now_s
        flows, wanted, drawn = periods.flows[row], periods.wanted[row], periods.drawn[row]
        if run.review_seals:
            seal(run, graph, gauges, demands)
        find_wanted(run, demands, wanted)
        solved = solve(run, graph, gauges, options, demands, wanted)
        if solved and run.holding and release(run, graph, gauges, False):
            continue
        if not (solved and _read_flows(run, graph, gauges, wanted, flows)):
            return False
        _read_outlets(run, gauges, wanted, flows, periods.outlet_lps[row])
        unmet_lps, sealed_lps = read_drawn(run, gauges, wanted, drawn)
        short_step = watch_tanks(run, graph, gauges, periods.tank_litres[row])
        read_fill(run, graph, gauges, periods.tank_fill[row])
        regular_s = now_s + until_regular_event_s(run)
        step_s = 1 if short_step else min(stop_s, regular_s) - now_s
        allow_for_sealed_demand(run, gauges, wanted)
        if not _advance(run, graph, gauges, step_s):
            return False
        run.periods += 1
        periods.bounds_s[row], periods.bounds_s[row + 1] = now_s, run.now_s
        read_fill(run, graph, gauges, periods.tank_fill[row + 1])
        settle_at_limits(run, graph, periods.tank_fill[row + 1])
        run.review_seals |= has_run_dry(periods.tank_fill[row], periods.tank_fill[row + 1])
        for index in range(len(gauges.outlets)):
            gauges.outlets[index].litres += periods.outlet_lps[row, index] * (run.now_s - now_s)
        if is_metered(meters, run.now_s) and not run.by_demand:  # or they have been read
            epanet.get_nodes(run.project, codes.PRESSURE, gauges.pressures.ctypes.data)
        readings = Observed(
            gauges.pressures, run.metres_per_pressure, gauges.supplied, gauges.nodes
        )
        measure(readings, periods, row, meters)
        counted_s = max(run.now_s - max(now_s, run.count_from_s), 0)
        run.unmet_litres += unmet_lps * counted_s
        run.sealed_litres += sealed_lps * counted_s
        if run.now_s == regular_s:
            begin_regular_step(run, graph, gauges)
    return True


@kernel
def _advance(run: Struct, graph: Topology, gauges: Gauges, step_s: int) -> bool:
    """Move the clock and the tanks on by at most ``step_s``. Return False on failure."""
    epanet.set_time(run.project, codes.HYDRAULIC_STEP, step_s)
    suspend_redundant_openings(run, graph, gauges)
    code = epanet.next_hydraulics(run.project, gauges.seconds.ctypes.data)
    resume_openings(run, gauges)
    if code > codes.FIRST_ERROR:
        return False
    run.now_s += gauges.seconds[0]
    return True


@kernel
def until_regular_event_s(run: Struct) -> int:
    """Return the seconds until the next hydraulic step or change of pattern."""
    # EPANET itself misses the changes of patterns that have a start offset.
    into_pattern_s = (run.now_s + run.pattern_start_s) % run.pattern_step_s
    return min(run.step_s - run.now_s % run.step_s, run.pattern_step_s - into_pattern_s)


@kernel
def _read_outlets(
    run: Struct, gauges: Gauges, wanted: Floats, flows: Floats, rates: Floats
) -> None:
    """Fill ``rates`` with each outlet's L/s, given the nodes' ``wanted`` and links' ``flows``."""
    for index in range(len(gauges.outlets)):
        outlet = gauges.outlets[index]
        if outlet.share == 0.0 or not gauges.supplied[outlet.node]:
            lps = 0.0
        elif outlet.branch >= 0:
            lps = flows[outlet.branch]
        else:
            lps = node_value(run, gauges, outlet.node, codes.EMITTER_FLOW) * run.lps_per_flow
            if run.by_demand and gauges.short[outlet.node] and wanted[outlet.node] > 0.0:
                lps -= gauges.short_lps[outlet.node]  # its consumers shared the emitter
        rates[index] = outlet.share * lps if lps > STILL_LPS else 0.0


@kernel
def _read_flows(
    run: Struct, graph: Topology, gauges: Gauges, wanted: Floats, flows: Floats
) -> bool:
    """Also find the nodes that have a supply. Return False for NaNs, which EPANET accepts."""
    epanet.get_links(run.project, codes.FLOW, flows.ctypes.data)
    changed = run.now_s == 0 or run.unsealed
    run.unsealed = False
    total, lps = 0.0, run.lps_per_flow
    for link in range(len(flows)):
        closed = flows[link] == 0.0 and link_value(run, gauges, link, codes.STATUS) == 0.0
        changed |= closed != gauges.closed[link]
        gauges.closed[link] = closed
        total += flows[link]
        flows[link] = flows[link] * lps if abs(flows[link]) * lps > STILL_LPS else 0.0
    for node in range(len(wanted)):
        feeds = wanted[node] < 0.0 or graph.nodes[node].kind != codes.JUNCTION
        changed |= feeds != gauges.feeds[node]
        gauges.feeds[node] = feeds
    if changed:
        spread(graph, gauges.closed, gauges.feeds, gauges.supplied, gauges.queue)
    run.review_seals = False
    for node in range(len(wanted)):
        here = graph.nodes[node]
        gauges.supplied[node] &= not gauges.nodes[node].sealed
        if not gauges.supplied[node]:  # EPANET lets closed links leak into it
            run.review_seals |= changed and not gauges.nodes[node].sealed
            for index in range(here.first_arm, here.end_arm):
                flows[graph.arms[index].link] = 0.0
    return math.isfinite(total)

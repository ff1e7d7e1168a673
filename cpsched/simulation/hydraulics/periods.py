"""The compiled loop that solves one period of steady flows after another, and records them."""

import math
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.network import codes
from cpsched.simulation import compiling as epanet
from cpsched.simulation.compiling import Flags, Record, Records, entry, fields, kernel
from cpsched.simulation.hydraulics.graph import Graph, spread

STILL_LPS = 1e-5  # a smaller flow is the solver's rounding: a litre a day
_SERVED = 1 - 1e-5  # a node that gets this share of its demand gets it all
_FIRST_ERROR = 100
_NO_NUMBERS = 110  # EPANET's "cannot solve", for the NaNs that it takes for convergence

RUN = fields(
    project=np.uintp,
    lps_per_flow=float,
    litres_per_volume=float,
    step_s=int,
    pattern_step_s=int,
    pattern_start_s=int,
    count_from_s=int,
    now_s=int,
    periods=int,
    unmet_litres=float,
    sealed_litres=float,
    any_sealed=bool,
)
TANK_STATE = fields(emptied=bool, hurried=bool)


class Periods(NamedTuple):
    """Consecutive spans of steady flows, one a row. Flows are in L/s."""

    bounds_s: Ints
    """One more than there are rows."""
    flows: Floats
    wanted: Floats
    drawn: Floats
    """What consumers get, without hydrants, emitters or leaks. An inflow is negative."""
    tank_litres: Floats
    """At the start of the period."""

    def first(self, count: int) -> "Periods":
        return Periods(self.bounds_s[: count + 1], *(rows[:count] for rows in self[1:]))


class Gauges(NamedTuple):
    """What the loop keeps from one period to the next, and room for EPANET's answers."""

    closed: Flags
    feeds: Flags
    """Tanks, reservoirs and inflows."""
    supplied: Flags
    tanks: Records
    queue: Ints
    number: Floats
    seconds: Ints


@entry
def solve_until(stop_s: int, runs: Records, graph: Graph, gauges: Gauges, periods: Periods) -> int:
    """Add rows to ``periods`` until ``stop_s``, or until it is full. Return an error code, or 0."""
    run, seconds = runs[0], gauges.seconds.ctypes.data
    while run.now_s < stop_s and run.periods < len(periods.flows):
        row, now_s = run.periods, run.now_s
        code = epanet.run_hydraulics(run.project, seconds)
        if code == codes.UNBALANCED or code > _FIRST_ERROR:
            return code
        flows, wanted, drawn = periods.flows[row], periods.wanted[row], periods.drawn[row]
        if not _read(run, graph, gauges, flows, wanted, drawn):
            return _NO_NUMBERS
        unmet_lps, sealed_lps = _settle_demands(gauges.supplied, wanted, drawn)
        hurry = _read_tanks(run, graph.tanks, gauges, periods.tank_litres[row])
        step_s = 1 if hurry else min(stop_s - now_s, _until_regular_event_s(run))
        epanet.set_time(run.project, codes.HYDRAULIC_STEP, step_s)
        code = epanet.next_hydraulics(run.project, seconds)
        if code > _FIRST_ERROR:
            return code
        run.now_s += gauges.seconds[0]
        run.periods += 1
        periods.bounds_s[row], periods.bounds_s[row + 1] = now_s, run.now_s
        counted_s = max(run.now_s - max(now_s, run.count_from_s), 0)
        run.unmet_litres += unmet_lps * counted_s
        run.sealed_litres += sealed_lps * counted_s
    return 0


@kernel
def _until_regular_event_s(run: Record) -> int:
    # EPANET itself misses the changes of patterns that have a start offset.
    into_pattern_s = (run.now_s + run.pattern_start_s) % run.pattern_step_s
    return min(run.step_s - run.now_s % run.step_s, run.pattern_step_s - into_pattern_s)


@kernel
def _read(
    run: Record, graph: Graph, gauges: Gauges, flows: Floats, wanted: Floats, drawn: Floats
) -> bool:
    """Read a solution, and find the nodes that have a supply. Return whether it is numbers."""
    epanet.get_links(run.project, codes.FLOW, flows.ctypes.data)
    epanet.get_nodes(run.project, codes.FULL_DEMAND, wanted.ctypes.data)
    # EN_DEMAND would count hydrant flow as drunk.
    epanet.get_nodes(run.project, codes.DEMAND_FLOW, drawn.ctypes.data)
    changed, total, lps = run.now_s == 0, 0.0, run.lps_per_flow
    for link in range(len(flows)):
        closed = False
        if flows[link] == 0.0:
            epanet.get_link(run.project, link + 1, codes.STATUS, gauges.number.ctypes.data)
            closed = gauges.number[0] == 0.0
        changed |= closed != gauges.closed[link]
        gauges.closed[link] = closed
        total += flows[link]
        flows[link] = flows[link] * lps if abs(flows[link]) * lps > STILL_LPS else 0.0
    for node in range(len(wanted)):
        wanted[node] *= lps
        drawn[node] *= lps
        feeds = wanted[node] < 0.0 or graph.nodes[node].kind != codes.JUNCTION
        changed |= feeds != gauges.feeds[node]
        gauges.feeds[node] = feeds
    if changed:
        for node in range(len(wanted)):
            gauges.supplied[node] = gauges.feeds[node]
        spread(graph, gauges.closed, gauges.supplied, gauges.queue)
    for link in range(len(flows)):  # EPANET lets a closed link leak into a sealed district
        if not gauges.supplied[graph.links[link].start]:
            flows[link] = 0.0
    return math.isfinite(total)


@kernel
def _settle_demands(supplied: Flags, wanted: Floats, drawn: Floats) -> tuple[float, float]:
    """Rid ``drawn`` of the solver's noise. Return the unmet L/s, and the part that is sealed off."""
    unmet = sealed = 0.0
    for node in range(len(wanted)):
        if not supplied[node]:
            drawn[node] = 0.0
            sealed += wanted[node]
        elif wanted[node] <= 0.0 or drawn[node] >= _SERVED * wanted[node]:
            drawn[node] = wanted[node]
        elif drawn[node] < STILL_LPS:
            drawn[node] = 0.0
        unmet += wanted[node] - drawn[node]
    return unmet, sealed


@kernel
def _read_tanks(run: Record, tanks: Records, gauges: Gauges, litres: Floats) -> bool:
    """Return whether a tank runs dry within a second.

    EPANET rounds that time, and if it gets 0 it lets the tank supply for a whole step more.
    """
    hurry, number = False, gauges.number
    for index in range(len(tanks)):
        tank, state = tanks[index], gauges.tanks[index]
        epanet.get_node(run.project, tank.node + 1, codes.HEAD, number.ctypes.data)
        state.emptied |= number[0] <= tank.empty_head
        epanet.get_node(run.project, tank.node + 1, codes.TANK_VOLUME, number.ctypes.data)
        litres[index] = number[0] * run.litres_per_volume
        epanet.get_node(run.project, tank.node + 1, codes.DEMAND, number.ctypes.data)
        outflow = -number[0] * run.lps_per_flow
        last_second = outflow > STILL_LPS and litres[index] - tank.least_litres < outflow
        state.hurried = last_second and not state.hurried
        hurry |= state.hurried
    return hurry

"""What consumers want, and what they get."""

import ctypes
import itertools
from collections.abc import Sequence

import numpy as np

from cpsched.arrays import Flags, Floats
from cpsched.epanet import codes
from cpsched.epanet.demands import Demand
from cpsched.epanet.toolkit import Project
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics.state import DEMAND, STILL_LPS, Demands, Gauges
from cpsched.simulation.kernels import Struct, kernel

_SERVED = 1 - 1e-5  # a node that gets this share of its demand gets it all


def demand_table(demands: Sequence[Demand]) -> Demands:
    """Lay ``demands`` out as arrays for compiled code."""
    firsts: dict[int, int] = {}
    factors: list[float] = []
    rows = []
    for demand in demands:
        if demand.pattern not in firsts:
            firsts[demand.pattern] = len(factors)
            factors.extend(demand.multipliers)
        span = firsts[demand.pattern], len(demand.multipliers)
        size = demand.base_lps, demand.base
        rows.append((demand.node, demand.category, demand.pattern, *span, *size))
    return Demands(np.array(rows, DEMAND), np.array(factors, float))


def is_inflow(demands: Demands) -> Flags:
    """Flag the rows of ``demands`` that are ever negative."""
    table, inflow = demands.table, np.zeros(len(demands.table), bool)
    for first, count in set(table[["first", "count"]].tolist()):
        factors, rows = demands.factors[first : first + count], table["first"] == first
        lps = table["lps"][rows]
        inflow[rows] = np.minimum(lps * factors.min(), lps * factors.max()) < 0
    return inflow


def add_zero_pattern(project: Project) -> int:
    """Add to ``project`` a pattern that switches a demand off, and return its index."""
    for number in itertools.count():
        if project.function("addpattern")(f"OFF_{number}".encode()) != codes.DUPLICATE_ID:
            break
    index = project.integer("getcount", codes.PATTERN_COUNT)
    project.call("setpatternvalue", index, 1, ctypes.c_double(0.0))
    return index


@kernel
def find_wanted(run: Struct, demands: Demands, wanted: Floats) -> None:
    """Fill ``wanted`` with each node's present demand in L/s, from the table ``demands``.

    EPANET does not know the demands of a sealed district, which have been switched off.
    """
    step = (run.now_s + run.pattern_start_s) // run.pattern_step_s
    for node in range(len(wanted)):
        wanted[node] = 0.0
    first = place = -1
    for index in range(len(demands.table)):
        demand = demands.table[index]
        if demand.first != first:
            first, place = demand.first, demand.first + step % demand.count
        wanted[demand.node] += demand.lps * demands.factors[place]


@kernel
def read_drawn(run: Struct, gauges: Gauges, wanted: Floats, drawn: Floats) -> tuple[float, float]:
    """Fill ``drawn`` with what each node gets of ``wanted``, in L/s, without the solver's noise.

    Return the L/s that are unmet, and the part of those that is at nodes with no path to a supply.
    """
    by_demand, lps_per_flow = run.by_demand, run.lps_per_flow
    if not by_demand:  # EN_DEMAND would count hydrant flow as drunk
        epanet.get_nodes(run.project, codes.DEMAND_FLOW, drawn.ctypes.data)
    unmet = sealed = 0.0
    any_short = changed = False
    dry_nodes = 0
    for node in range(len(wanted)):
        got = want = wanted[node]
        if not by_demand:
            got = drawn[node] * lps_per_flow
        elif gauges.short[node]:
            got = gauges.short_lps[node]
        if not gauges.supplied[node]:
            got = 0.0
            sealed += want
        elif want <= 0.0 or got >= _SERVED * want:
            got = want
        elif got < STILL_LPS:
            got = 0.0
        drawn[node] = got
        unmet += want - got
        short = got != want and not gauges.nodes[node].sealed
        any_short |= short
        dry_nodes += short and got == 0.0
        changed |= short != gauges.short[node]
        gauges.short[node] = short
    run.all_served, run.dry_nodes = not any_short, dry_nodes
    run.steady_periods = 1 if changed else run.steady_periods + 1
    return unmet, sealed

"""What consumers want, and what they get."""

import ctypes
import itertools

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.epanet.toolkit import Project
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics.state import DEMAND, STILL_LPS, Demands, Gauges
from cpsched.simulation.kernels import Record, kernel

_SERVED = 1 - 1e-5  # a node that gets this share of its demand gets it all


def read_demands(project: Project, lps_per_flow: float) -> Demands:
    patterns = [[1.0]] + [
        [
            project.number("getpatternvalue", pattern, step + 1)
            for step in range(project.integer("getpatternlen", pattern))
        ]
        for pattern in range(1, project.integer("getcount", codes.PATTERN_COUNT) + 1)
    ]
    firsts = [0, *itertools.accumulate(map(len, patterns))]
    default = int(project.number("getoption", codes.DEFAULT_PATTERN))
    scale = lps_per_flow * project.number("getoption", codes.DEMAND_MULTIPLIER)
    rows = []
    for node in range(project.node_count):
        for category in range(1, project.integer("getnumdemands", node + 1) + 1):
            if base := project.number("getbasedemand", node + 1, category):
                own = project.integer("getdemandpattern", node + 1, category)
                used = own or default
                rows.append((node, category, own, firsts[used], len(patterns[used]), base * scale))
    return Demands(np.array(rows, DEMAND), np.concatenate(patterns))


def inflow_nodes(demands: Demands) -> list[int]:
    """Return the nodes at which a demand is ever negative."""
    spans = set(demands.table[["first", "count"]].tolist())
    factors = {first: demands.factors[first : first + count] for first, count in spans}
    ranges = {first: (each.min(), each.max()) for first, each in factors.items()}
    rows = demands.table[["node", "first", "lps"]].tolist()
    return [node for node, first, lps in rows if lps * ranges[first][lps < 0] < 0]


def add_zero_pattern(project: Project) -> int:
    """Return the index of a new pattern that switches a demand off."""
    names = (f"OFF_{number}".encode() for number in itertools.count())
    next(name for name in names if project.function("addpattern")(name) != codes.DUPLICATE_ID)
    index = project.integer("getcount", codes.PATTERN_COUNT)
    project.call("setpatternvalue", index, 1, ctypes.c_double(0.0))
    return index


@kernel
def find_wanted(run: Record, demands: Demands, wanted: Floats) -> None:
    """Work out each node's L/s. EPANET does not know them where they have been switched off."""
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
def use_pressure(run: Record, driven: bool) -> None:
    limits = run.least_pressure, run.required_pressure, run.pressure_exponent
    epanet.set_demand_model(run.project, int(driven), limits[0], limits[1], limits[2])


@kernel
def has_ample_pressure(run: Record, gauges: Gauges, wanted: Floats, pressures: Floats) -> bool:
    epanet.get_nodes(run.project, codes.PRESSURE, pressures.ctypes.data)
    for node in range(len(wanted)):
        counts = wanted[node] > 0.0 and not gauges.nodes[node].sealed
        if counts and not pressures[node] >= run.required_pressure:
            return False
    return True


@kernel
def settle(run: Record, gauges: Gauges, wanted: Floats, drawn: Floats) -> tuple[float, float]:
    """Read what is drawn, without the solver's noise. Return the L/s unmet, and sealed off."""
    if not run.all_served:  # EN_DEMAND would count hydrant flow as drunk
        epanet.get_nodes(run.project, codes.DEMAND_FLOW, drawn.ctypes.data)
    unmet = sealed = 0.0
    served = True
    for node in range(len(wanted)):
        want = wanted[node]
        got = want if run.all_served else drawn[node] * run.lps_per_flow
        if not gauges.supplied[node]:
            got, sealed = 0.0, sealed + want
        elif want <= 0.0 or got >= _SERVED * want:
            got = want
        elif got < STILL_LPS:
            got = 0.0
        drawn[node], unmet = got, unmet + (want - got)
        served &= got == want or gauges.nodes[node].sealed
    run.all_served = served
    return unmet, sealed

"""The pressure-driven solution, found by the demand-driven solver, which is nearly twice as fast.

EPANET's pressure-driven solver works on every demand in every trial, and starts each period from
full demands. Yet a node with ample pressure draws a fixed demand, and one that is short of pressure
is just an emitter, whose flow EPANET keeps from one period to the next. So while the same nodes are
short, they are given emitters for the length of one solution. That solution is kept only if every
node then obeys the pressure-driven law, to EPANET's own tolerance.
"""

import math

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.state import Demands, Gauges, node_value
from cpsched.simulation.kernels import Struct, kernel

_TOLERANCE_LPS = 0.0028  # 0.0001 cubic feet a second
_STEADY_PERIODS = 3  # with the same nodes short, before it is tried
_MOST_DRY_NODES = 10  # emitters converge badly in a district without pressure


def may_use_emitters(model: Model, least_pressure: float, exponent: float) -> bool:
    """Tell whether emitters can stand for the demands of ``model``.

    Args:
        model: The open model.
        least_pressure: That at which a demand begins to be met.
        exponent: That of the pressure-driven law.
    """
    same_law = math.isclose(exponent, model.project.number("getoption", codes.EMITTER_EXPONENT))
    # Rules and EPANET's own transport would go on reading the flow of an emitter that is gone.
    is_read = model.controls.read_demands or len(model.controls.system_demands)
    return same_law and least_pressure == 0 and not (model.saves or is_read)


@kernel
def is_worth_trying(run: Struct) -> bool:
    """Tell whether the nodes that were short in the last period are likely to be so again."""
    is_steady = run.steady_periods >= _STEADY_PERIODS and run.dry_nodes <= _MOST_DRY_NODES
    return run.may_skip_pressure and (run.all_served or (is_steady and run.may_use_emitters))


@kernel
def back_off(run: Struct) -> None:
    """Note that the solution was not kept, so that it is not tried again at once."""
    run.all_served, run.steady_periods = False, 0


@kernel
def fix_demands(run: Struct, gauges: Gauges, demands: Demands, wanted: Floats, fixed: bool) -> None:
    """Make the ``demands`` fixed, with emitters at the short nodes; or if not ``fixed``, undo that.

    ``wanted`` is each node's demand in L/s.
    """
    limits = run.least_pressure, run.required_pressure, run.pressure_exponent
    epanet.set_demand_model(run.project, int(not fixed), limits[0], limits[1], limits[2])
    if run.all_served:
        return
    for index in range(len(demands.table)):
        demand = demands.table[index]
        node = demand.node
        if _is_emitter(gauges, wanted, node):
            pattern = run.zero_pattern if fixed else int(demand.pattern)
            epanet.set_pattern(run.project, node + 1, demand.category, pattern)
            added = _coefficient(run, wanted[node]) if fixed else 0.0
            coefficient = gauges.nodes[node].emitter + added
            epanet.set_node(run.project, node + 1, codes.EMITTER, coefficient)


@kernel
def has_same_short_nodes(run: Struct, gauges: Gauges, wanted: Floats) -> bool:
    """Read the pressures. Tell whether, of the nodes with L/s ``wanted``, the same are short."""
    pressures = gauges.pressures
    epanet.get_nodes(run.project, codes.PRESSURE, pressures.ctypes.data)
    for node in range(len(wanted)):
        counts = wanted[node] > 0.0 and not gauges.nodes[node].sealed
        if counts and (pressures[node] >= run.required_pressure) == gauges.short[node]:
            return False
    return True


@kernel
def read_short_nodes(run: Struct, gauges: Gauges, wanted: Floats) -> bool:
    """Note what each short node gets of the L/s ``wanted``. Tell whether its pressure agrees."""
    if run.all_served:
        return True
    for node in range(len(wanted)):
        if _is_emitter(gauges, wanted, node):
            added = _coefficient(run, wanted[node])
            share = added / (added + gauges.nodes[node].emitter)  # a hydrant may take the rest
            lps = share * node_value(run, gauges, node, codes.EMITTER_FLOW) * run.lps_per_flow
            pressure = max(gauges.pressures[node], 0.0)
            due_lps = added * pressure**run.pressure_exponent * run.lps_per_flow
            if not abs(lps - due_lps) <= _TOLERANCE_LPS:
                return False
            gauges.short_lps[node] = lps
    return True


@kernel
def _is_emitter(gauges: Gauges, wanted: Floats, node: int) -> bool:
    return gauges.short[node] and wanted[node] > 0.0 and not gauges.nodes[node].sealed


@kernel
def _coefficient(run: Struct, wanted_lps: float) -> float:
    """Size an emitter, in the model's units, to draw ``wanted_lps`` at the required pressure."""
    return wanted_lps / run.lps_per_flow / run.required_pressure**run.pressure_exponent

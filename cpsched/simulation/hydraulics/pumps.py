"""Pumps of constant power, which EPANET 2.3 leaves stalled once their flow has stopped.

Such a pump's head grows without limit as its flow falls. Below some flow, EPANET 2.3 takes it for a
closed link, and no later trial raises that flow again: not when a crew reopens the main, nor when
the pump that feeds it starts. So a stalled pump is switched off and on, which gives it a fresh
flow, as soon as there is water to draw and somewhere to send it.
"""

import math

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics.graph import Topology
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.state import POWER_PUMP, Gauges, link_value, node_value
from cpsched.simulation.hydraulics.tanks import is_dry, is_full, tank_litres
from cpsched.simulation.kernels import Struct, Structs, kernel

# Per root of its horsepower or kW: twice the flow at which EPANET gives up on a pump. One that
# really delivered so little would lift it by kilometres.
_STALL_LPS = 0.02
_DOWNSTREAM, _UPSTREAM = 1, -1


def power_pumps(model: Model) -> Structs:
    """Return a ``POWER_PUMP`` record for each pump of constant power in ``model``."""
    project, records = model.project, []
    for link in np.flatnonzero(model.graph.links["kind"] == codes.PUMP).tolist():
        if project.integer("getpumptype", link + 1) == codes.CONSTANT_POWER:
            power = project.number("getlinkvalue", link + 1, codes.PUMP_POWER)
            records.append((link, _STALL_LPS * math.sqrt(power)))
    return np.array(records, POWER_PUMP)


@kernel
def restart_stalled_pumps(run: Struct, graph: Topology, gauges: Gauges, wanted: Floats) -> bool:
    """Restart those that are switched on and could deliver. Return whether there were any.

    ``wanted`` is each node's demand in L/s.
    """
    restarted = False
    for index in range(len(gauges.power_pumps)):
        pump = gauges.power_pumps[index]
        if link_value(run, gauges, pump.link, codes.FLOW) * run.lps_per_flow > pump.stall_lps:
            continue
        speed = link_value(run, gauges, pump.link, codes.SETTING)
        could_run = speed > 0.0 and link_value(run, gauges, pump.link, codes.STATE) != codes.CLOSED
        for direction in (_DOWNSTREAM, _UPSTREAM):
            could_run = could_run and _has_way(run, graph, gauges, wanted, pump.link, direction)
        if could_run:
            epanet.set_link(run.project, pump.link + 1, codes.STATUS, 0.0)
            epanet.set_link(run.project, pump.link + 1, codes.SETTING, speed)
            restarted = True
    return restarted


@kernel
def _has_way(
    run: Struct, graph: Topology, gauges: Gauges, wanted: Floats, pump: int, direction: int
) -> bool:
    """Search downstream of ``pump`` for a node that takes water, or upstream for one that gives."""
    reached, queue, ends = gauges.reached, gauges.queue, graph.links[pump]
    for node in range(len(reached)):
        reached[node] = False
    queue[0] = ends.end if direction == _DOWNSTREAM else ends.start
    reached[queue[0]] = True
    done, count = 0, 1
    while done < count:
        node, here = queue[done], graph.nodes[queue[done]]
        done += 1
        if _is_end(run, graph, gauges, wanted[node], node, direction):
            return True
        for index in range(here.first_arm, here.end_arm):
            arm = graph.arms[index]
            forward = arm.outward == direction
            if not reached[arm.far_node] and _can_pass(run, graph, gauges, arm.link, forward):
                reached[arm.far_node], queue[count] = True, arm.far_node
                count += 1
    return False


@kernel
def _is_end(
    run: Struct, graph: Topology, gauges: Gauges, wanted_lps: float, node: int, direction: int
) -> bool:
    here = graph.nodes[node]
    if gauges.nodes[node].sealed:
        return False
    if here.kind == codes.JUNCTION:
        emits = direction == _DOWNSTREAM and node_value(run, gauges, node, codes.EMITTER) > 0.0
        return emits or wanted_lps * direction > 0.0
    if here.kind == codes.RESERVOIR:
        return True
    tank = graph.tanks[here.tank]
    litres = tank_litres(run, gauges, tank)
    return not (is_full(tank, litres) if direction == _DOWNSTREAM else is_dry(tank, litres))


@kernel
def _can_pass(run: Struct, graph: Topology, gauges: Gauges, link: int, forward: bool) -> bool:
    """Tell whether ``link`` would let water through ``forward``, or else backward, if pushed."""
    kind = graph.links[link].kind
    if gauges.shut[link]:
        return False
    if kind == codes.CHECK_VALVE_PIPE:
        return forward
    is_open = link_value(run, gauges, link, codes.STATE) != codes.CLOSED
    if kind == codes.PUMP:
        return forward and is_open
    if kind != codes.REDUCING_VALVE and kind != codes.SUSTAINING_VALVE:
        return is_open
    setting = link_value(run, gauges, link, codes.SETTING)
    if is_open or setting <= 0.0:  # without a setting, its status is fixed
        return is_open and (forward or setting <= 0.0)
    beyond = node_value(run, gauges, graph.links[link].end, codes.PRESSURE)
    return forward and (kind == codes.SUSTAINING_VALVE or beyond < setting)

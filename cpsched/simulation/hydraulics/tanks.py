"""Tanks that stop at the second they are empty or full, and do not chatter there."""

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics.graph import Topology
from cpsched.simulation.hydraulics.state import STILL_LPS, Gauges, link_value, node_value
from cpsched.simulation.kernels import Struct, Structs, entry, kernel

_AT_LIMIT_LITRES = 1e-3
_ROUNDING = 1e-9  # of a tank's range: what rounding leaves
_CHATTER_S = 300  # a tank that is back at its limit this soon is held off it
_MOST_SHORT_STEPS = 30  # a tank's, between regular steps: bounds the work where holding fails


@kernel
def tank_litres(run: Struct, gauges: Gauges, tank: Struct) -> float:
    """Return what ``tank``, a ``TANK`` record, holds now."""
    return node_value(run, gauges, tank.node, codes.TANK_VOLUME) * run.litres_per_volume


@kernel
def is_dry(tank: Struct, litres: float) -> bool:
    """Tell whether ``tank`` has nothing to give when it holds so many ``litres``."""
    return litres <= tank.least_litres + _AT_LIMIT_LITRES


@kernel
def read_fill(run: Struct, graph: Topology, gauges: Gauges, fill: Floats) -> None:
    """Set ``fill`` to each tank's level, as a share of its range. One with no range is full."""
    for index in range(len(graph.tanks)):
        tank = graph.tanks[index]
        depth = node_value(run, gauges, tank.node, codes.HEAD) - tank.bottom_head
        fill[index] = min(max(depth / tank.range_head, 0.0), 1.0) if tank.range_head > 0.0 else 1.0


@kernel
def settle_at_limits(run: Struct, graph: Topology, fill: Floats) -> None:
    """Put each tank whose ``fill`` is at a limit exactly there.

    EPANET closes a tank by its head, which it works out from the volume. If that rounds to just
    inside the limit, a full tank goes on swallowing water, and an empty one goes on supplying it.
    """
    for index in range(len(graph.tanks)):
        tank = graph.tanks[index]
        if not _ROUNDING < fill[index] < 1.0 - _ROUNDING:
            level = tank.max_level if fill[index] > _ROUNDING else tank.min_level
            epanet.set_node(run.project, tank.node + 1, codes.INITIAL_LEVEL, level)


@entry
def set_first_levels(project: int, tanks: Structs) -> None:
    """Give the ``tanks`` of the ``project`` at this address the levels that a run starts from."""
    for index in range(len(tanks)):
        tank = tanks[index]
        epanet.set_node(project, tank.node + 1, codes.INITIAL_LEVEL, tank.first_level)


@kernel
def has_run_dry(before: Floats, after: Floats) -> bool:
    """Tell whether some tank has become empty between two readings of ``read_fill``."""
    emptied = False
    for index in range(len(before)):
        emptied |= after[index] <= _ROUNDING < before[index]
    return emptied


@kernel
def is_full(tank: Struct, litres: float) -> bool:
    """Tell whether ``tank`` can take no more when it holds so many ``litres``."""
    return not tank.overflows and litres >= tank.most_litres - _AT_LIMIT_LITRES


@kernel
def watch_tanks(run: Struct, graph: Topology, gauges: Gauges, volumes: Floats) -> bool:
    """Fill ``volumes`` with each tank's litres. Return whether the next step must be one second.

    It must if a tank runs dry, or becomes full, within a second. EPANET rounds that time, and if it
    gets 0 it lets the water flow for a whole step more.
    """
    short_step = False
    for index in range(len(graph.tanks)):
        tank, state = graph.tanks[index], gauges.tanks[index]
        volumes[index] = litres = tank_litres(run, gauges, tank)
        state.emptied |= node_value(run, gauges, tank.node, codes.HEAD) <= tank.empty_head
        limit = 0
        if is_full(tank, litres):
            limit = 1
        elif is_dry(tank, litres):
            limit = -1
        if limit and limit != state.limit:
            if run.now_s < state.chatters_until_s:
                _hold(run, graph, gauges, tank.node, limit)
            state.chatters_until_s = run.now_s + _CHATTER_S
        state.limit = limit
        lps = node_value(run, gauges, tank.node, codes.DEMAND) * run.lps_per_flow
        room = tank.most_litres - litres if lps > 0.0 else litres - tank.least_litres
        last_second = max(room, STILL_LPS) < abs(lps) and not (lps > 0.0 and tank.overflows)
        if last_second and state.short_steps < _MOST_SHORT_STEPS:
            state.short_steps += 1
            state.limit = 0
            short_step = True
    return short_step


@kernel
def _hold(run: Struct, graph: Topology, gauges: Gauges, node: int, limit: int) -> None:
    """Keep closed the pipes that a full or empty tank has closed, although its level moves.

    Two tanks in series can otherwise end each other's periods every few seconds for days.
    """
    for index in range(graph.nodes[node].first_arm, graph.nodes[node].end_arm):
        link = graph.arms[index].link
        state = link_value(run, gauges, link, codes.STATE)
        if state == codes.CLOSED_BY_TANK and graph.links[link].plain:
            epanet.set_link(run.project, link + 1, codes.STATUS, 0.0)
            gauges.held[index] = limit
            run.holding = True


@kernel
def release(run: Struct, graph: Topology, gauges: Gauges, everything: bool) -> bool:
    """Reopen the held pipes in which water wants to turn round, or with ``everything`` all of them.

    Return whether there were any.
    """
    released = run.holding = False
    for tank in range(len(graph.tanks)):
        node = graph.tanks[tank].node
        for index in range(graph.nodes[node].first_arm, graph.nodes[node].end_arm):
            arm, limit = graph.arms[index], gauges.held[index]
            if limit:
                rise = node_value(run, gauges, arm.far_node, codes.HEAD)
                rise -= node_value(run, gauges, node, codes.HEAD)
                if everything or rise * limit < 0.0:
                    gauges.held[index], released = 0, True
                    stays = gauges.shut[arm.link] or gauges.nodes[node].sealed
                    epanet.set_link(run.project, arm.link + 1, codes.STATUS, 0.0 if stays else 1.0)
                else:
                    run.holding = True
    return released


@kernel
def begin_regular_step(run: Struct, graph: Topology, gauges: Gauges) -> None:
    """Release every held pipe, and give each tank a new allowance of short steps."""
    if run.holding:
        release(run, graph, gauges, True)
    for tank in range(len(graph.tanks)):
        gauges.tanks[tank].short_steps = 0

"""Which links the heads block or make regulate, and which nodes that leaves with a supply."""

from cpsched.epanet import codes
from cpsched.simulation.approximate.state import (
    BLOCKED,
    FULLY_OPEN,
    LOOSE,
    OFF,
    OPEN,
    PINNED,
    REGULATING,
    Net,
)
from cpsched.simulation.hydraulics.graph import Topology, spread
from cpsched.simulation.kernels import Struct, kernel

# Less is the solver's noise, which must not open and block a link by turns.
_NOISE_M, _NOISE_LPS = 1e-3, 1e-3


@kernel
def held_node(link: Struct) -> int:
    """Return the node whose head ``link`` holds while it regulates, or -1 if it holds none."""
    if link.kind == codes.REDUCING_VALVE:
        return link.end
    return link.start if link.kind == codes.SUSTAINING_VALVE else -1


@kernel
def find_supplied(run: Struct, graph: Topology, net: Net) -> None:
    """Bring the equations into line with the links' settings and states.

    A node with no supply is out of the equations, and is drained: its head is its elevation.
    """
    run.switched = False
    for link in range(len(net.closed)):
        switch = net.switches[link]
        net.closed[link] = net.shut[link] | (switch.setting == OFF) | (switch.state == BLOCKED)
    spread(graph, net.closed, net.feeds, net.supplied, net.queue)
    for node in range(len(net.heads)):
        known = graph.nodes[node].kind != codes.JUNCTION or not net.supplied[node]
        net.holds[node] = PINNED if known else LOOSE
        if not net.supplied[node]:
            net.heads[node] = net.elevations[node]
    for link in range(len(net.closed)):
        net.closed[link] |= not net.supplied[net.starts[link]]
        net.passive[link] = 0.0 if net.closed[link] else 1.0
    for link in net.pumps_and_valves:
        record, switch = graph.links[link], net.switches[link]
        if net.closed[link]:
            continue
        if record.kind == codes.THROTTLE_VALVE and switch.setting != FULLY_OPEN:
            net.minors[link] = switch.setting * switch.minor_per_loss
        else:
            net.minors[link] = switch.minor
        if record.kind == codes.PUMP or switch.state == REGULATING:
            net.passive[link] = 0.0
        held = held_node(record)
        if switch.state == REGULATING and held >= 0:
            net.holds[held], net.heads[held] = PINNED, switch.setting


@kernel
def review_states(run: Struct, graph: Topology, net: Net) -> None:
    """Give each blockable link the state that the present heads and flows call for."""
    for link in net.blockable:
        switch = net.switches[link]
        if switch.setting == OFF or net.shut[link]:
            continue
        state = _next_state(graph.links[link], switch, net, net.flows[link])
        if state != switch.state:
            if switch.state == BLOCKED:
                net.linearised_at[link] = switch.start_lps
            switch.state, run.switched = state, True


@kernel
def _next_state(link: Struct, switch: Struct, net: Net, lps: float) -> int:
    start, end = net.nodes[link.start], net.nodes[link.end]
    drive_m = net.heads[link.start] - net.heads[link.end]
    if link.kind == codes.PUMP:
        drive_m += switch.setting**2 * net.points[switch.first].y
    held = held_node(link) if switch.setting != FULLY_OPEN else -1
    one_way = link.kind == codes.CHECK_VALVE_PIPE or link.kind == codes.PUMP or held >= 0
    forward, backward = start.gives and end.takes, end.gives and start.takes and not one_way
    if switch.state == BLOCKED:
        pushed_on = forward and drive_m > _NOISE_M and net.supplied[link.start]
        pushed_back = backward and drive_m < -_NOISE_M and net.supplied[link.end]
        if not (pushed_on or pushed_back):
            return BLOCKED
    else:
        # An iteration can overshoot to a negative flow in a pump that is well able to lift.
        runs_back = lps < -_NOISE_LPS and (link.kind != codes.PUMP or drive_m < 0.0)
        if (lps > _NOISE_LPS and not forward) or (runs_back and not backward):
            return BLOCKED
    open_loss_m = switch.minor * lps**2  # a valve cannot lose less than when it is fully open
    if held >= 0:
        return _pressure_valve_state(link, switch, net, held, open_loss_m)
    if link.kind != codes.FLOW_CONTROL_VALVE:
        return OPEN
    if switch.state == REGULATING:
        return OPEN if drive_m - open_loss_m < -_NOISE_M else REGULATING
    return REGULATING if lps > switch.setting + _NOISE_LPS else OPEN


@kernel
def _pressure_valve_state(
    link: Struct, switch: Struct, net: Net, held: int, open_loss_m: float
) -> int:
    """A sustaining valve is a reducing valve with its ends and the sign of heads turned round."""
    sign = 1.0 if link.kind == codes.REDUCING_VALVE else -1.0
    excess_m = sign * (net.heads[held] - switch.setting)
    room_m = sign * (net.heads[link.start + link.end - held] - switch.setting)
    if switch.state == REGULATING:
        return OPEN if room_m - open_loss_m < -_NOISE_M else REGULATING
    if switch.state == OPEN:
        return REGULATING if excess_m > _NOISE_M else OPEN
    if excess_m > -_NOISE_M and net.supplied[held]:
        return BLOCKED
    return REGULATING if room_m > 0.0 else OPEN

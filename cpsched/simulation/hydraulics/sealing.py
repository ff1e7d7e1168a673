"""Districts that closures part from every supply, taken out of the hydraulics until they are fed.

EPANET would feed them through their closed links if demand-driven, need twice the trials if
pressure-driven, and find no solution if they have no demand. So their demands are switched off
and their links are closed. When a crew reopens a link to one, all that is put back.
"""

import math

from cpsched.epanet import codes
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics.graph import Topology, flood
from cpsched.simulation.hydraulics.state import Demands, Gauges, node_value
from cpsched.simulation.hydraulics.tanks import is_dry, tank_litres
from cpsched.simulation.kernels import Struct, Structs, entry, kernel

_VENT_LPS = 50.0  # per root metre, roughly: any size that barely resists will do


@kernel
def seal(run: Struct, graph: Topology, gauges: Gauges, demands: Demands) -> None:
    """Take out the nodes that are parted from every supply, with their ``demands``.

    Bring back those that are joined to one again, and reopen the links that are due.
    """
    reached = gauges.reached
    for node in range(len(reached)):
        reached[node] = False
    for node in range(len(reached)):
        if not reached[node] and _can_supply(run, graph, gauges, node):
            flood(graph, gauges.shut, reached, gauges.queue, node)
    for index in range(len(demands.table)):
        demand = demands.table[index]
        if reached[demand.node] == gauges.nodes[demand.node].sealed:
            pattern = int(demand.pattern) if reached[demand.node] else run.zero_pattern
            epanet.set_pattern(run.project, demand.node + 1, demand.category, pattern)
    for node in range(len(reached)):
        if not (reached[node] or gauges.nodes[node].sealed):
            _take_out(run, graph, gauges, node)
        elif reached[node] and gauges.nodes[node].sealed:
            _bring_back(run, graph, gauges, node)
    for link in range(len(gauges.links)):
        if gauges.links[link].reopening:
            _reopen(run, graph, gauges, link)


@kernel
def _can_supply(run: Struct, graph: Topology, gauges: Gauges, node: int) -> bool:
    here = graph.nodes[node]
    if gauges.nodes[node].sealed:  # a dry tank, into which closed links may have leaked a drop
        return False
    if here.kind != codes.TANK:
        return here.kind == codes.RESERVOIR or gauges.nodes[node].has_inflow
    tank = graph.tanks[here.tank]
    return not is_dry(tank, tank_litres(run, gauges, tank))


@kernel
def _take_out(run: Struct, graph: Topology, gauges: Gauges, node: int) -> None:
    here, state = graph.nodes[node], gauges.nodes[node]
    state.sealed = True
    for index in range(here.first_arm, here.end_arm):
        link = graph.arms[index].link
        if not graph.links[link].controlled:  # a rule may read its status
            epanet.set_link(run.project, link + 1, codes.STATUS, 0.0)
    if state.in_control and node_value(run, gauges, node, codes.EMITTER) == 0.0:
        # A control reads its pressure, so let that fall to zero.
        epanet.set_node(run.project, node + 1, codes.EMITTER, _VENT_LPS / run.lps_per_flow)
        state.vented = True


@kernel
def _bring_back(run: Struct, graph: Topology, gauges: Gauges, node: int) -> None:
    here, state = graph.nodes[node], gauges.nodes[node]
    for index in range(here.first_arm, here.end_arm):
        link = graph.arms[index].link
        if not graph.links[link].controlled:
            gauges.links[link].reopening = True
    if state.vented:
        epanet.set_node(run.project, node + 1, codes.EMITTER, state.emitter)
    state.sealed = state.vented = False
    run.unsealed = True


@kernel
def _reopen(run: Struct, graph: Topology, gauges: Gauges, link: int) -> None:
    """Give a link its own status and setting, unless a crew or a seal still keeps it closed."""
    ends, state = graph.links[link], gauges.links[link]
    state.reopening = False
    sealed = gauges.nodes[ends.start].sealed or gauges.nodes[ends.end].sealed
    if gauges.shut[link] or sealed:
        return
    if math.isnan(state.setting):
        epanet.set_link(run.project, link + 1, codes.STATUS, state.status)
    else:
        epanet.set_link(run.project, link + 1, codes.SETTING, state.setting)


@entry
def unseal(project: int, nodes: Structs, table: Structs) -> None:
    """Undo what ``seal`` did and ``initH`` leaves in place, before the next run.

    Args:
        project: The address of the open model.
        nodes: The ``NODE_STATE`` records.
        table: The ``DEMAND`` records.
    """
    for index in range(len(table)):
        demand = table[index]
        if nodes[demand.node].sealed:
            epanet.set_pattern(project, demand.node + 1, demand.category, demand.pattern)
    for node in range(len(nodes)):
        if nodes[node].vented:
            epanet.set_node(project, node + 1, codes.EMITTER, 0.0)
        nodes[node].sealed = nodes[node].vented = False

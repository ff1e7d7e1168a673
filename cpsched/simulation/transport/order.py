"""The nodes that the plume can touch within a span of time, in the order of flow."""

from cpsched.arrays import Floats
from cpsched.simulation.hydraulics.graph import Topology
from cpsched.simulation.kernels import kernel
from cpsched.simulation.transport.slugs import put
from cpsched.simulation.transport.state import Plume, Slugs, Workspace
from cpsched.simulation.transport.tanks import is_clean

_MARGIN = 1 + 1e-9


@kernel
def sort_nodes(
    graph: Topology, flows: Floats, span_s: float, plume: Plume, slugs: Slugs, workspace: Workspace
) -> tuple[int, float]:
    """Fill the workspace's order, downstream nodes first. Return their number, and the span.

    This is a topological sort by depth-first search. A node waits only for links that water crosses
    within the span. Where those form a loop, the span shrinks until water does not cross the loop's
    slowest link.

    Args:
        flows: Each link's flow, in L/s.
        span_s: The longest span wanted, in seconds.
    """
    tally = plume.tallies[0]
    while True:
        tally.sweep += 1
        count, link = _search(graph, flows, span_s, plume, slugs, workspace)
        if link < 0:
            return count, span_s
        lps, vessel = abs(flows[link]), slugs.vessels[link]
        span_s = min(span_s, max(vessel.litres / lps / _MARGIN, tally.shortest_loop_s))
        lacking = lps * span_s * _MARGIN - vessel.litres
        if vessel.litres < lps * span_s:  # too short to wait for, so lengthen it
            vessel.litres += lacking
            if vessel.slugs:
                put(slugs, link, int(flows[link] < 0.0), lacking, 0.0)


@kernel
def _search(
    graph: Topology, flows: Floats, span_s: float, plume: Plume, slugs: Slugs, workspace: Workspace
) -> tuple[int, int]:
    """Search depth first from the plume. Return a count, and the slowest link of a loop or -1."""
    entered = 2 * plume.tallies[0].sweep
    count = 0
    for seed in range(_seeds(graph, flows, plume, slugs, workspace)):
        node, depth = workspace.seeds[seed], 0
        if plume.nodes[node].mark >= entered:
            continue
        while depth >= 0:
            state, here = plume.nodes[node], graph.nodes[node]
            if state.mark < entered:
                state.mark, state.cursor, workspace.stack[depth] = entered, here.first_arm, node
            if state.cursor == here.end_arm:
                state.mark, workspace.order[count] = entered + 1, node
                count, depth = count + 1, depth - 1
                node = workspace.stack[max(depth, 0)]
                continue
            arm = graph.arms[state.cursor]
            state.cursor += 1
            if flows[arm.link] * arm.outward * span_s > slugs.vessels[arm.link].litres:
                mark = plume.nodes[arm.far_node].mark
                if mark == entered:
                    return 0, _slowest(graph, flows, plume, slugs, workspace, depth, arm.far_node)
                if mark < entered:
                    node, depth = arm.far_node, depth + 1
    return count, -1


@kernel
def _seeds(graph: Topology, flows: Floats, plume: Plume, slugs: Slugs, workspace: Workspace) -> int:
    """List the active sources, the contaminated tanks, and the ends of contaminated links."""
    count = 0
    for index in range(len(plume.changes)):
        node = plume.changes[index].node
        workspace.seeds[count] = node
        if plume.nodes[node].strength > 0.0:
            count += 1
    for tank in range(len(graph.tanks)):
        workspace.seeds[count] = graph.tanks[tank].node
        if not is_clean(plume.tanks[tank], slugs.vessels[len(flows) + tank]):
            count += 1
    for link in range(len(flows)):
        if slugs.vessels[link].slugs and flows[link] != 0.0:
            workspace.seeds[count] = graph.links[link].start
            workspace.seeds[count + 1] = graph.links[link].end
            count += 2
    return count


@kernel
def _slowest(
    graph: Topology,
    flows: Floats,
    plume: Plume,
    slugs: Slugs,
    workspace: Workspace,
    depth: int,
    first: int,
) -> int:
    """Return the link that takes longest to cross, in the loop from ``first`` up the stack."""
    slowest, longest_s = 0, -1.0
    while True:
        node = workspace.stack[depth]
        link = graph.arms[plume.nodes[node].cursor - 1].link
        crossing_s = slugs.vessels[link].litres / abs(flows[link])
        if crossing_s > longest_s:
            slowest, longest_s = link, crossing_s
        if node == first:
            return slowest
        depth -= 1

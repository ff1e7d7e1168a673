"""Exact transport: flows are steady within a period, so each node's is solved at once."""

import math

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.simulation.hydraulics.graph import Topology, link_flows
from cpsched.simulation.hydraulics.state import Periods
from cpsched.simulation.kernels import Struct, entry, kernel
from cpsched.simulation.transport import counting, tanks
from cpsched.simulation.transport.decay import decay
from cpsched.simulation.transport.nodes import refill_tank, solve_node
from cpsched.simulation.transport.order import sort_nodes
from cpsched.simulation.transport.renewals import renew
from cpsched.simulation.transport.slugs import contents
from cpsched.simulation.transport.sources import STORED, note_strength
from cpsched.simulation.transport.state import Plume, Slugs, Watch, Workspace


@entry
def carry(
    graph: Topology,
    periods: Periods,
    plume: Plume,
    slugs: Slugs,
    workspace: Workspace,
    watch: Watch,
) -> None:
    """Move the plume through a batch of periods.

    Each period is cut into spans at the changes of sources, and shorter ones where water circles
    or decays. In a span, each node that the plume can touch is solved once, upstream nodes first.
    """
    decay_step_s = plume.tallies[0].decay_step / plume.tallies[0].decay_rate  # infinite for none
    for row in range(len(periods.flows)):
        flows, now_s = periods.flows[row], float(periods.bounds_s[row])
        end_s, longest_s = float(periods.bounds_s[row + 1]), decay_step_s
        while now_s < end_s:
            next_s = min(end_s, renew(graph, periods, row, now_s, plume, slugs))
            next_s = min(next_s, change_sources(graph, periods, row, now_s, plume, slugs))
            wanted_s = min(next_s - now_s, longest_s)
            count, span_s = sort_nodes(graph, flows, wanted_s, plume, slugs, workspace)
            decay(plume, slugs, span_s / 2)
            for place in range(count - 1, -1, -1):
                node = workspace.order[place]
                solve_node(graph, periods, row, node, now_s, span_s, plume, slugs, workspace, watch)
            if len(watch.frames_s):
                _mark_standing_water(graph, flows, now_s, span_s, plume.tallies[0], slugs, watch)
            decay(plume, slugs, span_s / 2)
            if span_s < next_s - now_s:
                next_s, longest_s = now_s + span_s, span_s
            now_s = next_s


@kernel
def change_sources(
    graph: Topology, periods: Periods, row: int, now_s: float, plume: Plume, slugs: Slugs
) -> float:
    """Make the changes of sources that are due, and return the second of the next."""
    tally = plume.tallies[0]
    while tally.changes_made < len(plume.changes):
        change = plume.changes[tally.changes_made]
        if change.second > now_s:
            return change.second
        tally.changes_made += 1
        state = plume.nodes[change.node]
        if change.source == STORED:
            state.injects = True
            note_strength(tally, change.strength)
            refill_tank(graph, periods, row, now_s, change.node, change.strength, plume, slugs)
        else:
            state.source, state.strength = change.source, change.strength
    return math.inf


@kernel
def _mark_standing_water(
    graph: Topology,
    flows: Floats,
    now_s: float,
    span_s: float,
    tally: Struct,
    slugs: Slugs,
    watch: Watch,
) -> None:
    """Show a junction through which nothing flows as contaminated if the water beside it is."""
    for link in range(len(flows)):
        if slugs.vessels[link].slugs and flows[link] == 0.0:
            for side in range(2):
                node = int(graph.links[link].end if side else graph.links[link].start)
                if (
                    slugs.water[slugs.outermost[link, side]].mg_l > tally.threshold
                    and graph.nodes[node].kind == codes.JUNCTION
                    and link_flows(graph, flows, node)[0] == 0.0
                ):
                    counting.mark_frames(watch, node, now_s, now_s + span_s)


@entry
def take_stock(plume: Plume, slugs: Slugs, highest_mg_l: Floats) -> float:
    """Return the milligrams that ``plume`` and ``slugs`` hold in pipes and tanks.

    ``highest_mg_l`` receives each vessel's highest concentration.
    """
    total, links = 0.0, len(slugs.vessels) - len(plume.tanks)
    for vessel in range(len(slugs.vessels)):
        if vessel < links:
            mg, highest_mg_l[vessel] = contents(slugs, vessel)
        else:
            mg, highest_mg_l[vessel] = tanks.tank_contents(
                plume.tanks[vessel - links], slugs, vessel
            )
        total += mg
    return total

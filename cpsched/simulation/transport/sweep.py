"""Exact transport: flows are steady within a period, so each node's whole period is solved at once."""

from cpsched.arrays import Floats
from cpsched.network import codes
from cpsched.simulation.compiling import Record, entry, kernel
from cpsched.simulation.hydraulics.graph import Graph
from cpsched.simulation.hydraulics.state import Periods
from cpsched.simulation.transport import counting, signals, tanks
from cpsched.simulation.transport.order import sort_nodes
from cpsched.simulation.transport.slugs import contents, drain, fill, put
from cpsched.simulation.transport.sources import STORED, inject, note_strength
from cpsched.simulation.transport.state import Bench, Plume, Slugs, Watch


@entry
def carry(
    graph: Graph, periods: Periods, plume: Plume, slugs: Slugs, bench: Bench, watch: Watch
) -> None:
    """Move the plume through a batch of periods."""
    for row in range(len(periods.flows)):
        flows, now_s = periods.flows[row], float(periods.bounds_s[row])
        end_s, longest_s = float(periods.bounds_s[row + 1]), 1e18
        while now_s < end_s:
            next_s = min(end_s, change_sources(graph, periods, row, now_s, plume, slugs))
            wanted_s = min(next_s - now_s, longest_s)
            count, span_s = sort_nodes(graph, flows, wanted_s, plume, slugs, bench)
            for place in range(count - 1, -1, -1):
                node = bench.order[place]
                _visit(graph, periods, row, node, now_s, span_s, plume, slugs, bench, watch)
            if len(watch.frames_s):
                _mark_standing_water(graph, flows, now_s, span_s, plume.tallies[0], slugs, watch)
            if span_s < next_s - now_s:
                next_s, longest_s = now_s + span_s, span_s
            now_s = next_s


@kernel
def change_sources(
    graph: Graph, periods: Periods, row: int, now_s: float, plume: Plume, slugs: Slugs
) -> float:
    """Make the changes that are due. Return the second of the next."""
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
            _refill(graph, periods, row, now_s, change.node, change.strength, plume, slugs)
        else:
            state.source, state.strength = change.source, change.strength
    return 1e18


@kernel
def _refill(
    graph: Graph,
    periods: Periods,
    row: int,
    now_s: float,
    node: int,
    mg_l: float,
    plume: Plume,
    slugs: Slugs,
) -> None:
    tank = graph.nodes[node].tank
    water, vessel = plume.tanks[tank], len(graph.links) + tank
    inflow, outflow = link_flows(graph, periods.flows[row], node)
    litres = periods.tank_litres[row, tank] + (inflow - outflow) * (now_s - periods.bounds_s[row])
    before, _ = tanks.tank_contents(water, slugs, vessel)
    tanks.refill(graph.tanks[tank], water, slugs, vessel, litres, mg_l)
    plume.tallies[0].injected_mg += tanks.tank_contents(water, slugs, vessel)[0] - before


@kernel
def link_flows(graph: Graph, flows: Floats, node: int) -> tuple[float, float]:
    """Return the L/s that links bring to a node, and take from it."""
    inflow = outflow = 0.0
    for index in range(graph.nodes[node].first_arm, graph.nodes[node].end_arm):
        lps = flows[graph.arms[index].link] * graph.arms[index].outward
        inflow, outflow = inflow + max(-lps, 0.0), outflow + max(lps, 0.0)
    return inflow, outflow


@kernel
def _visit(
    graph: Graph,
    periods: Periods,
    row: int,
    node: int,
    now_s: float,
    span_s: float,
    plume: Plume,
    slugs: Slugs,
    bench: Bench,
    watch: Watch,
) -> None:
    """Mix what reaches a node, add its source, count what is drunk, and pass the rest on."""
    here, tally, signal = graph.nodes[node], plume.tallies[0], bench.signal
    flows, drawn = periods.flows[row], max(periods.drawn[row, node], 0.0)
    inflow, outflow = link_flows(graph, flows, node)
    through, external = outflow, 1.0
    if here.kind == codes.JUNCTION:
        # Where the solver's flows do not quite balance, clean water makes up the difference.
        external = max(-periods.drawn[row, node], 0.0)
        inflow = through = max(inflow + external, outflow + drawn)
        external = external / through if external > 0.0 else 0.0
    count = _gather(here, graph, flows, inflow, now_s, span_s, tally, slugs, bench, watch)
    if here.kind == codes.RESERVOIR:
        tally.removed_mg += inflow * signals.integral(signal, count)
        count = signals.steady(signal, span_s, 0.0)
    elif here.kind == codes.TANK:
        tank, water, vessel = graph.tanks[here.tank], plume.tanks[here.tank], len(flows) + here.tank
        if tanks.is_clean(water, slugs.vessels[vessel]):  # its level has not been followed
            _refill(graph, periods, row, now_s, node, 0.0, plume, slugs)
        count = tanks.turn_over(tank, water, slugs, vessel, inflow, outflow, bench, count, tally)
    if plume.nodes[node].strength > 0.0:
        inject(plume.nodes[node], signal, count, through, external, tally)
    if count > 1 or signal[0].mg_l > 0.0:
        count = signals.simplify(signal, count, tally)
        tally.removed_mg += (through - outflow) * signals.integral(signal, count)
        if drawn > 0.0:
            counting.consume(signal, count, now_s, drawn, tally)
        if len(watch.drunk):
            counting.note_node(watch, node, signal, count, now_s, drawn, tally)
            if max(through, inflow) > 0.0:
                passage = watch.at_nodes[node]
                counting.note_flow(passage, signal, count, now_s, max(through, inflow), tally)
    _scatter(here, graph, flows, now_s, signal, count, tally, slugs, watch)


@kernel
def _gather(
    here: Record,
    graph: Graph,
    flows: Floats,
    inflow: float,
    now_s: float,
    span_s: float,
    tally: Record,
    slugs: Slugs,
    bench: Bench,
    watch: Watch,
) -> int:
    """Make the bench's signal the mix of what a node's links deliver, in ``inflow`` L/s."""
    count = 0
    for index in range(here.first_arm, here.end_arm):
        arm = graph.arms[index]
        link, lps = int(arm.link), -flows[arm.link] * arm.outward
        if lps > 0.0 and slugs.vessels[link].slugs and slugs.vessels[link].emptied_in < tally.sweep:
            arriving = bench.arriving if count else bench.signal
            pieces = drain(slugs, link, int(arm.side), lps, span_s, arriving)
            if len(watch.leaving):
                counting.note_flow(watch.leaving[link], arriving, pieces, now_s, lps, tally)
            if count:
                count = signals.add(bench.signal, count, arriving, lps / inflow, bench.spare)
            else:
                signals.scale(arriving, pieces, lps / inflow)
                count = pieces
    return count if count else signals.steady(bench.signal, span_s, 0.0)


@kernel
def _scatter(
    here: Record,
    graph: Graph,
    flows: Floats,
    now_s: float,
    signal: Record,
    count: int,
    tally: Record,
    slugs: Slugs,
    watch: Watch,
) -> None:
    """Send a signal into the links that leave a node."""
    clean, span_s = count == 1 and signal[0].mg_l == 0.0, signal[count - 1].end_s
    for index in range(here.first_arm, here.end_arm):
        arm = graph.arms[index]
        link, side, lps = int(arm.link), int(arm.side), flows[arm.link] * arm.outward
        vessel = slugs.vessels[link]
        if lps <= 0.0 or (clean and not vessel.slugs):
            continue
        if not vessel.slugs:
            ahead = vessel.litres
            if lps * span_s <= ahead:  # only clean water leaves it in this sweep: let that go now
                ahead, vessel.emptied_in = ahead - lps * span_s, tally.sweep
            put(slugs, link, side, ahead, 0.0)
        fill(slugs, link, side, lps, signal, count, tally)
        if len(watch.entering):
            counting.note_flow(watch.entering[link], signal, count, now_s, lps, tally)


@kernel
def _mark_standing_water(
    graph: Graph,
    flows: Floats,
    now_s: float,
    span_s: float,
    tally: Record,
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
    """Return the milligrams in pipes and tanks, and fill in each one's highest concentration."""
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

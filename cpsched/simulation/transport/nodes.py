"""What happens at one node over a span of steady flows."""

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.simulation.hydraulics.graph import Topology, link_flows
from cpsched.simulation.hydraulics.state import Periods
from cpsched.simulation.kernels import Struct, Structs, kernel
from cpsched.simulation.transport import counting, signals, tanks
from cpsched.simulation.transport.slugs import drain, fill, put
from cpsched.simulation.transport.sources import inject
from cpsched.simulation.transport.state import Plume, Slugs, Watch, Workspace


@kernel
def solve_node(
    graph: Topology,
    periods: Periods,
    row: int,
    node: int,
    now_s: float,
    span_s: float,
    plume: Plume,
    slugs: Slugs,
    workspace: Workspace,
    watch: Watch,
) -> None:
    """Mix what reaches a node, add its source, count what is drunk, and pass the rest on."""
    here, tally, signal = graph.nodes[node], plume.tallies[0], workspace.signal
    flows, drawn = periods.flows[row], max(periods.drawn[row, node], 0.0)
    inflow, outflow = link_flows(graph, flows, node)
    through, external = outflow, 1.0
    if here.kind == codes.JUNCTION:
        # Where the solver's flows do not quite balance, clean water makes up the difference.
        external = max(-periods.drawn[row, node], 0.0)
        inflow = through = max(inflow + external, outflow + drawn)
        external = external / through if external > 0.0 else 0.0
    count = _gather(here, graph, flows, inflow, now_s, span_s, tally, slugs, workspace, watch)
    if here.kind == codes.RESERVOIR:
        tally.removed_mg += inflow * signals.integral(signal, count)
        count = signals.steady(signal, span_s, 0.0)
    elif here.kind == codes.TANK:
        tank, water, vessel = graph.tanks[here.tank], plume.tanks[here.tank], len(flows) + here.tank
        if tanks.is_clean(water, slugs.vessels[vessel]):  # its level has not been followed
            refill_tank(graph, periods, row, now_s, node, 0.0, plume, slugs)
        count = tanks.turn_over(
            tank, water, slugs, vessel, inflow, outflow, workspace, count, tally
        )
        if 0.0 < outflow < periods.tank_litres[row, here.tank]:
            water.last_mg_l = signals.integral(signal, count) / span_s
    if plume.nodes[node].strength > 0.0:
        inject(plume.nodes[node], signal, count, through, external, tally)
    if count > 1 or signal[0].mg_l > 0.0:
        count = signals.simplify(signal, count, tally)
        tally.removed_mg += (through - outflow) * signals.integral(signal, count)
        drunk = drawn * plume.nodes[node].drunk_share
        if drawn > 0.0:
            counting.consume(signal, count, now_s, drawn, tally)
            counting.swallow(signal, count, now_s, drunk, tally)
        if len(watch.drunk):
            counting.note_dose(watch, node, signal, count, now_s, drunk, tally)
            counting.note_node(watch, node, signal, count, now_s, drawn, tally)
            counting.note_discharge(watch, node, signal, count, periods.outlet_lps[row])
            counting.note_flow(
                watch.at_nodes[node], signal, count, now_s, max(through, inflow), tally
            )
    _scatter(here, graph, flows, now_s, signal, count, tally, slugs, watch)


@kernel
def refill_tank(
    graph: Topology,
    periods: Periods,
    row: int,
    now_s: float,
    node: int,
    mg_l: float,
    plume: Plume,
    slugs: Slugs,
) -> None:
    """Give all of a tank's water one concentration.

    Args:
        now_s: The second at which this happens.
        node: The tank's index among the nodes.
        mg_l: The concentration, in mg/L.
    """
    tank = graph.nodes[node].tank
    water, vessel = plume.tanks[tank], len(graph.links) + tank
    inflow, outflow = link_flows(graph, periods.flows[row], node)
    litres = periods.tank_litres[row, tank] + (inflow - outflow) * (now_s - periods.bounds_s[row])
    before, _ = tanks.tank_contents(water, slugs, vessel)
    tanks.refill(graph.tanks[tank], water, slugs, vessel, litres, mg_l)
    plume.tallies[0].injected_mg += tanks.tank_contents(water, slugs, vessel)[0] - before


@kernel
def _gather(
    here: Struct,
    graph: Topology,
    flows: Floats,
    inflow: float,
    now_s: float,
    span_s: float,
    tally: Struct,
    slugs: Slugs,
    workspace: Workspace,
    watch: Watch,
) -> int:
    """Make the workspace's signal the mix of what a node's links deliver, in ``inflow`` L/s."""
    count = 0
    for index in range(here.first_arm, here.end_arm):
        arm = graph.arms[index]
        link, lps = int(arm.link), -flows[arm.link] * arm.outward
        if lps > 0.0 and slugs.vessels[link].slugs and slugs.vessels[link].emptied_in < tally.sweep:
            arriving = workspace.arriving if count else workspace.signal
            pieces = drain(slugs, link, int(arm.side), lps, span_s, arriving)
            if len(watch.leaving):
                counting.note_flow(watch.leaving[link], arriving, pieces, now_s, lps, tally)
            if count:
                count = signals.add(
                    workspace.signal, count, arriving, lps / inflow, workspace.spare
                )
            else:
                signals.scale(arriving, pieces, lps / inflow)
                count = pieces
    return count if count else signals.steady(workspace.signal, span_s, 0.0)


@kernel
def _scatter(
    here: Struct,
    graph: Topology,
    flows: Floats,
    now_s: float,
    signal: Structs,
    count: int,
    tally: Struct,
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

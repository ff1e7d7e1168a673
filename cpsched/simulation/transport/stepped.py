"""Transport by EPANET's own solver, which moves the water one quality step at a time."""

import contextlib
import ctypes
from collections.abc import Iterator

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.epanet import codes
from cpsched.simulation import kernels as epanet
from cpsched.simulation.hydraulics.graph import Topology, link_flows
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.hydraulics.state import Periods
from cpsched.simulation.hydraulics.tanks import set_first_levels
from cpsched.simulation.kernels import entry, kernel
from cpsched.simulation.transport import counting, signals, tanks
from cpsched.simulation.transport.decay import decay
from cpsched.simulation.transport.sources import FLOWPACED, MASS, STORED
from cpsched.simulation.transport.state import Plume, Slugs, Watch, Workspace
from cpsched.simulation.transport.sweep import change_sources

# A reservoir keeps its last concentration once its source is 0, so a source ends in a trace.
_TRACE, _CLEAN = 1e-30, 1e-20


@contextlib.contextmanager
def replaying(model: Model) -> Iterator[None]:
    """Turn ``model`` from the hydraulics just saved to water quality, and back.

    Stepping both together would be wrong: a rule shuts its link before the step's water has moved.
    """
    project, network = model.project, model.scenario.network
    check_valves = model.links[network.link_kinds == codes.CHECK_VALVE_PIPE].tolist()
    project.seconds("nextH")  # EPANET trusts only a file that reaches the horizon
    project.call("closeH")
    set_first_levels(project.address, model.graph.tanks)  # setting a level in a run overwrites them
    _retype(model, check_valves, codes.PIPE)  # EPANET gives a check-valve pipe no volume
    try:
        project.open_quality()
        project.set_time(codes.HYDRAULIC_STEP, network.pattern_step_s)  # it caps the quality step
        yield
    finally:
        project.close_quality()
        _retype(model, check_valves, codes.CHECK_VALVE_PIPE)
        project.call("openH")


def _retype(model: Model, links: list[int], kind: int) -> None:
    for link in links:
        model.project.call("setlinktype", ctypes.byref(ctypes.c_int(link + 1)), kind, 0)


def replay(
    model: Model,
    batches: list[Periods],
    plume: Plume,
    slugs: Slugs,
    workspace: Workspace,
    watch: Watch,
) -> None:
    """Step one alternative through a run, within ``replaying``.

    Args:
        model: The open model, with the run's hydraulics saved.
        batches: The periods of the whole run.
        plume: A clean plume, which gets the tally.
    """
    project, step_s = model.project, model.scenario.settings.quality_step_s
    quality, seconds = np.zeros(project.node_count), np.zeros(1, int)
    project.call("initQ", 0)
    try:
        for periods in batches:
            arguments = model.graph, periods, plume, slugs, workspace, watch
            project.check(_step_through(project.address, step_s, quality, seconds, *arguments))
    finally:
        for node in plume.changes["node"].tolist():
            project.set_node(node, codes.SOURCE_STRENGTH, 0.0)


@entry
def _step_through(
    project: int,
    step_s: int,
    quality: Floats,
    seconds: Ints,
    graph: Topology,
    periods: Periods,
    plume: Plume,
    slugs: Slugs,
    workspace: Workspace,
    watch: Watch,
) -> int:
    """Return EPANET's error code, or 0."""
    tally = plume.tallies[0]
    for row in range(len(periods.flows)):
        code = epanet.run_quality(project, seconds.ctypes.data)
        now_s = float(periods.bounds_s[row])
        while now_s < periods.bounds_s[row + 1] and not code:
            next_s = change_sources(graph, periods, row, now_s, plume, slugs)
            # Clean water needs short steps too: in a loop of flow, a long one would swell a pipe.
            next_s = min(next_s, float(periods.bounds_s[row + 1]), (now_s // step_s + 1) * step_s)
            if now_s < tally.count_from_s:
                next_s = min(next_s, tally.count_from_s)
            span_s = next_s - now_s
            decay(plume, slugs, span_s / 2)  # of stored sources: EPANET decays all else
            _set_sources(project, graph, periods.flows[row], span_s, plume, slugs, workspace)
            decay(plume, slugs, span_s / 2)
            epanet.set_time(project, codes.QUALITY_STEP, int(span_s))  # stepQ takes a whole step
            code = epanet.step_quality(project, seconds.ctypes.data)
            epanet.get_nodes(project, codes.QUALITY, quality.ctypes.data)
            _count(graph, periods, row, now_s, span_s, quality, plume, workspace, watch)
            now_s = next_s
        if code:
            return code
    return 0


@kernel
def _set_sources(
    project: int,
    graph: Topology,
    flows: Floats,
    span_s: float,
    plume: Plume,
    slugs: Slugs,
    workspace: Workspace,
) -> None:
    """EPANET cannot set a tank's contents, so a stored source is added to the tank's outflow."""
    tally = plume.tallies[0]
    tally.sweep += 1
    for index in range(tally.changes_made):
        node = plume.changes[index].node
        state, tank = plume.nodes[node], graph.nodes[node].tank
        if state.mark == tally.sweep:
            continue
        state.mark = tally.sweep
        if plume.changes[index].source == STORED:
            inflow, outflow = link_flows(graph, flows, node)
            water, vessel = plume.tanks[tank], len(flows) + tank
            count = signals.steady(workspace.signal, span_s, 0.0)
            count = tanks.turn_over(
                graph.tanks[tank], water, slugs, vessel, inflow, outflow, workspace, count, tally
            )
            state.source, state.strength = (
                FLOWPACED,
                signals.integral(workspace.signal, count) / span_s,
            )
        trace = _TRACE if graph.nodes[node].kind == codes.RESERVOIR else 0.0
        epanet.set_node(project, node + 1, codes.SOURCE_TYPE, state.source)
        epanet.set_node(project, node + 1, codes.SOURCE_STRENGTH, max(state.strength, trace))


@kernel
def _count(
    graph: Topology,
    periods: Periods,
    row: int,
    now_s: float,
    span_s: float,
    quality: Floats,
    plume: Plume,
    workspace: Workspace,
    watch: Watch,
) -> None:
    """Count a step at the concentrations with which it ends."""
    tally, signal, flows = plume.tallies[0], workspace.signal, periods.flows[row]
    for node in range(len(quality)):
        here, drawn = graph.nodes[node], max(periods.drawn[row, node], 0.0)
        if here.kind == codes.TANK and plume.nodes[node].source != MASS:
            quality[node] += plume.nodes[node].strength  # EPANET shows it without its source
        if quality[node] < _CLEAN:
            continue
        count = signals.steady(signal, span_s, quality[node])
        drunk = drawn * plume.nodes[node].drunk_share
        if drawn > 0.0:
            counting.consume(signal, count, now_s, drawn, tally)
            counting.swallow(signal, count, now_s, drunk, tally)
        if len(watch.drunk):
            counting.note_dose(watch, node, signal, count, now_s, drunk, tally)
            counting.note_node(watch, node, signal, count, now_s, drawn, tally)
            counting.note_discharge(watch, node, signal, count, periods.outlet_lps[row])
            inflow, outflow = link_flows(graph, flows, node)
            through = max(inflow, outflow + drawn)
            counting.note_flow(watch.at_nodes[node], signal, count, now_s, through, tally)
            for index in range(here.first_arm, here.end_arm):
                arm = graph.arms[index]
                lps = flows[arm.link] * arm.outward
                counting.note_flow(watch.entering[arm.link], signal, count, now_s, lps, tally)

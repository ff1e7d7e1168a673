"""Look for what is amiss with a scenario or its model, before any plan is made."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cpsched.clock import format_moment
from cpsched.epanet import codes
from cpsched.errors import InputError
from cpsched.files.scenario.load import LEAD_S
from cpsched.incident import findings
from cpsched.problem.findings import Finding, gravest_first
from cpsched.problem.scenario import Scenario
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.hydraulics.diagnosis import trouble_spot
from cpsched.simulation.hydraulics.run import NotConverged
from cpsched.simulation.impact import Impact
from cpsched.simulation.simulator import Tracing

_HALF_A_DAY_S = 43200  # a time that is further off is nearer on another day


def checkup(scenario: Scenario) -> tuple[Finding, ...]:
    """Simulate ``scenario`` with no response, and return what its author should check.

    Raises:
        InputError: EPANET fails. The message names the time and the node.
    """
    with Evaluator(scenario) as evaluator:
        simulator = evaluator.simulator(scenario.progress.done)
        try:
            trace = simulator.run(scenario.progress.done, Tracing((), None)).trace
        except NotConverged as failure:
            moment = format_moment(failure.second, scenario.network.start_clock_s)
            where = f"at {moment}, near node {trouble_spot(simulator.model)}"
            subject = f"the model as it is: they fail {where}, even with damping"
            raise InputError.unbalanced(scenario.path, subject) from None
    assert trace is not None
    impact, litres = trace.impact, trace.unmet.litres
    found: list[Finding] = [*of_times(scenario)]
    if impact.emptied_tanks and (dry := dry_supply(scenario)):
        found.append(dry)
    if impact.unmet_demand_litres >= 1:
        worst = np.argsort(-litres, kind="stable")[: np.count_nonzero(litres)]
        nodes = tuple(scenario.network.node_ids[node] for node in worst)
        found.append(findings.ModelLeavesDemandUnmet(impact.unmet_demand_litres, nodes))
    return gravest_first([*found, *of_model(scenario, impact)])


def of_times(scenario: Scenario) -> Iterator[findings.TimeOnWrongDay]:
    """Find the times in ``scenario`` that were probably meant for another day."""
    departure_s = scenario.departure_s
    start_s = min(source.start_s for each in scenario.alternatives for source in each.sources)
    if scenario.crews and start_s - departure_s > LEAD_S:
        yield findings.TimeOnWrongDay(departure_s, start_s)
    for visit in scenario.progress.done:
        second = departure_s + 60 * visit.minute
        if min(start_s, departure_s) - second > _HALF_A_DAY_S:
            yield findings.TimeOnWrongDay(second, departure_s, scenario.devices[visit.device].name)


def of_model(scenario: Scenario, impact: Impact) -> Iterator[Finding]:
    """Find what reading the model, and the simulation that gave ``impact``, met on their way."""
    yield from (_idle_source(scenario, node) for node in impact.idle_sources)
    yield from _cut_off_today(scenario)
    if impact.damped:
        yield findings.SolverDamped()
    if scenario.settings.demand_model == "demand" and impact.sealed_off_litres >= 1:
        yield findings.SealedOffServed(impact.sealed_off_litres)
    yield from map(findings.ModelRemark, scenario.network.notices)


def _cut_off_today(scenario: Scenario) -> Iterator[findings.ClosuresCutOff]:
    state, network = scenario.state, scenario.network
    told = np.zeros(len(network.node_ids), bool)
    for second in dict.fromkeys(each.second for each in state.of("closed")):
        cut_off = state.cut_off_at(second, network) & ~told
        if cut_off.any():
            nodes = tuple(network.node_ids[node] for node in np.flatnonzero(cut_off))
            links = state.closures_around(cut_off, second, network)
            yield findings.ClosuresCutOff(links, nodes, second)
        told |= cut_off


def _idle_source(scenario: Scenario, node: str) -> Finding:
    sources = [s for each in scenario.alternatives for s in each.sources if s.node == node]
    kind = scenario.network.node_kinds[scenario.network.nodes[node]]
    if all(source.start_s >= scenario.settings.horizon_s for source in sources):
        return findings.IdleSource(node, "too late")
    if kind == codes.TANK:
        return findings.IdleSource(node, "tank fills")
    if kind == codes.JUNCTION and any(source.type == "concen" for source in sources):
        return findings.IdleSource(node, "no inflow")
    return findings.IdleSource(node, "no outflow")


def dry_supply(scenario: Scenario) -> findings.SupplyRunsDry | None:
    """Simulate the untouched model of ``scenario``, and tell whether its supply runs dry."""
    network = scenario.network
    from_start = replace(scenario, counting=replace(scenario.counting, from_s=0))
    with Evaluator(from_start) as evaluator:
        trace = evaluator.trace(())
    if trace is None or not trace.impact.emptied_tanks:
        return None
    consumers = network.has_demand & (network.mean_demands_lps > 0) & ~network.stranded
    first_s, tanks = trace.unmet.first_s[consumers], trace.impact.emptied_tanks
    if not np.isfinite(first_s).any():
        return None
    return findings.SupplyRunsDry(
        tanks,
        at_s=60 * round(np.nanmin(first_s) / 60),
        is_only_supply=len(tanks) == np.count_nonzero(network.node_kinds != codes.JUNCTION),
        is_total=bool((first_s <= scenario.departure_s).all()),
    )

"""What a scenario, or a simulation already made, gives its author reason to check."""

from collections.abc import Iterator

import numpy as np

from cpsched.epanet import codes
from cpsched.files.scenario.load import LEAD_S
from cpsched.incident import findings
from cpsched.problem.findings import Finding
from cpsched.problem.scenario import Scenario
from cpsched.simulation.impact import Impact

_HALF_A_DAY_S = 43200  # a time that is further off is nearer on another day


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

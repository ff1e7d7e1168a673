"""Look for what is amiss with a scenario or its model, before any plan is made."""

from dataclasses import replace

import numpy as np

from cpsched.clock import format_moment
from cpsched.epanet import codes
from cpsched.errors import InputError
from cpsched.incident import findings
from cpsched.incident.cautions import of_model, of_times
from cpsched.problem.findings import Finding, gravest_first
from cpsched.problem.scenario import Scenario
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.hydraulics.diagnosis import trouble_spot
from cpsched.simulation.hydraulics.run import NotConverged
from cpsched.simulation.simulator import Tracing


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

"""One simulation, with no search: a plan's impact, or what no response says of a scenario."""

import numpy as np

from cpsched.clock import format_moment
from cpsched.errors import InputError, some
from cpsched.files.plans import require_feasible
from cpsched.incident.supply import dry_supply
from cpsched.incident.warnings import cautions, of_times
from cpsched.problem.plan import Schedule
from cpsched.problem.scenario import Scenario
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.hydraulics.diagnosis import trouble_spot
from cpsched.simulation.hydraulics.run import NotConverged
from cpsched.simulation.impact import Impact, Trace
from cpsched.simulation.simulator import Tracing


def evaluate(scenario: Scenario, schedule: Schedule | None = None) -> Impact:
    """Simulate a plan in the model as given.

    Args:
        scenario: The incident.
        schedule: The plan. It may leave devices out and break rules. None is no response.

    Raises:
        InputError: The crews cannot drive the plan, or EPANET does not converge.
    """
    if schedule is not None:
        require_feasible(schedule, scenario)
    with Evaluator(scenario) as evaluator:
        impact = evaluator.impact_of(schedule.response if schedule else scenario.progress.done)
    if not impact.converged:
        raise InputError.unbalanced(
            scenario.path, "this plan" if schedule else "the model as it is"
        )
    return impact


def checkup(scenario: Scenario) -> list[str]:
    """Simulate ``scenario`` with no response, and return warnings.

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
    dry = dry_supply(scenario) if trace.impact.emptied_tanks else None
    causes = [dry.cause] if dry else []
    return [
        *of_times(scenario),
        *causes,
        *_unmet(scenario, trace),
        *cautions(scenario, trace.impact),
    ]


def _unmet(scenario: Scenario, trace: Trace) -> list[str]:
    total, litres = trace.impact.unmet_demand_litres, trace.unmet.litres
    if total < 1:
        return []
    worst = np.argsort(-litres, kind="stable")[: np.count_nonzero(litres)]
    nodes = some([scenario.network.node_ids[node] for node in worst])
    case = "With only what is already done" if scenario.progress.done else "Even with no response"
    return [
        f"{case}, {total:,.0f} litres of demand go unmet, most of it at {nodes}. "
        "Plans are charged only for what they add to that."
    ]

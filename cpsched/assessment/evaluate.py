"""One plan in the model as given, with no search and no cache."""

from cpsched.errors import InputError
from cpsched.files.plans import require_feasible
from cpsched.problem.plan import Schedule
from cpsched.problem.scenario import Scenario
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Impact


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
    with Evaluator(scenario.stepped_for(schedule)) as evaluator:
        trace = evaluator.trace(schedule.response if schedule else scenario.progress.done)
    if trace is None:
        raise InputError.unbalanced(
            scenario.path, "this plan" if schedule else "the model as it is"
        )
    return trace.impact

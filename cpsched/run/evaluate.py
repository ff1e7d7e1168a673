"""The impact of one plan."""

from cpsched.errors import InputError
from cpsched.scenario.model import Scenario
from cpsched.scenario.plan import require_feasible
from cpsched.schedule import Schedule
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Impact


def evaluate(scenario: Scenario, schedule: Schedule | None = None) -> Impact:
    """Simulate ``schedule``, or no response. Raise ``InputError`` if EPANET does not converge."""
    if schedule is not None:
        require_feasible(schedule, scenario)
    with Evaluator(scenario) as evaluator:
        impact = evaluator.impact(schedule.times if schedule else None)
    if not impact.converged:
        raise InputError.unbalanced(
            scenario.path, "this plan" if schedule else "the model as it is"
        )
    return impact

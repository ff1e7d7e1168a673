"""The plan of carrying on with the old orders, which a new plan must match or beat."""

from cpsched.files.plans import require_feasible
from cpsched.incident.replan.orders import Orders
from cpsched.problem.plan import Schedule
from cpsched.problem.scenario import Scenario
from cpsched.search.goals import outcome_of
from cpsched.simulation.evaluator import Evaluator


def carrying_on(scenario: Scenario, left: Orders) -> Schedule:
    """Keep the routes of ``left``, less what failed, and their times where crews may wait."""
    fleet, index = scenario.fleet, scenario.device_index
    planned = {index[name]: minute for day in left.values() for name, _, minute in day}
    routes = [
        [index[name] for name, _, _ in left[crew.name] if index[name] not in fleet.settled]
        for crew in scenario.roster
    ]
    holds = planned if scenario.waiting else None
    for device in fleet.due:
        if device not in planned:  # newly listed, or reported as not done after all
            minutes = fleet.timed(routes, holds).times
            free = [minutes[r[-1]] if r else fleet.start(c).ready for c, r in enumerate(routes)]
            routes[free.index(min(free))].append(device)
    return fleet.timed(routes, holds)


def best_start(scenario: Scenario, left: Orders, offered: Schedule | None) -> Schedule:
    """Carry on with the visits ``left``, unless the user has ``offered`` a plan of less harm."""
    own = carrying_on(scenario, left)
    if offered is None:
        return own
    require_feasible(offered, scenario)
    with Evaluator(scenario) as evaluator:
        no_response = evaluator.impact(None)
        outcomes = {
            plan: outcome_of(evaluator.impact_of(plan.response), no_response, scenario.counting)
            for plan in (own, offered)
        }
    return min(outcomes, key=outcomes.__getitem__)

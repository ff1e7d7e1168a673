"""A replan in a few words, where it asks for nothing new."""

import contextlib

from cpsched.assessment.result import CARRY_ON, SEND_NOBODY
from cpsched.incident.replan.carry_on import carrying_on
from cpsched.incident.replan.orders import Orders, orders_of
from cpsched.problem.plan import Action, Plan
from cpsched.problem.scenario import Scenario


def advice_on(scenario: Scenario, before: Orders, plan: Plan) -> str:
    """Return a result's ``advice`` on a new ``plan``, given the visits that were left ``before``.

    Crews that have fallen behind carry on too, although their times move.
    """
    # The scenario may since have been edited, and lack one of those crews or devices.
    with contextlib.suppress(KeyError):
        is_same = plan.visits and _tasks(before) == _tasks(orders_of(plan, scenario))
        if is_same and plan.response == carrying_on(scenario, before).response:
            return CARRY_ON
    return "" if plan.operated else SEND_NOBODY


def _tasks(orders: Orders) -> dict[str, list[tuple[str, Action]]]:
    return {name: [(v.device, v.action) for v in day] for name, day in orders.items() if day}

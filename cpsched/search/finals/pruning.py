"""Every stop pays, and every wait."""

import math

from cpsched.problem.plan import Plan, Response
from cpsched.search.finals.judge import Judge
from cpsched.search.goals import PRICE, Goal, nobody_cut_off


def pruned(judge: Judge, plan: Plan, goal: Goal, ceiling: float = math.inf) -> Plan:
    """Drop optional stops and waits until each that is left pays. Never rise above ``ceiling``."""
    while True:
        simpler = _simpler(judge, plan)
        judge.simulate(simpler)
        bar = judge.score(plan, goal)
        better = [each for each in simpler if judge.score(each, goal) <= bar]
        better = better or _without_detours(judge, plan, goal)
        if not (better := [each for each in better if goal(judge.outcome(each)) <= ceiling]):
            return plan
        # Mostly all that are idle alone are idle together, which saves a round for each.
        idle = {device for each in better for device in set(plan.operated) - set(each.operated)}
        judge.simulate([bare := judge.fleet.without(plan, *idle)])
        if idle and goal(judge.outcome(bare)) <= ceiling:
            better.append(bare)
        plan = min(better, key=lambda each: judge.score(each, goal))


def savings(judge: Judge, plan: Plan) -> dict[int, Plan]:
    """Return, for each stop, the plan that leaves it out, simulated."""
    shorter = {device: judge.fleet.without(plan, device) for device in plan.operated}
    judge.simulate(list(shorter.values()))
    return shorter


def sparing(judge: Judge, plan: Plan) -> Plan:
    """Leave out stops, even listed ones, until nobody is cut off: first those that cut off most."""
    shorter = savings(judge, plan)
    order = sorted(shorter, key=lambda device: judge.outcome(shorter[device]).added_unmet_litres)
    plans = [judge.fleet.without(plan, *order[: count + 1]) for count in range(len(order))]
    judge.simulate(plans)
    return min([plan, *shorter.values(), *plans], key=lambda p: nobody_cut_off(judge.outcome(p)))


def _simpler(judge: Judge, plan: Plan) -> list[Plan]:
    fleet = judge.fleet
    days = fleet.holds(plan) if fleet.chooses else []
    waits = [visit for day in days for visit in day if visit.minute]
    sooner = [
        fleet.plan([v.at(0) if v == wait else v for v in day] for day in days) for wait in waits
    ]
    return [*(fleet.without(plan, device) for device in judge.optional(plan)), *sooner]


def _without_detours(judge: Judge, plan: Plan, goal: Goal) -> list[Plan]:
    """Where crews may not wait, a stop can seem to pay just by making the next ones later."""
    devices = [] if judge.fleet.waiting else judge.optional(plan)
    passed: list[Response] = [tuple(v for v in plan.response if v.device != d) for d in devices]
    bar = PRICE.added(goal(judge.outcome(plan)), 1, 0)
    outcomes = zip(devices, judge.outcomes(passed), strict=True)
    return [judge.fleet.without(plan, device) for device, each in outcomes if goal(each) < bar]

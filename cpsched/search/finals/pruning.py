"""Every stop pays, and every wait."""

import math

from cpsched.problem.plan import Operated
from cpsched.search.finals.judge import Judge
from cpsched.search.goals import PRICE, Goal, nobody_cut_off
from cpsched.search.plan import Plan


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
        idle = {device for each in better for device in set(plan.stops) - set(each.stops)}
        judge.simulate([bare := plan.without(judge.fleet, *idle)])
        if idle and goal(judge.outcome(bare)) <= ceiling:
            better.append(bare)
        plan = min(better, key=lambda each: judge.score(each, goal))


def savings(judge: Judge, plan: Plan) -> dict[int, Plan]:
    """Return, for each stop, the plan that leaves it out, simulated."""
    shorter = {device: plan.without(judge.fleet, device) for device in plan.stops}
    judge.simulate(list(shorter.values()))
    return shorter


def sparing(judge: Judge, plan: Plan) -> Plan:
    """Leave out stops, even listed ones, until nobody is cut off: first those that cut off most."""
    shorter = savings(judge, plan)
    order = sorted(shorter, key=lambda device: judge.outcome(shorter[device]).added_unmet_litres)
    plans = [plan.without(judge.fleet, *order[: count + 1]) for count in range(len(order))]
    judge.simulate(plans)
    return min([plan, *shorter.values(), *plans], key=lambda p: nobody_cut_off(judge.outcome(p)))


def _simpler(judge: Judge, plan: Plan) -> list[Plan]:
    fleet = judge.fleet
    holds = plan.holds(fleet) if fleet.chooses else {}
    sooner = (Plan.timed(fleet, plan.routes, holds | {device: 0}) for device in holds)
    return [*(plan.without(fleet, device) for device in judge.optional(plan)), *sooner]


def _without_detours(judge: Judge, plan: Plan, goal: Goal) -> list[Plan]:
    """Where crews may not wait, a stop can seem to pay just by making the next ones later."""
    devices = [] if judge.fleet.waiting else judge.optional(plan)
    passed: list[Operated] = [tuple(p for p in plan.response if p[0] != d) for d in devices]
    bar = PRICE.added(goal(judge.outcome(plan)), 1, 0)
    outcomes = zip(devices, judge.outcomes(passed), strict=True)
    return [plan.without(judge.fleet, device) for device, each in outcomes if goal(each) < bar]

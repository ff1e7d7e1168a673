"""Choose the recommended plan and the two other options."""

import contextlib
import math
from dataclasses import dataclass, field

from cpsched.problem.plan import Plan
from cpsched.search.finals.checks import Checked, check, sturdiest
from cpsched.search.finals.judge import Judge
from cpsched.search.finals.pruning import pruned, savings, sparing
from cpsched.search.goals import (
    CUT_OFF_LITRES,
    Goal,
    least_contamination,
    least_harm,
    nobody_cut_off,
)
from cpsched.search.ledger import OutOfTime

GOALS = (least_harm, nobody_cut_off, least_contamination)


@dataclass(frozen=True)
class Shortlisting:
    simulations_each: int = 500
    """Of the search, for each finalist: trying one costs some tens."""
    most: int = 5
    excess: float = 0.05
    """A finalist's harm is at most this share above the least..."""
    unlike: float = 0.3
    """...and this share of its stops or their minutes differ from each other finalist's."""


SHORTLISTING = Shortlisting()


@dataclass
class Decision:
    """Each part is filled in as far as time allows."""

    plans: dict[Goal, Plan]
    shorter: dict[Plan, dict[int, Plan]] = field(default_factory=dict)
    """For each stop of a plan, the plan that leaves it out."""
    checked: Checked | None = None
    complete: bool = False


def decide(judge: Judge, simulations: int, seed: int, ceiling: float = math.inf) -> Decision:
    """The recommended plan's harm is at most ``ceiling``, if that of any plan is."""
    decision = Decision({goal: _leader(judge, goal, ceiling) for goal in GOALS})
    plans = decision.plans
    count = min(max(simulations // SHORTLISTING.simulations_each, 1), SHORTLISTING.most)
    with contextlib.suppress(OutOfTime):
        _prune(judge, plans, ceiling)
        if judge.fleet.chooses and not _spares(judge, plans[least_harm]):
            sparing(judge, plans[least_harm])  # a short search may have had no time for this aim
            plans[nobody_cut_off] = _leader(judge, nobody_cut_off, ceiling)
            _prune(judge, plans, ceiling)
        decision.shorter[plans[least_harm]] = savings(judge, plans[least_harm])
        finalists = _finalists(judge, plans, count, ceiling)
        checked = check(judge, finalists, seed)
        winner = sturdiest(checked)
        decision.shorter[finalists[winner]] = savings(judge, finalists[winner])
        decision.checked = checked[winner]
        _recommend(plans, finalists[winner])
        if not _spares(judge, plans[nobody_cut_off]):
            plans[nobody_cut_off] = sparing(judge, plans[least_harm])
        if judge.fleet.chooses:
            decision.shorter |= {plan: savings(judge, plan) for plan in plans.values()}
        decision.complete = True
    _settle(judge, plans)
    return decision


def _leader(judge: Judge, goal: Goal, ceiling: float) -> Plan:
    ranked = judge.ranked(goal)
    within = (plan for plan in ranked if judge.outcome(plan).cost <= ceiling)
    return next(within, ranked[0]) if goal is least_harm else ranked[0]


def _prune(judge: Judge, plans: dict[Goal, Plan], ceiling: float) -> None:
    """Prune each goal's plan, and let it stand for any other goal at which it turns out better."""
    for _ in GOALS:
        before = dict(plans)
        for goal in GOALS:
            plans[goal] = pruned(
                judge, plans[goal], goal, ceiling if goal is least_harm else math.inf
            )
        for goal in GOALS:
            rivals = [plans[goal], *plans.values()]
            plans[goal] = min(rivals, key=lambda plan: goal(judge.outcome(plan)))
        if plans == before:
            return


def _finalists(judge: Judge, plans: dict[Goal, Plan], count: int, ceiling: float) -> list[Plan]:
    """Leave out any that would make the recommended plan do more harm than another option."""
    leader = plans[least_harm]
    ceiling = min(ceiling, judge.outcome(leader).cost * (1 + SHORTLISTING.excess))
    others = [judge.outcome(plan).cost for plan in plans.values() if plan != leader]
    ceiling, found = min([ceiling, *others]), [leader]
    for plan in judge.ranked(least_harm):
        if len(found) == count or judge.outcome(plan).cost > ceiling:
            break
        if all(_unlike(plan, other) for other in found):
            found.append(plan)
    finalists = dict.fromkeys([leader, *(pruned(judge, p, least_harm, ceiling) for p in found[1:])])
    # Where the leader stands for another option too, so must its rival.
    floor = _spares(judge, leader)
    return [plan for plan in finalists if _spares(judge, plan) >= floor]


def _recommend(plans: dict[Goal, Plan], winner: Plan) -> None:
    """The winner takes every place of the leader's."""
    plans |= {goal: winner for goal, plan in plans.items() if plan == plans[least_harm]}


def _settle(judge: Judge, plans: dict[Goal, Plan]) -> None:
    """Make each side option true to its name, beside the other two."""
    if _spares(judge, plans[least_harm]):
        plans[nobody_cut_off] = plans[least_harm]
    elif not _spares(judge, plans[nobody_cut_off]):
        plans[nobody_cut_off] = judge.fleet.plan([()] * judge.fleet.crews)
        judge.admit([plans[nobody_cut_off]])
    plans[least_contamination] = min(plans.values(), key=lambda p: judge.outcome(p).objective)


def _spares(judge: Judge, plan: Plan) -> bool:
    return judge.outcome(plan).added_unmet_litres <= CUT_OFF_LITRES


def _unlike(plan: Plan, other: Plan) -> bool:
    differing = set(plan.response) ^ set(other.response)
    return len(differing) > SHORTLISTING.unlike * (len(plan.response) + len(other.response))

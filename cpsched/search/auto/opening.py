"""The opening of a search on a large network: which area to valve off and flush, and how long.

A few dozen such plans get as far as many hundreds of single moves do, because the valves of a ring
help only together. Many rings hold the plume in the model as given, and few still do when it comes
early or a crew is late. So the best of them are also tried in the realisations.
"""

from collections.abc import Iterable, Sequence

from cpsched.problem.plan import Plan
from cpsched.search.auto.areas import FLUSH_MINUTES, plan_for
from cpsched.search.goals import Goal
from cpsched.search.oracle import ValvedArea
from cpsched.search.scoring import USUAL, Score, Scorer

_Ending = tuple[int, bool]
"""The minutes of flushing, and whether the valves are then reopened."""
_USUAL_ENDING = (FLUSH_MINUTES[0], True)
_ENDINGS = [*((minutes, True) for minutes in FLUSH_MINUTES), (FLUSH_MINUTES[0], False)]
_AREAS_IN_REALISATIONS, _AREAS_WITH_ALL_ENDINGS = 8, 2  # for each goal
PLANS_IN_REALISATIONS = _AREAS_IN_REALISATIONS + _AREAS_WITH_ALL_ENDINGS * (len(_ENDINGS) - 1)
"""The most for one goal."""
_STOP_PENALTY, _STOP_PENALTY_IN_REALISATIONS = 1.08, 1.04
"""The factor on the harm for each stop: about what the search would gain by having it free."""


def best_openings(
    scorer: Scorer, areas: Sequence[ValvedArea], goals: Sequence[Goal]
) -> dict[Goal, Plan]:
    """Return for each of ``goals`` the plan for one of ``areas`` that is best to search on from.

    ``scorer`` simulates every area in the model as given, the best in its realisations too, and
    the very best with other endings.
    """
    tried: dict[Plan, ValvedArea] = {}

    def plans_for(areas: Iterable[ValvedArea], endings: Sequence[_Ending]) -> list[Plan]:
        plans = {plan_for(scorer.fleet, a, *ending): a for a in areas for ending in endings}
        tried.update((plan, area) for plan, area in plans.items() if plan)
        return list(filter(None, plans))

    def ranked(goal: Goal, plans: Iterable[Plan], as_given: bool = False) -> list[Plan]:
        cases = [USUAL] if as_given else scorer.harm_cases
        penalty = _STOP_PENALTY if USUAL in cases else _STOP_PENALTY_IN_REALISATIONS
        evaluations = [scorer.evaluation(plan) for plan in dict.fromkeys(plans)]
        scorer.simulate((each, case) for each in evaluations for case in (USUAL, *cases))
        promise: dict[Plan, Score] = {}
        for each in evaluations:
            harm = sum(scorer.figure(each, goal, case) for case in cases) / len(cases)
            harm *= penalty ** len(each.plan.operated)
            promise[each.plan] = scorer.score(each, goal, harm)
        return sorted(promise, key=promise.__getitem__)

    usual, best = plans_for(areas, [_USUAL_ENDING]), {}
    for goal in goals if usual else ():
        leaders = ranked(goal, ranked(goal, usual, as_given=True)[:_AREAS_IN_REALISATIONS])
        varied = plans_for([tried[plan] for plan in leaders[:_AREAS_WITH_ALL_ENDINGS]], _ENDINGS)
        best[goal] = ranked(goal, [*leaders, *varied])[0]
    return best

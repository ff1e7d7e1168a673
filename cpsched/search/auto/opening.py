"""The opening of a search on a large network: which area to valve off and flush, and how long.

A few dozen such plans get as far as many hundreds of single moves do, because the valves of a ring
help only together.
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
_AREAS_WITH_ALL_ENDINGS = 2  # for each goal
_HANDICAP = 1.08
"""The factor on the harm for each stop: about what the search would gain by having it free."""


def best_openings(
    scorer: Scorer, areas: Sequence[ValvedArea], goals: Sequence[Goal]
) -> dict[Goal, Plan]:
    """Return for each of ``goals`` the plan for one of ``areas`` that is best to search on from.

    ``scorer`` simulates every area in the model as given, and the best with other endings too.
    """
    tried: dict[Plan, ValvedArea] = {}

    def try_out(areas: Iterable[ValvedArea], endings: Sequence[_Ending]) -> None:
        for area in areas:
            for ending in endings:
                if plan := plan_for(scorer.fleet, area, *ending):
                    tried.setdefault(plan, area)
        scorer.simulate((scorer.evaluation(plan), USUAL) for plan in tried)

    def ranked(goal: Goal) -> list[Plan]:
        def promise(plan: Plan) -> Score:
            evaluation = scorer.evaluation(plan)
            harm = scorer.figure(evaluation, goal, USUAL) * _HANDICAP ** len(plan.operated)
            return scorer.score(evaluation, goal, harm)

        return sorted(tried, key=promise)

    try_out(areas, [_USUAL_ENDING])
    for goal in goals:
        try_out([tried[plan] for plan in ranked(goal)[:_AREAS_WITH_ALL_ENDINGS]], _ENDINGS)
    return {goal: ranked(goal)[0] for goal in goals if tried}

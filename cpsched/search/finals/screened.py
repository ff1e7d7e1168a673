"""The finals after a search in screening models, where the full model must be spared.

Pruning takes hundreds of simulations, so it is done in the last screening model. The full model
then judges the pruned plans beside those that the search verified, and has the last word on
whether each stop pays.
"""

import contextlib
from dataclasses import replace

from cpsched.problem.plan import Plan
from cpsched.search.auto.screened_oracle import ScreenedOracle
from cpsched.search.finals.decision import until
from cpsched.search.finals.pruning import Pruner
from cpsched.search.ledger import Ledger, OutOfTime
from cpsched.search.scoring import Criteria, Scorer, baseline_of

_REALISATIONS = 4  # for a plan that may be recommended. The others are pruned as given.


def pruned_in_screen(ledger: Ledger, criteria: Criteria, deadline: float) -> list[Plan]:
    """Prune each goal's best plan in the screening model that ``ledger``'s search ended in.

    ``criteria`` are the search's. Once the monotonic clock passes ``deadline``, the plans that are
    left are returned as they are.
    """
    assert ledger.screen is not None
    assert ledger.best is not None
    main = criteria.goals[0]
    plans = {main: ledger.best.plan}
    plans |= {goal: plan for goal, plan in ledger.unverified.items() if goal is not main}
    pruned: dict[Plan, Plan] = {}
    with contextlib.suppress(OutOfTime):
        run = until(deadline, ScreenedOracle(ledger.oracle, ledger.screen).examine)
        baseline = baseline_of(run, ledger.fleet)
        for goal, plan in plans.items():
            if plan not in pruned:
                realisations = criteria.realisations[: _REALISATIONS if goal is main else 0]
                judged = replace(criteria, realisations=realisations)
                scorer = Scorer(run, ledger.fleet, judged, baseline)
                (evaluation,) = scorer.complete([plan])
                pruned[plan] = Pruner(scorer, goal).pruned(evaluation).plan
    return list(dict.fromkeys(pruned.get(plan, plan) for plan in plans.values()))

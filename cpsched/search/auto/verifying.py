"""The full model's word on the plans that a screening model finds."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cpsched.problem.plan import Plan
from cpsched.search.editing import all_restored, restored
from cpsched.search.goals import Goal, ScoredImpact
from cpsched.search.ledger import Ledger
from cpsched.search.oracle import Oracle, Simulation
from cpsched.search.scoring import LONG, USUAL, Case, Criteria, ScoredPlan, Scorer, baseline_of

_FALLBACKS = (1, 3, 8)  # if a round's best breaks a rule, the leaders so far before it are tried
_MENDS = 3  # that are tried on a plan whose closed valves keep people from supply


class Verifier:
    """Simulates plans in the full model. Only those that it passes reach the ``ledger``.

    Args:
        ledger: Pays for the simulations.
        limit: The most that it may have spent.
        criteria: The search's. Plans are verified in its ``verified_in``.

    Attributes:
        goals: Those that minimise the harm. The first keeps all the rules.
        baseline: In the model as given.
        scorer: The full model's.
        best: Each goal's best verified plan.
        watched: Nodes at which the full model showed a breach that a screening model hid.
    """

    def __init__(self, ledger: Ledger, limit: int, criteria: Criteria) -> None:
        self._ledger, self._limit, fleet = ledger, limit, ledger.fleet
        self.goals = criteria.goals
        self.baseline = baseline_of(ledger.oracle.examine, fleet)
        verifying = replace(criteria, realisations=criteria.verified_in)
        self.scorer = Scorer(self._pay_for, fleet, verifying, self.baseline, always_long=True)
        self.best: dict[Goal, ScoredPlan] = {}
        self.watched: set[int] = set()
        self._screened: Scorer | None = None
        ledger.judge_in(criteria.verified_in, ledger.stressed)

    def verify(self, plans: Sequence[Plan]) -> None:
        """Simulate ``plans`` in all their cases, and enter them in the ledger."""
        for evaluation in self.scorer.complete(dict.fromkeys(plans)):
            before = list(self.best.values())
            for goal in self.goals:
                self.best[goal] = self._better(goal, self.best.get(goal), evaluation)
            if not self._is_estimating:
                self._enter(evaluation)
                continue
            # The finals go by the full model alone, so they must not see a plan that has lost.
            for each in before:
                self._ledger.withdraw(each.plan)
            for each in dict.fromkeys(self.best.values()):
                self._enter(each)

    def consult(self, screening: Oracle) -> None:
        """From now on, let this ``screening`` model help to choose between plans.

        It must have the devices of the best plans, and of those that are promoted.
        """
        criteria = self.scorer.criteria
        criteria = replace(criteria, realisations=[*criteria.verified_in, *criteria.compared_in])
        self._screened = Scorer(screening.examine, self._ledger.fleet, criteria, self.baseline)

    @property
    def _is_estimating(self) -> bool:
        """Whether the screening model has a say in a plan's mean. In an exact model it has none."""
        return self._screened is not None and bool(self.scorer.criteria.compared_in)

    def _better(self, goal: Goal, best: ScoredPlan | None, new: ScoredPlan) -> ScoredPlan:
        rivals = [best or new, new]
        return min(rivals, key=lambda each: self.scorer.score(each, goal, self._mean(each, goal)))

    def _mean(self, evaluation: ScoredPlan, goal: Goal) -> float:
        """Estimate the mean of ``goal``'s figure, with the screening model as a control variate.

        The few realisations of the full model show how far the screening model is off, and the
        many of the screening model how lucky the plan was in those few.
        """
        mean, screened = self.scorer.mean(evaluation, goal), self._screened
        if screened is None or not self._is_estimating:
            return mean
        rough = screened.evaluation(evaluation.plan)
        screened.simulate((rough, case) for case in screened.harm_cases)
        shared = [screened.figure(rough, goal, case) for case in self.scorer.harm_cases]
        return max(mean + screened.mean(rough, goal) - statistics.fmean(shared), 0.0)

    def _enter(self, evaluation: ScoredPlan) -> None:
        scorer, first = self.scorer, self.goals[0]
        rank = scorer.score(evaluation, first).rank
        self._ledger.keep(evaluation.plan, scorer.mean(evaluation, first), rank)

    def promote(self, goal: Goal, leaders: Sequence[Plan]) -> bool:
        """Verify the best of some ``leaders``, best first, that keeps the rules of ``goal``.

        The best plan of a screening model tends to lie just within a rule, and in the full model
        may lie just outside it. So the leaders before it are tried, and if it leaves people short
        after the deadline so are mended forms of it. Return False if that finds nothing fit.
        """
        best = leaders[0]
        if self._verified(goal, best):
            return True
        others = [leaders[min(back, len(leaders) - 1)] for back in _FALLBACKS]
        if any(breach.rule == "restore" for breach in self.scorer.evaluation(best).breaches):
            others = self._mended(goal, best, others)
        return any(self._verified(goal, plan) for plan in dict.fromkeys(others) if plan != best)

    def _verified(self, goal: Goal, plan: Plan) -> bool:
        """Verify ``plan`` if it keeps the rules. If not, watch the nodes at which it fails."""
        scorer, case = self.scorer, self._breaking(goal, plan)
        if case is None:
            self.verify([plan])
            return True
        broken = {breach.rule for breach in scorer.evaluation(plan).outcomes[case].breaches}
        # Every screening model has the tanks. The other rules can turn on a single node.
        if broken - {"tank_reserve"}:
            self.watched.update(self._ledger.oracle.worst_off(scorer.simulation(plan, case)))
        if isinstance(case, int):  # the next rounds must keep the rules there too
            stressed = [*self._ledger.stressed, scorer.criteria.realisations[case]]
            self._ledger.stressed = list(dict.fromkeys(stressed))
        return False

    def _mended(self, goal: Goal, plan: Plan, fallbacks: Sequence[Plan]) -> list[Plan]:
        """Do without one of the valves that ``plan`` leaves closed, reopen one, or reopen all.

        Those that the best plan also leaves closed are not to blame. The screening model picks the
        most promising of these and of the ``fallbacks``. Reopening all is the last resort.
        """
        fleet, screened = self._ledger.fleet, self._screened
        assert screened is not None
        blameless = (*self.best[goal].plan.left_operated, *fleet.due)
        suspects = [device for device in plan.left_operated if device not in blameless]
        plans = [
            *(fleet.without(plan, device) for device in suspects),
            *(restored(fleet, plan, [device]) for device in suspects),
            *fallbacks,
        ]
        timely = [each for each in plans if each and each != plan and fleet.ends_in_time(each)]
        ranked = sorted(
            screened.complete(dict.fromkeys(timely)), key=lambda each: screened.score(each, goal)
        )
        promising = [each.plan for each in ranked[:_MENDS]]
        return [*promising, *filter(None, [all_restored(fleet, plan)])]

    def _breaking(self, goal: Goal, plan: Plan) -> Case | None:
        """Return the case in which ``plan`` breaks a rule that the best so far keeps, if any."""
        scorer = self.scorer
        evaluation, rank = scorer.evaluation(plan), scorer.score(self.best[goal], goal).rank
        cases: list[Case] = [USUAL, LONG] if scorer.criteria.has_rules else [USUAL]
        for case in (*cases, *(scorer.harm_cases if scorer.criteria.confidence else ())):
            scorer.simulate([(evaluation, case)])
            if scorer.score(evaluation, goal, mean=0.0).rank > rank:
                return case
        return None

    def _pay_for(self, simulations: Sequence[Simulation]) -> Iterator[ScoredImpact]:
        """Run all of ``simulations``. Each round leaves the budget for that."""
        for outcome in self._ledger.oracle.outcomes(simulations):
            self._ledger.spent = min(self._ledger.spent + 1, self._limit)
            yield outcome

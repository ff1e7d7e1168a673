"""Chains that each walk through the plans towards one goal, and share a budget and their finds.

At each step one chain races a batch of neighbours against its plan, and the winner takes its place.
The neighbours are random ``moves``. A chain that sees another find a better plan for its own goal
moves there, so where the rules cost nothing all chains work on one problem.
"""

import itertools
import random
import time
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from cpsched.problem.plan import Plan
from cpsched.problem.uncertainty import Realisation
from cpsched.search.auto.moves import Moves
from cpsched.search.auto.tuning import Tuning
from cpsched.search.baselines import random_routes
from cpsched.search.editing import EditablePlan, routed
from cpsched.search.goals import (
    Goal,
    ScoredImpact,
    least_contamination,
    least_harm,
    nobody_cut_off,
)
from cpsched.search.ledger import Ledger
from cpsched.search.oracle import Simulation
from cpsched.search.racing import Heat, gain_of, race
from cpsched.search.scoring import Criteria, Score, ScoredPlan, Scorer, baseline_of
from cpsched.simulation.impact import OVER_LIMIT

_NEAR_DRAWS = 200  # of neighbours, ever further off, before plans are drawn from anywhere
_RANDOM_DRAWS = 2000  # with nothing new in so many, every plan has been seen
_EARLIER_LEADERS = 3  # of a goal, that are judged again by stricter criteria
_LATE = 0.1  # so far behind the clock, the search paces itself by that and not by its budget


class BudgetSpent(Exception):
    """Ends the search wherever it is. The ledger has every plan that was simulated in full."""


@dataclass
class Chain:
    """One walk, which is at the plan ``here``."""

    goal: Goal
    moves: Moves
    here: ScoredPlan
    until_trace: int = 0
    """Candidates that it may draw before it reads the plume again."""


class Chains:
    """Simulates the ``starts``, and sets a chain for each goal at the best of them.

    The other arguments are those of ``anneal``. Any method may raise ``BudgetSpent``.

    Attributes:
        goals: The first keeps every rule.
        of: Each goal's chain.
        best: Each goal's best plan.
        scorer: Judges by the present criteria, and pays from the budget.
    """

    def __init__(
        self,
        ledger: Ledger,
        budget: int,
        rng: random.Random,
        criteria: Criteria,
        starts: Sequence[Plan],
        tuning: Tuning,
    ) -> None:
        self.ledger, self.fleet, self.budget = ledger, ledger.fleet, budget
        self.rng, self.tuning = rng, tuning
        self._limit, self._began = ledger.spent + budget, time.monotonic()
        baseline = baseline_of(ledger.oracle.examine, self.fleet)
        self.scorer = Scorer(self._pay_for, self.fleet, criteria, baseline, on_complete=self._keep)
        self.goals = criteria.goals + [nobody_cut_off, least_contamination] * self.fleet.chooses
        self.best: dict[Goal, ScoredPlan] = {}
        self._best_scores: dict[Goal, Score] = {}
        self._seen: set[Hashable] = set()
        self._has_new_routes = True
        self._starts = self.unseen(starts)
        if criteria.realisations:
            ledger.judge_in(criteria.realisations, criteria.stressed)
        self.scorer.complete(self._starts)
        drawing = (self.fleet, criteria.last_minute, ledger.oracle.nearby, rng, tuning)
        self.of = {goal: Chain(goal, Moves(*drawing), self.best[goal]) for goal in self.goals}

    @property
    def bare(self) -> ScoredPlan:
        """The start with the fewest devices, which is the baseline unless others are required."""
        return self.scorer.evaluation(min(self._starts, key=lambda plan: len(plan.operated)))

    @property
    def main(self) -> Chain:
        """The chain that keeps every rule."""
        return self.of[self.goals[0]]

    @property
    def left(self) -> int:
        """The simulations that are left of the budget."""
        return self._limit - self.ledger.spent

    def progress(self) -> float:
        """Return the share of the budget that is spent, or of the time if that runs out first."""
        of_budget, of_time = self._shares_used()
        return max(of_budget, of_time) if self.ledger.is_hurried else of_budget

    def _shares_used(self) -> tuple[float, float]:
        seconds = max(self.ledger.deadline - self._began, 1e-3)
        return 1 - self.left / max(self.budget, 1), (time.monotonic() - self._began) / seconds

    def go_to_the_best(self) -> None:
        """Move each chain to the best plan for its goal."""
        for goal, chain in self.of.items():
            chain.here = self.best[goal]

    def step(self, chain: Chain, slack: float) -> bool:
        """Draw a batch of plans that have not been tried, and ``move``. Tell if there were any."""
        batch, moves = self.tuning.batch, chain.moves
        of_budget, of_time = self._shares_used()
        self.ledger.is_hurried |= of_time > of_budget + _LATE
        if chain.until_trace <= 0 and self.fleet.chooses:
            self._read_plume(chain)
        chain.until_trace -= batch
        moves.start_from(chain.here.plan)
        plans = self.unseen(self._neighbours(moves), batch)
        self.move(chain, plans, slack)
        return bool(plans)

    def move(self, chain: Chain, plans: Sequence[Plan], slack: float = 0.0) -> None:
        """Race ``plans`` against the ``chain``'s, which one worse by ``slack`` may replace."""
        before, old, batch = dict(self.best), chain.here, self.tuning.batch
        while plans:
            heat = Heat(chain.goal, old, plans, slack, halving=batch)
            race(self.scorer, [heat], self.rng, run_ahead=self.ledger.oracle.run_ahead)
            if heat.survivors:
                chain.here = heat.survivors[0]
                break
            # A favourite that breaks a rule at the last may have put out a plan that keeps them.
            raced = [self.scorer.evaluation(plan) for plan in plans]
            gains = {each: gain_of(self.scorer, chain.goal, old, each) for each in raced}
            gaining = sorted((e for e in raced if gains[e] > abs(slack)), key=lambda e: -gains[e])
            fit = [each.plan for each in gaining if not self._is_less_fit(each, old, chain.goal)]
            plans = [] if len(fit) == len(gaining) else fit
        for goal, best in self.best.items():
            if best is not before[goal]:
                self.of[goal].here = best

    def _is_less_fit(self, evaluation: ScoredPlan, other: ScoredPlan, goal: Goal) -> bool:
        """Tell whether a plan has been seen to break more of ``goal``'s rules than an ``other``."""
        return self.scorer.score(evaluation, goal, 0.0).rank > self.scorer.score(other, goal).rank

    def stress(self, cases: Sequence[Realisation]) -> None:
        """Go on with these stress ``cases``, and judge the best plans again in them.

        The ledger keeps its plans until all are in, so that the search can be stopped meanwhile.
        """
        criteria = replace(self.scorer.criteria, stressed=cases)
        if criteria == self.scorer.criteria:
            return
        plans = [*(each.plan for each in self.best.values()), *self._starts]
        for goal in (self.goals[0], least_harm):
            plans += self.ledger.leaders[goal][-_EARLIER_LEADERS:]
        scorer = self.scorer.under(criteria)
        evaluations = scorer.complete(dict.fromkeys(plans))
        self.scorer, scorer.on_complete = scorer, self._keep
        self.ledger.judge_in(criteria.realisations, criteria.stressed)
        self.best.clear()
        self._seen.clear()  # a plan that has lost may win now
        self.unseen(plans)
        for evaluation in evaluations:
            self._keep(evaluation)

    def timed(self, edited: Iterable[EditablePlan]) -> list[Plan]:
        """Time those of the ``edited`` plans that are feasible and ``unseen``."""
        return self.unseen(each.timed(self.fleet) for each in edited)

    def unseen(self, plans: Iterable[Plan | None], most: int | None = None) -> list[Plan]:
        """Take the first ``most`` of ``plans`` that have not been tried, and mark them as tried."""
        return list(itertools.islice(filter(self._mark_if_new, filter(None, plans)), most))

    def _mark_if_new(self, plan: Plan) -> bool:
        """Where crews can be late, two plans with the same times differ by their routes."""
        is_exact = not (self.scorer.criteria.realisations or self.ledger.stressed)
        key = plan.response if is_exact else frozenset((*plan.days, plan.control_room))
        is_new = key not in self._seen
        self._seen.add(key)
        return is_new

    def _pay_for(self, simulations: Sequence[Simulation]) -> Iterator[ScoredImpact]:
        """Run as many of ``simulations`` as the budget covers, and any that a first plan needs."""
        ledger = self.ledger
        covered = simulations[: max(self.left, 0)] if ledger.best else simulations
        for outcome in ledger.oracle.outcomes(covered):
            ledger.spent = min(ledger.spent + 1, self._limit)
            yield outcome
            ledger.report_progress()
        if ledger.best and self.left <= 0:
            raise BudgetSpent

    def _keep(self, evaluation: ScoredPlan) -> None:
        """Note a plan that has been simulated in full, for every goal."""
        scores = {goal: self.scorer.score(evaluation, goal) for goal in self.goals}
        for goal, score in scores.items():
            if goal not in self.best or score < self._best_scores[goal]:
                self.best[goal], self._best_scores[goal] = evaluation, score
                self.ledger.leaders.setdefault(goal, []).append(evaluation.plan)
        first = self.goals[0]
        self.ledger.keep(evaluation.plan, self.scorer.mean(evaluation, first), scores[first].rank)

    def _neighbours(self, moves: Moves) -> Iterator[Plan | None]:
        """Yield plans ever further from where the ``moves`` start, and lastly from anywhere."""
        near = (moves.neighbour(1 + draw // 50) for draw in range(_NEAR_DRAWS))
        repairs = self.tuning.repairs
        for edited in filter(None, itertools.chain(near, self._random_plans())):
            plan = edited.timed(self.fleet)
            if plan is None and repairs:
                repairs -= 1
                (plan,) = routed(self.ledger.oracle, self.fleet, [edited.target(self.fleet)])
            yield plan

    def _random_plans(self) -> Iterator[EditablePlan]:
        """Yield routes from anywhere, unless so many draws have once failed to fill a batch."""
        remote = [device for device, _ in self.fleet.remote if device in self.fleet.due]
        for _ in range(_RANDOM_DRAWS if self._has_new_routes else 0):
            yield EditablePlan(random_routes(self.fleet, self.rng), {}, {}, remote)
        self._has_new_routes = False

    def _read_plume(self, chain: Chain) -> None:
        """Follow the plume that the chain's plan leaves, in a case drawn by the harm done there."""
        scorer, cases = self.scorer, self.scorer.harm_cases
        odds = [min(scorer.figure(chain.here, chain.goal, c), OVER_LIMIT) + 1 for c in cases]
        (case,) = self.rng.choices(cases, odds)
        chain.moves.follow(self.ledger.oracle.leads(scorer.simulation(chain.here.plan, case)))
        chain.until_trace = self.tuning.trace_every

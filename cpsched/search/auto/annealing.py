"""Simulated annealing, with one chain for each option that the commander is offered.

At each step one chain draws some neighbours of its plan, and races them against it. The winner
takes its place, even if it is a little worse: how much worse is the temperature, which falls
through each cycle. A chain that sees another find a better plan for its own goal moves there, so
where the rules cost nothing all chains work on one problem.

Cycles double in length, and each starts from the best plans so far, so the search may end anywhere.
Where there are realisations it runs twice: a warm-up in the model as given finds the plans' outline
cheaply, and the second run starts from those. After each cycle the best plans are tried in a sample
of realisations, for the stress cases that give them a margin.
"""

import contextlib
import itertools
import random
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from cpsched.problem.plan import Plan
from cpsched.search.auto.moves import Moves
from cpsched.search.auto.savings import Savings
from cpsched.search.auto.tuning import TUNING, Tuning
from cpsched.search.baselines import random_routes
from cpsched.search.editing import EditablePlan, Target, routed
from cpsched.search.goals import (
    Goal,
    ScoredImpact,
    least_contamination,
    least_harm,
    nobody_cut_off,
)
from cpsched.search.ledger import EarlyEnd, Ledger
from cpsched.search.oracle import Simulation
from cpsched.search.racing import Heat, race
from cpsched.search.scoring import Case, Criteria, Score, ScoredPlan, Scorer, baseline_of
from cpsched.simulation.impact import OVER_LIMIT

_NEAR_DRAWS = 200  # of neighbours, ever further off, before plans are drawn from anywhere
_FIRST_SWITCHES = 3
_RANDOM_DRAWS = 2000  # with nothing new in so many, every plan has been seen
_EARLIER_LEADERS = 8  # of a goal, that are tried in new stress cases
_SAMPLES_LEFT = 4  # the budget must have so many left, for one to be spent on finding stress cases


class _BudgetSpent(Exception):
    """Ends the search wherever it is. The ledger has every plan that was simulated in full."""


def anneal(
    ledger: Ledger,
    budget: int,
    rng: random.Random,
    criteria: Criteria,
    starts: Sequence[Plan] = (),
    suggested: Sequence[int] = (),
    tuning: Tuning = TUNING,
) -> None:
    """Search until the budget is spent, or no new plan appears.

    Args:
        ledger: Has the fleet and the oracle, and gets the plans that are found.
        budget: The most simulations, each realisation counted.
        rng: Draws everything.
        criteria: What a plan is judged by.
        starts: Plans that the fleet allows, to be simulated first.
        suggested: Devices that are worth trying together at the outset.
        tuning: The search's settings.
    """
    starts = [*starts, *first_plans(ledger, criteria, suggested)]
    limit, savings = ledger.spent + budget, Savings()
    with contextlib.suppress(_BudgetSpent):
        if criteria.realisations and tuning.warm_up:
            as_given = replace(criteria, realisations=())
            outline = _Annealing(ledger, limit, rng, as_given, tuning, savings)
            warm_up = min(tuning.warm_up, round(tuning.warm_up_share * budget))
            outline.run(starts, until_spent=ledger.spent + warm_up)
            outline.tighten()
            starts = [*starts, *(best.plan for best in outline.best.values())]
        _Annealing(ledger, limit, rng, criteria, tuning, savings).run(starts, until_spent=limit)
        ledger.early_ends.append(EarlyEnd("annealing"))


def first_plans(ledger: Ledger, criteria: Criteria, suggested: Sequence[int]) -> list[Plan]:
    """Route the least that ``ledger``'s fleet requires, and the ``suggested`` devices at once.

    Those come twice: restored when the engine sees fit, and as late as ``criteria`` allow. So does
    each of the few remote devices that most of the plume passes, on its own.
    """
    fleet, groups = ledger.fleet, [suggested] if suggested else []
    if fleet.remote and fleet.chooses:
        leads, remote = ledger.oracle.leads(Simulation(fleet.done)), dict(fleet.remote)
        heaviest = sorted(leads, key=lambda lead: -lead.weight)
        groups += [[lead.device] for lead in heaviest if lead.device in remote][:_FIRST_SWITCHES]
    targets = [Target({})]
    for devices in groups if fleet.chooses else ():
        targets += [Target.at_once(fleet, devices, end) for end in (None, criteria.last_minute)]
    return list(filter(None, routed(ledger.oracle, ledger.fleet, targets)))


@dataclass
class _Chain:
    """One walk through the plans, towards one goal."""

    goal: Goal
    moves: Moves
    here: ScoredPlan
    until_trace: int = 0
    """Candidates that it may draw before it reads the plume again."""


class _Annealing:
    def __init__(
        self,
        ledger: Ledger,
        limit: int,
        rng: random.Random,
        criteria: Criteria,
        tuning: Tuning,
        savings: Savings,
    ) -> None:
        self.ledger, self.oracle, self.fleet = ledger, ledger.oracle, ledger.fleet
        criteria = replace(criteria, stressed=ledger.stressed)
        self.limit, self.rng, self.criteria, self.tuning = limit, rng, criteria, tuning
        self.baseline = baseline_of(self.oracle.examine, self.fleet)
        self.scorer = Scorer(
            self.pay_for, self.fleet, criteria, self.baseline, on_complete=self.keep
        )
        self.goals = criteria.goals
        if self.fleet.chooses:
            self.goals += [nobody_cut_off, least_contamination]
        self.best: dict[Goal, ScoredPlan] = {}
        self.best_scores: dict[Goal, Score] = {}
        self.seen: set[Hashable] = set()
        self.has_new_routes = True
        self.savings = savings
        self.chains: dict[Goal, _Chain] = {}
        self.starts: list[Plan] = []
        self.early: list[ScoredPlan] = []

    def pay_for(self, simulations: Sequence[Simulation]) -> Iterator[ScoredImpact]:
        """Run as many of ``simulations`` as the budget covers, and any that a first plan needs."""
        ledger = self.ledger
        covered = simulations[: max(self.limit - ledger.spent, 0)] if ledger.best else simulations
        for outcome in self.oracle.outcomes(covered):
            ledger.spent = min(ledger.spent + 1, self.limit)
            yield outcome
            ledger.report_progress()
        if ledger.best and ledger.spent >= self.limit:
            raise _BudgetSpent

    def keep(self, evaluation: ScoredPlan) -> None:
        """Note a plan that has been simulated in full, for every goal."""
        scores = {goal: self.scorer.score(evaluation, goal) for goal in self.goals}
        for goal, score in scores.items():
            if goal not in self.best or score < self.best_scores[goal]:
                self.best[goal], self.best_scores[goal] = evaluation, score
                self.ledger.leaders.setdefault(goal, []).append(evaluation.plan)
        if self.criteria.realisations and not self.chains:
            self.early.append(evaluation)  # the ledger keeps the warm-up's plans until all are in
        else:
            self.enter_in_ledger(evaluation)

    def enter_in_ledger(self, evaluation: ScoredPlan) -> None:
        """A plan that breaks a rule is behind all others, so that progress shows a fit one."""
        goal = self.goals[0]
        harm = self.scorer.mean(evaluation, goal)
        if self.scorer.score(evaluation, goal).rank > self.best_scores[goal].rank:
            harm = max(harm, OVER_LIMIT)
        self.ledger.keep(evaluation.plan, harm)

    def run(self, starts: Sequence[Plan], until_spent: int) -> None:
        """Take steps until the ledger has spent so much, or no new plan appears."""
        self.starts = self.unseen(starts)
        self.scorer.complete(self.starts)
        if self.criteria.realisations:
            self.ledger.judge_in(self.criteria.realisations)
            for evaluation in self.early:
                self.enter_in_ledger(evaluation)
        for goal in self.goals:
            last_minute, nearby = self.criteria.last_minute, self.oracle.nearby
            moves = Moves(self.fleet, last_minute, nearby, self.rng, self.tuning, self.savings)
            self.chains[goal] = _Chain(goal, moves, self.best[goal])
        if self.fleet.chooses and self.tuning.sweep and not self.criteria.realisations:
            self.sweep(round(self.tuning.sweep * (until_spent - self.ledger.spent)))
        hot, cold, turns = self.tuning.hot, self.tuning.cold, self.turns()
        for cycle in itertools.count():
            steps = self.tuning.first_cycle * 2**cycle
            for chain in self.chains.values():
                chain.here = self.best[chain.goal]
            for step in range(steps):
                chain, temperature = self.chains[next(turns)], hot * (cold / hot) ** (step / steps)
                if self.ledger.spent >= until_spent or not (plans := self.candidates(chain)):
                    return
                slack = -self.tuning.least_gain or temperature * self.rng.expovariate(1)
                self.move(chain, plans, slack)
            self.tighten()

    def sweep(self, most: int) -> None:
        """Try alone each of the ``most`` heaviest devices on the plume, to learn what it saves."""
        scorer, chain = self.scorer, self.chains[least_harm]
        chain.here = min(scorer.complete(self.starts), key=lambda each: len(each.plan.operated))
        leads = self.oracle.leads(Simulation(chain.here.plan.response))
        heaviest = sorted(leads, key=lambda lead: -lead.weight)[:most]
        chain.moves.start_from(chain.here.plan)
        plans = self.unseen(chain.moves.adding(each.device).timed(self.fleet) for each in heaviest)
        self.move(chain, plans, slack=0.0)

    def move(self, chain: _Chain, plans: Sequence[Plan], slack: float) -> None:
        """Race ``plans`` against the ``chain``'s, which one worse by ``slack`` may replace."""
        scorer, before = self.scorer, dict(self.best)
        heat = Heat(chain.goal, chain.here, plans, slack, halving=True)
        race(scorer, [heat], self.rng, run_ahead=self.oracle.run_ahead)
        for plan in plans if chain.goal in (self.goals[0], least_harm) else ():
            self.savings.note(scorer, chain.goal, chain.here, scorer.evaluation(plan))
        chain.here = heat.survivors[0] if heat.survivors else chain.here
        for goal, best in self.best.items():
            if best is not before[goal]:
                self.chains[goal].here = best

    def turns(self) -> Iterator[Goal]:
        """Yield the goal of each step.

        Every other one is the first goal's, which keeps every rule. The plan that may draw on the
        tank reserve has most of the rest while it is well ahead. The others take turns at a few.
        """
        first, *others = self.goals
        for step in itertools.count(1):
            turn, phase = divmod(step, self.tuning.side_every)
            if others and not phase:
                yield others[turn % len(others)]
            else:
                yield least_harm if step % 2 == 0 and self.is_ahead() else first

    def tighten(self) -> None:
        """Find the stress cases of each plan that may be recommended, and cut its hours to pass."""
        scorer, sample, best = self.scorer, self.criteria.stress_sample, dict(self.best)
        first, goals = self.goals[0], list(dict.fromkeys([self.goals[0], least_harm]))
        if sample and self.limit - self.ledger.spent >= _SAMPLES_LEFT * len(sample):
            tried = goals if self.is_ahead() else [first]
            if sum(scorer.stress(best[goal].plan, goal) for goal in tried):
                plans = [*(each.plan for each in best.values()), *self.starts]
                plans += [p for g in goals for p in self.ledger.leaders[g][-_EARLIER_LEADERS:]]
                evaluations = scorer.complete(dict.fromkeys(plans))
                self.ledger.tighten(scorer.criteria.stressed)
                self.best.clear()
                for evaluation in evaluations:
                    self.keep(evaluation)
        moves = self.chains[first].moves
        for each in dict.fromkeys(best[goal] for goal in goals):
            if scorer.score(each, first).rank:
                moves.start_from(each.plan)
                plans = self.unseen(edited.timed(self.fleet) for edited in moves.shortened())
                race(scorer, [Heat(goal, self.best[goal], plans) for goal in goals], self.rng)

    def is_ahead(self) -> bool:
        """Tell whether drawing on the tank reserve already saves half of ``break_to_save``."""
        share, goals = self.criteria.break_to_save, (self.goals[0], least_harm)
        within, free = (self.scorer.mean(self.best[goal], least_harm) for goal in goals)
        return share != 1 and within - free > (share or 0) * self.baseline.objective / 2

    def candidates(self, chain: _Chain) -> list[Plan]:
        """Draw a batch of plans that have not been tried."""
        if chain.until_trace <= 0 and self.fleet.chooses:
            self.read_plume(chain)
        chain.until_trace -= self.tuning.batch
        return self.unseen(self.neighbours(chain), self.tuning.batch)

    def neighbours(self, chain: _Chain) -> Iterator[Plan | None]:
        """Yield plans ever further from the chain's, and lastly from anywhere."""
        chain.moves.start_from(chain.here.plan)
        near = (chain.moves.neighbour(1 + draw // 50) for draw in range(_NEAR_DRAWS))
        repairs = self.tuning.repairs
        for edited in itertools.chain(near, self.random_plans()):
            if edited is None:
                continue
            plan = edited.timed(self.fleet)
            if plan is None and repairs:
                repairs -= 1
                (plan,) = routed(self.oracle, self.fleet, [edited.target(self.fleet)])
            yield plan

    def random_plans(self) -> Iterator[EditablePlan]:
        """Yield routes from anywhere, unless so many draws have once failed to fill a batch."""
        remote = [device for device, _ in self.fleet.remote if device in self.fleet.due]
        for _ in range(_RANDOM_DRAWS if self.has_new_routes else 0):
            yield EditablePlan(random_routes(self.fleet, self.rng), {}, {}, remote)
        self.has_new_routes = False

    def draw_case(self, chain: _Chain) -> Case:
        """Draw a case, by the harm that the chain's plan leaves in it."""
        cases = self.scorer.harm_cases
        odds = [min(self.scorer.figure(chain.here, chain.goal, c), OVER_LIMIT) + 1 for c in cases]
        return self.rng.choices(cases, odds)[0]

    def read_plume(self, chain: _Chain) -> None:
        """Follow the plume that the chain's plan leaves."""
        leads = self.oracle.leads(self.scorer.simulation(chain.here.plan, self.draw_case(chain)))
        chain.moves.follow(leads)
        chain.until_trace = self.tuning.trace_every

    def unseen(self, plans: Iterable[Plan | None], most: int | None = None) -> list[Plan]:
        """Take the first ``most`` of ``plans`` that have not been tried, and mark them as tried."""
        return list(itertools.islice(filter(self.mark_if_new, filter(None, plans)), most))

    def mark_if_new(self, plan: Plan) -> bool:
        """Where crews can be late, two plans with the same times differ by their routes."""
        key = (
            frozenset((*plan.days, plan.control_room))
            if self.criteria.realisations or self.ledger.stressed
            else plan.response
        )
        is_new = key not in self.seen
        self.seen.add(key)
        return is_new

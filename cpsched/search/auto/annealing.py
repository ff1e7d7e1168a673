"""Simulated annealing, with one chain for each option that the commander is offered.

At each step every chain draws some neighbours of its plan, and races them against it. The winner
takes its place, even if it is a little worse: how much worse is the temperature, which falls
through each cycle. A chain that sees another find a better plan for its own goal moves there, so
where the rules cost nothing all chains work on one problem. The chains go in step, which makes
each stage of their races one batch for the workers.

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
from cpsched.search.auto.tuning import TUNING, Tuning
from cpsched.search.baselines import random_routes
from cpsched.search.editing import EditablePlan, Target, routed
from cpsched.search.finals.pruning import Pruner
from cpsched.search.goals import (
    Goal,
    ScoredImpact,
    least_contamination,
    least_harm,
    nobody_cut_off,
    shut_off,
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
_SAMPLES_LEFT = 8  # the budget must have so many left, for one to be spent on finding stress cases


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
    limit = ledger.spent + budget
    with contextlib.suppress(_BudgetSpent):
        if criteria.realisations and tuning.warm_up:
            as_given = _Annealing(ledger, limit, rng, replace(criteria, realisations=()), tuning)
            warm_up = min(tuning.warm_up, round(tuning.warm_up_share * budget))
            as_given.run(starts, until_spent=ledger.spent + warm_up)
            as_given.tighten()
            starts = [*starts, *(best.plan for best in as_given.best.values())]
        _Annealing(ledger, limit, rng, criteria, tuning).run(starts, until_spent=limit)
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
        self, ledger: Ledger, limit: int, rng: random.Random, criteria: Criteria, tuning: Tuning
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
        self.steps = 0
        self.chains: list[_Chain] = []
        self.starts: list[Plan] = []
        self.early: list[ScoredPlan] = []

    def pay_for(self, simulations: Sequence[Simulation]) -> Iterator[ScoredImpact]:
        """Run as many of ``simulations`` as the budget covers."""
        for outcome in self.oracle.outcomes(simulations[: max(self.limit - self.ledger.spent, 0)]):
            self.ledger.spent += 1
            yield outcome
            self.ledger.report_progress()
        if self.ledger.spent >= self.limit:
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
            moves = Moves(self.fleet, last_minute, nearby, self.rng, self.tuning)
            self.chains.append(_Chain(goal, moves, self.best[goal]))
        hot, cold = self.tuning.hot, self.tuning.cold
        for cycle in itertools.count():
            steps = self.tuning.first_cycle * 2**cycle
            for chain in self.chains:
                chain.here = self.best[chain.goal]
            for step in range(steps):
                temperature = hot * (cold / hot) ** (step / steps)
                if self.ledger.spent >= until_spent or not self.step(temperature):
                    return
            self.tighten()

    def tighten(self) -> None:
        """Find the stress cases of each plan that may be recommended, and mend it to pass them."""
        scorer, sample, best = self.scorer, self.criteria.stress_sample, dict(self.best)
        if not sample or self.limit - self.ledger.spent < _SAMPLES_LEFT * len(sample):
            return
        goals = [self.goals[0], *([least_harm] if self.is_ahead() else [])]
        if not sum(scorer.stress(best[goal].plan, goal, sample) for goal in goals):
            return
        plans = [each.plan for each in best.values()] + [*self.starts]
        for goal in goals:
            plans += self.ledger.leaders[goal][-_EARLIER_LEADERS:]
            (unfit,) = scorer.complete([best[goal].plan])
            plans.append(Pruner(scorer, goal).derisked(unfit).plan)
        evaluations = scorer.complete(dict.fromkeys(plans))
        self.ledger.tighten(scorer.criteria.stressed)
        self.best.clear()
        for evaluation in evaluations:
            self.keep(evaluation)

    def step(self, temperature: float) -> bool:
        """Move every chain once. Tell whether any had a new plan to try."""
        before = dict(self.best)
        heats = [
            Heat(
                chain.goal,
                chain.here,
                self.candidates(chain, width),
                slack=-self.tuning.least_gain or temperature * self.rng.expovariate(1),
                halving=True,
            )
            for chain, width in zip(self.chains, self.widths(), strict=True)
        ]
        self.steps += 1
        race(self.scorer, heats, self.rng, run_ahead=self.oracle.run_ahead)
        for chain, heat in zip(self.chains, heats, strict=True):
            if self.best[chain.goal] is not before[chain.goal]:
                chain.here = self.best[chain.goal]
            elif heat.survivors:
                chain.here = heat.survivors[0]
        return any(heat.candidates for heat in heats)

    def widths(self) -> list[int]:
        """Share a batch among the goals.

        Those whose plans are never recommended take turns at a quarter of it. The rest goes to the
        first, which keeps every rule, and to the plan that may draw on the tank reserve: half of it
        while that is well ahead, and otherwise one candidate while it could save enough.
        """
        first, *others = self.goals
        is_their_step = not self.steps % self.tuning.side_every
        sides = [goal for goal in others if goal not in self.criteria.goals and is_their_step]
        if nobody_cut_off in sides and self.best[nobody_cut_off] is self.best[first]:
            sides.remove(nobody_cut_off)  # the first chain is doing its work
        sides += [shut_off] if shut_off in others and self.could_save_enough(shut_off) else []
        rotation = itertools.islice(itertools.cycle(sides), self.steps % (len(sides) or 1), None)
        taken = list(itertools.islice(rotation, min(len(sides), self.tuning.batch // 4)))
        if self.is_ahead():
            taken += [least_harm] * ((self.tuning.batch - len(taken)) // 2)
        elif least_harm in others and (is_their_step or self.could_save_enough(least_harm)):
            taken.append(least_harm)
        return [self.tuning.batch - len(taken), *map(taken.count, others)]

    def is_ahead(self) -> bool:
        """Tell whether drawing on the tank reserve already saves half of ``break_to_save``."""
        share, goals = self.criteria.break_to_save, (self.goals[0], least_harm)
        within, free = (self.scorer.mean(self.best[goal], least_harm) for goal in goals)
        return share != 1 and within - free > (share or 0) * self.baseline.objective / 2

    def could_save_enough(self, goal: Goal) -> bool:
        """Tell whether a plan for ``goal`` may yet beat the rules' best by ``break_to_save``."""
        needed = (self.criteria.break_to_save or 0.0) * self.baseline.objective
        within, free = (self.scorer.mean(self.best[g], least_harm) for g in (self.goals[0], goal))
        head_start = self.tuning.head_start
        return within > needed and (not head_start or within - free >= head_start * needed)

    def candidates(self, chain: _Chain, count: int) -> list[Plan]:
        """Draw up to ``count`` plans that have not been tried."""
        if not count:
            return []
        if chain.until_trace <= 0 and self.fleet.chooses:
            self.read_plume(chain)
        chain.until_trace -= count
        return self.unseen(self.neighbours(chain), count)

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

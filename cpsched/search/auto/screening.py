"""The default search on a large network: anneal in a screening model, and verify in the full one.

This carries racing one step further. A candidate earns each dearer evaluation: one realisation of
the screening model, then more of them, then twice the horizon; and the best of a round go on to
the full model as given, to its realisations and to twice its horizon. Only plans that have been
through all that reach the ledger.

Each round builds its screening model afresh, around the plume that the best plan leaves, with
another draw of devices in play. As in a trust-region method, a round whose promised gain the full
model does not bear out doubles the screening model's size. Once that would save little, the rest
of the search is in the full model.
"""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, Schedule, Times, minutes_of
from cpsched.problem.uncertainty import Realisation
from cpsched.search.auto.annealing import anneal, first_plans
from cpsched.search.auto.tuning import SCREENING, TUNING, ScreeningTuning
from cpsched.search.editing import all_restored
from cpsched.search.goals import Goal, Outcome, least_harm, within_rules
from cpsched.search.ledger import Ledger, OutOfTime
from cpsched.search.oracle import Layout, Lead, Oracle, Screen, Simulation
from cpsched.search.scoring import LONG, USUAL, Criteria, Evaluation, Scorer
from cpsched.simulation.impact import OVER_LIMIT

_ALL_AT_ONCE = replace(TUNING, warm_up=0)  # the rounds have a warm-up of their own
_UNFIT_ROUNDS = 2


class ScreenedOracle:
    """Answers as ``oracle`` does, but from the screening model that ``screen`` describes.

    A visit to a device that the model lacks has no effect, so no search keeps it.
    """

    def __init__(self, oracle: Oracle, screen: Screen) -> None:
        self._oracle, self._screen = oracle, screen
        self.cost, self._nearby = oracle.layout(screen)
        """What one simulation costs, as a share of one in the full model."""

    def nearest(self, fleet: Fleet, requests: Sequence[Request]) -> Iterator[Schedule | None]:
        """Pass ``fleet``'s ``requests`` on: routes do not depend on the model."""
        return self._oracle.nearest(fleet, requests)

    def project(self, jobs: Sequence[tuple[Fleet, Request]]) -> Iterator[Schedule | None]:
        """Pass ``jobs`` on likewise."""
        return self._oracle.project(jobs)

    def layout(self, screen: Screen) -> Layout:
        """Describe any ``screen``, as the full model's oracle does."""
        return self._oracle.layout(screen)

    def costs(self, times: Sequence[Times]) -> Iterator[float]:
        """Pass ``times`` on: the paper's methods work in the full model."""
        return self._oracle.costs(times)

    def outcomes(self, simulations: Sequence[Simulation]) -> Iterator[Outcome]:
        """Run ``simulations`` in the screening model."""
        return self._oracle.outcomes(list(map(self._screened, simulations)))

    def examine(self, simulations: Sequence[Simulation]) -> Iterator[Outcome]:
        """Do the same for ``simulations`` that are outside the budget."""
        return self._oracle.examine(list(map(self._screened, simulations)))

    def run_ahead(self, needed: Sequence[Simulation], likely: Iterator[Simulation]) -> None:
        """Give idle workers ``likely`` simulations, beside the ``needed`` ones."""
        self._oracle.run_ahead(list(map(self._screened, needed)), map(self._screened, likely))

    def leads(self, simulation: Simulation) -> Sequence[Lead]:
        """Read the screening model's plume in ``simulation``."""
        return self._oracle.leads(self._screened(simulation))

    def nearby(self, device: int) -> Sequence[int]:
        """List the devices in play that are near ``device``, nearest first."""
        return self._nearby.get(device, ())

    def _screened(self, simulation: Simulation) -> Simulation:
        visits = (visit for visit in simulation.response if visit.device in self._nearby)
        return simulation._replace(response=tuple(visits), screen=self._screen)


def anneal_screened(
    ledger: Ledger,
    budget: int,
    rng: random.Random,
    criteria: Criteria,
    starts: Sequence[Plan],
    suggested: Sequence[int],
    tuning: ScreeningTuning = SCREENING,
) -> None:
    """Search as ``anneal`` does, with the same arguments, but mostly in screening models.

    ``budget`` is in simulations of the full model. One of a screening model counts for a fraction
    of that, by the two models' sizes.
    """
    rounds = _Rounds(ledger, ledger.spent + budget, rng, criteria, tuning)
    rounds.verify([*starts, *first_plans(ledger, criteria, ())])
    if not rounds.run(suggested):
        ledger.screen = None
        leaders = [*starts, *(each.plan for each in rounds.best.values())]
        anneal(ledger, rounds.limit - ledger.spent, rng, criteria, leaders, suggested, _ALL_AT_ONCE)


class _Rounds:
    def __init__(
        self,
        ledger: Ledger,
        limit: int,
        rng: random.Random,
        criteria: Criteria,
        tuning: ScreeningTuning,
    ) -> None:
        self.ledger, self.oracle, self.fleet = ledger, ledger.oracle, ledger.fleet
        self.limit, self.rng, self.criteria, self.tuning = limit, rng, criteria, tuning
        (self.no_response,) = self.oracle.examine([Simulation(self.fleet.done)])
        verifying = replace(criteria, realisations=criteria.verified_in)
        self.full = Scorer(self.pay_for, self.fleet, verifying, self.no_response, always_long=True)
        self.goals = [least_harm] if criteria.break_to_save is None else [within_rules, least_harm]
        self.best: dict[Goal, Evaluation] = {}
        self.size, self.unfit_rounds = tuning.first_size, 0
        ledger.judge_in(criteria.verified_in)

    def pay_for(self, simulations: Sequence[Simulation]) -> Iterator[Outcome]:
        """Run ``simulations`` in the full model. Each round leaves the budget for that."""
        for outcome in self.oracle.outcomes(simulations):
            self.ledger.spent = min(self.ledger.spent + 1, self.limit)
            yield outcome

    def verify(self, plans: Sequence[Plan]) -> None:
        """Simulate ``plans`` in all the full model's cases, and enter them in the ledger."""
        first = self.goals[0]
        for evaluation in self.full.complete(dict.fromkeys(plans)):
            for goal in self.goals:
                known = [self.best.get(goal, evaluation), evaluation]
                self.best[goal] = min(known, key=lambda each: self.full.score(each, goal))
            harm = self.full.mean(evaluation, first)
            rank = self.full.score(evaluation, first).rank
            if rank > self.full.score(self.best[first], first).rank:
                harm = max(harm, OVER_LIMIT)
            self.ledger.keep(evaluation.plan, harm)
        self.ledger.report_progress()

    def run(self, suggested: Sequence[int]) -> bool:
        """Run rounds until the budget is spent. Return False if screening stops paying first."""
        tuning, ledger = self.tuning, self.ledger
        warm_up, length = 0.0, float(tuning.first_round)
        verifying = 3 + len(self.criteria.verified_in)
        while (left := self.limit - ledger.spent - verifying) > 0:
            suggested = () if ledger.screenings else suggested
            screen = self.screen(suggested)
            oracle = ScreenedOracle(self.oracle, screen)
            share = oracle.cost
            if share > tuning.dearest:
                return False
            if not ledger.screenings:
                warm_up = min(TUNING.warm_up, TUNING.warm_up_share * left / share)
            length = max(length, tuning.least_worth / share)
            is_last = left / share < (1 + tuning.growth / 2) * length
            screenings = math.ceil(left / share if is_last else length)
            is_warm_up = ledger.screenings + screenings / 2 < warm_up
            ledger.screen = screen
            worlds = () if is_warm_up else self.criteria.realisations
            self.round(oracle, screenings, worlds, suggested)
            length = min(length * tuning.growth, tuning.longest_round)
        return True

    def main_goals(self) -> list[Goal]:
        """List the goals whose plan may be recommended."""
        first, share = self.goals[0], self.criteria.break_to_save or 0.0
        may_break = self.full.mean(self.best[first], first) > share * self.no_response.objective
        return self.goals if may_break else [first]

    def starts(self) -> list[Plan]:
        """List the best plans so far: the verified ones, and the last round's for every goal."""
        verified = [each.plan for each in self.best.values()]
        return list(dict.fromkeys([*verified, *self.ledger.unverified.values()]))

    def screen(self, suggested: Sequence[int]) -> Screen:
        """Put in play the devices in use, some beside them, and a draw of those on the plume."""
        tuning, around = self.tuning, self.best[self.goals[0]].plan.response
        if self.fleet.devices <= tuning.all_devices:
            return Screen(around, tuple(range(self.fleet.devices)), self.size)
        devices = {*self.fleet.due, *minutes_of(self.fleet.done), *suggested}
        devices.update(device for plan in self.starts() for device in plan.operated)
        for device in minutes_of(around):
            near = self.oracle.nearby(device)
            devices.update(self.rng.sample(near, min(tuning.beside_each, len(near))))
        leads = self.oracle.leads(Simulation(around))
        drawn = sorted(leads, key=lambda lead: self.rng.expovariate(lead.weight + 1e-12))
        devices.update(lead.device for lead in drawn[: tuning.leads])
        return Screen(around, tuple(sorted(devices)), self.size)

    def round(
        self,
        oracle: ScreenedOracle,
        budget: int,
        worlds: Sequence[Realisation],
        suggested: Sequence[int],
    ) -> None:
        """Anneal for so many screenings in these ``worlds``, and verify what that finds."""
        ledger, criteria = self.ledger, replace(self.criteria, realisations=worlds)
        spent, screenings = ledger.spent, ledger.screenings

        def count(inner: Ledger) -> None:
            ledger.screenings = screenings + inner.spent
            ledger.spent = min(spent + math.ceil(inner.spent * oracle.cost), self.limit)
            ledger.report_progress()

        inner, is_late = Ledger(oracle, self.fleet, count), False
        try:
            anneal(inner, budget, self.rng, criteria, self.starts(), suggested, _ALL_AT_ONCE)
        except OutOfTime:
            is_late = True
        ledger.unverified = {goal: plans[-1] for goal, plans in inner.leaders.items()}
        (no_response,) = oracle.examine([Simulation(self.fleet.done)])
        screened = Scorer(oracle.examine, self.fleet, criteria, no_response)
        for goal in self.main_goals():
            incumbent, *found = screened.complete(
                [self.best[goal].plan, *inner.leaders.get(goal, ())]
            )
            bar = screened.score(incumbent, goal)
            better = [each for each in reversed(found) if screened.score(each, goal) < bar]
            if better:
                has_misled = self.has_misled(goal, incumbent, better[0])
                is_fit = self.promote(goal, [each.plan for each in better])
                if goal is self.goals[0]:
                    self.learn(has_misled, is_fit)
        if is_late:
            raise OutOfTime

    def has_misled(self, goal: Goal, incumbent: Evaluation, winner: Evaluation) -> bool:
        """Tell whether little is real of a clear gain that the screening model shows as given."""
        real = [self.full.evaluation(each.plan) for each in (incumbent, winner)]
        self.full.simulate((each, USUAL) for each in real)

        def gain(before: Evaluation, after: Evaluation) -> float:
            return 1 - (goal(after.outcomes[USUAL]) + 1) / (goal(before.outcomes[USUAL]) + 1)

        promised = gain(incumbent, winner)
        return promised > self.tuning.clear_gain and gain(*real) < self.tuning.least_real * promised

    def promote(self, goal: Goal, better: Sequence[Plan]) -> bool:
        """Verify the best of a round's plans that keeps the goal's rules in the full model.

        The best plan of a screening model tends to lie just within a rule, and in the full model
        may lie just outside it. So that plan is also tried with every valve reopened, and then
        come the leaders before it. Return False if none of those is fit.
        """
        earlier = sorted({min(back, len(better) - 1) for back in self.tuning.fallbacks})
        plans = [better[0], *(better[back] for back in earlier)]
        for plan in dict.fromkeys(plans):
            if self.keeps_rules(goal, plan):
                self.verify([plan])
                return True
            if any(breach.rule == "restore" for breach in self.full.evaluation(plan).breaches):
                ended = all_restored(self.fleet, plan)
                if ended and self.keeps_rules(goal, ended):
                    self.verify([ended])
                    return True
        return False

    def keeps_rules(self, goal: Goal, plan: Plan) -> bool:
        """Hold ``plan`` to the rules that the best so far keeps: by the horizon, then beyond."""
        evaluation, rank = self.full.evaluation(plan), self.full.score(self.best[goal], goal).rank
        for case in (USUAL, LONG) if self.criteria.has_rules else (USUAL,):
            self.full.simulate([(evaluation, case)])
            if self.full.score(evaluation, goal, mean=0.0).rank > rank:
                return False
        return True

    def learn(self, has_misled: bool, is_fit: bool) -> None:
        """Refine a model that misleads, or whose plans break the rules twice running.

        The next round then starts from verified plans alone.
        """
        self.unfit_rounds = 0 if is_fit else self.unfit_rounds + 1
        if has_misled or self.unfit_rounds == _UNFIT_ROUNDS:
            self.size, self.unfit_rounds = 2 * self.size, 0
            self.ledger.unverified = {}

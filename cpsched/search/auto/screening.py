"""The default search on a large network: anneal in a screening model, and verify in the full one.

This carries racing further. A candidate earns each costlier evaluation: one realisation of the
screening model, then more of them, then twice the horizon; and the best of a round go on to the
full model as given, to twice its horizon and to its realisations. Only plans that have been through
all that reach the ledger.

The search opens with plans that valve off an area and flush it. Then each round builds its
screening model afresh, around the plume that the best plan leaves, with another draw of devices in
play. As in a trust-region method, a round whose promised gain the full model does not bear out
enlarges the screening model. Once that would save little, the rest of the search is in the full
model.
"""

import itertools
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cpsched.problem.plan import Plan, minutes_of
from cpsched.problem.uncertainty import Realisation
from cpsched.search.auto.annealing import anneal
from cpsched.search.auto.opening import PLANS_IN_REALISATIONS, best_openings
from cpsched.search.auto.screened_oracle import ScreenedOracle
from cpsched.search.auto.tuning import SCREENING, ScreeningTuning, Tuning
from cpsched.search.auto.verifying import Verifier
from cpsched.search.editing import Target, routed
from cpsched.search.goals import Goal, ScoredImpact, least_harm
from cpsched.search.ledger import Ledger, OutOfTime
from cpsched.search.oracle import Screen, Simulation
from cpsched.search.scoring import Criteria, Scorer, baseline_of

_UNFIT_ROUNDS = 2
_FEWEST_REALISATIONS = 4  # for the opening: with fewer, the model as given is the better guide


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
    of that, by the two models' sizes and solvers.
    """
    rounds = _Rounds(ledger, ledger.spent + budget, rng, criteria, tuning)
    least = routed(ledger.oracle, ledger.fleet, [Target({})])
    rounds.full.verify([*starts, *filter(None, least)])
    ledger.report_progress()
    if ledger.fleet.chooses and tuning.opening:
        rounds.open()
    if not rounds.run(suggested):
        ledger.screen = None
        left, leaders = rounds.limit - ledger.spent, [*starts, *rounds.starts()]
        anneal(ledger, left, rng, criteria, leaders, suggested, rounds.annealing(left))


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
        self.full = Verifier(ledger, limit, criteria)
        self.goals, self.best = self.full.goals, self.full.best
        self.size, self.unfit_rounds = tuning.first_size, 0
        self.stressed: Sequence[Realisation] = ()
        """The screening models' stress cases. The full model is spared them."""

    def open(self) -> None:
        """Try the plans that valve off an area and flush it, in a model that has them all."""
        ledger, fleet, spent = self.ledger, self.fleet, self.ledger.spent
        areas = self.oracle.areas()
        if not areas:
            return
        devices = {device for area in areas for device in (*area.valves, *area.hydrants)}
        devices.update(fleet.due, minutes_of(fleet.done))
        screen = Screen(fleet.done, tuple(sorted(devices)), self.size + len(devices))
        oracle = ScreenedOracle(self.oracle, screen)
        spare = self.tuning.opening * (self.limit - spent) / oracle.cost - len(areas)
        if spare < 0:
            return
        sample = self.criteria.realisations[: int(spare / PLANS_IN_REALISATIONS)]
        if len(sample) < _FEWEST_REALISATIONS:
            sample = ()

        def pay_for(simulations: Sequence[Simulation]) -> Iterator[ScoredImpact]:
            ledger.screenings += len(simulations)
            ledger.spent = min(spent + math.ceil(ledger.screenings * oracle.cost), self.limit)
            return oracle.outcomes(simulations)

        baseline = baseline_of(oracle.examine, fleet)
        scorer = Scorer(pay_for, fleet, replace(self.criteria, realisations=sample), baseline)
        ledger.unverified = best_openings(scorer, areas, self.goals)

    def run(self, suggested: Sequence[int]) -> bool:
        """Run rounds until the budget is spent. Return False if screening stops paying first."""
        tuning, ledger = self.tuning, self.ledger
        length, verifying = float(tuning.first_round), 3 + len(self.criteria.verified_in)
        while (left := self.limit - ledger.spent - verifying) > 0:
            screen = self.screen(suggested)
            oracle = ScreenedOracle(self.oracle, screen)
            if oracle.cost > tuning.max_relative_cost:
                return False
            length = max(length, tuning.min_round_cost * verifying / oracle.cost)
            is_last = left / oracle.cost < (1 + tuning.growth / 2) * length
            screenings = math.ceil(left / oracle.cost if is_last else length)
            ledger.screen = screen
            self.round(oracle, screenings, suggested)
            suggested = ()
            if self.size == screen.size:  # a model that has yet to prove itself gets no longer
                length = min(length * tuning.growth, tuning.longest_round)
        return True

    def annealing(self, simulations: int) -> Tuning:
        """Only climb where so many ``simulations`` are too few to try all the devices."""
        is_short = self.fleet.chooses and simulations < self.tuning.longest_round
        return replace(self.tuning.annealing, hot=0) if is_short else self.tuning.annealing

    def starts(self) -> list[Plan]:
        """List the best plans so far: the verified ones, and the last round's for every goal."""
        verified = [each.plan for each in self.best.values()]
        return list(dict.fromkeys([*verified, *self.ledger.unverified.values()]))

    def screen(self, suggested: Sequence[int]) -> Screen:
        """Put in play the devices in use, some beside them, and a draw of those on the plume."""
        tuning, around = self.tuning, self.best[self.goals[0]].plan.response
        watched = tuple(sorted(self.full.watched))
        if self.fleet.devices <= tuning.all_devices:
            return Screen(around, tuple(range(self.fleet.devices)), self.size, watched)
        devices = {*self.fleet.due, *minutes_of(self.fleet.done), *suggested}
        devices.update(d for plan in self.starts() for d in plan.operated)
        for device in minutes_of(around):
            near = self.oracle.nearby(device)
            devices.update(self.rng.sample(near, min(tuning.beside_each, len(near))))
        leads = self.oracle.leads(Simulation(around))
        drawn = sorted(leads, key=lambda lead: self.rng.expovariate(lead.weight + 1e-12))
        heaviest = sorted(leads, key=lambda lead: -lead.weight)[: tuning.heaviest_leads]
        devices.update(lead.device for lead in (*heaviest, *drawn[: tuning.leads]))
        remote = [device for device, _ in self.fleet.remote]  # a standby is on no plume
        devices.update(self.rng.sample(remote, min(tuning.remote, len(remote))))
        return Screen(around, tuple(sorted(devices)), self.size, watched)

    def round(self, oracle: ScreenedOracle, budget: int, suggested: Sequence[int]) -> None:
        """Anneal for so many screenings, and verify what that finds."""
        ledger, criteria = self.ledger, self.criteria
        spent, screenings, starts = ledger.spent, ledger.screenings, self.starts()

        def count(inner: Ledger) -> None:
            ledger.screenings = screenings + inner.spent
            ledger.spent = min(spent + math.ceil(inner.spent * oracle.cost), self.limit)
            ledger.report_progress()

        inner, is_late = Ledger(oracle, self.fleet, count), False
        inner.stressed = list(dict.fromkeys([*self.stressed, *ledger.stressed]))
        try:
            anneal(inner, budget, self.rng, criteria, starts, suggested, self.annealing(budget))
        except OutOfTime:
            is_late = True
        self.stressed = inner.stressed
        criteria = replace(criteria, stressed=self.stressed)
        screened = Scorer(
            oracle.examine, self.fleet, criteria, baseline_of(oracle.examine, self.fleet)
        )
        # A round that ends at once may not have reached the plan that it was to start from.
        leaders = {
            goal: sorted(
                screened.complete(dict.fromkeys([*inner.leaders.get(goal, ()), *starts])),
                key=lambda each: screened.score(each, goal),
            )
            for goal in dict.fromkeys([*self.goals, *inner.leaders])
        }
        ledger.unverified = {goal: found[0].plan for goal, found in leaders.items()}
        self.full.consult(oracle)
        for goal in self.main_goals(screened):
            bar = screened.score(screened.complete([self.best[goal].plan])[0], goal)
            better = [each.plan for each in leaders[goal] if screened.score(each, goal) < bar]
            if better:
                self.promote(oracle, goal, better)
        if is_late:
            raise OutOfTime
        ledger.report_progress()

    def main_goals(self, screened: Scorer) -> list[Goal]:
        """List the first goal, and each whose ``screened`` leader is well ahead of the last's."""
        leaders = screened.complete(self.ledger.unverified[goal] for goal in self.goals)
        harms = [screened.mean(each, least_harm) for each in leaders]
        needed = (self.criteria.break_to_save or 0.0) * self.full.baseline.objective
        lead = self.tuning.head_start * needed
        gains = [math.inf, *(before - after for before, after in itertools.pairwise(harms))]
        return [goal for goal, gain in zip(self.goals, gains, strict=True) if gain >= lead]

    def promote(self, oracle: ScreenedOracle, goal: Goal, better: Sequence[Plan]) -> None:
        """Hand the full model the plans that look ``better`` than the goal's best, best first."""
        incumbent, is_first = self.best[goal], goal is self.goals[0]
        has_misled = is_first and self.has_misled(oracle, goal, [incumbent.plan, better[0]])
        is_fit = self.full.promote(goal, better)
        if self.best[goal] is incumbent and not self.criteria.realisations:
            # In an exact model that verdict is final. Made-up gains are mostly the last ones.
            self.ledger.unverified.pop(goal, None)
            self.full.promote(goal, better[len(better) // 2 :])
        if is_first:
            self.learn(has_misled, is_fit)

    def has_misled(self, oracle: ScreenedOracle, goal: Goal, plans: Sequence[Plan]) -> bool:
        """Tell whether little is real of a clear gain from the first of ``plans`` to the second.

        Both models are asked about the same cases, so that a plan's luck in other realisations is
        not held against the screening model.
        """

        def gain(scorer: Scorer) -> float:
            evaluations = [scorer.evaluation(plan) for plan in plans]
            scorer.simulate((each, case) for each in evaluations for case in scorer.harm_cases)
            before, after = (scorer.mean(each, goal) + 1 for each in evaluations)
            return 1 - after / before

        full = self.full.scorer
        promised = gain(Scorer(oracle.examine, self.fleet, full.criteria, self.full.baseline))
        return (
            promised > self.tuning.clear_gain
            and gain(full) < self.tuning.min_confirmed_gain * promised
        )

    def learn(self, has_misled: bool, is_fit: bool) -> None:
        """Refine a model that misleads, or whose plans break the rules twice running.

        The next round then starts from verified plans alone.
        """
        self.unfit_rounds = 0 if is_fit else self.unfit_rounds + 1
        if has_misled or self.unfit_rounds == _UNFIT_ROUNDS:
            self.size, self.unfit_rounds = round(self.tuning.size_growth * self.size), 0
            self.ledger.unverified = {}

"""Choose each goal's plan, and which of them to recommend.

A search's best plan is partly just lucky in the few realisations that it was planned for. So some
good plans that are unlike each other are judged again, with as many fresh realisations added and
always over twice the horizon. The winners are pruned, and each goal takes the best of all of them.
The recommended plan is the one within the rules, unless drawing on the tank reserve saves enough.
It is then tried in unseen realisations, and mended if it breaks a rule in too many of them.
A plan that takes the water from too many people is at most a further option.
"""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from cpsched.problem.containment import baseline_plan
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan
from cpsched.problem.uncertainty import Realisation
from cpsched.search.finals.checks import checks_of
from cpsched.search.finals.choosing import Finals
from cpsched.search.finals.entries import Decision, Entries, Skipping, Trial
from cpsched.search.finals.pruning import Pruner, without_each
from cpsched.search.goals import ScoredImpact, least_harm
from cpsched.search.ledger import OutOfTime
from cpsched.search.oracle import Simulation
from cpsched.search.scoring import USUAL, Criteria, Runner, Scorer, baseline_of


def until(deadline: float, run: Runner) -> Runner:
    """Make ``run`` raise ``OutOfTime`` once the monotonic clock has passed ``deadline``."""

    def limited(simulations: Sequence[Simulation]) -> Iterator[ScoredImpact]:
        outcomes = run(simulations)
        for _ in simulations:
            if time.monotonic() > deadline:
                raise OutOfTime
            yield next(outcomes)

    return limited


def decide(
    run: Runner, fleet: Fleet, criteria: Criteria, entries: Entries, seed: int, deadline: float
) -> Decision:
    """Hold the finals.

    Args:
        run: Simulates outside the budget.
        fleet: The crews and their rules.
        criteria: What a plan is judged by, with the search's realisations and the fresh ones.
        entries: The plans to choose among.
        seed: Draws the days of late crews.
        deadline: On the monotonic clock. Past it, the best so far stand as they are.
    """
    held, is_settled = _Held(run, fleet, criteria, entries, deadline), False
    if entries.is_rehearsed:  # that is quick, and worth running late for
        held.searched.ease_favourite()
    with contextlib.suppress(OutOfTime):
        held.judge_again()
        if entries.pruned and math.isfinite(deadline):
            held.finals.check(held.run, seed)  # that takes a few simulations, and the stops dozens
        held.settle(entries.unseen)
        if entries.pruned:
            held.finals.keep_supply()
        held.finals.check(held.run, seed)
        is_settled = True
    decision = held.finals.decision()
    with contextlib.suppress(OutOfTime):  # with no time left, it may all have been simulated
        held.describe(decision)
        decision.complete = is_settled
    return decision


def rehearse(
    run: Runner, fleet: Fleet, criteria: Criteria, entries: Entries, deadline: float
) -> tuple[Criteria, Entries]:
    """Choose, mend and prune as ``decide`` does, with a ``run`` that only ranks plans.

    Nearly all of the finals' simulations are of plans that lose, and this spares EPANET those.
    Return what ``decide`` is left with: the winners, and the last trial, for any plan but one that
    has passed a trial here. Plans just scrape through their stress cases, so another solver is not
    asked about those, and is only told which plans failed.
    """
    held, is_confirmed = _Held(run, fleet, criteria, entries, deadline), False
    with contextlib.suppress(OutOfTime):
        held.judge_again()
        is_confirmed = held.settle(entries.unseen[:-1])
    finals, goal = held.finals, held.finals.decision().recommended
    winners, best = list(dict.fromkeys(finals.chosen.values())), finals.chosen[goal].plan
    risky = {each.plan for each in winners if finals.scorer.score(each, finals.main[0]).rank}
    entries = replace(
        entries,
        plans=[*(each.plan for each in winners), *filter(None, [entries.start])],
        pruned=[each.plan for each in winners],
        finalists=1,
        is_rehearsed=True,
        unseen=entries.unseen[-1:],
        larger=held.searched.larger_than(best, goal),
    )
    confirmed = best if is_confirmed else None
    return replace(criteria, stressed=(), risky=risky, confirmed=confirmed), entries


class _Held:
    """Finals that are under way, and that ``OutOfTime`` may stop at any simulation."""

    def __init__(
        self, run: Runner, fleet: Fleet, criteria: Criteria, entries: Entries, deadline: float
    ) -> None:
        self.run, self.criteria, self.entries = until(deadline, run), criteria, entries
        as_searched = replace(criteria, realisations=entries.simulated_in)
        scorer = Scorer(run, fleet, as_searched, baseline_of(run, fleet))
        self.finals = self.searched = Finals(scorer, entries, entries.plans)

    def scorer(self, always_long: bool = True, **changes: Any) -> Scorer:
        """Vary the finals' criteria, with the stress cases that they have by now."""
        criteria = self.criteria if self.finals is self.searched else self.finals.scorer.criteria
        return self.searched.scorer.under(replace(criteria, **changes), self.run, always_long)

    def judge_again(self) -> None:
        """Judge the finalists in all realisations, and mend those that break their rules."""
        plans = [*self.entries.pruned, *self.searched.shortlist()]
        self.finals = Finals(self.scorer(), self.entries, plans)
        self.finals.repair()
        if not self.entries.pruned:
            self.finals.prune_rivals()

    def settle(self, trials: Sequence[Trial]) -> bool:
        """Prune, and again after each of the ``trials`` that fails. Tell whether one was passed."""
        for trial in (*trials, None):
            if self.entries.pruned:
                self.finals.drop_idle_stops(*self._of_stops())
            else:
                self.finals.prune(self.scorer(realisations=self._few))
            if trial and self.finals.confirm(trial, self.searched):
                return True
        return False

    def describe(self, decision: Decision) -> None:
        """Add to ``decision`` what each stop saves, and what fewer or more devices would leave."""
        finals, entries, goal = self.finals, self.entries, decision.recommended
        scorer, thorough = self._of_stops() if entries.pruned else (finals.scorer, None)
        if entries.pruned and entries.is_thorough:  # a stuck valve may break a rule only later
            scorer = self.scorer(stressed=())
        best = decision.chosen[goal].plan
        decision.skipping[best] = _skipping_each(scorer, best, thorough)
        if not finals.fleet.chooses:
            return
        larger = [each for each in entries.larger if len(each.operated) > len(best.operated)]
        if entries.is_thorough:
            larger += self.searched.larger_than(best, goal)
            few = self.scorer(not entries.pruned, realisations=self._few, stressed=())
            for plan in (decision.chosen[each].plan for each in decision.shown):
                if plan not in decision.skipping:
                    decision.skipping[plan] = _skipping_each(finals.pruned_by.get(plan, few), plan)
        decision.by_devices = _by_devices(scorer, decision, larger, entries.is_thorough)

    @property
    def _few(self) -> Sequence[Realisation]:
        return self.criteria.realisations[: self.entries.planned_for]

    def _of_stops(self) -> tuple[Scorer, Scorer]:
        """Return a scorer for every stop of a pruned plan, and one for those that fail to pay.

        Most pay by the horizon, so the plans without them need go no further.
        """
        more = [*self.criteria.realisations, *self.entries.extra_realisations]
        brief = self.scorer(always_long=False, has_rules=False, stressed=())
        return brief, self.scorer(realisations=more)


def judge_as_is(run: Runner, fleet: Fleet, criteria: Criteria, plan: Plan, seed: int) -> Decision:
    """Check ``plan`` and find its savings, but change nothing. The rest is as for ``decide``."""
    scorer = Scorer(run, fleet, criteria, baseline_of(run, fleet), always_long=True)
    own, idle, base = scorer.complete([plan, fleet.plan([()] * fleet.crews), baseline_plan(fleet)])
    checked = checks_of(run, fleet, plan, seed)
    skipping = {plan: _skipping_each(scorer, plan)}
    chosen = {least_harm: own}
    return Decision(scorer, chosen, [least_harm], idle, base, skipping, checked, complete=True)


def _by_devices(
    scorer: Scorer, decision: Decision, larger: Sequence[Plan], is_thorough: bool
) -> dict[int, float]:
    """Find what fewer devices than the recommended plan's leave, and what ``larger`` plans do.

    The smaller plans lack its stops that save least. Unless it ``is_thorough``, only one is tried.
    A plan is left out if it breaks more rules, or does no better than a smaller one.
    """
    goal, fleet = decision.recommended, scorer.fleet
    own = decision.chosen[goal]
    optional = [device for device in own.plan.operated if device not in fleet.due]
    order = sorted(optional, key=lambda d: scorer.mean(without_each(scorer, own.plan)[d], goal))
    counts = range(1, len(order) + 1) if is_thorough else {min(len(order), 1), len(order)}
    plans = [*(fleet.without(own.plan, *order[:count]) for count in counts), *larger]
    others = [scorer.evaluation(plan) for plan in plans]
    scorer.simulate((each, case) for each in others for case in (USUAL, *scorer.harm_cases))
    rank = scorer.score(own, goal).rank
    points = {
        len(e.plan.operated): scorer.mean(e, goal)
        for e in others
        if scorer.score(e, goal).rank <= rank
    }
    size = len(own.plan.operated)
    points[size] = scorer.mean(own, goal)
    front: dict[int, float] = {}
    for devices, harm in sorted(points.items()):
        if devices == size or harm < min(front.values(), default=math.inf):
            front[devices] = harm
    return front


def _skipping_each(
    scorer: Scorer, plan: Plan, thorough: Scorer | None = None
) -> dict[int, Skipping]:
    """Simulate ``plan`` without each stop. One that fails to pay goes on to ``thorough``."""
    (whole,), found = scorer.complete([plan]), {}
    for device, shorter in without_each(scorer, plan).items():
        found[device] = Skipping(whole, shorter)
        if thorough and Pruner(scorer, least_harm).pays_nothing(device, whole, shorter):
            found[device] = Skipping(*thorough.complete([plan, shorter.plan]))
    return found

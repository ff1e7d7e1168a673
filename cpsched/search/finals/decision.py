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
from cpsched.search.finals.checks import checks_of
from cpsched.search.finals.choosing import Finals
from cpsched.search.finals.entries import Decision, Entries, Skipping
from cpsched.search.finals.pruning import without_each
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
    baseline, limited = baseline_of(run, fleet), until(deadline, run)
    searched = replace(criteria, realisations=entries.simulated_in)
    finals = first = Finals(Scorer(run, fleet, searched, baseline), entries, entries.plans)
    decision = finals.decision()

    def scorer_of(always_long: bool = True, **changes: Any) -> Scorer:
        """Vary the finals' criteria, with the stress cases that they have by now."""
        judged = replace(finals.scorer.criteria, **changes)
        return Scorer(limited, fleet, judged, baseline, always_long)

    with contextlib.suppress(OutOfTime):
        drawn, scorer = criteria.realisations, Scorer(limited, fleet, criteria, baseline, True)
        finals = Finals(scorer, entries, [*entries.pruned, *finals.shortlist()])
        decision = finals.decision()
        finals.repair()
        if not (entries.pruned or entries.rehearsed):
            finals.prune_rivals()
        decision = finals.decision()
        if entries.pruned and math.isfinite(deadline):
            finals.check(limited, seed)  # the checks take a few simulations, and the stops dozens
            decision = finals.decision()
        thorough, is_complete = None, True
        for sample in (*entries.unseen, None):
            if entries.pruned:
                thorough = scorer_of(realisations=[*drawn, *entries.extra_realisations])
                # Most stops pay by the horizon, so the plans without them need go no further.
                scorer = planning = scorer_of(always_long=False, has_rules=False)
                finals.drop_idle_stops(scorer, thorough)
            else:
                planning = scorer_of(realisations=drawn[: entries.planned_for])
                finals.prune(planning)
            decision = finals.decision()
            if sample is None or finals.confirm(sample, first):
                break
        try:
            if entries.pruned:
                finals.keep_supply()
        except OutOfTime:  # go on, since the savings have been simulated by now
            is_complete = False
        decision = finals.decision()
        finals.check(limited, seed)
        decision = finals.decision()
        best = decision.chosen[decision.recommended].plan
        decision.skipping[best] = _skipping_each(scorer, best, thorough)
        if entries.rehearsed:  # the other options have been pruned there, so this only describes
            planning = scorer_of(realisations=drawn[: entries.planned_for], stressed=())
        for goal in decision.shown if entries.all_savings and fleet.chooses else ():
            plan = decision.chosen[goal].plan
            if plan not in decision.skipping:
                decision.skipping[plan] = _skipping_each(finals.pruned_by.get(plan, planning), plan)
        decision.complete = is_complete
        if fleet.chooses:
            larger = first.larger_than(best, decision.recommended) if entries.all_savings else []
            larger += [each for each in entries.larger if len(each.operated) > len(best.operated)]
            decision.by_devices = _by_devices(scorer, decision, larger, entries.all_savings)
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
    baseline, limited = baseline_of(run, fleet), until(deadline, run)
    searched = replace(criteria, realisations=entries.simulated_in)
    finals = first = Finals(Scorer(run, fleet, searched, baseline), entries, entries.plans)
    unseen, is_confirmed = list(entries.unseen[:-1]), False
    with contextlib.suppress(OutOfTime):
        finals = Finals(
            Scorer(limited, fleet, criteria, baseline, True), entries, first.shortlist()
        )
        finals.repair()
        finals.prune_rivals()
        planned_for = criteria.realisations[: entries.planned_for]
        while True:
            planning = replace(finals.scorer.criteria, realisations=planned_for)
            finals.prune(Scorer(limited, fleet, planning, baseline, True))
            if not unseen or (is_confirmed := finals.confirm(unseen.pop(0), first)):
                break
    winners = {goal: each.plan for goal, each in finals.chosen.items()}
    recommended = finals.decision().recommended
    scorer, strictest = finals.scorer, finals.main[0]
    risky = {each.plan for each in finals.chosen.values() if scorer.score(each, strictest).rank}
    entries = replace(
        entries,
        plans=[*winners.values(), *filter(None, [entries.start])],
        finalists=1,
        unseen=entries.unseen[-1:],
        rehearsed=winners,
        larger=first.larger_than(winners[recommended], recommended),
    )
    confirmed = winners[recommended] if is_confirmed else None
    return replace(criteria, stressed=(), risky=risky, confirmed=confirmed), entries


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
    """Simulate ``plan`` without each stop. Where ``thorough`` has done so, its word counts."""
    (whole,), found = scorer.complete([plan]), {}
    for device, shorter in without_each(scorer, plan).items():
        found[device] = Skipping(whole, shorter)
        if thorough:
            fuller = Skipping(thorough.evaluation(plan), thorough.evaluation(shorter.plan))
            if all(map(thorough.is_complete, fuller)):
                found[device] = fuller
    return found

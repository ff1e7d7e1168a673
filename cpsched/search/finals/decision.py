"""Choose each goal's plan, and which of them to recommend.

A search's best plan is partly just lucky in the few realisations that it was planned for. So some
good plans that are unlike each other are judged again, with as many fresh realisations added and
always over twice the horizon. The winners are pruned, and each goal takes the best of all of them.
The recommended plan is the one within the rules, unless drawing on the tank reserve saves enough.
A plan that takes the water from too many people is at most a further option.
"""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan
from cpsched.search.finals.checks import checks_of
from cpsched.search.finals.choosing import Finals
from cpsched.search.finals.entries import Decision, Entries, Skipping
from cpsched.search.finals.pruning import without_each
from cpsched.search.goals import ScoredImpact, least_harm
from cpsched.search.ledger import OutOfTime
from cpsched.search.oracle import Simulation
from cpsched.search.scoring import Criteria, Runner, Scorer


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
    (no_response,) = run([Simulation(fleet.done)])
    searched = replace(criteria, realisations=entries.simulated_in)
    finals = Finals(Scorer(run, fleet, searched, no_response), entries, entries.plans)
    decision, limited = finals.decision(), until(deadline, run)
    with contextlib.suppress(OutOfTime):
        scorer = Scorer(limited, fleet, criteria, no_response, always_long=True)
        own = replace(criteria, realisations=criteria.realisations[: entries.planned_for])
        planning = Scorer(limited, fleet, own, no_response, always_long=True)
        finals = Finals(scorer, entries, [*entries.pruned, *finals.shortlist()])
        decision = finals.decision()
        finals.repair()
        decision = finals.decision()
        finals.reopen_risky_valves()
        decision = finals.decision()
        thorough, is_complete = None, True
        if entries.pruned:
            if math.isfinite(deadline):  # the checks take a few simulations, and the stops dozens
                finals.check(limited, seed)
                decision = finals.decision()
            more = replace(
                criteria, realisations=[*criteria.realisations, *entries.extra_realisations]
            )
            thorough = Scorer(limited, fleet, more, no_response, always_long=True)
            # Most stops pay by the horizon, so the plans without them need go no further.
            brief = replace(criteria, has_rules=False)
            scorer = planning = Scorer(limited, fleet, brief, no_response)
            finals.drop_idle_stops(scorer, thorough)
            try:
                finals.keep_supply()
            except OutOfTime:  # go on, since the savings have been simulated by now
                is_complete = False
        else:
            finals.prune(planning)
        decision = finals.decision()
        finals.check(limited, seed)
        decision = finals.decision()
        best = decision.chosen[decision.recommended].plan
        decision.skipping[best] = _skipping_each(scorer, best, thorough)
        for goal in decision.shown if entries.all_savings and fleet.chooses else ():
            plan = decision.chosen[goal].plan
            if plan not in decision.skipping:
                decision.skipping[plan] = _skipping_each(finals.pruned_by.get(plan, planning), plan)
        decision.complete = is_complete
    return decision


def judge_as_is(run: Runner, fleet: Fleet, criteria: Criteria, plan: Plan, seed: int) -> Decision:
    """Check ``plan`` and find its savings, but change nothing. The rest is as for ``decide``."""
    (no_response,) = run([Simulation(fleet.done)])
    scorer = Scorer(run, fleet, criteria, no_response, always_long=True)
    own, idle = scorer.complete([plan, fleet.plan([()] * fleet.crews)])
    checked = checks_of(run, fleet, plan, seed)
    skipping = {plan: _skipping_each(scorer, plan)}
    return Decision(scorer, {least_harm: own}, [least_harm], idle, skipping, checked, complete=True)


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

"""Choose each goal's plan, and which of them to recommend.

A search's best plan is partly just lucky in the few realisations that it was planned for. So some
good plans that are unlike each other are judged again, with as many fresh realisations added and
always over twice the horizon. The winners are pruned, and each goal takes the best of all of them.
The recommended plan is the one within the rules, unless breaking them saves enough.
"""

import contextlib
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cpsched.problem.endings import with_endings
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan
from cpsched.problem.rules import FIRM_RULES
from cpsched.problem.uncertainty import Realisation
from cpsched.search.finals.checks import Checked, check, least_regret
from cpsched.search.finals.pruning import Pruner, without_each
from cpsched.search.goals import (
    Goal,
    Outcome,
    least_contamination,
    least_harm,
    nobody_cut_off,
    within_rules,
)
from cpsched.search.ledger import OutOfTime
from cpsched.search.oracle import Simulation
from cpsched.search.scoring import USUAL, Criteria, Evaluation, Runner, Scorer


@dataclass(frozen=True)
class Shortlisting:
    """Which plans are finalists.

    Attributes:
        simulations_each: Of the search, for each finalist: trying one costs some tens.
        most: Finalists for one goal.
        excess: The share by which a finalist's harm may be above the least, in an exact model.
        uncertain_excess: The same with realisations, whose mean is a rougher guide.
        unlike: The least share of its visits in which it differs from each other finalist.
    """

    simulations_each: int = 500
    most: int = 5
    excess: float = 0.05
    uncertain_excess: float = 0.3
    unlike: float = 0.3


SHORTLISTING = Shortlisting()


@dataclass(frozen=True)
class Entries:
    """What a search hands to the finals.

    Attributes:
        plans: Those that it simulated in full. Each operates all that the fleet requires.
        simulated_in: The realisations that it simulated them in.
        planned_for: How many of the finals' realisations are the search's own. They come first.
        finalists: How many of them to judge again, for each goal that may be recommended.
        start: The plan that the user wants matched or beaten. It is among ``plans``.
        is_fixed: Whether the best of them is recommended whatever ``[safety]`` costs, as the
            answer of a method that does not search for the rules.
        pruned: After a search in screening models, each goal's plan as pruned there. The finals
            then spare the full model: they only drop the stops that do not pay in it.
        second_opinion: More realisations, for a stop that does not pay in the few that verified it.
        all_savings: Whether every option gets its savings, or only the recommended one.
    """

    plans: Sequence[Plan]
    simulated_in: Sequence[Realisation] = ()
    planned_for: int = 0
    finalists: int = 1
    start: Plan | None = None
    is_fixed: bool = False
    pruned: Sequence[Plan] = ()
    second_opinion: Sequence[Realisation] = ()
    all_savings: bool = True


class Skipping(NamedTuple):
    """A ``whole`` plan, and the ``shorter`` one that lacks one stop, in the same realisations."""

    whole: Evaluation
    shorter: Evaluation


@dataclass
class Decision:
    """The outcome of the finals. Each part is filled in as far as time allows.

    Attributes:
        scorer: The one whose evaluations these are.
        chosen: Each goal's plan.
        recommended: The goal whose plan is recommended.
        no_response: The evaluation of doing nothing more.
        skipping: For some plans, and each device that they operate, the plan without it.
        checked: The recommended plan's checks.
        complete: Whether time allowed for everything.
    """

    scorer: Scorer
    chosen: dict[Goal, Evaluation]
    recommended: Goal
    no_response: Evaluation
    skipping: dict[Plan, dict[int, Skipping]] = field(default_factory=dict)
    checked: Checked | None = None
    complete: bool = False


def finalists_for(simulations: int) -> int:
    """Return how many finalists a search of so many ``simulations`` is worth."""
    return min(max(simulations // SHORTLISTING.simulations_each, 1), SHORTLISTING.most)


def until(deadline: float, run: Runner) -> Runner:
    """Make ``run`` raise ``OutOfTime`` once the monotonic clock has passed ``deadline``."""

    def limited(simulations: Sequence[Simulation]) -> Iterator[Outcome]:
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
    finals = _Finals(Scorer(run, fleet, searched, no_response), entries, entries.plans)
    decision = finals.decision()
    with contextlib.suppress(OutOfTime):
        scorer = Scorer(until(deadline, run), fleet, criteria, no_response, always_long=True)
        own = replace(criteria, realisations=criteria.realisations[: entries.planned_for])
        planning = Scorer(until(deadline, run), fleet, own, no_response, always_long=True)
        finals = _Finals(scorer, entries, [*entries.pruned, *finals.shortlist()])
        decision = finals.decision()
        finals.repair()
        decision = finals.decision()
        thorough = None
        if entries.pruned:
            if math.isfinite(deadline):  # the checks take a few simulations, and the stops dozens
                decision = finals.checked_decision(until(deadline, run), seed)
            more = replace(criteria, realisations=[*criteria.realisations, *entries.second_opinion])
            thorough = Scorer(until(deadline, run), fleet, more, no_response, always_long=True)
            # Most stops pay by the horizon, so the plans without them need go no further.
            brief = replace(criteria, has_rules=False)
            scorer = planning = Scorer(until(deadline, run), fleet, brief, no_response)
            finals.drop_idle_stops(scorer, thorough)
        else:
            finals.prune(planning)
        if finals.decision().chosen != decision.chosen:  # or else any checks so far still hold
            decision = finals.decision()
        decision = finals.checked_decision(until(deadline, run), seed)
        best = decision.chosen[decision.recommended].plan
        decision.skipping[best] = _skipping_each(scorer, best, thorough)
        for goal, evaluation in decision.chosen.items():
            plan = evaluation.plan
            is_wanted = entries.all_savings and fleet.chooses and goal is not least_harm
            if is_wanted and plan not in decision.skipping:
                decision.skipping[plan] = _skipping_each(finals.pruned_by.get(plan, planning), plan)
        decision.complete = True
    return decision


def judge_as_is(run: Runner, fleet: Fleet, criteria: Criteria, plan: Plan, seed: int) -> Decision:
    """Check ``plan`` and find its savings, but change nothing. The rest is as for ``decide``."""
    (no_response,) = run([Simulation(fleet.done)])
    scorer = Scorer(run, fleet, criteria, no_response, always_long=True)
    own, idle = scorer.complete([plan, fleet.plan([()] * fleet.crews)])
    (checked,) = check(run, fleet, [plan], seed)
    skipping = {plan: _skipping_each(scorer, plan)}
    return Decision(scorer, {least_harm: own}, least_harm, idle, skipping, checked, complete=True)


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


class _Finals:
    """The best plan for each goal among ``plans``, and the steps that improve on them."""

    def __init__(self, scorer: Scorer, entries: Entries, plans: Sequence[Plan]) -> None:
        self.scorer, self.fleet, self.entries = scorer, scorer.fleet, entries
        self.break_to_save = scorer.criteria.break_to_save
        self.main = [least_harm] if self.break_to_save is None else [within_rules, least_harm]
        self.goals = [*self.main, nobody_cut_off, least_contamination]
        self.evaluations = scorer.complete(dict.fromkeys(plans))
        idle = self.fleet.plan([()] * self.fleet.crews)
        self.no_response, self.idle = scorer.complete([idle, self.soonest_ending(idle)])
        self.chosen = {goal: self.ranked(goal)[0] for goal in self.goals}
        self.pruned_by: dict[Plan, Scorer] = {}

    def soonest_ending(self, idle: Plan) -> Plan:
        """Send crews only to restore what is under way, at once."""
        at_once = dict.fromkeys(self.fleet.unrestored, 0)
        return with_endings(self.fleet, idle, at_once) or idle

    def ceiling(self, goal: Goal) -> float:
        """Return the harm of the user's own plan, if that is fit for a goal that must match it."""
        if self.entries.start is None or goal not in self.main:
            return math.inf
        start = self.scorer.evaluation(self.entries.start)
        if self.scorer.score(start, goal).rank:
            return math.inf
        return self.scorer.mean(start, goal)

    def ranked(self, goal: Goal) -> list[Evaluation]:
        ceiling = self.ceiling(goal)
        fit = [each for each in self.evaluations if self.scorer.mean(each, goal) <= ceiling]
        return sorted(fit, key=lambda each: self.scorer.score(each, goal))

    def finalists(self, goal: Goal) -> list[Evaluation]:
        """List the goal's best plan, and others nearly as good that are unlike it."""
        leader, *others = self.ranked(goal)
        is_exact = not self.scorer.criteria.realisations
        excess = SHORTLISTING.excess if is_exact else SHORTLISTING.uncertain_excess
        best, found = self.scorer.score(leader, goal), [leader]
        for each in others:
            is_close = self.scorer.score(each, goal) <= (best.rank, best.value * (1 + excess))
            if len(found) == self.entries.finalists or not is_close:
                break
            if all(_are_unlike(each.plan, other.plan) for other in found):
                found.append(each)
        return found

    def shortlist(self) -> list[Plan]:
        found = [each for goal in self.main for each in self.finalists(goal)]
        plans = [each.plan for each in (*found, *self.chosen.values())]
        return [*plans, self.entries.start] if self.entries.start else plans

    def repair(self) -> None:
        """Mend the plans that break their goal's rules. A short search may have found no other."""
        best = self.chosen[least_harm]
        for goal in self.goals:
            own = self.chosen[goal]
            if self.scorer.score(own, goal).rank:
                if goal.rules is None or self.breaks_a_firm_rule(own):
                    self.offer(goal, Pruner(self.scorer, goal).repaired(own))
            elif (
                self.fleet.chooses
                and not self.entries.pruned
                and self.scorer.score(best, goal).rank
            ):
                # The best plan, less whatever breaks the rules, is often far ahead of any other.
                mended = Pruner(self.scorer, goal).repaired(best)
                if self.operates_all_due(mended):
                    self.offer(goal, mended)

    def breaks_a_firm_rule(self, evaluation: Evaluation) -> bool:
        return any(breach.rule in FIRM_RULES for breach in evaluation.breaches)

    def offer(self, goal: Goal, evaluation: Evaluation) -> None:
        score, own = self.scorer.score, self.chosen[goal]
        is_allowed = self.scorer.mean(evaluation, goal) <= self.ceiling(goal)
        if is_allowed and score(evaluation, goal) < score(own, goal):
            self.chosen[goal] = evaluation

    def prune(self, planning: Scorer) -> None:
        """Prune each plan that is shown, and let it stand for any goal at which it is better.

        The side options make do with ``planning``, which has only the search's realisations.
        """
        for _ in self.goals:
            for goal in self.goals:
                is_shown = goal is not least_harm or self.recommended() is least_harm
                scorer = self.scorer if goal in self.main else planning
                plan = self.chosen[goal].plan
                if is_shown and self.pruned_by.get(plan) not in (scorer, self.scorer):
                    (evaluation,) = scorer.complete([plan])
                    plan = Pruner(scorer, goal, self.ceiling(goal)).pruned(evaluation).plan
                    self.pruned_by[plan] = scorer
                    (self.chosen[goal],) = self.scorer.complete([plan])
                    self.share(self.chosen[goal])
        if not (self.scorer.criteria.has_rules or self.scorer.criteria.realisations):
            # Harm is then the only measure, so no option may beat the recommended plan's by the
            # little that its prices allow.
            plans = [self.chosen[least_harm], *filter(self.operates_all_due, self.chosen.values())]
            least = min(plans, key=lambda each: each.outcomes[USUAL].cost)
            if least is not self.chosen[least_harm]:  # it has been pruned for another goal
                pruner = Pruner(self.scorer, least_harm, ceiling=least.outcomes[USUAL].cost)
                (least,) = self.scorer.complete([pruner.without_idle_stops(least.plan)])
                self.share(least)
            self.chosen[least_harm] = least

    def drop_idle_stops(self, brief: Scorer, thorough: Scorer) -> None:
        """Drop the recommended plan's stops that pay by neither scorer."""
        goal = self.recommended()
        plan = Pruner(thorough, goal).without_idle_stops(self.chosen[goal].plan, brief)
        (pruned,) = self.scorer.complete([plan])
        if self.scorer.mean(pruned, goal) <= self.ceiling(goal):
            old = self.chosen[goal]
            self.chosen |= {g: pruned for g in self.main if self.chosen[g] is old}
            self.share(pruned)

    def operates_all_due(self, evaluation: Evaluation) -> bool:
        return set(self.fleet.due) <= set(evaluation.plan.operated)

    def share(self, evaluation: Evaluation) -> None:
        """Offer a plan to every goal, if it operates all that the fleet requires."""
        if self.operates_all_due(evaluation):
            for goal in self.goals:
                self.offer(goal, evaluation)

    def checked_decision(self, run: Runner, seed: int) -> Decision:
        """Check the recommended plan. In an exact model, a rival that holds up better replaces it.

        With realisations the mean over them has made that choice already. After a search in
        screening models, pruning the rivals would cost too much.
        """
        goal = self.recommended()
        leader = self.chosen[goal]
        is_chosen = self.scorer.criteria.realisations or self.entries.pruned
        rivals = [] if is_chosen else self.rivals(goal)
        finalists = list(dict.fromkeys([leader, *rivals]))
        checked = check(run, self.fleet, [each.plan for each in finalists], seed)
        winner = least_regret(checked)
        self.chosen |= {g: finalists[winner] for g, each in self.chosen.items() if each is leader}
        return replace(self.decision(), checked=checked[winner])

    def rivals(self, goal: Goal) -> list[Evaluation]:
        """List the pruned finalists that could take all the leader's places, and stay the best."""
        scorer, leader = self.scorer, self.chosen[goal]
        others = [each for each in self.chosen.values() if each is not leader]
        ceiling = min(
            self.ceiling(goal),
            scorer.mean(leader, goal) * (1 + SHORTLISTING.excess),
            *(scorer.mean(each, goal) for each in others if not scorer.score(each, goal).rank),
        )
        close = [each for each in self.finalists(goal) if scorer.mean(each, goal) <= ceiling]
        unlike = [each for each in close if _are_unlike(each.plan, leader.plan)]
        pruned = [Pruner(scorer, goal, ceiling).pruned(each) for each in unlike]
        return [
            each
            for each in pruned
            if all(scorer.score(each, g).rank <= scorer.score(leader, g).rank for g in self.goals)
        ]

    def recommended(self) -> Goal:
        """Break the rules only if that saves enough, both by the horizon and beyond it."""
        if self.break_to_save is None or self.entries.is_fixed:
            return least_harm
        scorer, free, within = self.scorer, self.offered(least_harm), self.offered(within_rules)
        needed = self.break_to_save * scorer.mean(self.no_response, least_harm)
        saved = scorer.mean(within, least_harm) - scorer.mean(free, least_harm)
        lasting = scorer.score(within, least_harm).value - scorer.score(free, least_harm).value
        breaks = scorer.score(free, within_rules).rank > scorer.score(within, within_rules).rank
        is_worth_it = self.break_to_save < 1 and min(saved, lasting) >= needed and saved > 0
        return least_harm if breaks and is_worth_it else within_rules

    def offered(self, goal: Goal) -> Evaluation:
        """Return the goal's plan or, if that breaks rules that sending nobody keeps, the latter."""
        own, score = self.chosen[goal], self.scorer.score
        if goal.rules is not None and not self.breaks_a_firm_rule(own):
            return own  # a list that is over its limit on unmet demand is still scheduled
        return self.idle if score(self.idle, goal).rank < score(own, goal).rank else own

    def decision(self) -> Decision:
        """Make each option true to its name, beside the others."""
        scorer, recommended = self.scorer, self.recommended()
        chosen = {goal: self.offered(goal) for goal in self.goals}
        if not scorer.score(chosen[self.main[0]], nobody_cut_off).rank:
            chosen[nobody_cut_off] = chosen[self.main[0]]

        def contamination(each: Evaluation) -> tuple[bool, float]:
            ends = all(breach.rule != "restore" for breach in each.breaches)
            return not ends, sum(each.outcomes[case].objective for case in scorer.harm_cases)

        shown = [recommended, *(goal for goal in self.goals if goal is not least_harm)]
        chosen[least_contamination] = min((chosen[goal] for goal in shown), key=contamination)
        return Decision(scorer, chosen, recommended, self.no_response)


def _are_unlike(plan: Plan, other: Plan) -> bool:
    differing = set(plan.response) ^ set(other.response)
    return len(differing) > SHORTLISTING.unlike * (len(plan.response) + len(other.response))

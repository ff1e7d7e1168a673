"""Each goal's best plan among the finalists, and the steps that improve on them."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cpsched.problem.containment import baseline_plan
from cpsched.problem.plan import Plan
from cpsched.search.finals.checks import Checked, checks_of
from cpsched.search.finals.entries import Decision, Entries, Trial
from cpsched.search.finals.pruning import Pruner
from cpsched.search.goals import (
    CUT_OFF_RULE,
    FIRM_RULES,
    Goal,
    least_contamination,
    least_harm,
    nobody_cut_off,
    shut_off,
    within_rules,
)
from cpsched.search.scoring import (
    RISKY,
    USUAL,
    Runner,
    Score,
    ScoredPlan,
    Scorer,
    is_no_option,
    soonest_ending,
)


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
_RUNNERS_UP = 30  # that are tried in the stress cases of a plan that fails its trial
_LARGER = 3  # devices beyond the recommended plan's, for which the harm is shown


def finalists_for(simulations: int) -> int:
    """Return how many finalists a search of so many ``simulations`` is worth."""
    return min(max(simulations // SHORTLISTING.simulations_each, 1), SHORTLISTING.most)


class Finals:
    """The best plan for each goal among ``plans``, as ``scorer`` judges them.

    ``entries`` say how many may be finalists, and what the user's own plan is.
    """

    def __init__(self, scorer: Scorer, entries: Entries, plans: Sequence[Plan]) -> None:
        self.scorer, self.fleet, self.entries = scorer, scorer.fleet, entries
        self.break_to_save = scorer.criteria.break_to_save
        self.main = [goal for goal in scorer.criteria.goals if goal is not shut_off]
        """The goals whose plan may be recommended."""
        self.goals = [*scorer.criteria.goals, nobody_cut_off, least_contamination]
        self.evaluations = scorer.complete(dict.fromkeys(plans))
        fleet = self.fleet
        plain = fleet.plan([()] * fleet.crews), baseline_plan(fleet), soonest_ending(fleet)
        self.no_response, baseline, self.idle = scorer.complete(plain)
        self.baseline = self.idle if is_no_option(baseline.outcomes[USUAL]) else baseline
        self.chosen = {goal: self._ranked(goal)[0] for goal in self.goals}
        self.pruned_by: dict[Plan, Scorer] = {}
        self.checked: dict[Plan, Checked] = {}

    def _ceiling(self, goal: Goal) -> float:
        """Return the harm of the user's own plan, if that is fit for a goal that must match it."""
        if self.entries.start is None or goal not in self.main:
            return math.inf
        start = self.scorer.evaluation(self.entries.start)
        if self.scorer.score(start, goal).rank:
            return math.inf
        return self.scorer.mean(start, goal)

    def _ranked(self, goal: Goal) -> list[ScoredPlan]:
        ceiling = self._ceiling(goal)
        fit = [each for each in self.evaluations if self.scorer.mean(each, goal) <= ceiling]
        return sorted(fit, key=lambda each: self.scorer.score(each, goal))

    def _finalists(self, goal: Goal) -> list[ScoredPlan]:
        """List the goal's best plan, and others nearly as good that are unlike it."""
        leader, *others = self._ranked(goal)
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
        """List the plans to judge again: finalists, each goal's best, rivals and the user's own."""
        found = [each for goal in self.main for each in self._finalists(goal)]
        plans = [each.plan for each in (*found, *self.chosen.values())]
        return [*plans, *self.entries.rivals, *filter(None, [self.entries.start])]

    def larger_than(self, plan: Plan, goal: Goal) -> list[Plan]:
        """List ``goal``'s best fit plan of each of the next few sizes above that of ``plan``."""
        by_size: dict[int, Plan] = {}
        for each in sorted(self.evaluations, key=lambda each: self.scorer.mean(each, goal)):
            more = len(each.plan.operated) - len(plan.operated)
            if 0 < more <= _LARGER and not self.scorer.score(each, goal).rank:
                by_size.setdefault(more, each.plan)
        return list(by_size.values())

    def repair(self) -> None:
        """Mend the plans that break their goal's rules. A short search may have found no other."""
        risky = self.scorer.criteria.risky
        for goal in self.goals:
            own = self.chosen[goal]
            is_broken = self.scorer.score(own, goal).rank > RISKY
            if is_broken and (goal.rules is None or self._breaks_a_firm_rule(own)):
                self._offer(goal, Pruner(self.scorer, goal).repaired(own))
            evaluations = [*self.evaluations, *self.chosen.values()]
            self._mend_nearest(goal, [each for each in evaluations if each.plan not in risky])

    def prune_rivals(self) -> None:
        """Prune a rival that does less harm but loses on price. Part of it may well pay."""
        scorer = self.scorer
        for goal in self.main:
            for rival in scorer.complete(self.entries.rivals):
                is_ahead = scorer.mean(rival, goal) < scorer.mean(self.chosen[goal], goal)
                if is_ahead and rival.plan.operated and not scorer.score(rival, goal).rank:
                    self._share(Pruner(scorer, goal).pruned(rival))

    def _if_fit(self, evaluation: ScoredPlan, goal: Goal) -> Score:
        return Score(0, evaluation.price.added_to(self.scorer.mean(evaluation, goal)))

    def _mend_nearest(self, goal: Goal, evaluations: Sequence[ScoredPlan]) -> None:
        """Mend the least unfit of those that would beat ``goal``'s plan, if they were fit.

        A search's best plan often fails in just one fresh realisation, and is far ahead even
        without whatever causes that. After a ranking model, only such a fault is worth the full
        model, or any in the plan that was best there.
        """
        scorer, pruned = self.scorer, self.entries.pruned
        bar = scorer.score(self.chosen[goal], goal)
        most = RISKY if pruned or not self.fleet.chooses else math.inf
        promising = [
            each
            for each in evaluations
            if (rank := scorer.score(each, goal).rank) and self._if_fit(each, goal) < bar
            if rank <= most or each.plan in pruned[:1]
        ]
        if promising and (goal in self.main or not pruned):
            nearest = min(promising, key=lambda each: scorer.score(each, goal).value)
            self._share(Pruner(scorer, goal).derisked(nearest, self.entries.is_thorough))

    def ease_favourite(self) -> None:
        """Cut the hours of a ranking model's best plan, if it breaks a rule in the full model.

        The best plan tends to lie just within a rule in the one, and so just outside it in the
        other. The next best is often several times as harmful.
        """
        (favourite,), goal = self.scorer.complete(self.entries.pruned[:1]), self.main[0]
        if favourite.breaches:
            self._share(Pruner(self.scorer, goal).derisked(favourite, is_thorough=False))

    def _breaks_a_firm_rule(self, evaluation: ScoredPlan) -> bool:
        return any(breach.rule in FIRM_RULES for breach in evaluation.breaches)

    def _offer(self, goal: Goal, evaluation: ScoredPlan) -> None:
        score, own = self.scorer.score, self.chosen[goal]
        is_allowed = self.scorer.mean(evaluation, goal) <= self._ceiling(goal)
        if is_allowed and score(evaluation, goal) < score(own, goal):
            self.chosen[goal] = evaluation

    def confirm(self, samples: Trial, search: "Finals") -> bool:
        """Tell whether the recommended plan keeps its rules in fresh ``samples``, or mend it.

        The runners-up among the ``search``'s plans may then take its place too.
        """
        goal, scorer = self._recommended(), self.scorer
        own = self._offered(goal)
        if scorer.score(own, goal).rank or own is self.baseline:
            return True  # nothing fitter has been found, and its findings will say so
        if own.plan == scorer.criteria.confirmed or not scorer.fails_trial(own.plan, goal, samples):
            return True
        chosen = dict(self.chosen)
        known = [*self.entries.rivals, *(each.plan for each in (*chosen.values(), self.idle))]
        others = [scorer.evaluation(each.plan) for each in search._ranked(goal)[:_RUNNERS_UP]]
        scorer.simulate((each, case) for each in others for case in scorer.criteria.stressed)
        known += [each.plan for each in others if not scorer.score(each, goal, mean=0.0).rank][:2]
        for evaluation in scorer.complete([*known, *self.entries.pruned]):
            self._share(evaluation)
        for goal, evaluation in chosen.items():
            self._mend_nearest(goal, [evaluation])
        return False

    def prune(self, planning: Scorer) -> None:
        """Prune each plan that is shown, and let it stand for any goal at which it is better.

        The side options make do with ``planning``, which has only the search's realisations.
        """
        for _ in self.goals:
            for goal in self.goals:
                scorer = self.scorer if goal in self.main else planning
                plan = self.chosen[goal].plan
                if goal in self._shown() and self.pruned_by.get(plan) not in (scorer, self.scorer):
                    pruner = Pruner(scorer, goal, self._ceiling(goal))
                    plan = pruner.pruned(*scorer.complete([plan])).plan
                    (pruned,), own = self.scorer.complete([plan]), self.chosen[goal]
                    if self.scorer.score(pruned, goal).rank <= self.scorer.score(own, goal).rank:
                        self.chosen[goal] = pruned
                    self.pruned_by[self.chosen[goal].plan] = scorer
                    self._share(pruned)
        criteria = self.scorer.criteria
        if not (criteria.has_rules or criteria.realisations or criteria.device_saves):
            # Harm is then the only measure, so no option may beat the recommended plan's by the
            # little that its prices allow.
            plans = [self.chosen[least_harm], *filter(self._operates_all_due, self.chosen.values())]
            least = min(plans, key=lambda each: each.outcomes[USUAL].cost)
            if least is not self.chosen[least_harm]:  # it has been pruned for another goal
                pruner = Pruner(self.scorer, least_harm, ceiling=least.outcomes[USUAL].cost)
                (least,) = self.scorer.complete([pruner.without_idle_stops(least.plan)])
                self._share(least)
            self.chosen[least_harm] = least

    def drop_idle_stops(self, brief: Scorer, thorough: Scorer) -> None:
        """Drop the recommended plan's stops that pay by neither scorer."""
        goal = self._recommended()
        plan = Pruner(thorough, goal).without_idle_stops(self.chosen[goal].plan, brief)
        (pruned,) = self.scorer.complete([plan])
        if self.scorer.mean(pruned, goal) <= self._ceiling(goal):
            old = self.chosen[goal]
            self.chosen |= {g: pruned for g in self.main if self.chosen[g] is old}
            self._share(pruned)

    def keep_supply(self) -> None:
        """Thin the best plan within the rules until it cuts nobody off.

        A screening model is too coarse for the few litres on which that turns, so the plan that it
        found for that goal often fails in the full model.
        """
        best = self.chosen[self.main[0]]
        if self.scorer.score(best, nobody_cut_off).rank:
            thinned = Pruner(self.scorer, nobody_cut_off).thinned(best.plan)
            if thinned:
                self._share(thinned)

    def _operates_all_due(self, evaluation: ScoredPlan) -> bool:
        return set(self.fleet.due) <= set(evaluation.plan.operated)

    def _share(self, evaluation: ScoredPlan) -> None:
        """Offer a plan to every goal, if it operates all that the fleet requires."""
        if self._operates_all_due(evaluation):
            for goal in self.goals:
                self._offer(goal, evaluation)

    def check(self, run: Runner, seed: int) -> None:
        """Check the recommended plan with ``run``, on the days that ``seed`` draws."""
        plan = self._offered(self._recommended()).plan
        if plan not in self.checked:
            self.checked[plan] = checks_of(run, self.fleet, plan, seed)

    def _recommended(self) -> Goal:
        """Draw on the tank reserve only if that saves enough, or is needed to match the start."""
        if self.break_to_save is None or self._saves_enough(least_harm, within_rules):
            return least_harm
        score = self.scorer.score
        free, within = self._offered(least_harm), self._offered(within_rules)
        if score(free, least_harm).rank < score(within, least_harm).rank:
            return least_harm  # nothing keeps every rule, and the firm ones come first
        # Orders that stand, or the user's own plan, may have been given with that risk accepted.
        start = self.entries.start and self.scorer.evaluation(self.entries.start)
        if start and not start.breaches and self._ceiling(within_rules) > self._ceiling(least_harm):
            is_matched = self.scorer.mean(within, least_harm) <= self._ceiling(least_harm)
            return within_rules if is_matched else least_harm
        return within_rules

    def _shown(self) -> list[Goal]:
        """List the options' goals, the recommended one first. A shut-off must save enough."""
        recommended = self._recommended()
        shown = [recommended, *(goal for goal in self.goals if goal not in (least_harm, shut_off))]
        if shut_off not in self.goals or not self._saves_enough(shut_off, recommended):
            return shown
        outcomes = self._offered(shut_off).outcomes.values()
        is_wide = any(breach.rule == CUT_OFF_RULE for each in outcomes for breach in each.breaches)
        return [*shown, shut_off] if is_wide else shown

    def _saves_enough(self, freer: Goal, stricter: Goal) -> bool:
        """Tell whether one goal's plan breaks the other's rules, and saves ``break_to_save``.

        It must save that much by the horizon, and also with what comes later and the price of its
        steps. The saving is a mean over a few realisations, so its standard error comes off first.
        """
        assert self.break_to_save is not None
        scorer, free, within = self.scorer, self._offered(freer), self._offered(stricter)
        needed = self.break_to_save * scorer.mean(self.baseline, freer)
        saved = scorer.mean(within, freer) - scorer.mean(free, freer)
        unpriced = replace(freer, pays_for_reserve=False)
        lasting = scorer.score(within, unpriced).value - scorer.score(free, unpriced).value
        figures = (
            [scorer.figure(each, freer, case) for each in (within, free, self.baseline)]
            for case in scorer.harm_cases
        )
        needed += _standard_error([a - b - self.break_to_save * base for a, b, base in figures])
        breaks = scorer.score(free, stricter).rank > scorer.score(within, stricter).rank
        return breaks and self.break_to_save < 1 and min(saved, lasting) >= needed and saved > 0

    def _offered(self, goal: Goal) -> ScoredPlan:
        """Return the goal's plan or, if that breaks rules that sending nobody keeps, the latter."""
        own, score = self.chosen[goal], self.scorer.score
        if goal.rules is not None and not self._breaks_a_firm_rule(own):
            return own  # a list that is over its limit on unmet demand is still scheduled
        is_fitter = score(self.idle, goal).rank < score(own, goal).rank
        return (
            self.idle if is_fitter and (own.breaches or self._operates_all_due(self.idle)) else own
        )

    def decision(self) -> Decision:
        """Make each option true to its name, beside the others."""
        scorer, recommended = self.scorer, self._recommended()
        chosen = {goal: self._offered(goal) for goal in self.goals}
        if not scorer.score(chosen[self.main[0]], nobody_cut_off).rank:
            chosen[nobody_cut_off] = chosen[self.main[0]]

        def contamination(each: ScoredPlan) -> tuple[bool, float]:
            ends = all(breach.rule != "restore" for breach in each.breaches)
            return not ends, sum(each.outcomes[case].objective for case in scorer.harm_cases)

        shown = self._shown()
        chosen[least_contamination] = min((chosen[goal] for goal in shown), key=contamination)
        checked = self.checked.get(chosen[recommended].plan)
        return Decision(scorer, chosen, shown, self.no_response, self.baseline, checked=checked)


def _standard_error(values: Sequence[float]) -> float:
    return statistics.stdev(values) / math.sqrt(len(values)) if len(values) > 1 else 0.0


def _are_unlike(plan: Plan, other: Plan) -> bool:
    differing = set(plan.response) ^ set(other.response)
    return len(differing) > SHORTLISTING.unlike * (len(plan.response) + len(other.response))

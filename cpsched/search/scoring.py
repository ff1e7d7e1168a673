"""A plan's score: its mean harm over the realisations, its price, and the rules that it breaks.

A plan is simulated in several cases: the model as given; each realisation, whose mean is its harm;
and, where there are rules, twice the horizon, so that it cannot win by putting harm or a breach off
until just after the horizon. ``racing`` spares most plans most cases.

With a ``confidence``, the rules bind the realisations too. A search would just scrape through the
few that it plans for, and fail in the next. So its plans are also held to a larger sample, of which
only the stress cases are simulated: those in which its best plans have done worst. A plan may fail
in a few of them, since in some the least flushing breaks a rule.
"""

import math
import statistics
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cpsched.problem.containment import baseline_plan
from cpsched.problem.endings import with_endings
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, RESTORE, Plan, minutes_of
from cpsched.problem.rules import Breach
from cpsched.problem.uncertainty import Realisation
from cpsched.search.goals import (
    CUT_OFF_LITRES,
    CUT_OFF_RULE,
    FIRM_RULES,
    Goal,
    ScoredImpact,
    least_harm,
    shut_off,
    within_rules,
)
from cpsched.search.oracle import Condition, Simulation
from cpsched.search.prices import Assignment, Price, Task, effort_of, price_of
from cpsched.simulation.impact import OVER_LIMIT

Case = int | Condition | Realisation
"""A realisation that is planned for, by its position; the model as given under some condition; or
a realisation in which only the rules count."""
USUAL: Condition = "usual"
LONG: Condition = "long horizon"
Runner = Callable[[Sequence[Simulation]], Iterator[ScoredImpact]]
"""Runs simulations. It may raise between two of them, when the budget or the time is spent."""

# What each fault adds to a score's rank. Any one outweighs all that are listed after it.
_NOT_CONVERGED, _OVER_UNMET_LIMIT, _FIRM_RULE, _OTHER_RULE = 10_000, 1000, 100, 10
RISKY = 1
"""The rank of a plan that keeps the rules as given, but too often breaks one or backfires."""
_STRESS_CASES = 2  # that one sample adds
_WORSE, _NEGLIGIBLE = 0.02, 1e-3  # shares: of the baseline's harm under one source, and under all


@dataclass(frozen=True)
class Criteria:
    """What a scenario asks of a plan, beyond the fleet's rules.

    Attributes:
        last_minute: The horizon, after the departure. No crew waits beyond it.
        has_rules: Whether there is a ``[restore]`` or a ``[safety]``.
        break_to_save: That of ``[safety]``, or None without that table.
        realisations: Those over which the harm is a mean. With none, it is the model's as given.
        assigned: The crews' present orders, from which a visit is moved only if that pays.
        verified_in: The realisations in which the full model judges a screening model's plans.
        compared_in: More, in which the screening model helps to choose between two of those.
        device_saves: That of ``[effort]``.
        ordered: The minute of each visit in the present orders, after a replanning.
        confidence: That of ``[safety]``.
        chances: Of each account of the contamination. They add up to 1.
        stress_sample: The realisations among which the search looks for its stress cases.
        stressed: The stress cases so far.
        risky: Plans that a rehearsal has found to break a rule too often.
        confirmed: The plan that has passed its trial there. No later stress case binds it.
    """

    last_minute: int
    has_rules: bool = False
    break_to_save: float | None = None
    realisations: Sequence[Realisation] = ()
    assigned: Assignment = field(default_factory=dict)
    verified_in: Sequence[Realisation] = ()
    compared_in: Sequence[Realisation] = ()
    device_saves: float = 0.0
    ordered: Mapping[Task, int] = field(default_factory=dict)
    confidence: float = 0.0
    chances: Sequence[float] = (1.0,)
    stress_sample: Sequence[Realisation] = ()
    stressed: Sequence[Realisation] = ()
    risky: Collection[Plan] = ()
    confirmed: Plan | None = None

    @property
    def tolerance(self) -> float:
        """The share of a sample in which a plan may fail: half of what ``confidence`` allows.

        A plan that was chosen for passing a sample fails more often in the next.
        """
        return (1 - self.confidence) / 2 + 1e-9

    @property
    def excused(self) -> int:
        """In how many of the ``stress_sample`` a plan may fail: a little over the tolerance.

        That is still under what passes a trial with a second sample.
        """
        return int(1.25 * self.tolerance * len(self.stress_sample))

    @property
    def goals(self) -> list[Goal]:
        """The goals that minimise the harm. The first keeps every rule, and each next one fewer."""
        return [least_harm] if self.break_to_save is None else [within_rules, least_harm, shut_off]


class Score(NamedTuple):
    """Orders plans for one goal: the lower, the better.

    Attributes:
        rank: 0 for a plan that keeps all the goal's rules, and more for each that it breaks.
        value: The priced harm, plus a penalty that grows with the breaches.
    """

    rank: int
    value: float


@dataclass(eq=False)
class ScoredPlan:
    """A ``plan``, its ``price``, and its ``outcomes`` in the cases that have been simulated."""

    plan: Plan
    price: Price
    outcomes: dict[Case, ScoredImpact] = field(default_factory=dict)

    @property
    def breaches(self) -> list[Breach]:
        """One for each rule that the plan breaks, within the horizon or beyond it."""
        found: dict[str, Breach] = {}
        for case in (USUAL, LONG):
            for breach in self.outcomes[case].breaches if case in self.outcomes else ():
                found.setdefault(breach.rule, breach)
        return list(found.values())

    def risks(self, goal: Goal) -> dict[Case, float]:
        """Return how badly it breaks the rules of ``goal``, in each realisation where it does."""
        return {
            case: sum(breach.degree for breach in goal.breaches(outcome))
            for case, outcome in self.outcomes.items()
            if outcome.breaches and not isinstance(case, str) and goal.breaches(outcome)
        }


def soonest_ending(fleet: Fleet) -> Plan:
    """Send the crews of ``fleet`` only to make the first steps, and to restore all at once."""
    at_once = dict.fromkeys(fleet.unrestored, 0)
    return with_endings(fleet, fleet.first_steps(), at_once) or baseline_plan(fleet)


def is_no_option(baseline: ScoredImpact) -> bool:
    """Tell whether a ``baseline`` leaves people short for good, behind valves already closed."""
    return any(breach.rule == "restore" for breach in baseline.breaches)


def baseline_of(run: Runner, fleet: Fleet) -> ScoredImpact:
    """Have ``run`` simulate the first steps of ``fleet``, and no more, in the model as given.

    Where that ``is_no_option`` it shows next to no harm, so the figures are those of ending all.
    """
    (outcome,) = run([Simulation(baseline_plan(fleet).response)])
    if not is_no_option(outcome):
        return outcome
    (ended,) = run([Simulation(soonest_ending(fleet).response)])
    return ended._replace(breaches=outcome.breaches)


class Scorer:
    """Simulates plans, never the same thing twice, and scores them.

    Args:
        run: Runs the simulations.
        fleet: The crews whose plans these are.
        criteria: What a plan is judged by.
        baseline: As ``baseline_of`` gives it. Its harm is the scale of prices and penalties.
        always_long: Whether, given rules, every plan is simulated over twice the horizon. If not,
            those are spared that leave the network clean and back in service.
        on_complete: Called with each evaluation once it has all its cases.
    """

    def __init__(
        self,
        run: Runner,
        fleet: Fleet,
        criteria: Criteria,
        baseline: ScoredImpact,
        always_long: bool = False,
        on_complete: Callable[[ScoredPlan], None] = lambda evaluation: None,
    ) -> None:
        self.fleet, self.criteria = fleet, criteria
        self._run, self._always_long, self.on_complete = run, always_long, on_complete
        harm = baseline.cost if baseline.cost < OVER_LIMIT else baseline.objective
        self._baseline, self._scale = baseline, 1 + (harm if math.isfinite(harm) else 0)
        self.device_price = criteria.device_saves * (self._scale - 1)
        """The harm that a device, or a long wait, must save."""
        already = (breach.degree for breach in baseline.breaches if breach.rule == CUT_OFF_RULE)
        self._already_cut_off = max(already, default=math.inf) + 1e-3  # for rounding
        self._evaluations: dict[Plan, ScoredPlan] = {}
        self._known: dict[Simulation, ScoredImpact] = {}
        self.harm_cases: Sequence[Case] = range(len(criteria.realisations)) or [USUAL]
        """The cases whose mean is a plan's harm."""

    def evaluation(self, plan: Plan) -> ScoredPlan:
        """Return what is known of ``plan``, which may be nothing yet."""
        if plan not in self._evaluations:
            criteria = self.criteria
            price = price_of(plan, self.fleet, criteria.last_minute, criteria.assigned)
            if self.device_price:
                effort = self.device_price * effort_of(plan, self.fleet, criteria.ordered)
                price = price._replace(litres=price.litres + effort)
            self._evaluations[plan] = ScoredPlan(plan, price)
        return self._evaluations[plan]

    def price_for(self, device: int) -> float:
        """Return the harm that ``device`` must save. One that is already ordered need save none."""
        return 0.0 if (device, OPERATE) in self.criteria.ordered else self.device_price

    def under(
        self, criteria: Criteria, run: Runner | None = None, always_long: bool = False
    ) -> "Scorer":
        """Return a scorer with these arguments, which knows what this one has simulated."""
        other = Scorer(run or self._run, self.fleet, criteria, self._baseline, always_long)
        other._known = self._known
        return other

    def stress_cases(self, plan: Plan, goal: Goal) -> Sequence[Realisation]:
        """Return the stress cases, with more if ``plan`` fails ``goal`` too often in their sample.

        Those are its worst realisations there: more than are excused.
        """
        criteria = self.criteria
        failures = self._failures(plan, goal, criteria.stress_sample)
        if len(failures) <= criteria.excused:
            return criteria.stressed
        worst = failures[: criteria.excused + _STRESS_CASES]
        return list(dict.fromkeys([*criteria.stressed, *worst]))

    def fails_trial(self, plan: Plan, goal: Goal, samples: Sequence[Sequence[Realisation]]) -> bool:
        """Try ``plan`` in one or two fresh ``samples``, and tell if it fails ``goal`` too often.

        A count between the tolerance and what the confidence allows decides nothing. The second
        sample is then added, and the bar for the two together is half-way between.

        If it does fail, what was tried becomes the stress sample, and the failures its cases.
        """
        tried: list[Realisation] = []
        for sample, slack in zip(samples, (1, 1.5), strict=False):
            tried += sample
            failures = self._failures(plan, goal, tried)
            tolerated = self.criteria.tolerance * len(tried)
            if len(failures) <= slack * tolerated:
                return False
            if len(failures) > 2 * tolerated:
                break
        worst = failures[: int(2 * tolerated) + _STRESS_CASES]
        self.criteria = replace(self.criteria, stress_sample=tried, stressed=worst)
        return True

    def _failures(self, plan: Plan, goal: Goal, sample: Sequence[Realisation]) -> list[Realisation]:
        """List those of ``sample`` in which ``plan`` breaks a rule of ``goal``, the worst first."""
        trial = ScoredPlan(plan, self.evaluation(plan).price)
        self.simulate((trial, realisation) for realisation in sample)
        risks = trial.risks(goal)
        return sorted(filter(risks.get, sample), key=lambda each: -risks[each])

    def simulation(self, plan: Plan, case: Case) -> Simulation:
        """Return the run that gives ``plan``'s outcome in ``case``."""
        if isinstance(case, str):
            return Simulation(plan.response, case)
        realisation = self.criteria.realisations[case] if isinstance(case, int) else case
        return Simulation(realisation.response(self.fleet, plan), USUAL, realisation)

    def simulate(self, wanted: Iterable[tuple[ScoredPlan, Case]]) -> None:
        """Fill in each ``wanted`` case of an evaluation, in one batch."""
        waiting: dict[Simulation, list[tuple[ScoredPlan, Case]]] = {}
        for evaluation, case in wanted:
            if case not in evaluation.outcomes:
                simulation = self.simulation(evaluation.plan, case)
                waiting.setdefault(simulation, []).append((evaluation, case))
        for simulation in [each for each in waiting if each in self._known]:
            self._note(waiting.pop(simulation), self._known[simulation])
        for outcome, simulation in zip(self._run(list(waiting)), waiting, strict=True):
            self._known[simulation] = outcome
            self._note(waiting[simulation], outcome)

    def _note(self, wanted: list[tuple[ScoredPlan, Case]], outcome: ScoredImpact) -> None:
        for evaluation, case in wanted:
            was_complete = self.is_complete(evaluation)
            evaluation.outcomes[case] = outcome
            if not was_complete and self.is_complete(evaluation):
                self.on_complete(evaluation)

    def complete(self, plans: Iterable[Plan]) -> list[ScoredPlan]:
        """Simulate ``plans`` in all their cases."""
        evaluations = [self.evaluation(plan) for plan in plans]
        while any(map(self._missing, evaluations)):
            self.simulate((each, case) for each in evaluations for case in self._missing(each))
        return evaluations

    def is_complete(self, evaluation: ScoredPlan) -> bool:
        """Tell whether ``evaluation`` has been simulated in all its cases."""
        return not self._missing(evaluation)

    def _missing(self, evaluation: ScoredPlan) -> list[Case]:
        cases = dict.fromkeys([USUAL, *self.harm_cases, *self.criteria.stressed])
        if self._needs_long(evaluation):
            cases[LONG] = None
        return [case for case in cases if case not in evaluation.outcomes]

    def _needs_long(self, evaluation: ScoredPlan) -> bool:
        if not self.criteria.has_rules:
            return False
        if self._always_long:
            return True
        if USUAL not in evaluation.outcomes:
            return False
        response = evaluation.plan.response
        restored = minutes_of(response, RESTORE)
        ends = (restored.get(device, math.inf) for device in minutes_of(response))
        is_in_service = max(ends, default=0) < self.criteria.last_minute
        return not (is_in_service and evaluation.outcomes[USUAL].safe_at_horizon)

    def figure(self, evaluation: ScoredPlan, goal: Goal, case: Case) -> float:
        """Return ``goal``'s figure for one simulated ``case`` of ``evaluation``.

        A realisation in which EPANET fails counts as twice the harm of the baseline. That is bad
        for a plan that fails there alone, and does not rule out all plans if all do.
        """
        figure = goal(evaluation.outcomes[case])
        return 2 * self._scale if isinstance(case, int) and math.isinf(figure) else figure

    def mean(self, evaluation: ScoredPlan, goal: Goal) -> float:
        """Return ``goal``'s figure, up to the horizon, for a complete ``evaluation``."""
        return statistics.fmean(self.figure(evaluation, goal, case) for case in self.harm_cases)

    def score(self, evaluation: ScoredPlan, goal: Goal, mean: float | None = None) -> Score:
        """Score ``evaluation`` for ``goal`` on what is known of it.

        It must be complete, unless ``mean`` gives an estimate of its mean figure.
        """
        harm = self.mean(evaluation, goal) if mean is None else mean
        usual, long = evaluation.outcomes.get(USUAL), evaluation.outcomes.get(LONG)
        risk = self._risk(evaluation, goal)
        harm += self._reserve_price(evaluation, goal)
        if usual is None:
            return Score(RISKY * (risk > 0), evaluation.price.added_to(harm) + self._scale * risk)
        if math.isinf(usual.cost):
            return Score(_NOT_CONVERGED, math.inf)
        if usual.cost >= OVER_LIMIT:
            return Score(_OVER_UNMET_LIMIT, usual.cost)
        if self.device_price and goal.prices_unmet:
            # Harm counts no outage that is under way, which a replan would then prolong for free.
            harm += max(self._baseline.relief - usual.relief, 0.0)
        degrees = {breach.rule: breach.degree for breach in goal.breaches(usual)}
        if long is not None and math.isinf(long.cost):
            degrees["convergence"] = 1.0  # nothing shows that it keeps the rules
        elif long is not None:
            harm += max(goal(long) - goal(usual), 0.0)
            degrees = {breach.rule: breach.degree for breach in goal.breaches(long)} | degrees
        if goal.keeps_supply and usual.added_unmet_litres > CUT_OFF_LITRES:
            degrees["supply"] = math.log10(usual.added_unmet_litres / CUT_OFF_LITRES)
        rank = sum(_FIRM_RULE if rule in FIRM_RULES else _OTHER_RULE for rule in degrees)
        if degrees.get(CUT_OFF_RULE, 0.0) > self._already_cut_off:
            rank += _FIRM_RULE  # steps that are done break the rule, which excuses no wider breach
        penalty = self._scale * (risk + sum(degrees.values()))
        return Score(rank + RISKY * (risk > 0), evaluation.price.added_to(harm) + penalty)

    def _reserve_price(self, evaluation: ScoredPlan, goal: Goal) -> float:
        """Return the mean charge for the realisations in which a plan goes under the reserve."""
        criteria = self.criteria
        if not (goal.pays_for_reserve and criteria.break_to_save and criteria.confidence):
            return 0.0
        drawn = [each for case, each in evaluation.outcomes.items() if isinstance(case, int)]
        count = sum(any(b.rule not in FIRM_RULES for b in each.breaches) for each in drawn)
        return criteria.break_to_save * self._scale * count / len(self.harm_cases)

    def _risk(self, evaluation: ScoredPlan, goal: Goal) -> float:
        """Grade, like a breach, how far a plan falls short of the ``confidence``. 0 if not."""
        criteria = self.criteria
        if not (criteria.confidence and goal.is_cautious):
            return 0.0
        risks, allowed = evaluation.risks(goal), (1 - criteria.confidence) * len(self.harm_cases)
        planned = sorted((risks.pop(case, 0.0) for case in self.harm_cases), reverse=True)
        degrees = planned[round(allowed) :]
        if risks and evaluation.plan != criteria.confirmed:
            sampled = {each.sample for each in criteria.stress_sample}
            failed = sorted(filter(risks.get, criteria.stressed), key=lambda each: -risks[each])
            excused = [each for each in failed if each.sample in sampled][: criteria.excused]
            degrees += [risks[each] for each in failed if each not in excused]
        if goal.rules is None and evaluation.plan in criteria.risky:
            degrees.append(1.0)
        usual = evaluation.outcomes.get(USUAL)
        return sum(degrees) + (self._regret(usual) if usual else 0.0)

    def _regret(self, usual: ScoredImpact) -> float:
        """Grade how much worse than the baseline a plan is, as given or under the likely sources.

        A source that never stops dominates the mean. So the plan of least mean harm may cut people
        off at a cost far above the harm of one that has already stopped.
        """
        baseline = self._baseline
        # A baseline that holds water in past the deadline is no option, and a list is no choice.
        if baseline.breaches or not self.fleet.chooses or usual.cost >= OVER_LIMIT:
            return 0.0
        negligible = _NEGLIGIBLE * self._scale
        harms = zip(
            self.criteria.chances, usual.by_alternative, baseline.by_alternative, strict=False
        )
        worse = [(p, a - b) for p, a, b in harms if a > b * (1 + _WORSE) + negligible]
        if sum(chance for chance, _ in worse) <= self.criteria.tolerance:
            worse = []
        overall = max(usual.cost - baseline.cost - negligible, 0.0)
        return (overall + sum(chance * excess for chance, excess in worse)) / self._scale

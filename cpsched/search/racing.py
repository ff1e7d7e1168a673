"""Races: a candidate earns each further simulation by beating the incumbent in those so far.

All plans meet the same realisations, so a difference in one of them is a difference between the
plans. Most changes to a good plan make it worse, and one or two realisations show that. The first
to be tried are drawn by the incumbent's harm in them, since that is where a gain can be had. Only
a candidate that lasts is simulated in all the rest, in the stress cases and beyond the horizon.
"""

import math
import random
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field

from cpsched.problem.plan import Plan
from cpsched.search.goals import Goal
from cpsched.search.oracle import Simulation
from cpsched.search.scoring import LONG, USUAL, Case, Score, ScoredPlan, Scorer

_NO_EFFECT = 1e-4  # a smaller change, as a share of the harm, is the solver's rounding


@dataclass
class Heat:
    """Some candidates against one incumbent.

    Attributes:
        goal: What they are scored for.
        incumbent: A complete evaluation.
        candidates: The plans that try to replace it.
        slack: The share by which one may be worse and still last, if it changes the harm at all.
            Below 0, it is the share that any must gain, unless it has fewer devices.
        halving: Where one winner will do, half so many go on from the first stage, and half of
            those from the next.
        survivors: Set by the race: those that lasted, complete, best first.
    """

    goal: Goal
    incumbent: ScoredPlan
    candidates: Sequence[Plan]
    slack: float = 0.0
    halving: int = 0
    survivors: list[ScoredPlan] = field(default_factory=list)


def race(
    scorer: Scorer,
    heats: Sequence[Heat],
    rng: random.Random,
    is_trial: bool = False,
    run_ahead: Callable[[Iterator[Simulation], Iterator[Simulation]], None] | None = None,
) -> None:
    """Run ``heats`` side by side, so that each stage of all is one batch for the workers.

    ``scorer`` simulates, and ``rng`` draws the order of the realisations. If it ``is_trial`` it
    stops after two stages, so that the survivors are promising but not complete. ``run_ahead``,
    which is an oracle's, is told before each stage what the later ones may ask for.
    """
    for heat in heats:
        heat.survivors = [scorer.evaluation(plan) for plan in heat.candidates]
    stages = [_stages(scorer, heat, rng)[: 2 if is_trial else None] for heat in heats]
    for number, cases_by_heat in enumerate(zip(*stages, strict=True), 1):
        pairs = list(zip(heats, cases_by_heat, strict=True))
        wanted = _wanted(heats, cases_by_heat)
        if run_ahead:
            later = list(zip(*stages, strict=True))[number:]
            likely = (pair for cases in later for pair in _wanted(heats, cases))
            run_ahead(
                (scorer.simulation(each.plan, case) for each, case in wanted),
                (scorer.simulation(each.plan, case) for each, case in likely),
            )
        scorer.simulate(wanted)
        for heat, cases in pairs:
            _eliminate(scorer, heat, cases)
            if heat.halving:
                is_last = number == len(stages[0])
                del heat.survivors[1 if is_last else max(heat.halving >> number, 1) :]
    if is_trial:
        return
    scorer.complete(each.plan for heat in heats for each in heat.survivors)
    for heat in heats:
        _eliminate(scorer, heat, scorer.harm_cases)


def _wanted(heats: Sequence[Heat], cases: Sequence[list[Case]]) -> list[tuple[ScoredPlan, Case]]:
    """Pair each heat's survivors with those of its ``cases`` that they have not been through."""
    return [
        (each, case)
        for heat, own in zip(heats, cases, strict=True)
        for each in heat.survivors
        for case in own
        if case not in each.outcomes
    ]


def _stages(scorer: Scorer, heat: Heat, rng: random.Random) -> list[list[Case]]:
    """List the cases known after each stage: one realisation, then twice as many each time.

    The model as given is the second, since it shows the rules as well as the harm.
    """
    criteria, incumbent = scorer.criteria, heat.incumbent
    # Any candidate that keeps the rules beats an incumbent that does not, whatever its harm.
    risks, is_unfit = incumbent.risks(heat.goal), scorer.score(incumbent, heat.goal).rank
    first: list[Case] = [USUAL, *risks] if is_unfit else []
    if not criteria.realisations:
        as_given: list[list[Case]] = [first or [USUAL], [USUAL, *criteria.stressed]]
        return as_given[: 2 if criteria.stressed else 1]
    weights = {case: scorer.figure(incumbent, heat.goal, case) for case in scorer.harm_cases}
    order = sorted(weights, key=lambda case: rng.expovariate(weights[case] + 1))
    counts = [2**doubling - 1 for doubling in range(1, math.ceil(math.log2(len(order))))]
    stages: list[list[Case]] = [[*order[:count], USUAL] for count in (*counts, len(order))]
    stages.insert(0, [order[0]])
    return [list(dict.fromkeys([*stage, *first])) for stage in stages]


def _ratio(
    scorer: Scorer,
    goal: Goal,
    incumbent: ScoredPlan,
    candidate: ScoredPlan,
    cases: Collection[Case],
) -> float:
    """Return the candidate's harm over the incumbent's in ``cases``, each plus a litre.

    Until all realisations are in, the model as given counts as one more.
    """
    sample = [case for case in cases if case in scorer.harm_cases]
    if USUAL in cases and len(sample) < len(scorer.harm_cases):
        sample.append(USUAL)
    ours, theirs = (
        1 + sum(scorer.figure(each, goal, case) for case in sample) / len(sample)
        for each in (candidate, incumbent)
    )
    return 1.0 if ours == theirs else ours / theirs


def gain_of(scorer: Scorer, goal: Goal, incumbent: ScoredPlan, candidate: ScoredPlan) -> float:
    """Return the share of the priced harm that a ``candidate`` saves, as far as it has raced."""
    mean = 1 + scorer.mean(incumbent, goal)
    ratio = _ratio(scorer, goal, incumbent, candidate, candidate.outcomes)
    return 1 - candidate.price.added_to(mean * ratio) / incumbent.price.added_to(mean)


def _eliminate(scorer: Scorer, heat: Heat, cases: Sequence[Case]) -> None:
    """Drop the survivors that lose to the incumbent in ``cases``, and sort the rest."""
    goal, lasting = heat.goal, []
    mean = scorer.mean(heat.incumbent, goal)
    has_all = all(case in cases for case in scorer.harm_cases)
    for candidate in heat.survivors:
        ratio = _ratio(scorer, goal, heat.incumbent, candidate, cases)
        score = scorer.score(candidate, goal, None if has_all else (1 + mean) * ratio - 1)
        bar = scorer.score(_as_far_as(heat.incumbent, candidate, scorer), goal, mean)
        is_shorter = len(candidate.plan.operated) < len(heat.incumbent.plan.operated)
        if not is_shorter if heat.slack < 0 else abs(ratio - 1) > _NO_EFFECT:
            bar = Score(bar.rank, bar.value * (1 + heat.slack))
        if score < bar:
            lasting.append((score, candidate))
    heat.survivors = [candidate for _, candidate in sorted(lasting, key=lambda pair: pair[0])]


def _as_far_as(incumbent: ScoredPlan, candidate: ScoredPlan, scorer: Scorer) -> ScoredPlan:
    """Hide the incumbent's cases until they are known of the candidate too."""
    if scorer.is_complete(candidate):
        return incumbent
    outcomes = {
        case: outcome
        for case, outcome in incumbent.outcomes.items()
        if case in candidate.outcomes or case == USUAL or (case == LONG and outcome.breaches)
    }
    return ScoredPlan(incumbent.plan, incumbent.price, outcomes)

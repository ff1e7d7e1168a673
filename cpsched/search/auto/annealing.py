"""Local search, with one of the ``chains`` for each option that the commander is offered.

It starts from the best of a few plain plans, and goes in cycles. In an exact model they are
simulated annealing, and double in length. With realisations a small gain is as likely to be chance,
so a chain only climbs. Before each cycle, the best plans are tried for the stress cases that give
them a margin.
"""

import contextlib
import itertools
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

from cpsched.problem.plan import Plan
from cpsched.search.auto.chains import BudgetSpent, Chains
from cpsched.search.auto.tuning import TUNING, Tuning
from cpsched.search.editing import Target, routed
from cpsched.search.goals import Goal, least_harm
from cpsched.search.ledger import EarlyEnd, Ledger
from cpsched.search.oracle import Simulation
from cpsched.search.racing import Heat, race
from cpsched.search.scoring import Criteria

_FIRST_SWITCHES = 3
_SAMPLES_LEFT = 4  # the budget must have so many left, for one to be spent on finding stress cases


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
    starts = [*starts, *_first_plans(ledger, criteria, suggested)]
    criteria = replace(criteria, stressed=ledger.stressed)
    with contextlib.suppress(BudgetSpent):
        chains = Chains(ledger, budget, rng, criteria, starts, tuning)
        if ledger.fleet.chooses:
            _end_unfit_steps(chains)
        turns = _turns(chains)
        for cycle in itertools.count(1):
            before = dict(chains.best)
            _tighten(chains)
            if chains.best != before or not criteria.realisations:
                chains.go_to_the_best()
            steps = (chains.step(chains.of[next(turns)], slack) for slack in _slacks(chains, cycle))
            if not all(steps) and cycle >= tuning.cycles:
                ledger.early_ends.append(EarlyEnd("annealing"))
                return


def _first_plans(ledger: Ledger, criteria: Criteria, suggested: Sequence[int]) -> list[Plan]:
    """Route the least that ``ledger``'s fleet requires, and the ``suggested`` devices at once.

    Those come twice: restored when the engine sees fit, and as late as ``criteria`` allow. So does
    each of the few remote devices that most of the plume passes, on its own.
    """
    fleet, groups = ledger.fleet, [suggested] if suggested else []
    if fleet.remote and fleet.chooses:
        remote = dict(fleet.remote)
        leads = sorted(ledger.oracle.leads(Simulation(fleet.done)), key=lambda lead: -lead.weight)
        groups += [[lead.device] for lead in leads if lead.device in remote][:_FIRST_SWITCHES]
    targets = [Target({})]
    for group in groups if fleet.chooses else ():
        targets += [Target.at_once(fleet, group, end) for end in (None, criteria.last_minute)]
    return list(filter(None, routed(ledger.oracle, ledger.fleet, targets)))


def _end_unfit_steps(chains: Chains) -> None:
    """Try ending the steps of the bare plan, if they break a rule while they last.

    A tank that stays shut in may leave the town dry. There is then no plume, and no device helps.
    """
    start = replace(chains.main, here=chains.bare)
    if chains.scorer.score(start.here, start.goal).rank:
        start.moves.start_from(start.here.plan)
        chains.move(start, chains.timed(start.moves.ended()))


def _slacks(chains: Chains, cycle: int) -> Iterator[float]:
    """Yield for each step of a ``cycle`` the share by which a worse plan may win."""
    tuning = chains.tuning
    if chains.scorer.criteria.realisations or not tuning.hot:
        left = tuning.cycles + 1 - cycle
        end = chains.progress() + (1 - chains.progress()) / left if left > 1 else math.inf
        climbing = itertools.repeat(-tuning.least_gain)
        return itertools.takewhile(lambda _: chains.progress() < end, climbing)
    steps = tuning.first_cycle * 2 ** (cycle - 1)
    temperatures = (tuning.hot * (tuning.cold / tuning.hot) ** (n / steps) for n in range(steps))
    return (temperature * chains.rng.expovariate(1) for temperature in temperatures)


def _turns(chains: Chains) -> Iterator[Goal]:
    """Yield the goal of each step.

    Every other one is the first goal's, which keeps every rule. The plan that may draw on the tank
    reserve has most of the rest while it is well ahead. The others take turns at a few.
    """
    first, *others = chains.goals
    for step in itertools.count(1):
        turn, phase = divmod(step, chains.tuning.side_every)
        if others and not phase:
            yield others[(turn - 1) % len(others)]
        else:
            yield least_harm if step % 2 == 0 and _reserve_pays(chains) else first


def _reserve_pays(chains: Chains) -> bool:
    """Tell whether drawing on the tank reserve already saves half of ``break_to_save``."""
    share = chains.scorer.criteria.break_to_save
    plans = chains.bare, chains.best[chains.goals[0]], chains.best[least_harm]
    baseline, within, free = (chains.scorer.mean(each, least_harm) for each in plans)
    return share != 1 and within - free > (share or 0) * baseline / 2


def _tighten(chains: Chains) -> None:
    """Find the stress cases of each plan that may be recommended, and cut its hours to pass."""
    sample, first = chains.scorer.criteria.stress_sample, chains.goals[0]
    best = {goal: chains.best[goal].plan for goal in (first, least_harm)}
    if sample and chains.left >= _SAMPLES_LEFT * len(sample):
        for goal in best if _reserve_pays(chains) else [first]:
            chains.stress(chains.scorer.stress_cases(best[goal], goal))
    moves, scorer = chains.main.moves, chains.scorer
    for each in scorer.complete(dict.fromkeys(best.values())):
        if scorer.score(each, first).rank:
            moves.start_from(each.plan)
            plans = chains.timed(moves.shortened())
            race(scorer, [Heat(goal, chains.best[goal], plans) for goal in best], chains.rng)

"""The default search, on a cheap cost."""

import itertools
import math
import random

import pytest
from hypothesis import given, settings

from cpsched.problem.plan import NEVER, OPERATE, Plan, Visit, response_of
from cpsched.search.auto.moves import Moves
from cpsched.search.auto.routing import Change, merged
from cpsched.search.auto.tuning import Tuning
from cpsched.search.baselines import random_routes
from cpsched.search.methods import search
from cpsched.simulation.impact import OVER_LIMIT
from tests.oracles import every_schedule, seeds
from tests.search.cheap import cheap_ledger, ledger_with_any_rules, planned


def wander(ledger, seed, steps):
    fleet, rng = ledger.fleet, random.Random(seed)
    moves = Moves(fleet, 200, ledger.oracle.nearby, rng, Tuning())
    plan = planned(fleet, random_routes(fleet, rng))
    for _ in range(steps):
        moves.start_from(plan)
        plan = moves.neighbour(moves.kind()) or plan
        yield plan.schedule(fleet.devices)


def every_choice(fleet):
    """Yield the times of every plan that keeps to ``most``, on one depot and without waiting."""
    for count in range(fleet.most + 1):
        for order in itertools.permutations(range(fleet.devices), count):
            for cut in range(count + 1):
                times = [NEVER] * fleet.devices
                for route in (order[:cut], order[cut:]):
                    legs = [fleet.travel[a + 1][b + 1] for a, b in itertools.pairwise((-1, *route))]
                    for device, minute in zip(route, itertools.accumulate(legs), strict=True):
                        times[device] = minute
                yield tuple(times)


@given(seeds)
def test_moves_keep_every_rule(seed):
    ledger = ledger_with_any_rules(seed)
    assert all(map(ledger.fleet.allows, wander(ledger, seed, 40)))


@pytest.mark.parametrize("crews", [1, 2, 4])
def test_moves_reach_every_schedule(crews):
    ledger = cheap_ledger(0, 5, crews)
    reached = {schedule.times for schedule in wander(ledger, 0, 8000)}
    assert reached == {times for _, times in every_schedule(*ledger.fleet[:2])}


def test_moves_reach_every_choice_of_devices():
    ledger = cheap_ledger(0, 4, 2, required=(), most=3, idle=True)
    assert {schedule.times for schedule in wander(ledger, 0, 40_000)} == set(
        every_choice(ledger.fleet)
    )


@settings(max_examples=25)
@given(seeds)
def test_every_plan_that_is_simulated_keeps_every_rule(seed):
    ledger = ledger_with_any_rules(seed)
    search(ledger, "auto", budget=90, seed=seed, wait_until=200)
    assert len(set(ledger.oracle.asked)) == ledger.spent <= 90
    assert all(ledger.fleet.allows(plan.schedule(ledger.fleet.devices)) for plan in ledger.plans)


def test_the_optimum_among_thousands_takes_a_few_hundred_trials():
    found = 0
    for seed in range(5):
        ledger = cheap_ledger(seed, 7, 3)
        search(ledger, "auto", budget=300, seed=0)
        every = (times for _, times in every_schedule(*ledger.fleet[:2]))
        found += ledger.best.cost == min(map(ledger.oracle.cost, every))
    assert found >= 4


def test_the_best_choice_among_thousands_is_found():
    found = 0
    for seed in range(5):
        ledger = cheap_ledger(seed, 8, 2, required=(), most=4, idle=True)
        search(ledger, "auto", budget=500, seed=0)
        found += ledger.best.cost == min(map(ledger.oracle.cost, every_choice(ledger.fleet)))
    assert found >= 4


def test_batches_keep_a_workstation_busy():
    ledger, sizes = cheap_ledger(0, 12, 3, required=(), most=6, idle=True, waiting=True), []
    outcomes = ledger.oracle.outcomes
    ledger.oracle.outcomes = lambda responses: sizes.append(len(responses)) or outcomes(responses)
    search(ledger, "auto", budget=400, seed=0, wait_until=200)
    assert min(sizes[1:-1]) >= 16  # the first is the start, and the last is what is left


def test_a_larger_budget_continues_the_same_search():
    short, long = cheap_ledger(0), cheap_ledger(0)
    search(short, "auto", budget=61, seed=4)
    search(long, "auto", budget=90, seed=4)
    assert long.oracle.asked[:61] == short.oracle.asked


def test_merging_makes_each_gains_change():
    parent = Plan((), response_of({0: 5, 1: 9, 2: 20}))
    added, dropped = (
        Plan((), (*parent.response, Visit(7, OPERATE, 30))),
        Plan((), response_of({0: 5, 2: 14})),
    )
    assert merged(parent, [Change(parent, added), Change(parent, dropped)]) == (
        {0: 5, 2: 14, 7: 30},
        {7},
    )


HARD_COSTS = {
    "nothing is drunk": lambda cost: 0.0,
    "flat": lambda cost: 7.0,
    "often nothing": lambda cost: max(cost - 1300, 0.0),
    "never converges": lambda cost: math.inf,
    "fails at times": lambda cost: math.inf if cost % 3 else cost,
    "always over the limit": lambda cost: OVER_LIMIT * cost,
    "huge": lambda cost: 1e9 * cost,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", HARD_COSTS)
@settings(max_examples=2)
@given(seeds)
def test_awkward_costs_do_not_derail_the_search(name, seed):
    ledger = cheap_ledger(seed)
    plain, oracle = cheap_ledger(seed).oracle, ledger.oracle
    oracle.cost = lambda times: HARD_COSTS[name](plain.cost(times))
    search(ledger, "auto", budget=100, seed=seed)
    assert len(set(oracle.asked)) == 100
    assert ledger.best.cost == min(map(oracle.cost, oracle.asked))

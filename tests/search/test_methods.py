import random

import pytest
from hypothesis import given, settings

from cpsched.problem.plan import Plan
from cpsched.search.baselines import least_makespan, soonest
from cpsched.search.methods import search
from cpsched.search.options import METHODS
from tests.oracles import assert_feasible, every_schedule, seeds, waits
from tests.search.cheap import cheap_ledger


def optimum(ledger):
    routes, _ = min(every_schedule(*ledger.fleet[:2]), key=lambda pair: ledger.oracle.cost(pair[1]))
    return ledger.fleet.timed(routes)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=12)
@given(seeds)
def test_a_method_keeps_its_budget_and_returns_the_best_it_saw(method, seed):
    rng = random.Random(seed)
    devices, budget = rng.randint(1, 8), rng.choice([1, 2, 7, 30, 90])
    ledger = cheap_ledger(seed, devices, rng.randint(1, min(devices, 3)))
    search(ledger, method, budget=budget, seed=seed, populations=rng.choice([2, 10]))
    assert 1 <= ledger.spent == len(ledger.oracle.asked) <= budget
    assert ledger.best.cost == min(map(ledger.oracle.cost, ledger.oracle.asked))
    assert_feasible(*ledger.fleet[:2], ledger.best.plan.schedule(ledger.fleet.devices))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("budget", [1, 25])
def test_no_method_ends_worse_than_its_start(method, budget):
    ledger = cheap_ledger(1, 6, 2)
    start = optimum(ledger)
    search(ledger, method, budget=budget, seed=0, start=Plan.of(start))
    assert ledger.best.plan.schedule(ledger.fleet.devices) == start
    assert ledger.spent <= budget


@pytest.mark.parametrize("method", ["auto", "ga", "random"])
def test_a_search_stops_with_a_message_when_nothing_new_appears(method):
    ledger = cheap_ledger(0, 3, 2)
    search(ledger, method, budget=500, seed=0)
    assert ledger.spent == len({times for _, times in every_schedule(*ledger.fleet[:2])})
    assert len(ledger.early_ends) == 1


@pytest.mark.parametrize("method", ["auto", "ga"])
def test_searching_beats_drawing_lots(method):
    def total(name):
        ledgers = [cheap_ledger(seed, 10) for seed in range(3)]
        for ledger in ledgers:
            search(ledger, name, budget=200, seed=0)
        return sum(ledger.best.cost - 1000 for ledger in ledgers)

    assert total(method) < 0.75 * total("random")


@settings(max_examples=25)
@given(seeds)
def test_the_baselines_equal_enumeration(seed):
    ledger = cheap_ledger(seed, 6, seed % 3 + 1)
    feasible = [times for _, times in every_schedule(*ledger.fleet[:2])]
    assert sum(soonest(ledger).times) == min(map(sum, feasible))
    times = least_makespan(ledger).times
    assert (max(times), sum(times)) == min((max(t), sum(t)) for t in feasible)


def test_waiting_beats_the_true_optimum_without_it():
    ledger = cheap_ledger(2, 5, 3)
    ledger.oracle.ideal[0] = 90
    start = optimum(ledger)
    search(ledger, "ga", budget=150, seed=0, start=Plan.of(start), wait_until=200)
    assert ledger.best.cost < ledger.oracle.cost(start.times) - 40
    assert min(waits(*ledger.fleet[:2], ledger.best.plan.schedule(ledger.fleet.devices))) >= 0
    assert ledger.spent <= 150

"""The default search and its route moves."""

import math
import random

import numpy as np
import pytest
from hypothesis import given, settings

from cpsched.search import guided, tours
from cpsched.search.baselines import random_schedule
from cpsched.search.methods import search
from cpsched.simulation.impact import OVER_LIMIT
from tests.oracles import assert_feasible, every_schedule, seeds, times_of
from tests.search.cheap import cheap_ledger


@given(seeds)
def test_moves_keep_schedules_feasible_and_times_true(seed):
    devices = seed % 6 + 1
    fleet = cheap_ledger(seed, devices, seed // 6 % devices + 1).fleet
    here = tours.to_tours([random_schedule(fleet, random.Random(seed))] * 4)
    for step in range(10):
        here = tours.moved(here, 0.3, step)
        for tour, times in zip(
            here, tours.activation_times(np.array(fleet.travel), here), strict=True
        ):
            schedule = tours.to_schedule(fleet.travel, tour)
            assert_feasible(fleet.travel, fleet.crews, schedule)
            assert tuple(times) == times_of(fleet.travel, schedule.routes)


@pytest.mark.parametrize("crews", [1, 2, 4])
def test_moves_reach_every_schedule(crews):
    fleet = cheap_ledger(0, 5, crews).fleet
    here = tours.to_tours([random_schedule(fleet, random.Random(0))] * 5000)
    for step in range(30):
        here = tours.moved(here, 0.3, step)
    reached = set(map(tuple, tours.activation_times(np.array(fleet.travel), here).tolist()))
    assert reached == {times for _, times in every_schedule(fleet.travel, crews)}


def test_the_optimum_among_thousands_takes_a_hundred_trials():
    found = 0
    for seed in range(5):
        ledger = cheap_ledger(seed, 7, 3)
        search(ledger, "auto", budget=100, seed=0)
        every = (times for _, times in every_schedule(*ledger.fleet[:2]))
        found += ledger.best.cost == min(map(ledger.oracle.cost, every))
    assert found >= 4


def test_a_larger_budget_continues_the_same_search():
    short, long = cheap_ledger(0), cheap_ledger(0)
    search(short, "auto", budget=61, seed=4)
    search(long, "auto", budget=90, seed=4)
    assert long.oracle.asked[:61] == short.oracle.asked


def test_a_new_era_learns_alone_and_then_from_everything(monkeypatch):
    ledger, taught, step = cheap_ledger(0), {}, guided._Guide._step

    def spy(guide, trials, boldness):
        taught[ledger.spent] = {trial.schedule.times for trial in trials}
        return step(guide, trials, boldness)

    monkeypatch.setattr(guided, "_ERA", 80)
    monkeypatch.setattr(guided._Guide, "_step", spy)
    search(ledger, "auto", budget=160, seed=0)
    assert {spent // 20 for spent in taught} == {1, 2, 3, 5, 6, 7}
    for spent, times in taught.items():
        assert times == set(ledger.oracle.asked[80 * (80 <= spent < 140) : spent])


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
    oracle.harms = lambda times: plain.harms(times) if seed % 2 else [0.0] * len(times)
    search(ledger, "auto", budget=50, seed=seed)
    assert len(set(oracle.asked)) == 50
    assert ledger.best.cost == min(map(oracle.cost, oracle.asked))

"""The default search, on a cheap cost."""

import itertools
import math
import random
import time

import pytest
from hypothesis import given, settings

from cpsched.problem.fleet import Deadlines
from cpsched.problem.plan import NEVER, response_of, times_of
from cpsched.problem.rules import Breach
from cpsched.problem.uncertainty import Uncertainty, realisations
from cpsched.search.auto import annealing, chains
from cpsched.search.auto.annealing import anneal
from cpsched.search.auto.moves import Moves
from cpsched.search.auto.tuning import Mix, Tuning
from cpsched.search.editing import Target, routed
from cpsched.search.goals import shut_off, within_rules
from cpsched.search.ledger import Ledger, OutOfTime
from cpsched.search.methods import search
from cpsched.search.oracle import Lead
from cpsched.search.racing import race
from cpsched.search.scoring import Criteria
from cpsched.simulation.impact import OVER_LIMIT
from tests.oracles import every_schedule, seeds
from tests.search.cheap import WrittenOut, cheap_ledger, even_fleet, ledger_with_any_rules


def wander(ledger, seed, steps):
    fleet, rng = ledger.fleet, random.Random(seed)
    moves = Moves(fleet, 200, ledger.oracle.nearby, rng, Tuning())
    (plan,) = routed(ledger.oracle, fleet, [Target({})])
    for _ in range(steps):
        moves.start_from(plan)
        edited = moves.neighbour()
        plan = (edited and edited.timed(fleet)) or plan
        yield plan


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
    ledger = ledger_with_any_rules(seed, endings=seed % 2)
    assert all(map(ledger.fleet.allows, wander(ledger, seed, 40)))


@pytest.mark.parametrize("crews", [1, 2, 4])
def test_moves_reach_every_schedule(crews):
    ledger = cheap_ledger(0, 5, crews)
    reached = {times_of(plan.response, 5) for plan in wander(ledger, 0, 8000)}
    assert reached == {times for _, times in every_schedule(*ledger.fleet[:2])}


def test_moves_reach_every_choice_of_devices():
    ledger = cheap_ledger(0, 4, 2, required=(), most=3, idle=True)
    every, reached = set(every_choice(ledger.fleet)), set()
    for plan in itertools.takewhile(lambda _: reached != every, wander(ledger, 2, 100_000)):
        reached.add(times_of(plan.response, 4))
    assert reached == every


@settings(max_examples=25)
@given(seeds)
def test_every_plan_that_is_simulated_keeps_every_rule(seed):
    ledger = ledger_with_any_rules(seed, endings=seed % 2)
    search(ledger, "auto", budget=90, seed=seed, wait_until=200)
    assert len(ledger.oracle.asked) == ledger.spent <= 90
    assert all(ledger.fleet.allows(plan) for plan in ledger.plans)


def test_the_optimum_among_thousands_takes_a_few_hundred_trials():
    found = 0
    for seed in range(5):
        ledger = cheap_ledger(seed, 7, 3)
        search(ledger, "auto", budget=600, seed=0)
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


def test_each_step_is_one_whole_batch_for_the_workers():
    ledger, sizes = cheap_ledger(0, 12, 3, required=(), most=6, idle=True, waiting=True), []
    outcomes = ledger.oracle.outcomes
    ledger.oracle.outcomes = lambda responses: sizes.append(len(responses)) or outcomes(responses)
    search(ledger, "auto", budget=400, seed=0, wait_until=200)
    assert set(sizes[1:-1]) - {0} == {Tuning().batch}  # between the start and what is left


def test_a_larger_budget_continues_the_same_search():
    short, long = cheap_ledger(0), cheap_ledger(0)
    search(short, "auto", budget=61, seed=4)
    search(long, "auto", budget=90, seed=4)
    assert long.oracle.asked[:61] == short.oracle.asked


def annealed(oracle, fleet, budget, **criteria):
    ledger = Ledger(oracle, fleet)
    search(ledger, "auto", budget=budget, seed=0, criteria=Criteria(600, **criteria))
    return ledger


def test_the_search_plans_for_the_mean_and_drops_most_candidates_early():
    # Device 0 is best in the model as given, and useless elsewhere. Device 1 always helps.
    def drunk(operated, restored, simulation):
        lucky = 0 in operated and simulation.realisation is None
        return 1e4 + 500 * len(operated) - 6e3 * lucky - 4e3 * (1 in operated)

    oracle, sample = WrittenOut(drunk), realisations(Uncertainty(), 0, "planning", 8)
    ledger = annealed(oracle, even_fleet(12, 2), 1200, realisations=sample)
    assert ledger.best.plan.operated == [1]
    assert ledger.best.cost == 6500
    assert ledger.spent == len(oracle.asked) == 1200
    assert {each.realisation for each in oracle.asked} == {None, *sample}
    assert sum(each.realisation is None for each in oracle.asked) < 1200 / 9


def test_the_search_starts_from_a_fit_plan_where_the_first_step_leaves_people_dry():
    # Valve 0 must reopen within five hours. The plume that it then lets out can be flushed by 7.
    oracle = WrittenOut(
        lambda done, ended, _: 1e6 * (0 in ended) * 0.5 ** (7 in done),
        breaches=lambda _, ended, __: [Breach("restore", 1)] * (ended.get(0, NEVER) > 300),
    )
    oracle.leads = lambda run: [Lead(7, 1.0, 0, 600)] * (len(run.response) > 1)
    fleet = even_fleet(40, 2, first=(0,), deadlines=Deadlines(900, (NEVER,) * 40))
    ledger = annealed(oracle, fleet, 20, has_rules=True, break_to_save=0.2)
    assert (ledger.best.cost, sorted(ledger.best.plan.operated)) == (5e5, [0, 7])


@pytest.mark.parametrize(("trap", "is_found"), [(Mix().trap, True), (0, False)])
def test_a_tank_is_shut_once_it_has_taken_the_plume_in(trap, is_found):
    # Valve 0 is the tank's, which fills until minute 400 and gives the plume back from 500.
    oracle = WrittenOut(lambda done, *_: 1e6 * (0.1 if 400 <= done.get(0, 0) <= 500 else 1))
    oracle.leads = lambda _: [Lead(device, 1.0 + (not device), 60, 600) for device in range(100)]
    ledger = Ledger(oracle, even_fleet(100, 2))
    anneal(ledger, 400, random.Random(0), Criteria(900), tuning=Tuning(mix=Mix(trap=trap)))
    assert (ledger.best.cost == 1e5) == is_found


def test_a_search_that_is_short_of_time_still_has_all_its_cycles(monkeypatch):
    oracle, began = WrittenOut(lambda done, *_: 1e4 - 100 * len(done)), []
    monkeypatch.setattr(time, "monotonic", lambda: len(oracle.asked))
    monkeypatch.setattr(annealing, "_tighten", lambda _: began.append(len(oracle.asked)))
    ledger = Ledger(oracle, even_fleet(12, 2), deadline=900)
    criteria = Criteria(600, realisations=realisations(Uncertainty(), 0, "planning", 12))
    with pytest.raises(OutOfTime):
        anneal(ledger, 10**6, random.Random(0), criteria)
    assert began == pytest.approx([0, 300, 600], abs=60)
    assert ledger.is_hurried


def test_the_search_chooses_when_to_end_and_keeps_the_rules():
    # Flushing helps for three hours, but breaks the reserve if it lasts over two.
    def minutes_run(operated, restored):
        return restored[0] - operated[0] if 0 in operated else 0

    oracle = WrittenOut(
        lambda operated, restored, _: 1e4 - 30 * min(minutes_run(operated, restored), 180),
        breaches=lambda *minutes: [Breach("tank_reserve", 0.1)] * (minutes_run(*minutes[:2]) > 120),
    )
    fleet = even_fleet(3, deadlines=Deadlines(500, (500, NEVER, NEVER)))
    best = annealed(oracle, fleet, 1500, has_rules=True, break_to_save=0.2).best.plan.schedule(3)
    assert 110 <= best.ends[0] - best.times[0] <= 120


def test_at_least_half_of_the_steps_go_to_the_plan_within_the_rules(monkeypatch):
    # Only devices that break a rule help much, so every other goal has something to gain.
    rules, shares = {0: "max_cut_off_share", 1: "tank_reserve"}, []
    oracle = WrittenOut(
        lambda done, *_: 1e4 - 4e3 * len(rules.keys() & done) - 10 * len(done),
        breaches=lambda done, *_: [Breach(rules[d], 1) for d in rules if d in done],
    )

    def counted(scorer, heats, *arguments, **options):
        shares.extend(heat.goal for heat in heats if len(heat.candidates) == Tuning().batch)
        race(scorer, heats, *arguments, **options)

    monkeypatch.setattr(chains, "race", counted)
    annealed(oracle, even_fleet(12, 2), 300, has_rules=True, break_to_save=0.2)
    assert 2 * shares.count(within_rules) >= len(shares) > 20
    assert shut_off in shares


def test_the_search_finds_a_switch_that_pays_before_the_crews_leave():
    oracle = WrittenOut(
        lambda done, *_: 1e4 + 10 * done.get(2, 500) - 2e3 * (0 in done) + len(done)
    )
    plan = annealed(oracle, even_fleet(5, remote=((2, -15), (3, -15))), 200).best.plan
    assert (plan.control_room, plan.days) == (response_of({2: -15}), (response_of({0: 20}),))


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

import itertools
import random

import numpy as np
import pytest
from hypothesis import given, settings

from cpsched import InputError, nearest_schedule
from cpsched.feasibility.engine import project
from cpsched.feasibility.presolve import shortlist
from cpsched.feasibility.problem import Request
from cpsched.problem.fleet import Fleet
from cpsched.search.baselines import random_schedule
from tests.oracles import assert_feasible, distance, every_schedule, random_travel, seeds, waits


def instance(seed, most=7):
    """Asymmetric travel; with short legs, many ties."""
    rng = random.Random(seed)
    devices = rng.randint(1, most)
    longest = rng.choice([2, 5, 30, 200])
    fleet = Fleet(random_travel(rng, devices, longest), rng.randint(1, min(devices, 4)))
    target = tuple(rng.randint(-2, 3 * longest) for _ in range(devices))
    return rng, fleet, target, [times for _, times in every_schedule(fleet.travel, fleet.crews)]


def check_against_enumeration(seed, engine):
    rng, fleet, target, feasible = instance(seed)
    # Times taken from two schedules are each possible, but often not together.
    donors = rng.choices(feasible, k=rng.choice([1, 2]))
    pinned = rng.sample(range(len(target)), rng.randint(0, len(target)))
    fixed = {device: rng.choice(donors)[device] + (rng.random() < 0.05) for device in pinned}
    allowed = [t for t in feasible if all(t[d] == time for d, time in fixed.items())]

    schedule = nearest_schedule(fleet.travel, fleet.crews, target, fixed, engine)

    if not allowed:
        assert schedule is None
        return
    assert_feasible(fleet.travel, fleet.crews, schedule)
    assert schedule.times in allowed
    assert distance(schedule.times, target) == min(distance(t, target) for t in allowed)


@pytest.mark.parametrize("engine", ["cpsat", "milp"])
@settings(max_examples=120)
@given(seeds)
def test_nearest_schedule_equals_enumeration(engine, seed):
    check_against_enumeration(seed, engine)


@pytest.mark.parametrize("engine", ["cpsat", "milp"])
def test_the_solver_finds_the_optimum_with_no_help_from_the_beam(engine, monkeypatch):
    monkeypatch.setattr(shortlist, "beam_search", lambda *_: None)
    for seed in range(80):
        check_against_enumeration(seed, engine)


@settings(max_examples=150)
@given(seeds)
def test_a_child_inherits_as_much_as_it_can_and_equals_neither_parent(seed):
    rng, fleet, _, feasible = instance(seed, 6)
    mother, father = rng.choices(feasible, k=2)

    def novelties(times):
        return sum(t not in pair for t, *pair in zip(times, mother, father, strict=True))

    others = [novelties(times) for times in feasible if times not in (mother, father)]
    plan, proved, _ = project(fleet, Request(mother, father, seed=seed % 100))
    child = plan and plan.schedule(fleet.devices)
    assert proved
    assert (child and novelties(child.times)) == min(others, default=None)
    assert child is None or child.times in set(feasible) - {mother, father}


@given(seeds)
def test_waiting_equals_enumeration_of_routes_and_holds(seed):
    rng = random.Random(seed)
    devices = rng.randint(2, 5)
    fleet = Fleet(random_travel(rng, devices, 4), rng.randint(1, 2), waiting=True)
    target = tuple(rng.randint(0, 14) for _ in range(devices))

    def least(route):
        costs = {0: 0}
        for before, device in itertools.pairwise((-1, *route)):
            leg = fleet.travel[before + 1][device + 1]
            costs = {
                t: abs(t - target[device]) + min(c for s, c in costs.items() if s + leg <= t)
                for t in range(min(costs) + leg, 40)
            }
        return min(costs.values())

    best = min(sum(map(least, routes)) for routes, _ in every_schedule(fleet.travel, fleet.crews))
    schedule = project(fleet, Request(target)).plan.schedule(fleet.devices)
    assert min(waits(fleet.travel, fleet.crews, schedule)) >= 0
    assert distance(schedule.times, target) == best


def test_fifty_devices_get_a_repeatable_answer_with_a_gap():
    rng = random.Random(1)
    fleet = Fleet(random_travel(rng, 50, 20), 6)
    parents = [random_schedule(fleet, rng).times for _ in range(2)]
    request = Request(tuple(map(rng.choice, zip(*parents, strict=True))))
    answer = project(fleet, request)
    assert_feasible(fleet.travel, 6, answer.plan.schedule(50))
    assert (
        0
        < answer.bound
        <= request.cost(request.times_in(answer.plan))
        < min(map(request.cost, parents))
    )
    assert project(fleet, request) == answer


def test_more_devices_than_fit_a_bit_mask():
    rng = random.Random(2)
    travel = random_travel(rng, 70, 6)
    assert_feasible(travel, 8, nearest_schedule(travel, 8, [rng.randint(1, 25) for _ in range(70)]))


def test_numpy_arguments_and_more_crews_than_devices():
    travel = np.array([[0, 2, 3], [9, 0, 4], [9, 5, 0]])
    assert nearest_schedule(travel, 1, np.array([8, 3])).routes == ((1, 0),)
    assert nearest_schedule(travel, 3, [1, 1]) is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, 1], [1, 0]], 1, [1, 2]), "3 rows and columns"),
        (([[0, 1.5], [1, 0]], 1, [1]), r"travel\[0\]\[1\]: expected a whole"),
        (([[0, 0], [1, 0]], 1, [1]), "at least 1 minute"),
        (([[0, 1], [1, 0]], 0, [1]), "crews"),
        (([[0, 1], [1, 0]], 1, [1], {1: 1}), "not a position"),
        (([[0, 1], [1, 0]], 1, [1], None, "gurobi"), "cpsat, milp"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        nearest_schedule(*arguments)


@pytest.mark.parametrize(("engine", "said"), [("cpsat", "MODEL_INVALID"), ("milp", "Model error")])
def test_a_model_that_the_solver_refuses_is_an_error_and_not_infeasible(engine, said):
    # Each crew can take one device, but costs this large are beyond both solvers' arithmetic.
    fleet = Fleet(((0, 5, 7), (0, 0, 3), (0, 4, 0)), 2, waiting=True)
    with pytest.raises(RuntimeError, match=said):
        project(fleet, Request((-(2**61), 2**61)), engine, presolve=False)

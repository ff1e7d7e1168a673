import itertools
import random
from dataclasses import replace

import pytest
from hypothesis import given

from cpsched import Relinking, Schedule
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, response_of
from cpsched.search.baselines import random_schedule
from cpsched.search.ledger import Ledger
from cpsched.search.methods import final_populations
from cpsched.search.paper import relinking
from cpsched.search.paper.budget import Budget, Trial
from cpsched.search.paper.relinking import reference_set
from cpsched.search.paper.route_path import RoutePath
from cpsched.search.paper.time_path import TimePath
from tests.feasibility.test_any_fleet import random_fleet
from tests.oracles import assert_feasible, distance, every_schedule, seeds
from tests.search.cheap import CheapOracle, cheap_ledger

ANY = Relinking(beta=0, gamma=0, delta=9)


def test_table_1_of_the_paper():
    fleet = cheap_ledger(0, 7).fleet
    travel = fleet.travel

    def schedule(*routes):
        return Fleet(travel, 3).timed([[device - 1 for device in route] for route in routes])

    def arcs(one):
        places = [("d", *(device + 1 for device in route)) for route in one.routes]
        return {arc for route in places for arc in itertools.pairwise(route)}

    start, target = schedule([3], [4, 7, 2], [6, 1, 5]), schedule([3, 5, 2], [4, 1, 7], [6])
    assert arcs(start) == {("d", 3), ("d", 4), ("d", 6), (1, 5), (4, 7), (6, 1), (7, 2)}
    path, fixed = RoutePath(start, target), set()
    for missing, (before, device) in [
        ({(1, 7), (3, 5), (4, 1), (5, 2)}, (5, 2)),
        ({(1, 7), (3, 5), (4, 1)}, (3, 5)),
        ({(1, 7), (4, 1)}, (1, 7)),
        ({(4, 1)}, (4, 1)),
    ]:
        assert (
            {(p + 1, s + 1) for p, s in path.moves(fleet)}
            == missing
            == arcs(target) - arcs(path.here)
        )
        path = replace(path, here=Fleet(travel, 3).timed(path.moves(fleet)[before - 1, device - 1]))
        fixed.add((before, device))
        assert fixed <= arcs(path.here)
    assert path.here == target
    assert not path.moves(fleet)


@pytest.mark.parametrize("method", ["prr", "prh"])
@given(seeds)
def test_a_path_reaches_its_target_within_the_papers_bound(method, seed):
    rng = random.Random(seed)
    devices = rng.randint(2, 10)
    ledger = cheap_ledger(seed, devices, rng.randint(1, min(devices, 4)))
    start, target = (random_schedule(ledger.fleet, rng) for _ in range(2))
    path, budget = relinking.PATHS[method](start, target), Budget(ledger, 10**6)
    while step := relinking.best_step(path, budget):
        path = step[1]
    assert path.here.times == target.times
    assert ledger.spent <= devices * (devices + 1) / 2
    for trial in budget.seen.values():
        assert_feasible(ledger.fleet.travel, ledger.fleet.crews, trial.schedule)


def under_way(seed):
    """A fleet with every device due that is not done or failed, and maybe no device left."""
    rng = random.Random(seed)
    fleet = random_fleet(rng, rng.randint(1, 7), False, 12)._replace(required=None, most=None)
    fleet = fleet._replace(idle=fleet.idle or len(fleet.due) < fleet.crews)
    return Ledger(CheapOracle(fleet, rng), fleet), rng


@pytest.mark.parametrize("method", ["prr", "prh"])
def test_a_path_keeps_the_rules_of_crews_with_their_own_starts(method):
    for seed in range(150 if method == "prr" else 30):
        ledger, rng = under_way(seed)
        start, target = (random_schedule(ledger.fleet, rng) for _ in range(2))
        path, budget = relinking.PATHS[method](start, target), Budget(ledger, 10**6)
        for _ in ledger.fleet.due:
            path = (relinking.best_step(path, budget) or (0, path))[1]
        assert path.here.times == target.times
        assert all(ledger.fleet.allows(Plan.of(trial.schedule)) for trial in budget.seen.values())


def test_the_ga_keeps_the_rules_of_a_response_under_way():
    ledgers = [under_way(seed)[0] for seed in range(8)]
    fleet = Fleet(((0, 1), (0, 0)), 2, idle=True, done=response_of({0: 3}))
    for ledger in [*ledgers, Ledger(CheapOracle(fleet, random.Random(0)), fleet)]:
        members = final_populations(ledger, range(1), 30, 0)
        assert members
        assert all(ledger.fleet.allows(Plan.of(member.schedule)) for member in members)


@pytest.mark.parametrize("seed", range(5))
def test_prh_stays_closest_to_where_the_path_began(seed):
    ledger, rng = cheap_ledger(seed, 6, 2), random.Random(seed)
    start, target = (random_schedule(ledger.fleet, rng) for _ in range(2))
    feasible = [times for _, times in every_schedule(ledger.fleet.travel, 2)]
    steps = TimePath.between(start, target).next_steps(ledger)
    assert steps
    while steps:
        for step in steps:
            allowed = [t for t in feasible if all(t[d] == target.times[d] for d in step.fixed)]
            assert distance(step.here.times, start.times) == min(
                distance(t, start.times) for t in allowed
            )
        steps = steps[0].next_steps(ledger)


def test_each_filter_of_the_reference_set():
    best, few, near, poor, good = (
        Trial(cost, Schedule((), times))
        for cost, times in [
            (100, (1, 1, 1)),
            (101, (1, 1, 50)),
            (102, (2, 2, 2)),
            (111, (9, 9, 9)),
            (110, (4, 5, 1)),
        ]
    )
    options = Relinking(beta=2, gamma=5, delta=0.1)
    assert reference_set([good, poor, near, few, best, good], options) == (best, [good])


def walks(monkeypatch, options, simulations=400):
    """Relink random schedules; return their best, and the path and cost of each step taken."""
    ledger, rng, steps = cheap_ledger(3), random.Random(3), []
    solutions = Budget(ledger, 9).measure(random_schedule(ledger.fleet, rng) for _ in range(9))
    best_step = relinking.best_step

    def spy(path, budget):
        step = best_step(path, budget)
        steps.append((path, step))
        return step

    with monkeypatch.context() as patch:
        patch.setattr(relinking, "best_step", spy)
        relinking.relink(Budget(ledger, simulations), solutions, "prh", options)
    return min(solutions, key=lambda trial: trial.cost), steps


def test_paths_lead_to_the_best_or_outward_from_it(monkeypatch):
    best, steps = walks(monkeypatch, ANY)
    assert {path.target for path, _ in steps} == {best.schedule}
    best, steps = walks(monkeypatch, replace(ANY, outward=True))
    assert {path.origin for path, _ in steps} == {best.schedule.times}


def test_retargeting_aims_later_paths_at_a_better_solution(monkeypatch):
    best, steps = walks(monkeypatch, replace(ANY, retarget=True))
    assert cheap_ledger(3).oracle.cost(steps[-1][0].target.times) < best.cost


def test_a_truncated_path_ends_at_its_first_step_with_no_gain(monkeypatch):
    cost = cheap_ledger(3).oracle.cost
    _, steps = walks(monkeypatch, replace(ANY, truncate=1))
    idle = [step[1] for path, step in steps if step and step[0] >= cost(path.here.times)]
    assert idle
    assert not any(path is dead_end for path, _ in steps for dead_end in idle)


def test_promising_first_switches_between_paths(monkeypatch):
    monkeypatch.setattr(CheapOracle, "cost", lambda _, t: 1000 + random.Random(str(t)).random())

    def switches(options):
        ends = [path.target for path, _ in walks(monkeypatch, options)[1]]
        return sum(a != b for a, b in itertools.pairwise(ends)) - len(set(ends)) + 1

    assert (
        switches(replace(ANY, outward=True))
        == 0
        < switches(replace(ANY, outward=True, promising_first=True))
    )

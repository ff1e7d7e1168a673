"""Every kind of fleet and request, against enumeration of routes and minutes."""

import itertools
import os
import random
from dataclasses import replace

import ortools
import pytest
import scipy

from cpsched.feasibility import engine
from cpsched.feasibility.engine import project
from cpsched.feasibility.presolve import shortlist
from cpsched.feasibility.problem import Request, solver_version
from cpsched.problem.fleet import Fleet, Start
from cpsched.problem.plan import NEVER, Plan, Schedule, minutes_of, response_of
from tests.oracles import random_travel

LAST = 14  # with waiting, no best schedule of these tiny cases needs a later minute


def random_fleet(rng, devices, waiting, longest=2):
    def some(chance):
        return tuple(device for device in range(devices) if rng.random() < chance)

    crews = rng.randint(1, 3)
    starts = [
        Start(rng.randint(0, 2), random_travel(rng, devices, longest)[0]) for _ in range(crews)
    ]
    done = some(0.1)
    return Fleet(
        random_travel(rng, devices, longest),
        crews,
        waiting,
        starts=rng.choice([(), tuple(starts)]),
        required=rng.choice([None, some(0.3), ()]),
        most=rng.choice([None, None, rng.randint(0, devices)]),
        idle=rng.random() < 0.6,
        done=response_of({device: rng.randint(0, 3) for device in done}),
        failed=tuple(device for device in some(0.1) if device not in done),
    )


def timings(fleet, clock, legs, route):
    if not route:
        yield ()
        return
    arrival = clock + legs[route[0] + 1]
    for time in range(arrival, LAST + 1) if fleet.waiting else [arrival]:
        for rest in timings(fleet, time, fleet.travel[route[0] + 1], route[1:]):
            yield ((route[0], time), *rest)


def every_schedule(fleet):
    """Map each feasible vector of times to all its routes."""
    done, found = minutes_of(fleet.done), {}
    free = [d for d in range(fleet.devices) if d not in done and d not in fleet.failed]
    due = {d for d in free if fleet.required is None or d in fleet.required}
    starts = fleet.starts or [(0, fleet.travel[0])] * fleet.crews
    for count in range(len(free) + 1):
        if fleet.most is not None and count + len(done) > fleet.most:
            break
        for order in itertools.permutations(free, count):
            for cuts in itertools.combinations_with_replacement(range(count + 1), fleet.crews - 1):
                routes = tuple(order[a:b] for a, b in itertools.pairwise((0, *cuts, count)))
                if due <= set(order) and (fleet.idle or all(routes)):
                    each = [timings(fleet, *s, r) for s, r in zip(starts, routes, strict=True)]
                    for visits in itertools.product(*each):
                        minutes = done | dict(itertools.chain(*visits))
                        times = tuple(minutes.get(d, NEVER) for d in range(fleet.devices))
                        found.setdefault(times, []).append(routes)
    return found


def random_request(rng, fleet, feasible):
    def vector():
        return tuple(rng.choice([NEVER, *range(7)]) for _ in range(fleet.devices))

    early = [t for t in feasible if not fleet.waiting or max(m % NEVER for m in t) < 7]
    mother, father, donor = (rng.choice(early) if early else vector() for _ in range(3))
    pins = enumerate(rng.choice([donor, donor, vector()]))
    return Request(
        *rng.choice([(vector(),), (vector(),), (mother, father)]),
        fixed=tuple(pin for pin in pins if rng.random() < 0.2),
        latest=rng.choice([None, None, None, rng.randint(0, 8)]),
        hint=Plan.of(Schedule(feasible[donor][0], donor)) if early and rng.random() < 0.3 else None,
        seed=rng.randrange(100),
        miss=rng.choice([1, 4, 10_000]),
        effort=20,
    )


def check(seed, ways):
    rng = random.Random(seed)
    waiting = rng.random() < 0.5
    fleet = random_fleet(rng, rng.randint(1, 3 if waiting else 5), waiting)
    if rng.random() < 0.15:
        fleet = Fleet(fleet.travel, fleet.crews, waiting)
    feasible = every_schedule(fleet)
    request = random_request(rng, fleet, feasible)
    costs = {times: request.cost(times) for times in feasible if request.allows(times)}
    for way in ways:
        plan, proved, bound = project(fleet, request, *way)
        schedule = plan and plan.schedule(fleet.devices)
        assert proved, (seed, way)
        if not costs:
            assert schedule is None, (seed, way)
            continue
        assert schedule.routes in feasible[schedule.times], (seed, way)
        assert costs[schedule.times] == bound == min(costs.values()), (seed, way)


@pytest.mark.parametrize(("name", "cases"), [("cpsat", 400), ("milp", 150)])
def test_the_answer_equals_enumeration_with_and_without_the_presolve(name, cases):
    for seed in range(cases):
        check(seed, [(name, True), (name, False)])


@pytest.mark.parametrize("way", list(itertools.product(["cpsat", "milp"], [True, False])))
@pytest.mark.parametrize("idle", [True, False])
def test_of_equally_near_times_those_that_are_wanted_win(way, idle):
    # Any start from 7 to 10 costs 3 minutes, but only those two leave a device on time.
    fleet = Fleet(((0, 1, 9), (0, 0, 5), (0, 9, 0)), 1, waiting=True, idle=idle)
    assert project(fleet, Request((10, 12)), *way).plan.schedule(fleet.devices).times in {
        (7, 12),
        (10, 15),
    }


def test_the_solver_decides_where_routes_cannot_be_listed(monkeypatch):
    """Past 62 devices, from a start that is poor on purpose."""
    rng = random.Random(0)
    fleet = Fleet(random_travel(rng, 64, 9), 32)
    pairs = [(device, device + 1) for device in range(0, 64, 2)]
    target = fleet.timed(pairs).times
    poor = fleet.timed([pairs[0][::-1], *pairs[1:]])
    monkeypatch.setattr(shortlist, "beam_search", lambda *_: None)
    monkeypatch.setattr(engine, "find_start", lambda *_: Plan.of(poor))
    request = Request(target, hint=Plan.of(poor), effort=10)
    answer = project(fleet, request)
    assert poor.times != target
    assert (request.times_in(answer.plan), answer.proved) == (target, True)


@pytest.mark.parametrize("devices", [25, 120])
def test_little_effort_still_gives_a_repeatable_schedule(devices):
    for seed in range(12 if devices < 100 else 2):
        rng = random.Random(seed)
        fleet = random_fleet(rng, devices, seed % 2 == 0, 20)._replace(most=None)
        request = Request(tuple(rng.choice([0, 40, NEVER]) for _ in range(devices)), effort=0.1)
        answer = project(fleet, request)
        assert fleet.allows(answer.plan)
        assert answer.bound <= request.cost(request.times_in(answer.plan))
        assert project(fleet, request) == answer


def test_what_highs_prints_stays_out_of_standard_output(monkeypatch, capfd):
    def noisy(*arguments, solve=scipy.optimize.milp, **options):
        os.write(1, b"debugging")
        return solve(*arguments, **options)

    monkeypatch.setattr(scipy.optimize, "milp", noisy)
    project(Fleet(((0, 1), (0, 0)), 1), Request((1,)), "milp", presolve=False)
    os.write(1, b"result")
    assert capfd.readouterr() == ("result", "debugging")


def test_each_engine_names_its_own_solver():
    assert solver_version("milp") == f"scipy {scipy.__version__}"
    assert solver_version("cpsat") == f"ortools {ortools.__version__}"


def check_bound(seed):
    rng = random.Random(seed)
    fleet = random_fleet(rng, rng.randint(5, 7), rng.random() < 0.5, 9)
    target, other = (
        tuple(rng.choice([NEVER, *range(0, 24, 3)]) for _ in range(fleet.devices)) for _ in range(2)
    )
    request = Request(target, rng.choice([None, None, other]), miss=rng.choice([5, 10_000]))
    whole = project(fleet, replace(request, effort=50), presolve=False)
    quick = project(fleet, replace(request, effort=rng.choice([0.05, 1])))
    assert whole.proved, seed
    assert (quick.plan is None) == (whole.plan is None), seed
    if whole.plan:
        assert (
            quick.bound
            <= request.cost(request.times_in(whole.plan))
            <= request.cost(request.times_in(quick.plan))
        )
        assert quick.proved == (quick.bound == request.cost(request.times_in(quick.plan))), seed


def test_a_quick_answer_claims_no_more_than_the_whole_model_proves():
    for seed in range(60):
        check_bound(seed)

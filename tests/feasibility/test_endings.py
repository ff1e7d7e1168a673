"""Fleets with deadlines, against enumeration of every crew's visits and minutes."""

import itertools
import math
import random
from dataclasses import replace

import pytest

from cpsched.feasibility.engine import project
from cpsched.feasibility.problem import Request
from cpsched.problem.endings import with_deadlines
from cpsched.problem.fleet import Deadlines, Fleet, Start
from cpsched.problem.plan import NEVER, OPERATE, RESTORE, Schedule, Visit, response_of
from tests.oracles import random_travel

WAYS = list(itertools.product(["cpsat", "milp"], [True, False]))
LAST = 10  # the requests to tiny fleets allow no later operation


def tiny_fleet(rng):
    devices = rng.choice([1, 2, 2, 2, 3, 3])
    crews = rng.randint(1, 2)

    def some(chance, among=range(devices)):
        return tuple(device for device in among if rng.random() < chance)

    done = some(0.5 if devices == 3 else 0.2)
    if devices == 3 and not done:
        done = (rng.randrange(3),)
    restored = some(0.2, done)
    starts = [Start(rng.randint(0, 2), random_travel(rng, devices, 3)[0]) for _ in range(crews)]
    return Fleet(
        random_travel(rng, devices, 3),
        crews,
        waiting=rng.random() < 0.5,
        starts=rng.choice([(), tuple(starts)]),
        required=rng.choice([None, some(0.4), ()]),
        most=rng.choice([None, None, rng.randint(len(done), devices)]),
        idle=rng.random() < 0.7,
        done=response_of({d: rng.randint(0, 2) for d in done}, dict.fromkeys(restored, 3)),
        failed=tuple(device for device in some(0.1) if device not in done),
        work=tuple(rng.randint(1, 2) for _ in range(devices)),
        deadlines=Deadlines(
            rng.randint(3, 8),
            tuple(rng.choice([NEVER, NEVER, 1, 2, 4, 99]) for _ in range(devices)),
        ),
        stuck=tuple(device for device in some(0.2, done) if device not in restored),
    )


def with_more_rules(rng, fleet):
    """Add a control room, first steps, services, ``shortest`` and ``attended``."""
    devices, longest = range(fleet.devices), fleet.deadlines.longest
    done = {visit.device for visit in fleet.done}
    remote = {d: rng.randint(-2, 3) for d in devices if rng.random() < 0.3}
    valves = [d for d in devices if longest[d] == NEVER]
    free = [d for d in valves if d not in done and d not in fleet.failed]
    attended = tuple(d not in remote and rng.random() < 0.6 for d in devices)
    running = [d for d in fleet.unrestored if attended[d] and longest[d] != NEVER]
    return fleet._replace(
        remote=tuple(remote.items()),
        first=tuple(d for d in free if rng.random() < 0.5),
        permanent=tuple(d for d in valves if rng.random() < 0.3),
        shortest=tuple(rng.choice([0, 3, 4]) for _ in devices),
        attended=attended,
        posts=tuple(zip(range(len(fleet.starts)), running, strict=False)),
        deadlines=Deadlines(rng.randint(6, 9), longest),
    )


def first_minutes(fleet):
    """Hand out the first steps, the soonest first."""
    minutes = {d: minute for d, minute in fleet.remote if d in fleet.first}
    crews = list(fleet.starts or [(0, fleet.travel[0])] * fleet.crews)
    for crew, device in fleet.posts:
        operated = next(v.minute for v in fleet.done if v.device == device)
        ready, legs = crews[crew]
        free = max(ready + legs[device + 1], operated + least(fleet, device))
        crews[crew] = free, fleet.travel[device + 1]
    while left := set(fleet.first) - set(minutes):
        minute, crew, device = min(
            (free + legs[d + 1], crew, d) for crew, (free, legs) in enumerate(crews) for d in left
        )
        minutes[device], crews[crew] = minute, (minute, fleet.travel[device + 1])
    return minutes


def least(fleet, device):
    shortest = fleet.shortest[device] if fleet.shortest else 0
    return max(fleet.work[device], min(shortest, fleet.deadlines.longest[device]))


def stays(fleet, crew, day):
    """Tell whether the crew makes the ending of each attended device before anything else."""
    tasks = [(device, OPERATE) for each, device in fleet.posts if each == crew]
    tasks += [visit[:2] for visit in day]
    return all(
        tasks[step + 1 : step + 2] == [(device, RESTORE)]
        for step, (device, action) in enumerate(tasks)
        if action == OPERATE and fleet.attended and fleet.attended[device]
        if fleet.deadlines.longest[device] != NEVER
    )


def every_control_room(fleet, tasks):
    earliest = dict(fleet.remote)
    each = [
        [None, *((d, action, m) for m in range(earliest[d], 1 + (LAST, fleet.by)[action]))]
        for d, action in sorted(tasks)
    ]
    return [tuple(filter(None, visits)) for visits in itertools.product(*each)]


def every_day(fleet, tasks, clock, legs, here=None):
    """Yield each list of (device, action, minute) that one crew can do, and its minutes of legs."""
    yield (), 0
    for device, action in tasks:
        leg = fleet.work[device] if device == here else legs[device + 1]
        last = fleet.deadlines.by if action == RESTORE else LAST
        if action == OPERATE and not fleet.waiting:
            last = min(last, clock + leg)
        rest = tasks - {(device, action), (device, OPERATE)}
        for minute in range(clock + leg, last + 1):
            for later, driving in every_day(fleet, rest, minute, fleet.travel[device + 1], device):
                yield ((device, action, minute), *later), leg + driving


def keeps_the_rules(fleet, visits, first):
    minutes = {(device, action): minute for device, action, minute in (*fleet.done, *visits)}
    already = {(device, action) for device, action, _ in fleet.done}
    for device, longest in enumerate(fleet.deadlines.longest):
        time, end = minutes.get((device, OPERATE)), minutes.get((device, RESTORE))
        if time is None:
            required = fleet.required is None or device in fleet.required
            if end is not None or (required and device not in fleet.failed):
                return False
        elif end is None:
            if longest != NEVER and device not in fleet.stuck:
                return False
        elif (device, RESTORE) not in already and (
            device in fleet.permanent or not least(fleet, device) <= end - time <= longest
        ):
            return False
    if any(minutes.get((d, OPERATE), NEVER) > m for d, m in first.items()):
        return False
    return fleet.most is None or sum(action == OPERATE for _, action in minutes) <= fleet.most


def every_plan(fleet):
    """Map the days of each feasible plan, and last the control room's, to its minutes of legs."""
    free = [d for d in range(fleet.devices) if d not in fleet.failed and d not in fleet.stuck]
    tasks = set(itertools.product(free, (OPERATE, RESTORE))) - {v[:2] for v in fleet.done}
    switches = {task for task in tasks if task[0] in dict(fleet.remote)}
    plans, tasks = {(): 0}, tasks - switches
    for crew, (ready, legs) in enumerate(fleet.starts or [(0, fleet.travel[0])] * fleet.crews):
        plans = {
            (*days, day): driving + more
            for days, driving in plans.items()
            for day, more in every_day(fleet, tasks - {v[:2] for v in sum(days, ())}, ready, legs)
            if (day or fleet.idle) and stays(fleet, crew, day)
        }
    rooms = every_control_room(fleet, switches)
    plans = {(*days, room): legs for days, legs in plans.items() for room in rooms}
    first = first_minutes(fleet)
    return {d: legs for d, legs in plans.items() if keeps_the_rules(fleet, sum(d, ()), first)}


def rank(fleet, request, days, driving):
    """Return the distance, how early the forced endings are, and the driving."""
    visits = sum(days, ())
    minutes = {(device, action): minute for device, action, minute in (*fleet.done, *visits)}
    if any(minutes.get((device, OPERATE), NEVER) != time for device, time in request.fixed):
        return (math.inf,)
    distance = earliness = 0
    for action, targets in ((OPERATE, request.target), (RESTORE, request.ends)):
        for device, longest in enumerate(fleet.deadlines.longest):
            wanted = targets[device] if targets else NEVER
            minute = minutes.get((device, action), NEVER)
            if action == RESTORE and wanted == NEVER and longest != NEVER:
                if (device, action, minute) in visits:
                    deadline = min(fleet.deadlines.by, minutes[device, OPERATE] + longest)
                    earliness += deadline - minute
            elif (wanted == NEVER) != (minute == NEVER):
                distance += request.miss
            else:
                distance += abs(minute - wanted)
    return distance, earliness, driving


def check(seed, engine, has_more_rules=False):
    """Return whether the case was feasible."""
    rng = random.Random(seed)
    fleet = with_more_rules(rng, tiny_fleet(rng)) if has_more_rules else tiny_fleet(rng)

    def vector(last):
        return tuple(rng.choice([NEVER, NEVER, *range(last)]) for _ in range(fleet.devices))

    request = Request(
        vector(7),
        ends=rng.choice([vector(11), vector(11), ()]),
        fixed=tuple(pin for pin in enumerate(vector(6)) if rng.random() < 0.1),
        latest=LAST,
        miss=rng.choice([2, 10_000, 10_000]),
        effort=20,
    )
    ranks = {days: rank(fleet, request, days, legs) for days, legs in every_plan(fleet).items()}
    best = min(ranks.values(), default=(math.inf,))
    hint = None
    if ranks and rng.random() < 0.3:
        *days, room = ([Visit(*v) for v in day] for day in rng.choice(sorted(ranks)))
        hint = fleet.plan(days, control_room=room)
    for presolve in (True, False):
        plan, proved, bound = project(fleet, replace(request, hint=hint), engine, presolve)
        assert proved, (seed, presolve)
        if best == (math.inf,):
            assert plan is None, (seed, presolve)
        else:
            assert ranks[(*plan.days, tuple(sorted(plan.control_room)))] == best, (seed, presolve)
            assert bound == best[0], (seed, presolve)
    return best != (math.inf,)


@pytest.mark.parametrize("has_more_rules", [False, True])
@pytest.mark.parametrize(("engine", "cases"), [("cpsat", 150), ("milp", 50)])
def test_the_answer_equals_enumeration_with_and_without_the_presolve(engine, cases, has_more_rules):
    feasible = sum(check(seed, engine, has_more_rules) for seed in range(cases))
    assert 0.5 * cases < feasible < 0.95 * cases


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("waiting", [True, False])
def test_each_crew_shuts_the_hydrant_that_it_stands_at(way, waiting):
    travel = ((0, 10, 10), (0, 0, 20), (0, 20, 0))
    fleet = Fleet(travel, 2, waiting, idle=True, work=(3, 3), deadlines=Deadlines(900, (600, 600)))
    schedule = project(fleet, Request((10, 10), ends=(300, 200)), *way).plan.schedule(fleet.devices)
    assert schedule == Schedule(((0,), (1,)), (10, 10), (300, 200), ((0,), (1,)))


@pytest.mark.parametrize("way", WAYS)
def test_an_ending_that_nobody_asked_for_comes_at_its_deadline_or_not_at_all(way):
    travel = [[0 if j in (0, i) else 10 for j in range(4)] for i in range(4)]
    deadlines = Deadlines(900, (60, 5000, NEVER))
    fleet = Fleet(travel, 1, True, required=(), idle=True, work=(3, 3, 3), deadlines=deadlines)
    schedule = project(fleet, Request((10, 20, 30)), *way).plan.schedule(fleet.devices)
    assert (schedule.times, schedule.ends) == ((10, 20, 30), (70, 900, NEVER))


def town(rng, devices=13, crews=3):
    """Scatter valves and hydrants, and want most endings hours after the operations."""
    places = [(rng.uniform(0, 15), rng.uniform(0, 15)) for _ in range(devices + 1)]
    work = tuple(rng.choice([3, 7]) for _ in range(devices))
    travel = tuple(
        (
            0,
            *(
                0 if a == b else math.ceil(math.dist(a, b)) + w
                for b, w in zip(places[1:], work, strict=True)
            ),
        )
        for a in places
    )
    longest = tuple(rng.choice([NEVER, 1440]) for _ in work)
    fleet = Fleet(
        travel, crews, True, required=(), idle=True, work=work, deadlines=Deadlines(1440, longest)
    )
    target = tuple(rng.randint(5, 90) for _ in work)
    ends = tuple(rng.choice([NEVER, *rng.sample(range(120, 1440), 3)]) for _ in work)
    return fleet, Request(target, ends=ends, effort=0.1)


def test_times_that_crews_can_keep_are_kept_with_little_effort():
    for seed in range(10):
        fleet, request = town(random.Random(seed))
        first = project(fleet, request).plan.schedule(fleet.devices)
        assert NEVER not in first.times
        again = project(fleet, replace(request, target=first.times, ends=first.ends))
        assert (again.plan.response, again.proved) == (first.response, True)


def check_tight_deadlines(seed):
    rng = random.Random(seed)
    fleet, request = town(rng)
    longest = tuple(rng.choice([NEVER, 7, 20, 60]) for _ in fleet.work)
    fleet = fleet._replace(
        waiting=seed % 2 == 0,
        required=rng.choice([None, (), (5, 6)]),
        done=response_of(dict.fromkeys(range(seed % 5), 0)),
    )
    fleet = with_deadlines(fleet, Deadlines(60 if fleet.required == () else 300, longest))
    answer = project(fleet, request)
    assert fleet.allows(answer.plan), seed
    return answer


def test_little_effort_gives_a_repeatable_schedule_under_tight_deadlines():
    answers = [check_tight_deadlines(seed) for seed in range(15)]
    assert [check_tight_deadlines(seed) for seed in range(3)] == answers[:3]


def test_a_crossover_with_deadlines_and_ends_of_the_wrong_length_are_refused():
    fleet, request = town(random.Random(0))
    with pytest.raises(ValueError, match="crossover has no endings"):
        project(fleet, replace(request, other=request.target))
    with pytest.raises(ValueError, match="expected 13 times, not 1"):
        project(fleet, replace(request, ends=(5,)))

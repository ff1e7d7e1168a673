"""The timing of visits, endings that cross between crews, and the two forms of a plan."""

import random
from dataclasses import replace

import pytest
from hypothesis import given

from cpsched.problem.endings import with_deadlines, with_endings
from cpsched.problem.fleet import Deadlines, Fleet
from cpsched.problem.plan import NEVER, OPERATE, RESTORE, Plan, Schedule, Visit, response_of
from tests.oracles import random_travel, seeds

TRAVEL = ((0, 10, 4), (0, 0, 6), (0, 7, 0))
FLEET = Fleet(TRAVEL, 2, idle=True, work=(3, 2), deadlines=Deadlines(100, (30, NEVER)))


def minutes(plan):
    return [[visit.minute for visit in day] for day in plan.days]


def test_a_crew_that_stays_at_a_device_needs_only_its_minutes():
    plan = FLEET.plan([[Visit(0, OPERATE), Visit(0, RESTORE), Visit(1, OPERATE)], []])
    assert minutes(plan) == [[10, 13, 19], []]


def test_an_ending_waits_for_the_other_crew_and_delays_what_follows():
    plan = FLEET.plan(
        [[Visit(1, OPERATE), Visit(0, OPERATE)], [Visit(0, RESTORE), Visit(1, RESTORE)]]
    )
    assert minutes(plan) == [[4, 11], [14, 20]]
    assert FLEET.allows(plan)


def test_without_waiting_only_an_ending_is_held():
    plan = FLEET.plan([[Visit(0, OPERATE, 50), Visit(0, RESTORE, 35)], []])
    assert minutes(plan) == [[10, 35], []]


def test_crews_that_wait_for_each_other_cannot_drive_it():
    plan = FLEET.plan(
        [[Visit(0, RESTORE), Visit(1, OPERATE)], [Visit(1, RESTORE), Visit(0, OPERATE)]]
    )
    assert not FLEET.can_drive(plan)


@pytest.mark.parametrize(("end", "allowed"), [(40, True), (41, False), (None, False)])
def test_a_hydrant_must_be_shut_within_its_longest_run(end, allowed):
    ending = [Visit(0, RESTORE, end)] if end else []
    plan = FLEET.plan([[Visit(0, OPERATE), *ending], [Visit(1, OPERATE)]])
    assert FLEET.can_drive(plan)
    assert FLEET.allows(plan) == allowed


def test_a_deadline_that_has_passed_becomes_the_soonest_possible():
    under_way = FLEET._replace(done=response_of({0: -60}), required=())
    fleet = with_deadlines(under_way, Deadlines(5, (30, NEVER)))
    assert fleet.deadlines == (10, (70, NEVER))
    assert fleet.allows(with_endings(fleet, fleet.plan([[], []]), {}))


def test_a_schedule_as_released_has_no_endings_and_follows_an_edit():
    schedule = Schedule(((0, 1), ()), (10, 16))
    assert schedule.ends == (NEVER, NEVER)
    assert replace(schedule, times=(12, 18)).steps == (((0, OPERATE, 12), (1, OPERATE, 18)), ())


REMOTE = FLEET._replace(remote=((1, -20),))


def test_a_visit_that_needs_no_crew_may_come_before_the_departure():
    day = [Visit(0, OPERATE), Visit(0, RESTORE)]
    plan = REMOTE.plan([day, []], control_room=[Visit(1, RESTORE, -60), Visit(1, OPERATE, -60)])
    assert plan.control_room == ((1, OPERATE, -20), (1, RESTORE, -18))
    assert plan.response == ((0, OPERATE, 10), (0, RESTORE, 13), *plan.control_room)
    assert REMOTE.allows(plan)
    assert Plan.of(plan.schedule(2)) == plan
    assert plan.schedule(2).times == (10, NEVER)
    assert REMOTE.without(plan, 0).response == plan.control_room
    assert REMOTE.without(plan, 1).visits == list(plan.days[0])
    swapped = REMOTE.among([1, 0]).plan([[], []], control_room=[Visit(0, OPERATE, -60)])
    assert swapped.renumbered([1, 0]).visits == [(1, OPERATE, -20)]


def test_no_crew_drives_to_a_remote_device_and_none_is_switched_too_soon():
    assert not REMOTE.can_drive(FLEET.plan([[Visit(1, OPERATE)], []]))
    early = FLEET._replace(remote=((1, -30),)).plan([], control_room=[Visit(1, OPERATE, -30)])
    assert not REMOTE.can_drive(early)
    assert not FLEET.can_drive(early)


def test_a_remote_ending_takes_no_crew():
    plan = REMOTE.plan([[Visit(0, OPERATE)], []], control_room=[Visit(1, OPERATE, -5)])
    ended = with_endings(REMOTE, plan, {1: 12})
    assert ended.control_room == ((1, OPERATE, -5), (1, RESTORE, 12))
    assert minutes(ended) == [[10, 40], []]


@given(seeds)
def test_endings_move_no_operation_and_survive_the_round_trip(seed):
    rng = random.Random(seed)
    longest = tuple(rng.choice([NEVER, 200]) for _ in range(6))
    fleet = Fleet(random_travel(rng, 6, 12), 3, rng.random() < 0.5, work=(1,) * 6)
    fleet = fleet._replace(deadlines=Deadlines(300, longest))
    order = rng.sample(range(6), 6)
    bare = fleet.plan(
        [[Visit(d, OPERATE, rng.randint(0, 60)) for d in order[c::3]] for c in range(3)]
    )
    plan = with_endings(fleet, bare, {d: rng.randint(0, 400) for d in order[:4]})
    schedule = plan.schedule(6)
    assert schedule.times == bare.schedule(6).times
    assert fleet.allows(plan)
    assert Plan.of(schedule) == plan == fleet.plan(fleet.holds(plan))

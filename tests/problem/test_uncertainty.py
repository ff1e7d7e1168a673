import math
import statistics
from collections import Counter

import numpy as np
import pytest

from cpsched.problem.devices import Asset, Hydrant, Pump, Service, Valve
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, RESTORE, Visit
from cpsched.problem.uncertainty import Uncertainty, fallibility, realisations


def sample(count, **spreads):
    return realisations(Uncertainty(**spreads), 0, "a", count)


def one_by_one(*fallible):
    """One crew operates each device in turn, by a drive of 7 minutes and work of 3."""
    count = len(fallible)
    travel = [[10 * (row != to) for to in range(count + 1)] for row in range(count + 1)]
    fleet = Fleet(travel, 1, work=(3,) * count, fallible=fallible)
    return fleet, fleet.plan([[Visit(device, OPERATE) for device in range(count)]])


def failures(fleet, plan, worlds):
    worked = Counter(visit.device for world in worlds for visit in world.response(fleet, plan))
    return [len(worlds) - worked[device] for device in range(fleet.devices)]


def test_each_quantity_falls_once_in_each_band_and_samples_differ():
    draws = np.array([w.quantiles("demand", 500) for w in realisations(Uncertainty(), 0, "a", 8)])
    assert (np.arange(8) == np.sort((8 * draws).astype(int), axis=0).T).all()
    assert abs(np.corrcoef(draws[0, ::2], draws[0, 1::2])[0, 1]) < 0.2
    for seed, purpose in ((1, "a"), (0, "b")):
        other = realisations(Uncertainty(), seed, purpose, 8)[0].quantiles("demand", 500)
        assert abs(np.corrcoef(draws[0], other)[0, 1]) < 0.2


def test_drives_are_lognormal_and_a_crew_that_was_to_wait_absorbs_its_delay():
    fleet = Fleet(((0, 1000, 10), (0, 0, 10), (0, 10, 0)), 1, waiting=True)
    plan = fleet.plan([[Visit(0, OPERATE), Visit(1, OPERATE, 1500)]])
    days = [world.response(fleet, plan) for world in sample(200, late_start_s=0)]
    logs = [math.log(first.minute / 1000) for first, _ in days]
    assert statistics.mean(logs) == pytest.approx(0, abs=0.01)
    assert statistics.stdev(logs) == pytest.approx(0.25, abs=0.01)
    assert {second.minute for first, second in days if first.minute < 1450} == {1500}
    assert all(second.minute > first.minute for first, second in days)
    assert max(second.minute for _, second in days) > 1500


def test_only_a_crews_valves_and_hydrants_fail_each_by_its_chance():
    devices = [Valve("a", 3), Hydrant("b", 3, 1.0), Valve("c", 3, assets=(Asset("1"), Asset("2")))]
    devices += [Valve("d", 3, remote=True), Pump("e", 3), Service("f", 3)]
    fleet, plan = one_by_one(*map(fallibility, devices))
    assert failures(fleet, plan, sample(200)) == [20, 10, 2, 0, 0, 0]


def test_in_the_few_realisations_of_a_search_no_device_looks_better_than_another():
    fleet, plan = one_by_one(*[("valve_fails", 1), ("hydrant_fails", 1)] * 20)
    assert set(failures(fleet, plan, sample(8))) == {1}
    assert max(len(plan.response) - len(w.response(fleet, plan)) for w in sample(8)) < 12
    assert 0 < sum(failures(fleet, plan, sample(1))) < 10


def test_every_plan_meets_the_same_failures():
    fleet, plan = one_by_one(*[("valve_fails", 1)] * 9)
    backward = fleet.plan([[Visit(device, OPERATE) for device in (8, 5, 2)]])
    for world in sample(8, valve_fails=0.5):
        one, other = ({v.device for v in world.response(fleet, each)} for each in (plan, backward))
        assert one & {8, 5, 2} == other


def test_a_failed_asset_costs_its_time_and_nobody_comes_back_to_a_failed_device():
    fleet, _ = one_by_one(("valve_fails", 2), ("", 1))
    plan = fleet.plan([[Visit(0, OPERATE), Visit(0, RESTORE), Visit(1, OPERATE)]])
    worlds = sample(8, travel=0, late_start_s=0, valve_fails=0.5)
    days = Counter(tuple(visit.minute for visit in world.response(fleet, plan)) for world in worlds)
    assert days == {(10, 13, 23): 4, (13, 16, 26): 2, (23,): 2}


def test_a_crew_that_skips_an_ending_does_not_make_the_next_one_early():
    fleet, _ = one_by_one(("valve_fails", 1), ("", 1))
    day = [Visit(0, OPERATE), Visit(1, OPERATE), Visit(0, RESTORE, 600), Visit(1, RESTORE)]
    (world,) = sample(1, travel=0, late_start_s=0, valve_fails=1)
    assert world.response(fleet, fleet.plan([day])) == ((1, OPERATE, 20), (1, RESTORE, 610))


def test_each_crew_is_late_by_its_own_minutes_and_the_control_room_is_not():
    fleet = Fleet([[0, 10, 10, 10]] * 4, 2, remote=((2, -5),))
    plan = fleet.plan([[Visit(0, OPERATE)], [Visit(1, OPERATE)]], None, [Visit(2, OPERATE, -5)])
    responses = [world.response(fleet, plan) for world in sample(200, travel=0)]
    first, second, remote = np.array([[visit.minute for visit in each] for each in responses]).T
    assert (first.min(), first.mean(), first.max()) == pytest.approx((10, 20, 30), abs=0.1)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.2
    assert set(remote) == {-5}

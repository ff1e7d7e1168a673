"""Who shuts a hydrant again, and when."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpsched.problem.devices import Hydrant
from cpsched.problem.plan import Plan, response_of
from cpsched.report.stops import crew_stops
from tests.report.plans import AB, AC, HYDRANT, open_for, town


def steps(scenario, *routes):
    crews = crew_stops(scenario, Plan.of(scenario.fleet.timed(routes)))
    return [[(stop.verb, stop.device, stop.done) for stop in stops] for stops in crews]


def test_the_crew_that_opened_a_hydrant_goes_back_to_it(tmp_path):
    crews = steps(town(tmp_path, open_for(60)), [HYDRANT, AB], [AC])
    assert crews[0] == [("open", HYDRANT, 5), ("close", AB, 13), ("shut", HYDRANT, 65)]


def test_another_crew_goes_if_only_it_can_be_on_time(tmp_path):
    # The first is busy until minute 22. The other needs 5 minutes from the depot.
    crews = steps(town(tmp_path, open_for(10)), [HYDRANT, AB, AC], [])
    assert crews[1] == [("shut", HYDRANT, 15)]


def test_where_no_crew_can_be_on_time_the_least_late_goes(tmp_path):
    scenario = town(tmp_path, open_for(5))
    _, (_, shut) = crew_stops(scenario, Plan.of(scenario.fleet.timed([[HYDRANT, AB], [AC]])))
    # AC is closed at minute 10, a minute's drive from the hydrant, which takes 3 to shut.
    assert (shut.done, shut.overdue) == (14, 4)


@pytest.mark.parametrize(("now", "shuts"), [(30, 1), (65, 0)])
def test_a_hydrant_opened_before_a_replan_is_still_shut(tmp_path, now, shuts):
    scenario = town(tmp_path, open_for(60)).with_progress(done=response_of({HYDRANT: 5}), now=now)
    assert [step for crew in steps(scenario, [], []) for step in crew] == [
        ("shut", HYDRANT, 65)
    ] * shuts


@given(data=st.data())
def test_every_crew_can_drive_its_sheet_and_the_schedule_stands(net3, data):
    count, spans = len(net3.devices), st.integers(1, 90)
    devices = [
        replace(d, open_for_s=60 * data.draw(spans)) if isinstance(d, Hydrant) else d
        for d in net3.devices
    ]
    scenario = replace(net3, devices=tuple(devices)).with_resources(waiting=True)
    order = data.draw(st.permutations(range(count)))[: data.draw(st.integers(0, count))]
    crews = {device: data.draw(st.integers(0, net3.crews - 1)) for device in order}
    routes = [[d for d in order if crews[d] == crew] for crew in range(net3.crews)]
    schedule = scenario.fleet.timed(routes, {device: data.draw(spans) for device in order})
    shut = {}
    for route, stops in zip(routes, crew_stops(scenario, Plan.of(schedule)), strict=True):
        planned = [(stop.device, stop.done) for stop in stops if not stop.is_ending]
        assert planned == [(device, schedule.times[device]) for device in route]
        minute, place = 0, -1
        for stop in stops:
            leg = net3.travel[place + 1][stop.device + 1] or devices[stop.device].minutes
            assert minute <= stop.leave <= stop.arrive <= stop.start <= stop.done
            assert stop.leave + leg <= stop.done
            minute, place = stop.done, stop.device
        shut |= {stop.device: stop.done - stop.overdue for stop in stops if stop.is_ending}
        assert all(stop.overdue >= 0 for stop in stops)
    hydrants = [device for device in order if isinstance(devices[device], Hydrant)]
    assert shut == {d: schedule.times[d] + devices[d].open_for_s // 60 for d in hydrants}

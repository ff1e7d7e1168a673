"""In the town, one crew closes AB at minute 10, opens A at 14 and closes AC at 22.

It arrives at them at minutes 3, 11 and 15. The departure is at 1:00.
"""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched import InputError, load_scenario
from cpsched.files.scenario.write import restated
from cpsched.incident.replan.carry_on import carrying_on
from cpsched.incident.replan.news import read_news
from cpsched.incident.replan.orders import NamedVisit, changes, orders_of
from cpsched.incident.replan.situation import situation_of
from cpsched.problem.plan import OPERATE, Plan
from tests.samples import write_town

AB, AC, A = "valve:AB", "valve:AC", "hydrant:A"
ORDERS = {"1": [(AB, 10), (A, 14), (AC, 22)]}
WAITING = {"speed_kmh = 30": "waiting = true"}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return load_scenario(write_town(tmp_path_factory.mktemp("town"), {"crews = 2": "crews = 1"}))


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    return load_scenario(write_town(tmp_path_factory.mktemp("pair"), WAITING))


def visit(device, minute, action=OPERATE):
    return NamedVisit(device, action, minute)


def plain(orders):
    """Write each visit as ``visit`` takes it."""
    return {
        crew: [(name, minute, action) if action else (name, minute) for name, action, minute in day]
        for crew, day in orders.items()
    }


def at(scenario, now, orders=ORDERS, **news):
    orders = {crew: [visit(*stop) for stop in day] for crew, day in orders.items()}
    return situation_of(scenario, orders, read_news(scenario, now, **news))


def again(situation, now, **news):
    return at(situation.scenario, now, onward(situation), **news)


def state(situation):
    """Return what is done, and where and when the first crew is free."""
    scenario, crew = situation.scenario, situation.scenario.roster[0]
    done = {scenario.devices[device].name: minute for device, _, minute in scenario.progress.done}
    return done, crew.origin, crew.start.ready


def onward(situation):
    return plain(orders_of(carrying_on(*situation), situation.scenario))


@pytest.mark.parametrize(
    ("now", "news", "expected"),
    [
        (0, {}, ({}, "R", 0)),
        (1, {}, ({AB: 10}, AB, 10)),
        (10, {}, ({AB: 10}, AB, 10)),
        ("1:11", {}, ({AB: 10, A: 14}, A, 14)),
        ("1:30 am", {}, ({AB: 10, A: 14, AC: 22}, AC, 30)),
        (1, {"failed": [AB]}, ({}, AB, 3)),
        (5, {"failed": ["AB"]}, ({}, AB, 5)),
        (12, {"failed": [AB]}, ({A: 14}, A, 14)),
        (5, {"failed": [AC]}, ({AB: 10}, AB, 10)),
        (12, {"crews": [("1", "C")]}, ({AB: 10}, "C", 12)),
        (12, {"crews": [("Crew 1", AC)]}, ({AB: 10}, AC, 12)),
        (13, {"done": [(AB, "1:12")]}, ({AB: 12, A: 16}, A, 16)),
        (9, {"done": [(AB, 8)]}, ({AB: 8}, AB, 9)),
        (5, {"done": [(AC, 2)]}, ({AB: 10, AC: 2}, AB, 10)),
        (30, {"not_done": [A]}, ({AB: 10}, A, 30)),
    ],
)
def test_what_is_done_and_where_the_crew_is(town, now, news, expected):
    assert state(at(town, now, **news)) == expected


def test_a_crew_that_is_only_to_wait_is_free_and_may_still_keep_its_time(pair):
    orders = {"1": [(AB, 60), (A, 64)], "2": [(AC, 10)]}
    assert state(at(pair, 1, orders)) == ({AC: 10}, AB, 3)
    assert state(waiting := at(pair, 53, orders)) == ({AC: 10}, AB, 53)
    assert onward(waiting) == {"1": orders["1"], "2": []}
    assert state(at(pair, 54, orders)) == ({AB: 60, AC: 10}, AB, 60)


def test_carrying_on_skips_what_failed(town, pair):
    assert onward(at(town, 5, failed=[A])) == {"1": [(AC, 19)]}
    assert onward(at(pair, 5, failed=[A])) == {"1": [(AC, 22)], "2": []}


@pytest.mark.parametrize(
    ("now", "news", "expected"),
    [
        (13, {}, ({AB: 10, A: 14}, A, 14)),
        (13, {"failed": [A]}, ({AB: 10}, A, 13)),
        (13, {"done": [(A, 13)]}, ({AB: 10, A: 13}, A, 13)),
        (13, {"crews": [("1", "B")]}, ({AB: 10}, "B", 13)),
        (13, {"failed": [AB]}, ({A: 14}, A, 14)),
        (13, {"done": [(AB, 9)]}, ({AB: 9, A: 14}, A, 14)),
        (15, {"failed": [A]}, ({AB: 10, AC: 22}, AC, 22)),
        (15, {"not_done": [A]}, ({AB: 10}, A, 15)),
    ],
)
def test_a_second_replanning_can_correct_what_the_first_assumed(town, now, news, expected):
    second = again(at(town, 12), now, **news)
    assert state(second) == expected
    assert second.scenario.fleet.allows(carrying_on(*second))


def test_a_failure_stands_until_the_device_is_reported_done(town):
    stuck = at(town, 5, failed=[AB])
    assert again(stuck, 6).scenario.progress.failed == (0,)
    freed = again(stuck, 30, done=[(AB, 25)])
    assert (freed.scenario.progress.failed, state(freed)[0][AB]) == ((), 25)


def test_a_late_crew_casts_doubt_on_its_next_step(town, caplog):
    assert state(at(town, 20, done=[(AB, 19)]))[0][A] == 14
    assert f'not_done="{A}"' in caplog.text


@pytest.mark.parametrize(
    ("now", "news", "message"),
    [
        (11, {}, "before the last replanning, at 1:12"),
        ("1:05 am", {}, "before the last replanning"),
        ("soon", {}, 'now: "soon"'),
        (13, {"done": [(AC, 14)]}, r"1:14 \(01:14 on the clock\) is after now"),
        (13, {"done": [(AC, 3)], "failed": ["AC"]}, "also given as failed"),
        (13, {"failed": ["valve:AX"]}, 'no device "valve:AX"'),
        (13, {"crews": [("4", "A")]}, "The crews are 1."),
        (13, {"crews": [("1", "Z")]}, 'no node "Z"'),
    ],
)
def test_impossible_news_is_refused(town, now, news, message):
    with pytest.raises(InputError, match=message):
        again(at(town, 12), now, **news)


def test_an_edited_scenario_keeps_what_was_done_and_gains_what_is_new(pair):
    situation = at(pair, 12, {"1": [(AB, 10), ("valve:RA", 30)], "gone": [(A, 5)]})
    assert state(situation)[0] == {AB: 10, A: 5}
    assert onward(situation) == {"1": [(AC, 21)], "2": []}
    with pytest.raises(InputError, match="valve:RA was operated at 01:09"):
        at(pair, 12, {"1": [("valve:RA", 9)]})


def test_crews_that_were_renamed_keep_their_orders(town):
    assert state(at(town, 1, {"North": ORDERS["1"]})) == ({AB: 10}, AB, 10)


def test_a_device_operated_unasked_does_not_squeeze_out_a_planned_one(tmp_path):
    choose = {"[impact]": '[choose]\nfrom = "listed"\nmax_devices = 2\n[impact]'}
    scenario = load_scenario(write_town(tmp_path, choose))
    situation = at(scenario, 5, {"1": [(AB, 10), (AC, 19)]}, done=[(A, 1)])
    assert situation.scenario.fleet.allows(carrying_on(*situation))
    assert "max_devices = 3" in restated(situation.scenario, tmp_path)


def test_each_crew_is_told_what_changes(pair):
    scenario, left = at(pair, 5, {"1": [(AB, 10), (A, 14), (AC, 22)]}, failed=[A])
    assert changes(scenario, left, Plan.of(scenario.fleet.timed([[], [1]]))) == (
        f"Crew 1: finish {AB}; give up {A}, which failed; leave {AC} to crew 2; no new stops.",
        f"Crew 2: add {AC} at 01:15.",
    )
    assert changes(scenario, left, Plan.of(scenario.fleet.timed([[1], []]))) == (
        f"Crew 1: finish {AB}; give up {A}, which failed; do {AC} at 01:19 instead of 01:22.",
        "Crew 2: no change.",
    )


@st.composite
def plans(draw):
    order, cut = draw(st.permutations(range(3))), draw(st.integers(1, 2))
    return [order[:cut], order[cut:]], dict(enumerate(draw(st.tuples(*[st.integers(0, 40)] * 3))))


@given(plans(), st.lists(st.integers(0, 60), min_size=1, max_size=3))
def test_with_no_news_carrying_on_is_the_old_plan_however_often(pair, plan, nows):
    ordered = Plan.of(pair.fleet.timed(*plan))
    situation = at(pair, 0, plain(orders_of(ordered, pair)))
    for now in sorted(nows):
        situation = again(situation, now)
        assert carrying_on(*situation).response == ordered.response


@settings(max_examples=30)
@given(plans(), st.integers(0, 60), st.sets(st.sampled_from([AB, AC, A])), st.booleans())
def test_the_written_scenario_is_the_situation_and_nothing_new_starts_early(
    pair, plan, now, failed, moved
):
    orders = plain(orders_of(Plan.of(pair.fleet.timed(*plan)), pair))
    situation = at(pair, now, orders, failed=failed, crews=[("2", "B")] * moved)
    path = pair.path.with_name("next.toml")
    path.write_text(restated(situation.scenario, path.parent), "utf-8")
    written, onward_plan = load_scenario(path), carrying_on(*situation)
    assert written.fleet._replace(travel=()) == situation.scenario.fleet._replace(travel=())
    assert written.fleet.allows(onward_plan)
    for device, _, minute in onward_plan.visits:
        assert minute - written.devices[device].minutes >= now

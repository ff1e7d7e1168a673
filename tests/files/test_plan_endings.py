"""Endings in plan files: ``steps``, ``ends``, and the rows of a ``crews.csv``.

In the town, from the depot, valve AB takes 10 minutes, valve AC 10 and hydrant A 5.
"""

import json
import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cpsched import NEVER, InputError, Schedule, load_plan
from cpsched.files.plans import plan_of, schedule_of
from cpsched.problem.plan import OPERATE, RESTORE, Plan, Visit
from tests.files.test_rules import town

AB, AC, A = "valve:AB", "valve:AC", "hydrant:A"
WAITING = {"= 30": "= 30\nwaiting = true"}
OPEN_FOR = {"= 8": '= 8\nopen_for = "0:30"'}
OPENED = '[[done]]\ndevice = "hydrant:A"\nat = "0:10"\n'
VARIANTS = [
    (more, changes)
    for more in ("", "[restore]", OPENED, f"{OPENED}[restore]")
    for changes in ({}, WAITING, OPEN_FOR, WAITING | OPEN_FOR)
]


@pytest.fixture(scope="module")
def scenarios(tmp_path_factory):
    return [town(tmp_path_factory.mktemp("town"), *variant) for variant in VARIANTS]


@pytest.fixture
def plain(scenarios):
    return scenarios[0]


def read(scenario, **plan):
    return schedule_of(json.loads(json.dumps(plan)), Path("plan.json"), scenario)


def day(*steps):
    return [dict(zip(("action", "device", "minute"), step, strict=False)) for step in steps]


def sheet(folder, scenario, rows):
    (folder / "crews.csv").write_text(f"crew,action,device,minute\n{rows}")
    return load_plan(folder / "crews.csv", scenario)


@st.composite
def schedules(draw, scenario):
    """Deal visits to crews in an order in which each ending follows its operation."""
    days, operated = [[], []], set(scenario.fleet.operated)
    for device in draw(st.permutations([0, 0, 1, 1, 2, 2]))[: draw(st.integers(0, 6))]:
        visit = Visit(device, RESTORE if device in operated else OPERATE, draw(st.integers(0, 90)))
        if not any(visit[:2] == other[:2] for other in (*days[0], *days[1])):
            days[draw(st.integers(0, 1))].append(visit)
            operated.add(device)
    schedule = scenario.fleet.plan(days).schedule(3)
    if scenario.restore is None and scenario.devices[2].longest_s:
        while NEVER != schedule.ends[2] >= schedule.times[2] + 30:  # the simulation's own
            days = [[visit for visit in own if visit[:2] != (2, RESTORE)] for own in days]
            schedule = scenario.fleet.plan(days).schedule(3)
    return schedule


@settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_a_schedule_comes_back_from_every_form(scenarios, tmp_path, caplog, data):
    scenario = data.draw(st.sampled_from(range(len(scenarios))).map(scenarios.__getitem__))
    schedule = data.draw(schedules(scenario))
    plan = plan_of(schedule, scenario)
    caplog.clear()
    assert read(scenario, **plan) == schedule
    assert read(scenario, steps=plan["steps"]) == schedule
    rows = [
        f"{crew},{step['action']},{step['device']},{step['minute']}"
        for crew, steps in enumerate(plan["steps"], 1)
        for step in steps
    ]
    assert sheet(tmp_path, scenario, "\n".join(rows)) == schedule
    assert not caplog.text
    without_steps = read(scenario, **plan | {"steps": None})
    assert without_steps.routes == schedule.routes
    assert scenario.fleet.can_drive(Plan.of(without_steps))


def test_the_layout(plain):
    steps = [day(("open", A, 5), ("shut", A, 40)), day(("close", AB, 10))]
    schedule = read(plain, steps=steps)
    assert schedule == Schedule(((2,), (0,)), (10, NEVER, 5), (NEVER, NEVER, 40), ((2,), ()))
    assert plan_of(schedule, plain) == {
        "format": 1,
        "routes": [[A], [AB]],
        "times": {AB: 10, A: 5},
        "ends": {A: 40},
        "steps": steps,
        "control_room": [],
    }


def test_an_ending_waits_for_another_crews_operation(plain):
    schedule = read(plain, steps=[day(("Reopen", "AB")), day(("open", A), ("close", AB))])
    assert (schedule.times[0], schedule.ends[0]) == (13, 20)


def test_open_for_is_shown_but_is_no_part_of_the_schedule(tmp_path, caplog):
    scenario = town(tmp_path, "", OPEN_FOR)
    schedule = read(scenario, routes=[[A]])
    plan = plan_of(schedule, scenario)
    assert (plan["ends"], plan["steps"][0]) == ({A: 35}, day(("open", A, 5), ("shut", A, 35)))
    assert read(scenario, routes=[[A]], ends={A: 34}).ends[2] == 34
    assert not any(sheet(tmp_path, scenario, f"1,shut,{A},35").routes)
    assert not caplog.text
    assert read(scenario, routes=[[A]], ends={A: 90}) == schedule
    assert "not at minute 90" in caplog.text


def test_edited_routes_or_times_win_over_steps(tmp_path, caplog):
    scenario = town(tmp_path, "[restore]", WAITING)
    steps = [day(("open", A), ("shut", A, 60)), day(("close", AB), ("reopen", AB, 70))]
    plan = plan_of(read(scenario, steps=steps), scenario)
    assert not caplog.text
    fewer = read(scenario, **plan | {"routes": [[AC], [A]]})
    assert (fewer.routes, fewer.ends) == (((1,), (2,)), (NEVER, NEVER, 60))
    assert 'disagree with "steps"' in caplog.text
    later = read(scenario, **plan | {"times": {A: 20, AB: 10}})
    assert (later.times, later.ends) == ((10, NEVER, 20), (70, NEVER, 60))
    caplog.clear()
    assert read(scenario, **plan | {"ends": {A: 50, AB: 70}}).ends[2] == 60
    assert '"ends" and "steps" disagree about hydrant:A' in caplog.text


def test_delaying_a_hydrant_does_not_shorten_its_open_for(tmp_path):
    scenario = town(tmp_path, "", WAITING | OPEN_FOR)
    plan = plan_of(read(scenario, routes=[[A]]), scenario)
    assert read(scenario, **plan | {"times": {A: 20}}) == Schedule(((2,), ()), (NEVER, NEVER, 20))


def test_ends_alone_get_crews_and_a_plan_may_break_its_deadline(tmp_path):
    scenario = town(tmp_path, '[restore]\nby = "2:00"')
    routes = [[A, AC], [AB]]
    assert scenario.fleet.allows(Plan.of(read(scenario, routes=routes, ends={A: 60})))
    for broken in (read(scenario, routes=routes, ends={A: 61}), read(scenario, routes=routes)):
        assert scenario.fleet.can_drive(Plan.of(broken))
        assert not scenario.fleet.allows(Plan.of(broken))


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([day(("shut", A))], "cannot shut hydrant:A: no crew is to open it."),
        ([day(("shut", A), ("open", A))], "to shut hydrant:A before opening it."),
        ([day(("open", A), ("shut", A)), day(("shut", A))], "hydrant:A is shut more than once"),
        ([day(("close", AB)), day(("close", AB))], "valve:AB is visited more than once"),
        ([day(("close", AB), ("open", AB))], 'for valve:AB. Write "close" or "reopen".'),
        ([day(("open", A), ("close", A))], 'for hydrant:A. Write "open" or "shut".'),
        (
            [day(("reopen", AC), ("close", AB)), day(("reopen", AB), ("close", AC))],
            "crews wait on each other",
        ),
    ],
)
def test_a_plan_that_cannot_be_driven(plain, tmp_path, steps, message):
    with pytest.raises(InputError, match=rf"plan\.json: .*{re.escape(message)}"):
        read(plain, steps=steps)
    rows = [f"{n},{s['action']},{s['device']}," for n, own in enumerate(steps, 1) for s in own]
    with pytest.raises(InputError, match=rf"crews\.csv: .*{re.escape(message)}"):
        sheet(tmp_path, plain, "\n".join(rows))


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"steps": [[AB]]}, "steps[1][1]: expected a step"),
        ({"steps": {}}, "steps: expected a list"),
        ({"steps": [[], [], day(("close", AB))]}, "steps: 3 routes for 2 crews"),
        ({"steps": [[{"device": AB}]]}, 'steps[1][1]: "action" is missing'),
        ({"steps": [day(("close", AB, -1))]}, "steps[1][1].minute: must be 0 or more"),
        ({"routes": [], "ends": {AB: 30}}, "ends: cannot reopen valve:AB"),
        ({"routes": [[AB]], "ends": {AB: "soon"}}, "ends.valve:AB: expected a number"),
    ],
)
def test_bad_json(plain, plan, message):
    with pytest.raises(InputError, match=re.escape(f"plan.json: {message}")):
        read(plain, **plan)


def test_an_ending_that_is_done_or_has_failed(tmp_path):
    shut = 'device = "hydrant:A"\naction = "shut"\n'
    done = town(tmp_path, f'{OPENED}[[done]]\n{shut}at = "0:20"', OPEN_FOR)
    plan = plan_of(read(done, routes=[[AB]]), done)
    assert (plan["ends"], plan["steps"]) == ({A: -40}, [day(("close", AB, 10)), []])
    assert read(done, **plan).ends[2] == sheet(tmp_path, done, f"1,shut,{A},").ends[2] == -40
    with pytest.raises(InputError, match="hydrant:A is already shut"):
        read(done, steps=[day(("shut", A))])
    stuck = town(tmp_path, f"{OPENED}[[failed]]\n{shut}", OPEN_FOR)
    assert plan_of(read(stuck, routes=[]), stuck)["ends"] == {}
    with pytest.raises(InputError, match="shutting hydrant:A has failed"):
        read(stuck, routes=[], ends={A: 30})


def test_a_row_that_was_given_another_kind_of_device_operates_it(plain, tmp_path, caplog):
    assert sheet(tmp_path, plain, f"1,close,{A},").times[2] == 5
    assert 'Taking it to mean "open"' in caplog.text

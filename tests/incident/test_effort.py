"""Plans that crews and the control room can carry out, from the scenario's keys to the result."""

import pytest

import cpsched
from cpsched.errors import InputError
from cpsched.problem.plan import OPERATE, RESTORE, Plan, Visit, minutes_of
from cpsched.problem.rules import Effort
from tests.incident.test_rule_of_thumb import thumb
from tests.samples import write_town

AB, AC, HYDRANT = range(3)
SAFE = "uncertainty = false\nsafety = false"
# R now feeds A through a pump. The pipe from a second, clean reservoir is normally shut.
PUMPED = {
    "R 80\n": "R 20\nQ 80\n",
    "RA R A 1000 300 130 0 Open": "QA Q A 1000 300 130 0 Closed",
    "[TIMES]": "[PUMPS]\nP R A HEAD 1\n[CURVES]\n1 20 60\n[TIMES]",
    "R 0 0": "R 0 0\nQ 0 500",
}
CONTROL_ROOM = {
    'defaults = "paper"': "uncertainty = false",
    'node = "A"\ntype': 'node = "R"\ntype',
    'start = "0:00"\nend = "6:00"': 'start = "0:00"',
    'departure = "1:00"': 'alarm = "0:30"\ndeparture = "1:00"',
    'depot = "R"': 'depot = "A"',
    '"3:00"': '"9:00"\n[choose]\nfrom = "listed"\npumps = "all"\n[[standbys]]\nlink = "QA"',
}


def town(folder, effort="", head=SAFE, horizon="13:00", **more):
    changes = {'defaults = "paper"': head, '"3:00"': f'"{horizon}"\n{effort}'} | more
    return cpsched.load_scenario(write_town(folder, changes))


def solved(scenario, **options):
    result = cpsched.solve(scenario, **{"budget": 40, "workers": 1, "cache": False} | options)
    return Plan.of(result.schedule)


def test_effort_applies_unless_it_is_turned_off_or_the_problem_is_the_papers(tmp_path):
    assert town(tmp_path).effort == Effort(0.02, 3600, False)
    assert town(tmp_path, head="effort = false").effort is None
    assert town(tmp_path, head='defaults = "paper"').effort is None
    assert town(tmp_path, "[effort]", head='defaults = "paper"').effort == Effort()


@pytest.mark.parametrize("horizon", ["1:20", "2:00", "3:00"])
def test_the_default_shortest_fits_a_short_horizon(tmp_path, horizon):
    scenario = town(tmp_path, horizon=horizon)
    assert scenario.effort.shortest_s < 3600
    assert scenario.fleet.allows(solved(scenario, budget=3))


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ("device_saves = 1.5", "effort.device_saves"),
        ("device_saves = -0.1", "effort.device_saves"),
        ('shortest = "soon"', "effort.shortest"),
        ('shortest = "5:58"', "effort.shortest: 5:58 is too long .* open hydrant.* at most 5:5"),
        ('shortest = "7:00"\n[choose]', "effort.shortest: .* no device could be restored"),
        ("atended = true", 'Did you mean "attended"'),
    ],
)
def test_an_error_names_the_key(tmp_path, keys, error):
    with pytest.raises(InputError, match=error):
        town(tmp_path, f"[effort]\n{keys}")


def test_a_crew_cannot_attend_a_hydrant_that_is_never_shut(tmp_path):
    with pytest.raises(InputError, match=r"effort.attended: needs \[restore\]"):
        town(tmp_path, "[effort]\nattended = true", head="restore = false")


@pytest.mark.parametrize("method", ["auto", "soonest"])
def test_a_plan_shuts_the_service_first_and_keeps_its_crew_with_each_hydrant(tmp_path, method):
    keys = '[effort]\nshortest = "1:30"\nattended = true\n[[services]]\nnode = "A"'
    hydrants = {
        f'[[valves]]\nlink = "A{node}"': f'[[hydrants]]\nnode = "{node}"\ncoefficient = 1'
        for node in "BC"
    }
    scenario = town(tmp_path, keys, **{"crews = 2": "crews = 1"}, **hydrants)
    ((first, *rest),) = solved(scenario, method=method).days
    # A kilometre at 30 km/h, and 15 minutes of work.
    assert first == (scenario.device_index["service:A"], OPERATE, 17)
    assert len(rest) == 6
    for opening, shutting in zip(rest[::2], rest[1::2], strict=True):
        assert shutting[:2] == (opening.device, RESTORE)
        assert shutting.minute - opening.minute >= 90


def test_a_crew_that_stands_at_a_running_hydrant_shuts_it_before_it_goes_on(tmp_path):
    progress = (
        '[effort]\nattended = true\n[[done]]\ndevice = "hydrant:A"\nat = "1:05"\n'
        '[[crews]]\nname = "North"\nstart = "hydrant:A"\nready = "1:10"'
    )
    scenario = town(tmp_path, progress, **{"crews = 2": 'now = "1:10"'})
    (day,) = solved(scenario).days
    assert day[0][:2] == (HYDRANT, RESTORE)
    assert set(minutes_of(day)) == {AB, AC}


def test_evaluate_and_export_take_a_plan_that_breaks_effort(tmp_path):
    keys = "[effort]\nattended = true"
    strict, free = town(tmp_path, keys), town(tmp_path, head=f"{SAFE}\neffort = false")
    day = [Visit(HYDRANT, OPERATE), Visit(AB, OPERATE), Visit(HYDRANT, RESTORE)]
    plan = strict.fleet.plan([day, [Visit(AC, OPERATE)]])
    assert free.fleet.allows(plan)
    assert not strict.fleet.allows(plan)
    volumes = [cpsched.evaluate(each, plan.schedule(3)).volume_litres for each in (strict, free)]
    assert volumes[0] == volumes[1] > 0
    cpsched.export(strict, plan.schedule(3), output=tmp_path / "plan.inp")
    assert (tmp_path / "plan.inp").exists()


def test_the_search_and_the_rule_of_thumb_change_the_supply_before_the_crews_leave(tmp_path):
    scenario = cpsched.load_scenario(write_town(tmp_path, CONTROL_ROOM, PUMPED))
    pump, standby = scenario.device_index["pump:P"], scenario.device_index["standby:QA"]
    for each in (solved(scenario, budget=100), thumb(scenario)):
        assert minutes_of(each.control_room) == {pump: -28, standby: -28}


def test_a_pump_rests_even_with_no_effort(tmp_path):
    changes = CONTROL_ROOM | {'defaults = "paper"': "effort = false"}
    scenario = cpsched.load_scenario(write_town(tmp_path, changes, PUMPED))
    pump, fleet = scenario.device_index["pump:P"], scenario.fleet
    for minutes, is_allowed in ((29, False), (30, True)):
        switches = [Visit(pump, OPERATE, 0), Visit(pump, RESTORE, minutes)]
        assert fleet.allows(fleet.plan([[], []], control_room=switches)) == is_allowed

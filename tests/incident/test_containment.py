"""The first steps, the control room and what a plan holds back, from a draft to a replan."""

import json
import math

import pytest

import cpsched
from cpsched import InputError, evaluate, load_plan, load_scenario
from cpsched.assessment.held import held_by
from cpsched.execution.oracle import CachedOracle
from cpsched.files.plans import plan_of
from cpsched.incident.containment import missing_services, within_the_rules
from cpsched.incident.replan.carry_on import carrying_on
from cpsched.incident.replan.news import read_news
from cpsched.incident.replan.orders import changes, orders_of
from cpsched.incident.replan.situation import situation_of
from cpsched.problem.plan import Plan
from tests.samples import MODELS, edited

# The well W is pumped to B and C, who draw 15 L/s. The tank T floats on B, by way of the chamber D.
TOWN = """[JUNCTIONS]
A 0 0
B 0 10
C 0 5
D 0 0
[RESERVOIRS]
W 10
[TANKS]
T 40 4 0 12 15 0
[PIPES]
AB A B 500 200 130 0 Open
BC B C 1500 150 130 0 Open
TD T D 10 200 130 0 Open
DB D B 300 200 130 0 Open
[PUMPS]
P W A HEAD 1
[CURVES]
1 18 35
[TIMES]
Duration 24:00
Hydraulic Timestep 1:00
[OPTIONS]
Units LPS
[END]
"""
SCENARIO = """network = "town.inp"
uncertainty = false

[[sources]]
node = "W"
type = "setpoint"
strength = 100
start = "0:00"

[response]
alarm = "0:00"
departure = "0:30"
crews = 1
depot = "C"

[choose]
from = "listed"
pumps = "all"
max_devices = 4

[[valves]]
link = "DB"
minutes = 7
"""
STOP = {"device": "pump:P", "action": "stop", "minute": -28}
RESTART = {"device": "pump:P", "action": "restart", "minute": 600}
IN_THE_TANK = {'"W"\ntype = "setpoint"': '"T"\ntype = "stored"'}
QUICK = {"budget": 20, "workers": 1}


@pytest.fixture
def town(tmp_path):
    def load(scenario=None, model=None):
        (tmp_path / "town.inp").write_text(edited(TOWN, model))
        (tmp_path / "town.toml").write_text(edited(SCENARIO, scenario))
        return load_scenario(tmp_path / "town.toml")

    return load


def read(scenario, plan, name="plan.json"):
    path = scenario.path.with_name(name)
    path.write_text(plan if isinstance(plan, str) else json.dumps(plan))
    return load_plan(path, scenario)


def names(scenario, devices):
    return [scenario.devices[device].name for device in devices]


def drafted(town, source, **options):
    folder = town().path.parent
    return cpsched.init(
        folder / "town.inp", source, output=folder / "s.toml", force=True, **options
    )


def test_a_named_source_runs_until_its_service_is_shut(town):
    scenario = drafted(town, ["B", "W"])
    ends_s = [each.sources[0].end_s for each in scenario.alternatives]
    assert min(ends_s) >= scenario.settings.horizon_s
    assert names(scenario, scenario.first_steps) == ["service:B"]
    assert {"source_end", "pumps"} <= scenario.labels.guessed
    assert scenario.devices[scenario.device_index["pump:P"]].remote


@pytest.mark.parametrize("options", [{"end": "4:00"}, {"paper": True, "departure": "2:30"}])
def test_a_source_that_has_ended_and_the_papers_have_no_service(town, options):
    scenario = drafted(town, "B", **options)
    assert scenario.alternatives[0].sources[0].end_s == 4 * 3600
    assert "service:B" not in scenario.device_index


def test_the_control_room_as_typed(town):
    scenario = drafted(town, "W", alarm="3 am", departure="3:45 am", pumps="none", remote="BC, DB")
    remote = {scenario.devices[device].name: minute for device, minute in scenario.fleet.remote}
    assert remote == {"valve:BC": -43, "valve:DB": -43}
    assert scenario.counting.from_s == 3 * 3600
    assert "pumps" not in scenario.labels.guessed
    assert drafted(town, "W", alarm="3 am").departure_s == 3 * 3600


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"alarm": "6 am", "departure": "5 am"}, "alarm: 6:00 .* is after the departure"),
        ({"pumps": "AB"}, 'pumps: link "AB" is not a pump .* Its pumps are P'),
        ({"remote": "BD"}, 'remote: no link "BD"'),
        ({"remote": "BC", "paper": True}, "remote: the paper's problem has no control room"),
    ],
)
def test_a_wrong_option_is_named(town, options, cause):
    with pytest.raises(InputError, match=cause):
        drafted(town, "W", **options)


def test_the_river_is_still_contaminated(tmp_path):
    times = {"start": "2026-01-09 08:00", "departure": "2026-01-10 16:00"}
    scenario = cpsched.init("library:Net3", "River", output=tmp_path / "s.toml", tries=1, **times)
    assert evaluate(scenario).exposure.people_exposed == 78_833


def test_a_tank_is_isolated_at_once(tmp_path):
    times = {"date": "2026-06-01", "start": "2026-06-01 09:00", "departure": "2026-06-02 10:00"}
    scenario = cpsched.init(
        *("library:Net3", "2"),
        output=tmp_path / "s.toml",
        candidates=MODELS / "net3-register.csv",
        tries=1,
        **times,
    )
    ((valve, _, minute),) = within_the_rules(scenario).fleet.first_steps().visits
    # The register has none on the tank's own pipe, 50, which leads only to this one.
    assert (scenario.devices[valve].site, minute) == ("289", scenario.travel[0][valve + 1])


def test_a_tank_is_isolated_at_the_nearest_valve_that_leaves_no_customer_inside(town):
    scenario = town(IN_THE_TANK)
    assert names(scenario, within_the_rules(scenario).first_steps) == ["valve:DB"]
    assert not town(IN_THE_TANK, {"D 0 0": "D 0 1"}).first_steps


def test_a_tank_that_the_town_cannot_do_without_is_not_isolated(town):
    only_supply = {"12 15 0": "12 60 0", "[CURVES]": "[STATUS]\nP Closed\n[CURVES]"}
    scenario = within_the_rules(town(IN_THE_TANK, only_supply))
    assert (scenario.resources.needed_tanks, scenario.fleet.due) == (("T",), [])


def test_a_plan_file_may_hold_only_the_control_room(town):
    scenario = town()
    schedule = read(scenario, {"control_room": [RESTART, STOP]})
    written = plan_of(schedule, scenario)
    assert written["control_room"] == [STOP, RESTART]
    assert (written["routes"], written["times"], written["ends"]) == ([[]], {}, {})
    table = "crew,device,action,minute\nControl room,pump:P,Stop,-28\n,pump:P,Restart,600\n"
    assert read(scenario, written) == read(scenario, table, "crews.csv") == schedule


def test_the_control_room_cannot_act_before_the_alarm(town, caplog):
    scenario = town()
    schedule = read(scenario, {"control_room": [STOP | {"minute": -50}]})
    assert plan_of(schedule, scenario)["control_room"] == [STOP]
    assert "minute -28, not -50" in caplog.text


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ({"routes": [["pump:P"]]}, 'routes: pump:P is remote.*"control_room"'),
        ({"control_room": [{"device": "DB", "action": "close"}]}, "cannot work valve:DB"),
        ({"control_room": [STOP | {"action": "close"}]}, r'control_room\[1\].*"stop" or "restart"'),
        ({"control_room": [STOP | {"minute": "soon"}]}, "minute: expected a number"),
        ({"control_room": [STOP, STOP]}, "more than once"),
        ({"control_room": [RESTART]}, "cannot restart pump:P"),
        ({"control_room": STOP}, "control_room: expected a list"),
    ],
)
def test_a_wrong_step_is_named(town, plan, cause):
    with pytest.raises(InputError, match=cause):
        read(town(), plan)


def test_a_restart_that_supply_needs_is_on_order(town):
    scenario = town()
    stopped, restarted = (read(scenario, {"control_room": s}) for s in ([STOP], [STOP, RESTART]))
    with CachedOracle(scenario, None) as oracle:
        (for_good,), (for_now,) = (held_by(oracle, s.response) for s in (stopped, restarted))
    assert (for_good.holds, for_good.on_order) == ("W", False)
    assert (for_now.holds, for_now.on_order, for_now.until_minute) == ("W", True, 600)
    added = evaluate(scenario, restarted).volume_litres - evaluate(scenario, stopped).volume_litres
    assert for_now.releases_litres == pytest.approx(added)
    assert added > 15 * 3600 * 30
    in_the_tank = 1000 * math.pi * 7.5**2 * 4
    assert for_now.hours_of_supply == pytest.approx(in_the_tank / 15 / 3600, rel=0.01)


def test_each_of_two_pumps_side_by_side_is_held(town):
    scenario = town(model={"P W A HEAD 1": "P W A HEAD 1\nQ W A HEAD 1"})
    steps = [step | {"device": f"pump:{pump}"} for pump in "PQ" for step in (STOP, RESTART)]
    with CachedOracle(scenario, None) as oracle:
        held = held_by(oracle, read(scenario, {"control_room": steps}).response)
    assert [(each.holds, each.on_order) for each in held] == [("W", True)] * 2


def test_one_of_two_pumps_side_by_side_does_not_hold_the_source_back(town):
    scenario = town(model={"P W A HEAD 1": "P W A HEAD 1\nQ W A HEAD 1"})
    with CachedOracle(scenario, None) as oracle:
        held = held_by(oracle, read(scenario, {"control_room": [STOP]}).response)
    assert [each for each in held if each.holds or each.checked_hours] == []


def test_a_tank_that_a_hydrant_drains_behind_its_valve_is_still_held(tmp_path):
    scenario = cpsched.init("library:Net3", "2", output=tmp_path / "s.toml", tries=1)
    plan = read(scenario, {"routes": [["valve:289", "hydrant:50"]]})
    with CachedOracle(scenario, None) as oracle:
        assert [each.holds for each in held_by(oracle, plan.response)] == ["2"]


def test_a_tank_that_nobody_needs_stays_isolated(town):
    result = cpsched.solve(town(IN_THE_TANK), **QUICK)
    (held,) = [each for each in result.held if each.device == "valve:DB"]
    assert (held.holds, held.on_order, held.hours_of_supply) == ("T", False, None)
    assert held.checked_hours > 48


@pytest.mark.parametrize(
    ("now", "news", "done", "left"),
    [
        (60, {}, [-28], [600]),
        (-29, {}, [-28], [600]),
        (-20, {"not_done": ["pump:P"]}, [], [-18, 600]),
        (60, {"done": [("pump:P", "0:10")]}, [-20], [600]),
        (60, {"failed": ["stop P"]}, [], []),
        (700, {}, [-28, 600], []),
        (700, {"not_done": ["restart P"]}, [-28], [702]),
        (700, {"failed": ["pump:P"]}, [-28], []),
    ],
)
def test_a_replan_follows_the_control_room(town, now, news, done, left):
    scenario = town()
    orders = orders_of(Plan.of(read(scenario, {"control_room": [STOP, RESTART]})), scenario)
    standing, before = situation_of(scenario, orders, read_news(scenario, now, **news))
    plan = carrying_on(standing, before)
    assert [visit.minute for visit in standing.progress.done] == done
    assert [visit.minute for visit in plan.control_room] == left
    assert ("give up" in changes(standing, before, plan)[-1]) == ("failed" in news)


def test_from_the_well_to_a_source_that_is_found_and_will_not_shut(town, tmp_path):
    first, second, third = (tmp_path / name for name in "123")
    town()
    cpsched.solve(tmp_path / "town.toml", out=first, **QUICK)
    stop, restart = json.loads((first / "result.json").read_text())["control_room"]
    assert stop == STOP
    assert restart["on_order"]
    assert restart["releases_litres"] > 0

    found, result = cpsched.replan(first, now="0:10", source="B", out=second, **QUICK)
    assert (found.progress.now, names(found, found.fleet.operated)) == (-20, ["pump:P"])
    assert names(found, result.plan.operated)[0] == "service:B"
    assert result.plan.days[0][0].minute == 3 + 15

    failed, running = cpsched.replan(second, now="1:00", failed="service:B", out=third, **QUICK)
    assert names(failed, failed.progress.failed) == ["service:B"]
    assert running.no_response_litres > 10 * result.volume_litres


def test_a_well_has_no_service_and_is_held_back_like_any_supply(town):
    well = {"[RESERVOIRS]\nW 10": "W 0 -15", "[PUMPS]\nP W A HEAD 1": "WA W A 9 200 130 0 Open"}
    with pytest.raises(InputError, match=r'services\[1\].*"W" has a negative demand'):
        town({"[[valves]]": '[[services]]\nnode = "W"\n[[valves]]'}, well)
    scenario = town({'link = "DB"': 'link = "WA"'}, well)
    assert not missing_services(scenario)
    result = cpsched.solve(scenario, **QUICK)
    (held,) = result.held
    assert (held.device, held.holds, held.on_order) == ("valve:WA", "W", True)
    in_the_tank = 1000 * math.pi * 7.5**2 * 4
    assert held.hours_of_supply == pytest.approx(in_the_tank / 15 / 3600, rel=0.01)


@pytest.mark.parametrize(
    ("state", "in_model", "is_fixed"),
    [
        ('open = ["DB"]', "Closed", True),
        ('closed = ["DB"]', "Open", True),
        ('open = ["DB"]', "Open", False),
        ('closed = ["DB"]\nchanges = [{id = "DB", value = "open", time = "0:10"}]', "Open", False),
    ],
)
def test_no_plan_undoes_the_state(town, state, in_model, is_fixed):
    scenario = town(
        IN_THE_TANK | {"[choose]": f"[state]\n{state}\n[choose]"},
        {"300 200 130 0 Open": f"300 200 130 0 {in_model}"},
    )
    operated = names(scenario, cpsched.solve(scenario, **QUICK).plan.operated)
    assert ("valve:DB" in operated) != is_fixed
    if is_fixed:
        with pytest.raises(InputError, match=r"valve:DB is (open|closed) today.*\[state\]"):
            read(scenario, {"routes": [["valve:DB"]]})


def test_a_replan_follows_a_standby(town, tmp_path):
    """The clean S is as high as the tank, behind a shut main. With it the pump may stay off."""
    model = {"W 10": "W 10\nS 45", "[PUMPS]": "SB S B 300 200 130 0 Closed\n[PUMPS]"}
    town({"[[valves]]": '[[standbys]]\nlink = "SB"\n[[valves]]'}, model)
    first = cpsched.solve(tmp_path / "town.toml", out=tmp_path / "1", budget=60, workers=1)

    def replanned(out, now, **news):
        cpsched.replan(tmp_path / "1", now=now, out=tmp_path / out, **news, **QUICK)
        stored = json.loads((tmp_path / out / "result.json").read_text())
        steps = [f"{step['action']} {step['device']}" for step in stored["control_room"]]
        return steps, stored["exposure"]["dose_mg"]

    assert replanned("2", "12:00") == ([], pytest.approx(first.exposure.dose_mg))
    assert replanned("3", "0:40", not_done="standby:SB")[0] == ["start standby:SB"]
    for out, news in ("4", {"failed": "standby:SB"}), ("5", {"not_done": "SB", "closed": "SB"}):
        steps, dose_mg = replanned(out, "0:40", **news)
        assert steps == ["restart pump:P"]
        assert dose_mg > 10 * first.exposure.dose_mg

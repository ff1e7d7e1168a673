"""Candidates, separate starts and a response under way."""

import json
import pickle
import re
from dataclasses import replace

import numpy as np
import pytest

from cpsched import InputError, load_plan, load_scenario
from cpsched.files.plans import plan_of
from cpsched.files.scenario.progress import crew_at
from cpsched.files.scenario.write import restated, scenario_text
from cpsched.files.travel.roads import along_pipes, with_operations
from cpsched.problem import drives
from cpsched.problem.devices import Asset, Hydrant, Valve
from cpsched.problem.plan import NEVER, response_of
from cpsched.problem.scenario import Source
from tests.files.test_errors import ISLAND
from tests.files.test_forms import TRAVEL
from tests.samples import MODELS, SHARED, needs_shared, write_town

NO_CREWS = {"crews = 2\n": "", 'depot = "R"\n': ""}
TANK = {"[PIPES]": "[TANKS]\nT 50 5 0 10 10 0\n[PIPES]\nCT C T 100 100 130"}
UNDER_WAY = """
[[crews]]
name = "North"
start = "B"
ready = "1:20"
[[crews]]
start = "valve:AC"
[[done]]
device = "valve:RA"
at = "0:50"
[[failed]]
device = "valve:AB"
[choose]
"""
OPEN_A = '[[done]]\ndevice = "A"\naction = "open"\nat = "1:10"\n'
SHUT_A = '[[done]]\ndevice = "A"\naction = "Shut"\nat = "1:30"\n'
STUCK_A = '[[failed]]\ndevice = "A"\naction = "shut"\n'


def town(folder, more="", changes=None, model=None):
    path = write_town(folder, changes, model)
    path.write_text(f"{path.read_text('utf-8')}\n{more}\n", "utf-8")
    return load_scenario(path)


def test_candidates_follow_the_listed_devices(tmp_path):
    scenario = town(tmp_path, '[choose]\nvalve_minutes = 9\ncoefficient = 2\nopen_for = "1 h"')
    assert scenario.devices == (
        *(Valve("AB", 7), Valve("AC", 7), Hydrant("A", 3, 8), Valve("RA", 9, assumed=True)),
        *(Hydrant(node, 3, 2, 3600, assumed=True) for node in "BC"),
    )
    assert (scenario.listed, scenario.fleet.most, scenario.fleet.required) == (3, 3, ())
    assert scenario.travel[0] == (0, 10, 10, 5, 10, 6, 7)  # at 500 m a minute


def test_candidates_out_of_reach_are_left_out(tmp_path, caplog):
    assert len(town(tmp_path, "[choose]", model=ISLAND).devices) == 6
    assert "valve:SF, hydrant:Far" in caplog.text


def test_a_response_under_way(tmp_path):
    scenario = town(tmp_path, UNDER_WAY, NO_CREWS)
    north, second = scenario.roster
    assert (north.name, north.origin, north.start.ready) == ("North", "B", 20)
    assert (second.name, second.start.ready, second.start.legs[2]) == ("2", 0, 7)
    with pytest.raises(InputError, match='no pipes or driving times lead from "depot"'):
        crew_at(scenario, "North", "depot", 0)
    (tmp_path / "p.json").write_text('{"routes": [["hydrant:A"]]}')
    schedule = load_plan(tmp_path / "p.json", scenario)
    assert schedule.routes == ((2,), ())
    assert schedule.times == (NEVER, NEVER, 24, -10, NEVER, NEVER)
    plan = plan_of(schedule, scenario)
    assert plan["times"] == {"hydrant:A": 24, "valve:RA": -10}
    (tmp_path / "p.json").write_text(json.dumps(plan))
    assert load_plan(tmp_path / "p.json", scenario) == schedule
    (tmp_path / "p.json").write_text('{"routes": [["valve:AB"]]}')
    with pytest.raises(InputError, match="valve:AB has failed"):
        load_plan(tmp_path / "p.json", scenario)


def test_endings_are_read_and_do_not_count_as_devices(tmp_path):
    choose = '[choose]\nfrom = "listed"\nmax_devices = 1\n'
    shut = town(tmp_path, SHUT_A + OPEN_A + choose)
    assert (shut.progress.done, shut.resources.choose.max_devices) == (
        response_of({2: 10}, {2: 30}),
        1,
    )
    stuck = town(tmp_path, OPEN_A + STUCK_A)
    assert (stuck.progress.done, stuck.progress.failed, stuck.progress.stuck) == (
        response_of({2: 10}),
        (),
        (2,),
    )


@pytest.mark.parametrize(
    ("names", "label", "failed"),
    [
        (["V-1"], "V-2", ()),
        (["V-2"], "V-1", ()),
        (["V-1", "V-2"], "V-2", (0,)),
        (["AB"], "V-1", (0,)),
    ],
)
def test_a_device_fails_by_its_own_name_or_with_its_last_asset(tmp_path, names, label, failed):
    assets = '\n[[valves.assets]]\nid = "V-1"\n[[valves.assets]]\nid = "V-2"'
    tables = "".join(f'[[failed]]\ndevice = "{name}"\n' for name in names)
    scenario = town(tmp_path, tables, {'"AB"\nminutes = 7': f'"AB"\nminutes = 7{assets}'})
    assert (scenario.devices[0].assets[0].id, scenario.progress.failed) == (label, failed)


def test_travel_follows_the_minutes_of_a_registers_next_asset(tmp_path):
    rows = "V-1,valve,RA,5\nV-2,valve,RA,20\n"
    (tmp_path / "r.csv").write_text(f"asset_id,type,link,minutes\n{rows}")
    more = '[[crews]]\nstart = "A"\n[choose]\nfrom = "r.csv"\n'
    before = town(tmp_path, more, NO_CREWS)
    after = town(tmp_path, f'{more}[[failed]]\ndevice = "V-1"', NO_CREWS)
    assert (before.devices[3].minutes, after.devices[3].minutes) == (5, 20)
    assert after.travel[1][4] == before.travel[1][4] + 15
    assert after.roster[0].start.legs[4] == before.roster[0].start.legs[4] + 15


def test_crews_with_a_travel_table(tmp_path):
    (tmp_path / "t.csv").write_text(TRAVEL)
    crews = "".join(f'[[crews]]\nstart = "{start}"\n' for start in ("depot", "valve:AB", "C"))
    scenario = town(tmp_path, crews, NO_CREWS | {"speed_kmh = 30": 'travel = "t.csv"'})
    legs = [crew.start.legs for crew in scenario.roster]
    assert legs == [(0, 10, 11, 4), (0, 7, 8, 5), (0, 10, 8, 5)]


@pytest.mark.parametrize(
    ("more", "changes", "message"),
    [
        ('[[crews]]\nstart = "A"', {}, "response.crews: give this number or [[crews]]"),
        ('[[crews]]\nstart = "Q"', NO_CREWS, 'crews[1]: no node "Q"'),
        ('[[crews]]\nstart = "depot"', NO_CREWS, '"depot" is missing'),
        ('[[crews]]\nstart = "A"\nready = "0:30"', NO_CREWS, "is before the departure"),
        ('[[crews]]\nstart = "A"\nname = "x"\n' * 2, NO_CREWS, "already the name of crews[1]"),
        ('[[done]]\ndevice = "valve:RA"\nat = "1:00"', {}, 'done[1]: no device "valve:RA"'),
        ('[[failed]]\ndevice = "valve:AB"\n' * 2, {}, "already listed as failed"),
        (SHUT_A, {}, "done[1]: hydrant:A is not running, so no crew can shut it"),
        (SHUT_A + OPEN_A.replace("1:10", "1:40"), {}, "before its opening at 01:40"),
        (OPEN_A + SHUT_A + STUCK_A, {}, "shutting hydrant:A is already listed as done"),
        (OPEN_A + '[[failed]]\ndevice = "A"', {}, 'add action = "shut"'),
        (STUCK_A, {}, "failed[1]: hydrant:A is not running"),
        (STUCK_A.replace("shut", "reopen"), {}, 'Write "open" or "shut"'),
        ('[choose]\nfrom = "netwrok"', {}, "choose.from: no such file"),
        ("[choose]\nmax_devices = 1", {"= 7": "= 7\nrequired = true"}, "the 2 required"),
        ("", {"setpoint": "stored"}, 'node "A" is not a tank'),
        ("", {'"A"\ntype = "setpoint': '"T"\ntype = "stored'}, "a stored source has no end"),
    ],
)
def test_bad_keys(tmp_path, more, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        town(tmp_path, more, changes, TANK)


def test_every_new_key_is_written_as_it_was_read(tmp_path):
    changes = NO_CREWS | {
        '"A"\ntype = "setpoint': '"T"\ntype = "stored',
        'end = "6:00"': "",
        "= 0.3": "= 0.3\nunmet_weight = 0.1\nlitres_per_person = 200",
        "= 30": "= 30\nwaiting = true",
        "= 7": "= 7\nassumed = true",
        '"3:00"': '"3:00"\ntransport = "epanet"',
        "= 8": "= 8\nrequired = true\n[[hydrants.assets]]\nid = '007'\nx = -1.5\ny = 2",
    }
    scenario = town(tmp_path, UNDER_WAY, changes, TANK)
    assert scenario.alternatives[0].sources == (Source("T", "stored", 100, 0, 0),)
    assert (scenario.counting.unmet_weight, scenario.counting.litres_per_person) == (0.1, 200)
    assert (scenario.settings.transport, scenario.fleet.required) == ("epanet", (2,))
    assert scenario.devices[2].assets == (Asset("007", point=(-1.5, 2)),)
    assert (scenario.resources.waiting, scenario.devices[0].assumed) == (True, True)
    scenario.path.write_text(scenario_text(scenario, "town.inp", 30))
    assert replace(load_scenario(scenario.path), network=scenario.network) == scenario


def test_a_scenario_is_restated_for_another_folder_again_and_again(tmp_path):
    (tmp_path / "t.csv").write_text(TRAVEL)
    changes = {"speed_kmh = 30": "Travel = 't.csv' # measured", "[response]": "[Response]"}
    first = scenario = town(tmp_path, '[choose]\nfrom = "listed"', changes)
    for name in ("a", "a/b"):
        (folder := tmp_path / name).mkdir()
        crews = crew_at(scenario, "1", "R", 0), crew_at(scenario, 'S"d', "valve:AB", 10)
        choose = replace(scenario.resources.choose, max_devices=2)
        later = scenario.with_progress(now=5, done=response_of({0: 10}), failed=(2,))
        text = restated(later.with_resources(named_crews=crews, choose=choose), folder)
        (folder / "town.toml").write_text(text)
        scenario = load_scenario(folder / "town.toml")
        assert "# measured" in text
        assert (scenario.progress.done, scenario.progress.failed, scenario.travel) == (
            response_of({0: 10}),
            (2,),
            first.travel,
        )
        assert scenario.roster[0].start == first.roster[0].start
        assert scenario.roster[1] == crew_at(first, 'S"d', "AB", 10)
        assert (scenario.progress.now, scenario.resources.choose.max_devices) == (5, 2)


def test_travel_on_demand_equals_the_whole_table(tmp_path, monkeypatch):
    monkeypatch.setattr(drives, "_CACHE_BYTES", 5000)
    text = (MODELS / "net3.toml").read_text()
    (tmp_path / "s.toml").write_text(f"{text}\n[choose]\n")
    scenario = load_scenario(tmp_path / "s.toml")
    fresh = len(pickle.dumps(scenario.travel))
    driving = along_pipes(scenario.network, scenario.resources.depot, scenario.devices, 30)
    assert tuple(map(tuple, scenario.travel)) == with_operations(driving, scenario.devices)
    assert type(scenario.travel[3][np.int64(4)]) is int
    assert len(scenario.travel._rows) == 5000 // (4 * len(scenario.travel))
    assert len(pickle.dumps(scenario.travel)) == fresh
    assert pickle.loads(pickle.dumps(scenario)).travel_key == scenario.travel_key
    (tmp_path / "s.toml").write_text(f"{text}\n[choose]\nvalve_minutes = 8")
    assert load_scenario(tmp_path / "s.toml").travel_key != scenario.travel_key


@needs_shared
def test_a_model_that_holds_its_isolation_valves(tmp_path):
    model = (SHARED / "networks" / "ky24_v.inp").as_posix()
    (tmp_path / "s.toml").write_text(
        f'network = "{model}"\n'
        'defaults = "paper"\n[[sources]]\nnode = "J-1"\ntype = "mass"\nstrength = 1\n'
        'start = "0:00"\nend = "1:00"\n[response]\ndeparture = "1:00"\ncrews = 3\ndepot = "J-1"\n'
        "[choose]"
    )
    scenario = load_scenario(tmp_path / "s.toml")
    valves = [device for device in scenario.devices if isinstance(device, Valve)]
    assert (len(valves), scenario.resources.choose.max_devices) == (43, 13)
    assert not any(valve.assumed for valve in valves)

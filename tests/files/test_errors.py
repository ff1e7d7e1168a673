"""Bad input names the file, the item and the cause."""

import json
import os
import re

import pytest

from cpsched import InputError, limits, load_plan, load_scenario
from tests.samples import TOWN, write_town

ISLAND = {
    "C 0 10": "C 0 10\nFar 0 1",
    "R 80": "R 80\nS 80",
    "[TIMES]": "SF S Far 1 100 130\n[TIMES]",
}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({'"AC"': '"ac"'}, 'valves[2]: no link "ac" in town.inp. Did you mean "AC"?'),
        ({'depot = "R"': 'depot = "Q"'}, 'response: no node "Q"'),
        ({"crews =": "crew ="}, 'response: unknown key "crew". Did you mean "crews"?'),
        ({"[impact]": "[impacts]"}, 'unknown key "impacts"'),
        ({'"AC"': '"AB"'}, "valves[2]: valve:AB is a duplicate: it is already listed at valves[1]"),
        ({"crews = 2": "crews = 4"}, "response.crews: 4 crews but only 3 devices"),
        ({"crews = 2": "crews = 0"}, "response.crews: must be above 0"),
        ({"crews = 2": "crews = 1.5"}, "expected a whole number"),
        ({"crews = 2": "crews = true"}, "expected a number"),
        ({'"1:00"': '"3:30"'}, "response.departure: 3:30 is not before the horizon, 3:00"),
        ({'"1:00"': "1"}, 'response.departure: "1" has no unit'),
        ({'"1:00"': '"1:75"'}, "is not a length of time"),
        ({'"6:00"': '"0:00"'}, "sources[1].end: 0:00 is not after the start"),
        ({'"3:00"': '"800 h"'}, "simulation.horizon: beyond the limit of 30 days"),
        ({"town.inp": "gone.inp"}, "network: no such file"),
        ({"town.inp": "library:Net33"}, 'Did you mean "Net3"?'),
        ({'"setpoint"': '"spill"'}, 'sources[1].type: "spill" is not one of'),
        ({"= 100": "= nan"}, "sources[1].strength: expected a number"),
        ({"= 8": "= -8"}, "hydrants[1].coefficient: must be above 0"),
        ({"coefficient = 8": ""}, 'hydrants[1]: "coefficient" is missing'),
        ({'node = "A"\nminutes': 'node = "R"\nminutes'}, "A hydrant needs a junction"),
        ({"format = 1": "format = 2"}, "format: 2 is newer than this cpsched reads"),
        ({"format = 1": 'encoding = "klingon"'}, 'encoding: no code page is called "klingon"'),
        ({"= 0.3": "= 0,3"}, "threshold = 0,3\nWrite decimals with a point"),
        ({"[[sources]]": "[sources]"}, "sources: expected a list of tables"),
        ({"= 30": "= 1e-9"}, "response.speed_kmh: a drive would take over"),
        ({"= 8": "= 8" + '\n[[valves]]\nlink = "AB"\nminutes = 1' * 200}, "limit of 200"),
    ],
)
def test_bad_scenarios(tmp_path, changes, message):
    with pytest.raises(InputError, match=r"town\.toml: (?s:.*)" + re.escape(message)):
        load_scenario(write_town(tmp_path, changes))


def test_an_unreachable_device(tmp_path):
    with pytest.raises(InputError, match=r"town\.toml: response: valve:SF is unreachable"):
        load_scenario(write_town(tmp_path, {'"AC"': '"SF"'}, ISLAND))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"AC A C": "AC A X"}, r"line 12: Error 203: undefined node X .*\n +AC A X 1000"),
        ({"B 0 10": "B 0 1,5"}, r"line 5: Error 202: illegal numeric value 1,5"),
        ({"C 0 10": "C 0 10\nLone 0 0"}, r"line 7: Error 234: .*unconnected node.*Lone"),
        ({"B 0 10": "B 0 " + "1" * 400}, "line 5: too long"),
    ],
)
def test_an_epanet_error_is_shown_with_its_line(tmp_path, model, message):
    with pytest.raises(InputError, match=r"town\.inp: " + message):
        load_scenario(write_town(tmp_path, model=model))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x06\x09<EPANET2>\x03\x2a\x4e\x00\x00", "binary EPANET project"),
        (b"\n<!DOCTYPE html>\n<html><pre>" + TOWN.encode(), "saved web page"),
        (b"PK\x03\x04\x00\x00", "workbook or zip"),
        (bytes(range(256)), "binary file"),
        (b"", "not an EPANET .inp model"),
    ],
)
def test_a_file_of_another_kind_is_called_what_it_is(tmp_path, content, message):
    path = write_town(tmp_path)
    (tmp_path / "town.inp").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_scenario(path)


def test_a_file_beyond_the_limit_is_refused(tmp_path):
    path = write_town(tmp_path)
    os.truncate(tmp_path / "town.inp", limits.NETWORK_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 200 MB"):
        load_scenario(path)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([], "expected a JSON object"),
        ({}, "routes: expected a list of routes"),
        ({"routes": [["valve:AB", "valve:AB"], ["valve:AC", "hydrant:A"]]}, "more than once"),
        ({"routes": [["valve:AB"], ["valve:AC"], ["hydrant:A"]]}, "3 routes for 2 crews"),
        ({"routes": [["valve:AX"]]}, 'no device "valve:AX"'),
        ({"format": 2, "routes": []}, "newer"),
    ],
)
def test_bad_plans(tmp_path, plan, message):
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    with pytest.raises(InputError, match=r"plan\.json: .*" + message):
        load_plan(tmp_path / "plan.json", load_scenario(write_town(tmp_path)))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("a,b\n1,2", "no header row"),
        (",depot,valve:AB,valve:AC\ndepot,0,1,1", 'no column for "hydrant:A"'),
        (
            ",depot,valve:AB,valve:AC,hydrant:A\ndepot,0,1,5,1,1",
            "line 2: 6 cells under a header of 5",
        ),
        (
            ",depot,valve:AB,valve:AC,hydrant:A\ndepot,0,1,,1{rest}",
            "from depot to valve:AC: the cell is empty",
        ),
        (",depot,valve:AB,valve:AC,hydrant:A\ndepot,0,1,-2,1{rest}", "must be 0 or more"),
        (',depot,valve:AB,valve:AC,hydrant:A\ndepot,0,1,"1,234",1{rest}', "could be 1234 or 1.234"),
    ],
)
def test_bad_travel_tables(tmp_path, table, message):
    rest = "".join(f"\n{name},1,1,1,1" for name in ("valve:AB", "valve:AC", "hydrant:A"))
    (tmp_path / "t.csv").write_text(table.format(rest=rest))
    with pytest.raises(InputError, match=r"t\.csv: .*" + message):
        load_scenario(write_town(tmp_path, {"speed_kmh = 30": 'travel = "t.csv"'}))

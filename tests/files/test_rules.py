"""``[restore]``, ``[safety]`` and ``[uncertainty]``, and the places that ``critical`` names."""

import re

import pytest

from cpsched import InputError, load_scenario
from cpsched.files.scenario.write import scenario_text
from cpsched.problem.rules import Restore, Safety
from cpsched.problem.uncertainty import Uncertainty
from tests.samples import SCENARIO, write_town

HOUR = 3600
ALL = """
[restore]
by = "2:30"
[safety]
min_pressure = 20
max_cut_off_share = 0
tank_reserve = 0.5
break_to_save = 1
critical = ["C", "B"]
[uncertainty]
demand = 0.3
total_demand = 0.2
roughness = 0.05
travel = 0
tank_level = 0.4
source_time = "10 min"
source_strength = 1.5
realisations = 200
valve_fails = 0.2
hydrant_fails = 1
hydrant_flow = 0.4
late_start = "0:45"
"""
REGISTER = """type,link,node,asset id,address,x,y
hydrant,,B,H-1,"St. Mary's Hospital, Gate 2",,
hydrant,,C,H-2,Mill Lane,,
hydrant,,A,C,Mill Lane,,
valve,AC,,V-1,Oak School,1990,0
valve,AB,,V-2,,,
valve,RA,A,V-3,,,
"""
FROM_REGISTER = '[choose]\nfrom = "register.csv"\n'


def town(folder, more, changes=None, model=None):
    path = write_town(folder, changes, model)
    path.write_text(f"{path.read_text('utf-8')}\n{more}\n", "utf-8")
    (folder / "register.csv").write_text(REGISTER, "utf-8")
    return load_scenario(path)


def tables(scenario):
    return scenario.restore, scenario.safety, scenario.uncertainty


def test_in_the_papers_problem_no_table_is_no_rule_and_an_empty_table_has_the_defaults(tmp_path):
    assert tables(town(tmp_path, "")) == (None, None, None)
    assert tables(town(tmp_path, "[restore]\n[safety]\n[uncertainty]")) == (
        Restore(25 * HOUR),
        Safety(14, 0.05, 0.2, 0.2, (), 0),
        Uncertainty(0.25, 0.1, 0.1, 0.25, 0.15, 1800, 3, 8, 0, 0, 0, 0),
    )


def test_every_key_is_read_and_written(tmp_path):
    scenario = town(tmp_path, ALL)
    assert tables(scenario) == (
        Restore(9000),
        Safety(20, 0, 0.5, 1, ("C", "B"), 0),
        Uncertainty(0.3, 0.2, 0.05, 0, 0.4, 600, 1.5, 200, 0.2, 1, 0.4, 2700),
    )
    assert scenario.fleet.deadlines.by == 90
    (tmp_path / "again.toml").write_text(scenario_text(scenario, "town.inp", 30), "utf-8")
    assert tables(load_scenario(tmp_path / "again.toml")) == tables(scenario)


@pytest.mark.parametrize(
    ("spelling", "hours"),
    [("29:00", 29), ("1 d 5 h", 29), ("day 2 05:00", 29), ("5 am", 5), ("1 am", 25)],
)
def test_by_is_any_time(tmp_path, spelling, hours):
    assert town(tmp_path, f'[restore]\nby = "{spelling}"').restore == Restore(hours * HOUR)


def test_a_bare_zero_turns_a_spread_off(tmp_path):
    read = town(tmp_path, "[uncertainty]\nsource_time = 0\nsource_strength = 1").uncertainty
    assert read == Uncertainty(source_time_s=0, source_strength=1).without_failures()


@pytest.mark.parametrize(
    ("table", "line", "message"),
    [
        ("restore", 'by = "1:00"', "1:00 (01:00 on the clock) is not after the departure, 1:00"),
        ("restore", 'by = "0:30"', "0:30 (00:30 on the clock) is not after the departure, 1:00"),
        ("restore", 'by = "99 days"', "beyond the limit"),
        ("restore", "by = 29", "has no unit"),
        ("safety", "min_pressure = -1", "must be 0 or more"),
        ("safety", "max_cut_off_share = 5", "from 0 to 1, not 5. For 5%, write 0.05."),
        ("safety", "tank_reserve = -0.1", "from 0 to 1, not -0.1."),
        ("safety", "break_to_save = 1.01", "from 0 to 1"),
        ("safety", "break_to_save = true", "expected a number"),
        ("safety", "tank_reserve = nan", "expected a number"),
        ("safety", 'critical = ["b"]', 'no node, asset or address "b". Did you mean "B"?'),
        ("safety", 'critical = ["R"]', "tank or reservoir"),
        ("safety", "critical = [[1, 2]]", "expected text in quotes"),
        ("uncertainty", "demand = -0.1", "must be 0 or more"),
        ("uncertainty", "roughness = 10", "above the limit of 1"),
        ("uncertainty", "travel = inf", "above the limit of 2"),
        ("uncertainty", "tank_level = 15", "For 15%, write 0.15"),
        ("uncertainty", 'source_time = "-0:30"', "must be 0:00 or more"),
        ("uncertainty", 'source_time = "3 days"', "above the limit of 24:00"),
        ("uncertainty", "source_strength = 0.5", "must be 1 or more"),
        ("uncertainty", "source_strength = 0", "must be 1 or more"),
        ("uncertainty", "source_strength = 1e6", "above the limit of 1000"),
        ("uncertainty", "valve_fails = 10", "For 10%, write 0.1"),
        ("uncertainty", "hydrant_fails = -0.1", "from 0 to 1"),
        ("uncertainty", "hydrant_flow = 30", "above the limit of 2"),
        ("uncertainty", 'late_start = "-0:20"', "must be 0:00 or more"),
        ("uncertainty", "late_start = 20", "has no unit"),
        ("uncertainty", "realisations = 0", "must be above 0"),
        ("uncertainty", "realisations = 201", "above the limit of 200"),
        ("uncertainty", "realisations = 2.5", "whole number"),
    ],
)
def test_bad_values(tmp_path, table, line, message):
    where = f"town.toml: {table}.{line.split()[0]}: "
    with pytest.raises(InputError, match=f"{re.escape(where)}.*{re.escape(message)}"):
        town(tmp_path, f"[{table}]\n{line}")


@pytest.mark.parametrize("table", ["restore", "safety", "uncertainty"])
def test_a_table_needs_a_response_and_its_own_keys(tmp_path, table):
    with pytest.raises(InputError, match=rf"{table}: needs a \[response\]"):
        town(tmp_path, f"[{table}]", {SCENARIO[SCENARIO.index("[response]") :]: ""})
    with pytest.raises(InputError, match=f'{table}: unknown key "until"'):
        town(tmp_path, f"[{table}]\nuntil = 1")


def test_by_must_leave_time_for_a_hydrant_that_every_plan_opens(tmp_path):
    # The drive takes 2 minutes, and opening and shutting take 3 each.
    assert town(tmp_path, '[restore]\nby = "1:08"').fleet.deadlines.by == 8
    early = '[restore]\nby = "1:07"\n'
    with pytest.raises(InputError, match=r"restore.by: 1:07 .* hydrant:A, .* before 1:08"):
        town(tmp_path, early)
    assert town(tmp_path, f"{early}[choose]").fleet.due == []
    with pytest.raises(InputError, match="too early for hydrant:A"):
        town(tmp_path, f"{early}[choose]", {"= 8": "= 8\nrequired = true"})


def critical(folder, place, model=None):
    more = f'{FROM_REGISTER}[safety]\ncritical = "{place}"'
    return town(folder, more, model=model).safety.critical


@pytest.mark.parametrize(
    ("place", "node"),
    [
        ("B", "B"),
        ("Node: C", "C"),
        ("H-2", "C"),
        ("h 1", "B"),
        ("st mary's hospital gate 2", "B"),
        ("Oak School", "C"),
        ("V-3", "A"),
        ("1100,450", "B"),
        ("(1.99e3, -20.5)", "C"),
    ],
)
def test_a_place(tmp_path, place, node):
    assert critical(tmp_path, place) == (node,)


@pytest.mark.parametrize(
    ("place", "message"),
    [
        ("C", "could be any of node:C, node:A (at hydrant C). Write which."),
        ("mill lane", "(at hydrant H-2)"),
        ("V-2", "node:A (at valve V-2), node:B (at valve V-2)"),
        ("Oak Skool", 'Did you mean "Oak School"?'),
        ("1000,250", "equally near nodes A, B"),
        ("5000,4000", "is 5,000 m from the nearest junction, C"),
        ("", 'no node, asset or address ""'),
    ],
)
def test_a_place_that_is_unknown_ambiguous_or_far_off(tmp_path, place, message):
    with pytest.raises(InputError, match=f"safety.critical: .*{re.escape(message)}"):
        critical(tmp_path, place)


def test_a_point_needs_a_map(tmp_path):
    path = write_town(tmp_path, model={"R 0 0\nA 1000 0\nB 1000 500\nC 2000 0\n": ""})
    path.write_text(f'{SCENARIO}\n[safety]\ncritical = ["1,2"]')
    with pytest.raises(InputError, match="has no map"):
        load_scenario(path)

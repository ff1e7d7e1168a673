"""``[state]``, its flags and its table, and the valves that a register says are shut."""

import re

import openpyxl
import pytest

from cpsched import InputError, load_scenario
from cpsched.files.scenario.write import restated
from cpsched.incident.checkup import checkup
from cpsched.incident.options import StateOptions
from cpsched.incident.state import with_stated_state
from tests.samples import write_town

HOUR = 3600
WORKS = {
    "[TIMES]": "[TANKS]\nT1 70 3 1 6 10 0\n[PIPES]\nAT A T1 10 200 130\nBC B C 10 100 130\n"
    "[PUMPS]\nP R A POWER 1\n[TIMES]"
}
SAFE = {'defaults = "paper"': 'devices = "r.csv"\nrestore = false'}
TABLE = "id,value,time\nBC,closed,\nT1,4.5,0:30\nP,stopped,0:30\nAB,closed,0:45\n"
READ = [
    (0, "closed", "BC", 0),
    (1800, "level", "T1", 4.5),
    (1800, "stopped", "P", 0),
    (2700, "closed", "AB", 0),
]


def town(folder, state="", changes=None):
    path = write_town(folder, changes, WORKS)
    path.write_text(f"{path.read_text()}\n[state]\n{state}\n")
    return load_scenario(path)


def with_register(folder, rows, state=""):
    (folder / "r.csv").write_text(rows)
    return town(folder, state, SAFE)


def stated(scenario, **options):
    return with_stated_state(scenario, StateOptions(**options), scenario.alarm_s).state


@pytest.mark.parametrize(
    ("level", "metres"),
    [
        *(("4.2", 4.2), ('"4,2 m"', 4.2), ('"420cm"', 4.2), ('"60%"', 4), ('"100 %"', 6)),
        *(('"13.8 ft"', 4.20624), ('"13.8 Feet"', 4.20624), ('"19.69 ft"', 6)),
    ],
)
def test_a_level_may_carry_its_unit_and_is_read_at_the_alarm(tmp_path, level, metres):
    (read,) = town(tmp_path, f"[state.levels]\nT1 = {level}").state.observations
    assert read == (HOUR, "level", "T1", pytest.approx(metres))


def test_a_pressure_may_carry_its_unit(tmp_path):
    scenario = town(tmp_path, '[safety]\nmin_pressure = "20 psi"')
    assert scenario.safety.min_pressure_m == pytest.approx(14.07, abs=0.01)


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ('closed = ["BD"]', 'state.closed: no link, pump or valve "BD" in town.inp.'),
        ('closed = ["BC"]\nopen = ["BC"]', "state.open: BC cannot be both closed and open"),
        ('closed = ["P"]\nrunning = ["P"]', "state.running: pump P cannot be both running and"),
        ('stopped = ["AB"]', 'state.stopped: "AB" is not a pump'),
        ('closed = ["AB", "AC", "AT"]', "state: with link AB and AC closed, no customer has"),
        ("demand = 0", "state.demand: must be above 0"),
        ("demand = 120", "state.demand: 120 is above the limit of 10"),
        ('at = "5:00"', "state.at: 5:00 is not before the horizon"),
        ("level = 1", 'unknown key "level". Did you mean "levels"?'),
        ("[state.levels]\nT1 = 6.1", "6.1 is above the top of tank T1's range, 6 m (19.69 ft)"),
        ('[state.levels]\nT1 = "101%"', 'If it is full, write "100%".'),
        ("[state.levels]\nT1 = 0.5", "0.5 is under the bottom of tank T1's range, 1 m"),
        ("[state.levels]\nT1 = nan", "expected a number"),
        ('[state.levels]\nT1 = "4 gallons"', "has no unit that is known here"),
        ("[state.levels]\nR = 2", 'no tank "R" in town.inp. Its tanks are T1.'),
        ('changes = [{id = "T1", value = 2}]', 'state.changes[1]: "time" is missing'),
        ('changes = [{id = "AB", value = "ajar", time = "1:00"}]', '"ajar" is neither a level'),
    ],
)
def test_a_state_that_cannot_be_is_named(tmp_path, state, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        town(tmp_path, state)


def test_epanets_own_transport_refuses_a_level_that_it_would_ignore(tmp_path):
    stepped = {"[simulation]": '[simulation]\ntransport = "epanet"'}
    with pytest.raises(InputError, match="state: EPANET's own transport cannot"):
        town(tmp_path, "[state.levels]\nT1 = 2", stepped)


def test_closures_that_cut_some_customers_off_are_a_finding(tmp_path):
    later = 'changes = [{id = "AC", value = "shut", time = "2:00"}]'
    found = checkup(town(tmp_path, f'closed = ["BC", "AT"]\n{later}'))
    (cut_off,) = [each for each in found if each.code == "closures_cut_off"]
    assert (set(cut_off.links), cut_off.nodes, cut_off.from_s) == ({"AC", "BC"}, ("C",), 2 * HOUR)


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "SCADA snapshot\n\nTag;Reading;Timestamp\nbc;SHUT;\nTank T1;4,5;00:30:00\nP;Off;00:30:00\n"
        "valve:AB;Out of service;00:45:00\n",
        "asset,status,level (%),time\nBC,Closed,,\nT1,,70,12:30 am\nP,0,,12:30 am\n"
        "AB,closed,,12:45 am\nT1,,,1:00 am\n",
        "id,value,unit,date,time\nBC,open,,2026-03-12,08:00\nBC,closed,,2026-03-13,08:00\n"
        "T1,2,m,2026-03-13,08:00\nT1,450,cm,2026-03-14,00:30\nP,stopped,,2026-03-14,00:30\n"
        "AB,closed,,2026-03-14,00:45\n",
    ],
)
def test_a_table_reads_the_same_however_it_is_saved(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, "utf-16" if ";" in text else "utf-8")
    assert list(stated(town(tmp_path), state=tmp_path / "t.csv").observations) == READ


def test_a_workbook_with_its_own_headings_is_explained_by_meanings(tmp_path):
    book = openpyxl.Workbook()
    for row in TABLE.replace("id,value", "Anlage,Wert").splitlines():
        book.active.append(row.split(","))
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="COLUMN=place"):
        stated(town(tmp_path), state=tmp_path / "t.xlsx")
    state = stated(
        town(tmp_path), state=tmp_path / "t.xlsx", meaning=["Anlage=place", "Wert=result"]
    )
    assert list(state.observations) == READ


def test_a_time_with_no_day_is_the_last_such(tmp_path, caplog):
    (tmp_path / "t.csv").write_text("id,value,time\nT1,2,5:30\n")
    options = StateOptions(state=tmp_path / "t.csv")
    (read,) = with_stated_state(town(tmp_path), options, 30 * HOUR).state.observations
    assert read.second == 29.5 * HOUR
    assert "the times name no day" in caplog.text


def test_a_bad_row_is_named_by_its_line(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE + "T1,5,0:30\n")
    with pytest.raises(InputError, match=r"line 6: value: tank T1 cannot be at both 4\.5 m and 5"):
        stated(town(tmp_path), state=tmp_path / "t.csv")


def test_too_many_levels_are_refused(tmp_path):
    rows = "".join(f"T1,3,{second}\n" for second in range(301))
    (tmp_path / "t.csv").write_text(f"id,value,time (s)\n{rows}")
    with pytest.raises(InputError, match="more than the limit of 300 levels"):
        stated(town(tmp_path), state=tmp_path / "t.csv")


def test_what_is_written_is_read_back(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE + "T1,13.8 ft,2:10\nP,on,2:10\ndemand,120%,\n")
    scenario = town(tmp_path, 'closed = ["AT"]')
    options = StateOptions(state=tmp_path / "t.csv", open="AT", level={"T1": "50%"})
    scenario = with_stated_state(scenario, options, HOUR)
    scenario.path.write_text(restated(scenario, tmp_path))
    assert load_scenario(scenario.path).state == scenario.state
    assert (len(scenario.state.observations), scenario.state.demand) == (8, 1.2)


@pytest.mark.parametrize(
    ("columns", "cells", "is_shut"),
    [
        ("status", "Closed", True),
        ("status,operable", "Closed,no", True),
        ("normallyopen", "0", True),
        ("normal position,present position", "closed,open", False),
        ("normal position,present position", "open,closed", True),
        ("position,status", "closed,abandoned", False),
        ("position,bypass", "closed,yes", False),
        ("status", "Out of service", False),
    ],
)
def test_a_valve_that_a_register_says_is_shut_closes_its_main(tmp_path, columns, cells, is_shut):
    rows = f"asset id,type,link,{columns}\nV-1,valve,BC,{cells}\nV-2,valve,AT\n"
    assert with_register(tmp_path, rows).state.closed_at(0) == ["BC"] * is_shut


def test_the_user_overrules_a_register_and_the_papers_problem_ignores_it(tmp_path):
    rows = "asset id,type,link,status\nV-1,valve,BC,closed\nV-2,valve,AT\nV-3,valve,RA,broken\n"
    scenario = with_register(tmp_path, rows, 'open = ["V-1"]\nclosed = ["V-3"]')
    assert scenario.state.links_at(0) == {"RA": "closed", "BC": "open"}
    assert not load_scenario(with_register(tmp_path, rows).path, defaults="paper").state


def test_an_assets_id_that_is_another_links_is_asked_about(tmp_path):
    scenario = with_register(tmp_path, "asset id,type,link\nBC,valve,AT\n")
    with pytest.raises(InputError, match='Write "link:AT" or "link:BC"'):
        stated(scenario, closed="BC")
    assert stated(scenario, closed=["asset:BC"]).closed_at(0) == ["AT"]
    assert stated(scenario, closed=["link:BC"]).closed_at(0) == ["BC"]

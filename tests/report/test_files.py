"""The lists and the GIS layers of a plan."""

import math
import re

import pytest

from cpsched import InputError, load_plan, solve
from cpsched.problem.plan import response_of
from cpsched.report.alerts import ALERTS
from cpsched.report.files import NAMES, quick_files
from cpsched.simulation.evaluator import Evaluator
from tests.report.plans import (
    AB,
    AC,
    CHOOSING,
    HOPELESS,
    HYDRANT,
    assessed,
    drawn_files,
    features,
    files_of,
    open_for,
    rows,
    town,
    with_assets,
)

RELEASED_COLUMNS = "crew,step,device,action,location,arrive,start,done,minute,close_at"
HOSTILE = {"AB": "<b>", "AC": "=1+1"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    model = HOSTILE | {
        "Duration 0": "Start ClockTime 10:55 pm",
        "[END]": "[VERTICES]\n=1+1 1500 -500\n[END]",
    }
    scenario = town(tmp_path_factory.mktemp("town"), HOSTILE | open_for(60), model)
    assets = ("V-7", "1 Rue de l'Été", "=cmd()", (1003.5, 20.0), "A"), ("V-8", "", "", None, "B")
    return files_of(with_assets(scenario, AB, *assets), [AB, HYDRANT], [AC])


def test_crew_rows_keep_the_released_columns_and_hold_no_formulas(files):
    table = rows(files["crews.csv"])
    assert ",".join(table[0]).startswith(RELEASED_COLUMNS)
    assert [[*list(row.values())[:4], row["minute"]] for row in table] == [
        ["1", "1", "valve:<b>", "close", "10"],
        ["1", "2", "hydrant:A", "open", "14"],
        ["1", "3", "hydrant:A", "shut", "74"],
        ["2", "1", "valve:=1+1", "close", "10"],
    ]
    assert (table[3]["arrive"], table[3]["done"]) == ("23:58", "00:05 (day 2)")
    assert table[1]["close_at"] == table[2]["done"] == "01:09 (day 2)"
    assert not any(re.match(r"[=+@]|-\D", cell) for row in table for cell in row.values())


def test_a_register_reaches_the_rows_and_the_features(files):
    row = rows(files["crews.csv"])[0]
    point = next(f for f in features(files["routes.geojson"]) if f["properties"].get("asset_id"))
    for stop in (row, point["properties"]):
        assert (stop["asset_id"], stop["address"]) == ("V-7", "1 Rue de l'Été")
        assert stop["location"] == "link <b>, between A and B, at the A end"
        assert stop["other_assets"] == "V-8 at the B end"
    assert (row["note"], point["properties"]["note"]) == ("'=cmd()", "=cmd()")
    assert point["geometry"]["coordinates"] == [float(row["x"]), float(row["y"])] == [1003.5, 20]


def test_the_rows_read_back_as_the_plan(tmp_path):
    scenario = town(tmp_path, open_for(5))
    result = assessed(scenario, [AC], [HYDRANT, AB])
    (tmp_path / "crews.csv").write_bytes(quick_files(scenario, result)["crews.csv"])
    assert load_plan(tmp_path / "crews.csv", scenario) == result.schedule


def test_routes_follow_the_drawn_pipes(files):
    layer = features(files["routes.geojson"])
    kinds = [each["properties"]["kind"] for each in layer]
    assert kinds == ["route", "device", "device", "shut", "route", "device", "depot"]
    assert layer[0]["properties"]["devices"] == ["valve:<b>", "hydrant:A"]
    assert layer[4]["properties"]["crew"] == 2
    assert layer[4]["geometry"]["coordinates"] == [[0, 0], [500, 0], [1000, 0], [1500, -500]]


def test_whom_to_warn_by_hand(tmp_path):
    # The water takes 6.5 minutes from A to B and 13.1 to C. AB is closed at 01:10.
    files = files_of(town(tmp_path, {'end = "6:00"': 'end = "2:00"'}), [AB], [])
    table = rows(files["notify.csv"])
    assert [",".join(list(row.values())[:9]) for row in table] == [
        "B,do not drink; no supply,1141,yes,00:06,not by 03:00,yes,01:10,not by 03:00",
        "C,do not drink,1141,yes,00:13,02:14,no,,",
    ]
    litres = [float(row[key]) for row in table for key in ("litres_consumed", "litres_unmet")]
    assert litres == pytest.approx([6000, 66_000, 43_854, 0], abs=30)
    layer = features(files["notify.geojson"])
    assert [each["geometry"]["coordinates"] for each in layer] == [[1000, 500], [2000, 0]]
    assert [each["properties"]["first_minute"] for each in layer] == [-54, -47]


def test_those_who_drank_before_counting_are_warned_but_not_counted(tmp_path):
    table = rows(files_of(town(tmp_path, {'end = "6:00"': 'end = "0:30"'}), [], [])["notify.csv"])
    assert [(row["exposed"], row["clean_again"]) for row in table] == [
        ("no", "00:37"),
        ("no", "00:44"),
    ]


def test_those_cut_off_by_an_earlier_step_are_still_listed(tmp_path):
    scenario = town(tmp_path).with_progress(done=response_of({AB: 10}), now=20)
    table = rows(files_of(scenario, [], [])["notify.csv"])
    assert {row["node"]: row["cut_off"] for row in table} == {"B": "yes", "C": "no"}


def test_the_list_adds_up_to_the_results_figures(net3):
    result = assessed(net3, range(0, 13, 3), range(1, 13, 3), range(2, 13, 3))
    table = rows(drawn_files(net3, result, deadline=0)["notify.csv"])
    for column, count in (("exposed", result.people_exposed), ("cut_off", result.people_cut_off)):
        assert 0 < sum(int(row["people"]) for row in table if row[column] == "yes") == count
    litres = sum(float(row["litres_consumed"]) for row in table)
    assert 0 < litres == pytest.approx(result.volume_litres, rel=1e-5)


@pytest.mark.parametrize(
    ("model", "located"),
    [({"[COORDINATES]": "[END]"}, set()), ({"C 2000 0\n": ""}, {"B", "valve:AB"})],
)
def test_no_coordinate_is_made_up(tmp_path, model, located):
    files = files_of(town(tmp_path, model=model), [AB], [AC])
    table = rows(files["notify.csv"]) + rows(files["crews.csv"])
    assert {row.get("node") or row["device"] for row in table if row["x"]} == located
    assert sum(bool(each["geometry"]) for each in features(files["notify.geojson"])) == bool(
        located
    )


def test_each_option_has_its_own_files(tmp_path):
    scenario = town(tmp_path, CHOOSING)
    result = solve(scenario, budget=40, workers=1, cache=False)
    for name, closed in (("recommended", 2), ("Nobody-cut-off", 0)):
        files = drawn_files(scenario, result, name)
        assert set(files) - set(ALERTS) == set(NAMES)
        assert [row["action"] for row in rows(files["crews.csv"])].count("close") == closed
        assert [row["cut_off"] for row in rows(files["notify.csv"])].count("yes") == closed
    with pytest.raises(InputError, match=r'no option "best", only "recommended", "nobody cut off"'):
        result.option("best")


def test_the_files_depend_on_neither_the_folder_nor_the_cache(tmp_path):
    here, there = town(tmp_path / "here"), town(tmp_path / "réseau 水")
    result = assessed(here, [AB, HYDRANT], [AC])
    drawn = [drawn_files(each, result, cache=tmp_path / "cache") for each in (here, there)]
    assert drawn[0] == drawn[1]


def test_sending_nobody_still_lists_whom_to_warn(tmp_path):
    files = files_of(town(tmp_path, HOPELESS), [], [])
    assert not rows(files["crews.csv"])
    assert len(rows(files["notify.csv"])) == 2


def test_past_the_deadline_only_the_list_is_simulated_and_the_page_says_so(tmp_path, monkeypatch):
    scenario = town(tmp_path)
    result, traced, trace = assessed(scenario, [HYDRANT], []), [], Evaluator.trace
    monkeypatch.setattr(Evaluator, "impact_of", pytest.fail)
    monkeypatch.setattr(Evaluator, "trace", lambda *given: traced.append(given[1]) or trace(*given))
    files = drawn_files(scenario, result, deadline=-math.inf)
    assert traced == [response_of({HYDRANT: 5})]
    assert len(rows(files["notify.csv"])) == 2
    assert rows(files["crews.csv"])[0]["helps_until"] == ""
    assert b"leaves out how late each step may be" in files["report.html"]


def test_a_plan_that_does_not_converge_still_gets_its_sheets(tmp_path, monkeypatch):
    scenario = town(tmp_path)
    result = assessed(scenario, [AB], [AC])
    monkeypatch.setattr(Evaluator, "trace", lambda *_: None)
    files = drawn_files(scenario, result)
    assert set(files) == {"report.html", "crews.csv", "routes.geojson", "plan.xlsx"}
    assert b"EPANET did not converge on this plan" in files["report.html"]

import csv
import json
import shutil
from pathlib import Path

import pytest

from cpsched import evaluate, load_plan, load_scenario, replan
from cpsched.incident.replan.orders import NamedVisit
from cpsched.problem.plan import OPERATE, RESTORE
from cpsched.workflow.folder import RunFolder
from cpsched.workflow.issued import issued_notices
from tests.cli.conftest import QUICKLY, contents, result_in
from tests.samples import CASES, ROOT, write_town

STUCK = ("replan", "plan", "--now", "1:05", "--failed", "valve:AB", "--out", "next", *QUICKLY)


@pytest.fixture
def released(tmp_path):
    """Crew 1 closes AB at minute 10 and opens A at 14. Crew 2 closes AC at 10."""
    shutil.copytree(ROOT / "tests" / "stored" / "format-1", tmp_path, dirs_exist_ok=True)
    town = tmp_path / "town.toml"  # so that its revisions too pose the paper's problem
    town.write_text(f'defaults = "paper"\n{town.read_text()}')


def test_a_released_folder_is_replanned_again_and_again(run, released):
    before, printed = contents("plan"), run(*STUCK)
    assert contents("plan") == before
    assert "1:05 (01:05 on the clock)" in printed.err
    # Crew 1 gives up AB at minute 5, and is four minutes from opening A.
    result, scenario = result_in("next"), load_scenario("next/scenario.toml")
    assert result["routes"] == [["hydrant:A"], []]
    assert result["times"] == {"valve:AC": 10, "hydrant:A": 9}
    plan = load_plan("next/result.json", scenario)
    assert evaluate(scenario, plan).volume_litres == result["volume_litres"]
    told = "Crew 1: give up valve:AB, which failed; do hydrant:A at 01:09 instead of 01:14."
    assert result["changes"][0] == told
    assert told in printed.out

    assert json.loads(run("resume", "next", "--json").out)["changes"] == result["changes"]
    run("report", "next")
    assert "instead of 01:14" in Path("next/report.html").read_text("utf-8")

    run("replan", "next", "--now", "1:07 am", "--failed", "AC", "--out", "last", *QUICKLY)
    assert result_in("last")["times"] == {"hydrant:A": 9}
    assert load_scenario("last/scenario.toml").progress.failed == (0, 1)
    backwards = run("replan", "last", "--now", "1:06", "--out", "no", code=2)
    assert "before the last replanning" in backwards.err


def test_a_failed_valve_leaves_the_other_on_its_pipe(run, tmp_path):
    shutil.copytree(CASES / "fallback-after-failure", tmp_path, dirs_exist_ok=True)
    crew = ("--crews", 1, "--depot", "B")
    run("plan", "net.inp", "--source", "A", *crew, "--candidates", "r.csv", *QUICKLY)
    run("replan", "plan", "--now", "5:02 am", "--failed", "V-1", "--out", "later", *QUICKLY)
    result = result_in("later")
    assert (result["volume_litres"], result["routes"]) == (0, [["valve:P3"]])
    sheet = csv.DictReader(Path("later/crews.csv").read_text("utf-8-sig").splitlines())
    assert {(row["asset_id"], row["other_assets"]) for row in sheet} == {("V-2", "")}

    old, new = load_scenario("plan/scenario.toml"), load_scenario("later/scenario.toml")
    plan = load_plan("plan/result.json", old)
    same = replan(old, plan, "5:02 am", failed="V-1", budget=30, workers=1, cache=False)
    assert (same.scenario.devices, same.scenario.fleet) == (new.devices, new.fleet)
    assert same.result.schedule == load_plan("later/result.json", new)

    run("replan", "later", "--now", "5:04 am", "--failed", "V-2", "--out", "last", *QUICKLY)
    # C then draws all that passed A, at 10 L/s, from 2:00 until the service was shut at 5:21.
    assert result_in("last")["volume_litres"] == pytest.approx(201 * 600, rel=0.001)


def test_the_stored_steps_are_the_orders(run, released):
    result = result_in("plan")
    days = [[("valve:AB", "close", 10), ("valve:AB", "reopen", 30)], [("hydrant:A", "open", 5)]]
    days[1] += [("hydrant:A", "shut", 15)]
    keys = ("device", "action", "minute")
    steps = [[dict(zip(keys, step, strict=True)) for step in day] for day in days]
    for plan in (result, *result.get("options", ())):
        plan["steps"] = steps
    Path("plan/result.json").write_text(json.dumps(result))
    said = run("replan", "plan", "--now", "1:20", "--out", "next", *QUICKLY).err
    assert "Closed: valve:AB.\n  Shut: hydrant:A." in said
    assert RunFolder(Path("next")).record().superseded["1"] == [NamedVisit("valve:AB", RESTORE, 30)]
    assert result_in("next")["changes"][0].startswith("Crew 1: skip reopening valve:AB")


def test_superseded_orders_are_read_with_no_action(released, tmp_path):
    path = tmp_path / "plan" / "run.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"superseded": {"1": [["a", 4]]}}))
    assert RunFolder(path.parent).record().superseded == {"1": [NamedVisit("a", OPERATE, 4)]}


def test_the_earlier_notices_go_on_record_if_there_is_a_list(run, released):
    Path("plan/notify.csv").unlink(missing_ok=True)
    assert "which notices to add and to lift" in run(*STUCK).err
    assert RunFolder(Path("next")).record().earlier_notices is None
    Path("plan/notify.csv").write_text("node,notice\nB,do not drink\n")
    run(*STUCK)
    assert RunFolder(Path("next")).record().earlier_notices[0].nodes == ("B",)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_notices_that_a_spreadsheet_has_saved(tmp_path, encoding):
    model = {"C 0 10": "C 0 10\n007 0 1", "[TIMES]": "C7 C 007 10 100 130\n[TIMES]"}
    scenario = load_scenario(write_town(tmp_path, model=model))
    text = 'À prévenir\r\nPeople;Notice;Node\r\n1,5;"do not drink; no supply";7\r\n;;\r\n'
    (tmp_path / "nobody-cut-off").mkdir()
    (tmp_path / "nobody-cut-off" / "notify.csv").write_bytes(text.encode(encoding))
    notices = issued_notices(RunFolder(tmp_path), scenario, "Nobody cut off")
    assert {notice.kind: notice.nodes for notice in notices} == {
        "do not drink": ("007",),
        "no supply": ("007",),
    }


def test_an_edited_source_is_picked_up(run, released):
    path = Path("town.toml")
    path.write_text(path.read_text().replace('node = "A"\ntype', 'node = "B"\ntype'))
    assert "has changed" in run(*STUCK).err
    assert result_in("next")["volume_litres"] == pytest.approx(10 * 2 * 3600, rel=0.001)


def test_a_travel_table_and_a_depot_off_the_map(run, tmp_path):
    write_town(tmp_path, {'depot = "R"': 'travel = "drives.csv"'})
    Path("drives.csv").write_text(
        ",depot,valve:AB,valve:AC,hydrant:A\n"
        "depot,0,20,30,40\nvalve:AB,20,0,2,50\nvalve:AC,30,2,0,1\nhydrant:A,40,50,1,0\n"
    )
    run("solve", "town.toml", "--out", "plan", *QUICKLY)
    crews = ("--crew", "1=depot", "--crew", "2=depot")
    run("replan", "plan", "--now", "1:05", *crews, "--failed", "A", "--out", "a/b", *QUICKLY)
    assert result_in("a/b")["times"] == {"valve:AB": 5 + 27, "valve:AC": 5 + 27 + 9}


def test_the_crews_may_be_following_another_option(run, tmp_path):
    write_town(tmp_path)
    run("plan", "town.inp", "--source", "A", "--end", "20:00", *QUICKLY, "--budget", 1500)
    options = {each["name"]: each for each in result_in("plan")["options"]}
    recommended, other = options["recommended"], options["least contamination"]
    assert recommended["times"] != other["times"]
    run("report", "plan", "--option", "least contamination")
    late = ("replan", "plan", "--now", "50:00", "--out", "next", *QUICKLY)
    assert '--option "least contamination"' in run(*late).err
    assert result_in("next")["times"] == recommended["times"]
    run(*late, "--option", "Least-contamination")
    assert result_in("next")["times"] == other["times"]


def test_an_edited_scenario_in_the_way_needs_force(run, released):
    run(*STUCK)
    scenario = Path("next/scenario.toml")
    scenario.write_text(scenario.read_text().replace("100", "50"))
    before = contents("next")
    assert "--force" in run(*STUCK, code=2).err
    assert contents("next") == before
    run(*STUCK, "--force")
    assert "strength = 100" in scenario.read_text()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--out", "plan"], "must stay on record"),
        (["--done", "valve:AC"], "write DEVICE=TIME"),
        (["--crew", "1="], "write NAME=NODE"),
        (["--option", "nobody cut off"], "is not one of recommended"),
    ],
)
def test_bad_input_leaves_nothing_behind(run, released, more, message):
    before = contents("plan")
    assert message in run(*STUCK, *more, code=2).err
    assert contents("plan") == before
    assert not Path("next").exists()

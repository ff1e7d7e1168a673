import json
from pathlib import Path

import pytest

from cpsched import load_scenario
from cpsched.incident.draft import write as draft
from tests.cli.conftest import QUICKLY, contents, result_in
from tests.samples import CASES, SCENARIO, SHARED, needs_shared, write_town

PLAN = ("plan", "town.inp", "--source", "A", "--end", "20:00", *QUICKLY)


@pytest.fixture(autouse=True)
def _town(tmp_path):
    write_town(tmp_path)


def test_plan_is_init_and_then_solve(run):
    printed = run(*PLAN, "--json")
    assert json.loads(printed.out) == result_in("plan")
    assert {"report.html", "crews.csv", "notify.csv", "response.inp"} < set(contents("plan"))
    run("init", "town.inp", "--end", "20:00", "--source", "A", "-o", "own/s.toml")
    assert Path("own/s.toml").read_text() == Path("plan/scenario.toml").read_text()
    solved = json.loads(run("solve", "own/s.toml", "--json", *QUICKLY).out)
    assert solved["times"] == result_in("plan")["times"]
    for ours, theirs in zip(solved["options"], result_in("plan")["options"], strict=True):
        assert ours | {"outlook": None} == theirs | {"outlook": None}  # only a page needs all of it
    assert (
        min(each["volume_litres"] for each in solved["options"])
        < 0.05 * solved["no_response_litres"]
    )


def test_repeating_it_resumes_and_keeps_edits(run, monkeypatch):
    run(*PLAN)
    monkeypatch.setattr("cpsched.workflow.plan.draft", None)
    assert json.loads(run(*PLAN, "--json").out)["epanet_runs"] == 0
    scenario = Path("plan/scenario.toml")
    scenario.write_text(edited := scenario.read_text().replace("crews = 3", "crews = 1"))
    assert "with any edits" in run(*PLAN).err
    assert scenario.read_text() == edited
    assert len(result_in("plan")["routes"]) == 1


def test_other_options_need_force(run):
    run(*PLAN)
    before = contents("plan")
    assert "--source A --end 20:00" in run(*PLAN, "--crews", 2, code=2).err
    assert contents("plan") == before
    run(*PLAN, "--crews", 2, "--force")
    assert len(result_in("plan")["routes"]) == 2


def test_critical_places_are_written_as_nodes(run):
    Path("own.csv").write_text("type,node,asset id,address\nhydrant,C,H-1,Oak School\nhydrant,A,B,")
    places = ("--critical", "oak school", "--critical", "1000,490", "--critical", "H-1")
    init = ("init", "town.inp", "--source", "A", "--end", "20:00", "--candidates", "own.csv")
    assert "no rules" in run(*init, *places, "--paper", code=2).err
    assert '"oak school" is taken to be node C.' in run(*init, *places).out
    assert load_scenario("scenario.toml").safety.critical == ("B", "C")
    assert "--critical 'oak school'" in draft.drafted_with(Path("scenario.toml"), None)


def test_a_folder_that_was_drafted_without_the_rules_resumes_without_them(run):
    Path("plan").mkdir()
    header = "# Written by: cpsched init ../town.inp --source A --end 20:00 --choose\n"
    text = header + SCENARIO.replace("town.inp", "../town.inp")
    Path("plan/scenario.toml").write_text(text)
    assert "Keeping" in run(*PLAN).err
    assert Path("plan/scenario.toml").read_text() == text
    assert len(result_in("plan")["options"]) == 3
    assert "other options" in run(*PLAN, "--critical", "B", code=2).err


def test_a_scenario_of_the_users_own_is_not_replaced(run, tmp_path):
    own = write_town(tmp_path / "plan").rename(tmp_path / "plan" / "scenario.toml").read_text()
    assert "cpsched solve" in run(*PLAN, code=2).err
    assert Path("plan/scenario.toml").read_text() == own


def test_if_nothing_helps_nobody_is_sent(run):
    Path("far.csv").write_text("type,id\nvalve,AC\n")
    printed = run(
        "plan", "town.inp", "--source", "B", "--end", "9:00", "--candidates", "far.csv", *QUICKLY
    )
    scenario = load_scenario("plan/scenario.toml")
    assert scenario.device_names[: scenario.listed] == ["service:B"]
    assert (scenario.resources.choose.origin, scenario.crews) == ("../far.csv", 3)
    assert list(result_in("plan")["times"]) == ["service:B"]
    assert "no other step that is worth" in " ".join(printed.out.split())


def test_with_no_time_at_all_there_is_no_draft_but_still_a_report(run):
    run(*PLAN, "--time-limit", 0)
    scenario = load_scenario("plan/scenario.toml")
    assert scenario.device_names[: scenario.listed] == ["service:A"]
    assert result_in("plan")["stopped"] == "time limit"
    assert "report.html" in contents("plan")


def test_times_of_day_are_accepted_and_shown(run, tmp_path):
    write_town(tmp_path, model={"Duration 0": "Duration 0\nStart ClockTime 6 am"})
    times = ("--start", "8 am", "--end", "day 2 06:00", "--departure", "9:30")
    printed = run("init", "town.inp", "--source", "A", "--choose", *times).out
    assert "2:00 (08:00 on the clock) to 24:00 (day 2 06:00)" in printed
    assert "9:30 (15:30 on the clock)" in printed


@pytest.mark.parametrize(
    ("network", "source"),
    [
        ("library:Net1", "11"),
        pytest.param(SHARED / "networks" / "nytun.inp", "2", marks=needs_shared),
    ],
)
def test_two_commands_give_a_printable_plan(run, network, source):
    run("init", network, "--source", source, "--paper")
    assert load_scenario("scenario.toml").resources.choose is None
    run("solve", "scenario.toml", *QUICKLY, "--out", "plan")
    assert {name for name in contents("plan") if not name.startswith("alert-")} == {
        *("run.json", "result.json", "crews.csv", "response.inp", "routes.geojson"),
        *("report.html", "notify.csv", "notify.geojson"),
        *("notices.txt", "plan.xlsx", "rule_of_thumb.json"),
    }


def test_a_tilde_is_the_home_folder(run, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    run("plan", "~/town.inp", *PLAN[2:], "--out", "~/p", "--cache", "~/c")
    run("export", "~/p/scenario.toml", "--plan", "~/p/result.json", "-o", "~/x.inp")
    run("report", "~/p")
    assert {path.name for path in tmp_path.iterdir()} == {
        "town.inp",
        "town.toml",
        "p",
        "c",
        "x.inp",
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*PLAN, "--method", "phr"], 'Did you mean "pr'),
        ([*PLAN, "--time-limit", "soon"], "--time-limit"),
        ([*PLAN, "--start", "21:00"], "must be after the start, 21:00"),
        ([*PLAN, "--critical", "Z"], '--critical: no node, asset or address "Z"'),
        ([*PLAN, "--candidates", "gone.csv"], "no such file"),
        (["plan", "town.toml", "--source", "A"], "not an EPANET .inp model"),
        (["plan", CASES / "no-demand" / "net.inp", "--source", "J1"], "has no demand"),
        (["init", CASES / "no-demand" / "net.inp", "--source", "J1"], "has no demand"),
    ],
)
def test_bad_input_leaves_nothing_behind(run, tmp_path, arguments, message):
    assert message in run(*arguments, code=2).err
    assert {path.name for path in tmp_path.iterdir()} == {"town.inp", "town.toml"}

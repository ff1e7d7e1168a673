import errno
import json
import os
import shutil
import time
from pathlib import Path

import pytest

from cpsched import evaluate, load_plan, load_scenario
from cpsched.report import files
from tests.cli.conftest import QUICKLY, contents, result_in
from tests.samples import CASES, ROOT, write_town

SOLVE = ("solve", "town.toml", "--out", "plan", *QUICKLY)
CHOOSE = {"[impact]": '[choose]\nfrom = "listed"\n[impact]'}
ONE_CREW = {"crews = 2": "crews = 1"}


def lock(patch, file):
    """Refuse to rename, replace or delete ``file``, as Windows does while a spreadsheet has it."""

    def guarded(call):
        def refusing(*paths, **options):
            if file in map(Path, paths):
                raise PermissionError(errno.EACCES, "Permission denied")
            return call(*paths, **options)

        return refusing

    for name in ("replace", "rename", "unlink"):
        patch.setattr(os, name, guarded(getattr(os, name)))


def sheets_match(folder, scenario="town.toml"):
    town = load_scenario(scenario)
    return load_plan(f"{folder}/crews.csv", town) == load_plan(f"{folder}/result.json", town)


@pytest.mark.parametrize("name", ["crews.csv", "routes.geojson"])
def test_a_locked_folder_keeps_its_old_plan_whole_and_the_new_goes_beside_it(run, tmp_path, name):
    write_town(tmp_path)
    run(*SOLVE)
    before = contents("plan")
    with pytest.MonkeyPatch.context() as patch:
        lock(patch, Path("plan", name))
        run(*SOLVE)  # the same plan again needs no new sheets
        before["result.json"] = contents("plan")["result.json"]
        write_town(tmp_path, ONE_CREW)
        assert "still holds the OLD plan" in run(*SOLVE, code=2).err
    assert contents("plan") | {"run.json": before["run.json"]} == before
    assert set(contents("plan-2")) == set(before)
    assert len(result_in("plan-2")["routes"]) == 1
    assert sheets_match("plan-2")
    run("resume", "plan")
    assert contents("plan")["crews.csv"] == contents("plan-2")["crews.csv"]


def test_sheets_opened_while_the_report_is_drawn_hold_up_nothing_else(run, tmp_path, monkeypatch):
    write_town(tmp_path)
    run(*SOLVE)
    Path("plan/report.html").unlink()
    Path("plan/crews.csv").write_text("open")
    lock(monkeypatch, Path("plan/crews.csv"))
    assert "stays as you edited it" in run("report", "plan").err
    assert Path("plan/crews.csv").read_text() == "open"
    assert Path("plan/report.html").exists()


def test_an_option_has_its_own_sheets_for_as_long_as_the_plan_stands(run, tmp_path):
    write_town(tmp_path, CHOOSE)
    run(*SOLVE)
    before, own = contents("plan"), Path("plan", "nobody-cut-off")
    steps = [option["steps"] for option in result_in("plan")["options"]]
    assert run("report", "plan", "--option", "nobody cut off").out == f"{own / 'report.html'}\n"
    # The result gains what was worked out for that option's page, and keeps its plans.
    assert contents("plan") | {"result.json": before["result.json"]} == before
    assert [option["steps"] for option in result_in("plan")["options"]] == steps
    assert b"valve:AB" in before["crews.csv"]
    assert b"valve:AB" not in contents(own)["crews.csv"]
    assert "least contamination" in run("report", "plan", "--option", "best", code=2).err
    assert f'Did you mean "{own.parent.resolve()}"' in run("resume", own, code=2).err
    write_town(tmp_path, CHOOSE | ONE_CREW)
    run(*SOLVE)
    assert not own.exists()


def test_ctrl_c_during_the_report_says_how_to_get_the_sheets(run, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    write_town(tmp_path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(files, "plan_files", interrupt)
        assert 'cpsched report "plan"' in run(*SOLVE, code=130).err
    assert sheets_match("plan")
    run("report", "plan")
    assert Path("plan/report.html").exists()


def test_the_report_is_held_to_the_time_limit(run, tmp_path, monkeypatch):
    deadlines = []
    monkeypatch.setattr(
        "cpsched.workflow.run.with_comparisons",
        lambda *given: deadlines.append(given[4]) or given[1],
    )
    write_town(tmp_path)
    began = time.monotonic()
    run(*SOLVE, "--time-limit", "10 min")
    assert began < deadlines[0] - 600 < time.monotonic()


def test_a_released_run_gets_fresh_figures_and_says_so(run, tmp_path):
    shutil.copytree(ROOT / "tests" / "stored" / "format-1", tmp_path, dirs_exist_ok=True)
    stored = result_in("plan") | {"volume_litres": 54321.0, "no_response_litres": 987654.0}
    Path("plan/result.json").write_text(json.dumps(stored))
    assert "computed afresh" in run("report", "plan", "--workers", 1).err
    page, town = Path("plan/report.html").read_text("utf-8"), load_scenario("town.toml")
    assert "computed afresh" in page
    assert f"{evaluate(town, load_plan('plan/result.json', town)).volume_litres:,.0f}" in page
    page = page.replace("in result.json, such as its 54,321 litres", "")
    assert not any(old in page for old in ("54,321", "987,654"))
    assert result_in("plan") == stored
    assert "computed afresh" in run("resume", "plan").err
    assert "afresh" not in run("resume", "plan").err + run("report", "plan").err


def test_evaluate_and_export_take_a_partial_plan_and_the_sheets(run, tmp_path):
    write_town(tmp_path)
    Path("one.json").write_text('{"routes": [["valve:AB"]]}')
    figures = json.loads(run("evaluate", "town.toml", "--plan", "one.json", "--json").out)
    assert figures["volume_litres"] == pytest.approx(10 * (600 + 7200), rel=0.001)
    run("export", "town.toml", "--plan", "one.json", "-o", "one.inp")
    assert "HYD_A" not in Path("one.inp").read_text()
    run(*SOLVE)
    run("export", "town.toml", "--plan", "plan/crews.csv", "-o", "all.inp")
    assert Path("all.inp").read_bytes() == contents("plan")["response.inp"]


def test_evaluate_says_first_that_a_plan_is_worse_than_no_response(run):
    scenario = CASES / "worse-than-nothing" / "s.toml"
    Path("p.json").write_text(run("solve", scenario, "--json", *QUICKLY).out)
    printed = run("evaluate", scenario, "--plan", "p.json")
    assert "worse than no response" in printed.out.splitlines()[0]


@pytest.mark.parametrize("command", [["check"], ["evaluate"], ["solve", "--out", "p", *QUICKLY]])
def test_a_notice_on_the_model_is_given_once(run, command):
    printed = run(command[0], CASES / "island-with-demand" / "s.toml", *command[1:])
    (notice,) = load_scenario(CASES / "island-with-demand" / "s.toml").network.notices
    assert (printed.out + printed.err).count(notice) == 1

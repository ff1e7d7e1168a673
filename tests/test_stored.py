"""What users stored with a release opens in every later one."""

import csv
import json
import re
import shutil
from contextlib import closing

import pytest

from cpsched import evaluate, load_plan, load_scenario, replan, report, solve
from cpsched.assessment.storing import result_json
from cpsched.experiments.study.rows import read_rows
from cpsched.experiments.study.trial import METHODS
from cpsched.simulation import fingerprint
from cpsched.simulation.cache import CHECK, SIMULATION, STEP, Cache
from cpsched.workflow.folder import RunFolder
from tests.samples import ROOT, cpsched


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(ROOT / "tests" / "stored" / "format-1", tmp_path / "moved")


@pytest.fixture
def chosen(tmp_path):
    """A plan chosen from a register, and its replan after the second valve stuck."""
    return shutil.copytree(ROOT / "tests" / "stored" / "format-1-choose", tmp_path / "moved")


def test_a_scenario_and_its_plan(stored):
    scenario = load_scenario(stored / "town.toml", defaults="paper")
    plan = load_plan(stored / "plan" / "result.json", scenario)
    assert plan.times == (10, 10, 14)
    # Two customers draw 10 L/s each for the ten minutes until their valves close.
    assert evaluate(scenario, plan).volume_litres == pytest.approx(12_000, rel=0.001)


def test_a_run_is_redrawn_and_resumed_where_it_was_moved_to(stored):
    before = json.loads((stored / "plan" / "result.json").read_text())
    assert RunFolder(stored / "plan").record().cache == (stored / "cache").resolve()
    cpsched("report", stored / "plan", "--workers", 1)
    assert "12,001" in (stored / "plan" / "report.html").read_text("utf-8")
    after = json.loads(cpsched("resume", stored / "plan", "--json").stdout)
    assert set(before) <= set(after)
    assert after["times"] == before["times"]


def test_a_result_outlives_a_change_of_evaluator(stored, monkeypatch):
    monkeypatch.setattr(fingerprint, "_EVALUATOR_REVISION", -1)
    assert (
        RunFolder(stored / "plan")
        .result(load_scenario(stored / "town.toml", defaults="paper"))
        .simulations
        == 5
    )


def test_a_cache_keeps_its_entries_but_their_stepped_volumes_answer_nothing(stored):
    with closing(Cache(stored / "cache")) as cache:
        assert cache.count(SIMULATION) == 9
    result = solve(load_scenario(stored / "town.toml", defaults="paper"), cache=stored / "cache")
    assert result.epanet_runs == result.simulations == 5
    with closing(Cache(stored / "cache")) as cache:
        assert cache.count(SIMULATION) == 9 + 5 + 1  # and no response


def test_a_studys_rows(stored):
    rows = read_rows(stored / "study")
    assert tuple(row.method for row in rows) == METHODS
    assert rows[0].times == (10, 10, 14)


@pytest.mark.parametrize("name", ["result.json", "crews.csv"])
def test_a_chosen_plan(chosen, name):
    scenario = load_scenario(chosen / "plan" / "scenario.toml", defaults="paper")
    plan = load_plan(chosen / "plan" / name, scenario)
    # Two customers draw 10 L/s each until their valves close, after 10 and 19 minutes.
    assert evaluate(scenario, plan).volume_litres == pytest.approx(10 * 60 * (10 + 19), rel=0.001)


def test_a_results_options_savings_and_checks(chosen):
    before = json.loads((chosen / "plan" / "result.json").read_text())
    scenario = load_scenario(chosen / "plan" / "scenario.toml", defaults="paper")
    after = json.loads(
        json.dumps(result_json(RunFolder(chosen / "plan").result(scenario), scenario))
    )
    for key in ("routes", "times", "savings_litres", "checks", "people_cut_off"):
        assert after[key] == before[key]
    for old, new in zip(before["options"], after["options"], strict=True):
        assert {key: new[key] for key in old} == old
    cpsched("report", chosen / "plan", "--option", "least contamination", "--workers", 1)
    sheet = (chosen / "plan" / "least-contamination" / "crews.csv").read_text("utf-8-sig")
    assert "2 Park Street" in sheet


def test_a_replan_is_resumed_and_replanned(chosen):
    before = json.loads((chosen / "replan" / "result.json").read_text())
    after = json.loads(cpsched("resume", chosen / "replan", "--json").stdout)
    assert after["changes"] == before["changes"] != []
    again = ("--now", "1:40", "--out", chosen / "again", "--budget", 4, "--workers", 1)
    done = cpsched("replan", chosen / "replan", *again, "--cache", chosen / "cache")
    printed = done.stdout
    # One customer of 10 L/s is without water from 1:10 to 49:00.
    assert "Even with no further response, 1,720,000 litres of demand go unmet" in done.stderr
    assert "Already done: V-1 (valve:AB) at 01:10." in printed
    assert "Failed, do not try again: V-2 (valve:AC)." in printed


def test_a_cache_of_checks_and_steps(chosen):
    with closing(Cache(chosen / "cache")) as cache:
        assert [cache.count(kind) for kind in (SIMULATION, CHECK, STEP)] == [325, 15, 28]
    scenario = load_scenario(chosen / "plan" / "scenario.toml", defaults="paper")
    result = solve(scenario, budget=30, workers=1, cache=chosen / "cache")
    assert result.epanet_runs < result.simulations


@pytest.fixture
def alternatives(tmp_path):
    """Two possible sources, a hydrant with open_for, and a replan while that hydrant runs."""
    return shutil.copytree(ROOT / "tests" / "stored" / "format-1-alternatives", tmp_path / "moved")


@pytest.mark.parametrize("name", ["result.json", "crews.csv"])
def test_a_plan_that_shuts_a_hydrant_by_its_open_for(alternatives, name):
    stored = json.loads((alternatives / "plan" / "result.json").read_text())
    scenario = load_scenario(alternatives / "town.toml", defaults="paper")
    impact = evaluate(scenario, load_plan(alternatives / "plan" / name, scenario))
    assert impact.volume_litres == pytest.approx(stored["volume_litres"])
    assert impact.unmet_demand_litres == pytest.approx(stored["unmet_demand_litres"])


@pytest.mark.parametrize("folder", ["plan", "replan"])
def test_its_sheets_are_redrawn_with_the_same_steps(alternatives, folder):
    def steps():
        with (alternatives / folder / "crews.csv").open(encoding="utf-8-sig", newline="") as file:
            return [(r["crew"], r["device"], r["action"], r["done"]) for r in csv.DictReader(file)]

    before = steps()
    assert ("1", "hydrant:A", "shut", "01:48") in before
    cpsched("report", alternatives / folder, "--workers", 1)
    assert steps() == before


def test_a_run_whose_scenario_the_release_mended_is_redrawn_and_replanned(stored):
    path = stored / "town.toml"
    strict = path.read_text("utf-8")
    typed = re.sub(r'"(\d+:\d\d)"', r"\1", strict).replace('"town.inp"', '".\\town.inp"')
    path.write_text(typed.replace('"setpoint"', "\u201csetpoint\u201d"), "utf-8")
    assert load_scenario(path).departure_s == 3600
    assert "12,001" in report(stored / "plan", workers=1).read_text("utf-8")
    later = replan(stored / "plan", now=12, out=stored / "next", budget=5, workers=1, cache=False)
    assert [visit.minute for visit in later.scenario.progress.done][:2] == [10, 10]
    assert load_scenario(stored / "next" / "scenario.toml").progress == later.scenario.progress

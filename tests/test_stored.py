"""What users stored with a release opens in every later one."""

import json
import shutil
from contextlib import closing

import pytest

from cpsched import evaluate, load_plan, load_scenario, solve
from cpsched.report.folder import load_result
from cpsched.run.record import load_record
from cpsched.simulation import fingerprint
from cpsched.simulation.cache import SIMULATION, Cache
from cpsched.study.rows import read_rows
from cpsched.study.trial import METHODS
from tests.files import ROOT, cpsched


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(ROOT / "tests" / "stored" / "format-1", tmp_path / "moved")


def test_a_scenario_and_its_plan(stored):
    scenario = load_scenario(stored / "town.toml")
    plan = load_plan(stored / "plan" / "result.json", scenario)
    assert plan.times == (10, 10, 14)
    # Two customers draw 10 L/s each for the ten minutes until their valves close.
    assert evaluate(scenario, plan).volume_litres == pytest.approx(12_000, rel=0.001)


def test_a_run_is_redrawn_and_resumed_where_it_was_moved_to(stored):
    before = json.loads((stored / "plan" / "result.json").read_text())
    assert load_record(stored / "plan").cache == (stored / "cache").resolve()
    cpsched("report", stored / "plan", "--workers", 1)
    assert "12,001" in (stored / "plan" / "report.html").read_text("utf-8")
    after = json.loads(cpsched("resume", stored / "plan", "--json").stdout)
    assert set(before) <= set(after)
    assert after["times"] == before["times"]


def test_a_result_outlives_a_change_of_evaluator(stored, monkeypatch):
    monkeypatch.setattr(fingerprint, "_EVALUATOR_REVISION", -1)
    assert load_result(stored / "plan", load_scenario(stored / "town.toml")).simulations == 5


def test_a_cache_keeps_its_entries_but_their_stepped_volumes_answer_nothing(stored):
    with closing(Cache(stored / "cache")) as cache:
        assert cache.count(SIMULATION) == 9
    result = solve(load_scenario(stored / "town.toml"), cache=stored / "cache")
    assert result.epanet_runs == result.simulations == 5
    with closing(Cache(stored / "cache")) as cache:
        assert cache.count(SIMULATION) == 9 + 5 + 1  # and no response


def test_a_studys_rows(stored):
    rows = read_rows(stored / "study")
    assert tuple(row.method for row in rows) == METHODS
    assert rows[0].times == (10, 10, 14)

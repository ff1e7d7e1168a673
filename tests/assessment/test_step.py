"""A hydraulic step that hides harm is shortened, and all that reads the plan agrees."""

import json
import re

import pytest

import cpsched
from cpsched.assessment.findings import SensitiveToCheck, StepShortened
from cpsched.workflow.inspect import evaluated
from tests.samples import write_town

# T feeds B with clean water until its level has fallen to the reservoir's. That takes about two
# hours, which a step of twelve does not see.
MODEL = {
    "[PIPES]": "[TANKS]\nT 70 12 0 20 6 0\n[PIPES]\nBT B T 100 200 130 0 Open",
    "Hydraulic Timestep 1:00": "Hydraulic Timestep 12:00\nPattern Timestep 12:00\n"
    "Report Timestep 12:00",
    "R 0 0": "R 0 0\nT 1000 600",
}
SCENARIO = {
    'defaults = "paper"': "uncertainty = false\nsafety = false\nrestore = false\neffort = false",
    "[impact]": '[impact]\nobjective = "volume"',
    'end = "6:00"': 'end = "9:00"',
    'horizon = "3:00"': 'horizon = "9:00"',
    '[[valves]]\nlink = "AB"\nminutes = 7\n': "",
}
QUICKLY = {"budget": 10, "workers": 1}


def stating(step):
    return SCENARIO | {"[simulation]": f'[simulation]\nhydraulic_step = "{step}"'}


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    home = tmp_path_factory.mktemp("town")
    path = write_town(home, SCENARIO, MODEL)
    return path, cpsched.solve(path, cache=home / "cache", out=home / "plan", **QUICKLY)


def stored(folder):
    return json.loads((folder / "result.json").read_text())


def test_a_stated_step_stands_and_the_check_warns(tmp_path):
    result = cpsched.solve(write_town(tmp_path, stating("12:00"), MODEL), cache=False, **QUICKLY)
    (check,) = result.found(SensitiveToCheck)
    assert check.check == "fine_hydraulics"
    assert check.litres > 2 * result.volume_litres
    assert result.findings[0] == check
    assert not result.found(StepShortened)


def test_the_figures_are_those_of_a_scenario_that_states_the_shorter_step(solved, tmp_path):
    path, result = solved
    fine = cpsched.load_scenario(write_town(tmp_path, stating("0:05"), MODEL))
    for option in result.options:
        assert option.volume_litres == cpsched.evaluate(fine, option.schedule).volume_litres
    assert result.no_response_litres == cpsched.evaluate(fine).volume_litres
    assert result.checks["fine_hydraulics_litres"] == result.volume_litres
    assert result.found(StepShortened)
    assert not result.found(SensitiveToCheck)
    scenario = cpsched.load_scenario(path)
    assert cpsched.evaluate(scenario, result.schedule).volume_litres == result.volume_litres


def test_a_step_that_is_stated_later_overrules_the_plans(solved, tmp_path):
    coarse = cpsched.load_scenario(write_town(tmp_path, stating("12:00"), MODEL))
    assert cpsched.evaluate(coarse, solved[1].schedule).volume_litres < solved[1].volume_litres / 2


@pytest.mark.parametrize("name", ["result.json", "crews.csv", "plan.xlsx"])
def test_evaluate_and_export_agree_with_each_form_of_the_plan(solved, name, tmp_path):
    path, result = solved
    plan = path.parent / "plan" / name
    assert evaluated(path, plan).values["volume_litres"] == result.volume_litres
    model = cpsched.export(path, plan, output=tmp_path / "out.inp").read_text()
    assert model == (plan.parent / "response.inp").read_text()
    assert re.search(r"(?i)hydraulic timestep\s+0?0:05", model)


def test_report_and_resume_agree(solved):
    folder = solved[0].parent / "plan"
    before = {name: (folder / name).read_bytes() for name in ("notify.csv", "response.inp")}
    page = cpsched.report(folder).read_text("utf-8")
    assert f"{solved[1].volume_litres:,.0f}" in page
    assert "in steps of 5 min" in page
    assert cpsched.resume(folder).volume_litres == solved[1].volume_litres
    assert {name: (folder / name).read_bytes() for name in before} == before


@pytest.mark.parametrize("is_stored", [True, False])
def test_a_replan_keeps_the_shorter_step(solved, tmp_path, is_stored):
    path, result = solved
    followed = [path.parent / "plan"] if is_stored else [cpsched.load_scenario(path), result]
    later = cpsched.replan(*followed, now="5:00", out=tmp_path / "next", cache=False, **QUICKLY)
    assert stored(tmp_path / "next")["hydraulic_step"] == "0:05"
    again = evaluated(tmp_path / "next" / "scenario.toml", tmp_path / "next" / "result.json")
    assert again.values["volume_litres"] == later.result.volume_litres
    assert later.result.volume_litres == pytest.approx(result.volume_litres, rel=0.1)


def test_a_step_that_is_short_enough_stays(tmp_path):
    cpsched.solve(write_town(tmp_path, SCENARIO), cache=False, out=tmp_path / "plan", **QUICKLY)
    assert "hydraulic_step" not in stored(tmp_path / "plan")

"""What the user states stands, and what is guessed hides nothing that is known."""

import csv
from pathlib import Path

import pytest

from cpsched import init, load_scenario
from tests.cli.conftest import result_in
from tests.samples import CASES
from tests.workflow.conftest import QUICKLY

HURRIEDLY = (*QUICKLY, "--time-limit", 0)
LOW = "place,time,result (ug/L)\nR,5:00,<0.5\nA,5:00,<0.5\nB,5:00,180\nZ,5:00,<0.5\nF,5:20,60\n"


def warned(folder):
    with Path(folder, "notify.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["node"] for row in csv.DictReader(file) if "do not drink" in row["notice"]}


def test_the_cases_threshold_is_a_guess_under_its_lowest_reading(tmp_path):
    samples = CASES / "low-readings" / "ppb.csv"
    scenario = init("library:Net3", samples=samples, tries=1, output=tmp_path / "s.toml")
    assert 0 < scenario.counting.threshold < 0.06
    assert "threshold" in scenario.labels.guessed


@pytest.mark.parametrize(
    "command", [("plan", "net.inp", "--tries", 1), ("replan", "r1", "--now", "5:30")]
)
def test_low_readings_lower_a_guessed_threshold(run, r1, command):
    Path("low.csv").write_text(LOW)
    printed = run(*command, "--samples", "low.csv", "--source", "B", "--out", "low", *HURRIEDLY)
    assert "The threshold is a guess of 0.006 mg/L" in printed.err
    scenario = load_scenario("low/scenario.toml")
    assert (scenario.counting.threshold, "threshold" in scenario.labels.guessed) == (0.006, True)
    assert "impact.threshold" in Path("low/report.html").read_text("utf-8")
    assert {"B", "F"} <= warned("low")


def test_a_stated_threshold_stands(run, r1):
    Path("low.csv").write_text(LOW)
    run("replan", "r1", "--now", "5:25", "--threshold", 0.1, "--out", "r2", *HURRIEDLY)
    later = run("replan", "r2", "--now", "5:30", "--samples", "low.csv", "--out", "r3", *HURRIEDLY)
    assert "is not under the 0.06 mg/L" in later.err
    scenario = load_scenario("r3/scenario.toml")
    assert (scenario.counting.threshold, "threshold" in scenario.labels.guessed) == (0.1, False)


def test_a_weak_source_is_not_hidden_by_the_guess(r1):
    assert init("net.inp", "R", strength=0.2, tries=1).counting.threshold == 0.02


@pytest.mark.parametrize(("kind", "other"), [("hydrant", "valve"), ("valve", "hydrant")])
def test_none_of_a_kind_rules_it_out(r1, kind, other):
    scenario = init("net.inp", "R", tries=1, **{f"{kind}s": 0})
    assert {device.kind for device in scenario.devices} == {other}


def test_a_stated_end_stands_although_the_crews_come_too_late(run, r1):
    late = ("plan", "net.inp", "--source", "F", "--departure", "11 pm", "--tries", 1, *HURRIEDLY)
    assert "they can prevent nothing" in run(*late, "--end", "3 am").err
    scenario = load_scenario("plan/scenario.toml")
    assert scenario.alternatives[0].sources[0].end_s == 3 * 3600
    assert "source_end" not in scenario.labels.guessed
    assert result_in("plan")["times"] == {}
    assert "until it is shut off" in run(*late, "--force").err


def test_a_stated_end_outlasts_new_readings(run, r1):
    Path("low.csv").write_text(LOW)
    first = ("plan", "net.inp", "--samples", "low.csv", "--end", "9:00", "--tries", 1)
    run(*first, *HURRIEDLY)
    run("replan", "plan", "--now", "5:30", "--samples", "low.csv", "--out", "on", *HURRIEDLY)
    scenario = load_scenario("on/scenario.toml")
    assert {each.sources[0].end_s for each in scenario.alternatives} == {9 * 3600}
    assert "source_end" not in scenario.labels.guessed

"""What the terminal shows."""

import re

import pytest

from cpsched import load_scenario, replan, solve
from cpsched.assessment.judging import failed_checks
from cpsched.report.text import describe, summary
from cpsched.report.wording import change
from cpsched.search.finals.checks import Checked
from cpsched.search.goals import ScoredImpact
from tests.report.plans import (
    AB,
    AC,
    CHOOSING,
    HOPELESS,
    HYDRANT,
    assessed,
    open_for,
    town,
    with_found,
    words,
)
from tests.samples import CASES


def lines(text):
    return [re.sub(r"\s+", " ", line).strip() for line in text.splitlines()]


def test_the_order_comes_first_then_the_steps_and_what_they_achieve(tmp_path):
    scenario = town(tmp_path, CHOOSING)
    result = solve(scenario, budget=40, workers=1, cache=False)
    shown = lines(summary(scenario, result))
    assert shown[1] == "Send 2 crews at 01:00 to close 2 valves by 01:10."
    assert "01:10 Crew 1 close valve:AB" in shown
    assert any(line.startswith("No response 2,282 144,000 0") for line in shown)
    assert any(re.fullmatch(r"This plan 2,282 12,00\d 2,282", x) for x in shown)
    assert len(shown) <= 30
    assert lines(summary(scenario, result, "nobody cut off"))[1] == "Send nobody."


def test_a_plan_worse_than_no_response_says_so_first():
    scenario = load_scenario(CASES / "worse-than-nothing" / "s.toml")
    result = solve(scenario, budget=20, workers=1, cache=False)
    assert summary(scenario, result).startswith("WARNING: This plan is worse than no response")


def test_sending_nobody(tmp_path):
    scenario = town(tmp_path, HOPELESS)
    text = summary(scenario, solve(scenario, budget=40, workers=1, cache=False))
    assert lines(text)[1] == "Send nobody, but issue the notice now."
    assert "Crew 1" not in text


@pytest.mark.parametrize(
    ("factors", "said"),
    [
        ((1.05, 0.5, 1), "holds up, if the model is exact"),
        ((1.2, 1, 3), "sensitive to the horizon and timing"),
        (None, "not checked"),
    ],
)
def test_the_verdict_on_the_checks(tmp_path, factors, said):
    scenario = town(tmp_path)
    result = assessed(scenario, [AB], [AC])
    outcomes = [
        ScoredImpact(0, 0, 0, factor * result.volume_litres) for factor in (1, *(factors or ()))
    ]
    failed = failed_checks(Checked(*outcomes)) if factors else []
    checked = with_found(scenario, result, *failed, is_checked=bool(factors))
    assert f"{said.capitalize()}." in words(summary(scenario, checked))


def test_a_late_shutting_is_said(tmp_path):
    scenario = town(tmp_path, open_for(5))
    text = summary(scenario, assessed(scenario, [HYDRANT, AB], [AC]))
    assert re.search(r"01:14 +Crew \d +shut hydrant:A, 4 min later than the figures assume", text)


def test_after_a_replan_it_says_what_stands(tmp_path):
    scenario = town(tmp_path)
    schedule = scenario.fleet.timed([[HYDRANT, AB], [AC]])
    scenario, result = replan(scenario, schedule, 6, failed=["valve:AB"], workers=1, cache=False)
    shown = lines(summary(scenario, result))
    assert shown[0] == f"Replanned at 01:06: {scenario.name}"
    first = shown.index("Failed, do not try again: valve:AB.")
    assert shown[first + 1 : first + 3] == list(result.changes)
    assert any(line.startswith("No further response") for line in shown)


def test_check_gives_times_of_day_and_lists_no_candidates(tmp_path):
    choosing = {"[simulation]": '[choose]\nfrom = "network"\n[simulation]'}
    scenario = town(tmp_path, choosing, {"Duration 0": "Start ClockTime 10 pm"})
    text = describe(scenario)
    assert "leave R at 1:00 (23:00 on the clock)" in text
    assert "to 3:00 (day 2 01:00)" in text
    assert "valve:AB 7 10 23:10" in lines(text)
    assert len(re.findall("valve:|hydrant:", text)) == 3 < len(scenario.devices)


@pytest.mark.parametrize(
    ("ours", "theirs", "said"),
    [
        (1, 1e6, "over 99% less"),
        (0, 5, "100% less"),
        (5, 0, ""),
        (0, 0, "the same"),
        (3, 2, "50% more"),
    ],
)
def test_a_change_in_words(ours, theirs, said):
    assert change(ours, theirs) == said

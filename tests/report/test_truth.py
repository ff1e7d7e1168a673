"""What the report says of broken rules and of model error."""

import json
import re
from dataclasses import replace

import pytest

from cpsched.assessment.judging import of_range
from cpsched.assessment.result import Expected, Range
from cpsched.problem.rules import Breach
from cpsched.problem.violations import TankUnderReserve
from cpsched.report.briefing import Briefing
from cpsched.report.text import summary
from tests.report.plans import (
    AB,
    AC,
    HYDRANT,
    RESTORING,
    WITH_TANK,
    drawn_files,
    page_words,
    result_of,
    rows,
    tables,
    town,
    with_figures,
    with_found,
    words,
)

TANK_RULE = Breach("tank_reserve", 1, (TankUnderReserve("T", 0.05, 0.2, None),))


@pytest.fixture(scope="module")
def safe(tmp_path_factory):
    """A plan that is recommended, with sending nobody as the option within the rules."""
    scenario = town(tmp_path_factory.mktemp("town"), tables("[safety]"), WITH_TANK)
    result = with_found(scenario, result_of(scenario, [AC], []))
    nobody = replace(result_of(scenario, [], []).options[0], name="within the rules")
    return scenario, replace(result, options=(result.options[0], nobody))


def both(scenario, result):
    """Return the words of the terminal and of the page."""
    return words(summary(scenario, result)), page_words(drawn_files(scenario, result, deadline=0))


def test_a_broken_rule_and_its_gain_come_first(safe):
    scenario, result = safe
    # The search's own means must not stand in for those that the table shows.
    costs = {"within": 100_000, "breaking": 99_000, "no_response": 200_000}
    result = replace(with_found(scenario, result, TANK_RULE), cost_of_rules=costs)
    ours, within = (option.harm for option in result.options)
    for text in both(scenario, result):
        assert text.removeprefix("WARNING: ").startswith(
            "This plan breaks a rule: tank T falls to 5% of its range, under the reserve of 20% "
            f"(tank_reserve). It does {ours:,.0f} litres of harm, against {within:,.0f} under the"
        )
        assert f"Within the rules 2,282 {within:,.0f}" in text
        assert "reserve cost" not in text
    assert "WARNING" not in summary(scenario, result, "within the rules")


@pytest.mark.parametrize(
    ("within", "said"),
    [
        (40_000, "costs nothing"),
        (54_000, "cost 14,000 litres of harm. It would be drawn on only to save"),
    ],
)
def test_a_plan_that_keeps_the_rules_says_what_they_cost(safe, within, said):
    scenario, result = safe
    costs = {"within": within, "breaking": 40_000, "no_response": 200_000}
    _, text = both(scenario, replace(result, cost_of_rules=costs))
    assert f"tank reserve {said}" in text
    assert "This plan breaks" not in text


def figures_of(files):
    data = re.search(r'<script id="data"[^>]*>(.*?)</script>', files["report.html"].decode())
    return json.loads(data[1])["figures"]


def test_the_chart_of_tanks_has_both_cases_and_the_reserve(safe):
    plan, no_response, reserve = figures_of(drawn_files(*safe))["tanks"]["data"]
    assert plan["y"][0] == no_response["y"][0] == 50
    assert plan["y"] != no_response["y"]
    assert reserve["y"] == [20, 20]


@pytest.fixture(scope="module")
def uncertain(tmp_path_factory):
    scenario = town(tmp_path_factory.mktemp("town"), tables(RESTORING, "[uncertainty]"))
    return scenario, result_of(scenario, [HYDRANT, (HYDRANT, 30)], [])


def expected(low, mean, high, worse=0.0, breaks=0.0, failed=()):
    harm = Range(low, mean, high)
    return Expected(
        realisations=40,
        harm=harm,
        volume_litres=harm,
        worse_than_no_response=worse,
        breaks_rules=breaks,
        harms=(low, mean, high),
        not_converged=failed,
    )


def judged(scenario, result, ours, *findings):
    """Give a plan whose harm as given is 10,000, and which passes all its other checks."""
    result = with_figures(result, expected=ours)
    result = replace(
        result,
        options=tuple(replace(option, harm=10_000) for option in result.options),
        checks=dict.fromkeys(result.checks, result.volume_litres),
        no_response_expected=expected(50_000, 100_000, 150_000),
    )
    return with_found(scenario, result, *findings, *of_range(scenario, ours))


@pytest.mark.parametrize(
    ("ours", "said"),
    [
        (expected(8000, 11_000, 15_000, 0.05, 0.1), "Holds up"),
        (expected(8000, 11_000, 15_100), "Sensitive to model error"),
        (expected(8000, 61_000, 12_000), "Sensitive to model error"),
        (expected(8000, 11_000, 15_000, worse=0.075), "May be worse than no response"),
        (expected(8000, 11_000, 15_000, breaks=0.125), "May break a rule"),
        (expected(8000, 120_000, 300_000), "Does more harm than good on average"),
        (expected(8000, 11_000, 15_000, failed=("test 3",)), "Only partly checked"),
        (None, "Not checked against model error"),
    ],
)
def test_a_plan_holds_up_only_if_its_range_says_so(uncertain, ours, said):
    scenario, result = uncertain
    result = judged(scenario, result, ours)
    assert Briefing(scenario, result, result.options[0]).robustness == said


def test_a_plan_that_breaks_a_rule_does_not_simply_hold_up(uncertain):
    scenario, result = uncertain
    result = judged(scenario, result, expected(8000, 11_000, 15_000, breaks=1), TANK_RULE)
    said = Briefing(scenario, result, result.options[0]).robustness
    assert said == "Holds up, apart from the rules that it breaks"


def test_the_tanks_that_may_run_low_are_named(uncertain):
    scenario, result = uncertain
    ours = replace(expected(8000, 11_000, 15_000, breaks=0.5), by_tank={"T": 0.5, "<b>": 0.1})
    for text in both(scenario, judged(scenario, result, ours)):
        assert "Watch tanks T and <b>." in text


def test_leaving_a_valve_closed_for_good_is_no_yardstick(tmp_path):
    closed = '[[done]]\ndevice = "valve:AB"\nat = "1:00"'
    scenario = town(tmp_path, tables(RESTORING, "[uncertainty]\nrealisations = 2", closed))
    result = result_of(scenario, [(AB, 30)], [])
    result = judged(scenario, result, expected(200_000, 300_000, 400_000))
    text = words(summary(scenario, result))
    assert "nothing put back" in text
    assert "somewhat wrong, it breaks a rule in none." in text
    assert "worse than no" not in text.lower()


def test_the_expected_harm_stands_beside_no_response(uncertain):
    scenario, result = uncertain
    ours = expected(8000, 20_000, 45_000, 2 / 39, 13 / 39, ("test 3 of seed 0",))
    result = replace(
        judged(scenario, result, ours), sensitivity={"tank_level": 9000.0, "demand": 10.0}
    )
    terminal, page = both(scenario, result)
    assert "test 3 of seed 0" in page
    assert "most is the tanks' levels, which alone makes a difference of about 9,000" in page
    for text in (terminal, page):
        assert "20,000 (8,000 to 45,000)" in text
        assert "100,000 (50,000 to 150,000)" in text
        assert "Of 39 runs with the model somewhat wrong that converged" in text
        assert "worse than no response in 2 (5%), and breaks a rule in 13 (33%)." in text
        assert "holds up" not in text.lower()
    drawn = figures_of(drawn_files(scenario, result, deadline=0))["distributions"]["data"]
    dots = [trace["x"] for trace in drawn if trace["mode"] == "markers"]
    assert dots == [[8000, 20_000, 45_000], [50_000, 100_000, 150_000]]


def test_an_insurance_stop_says_so_and_gets_no_margin(uncertain):
    scenario, _ = uncertain
    result = with_figures(
        result_of(scenario, [AB, (AB, 30)], []),
        insurance=("valve:AB",),
        savings_litres={"valve:AB": 700.0},
    )
    files = drawn_files(scenario, result)
    closing, reopening = rows(files["crews.csv"])
    assert (closing["insurance"], closing["helps_until"], reopening["insurance"]) == (
        "yes",
        "",
        "no",
    )
    assert "Insurance: it pays only if the model is off." in closing["remarks"]
    assert "Skipping it would add 700 litres of harm on average." in page_words(files)


def test_a_safeguard_is_never_said_not_to_help(uncertain):
    scenario, _ = uncertain
    result = result_of(scenario, [AB, (AB, 30)], [])
    idle = with_figures(result, savings_litres={"valve:AB": -700.0})
    assert "It does not help" in page_words(drawn_files(scenario, idle))
    files = drawn_files(scenario, with_figures(idle, safeguards=("valve:AB",)))
    closing, reopening = rows(files["crews.csv"])
    assert "Do not skip it" in closing["remarks"]
    assert "Do not skip it" not in reopening["remarks"]
    assert "Do not skip it" in page_words(files)
    assert "It does not help" not in page_words(files)


def test_the_first_screen_counts_those_whose_pressure_only_may_fall(tmp_path):
    # With the hydrant running, C has 55.7 m in the model as given.
    scenario = town(tmp_path, tables(RESTORING, "[safety]\nmin_pressure = 53", "[uncertainty]"))
    files = drawn_files(scenario, result_of(scenario, [HYDRANT, (HYDRANT, 35)], []))
    row = rows(files["notify.csv"])[1]
    assert (row["node"], row["notice"], row["low_pressure"]) == ("C", "do not drink", "no")
    # It is so from when a crew that may be early opens the hydrant, until a late one shuts it.
    assert "01:02" < row["pressure_falls"] <= "01:06"
    assert "01:35" <= row["pressure_back"] < "01:45"
    assert 0.1 <= float(row["chance_low_pressure"]) < 0.6
    assert re.search(r"model is off, [\d,]+ people may lose supply or pressure", page_words(files))


def test_a_node_that_only_some_realisations_reach_is_warned(tmp_path):
    # The source starts at 2:59 give or take 30 minutes, and the water takes 6.5 minutes to B and
    # 13.1 to C. So by 3:00 it is at B with a chance of 24.5 in 60, and at C with one of 17.9 in 60.
    scenario = town(tmp_path, {'start = "0:00"': 'start = "2:59"'} | tables("[uncertainty]"))
    result = result_of(scenario, [], [])
    table = rows(drawn_files(scenario, result)["notify.csv"])
    assert [(row["node"], row["notice"], row["exposed"]) for row in table] == [
        ("B", "do not drink", "no"),
        ("C", "do not drink", "no"),
    ]
    assert [float(row["chance_exposed"]) for row in table] == pytest.approx([0.41, 0.3], abs=0.2)
    assert "02:29" < table[0]["contaminated_from"] < "03:00"
    hurried = drawn_files(scenario, with_figures(result, expected=None), deadline=0)
    assert not rows(hurried["notify.csv"])
    assert "The notices cover only the model as given" in page_words(hurried)

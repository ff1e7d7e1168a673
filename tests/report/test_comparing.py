"""Other plans and other sources, set beside the plan; and what all that costs."""

import json
import math
import re
import shutil
from dataclasses import replace

import pytest

from cpsched import InputError, evaluate, load_plan, load_scenario, report, solve
from cpsched.assessment import consequences
from cpsched.assessment.result import EARLIER_ORDERS
from cpsched.problem.plan import response_of
from cpsched.problem.scenario import Readings
from cpsched.report.files import plan_files
from cpsched.report.text import summary
from cpsched.simulation.simulator import Simulator
from tests.report.plans import (
    AB,
    AC,
    CHOOSING,
    HYDRANT,
    RESTORING,
    SHORT_SOURCE,
    assess,
    drawn_files,
    followed,
    page_words,
    planned,
    result_of,
    rows,
    tables,
    town,
    words,
)
from tests.samples import CASES, ROOT, cpsched


@pytest.fixture(scope="module")
def uncertain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    scenario = town(folder, CHOOSING | tables("[uncertainty]"))
    result = assess(scenario, planned(scenario, [AB], []), cache=folder / "cache")
    return scenario, result, folder / "cache"


@pytest.fixture
def runs(monkeypatch):
    """Records the response of each simulation."""
    seen, run = [], Simulator.run

    def recorded(simulator, response, *others):
        seen.append(response)
        return run(simulator, response, *others)

    monkeypatch.setattr(Simulator, "run", recorded)
    return seen


def test_a_plan_is_compared_in_the_very_realisations_of_the_options(uncertain):
    scenario, result, cache = uncertain
    both = planned(scenario, [AB], [AC])
    compared = [("same", result.schedule), ("both", both)]
    seen = followed(scenario, result, cache=cache, compared=compared)
    same, better = seen.compared
    assert same.expected == result.expected
    assert (same.harm, same.people_cut_off) == (result.options[0].harm, result.people_cut_off)
    assert better.volume_litres == evaluate(scenario, both).volume_litres
    assert all(map(float.__lt__, better.expected.harms, same.expected.harms))
    files = plan_files(scenario, seen)
    share = 1 - better.expected.harm.mean / result.expected.harm.mean
    assert "same does about as much harm as this plan on average." in page_words(files)
    for text in (page_words(files).partition("Approved by")[0], words(summary(scenario, seen))):
        assert "same does" not in text  # only a better plan is news
        assert f"both does {share:.0%} less harm than this plan on average." in text


def test_past_the_deadline_the_notices_keep_their_chances_at_no_cost(uncertain, runs):
    scenario, result, cache = uncertain
    files = drawn_files(scenario, result, cache=cache, deadline=-math.inf)
    assert runs == [(), result.schedule.response]
    assert [row["chance_cut_off"] for row in rows(files["notify.csv"])] == ["1.0", "0.0"]
    assert "unknown" not in page_words(files)
    assert "tries other plans only briefly or not at all" in page_words(files)


def test_on_a_large_network_a_report_takes_nine_simulations_at_most(uncertain, runs, monkeypatch):
    scenario, result, cache = uncertain
    monkeypatch.setattr(consequences, "is_costly", lambda _: True)
    text = page_words(drawn_files(scenario, result, cache=cache))
    assert len(runs) <= 9
    assert "The rule of thumb does" in text
    assert "leaves out how late each step may be" in text


def test_the_command_takes_several_plans_and_other_units(tmp_path):
    shutil.copytree(ROOT / "tests" / "stored" / "format-1", tmp_path, dirs_exist_ok=True)
    for name in ("foreman.json", "a/own.json", "b/own.json"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text('{"routes": [["valve:AB"]]}')
    flags = "--compare foreman.json --compare a/own.json --compare b/own.json --units US"
    done = cpsched("report", "plan", "--workers", 1, *flags.split(), cwd=tmp_path)
    page = (tmp_path / done.stdout.strip()).read_bytes()
    # B drinks 10 L/s for 10 minutes, and C for 2 hours: 78,000 litres.
    for text in (page_words({"report.html": page}), words(done.stderr)):
        for name in ("foreman.json", "a/own.json", "b/own.json"):
            assert f"{name} 2,282 20,60" in text
    sheet = (tmp_path / "plan" / "crews.csv").read_bytes()
    with pytest.raises(InputError, match="one of the report's own files"):
        report(tmp_path / "plan", workers=1, compare=[tmp_path / "plan" / "crews.csv"])
    with pytest.raises(InputError, match=r"absent\.json"):
        report(tmp_path / "plan", workers=1, compare=[tmp_path / "absent.json"])
    assert (tmp_path / "plan" / "crews.csv").read_bytes() == sheet


def test_the_rule_of_thumb_is_saved_as_a_plan_with_the_figures_shown(tmp_path):
    scenario = town(tmp_path, CHOOSING | tables(RESTORING))
    files = drawn_files(scenario, result_of(scenario, [HYDRANT, (HYDRANT, 30)], []))
    (tmp_path / "thumb.json").write_bytes(files["rule_of_thumb.json"])
    litres = evaluate(scenario, load_plan(tmp_path / "thumb.json", scenario)).volume_litres
    assert f"Rule of thumb 2,282 {litres:,.0f} 2,282" in page_words(files)
    assert json.loads(files["rule_of_thumb.json"])["ends"]


def test_the_terminal_names_critical_nodes(tmp_path):
    scenario = town(tmp_path, SHORT_SOURCE | tables('[safety]\ncritical = ["C"]'))
    result = result_of(scenario, [], [])
    text = words(summary(scenario, followed(scenario, result)))
    assert "Contaminated water reaches critical node C (as early as 00:13)." in text


def test_a_replan_is_measured_against_the_earlier_orders(tmp_path):
    # AB is closed, and must be reopened. With no further response B would never drink again.
    scenario = town(tmp_path, CHOOSING | tables(RESTORING))
    scenario = scenario.with_progress(done=response_of({AB: 10}), now=10)
    result = result_of(scenario, [(AB, 30)], [AC, (AC, 80)])
    earlier = [(EARLIER_ORDERS, planned(scenario, [(AB, 30)], []))]
    first_page = page_words(drawn_files(scenario, result, compared=earlier)).partition("Approved")[
        0
    ]
    assert "close 1 valve by 01:10. Decide by 01:20 whether to reopen valve:AB." in first_page
    # B draws for 100 minutes in both. C draws for 50, and not for 120.
    assert "as many as with the earlier orders. People drink 32% less of it." in first_page
    assert re.search("No further response.* nothing put back", first_page)


def test_a_time_meant_for_another_day_is_the_first_thing_said():
    scenario = load_scenario(CASES / "typed-scenarios" / "midnight.toml")
    result = result_of(scenario, [], [])
    page = page_words(drawn_files(scenario, result, deadline=0))
    for text in (page, words(summary(scenario, result)).removeprefix("WARNING: ")):
        assert text.startswith("The crews leave 21 hours before the source starts")
        assert text.count('"day 2 01:00" is probably meant') == 1


@pytest.fixture(scope="module")
def alarmed(tmp_path_factory):
    """C complains. The scenario has the source there, but it may be at A or R, and so reach B."""
    folder = tmp_path_factory.mktemp("town")
    scenario = town(folder, CHOOSING | {'node = "A"\ntype': 'node = "C"\ntype'})
    (folder / "samples.csv").write_text("place,time,result\nC,0:58,positive\nC,1:00,positive\n")
    scenario = replace(scenario, readings=Readings(folder / "samples.csv", left_out=0.07))
    return scenario, result_of(scenario, [AC], [])


def test_notices_cover_every_likely_source_and_each_has_its_figures(alarmed):
    files = drawn_files(*alarmed)
    table = {row["node"]: row for row in rows(files["notify.csv"])}
    assert (table["B"]["notice"], table["B"]["exposed"]) == ("do not drink", "no")
    assert 0.1 < float(table["B"]["chance_exposed"]) < 0.9
    assert table["B"]["contaminated_from"]
    assert table["B"]["sample_from"]
    first_page, _, below = page_words(files).partition("Approved by")
    assert "Of 2 readings up to 01:00, 2 are positive." in first_page
    assert "none of those planned for is 7%." in first_page
    assert "Where it came from" in below
    under_each = below.partition("under each of the likeliest sources")[2].partition("Each is")[0]
    assert under_each.count("% less") == under_each.count("Node ") >= 2


def test_the_first_page_says_how_likely_cutting_off_is_to_cost_more_than_the_source(alarmed):
    def chance(unmet_weight):
        counting = replace(alarmed[0].counting, unmet_weight=unmet_weight)
        scenario = replace(alarmed[0], counting=counting)
        first_page = page_words(drawn_files(scenario, alarmed[1])).partition("Approved by")[0]
        said = re.search(r"The chance is (\d+)% that the source is one for which", first_page)
        return int(said[1]) if said else 0

    # Closing AC keeps all water from C, so it saves at most a litre for each that is unmet.
    assert chance(0) == 0
    assert 5 < chance(0.5) < 95
    assert chance(2) == 100


def test_no_time_limit_leaves_a_likely_source_out_of_the_notices(alarmed):
    hurried, unhurried = (followed(*alarmed, deadline=each) for each in (-math.inf, math.inf))
    assert {node for notice in hurried.notices for node in notice.nodes} == {"B", "C"}
    assert hurried.notices == unhurried.notices
    solved = solve(alarmed[0], time_limit=0, workers=1, cache=False)
    assert solved.stopped == "time limit"
    assert "B" in {node for n in solved.notices if n.kind == "do not drink" for node in n.nodes}


def test_without_the_readings_the_first_page_says_what_the_notices_lack(alarmed, tmp_path):
    scenario, result = alarmed
    files = drawn_files(replace(scenario, readings=Readings(tmp_path / "lost.csv")), result)
    assert [row["node"] for row in rows(files["notify.csv"])] == ["C"]
    assert "and not every likely one" in page_words(files).partition("Approved by")[0]

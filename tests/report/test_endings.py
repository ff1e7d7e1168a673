"""Plans that end: each crew's whole day, what stays closed, and what is discharged."""

from dataclasses import replace

import pytest

from cpsched import load_plan
from cpsched.problem.devices import Asset
from cpsched.problem.plan import response_of
from cpsched.report.briefing import distinct_options
from cpsched.report.sheets import so_far
from cpsched.report.text import describe, impact_text, summary
from cpsched.simulation.evaluator import Evaluator
from tests.report.plans import (
    AB,
    AC,
    HYDRANT,
    RESTORING,
    SHORT_SOURCE,
    WITH_TANK,
    drawn_files,
    features,
    page_words,
    planned,
    result_of,
    rows,
    tables,
    town,
    words,
)

HANDED_OVER = [HYDRANT, AB], [(HYDRANT, 35), (AB, 60)]


@pytest.fixture(scope="module")
def ended(tmp_path_factory):
    """One crew operates two devices, and the other restores both."""
    scenario = town(tmp_path_factory.mktemp("town"), SHORT_SOURCE | tables(RESTORING))
    result = result_of(scenario, *HANDED_OVER)
    return scenario, result, drawn_files(scenario, result)


def test_the_rows_hold_each_crews_whole_day_and_read_back(ended, tmp_path):
    scenario, result, files = ended
    columns = ("action", "device", "set_out_by", "done", "close_at", "ends_at", "ended_by")
    # The hydrant is 2 minutes from the depot, and 1 from AB.
    assert [[row[column] for column in columns] for row in rows(files["crews.csv"])] == [
        ["open", "hydrant:A", "01:00", "01:05", "01:35", "01:35", "2"],
        ["close", "valve:AB", "01:05", "01:13", "", "02:00", "2"],
        ["shut", "hydrant:A", "01:30", "01:35", "", "", ""],
        ["reopen", "valve:AB", "01:52", "02:00", "", "", ""],
    ]
    kinds = [each["properties"]["kind"] for each in features(files["routes.geojson"])]
    assert kinds == ["route", "device", "device", "route", "shut", "reopen", "depot"]
    (tmp_path / "crews.csv").write_bytes(files["crews.csv"])
    assert load_plan(tmp_path / "crews.csv", scenario) == result.schedule


def test_terminal_and_page_say_who_ends_what_and_when_service_is_back(ended):
    scenario, result, files = ended
    for text in (words(summary(scenario, result)), page_words(files)):
        assert "All that needs no order of yours is put back by 01:35." in text
        assert "waits for your order: reopen valve:AB at 02:00, and customers draw 3,9" in text
        assert "1,141 people will lose supply." in text
        assert f"Arrange where {result.flushed_litres:,.0f} litres of flushed water go." in text
        assert f"tap water is clear by {scenario.clock(result.clear_minute)}." in text
    assert "02:00 Crew 2 reopen valve:AB" in words(summary(scenario, result))
    for said in (
        "Crew 2 reopens it at 02:00, on",
        "Leave node R at 01:30.",
        "out for it at 01:52.",
    ):
        assert said in page_words(files)


@pytest.mark.parametrize(
    ("source", "said"),
    [(SHORT_SOURCE, "All is back in service"), ({}, "The last device is put back")],
)
def test_all_is_back_in_service_only_once_the_source_has_ended(tmp_path, source, said):
    scenario = town(tmp_path, source | tables(RESTORING))
    result = result_of(scenario, [HYDRANT, (HYDRANT, 35)], [])
    assert f"{said} by 01:35." in words(summary(scenario, result))


def test_a_hydrants_discharge_by_hand(ended):
    # It runs for 30 minutes at nearly 80 m, and for 25 of them the water at A has 100 mg/L.
    row = rows(ended[2]["crews.csv"])[0]
    litres = 8 * 77**0.5 * 1800
    assert float(row["discharge_litres"]) == pytest.approx(litres, rel=0.03)
    assert float(row["discharge_mg"]) == pytest.approx(100 * litres * 25 / 30, rel=0.03)
    assert f"hydrant:A 01:05 01:35 {int(row['discharge_litres']):,} 10." in page_words(ended[2])


def test_plans_that_differ_only_in_an_ending_are_two_options(ended):
    scenario, result, _ = ended
    sooner = planned(scenario, [HYDRANT, AB], [(HYDRANT, 20), (AB, 60)])
    first = result.options[0]
    options = first, replace(first, name="within the rules", schedule=sooner)
    assert len(distinct_options(replace(result, options=options))) == 2


LOOP = {"[TIMES]": "BC B C 1000 100 130 0 Open\n[TIMES]"}


@pytest.mark.parametrize(
    ("source", "model", "said"),
    [
        (
            SHORT_SOURCE,
            {},
            "Stays closed until pipe AB is cleaned. "
            "Behind it, 1,141 people will be without supply.",
        ),
        (SHORT_SOURCE, LOOP, "Stays closed until pipe AB is cleaned."),
        (
            SHORT_SOURCE,
            WITH_TANK | {"T 70 3 0 6 5": "T 30 3 0 6 20"},
            "Stays closed until tank T and pipes BT and AB are cleaned.",
        ),
        (
            {'node = "A"\ntype': 'node = "C"\ntype'} | SHORT_SOURCE,
            LOOP | {"BC B C": "BC B A"},
            "Stays closed only because it hurts nobody: nothing behind it needs cleaning.",
        ),
        (
            {'node = "A"\ntype': 'node = "B"\ntype'},
            {},
            "Stays closed until the source at B is stopped. "
            "Behind it, 1,141 people will be without supply.",
        ),
    ],
)
def test_a_valve_that_stays_closed_names_what_is_behind_it(tmp_path, source, model, said):
    scenario = town(tmp_path, source | tables(RESTORING), model)
    files = drawn_files(scenario, result_of(scenario, [AB], []), deadline=0)
    assert rows(files["crews.csv"])[0]["stays"] == said
    assert "valve:AB stays closed." in page_words(files)
    assert "back in service" not in page_words(files)


def test_where_things_stand_lists_endings_failed_assets_and_stuck_devices(tmp_path):
    scenario = town(tmp_path, tables(RESTORING)).with_progress(
        done=response_of({AB: 10, HYDRANT: 5}, {AB: 20}),
        now=30,
        stuck=(HYDRANT,),
        failed_assets=((AC, Asset("V-1")),),
    )
    assert dict(so_far(scenario)) == {
        "Already done": "hydrant:A at 01:05, valve:AB at 01:10, valve:AB reopened at 01:20",
        "Failed, do not try again": "V-1 (another will do for valve:AC)",
        "Stuck": "hydrant:A is still running",
    }
    text = page_words(drawn_files(scenario, result_of(scenario, [], []), deadline=0))
    assert "hydrant:A stays running. The last device was put back at 01:20." in text
    assert "hydrant:A will not shut." in text
    assert "Confirm that" not in text


def test_evaluate_and_check_show_the_rules(tmp_path):
    added = tables(RESTORING, '[safety]\ncritical = ["B"]', "[uncertainty]\ndemand = 0.3")
    scenario = town(tmp_path, added)
    with Evaluator(scenario) as evaluator:
        impact = evaluator.impact_of(response_of({HYDRANT: 5}))
    text = words(impact_text(scenario, impact))
    assert f"Flushed {impact.flushed_litres:,.0f} litres The water is not clear by 03:00." in text
    assert "Breaks restore: " in text
    described = words(describe(scenario))
    for fact in ("Restore by 2:30", "under 14 m", "node B must keep", "demand 0.3,"):
        assert fact in described

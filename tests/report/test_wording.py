"""The units, dates and names that people read, and the guesses that they are told of."""

import datetime
import re
from dataclasses import replace

import pytest

from cpsched.assessment.judging import failed_checks, of_plan
from cpsched.problem.findings import Wording
from cpsched.problem.objective import Objective
from cpsched.problem.scenario import GUESSES
from cpsched.report import wording
from cpsched.report.addresses import street_of
from cpsched.report.guesses import guesses
from cpsched.report.harm import HarmScale
from cpsched.report.text import describe, summary
from cpsched.search.finals.checks import Checked
from cpsched.search.goals import ScoredImpact
from cpsched.simulation.impact import Impact
from tests.report.plans import (
    AB,
    AC,
    HYDRANT,
    RESTORING,
    SHORT_SOURCE,
    drawn_files,
    features,
    page_words,
    result_of,
    rows,
    tables,
    town,
    with_assets,
    words,
)

GALLON = 3.785411784
LATE = {"Duration 0": "Start ClockTime 10:55 pm"}
NAMED = {"incident": "26-014", "date": datetime.date(2026, 12, 31), "revision": 3}
IDENTITY = "Incident 26-014 · Thu 31 Dec 2026 · Revision 3"


@pytest.fixture(scope="module")
def broken(tmp_path_factory):
    """A plan that runs past midnight, cuts people off, and leaves a hydrant running."""
    safety = '[safety]\nmin_pressure = 60\ncritical = ["C"]'
    scenario = town(tmp_path_factory.mktemp("town"), SHORT_SOURCE | tables(RESTORING, safety), LATE)
    scenario = with_assets(scenario, HYDRANT, ("H-9", "1 Dock Road"))
    scenario = with_assets(scenario, AB, ("V-1", "12 Mill Lane"), ("V-2", "30 mill lane"))
    scenario = scenario.with_labels(**NAMED)
    result = result_of(scenario, [HYDRANT, AB, (AB, 60)], [])
    return scenario, result, drawn_files(scenario.with_labels(units="us"), result)


def test_people_read_gallons_and_psi_but_the_lists_stay_metric(broken):
    scenario, result, files = broken
    us = scenario.with_labels(units="us")
    for text in (page_words(files), words(summary(us, result))):
        assert f"{result.volume_litres / GALLON:,.0f}" in text
        assert f"{result.volume_litres:,.0f}" not in text
        assert "is under 85.3 psi" in text  # 60 m
        assert not re.search(r"[Ll]itre|\d L\b|\d m\b|km/h", text)
    assert "one for each 200 gallons" in describe(us)
    litres = sum(float(row["litres_consumed"]) for row in rows(files["notify.csv"]))
    assert litres == pytest.approx(result.volume_litres, abs=1)


def test_the_units_are_the_models_unless_the_scenario_says_otherwise(broken, net3):
    assert wording.volume(broken[0], 1000) == "1,000 litres"
    assert wording.volume(net3, 1000) == "264 gallons"
    assert wording.volume(net3.with_labels(units="metric"), 1000) == "1,000 litres"
    by_mass = replace(
        net3, counting=replace(net3.counting, objective=Objective.MASS, unmet_weight=2)
    )
    assert HarmScale(by_mass).amount(1000) == "1,000 mg of harm"
    assert "plus 7.571 for each gallon" in HarmScale(by_mass).meaning()


def test_every_figure_of_a_finding_is_converted(net3):
    limited = replace(net3, counting=replace(net3.counting, max_unmet_litres=1e4, unmet_weight=1))
    usual, worse = (ScoredImpact(0, 0, 0, litres) for litres in (1e4, 1e5))
    checked = Checked(**dict.fromkeys(Checked._fields, worse) | {"usual": usual})
    stored = [
        *of_plan(limited, None, Impact(1e5, 0, 1e5), Impact(1e4, 0, 0)),
        *of_plan(limited, None, Impact(0, 0, 1e5), Impact(1e4, 0, 0)),
        *failed_checks(checked),
    ]
    text = " ".join(each.words(Wording(net3)) for each in stored)
    assert text.count("0,000") >= 14
    expected = text.replace("100,000", "26,417").replace("10,000", "2,642")
    assert " ".join(wording.told(net3, each) for each in stored) == expected.replace(
        "litre", "gallon"
    )


def test_a_broken_rule_names_the_asset_and_the_date(broken):
    assert "H-9 (hydrant:A) is still running after 01:25 (Fri 1 Jan)" in page_words(broken[2])


def test_every_paper_has_the_incident_the_date_and_the_revision(broken):
    scenario, result, files = broken
    page, _, sheet = page_words(files).partition("Crew 1 Incident")
    assert IDENTITY in page.partition("What happened")[0]
    assert f"Incident{sheet}".startswith(IDENTITY)
    assert "Done at 00:08 (Fri 1 Jan)" in sheet
    assert "(day 2)" not in page + sheet + summary(scenario, result)
    assert files["notices.txt"].decode().count(IDENTITY) == 2
    for row in rows(files["crews.csv"]) + rows(files["notify.csv"]):
        assert (row["incident"], row["date"], row["revision"]) == ("26-014", "2026-12-31", "3")
    assert rows(files["crews.csv"])[1]["done"] == "00:08 (day 2)"


def test_the_public_notices_have_their_streets_and_times(broken):
    drink, supply = map(words, broken[2]["notices.txt"].decode("utf-8-sig").split("-" * 72))
    assert drink.startswith("DO NOT DRINK YOUR TAP WATER")
    assert (
        "Area 1: all or part of Dock Road; Mill Lane. Area 2: [Add the addresses of 1,141" in drink
    )
    # It reaches B at 23:01, and AB is closed from 00:08 to 00:55. Times are rounded outwards.
    assert "since 11:00 pm on Thursday 31 December 2026" in drink
    assert "Area 3: all or part of Dock Road; Mill Lane. What to do" in supply
    assert "from 12:00 am on Friday 1 January 2027" in supply
    assert "back everywhere by 1:00 am on Friday 1 January 2027" in supply
    assert "boil your" not in (drink + supply).lower()  # its pressure is lost too
    assert drink.partition(" [For phones")[0] in page_words(broken[2])


@pytest.mark.parametrize(
    ("address", "street"),
    [
        ("12 Mill Lane", "Mill Lane"),
        ("1200-1210 N 5th St", "N 5th St"),
        ("14b, Rue de l'Été", "Rue de l'Été"),
        ("Hauptstraße 5a", "Hauptstraße"),
        ("Via Roma, 12", "Via Roma"),
        ("5th Avenue", "5th Avenue"),
        ("120 Highway 9", "Highway 9"),
        ("Route 66", "Route 66"),
        ("Mill Lane & Dock Road", "Mill Lane & Dock Road"),
    ],
)
def test_a_street_is_an_address_without_its_number(address, street):
    assert street_of(address) == street


def test_only_what_is_still_guessed_is_marked(broken):
    scenario, result, _ = broken
    assert guesses(replace(scenario, population=(0.0, 1.0, 1.0, 0.0)), []) == []
    guessed = scenario.with_labels(guessed=frozenset(GUESSES) - {"source_start"}, units="us")
    assert [(each.value, each.option) for each in guesses(guessed, [])] == [
        ("100 mg/L", "--strength"),
        ("00:25 (Fri 1 Jan)", "--end"),
        ("23:55", "--departure"),
        ("node R", "--depot"),
        ("18.6 mph", "--speed"),
        ("0.3 mg/L", "--threshold"),
        ("one for each 200 gallons a day", "--population"),
    ]
    first_page = page_words(drawn_files(guessed, result, deadline=0)).partition("Approved by")[0]
    assert "100 mg/L (a guess), from 22:55 to 00:25 (Fri 1 Jan) (a guess)." in first_page
    assert "depot = node R (--depot)" in words(summary(guessed, result))


def test_with_a_coordinate_system_layers_are_in_degrees_and_stops_link_to_a_map(tmp_path):
    pytest.importorskip("pyproj")
    # On the Web Mercator map, a degree along the equator is 111,319.49 m.
    scenario = town(tmp_path, {"format = 1": 'format = 1\ncrs = "EPSG:3857"'})
    files = drawn_files(scenario, result_of(scenario, [AC], []), deadline=0)
    route, stop, _ = features(files["routes.geojson"])
    assert stop["geometry"]["coordinates"] == pytest.approx([1500 / 111_319.49, 0], abs=1e-7)
    assert route["geometry"]["coordinates"][-1] == stop["geometry"]["coordinates"]
    assert (stop["properties"]["x"], stop["properties"]["y"]) == (1500, 0)
    (_, point) = (each["geometry"]["coordinates"] for each in features(files["notify.geojson"]))
    assert point == pytest.approx([2000 / 111_319.49, 0], abs=1e-7)
    assert (
        b'href="https://www.openstreetmap.org/?mlat=0.000000&amp;mlon=0.013475'
        in files["report.html"]
    )


def test_without_one_there_is_no_link(broken):
    assert {row["map"] for row in rows(broken[2]["crews.csv"])} == {""}
    assert b'class="map-link"' not in broken[2]["report.html"]


@pytest.mark.parametrize(
    ("mg_l", "said"), [(99.9999, "100"), (1234.5, "1,230"), (0.00004, "0.00004"), (0, "0")]
)
def test_a_concentration_has_no_exponent(mg_l, said):
    assert wording.concentration(mg_l) == said


def test_one_of_some_nodes():
    said = [wording.one_of("node", ids, 4) for ids in ("A", "ABC", "ABCDE")]
    assert said == ["node A", "node A, B or C", "node A, B, C or 2 more"]

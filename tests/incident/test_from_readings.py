"""Drafting and replanning from readings, in a town where the answer can be worked out by hand.

R feeds A, which feeds B and C. Water takes 6.5 minutes from A to B, and 13 from A to C.
"""

from dataclasses import replace

import pytest

from cpsched import InputError, load_scenario, locate, plan
from cpsched.assessment.causes import causes_as_given, widened
from cpsched.assessment.consequences import traced
from cpsched.assessment.outlook import DO_NOT_DRINK
from cpsched.files.scenario.write import restated
from cpsched.incident.options import Facts
from cpsched.incident.replan.facts import reconsidered
from cpsched.problem.plan import OPERATE, Visit
from cpsched.workflow.listener import Listener
from tests.samples import write_town

READINGS = "place,time,result\nB,day 1 07:00,ND\nB,day 1 08:00,yes\nB,day 1 08:29:30,yes\n"


class Notes(Listener, list):
    note = list.append


@pytest.fixture(scope="module")
def drafted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("readings")
    write_town(folder)
    (folder / "s.csv").write_text(READINGS)
    options = {"network": folder / "town.inp", "samples": folder / "s.csv", "strength": 5}
    options |= {"tries": 1, "method": "soonest", "workers": 1, "cache": False}
    options |= {"out": folder / "plan", "listener": Notes()}
    return options, plan(**options).scenario, "\n".join(options["listener"])


def later(scenario, folder, rows, **facts):
    (folder / "more.csv").write_text(READINGS + rows)
    return reconsidered(
        scenario.with_progress(now=120), Facts(samples=folder / "more.csv", **facts)
    )


def nodes(scenario):
    return {each.sources[0].node for each in scenario.alternatives}


def test_a_draft_stands_for_the_sources_upstream_and_leaves_at_the_last_reading(drafted):
    _, scenario, summary = drafted
    assert {"A", "B"} <= nodes(scenario) <= {"R", "A", "B"}
    covered = sum(each.weight for each in scenario.alternatives)
    assert covered >= 0.9
    assert covered + scenario.readings.left_out == pytest.approx(1, abs=1e-3)
    assert "left out" in summary
    assert scenario.departure_s == 8.5 * 3600
    assert scenario.labels.guessed == {
        *("source_start", "source_end", "departure", "depot", "speed", "threshold")
    }


def test_new_rows_are_not_ignored_when_the_command_is_repeated(drafted):
    options, scenario, _ = drafted
    plan(**options)
    options["samples"].write_text(READINGS + "C,day 1 09:00,yes\n")
    with pytest.raises(InputError, match="has changed since"):
        plan(**options)
    assert scenario.readings.path.read_text() == READINGS


def test_new_readings_change_the_picture_and_the_file_says_the_same(drafted, tmp_path):
    rows = "".join(f"C,day 1 {time},yes\n" for time in ("08:40", "08:50", "09:00"))
    revised = later(drafted[1], tmp_path, rows).scenario
    assert "B" not in nodes(revised)
    assert "No longer likely: B." in revised.readings.changes
    assert {each.sources[0].strength for each in revised.alternatives} == {5}
    (tmp_path / "next.toml").write_text(restated(revised, tmp_path), "utf-8")
    again = load_scenario(tmp_path / "next.toml")
    assert (again.alternatives, again.readings) == (revised.alternatives, revised.readings)
    assert again.labels.guessed == {"source_start", "source_end", "depot", "speed", "threshold"}
    unchanged = reconsidered(again, Facts()).scenario
    (tmp_path / "last.toml").write_text(restated(unchanged, tmp_path), "utf-8")
    assert load_scenario(tmp_path / "last.toml").readings == replace(again.readings, changes=())


def test_clean_water_behind_a_closed_valve_does_not_clear_a_source(drafted, tmp_path):
    write_town(
        tmp_path,
        model={
            "[TIMES]": "RC R C 1000 100 130 0 Open\n[TIMES]",
            "RA R A 1000": "RA R A 10",
            "AC A C 1000": "AC A C 100",
        },
    )
    scenario = replace(load_scenario(tmp_path / "town.toml"), departure_s=6 * 3600)
    scenario = replace(scenario, settings=replace(scenario.settings, horizon_s=24 * 3600))
    rows = "".join(f"C,day 1 {time},ND\n" for time in ("07:40", "07:50", "08:00"))
    closed = scenario.with_progress(done=(Visit(scenario.device_index["valve:AC"], OPERATE, 10),))

    def chance_of_a(scenario):
        (tmp_path / "more.csv").write_text(READINGS + rows)
        facts = Facts(samples=tmp_path / "more.csv")
        readings = reconsidered(scenario.with_progress(now=240), facts).scenario.readings
        return dict(readings.likely).get("A", 0)

    assert chance_of_a(scenario) < 0.1 < 0.3 < chance_of_a(closed)


def test_a_source_that_is_found_ends_the_doubt(drafted):
    scenario = drafted[1].with_progress(now=120)
    found, _, warnings = reconsidered(scenario, Facts(source=("A",), end="9 am"))
    ((source,),) = (each.sources for each in found.alternatives)
    assert (source.node, source.strength, source.end_s) == ("A", 5, 9 * 3600)
    assert source.start_s <= 8 * 3600
    assert (found.readings, found.name) == (None, "town, intrusion at node A")
    assert not any("under 1%" in warning for warning in warnings)
    elsewhere, _, warnings = reconsidered(scenario, Facts(source=("C",)))
    assert nodes(elsewhere) == {"C"}
    assert "under 1%" in warnings[-1]


def test_dated_readings_give_an_undated_incident_its_date(drafted, tmp_path):
    (tmp_path / "dated.csv").write_text(READINGS.replace("day 1", "2026-03-14"))
    revised = reconsidered(drafted[1], Facts(samples=tmp_path / "dated.csv")).scenario
    assert str(revised.labels.date) == "2026-03-14"


def test_what_cannot_be_so_is_refused(drafted, tmp_path):
    with pytest.raises(InputError, match="is after now"):
        later(drafted[1], tmp_path, "C,day 1 11:00,yes\n")
    with pytest.raises(InputError, match="start: needs source"):
        reconsidered(drafted[1], Facts(start="7:00"))


def test_notices_for_a_found_source_count_from_its_earliest_likely_start(drafted):
    found = reconsidered(drafted[1].with_progress(now=120), Facts(source=("A",))).scenario
    located = locate(drafted[0]["network"], drafted[0]["samples"])
    (earliest_s,) = (each.earliest_s for each in located.likely if each.node == "A")
    ((source,),) = (each.sources for each in found.alternatives)

    def first_s(scenario):
        causes = causes_as_given(scenario, traced(scenario, ()))
        water = widened(scenario, causes, None, None)[0][DO_NOT_DRINK]
        return water.first_s[scenario.network.nodes["B"]]

    assert earliest_s < source.start_s
    assert first_s(found) == pytest.approx(earliest_s + 393, abs=2)
    stated = reconsidered(found, Facts(start="7:30")).scenario
    assert first_s(stated) == pytest.approx(7.5 * 3600 + 393, abs=2)

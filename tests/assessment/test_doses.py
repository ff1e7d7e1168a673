"""What a result says of the whole incident's dose."""

import json
from dataclasses import astuple

import pytest

import cpsched
from cpsched.assessment.findings import SensitiveToCheck, WorseThanNoResponse
from cpsched.problem.findings import Wording
from tests.samples import write_town
from tests.simulation.test_dose import EACH_MG, one_main

QUICKLY = {"budget": 20, "workers": 1}
EXACT = {"[[sources]]": "uncertainty = false\n[[sources]]"}
ONLY_SERVICE = {
    "[[hydrants]]": "[[services]]",
    '"C"\nminutes = 3\ncoefficient = 8': '"A"\nminutes = 15',
}


def test_the_parts_of_the_dose_are_those_worked_out_by_hand(tmp_path):
    """C draws the plume from 3:00. The service is shut at 4:15, so the last of it is at 6:15."""
    changes = (
        EXACT
        | ONLY_SERVICE
        | {
            'end = "2:00"': "",
            'departure = "1:00"': 'departure = "4:00"',
        }
    )
    result = cpsched.solve(one_main(tmp_path, changes=changes), out=tmp_path / "out", **QUICKLY)
    hour_mg, split = 1141 * EACH_MG, result.dose_split

    def stopped_hours(late):
        """Of drinking, in so many hours after the notice."""
        return 0.7 * (late - 3 / 0.693147 * (1 - 0.5 ** (late / 3)))

    hours = [9, 1, 5.75, stopped_hours(1.25), 0, 0, 2.25 - stopped_hours(1.25)]
    assert astuple(split)[:7] == pytest.approx([hour_mg * each for each in hours], rel=1e-4)
    sooner = stopped_hours(2.25) - stopped_hours(1.25)
    assert (split.sooner_minutes, split.sooner_mg) == (60, pytest.approx(hour_mg * sooner, 1e-4))
    assert result.no_notice_exposure.dose_mg == split.total_mg
    assert result.no_response_exposure.dose_mg == pytest.approx(
        hour_mg * (9 - stopped_hours(7)), 1e-4
    )
    share = split.left_mg / (split.total_mg - split.before_alarm_mg)
    harm = result.options[0].harm
    assert harm == pytest.approx(result.no_response_litres * share)
    assert harm * result.dose_mg_per_harm == pytest.approx(split.left_mg)
    assert result.dose_in_checks["long_horizon"] == pytest.approx(split.left_mg)
    stored = json.loads((tmp_path / "out" / "result.json").read_text("utf-8"))
    for figures in (stored, *stored["options"]):
        keys = ["dose_mg", "dose_before_alarm_mg", "people_exposed", "people_ill"]
        assert list(figures["exposure"]) == keys


def test_people_whom_only_the_plan_reaches_are_counted(tmp_path):
    """C has a main of its own, until the plan shuts that and C draws through B."""
    model = {"AC A C 1000 100 130 0 Open": "AC R C 10 300 130 0 Open\nBC B C 10 200 130 0 CV"}
    model |= {"AB A B 500 100": "AB A B 50 200"}
    only_ac = {
        "crews = 2": "crews = 1",
        '[[valves]]\nlink = "AB"\nminutes = 7': "",
        '[[hydrants]]\nnode = "A"\nminutes = 3\ncoefficient = 8': "",
    }
    result = cpsched.solve(cpsched.load_scenario(write_town(tmp_path, only_ac, model)), **QUICKLY)
    assert result.no_response_exposure.people_exposed == 1141
    assert (result.exposure.people_exposed, result.people_newly_exposed) == (2282, 1141)
    assert result.dose_split.crews_mg < 0


def test_neither_decay_nor_compliance_shrinks_a_notice(tmp_path):
    lasting = cpsched.solve(one_main(tmp_path, changes=ONLY_SERVICE), **QUICKLY)
    more = '[contaminant]\nhalf_life = "0:10"\n[exposure]\nnever = 0'
    decaying = cpsched.solve(one_main(tmp_path, more, ONLY_SERVICE), **QUICKLY)
    assert decaying.exposure.people_exposed == 0
    told = [[(n.kind, n.nodes, n.people) for n in each.notices] for each in (lasting, decaying)]
    assert told[0] == told[1] != []


def test_findings_give_shares_of_the_dose_and_never_the_harms_litres(tmp_path):
    say = Wording(one_main(tmp_path))
    assert WorseThanNoResponse(1300, 1000).words(say).endswith("the alarm is 30% higher.")
    assert WorseThanNoResponse(1300, 0).words(say).endswith("over 100 times as high.")
    assert "5,000 litres unmet to save 10% of" in WorseThanNoResponse(900, 1000, 5000).words(say)
    assert "2.5 times as high" in SensitiveToCheck("late_crews", 2500, 1000).words(say)

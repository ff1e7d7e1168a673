"""A scenario that is changed in memory is written over its own file, and reads back the same."""

import datetime
import random
from dataclasses import replace

import pytest

from cpsched import load_scenario
from cpsched.files.scenario.write import restated
from cpsched.problem.clearance import Sampled
from cpsched.problem.plan import response_of
from cpsched.problem.rules import Restore, Safety
from cpsched.problem.scenario import Alternative
from cpsched.problem.uncertainty import Uncertainty
from tests.samples import write_town

PAPER = 'defaults = "paper"'
SPELLINGS = [
    {},
    {PAPER: ""},
    {PAPER: "restore = true\nsafety = false", '[simulation]\nhorizon = "3:00"': ""},
    {PAPER: "Safety = {Tank_Reserve = 0.5}\nimpact.threshold = 2", "[impact]\nthreshold = 0.3": ""},
    {PAPER: "", "threshold = 0.3": "", "[response]": "[RESPONSE]"},
]
CHANGES = [
    lambda s: replace(s, counting=replace(s.counting, threshold=0.012, unmet_weight=0)),
    lambda s: replace(s, settings=replace(s.settings, horizon_s=80 * 3600)),
    lambda s: replace(s, restore=Restore(9000)),
    lambda s: replace(s, restore=None),
    lambda s: replace(s, safety=Safety(critical=("B",))),
    lambda s: replace(s, uncertainty=None),
    lambda s: replace(s, uncertainty=Uncertainty(source_time_s=0)),
    lambda s: replace(s, sampled=Sampled((("B", 4000),), (("B", (4060, 9000)),), (2.5, "mg/L"))),
    lambda s: replace(s, alternatives=(Alternative('a "b"', 2, s.alternatives[0].sources),) * 2),
    lambda s: s.with_labels(name="Łódź", date=datetime.date(2026, 3, 14), revision=2),
    lambda s: s.with_labels(guessed=frozenset({"depot"})),
    lambda s: s.with_progress(now=20, done=response_of({0: 10}), failed=(1,)),
]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_changes_come_back(tmp_path, spelling):
    first, rng = load_scenario(write_town(tmp_path, spelling)), random.Random(0)
    (folder := tmp_path / "next").mkdir()
    for _ in range(20):
        scenario = first
        for change in rng.sample(CHANGES, rng.randint(0, 5)):
            scenario = change(scenario)
        (folder / "town.toml").write_text(restated(scenario, folder), "utf-8")
        again = load_scenario(folder / "town.toml")
        assert replace(again, path=first.path, network=first.network) == scenario


def test_what_has_not_changed_keeps_its_spelling(tmp_path):
    line = 'departure = "1 am"  # by the night shift'
    scenario = load_scenario(write_town(tmp_path, {'departure = "1:00"': line}))
    assert line in restated(scenario.with_progress(now=5), tmp_path)

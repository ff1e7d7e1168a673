"""The notices of a result: who gets them, and what a replan keeps and lifts."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cpsched import replan, solve
from cpsched.assessment.areas import served_nodes
from cpsched.assessment.notices import whom_to_warn
from cpsched.assessment.outlook import ADVICE, NOTICES, Notice
from cpsched.assessment.storing import result_from_json, result_json
from cpsched.problem.clearance import Sampled
from cpsched.problem.plan import response_of
from cpsched.report.files import plan_files
from cpsched.report.text import summary
from cpsched.simulation.evaluator import Evaluator
from tests.report.plans import (
    AB,
    CHOOSING,
    SHORT_SOURCE,
    followed,
    page_words,
    result_of,
    rows,
    tables,
    town,
    words,
)

AT_B = {'node = "A"\ntype': 'node = "B"\ntype'}
QUICK = {"budget": 20, "workers": 1, "cache": False}


def statuses(notices):
    return {(node, each.kind): each.status for each in notices for node in each.nodes}


def test_by_hand_and_as_stored(tmp_path):
    # The water takes 6.5 minutes to B and 13.1 to C. The crews leave at 1:00, and close AB at 1:10.
    scenario = town(tmp_path, SHORT_SOURCE)
    stored = result_json(followed(scenario, result_of(scenario, [AB], []), deadline=0), scenario)
    entries = [
        ("do not drink", "issue", ["C"], 1141, -47, ["C"], 1, 44),
        ("do not drink", "issue", ["B"], 1141, -54, ["B"], 2, None),
        ("no supply", "issue", ["B"], 1141, 10, [], 3, None),
    ]
    keys = ("kind", "status", "nodes", "people", "from_minute", "sample_at", "area", "clear_minute")
    assert [tuple(each[key] for key in keys) for each in stored["notices"]] == entries
    assert stored["all_clear"] is False


def test_python_gets_them_with_no_folder_and_a_replan_knows_the_earlier_ones(tmp_path):
    scenario = town(tmp_path, CHOOSING)
    result = solve(scenario, **QUICK)
    assert statuses(result.notices) == {
        (node, kind): "issue" for node in "BC" for kind in ("do not drink", "no supply")
    }
    later = replan(scenario, result, 2, failed=["valve:AC"], **QUICK).result
    assert statuses(later.notices) == {
        ("B", "do not drink"): "keep",
        ("B", "no supply"): "keep",
        ("C", "do not drink"): "keep",
        ("C", "no supply"): "lift",
    }


def test_all_is_clear_only_if_nobody_is_under_notice(tmp_path):
    scenario = town(tmp_path, {"threshold = 0.3": "threshold = 200"})
    result = result_of(scenario, [], [])
    assert followed(scenario, result, deadline=0).all_clear
    earlier = [Notice("boil", "issue", ("C",), 1141, 0)]
    assert not followed(scenario, result, deadline=0, earlier=earlier).all_clear


def test_a_place_with_a_positive_reading_is_under_notice_whatever_the_model_says(tmp_path):
    # From B the water reaches nobody else, and A has no customers.
    scenario = town(tmp_path, AT_B | SHORT_SOURCE).with_progress(now=100)
    scenario = replace(scenario, sampled=Sampled((("C", 3000), ("A", 3300), ("B", 3000))))
    earlier = [Notice("do not drink", "issue", ("B", "C"), 2282, -60)]
    result = followed(scenario, result_of(scenario, [], []), deadline=0, earlier=earlier)
    assert statuses(result.notices) == {
        ("A", "do not drink"): "keep",
        ("B", "do not drink"): "keep",
        ("C", "do not drink"): "keep",
    }
    assert {node for each in result.notices for node in each.sample_at} == {"A", "B", "C"}
    files = plan_files(scenario, result)
    assert rows(files["notice_changes.csv"]) == []
    (row,) = (row for row in rows(files["notify.csv"]) if row["node"] == "C")
    assert (row["contaminated_from"], row["clean_again"]) == ("00:50", "not by 03:00")


def test_the_model_alone_lifts_no_notice_on_drinking(tmp_path):
    scenario = town(tmp_path, AT_B).with_progress(now=20)
    notices = [Notice(kind, "issue", ("C",), 1141, -30) for kind in NOTICES[1:]]
    for _ in ("the second revision", "the third"):
        result = followed(scenario, result_of(scenario, [], []), deadline=0, earlier=notices)
        notices = result.notices
        standing = [each for each in notices if each.nodes == ("C",) and each.status == "keep"]
        assert [(n.kind, n.from_minute) for n in standing] == [("do not drink", -30)]
    assert ("C", "no supply") not in statuses(notices)
    changes = [
        tuple(row.values())[:2] for row in rows(plan_files(scenario, result)["notice_changes.csv"])
    ]
    assert changes == [("C", "lift only after sampling")]


@pytest.fixture(scope="module")
def traced(net3):
    with Evaluator(net3) as evaluator:
        return evaluator.trace(response_of(dict.fromkeys(range(7), 20)))


@settings(max_examples=30, derandomize=True)
@given(data=st.data())
def test_a_place_has_one_advice_that_is_never_weakened_or_lifted_unsampled(net3, traced, data):
    ids = [net3.network.node_ids[node] for node in np.flatnonzero(served_nodes(net3))]
    some = st.lists(st.sampled_from(ids), unique=True, min_size=1, max_size=30).map(tuple)
    earlier = [Notice(kind, "keep", data.draw(some), 0, 0) for kind in NOTICES]
    positives = dict.fromkeys(data.draw(some), data.draw(st.integers(0, 86400)))
    warned, notices = whom_to_warn(net3, traced, None, None, positives, earlier)
    on_drinking = [each for each in notices if each.kind in ADVICE]
    strength = {node: ADVICE[each.kind] for each in on_drinking for node in each.nodes}
    assert len(strength) == sum(len(each.nodes) for each in on_drinking)
    reached = np.flatnonzero(warned.as_given["do not drink"].nodes)
    assert all(strength[n] >= 2 for n in (*positives, *(net3.network.node_ids[r] for r in reached)))
    assert all(
        strength[n] >= ADVICE.get(e.kind, 0) for e in earlier if e.kind in ADVICE for n in e.nodes
    )
    assert all(each.status != "lift" and each.sample_at and each.needs for each in on_drinking)
    assert set(positives) <= {node for each in on_drinking for node in each.sample_at}


@pytest.fixture(scope="module")
def safe(tmp_path_factory):
    scenario = town(tmp_path_factory.mktemp("town"), CHOOSING | tables("[safety]"))
    return scenario, followed(scenario, solve(scenario, **QUICK))


def test_a_stored_result_draws_the_same_files_and_simulates_nothing(safe, monkeypatch):
    scenario, result = safe
    values = json.loads(json.dumps(result_json(result, scenario)))
    monkeypatch.setattr(Evaluator, "__init__", pytest.fail)
    files = plan_files(scenario, result_from_json(values, scenario.path, scenario))
    assert files == plan_files(scenario, result)


def test_a_shut_off_is_offered_as_the_commanders_own_decision(safe):
    scenario, result = safe
    files = plan_files(scenario, result)
    # Closing both valves saves most of the harm, and leaves the whole town dry.
    wide, recommended = result.option("Shut off"), result.option("recommended")
    assert recommended.people_cut_off == 0
    for text in (page_words(files).partition("Approved by")[0], words(summary(scenario, result))):
        assert f"shut-off would do {1 - wide.harm / recommended.harm:.0%} less harm" in text
        assert "2,282 people, among them those at node B and node C, would then have no" in text
        assert "for fire-fighting and sanitation. It is not recommended" in text
        assert "--option shut-off" in text

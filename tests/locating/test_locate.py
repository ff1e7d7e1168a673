import datetime
import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

import cpsched
from cpsched import InputError
from cpsched.files.samples.read import Reading, read_samples
from cpsched.incident.locate.alternatives import stand_ins
from cpsched.incident.locate.beliefs import BELIEFS
from cpsched.incident.locate.change import what_changed
from cpsched.incident.locate.evidence import MOST_TRACES, Evidence
from cpsched.incident.locate.exposure import exposure
from cpsched.incident.locate.run import locate_in, locate_on, located_from, untouched
from cpsched.problem.devices import Valve
from cpsched.problem.plan import response_of
from cpsched.problem.scenario import Alternative, Source
from cpsched.report.locating.page import fragment
from tests.cli.conftest import run  # noqa: F401
from tests.locating.towns import street, table
from tests.samples import SHARED, needs_shared

HOUR_S = 3600


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return street(tmp_path_factory.mktemp("street"))


@pytest.fixture(scope="module")
def two_complaints(network):
    return locate_on(network, table(network.path.parent, "E,9:00,complaint", "D,10:00,complaint"))


def series(place, first_positive_h, last_h=12):
    return [f"{place},{h}:10,{'yes' if h >= first_positive_h else 'no'}" for h in range(last_h + 1)]


def planning(network, departure_h=10):
    scenario = untouched(network)
    counting = replace(scenario.counting, from_s=departure_h * HOUR_S)
    return replace(scenario, departure_s=departure_h * HOUR_S, counting=counting)


def test_the_posterior_is_bayes_rule_by_enumeration(network, tmp_path):
    """In the model as given, all of a sample's water left each node upstream at a known time."""
    rows = {"D": (9.1, True), "E": (8.6, False), "C": (6.1, True)}
    hours_upstream = {"D": "DCBAR", "E": "EBAR", "C": "CBAR"}
    beliefs = replace(BELIEFS, realisations=1, over_limit=(1e3, 1e4))
    expected = dict.fromkeys("RABCDE", 0.0)
    for node in expected:
        for start in np.arange(0, 9.1, 0.25):
            for hours, weight in zip(beliefs.durations_h, beliefs.duration_weights, strict=True):
                hit = {
                    place: node in path
                    and start <= rows[place][0] - path.index(node) < start + hours
                    for place, path in hours_upstream.items()
                }
                fit = math.prod(0.95 if hit[place] == rows[place][1] else 0.05 for place in rows)
                prior = weight * 0.5 ** (max(6.1 - start, 0) * HOUR_S / beliefs.half_life_s)
                expected[node] += prior * fit * (hit["D"] or hit["C"])
    path = table(tmp_path, *(f"{place},{h} h,{found}" for place, (h, found) in rows.items()))
    located = located_from(untouched(network), read_samples(path, network), 0.05, beliefs=beliefs)
    total = sum(expected.values())
    shares = {node: share / total for node, share in expected.items() if share}
    assert located.probabilities == pytest.approx(shares, abs=1e-4)


def test_sensors_give_the_node_and_the_start_and_survive_any_wrong_reading(network, tmp_path):
    rows = series("A", 99) + series("E", 7) + series("D", 8)
    first = locate_on(network, table(tmp_path, *rows)).sources[0]
    assert (first.node, first.probability > 0.9, first.still_running > 0.5) == ("B", True, True)
    assert first.earliest_s <= 5.5 * HOUR_S <= first.latest_s
    for row in (8, 15, 20, 37):
        place, time, result = rows[row].split(",")
        wrong = [
            *rows[:row],
            f"{place},{time},{'no' if result == 'yes' else 'yes'}",
            *rows[row + 1 :],
        ]
        assert locate_on(network, table(tmp_path, *wrong)).sources[0].node == "B"


def test_concentrations_give_the_strength(network, tmp_path):
    located = locate_on(network, table(tmp_path, "E,9:00,4.8", "D,10:00,5.3", "A,7:00,<0.1"))
    (alternative,) = stand_ins(located, planning(network), ["B"]).alternatives
    assert located.measured
    assert 3 < alternative.sources[0].strength < 12


def test_the_next_samples_split_the_sources_and_can_be_driven(network, two_complaints):
    assert {source.node for source in two_complaints.likely} == {"R", "A", "B"}
    samples = two_complaints.next_samples
    assert samples[0].node == "A"
    assert samples[0].at_s >= two_complaints.last_reading_s + 1800
    for here, there in itertools.pairwise(samples):
        ends = network.coordinates[[network.nodes[here.node], network.nodes[there.node]]]
        assert there.at_s - here.at_s >= 600 + math.dist(*ends) / (30 / 3.6)


def test_readings_after_a_closure_are_explained_with_it(network, tmp_path):
    """Once CD is closed, D keeps its clean water, so its negatives no longer clear B."""
    path = table(tmp_path, *series("A", 99), *series("E", 7), *series("D", 99))
    scenario = replace(planning(network, 5), devices=(Valve("CD", 1),))
    closed = scenario.with_progress(done=response_of({0: 10}))
    assert locate_in(scenario, path).probabilities.get("B", 0) < 0.01
    assert locate_in(closed, path).probabilities["B"] > 0.3


def test_an_incident_that_began_the_day_before(network, tmp_path):
    path = table(tmp_path, "E,2026-03-15 00:10,yes", "D,2026-03-15 00:20,yes")
    located = locate_on(network, path)
    assert located.date == datetime.date(2026, 3, 14)
    assert located.sources[0].node in "RAB"
    assert located.to_json()["sources"][0]["start_clock"].startswith("2026-03-14")
    again = locate_in(untouched(network).with_labels(date=located.date), path)
    assert again.sources == located.sources


def test_times_of_day_move_to_day_two_and_stay_there(network, tmp_path):
    path = table(tmp_path, "E,12:10 am,yes", "D,12:20 am,yes")
    located = locate_on(network, path)
    assert located.last_reading_s == 24 * HOUR_S + 1200
    assert "day 2" in located.warnings[0]
    source = Source("B", "setpoint", 1.0, 21 * HOUR_S, 23 * HOUR_S)
    scenario = replace(untouched(network), alternatives=(Alternative("", 1.0, (source,)),))
    assert locate_in(scenario, path).sources == located.sources


def test_dates_change_nothing_late_in_the_day(network, tmp_path):
    plain = locate_on(network, table(tmp_path, "E,19:00,yes", "D,20:00,yes"))
    dated = locate_on(network, table(tmp_path, "E,2026-03-15 19:00,yes", "D,2026-03-15 20:00,yes"))
    assert (dated.sources, dated.date) == (plain.sources, datetime.date(2026, 3, 15))


def test_two_sources_are_called_out(network, tmp_path, two_complaints):
    rows = series("B", 99) + series("E", 6) + series("D", 6)
    (warning,) = locate_on(network, table(tmp_path, *rows)).warnings
    assert "no single source explains" in warning
    assert "second source" in warning
    assert two_complaints.warnings == []


def test_a_complaint_on_a_dead_end_is_traced_from_its_main(network, tmp_path):
    located = locate_on(network, table(tmp_path, "X,9:00,complaint"))
    assert set(located.probabilities) == set("RABC")
    assert "X at C" in located.warnings[0]


def test_a_deadline_that_has_passed_is_owned_up_to(network, tmp_path):
    located = locate_on(network, table(tmp_path, "D,12:00,yes"), deadline=0)
    assert "only 1 of 16 models" in located.warnings[0]


def test_a_long_noisy_record_is_thinned_around_the_true_onset():
    onset_s, wrong = 50 * HOUR_S, np.random.default_rng(0).random((864, 30)) < 0.05
    readings = [
        Reading(str(n), 300 * step, (n < 3 and 300 * step >= onset_s) != flip, math.nan, "", "")
        for (step, n), flip in np.ndenumerate(wrong)
    ]
    evidence = Evidence(readings, 0.05, 0.3, BELIEFS)
    assert abs(evidence.onset_s - onset_s) <= 900
    assert len(evidence.weighted) < 1.5 * MOST_TRACES


def test_the_alternatives_stand_for_the_likely_sources(network, two_complaints):
    found = stand_ins(two_complaints, planning(network))
    covered = sum(source.probability for source in two_complaints.likely)
    assert 1 < len(found.alternatives) <= 8
    assert {node for nodes in found.nodes for node in nodes} == {"R", "A", "B"}
    assert sum(each.weight for each in found.alternatives) == pytest.approx(covered, abs=1e-3)
    assert found.left_out == pytest.approx(1 - covered, abs=1e-3)
    assert found.left_out <= 0.1


def test_exposure_follows_the_plan(network, two_complaints):
    scenario = replace(planning(network), devices=(Valve("CD", 1),))
    idle = exposure(two_complaints, scenario, ())
    closed = exposure(two_complaints, scenario, response_of({0: 0}))
    d = network.nodes["D"]
    for each in (idle, closed):  # D drew the water before the valve closed, and is warned of that
        assert [network.node_ids[node] for node in np.flatnonzero(each.covered)] == ["D", "E"]
    assert closed.first_s[d] == idle.first_s[d] < scenario.departure_s
    assert closed.last_s[d] <= scenario.departure_s < idle.last_s[d]
    assert idle.last_s[network.nodes["E"]] == scenario.settings.horizon_s
    assert all(0 < closed.litres[node] < 0.6 * idle.litres[node] for node in "RAB")


def test_what_changed(network, tmp_path):
    after = locate_on(network, table(tmp_path, *series("A", 99), *series("E", 7), *series("D", 8)))
    first, *rest = what_changed({"A": 0.5, "R": 0.3, "B": 0.2}, after)
    assert first.startswith("The likeliest source is now node B")
    assert "(it was 20%). Node A has gone from 50% to" in first
    assert rest == ["The likely sources have narrowed from 3 to 1.", "No longer likely: A and R."]


def test_users_text_stays_text(two_complaints):
    readings = tuple(r._replace(place="<script>") for r in two_complaints.samples.readings)
    located = replace(two_complaints, samples=replace(two_complaints.samples, readings=readings))
    page = fragment(located, ["<b>"])
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "<b>" not in page


def test_the_command(network, tmp_path, run, two_complaints):  # noqa: F811
    path = table(tmp_path, "E,9:00,complaint", "D,10:00 am,complaint")
    printed = json.loads(run("locate", network.path, "--samples", path, "--json", "--out", "o").out)
    assert (
        printed == two_complaints.to_json() == json.loads((tmp_path / "o/locate.json").read_text())
    )
    chances = [source["probability"] for source in printed["sources"]]
    assert (sum(chances), chances) == (pytest.approx(1), sorted(chances, reverse=True))
    assert printed["next_samples"][0]["at"] == "10:30"
    assert "A: A</text>" in (tmp_path / "o/locate.html").read_text("utf-8")
    assert "one of 3 nodes" in run("locate", network.path, "--samples", path).out
    refused = run("locate", network.path, "--samples", path, "--error-rate", 0.5, code=2)
    assert "--error-rate: must be above 0 and under 0.5" in refused.err


def test_the_readings_are_never_overwritten(network, tmp_path):
    path = table(tmp_path, "D,9:00,yes").rename(tmp_path / "sources.csv")
    with pytest.raises(InputError, match="one of the inputs"):
        cpsched.locate(network.path, path, out=tmp_path)


@needs_shared
def test_the_published_case_of_the_water_security_toolkit():
    published = SHARED / "published"
    located = cpsched.locate(published / "Net3.inp", published / "Net3_MEASURES.dat")
    assert "151" in list(located.probabilities)[:2]
    assert {"149", "151", "153"} <= {source.node for source in located.likely}


def test_a_non_detect_says_only_that_the_water_was_under_its_limit(network, tmp_path):
    """Water from A reaches E too. A test that is too coarse to see it there does not clear A."""

    def chance_of_a(result):
        rows = ["D,10:00,complaint", *(f"E,{hour}:00,{result}" for hour in (8, 9, 10))]
        return locate_on(network, table(tmp_path, *rows)).probabilities.get("A", 0)

    alone = locate_on(network, table(tmp_path, "D,10:00,complaint")).probabilities["A"]
    assert chance_of_a("<1e6") == pytest.approx(alone, abs=0.01)
    assert chance_of_a("<0.01") < alone / 2


def test_the_next_samples_have_the_register_s_addresses(network, tmp_path):
    register = tmp_path / "hydrants.csv"
    register.write_text("node,address\n" + "".join(f"{n},{n} Street\n" for n in "ABCDE"))
    path = table(tmp_path, "D Street,10:00,complaint")
    visits = cpsched.locate(network.path, path, candidates=register).to_json()["next_samples"]
    assert visits
    assert [each["address"] for each in visits] == [f"{each['node']} Street" for each in visits]

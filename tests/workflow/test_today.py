"""Today's network through the commands: drafting, locating and replanning."""

from dataclasses import replace
from pathlib import Path

import pytest

from cpsched import InputError, init, load_scenario, locate
from cpsched.incident.locate.run import locate_in, untouched
from cpsched.incident.options import StateOptions
from cpsched.incident.state import with_cleaned, with_stated_state
from cpsched.problem.plan import response_of
from cpsched.problem.state import Observation, State
from cpsched.simulation.evaluator import Evaluator
from tests.locating.towns import street, table
from tests.samples import CASES
from tests.simulation.networks import outcome
from tests.workflow.conftest import QUICKLY

HOUR = 3600
HURRIEDLY = (*QUICKLY, "--time-limit", 0)


def test_the_cases_shut_valve_stops_its_pipe(tmp_path):
    register = CASES / "closed-valve" / "register.csv"
    options = {"candidates": register, "tries": 1, "valves": 1, "hydrants": 0}
    scenario = init("library:Net3", "346 Larch Street", output=tmp_path / "s.toml", **options)
    assert 'closed = ["231"]' in scenario.path.read_text()
    with Evaluator(scenario) as evaluator:
        simulator = evaluator.simulator(())
        link = simulator.model.link_index("231")
        assert not any(p.flows[:, link].any() for p in simulator.hydraulics.batches((), False))


def test_a_source_is_located_in_todays_network(tmp_path):
    """Only with p1 shut does water from D reach B."""
    model = CASES / "revisions" / "net.inp"
    samples = table(tmp_path, "B,9:00,yes", "B,10:00,yes")
    assert locate(model, samples).probabilities.get("D", 0) == 0
    assert locate(model, samples, closed="p1").probabilities["D"] > 0.01
    drafted = init(model, samples=samples, closed="p1", tries=1, output=tmp_path / "s.toml")
    assert "D" in dict(drafted.readings.likely)


def test_clean_samples_after_a_disinfection_do_not_clear_the_source(tmp_path):
    scenario, positives = untouched(street(tmp_path)), ("E,9:00,yes", "D,10:00,yes")
    before = locate_in(scenario, table(tmp_path, *positives, "X,11:00,no")).probabilities
    cleaned = State().updated([Observation(10 * HOUR, "main cleaned", "CD")])
    samples = table(tmp_path, *positives, "D,10:10,no", "D,11:00,no")
    assert locate_in(scenario, samples).probabilities != pytest.approx(before, abs=0.01)
    after = locate_in(replace(scenario, state=cleaned), samples).probabilities
    assert after == pytest.approx(before, abs=0.01)


def test_each_replan_adds_its_readings_at_their_own_time(r1, run):
    Path("scada.csv").write_text("id,value,time\nT,4,5:40\np7,closed,5:45\n")
    printed = run("replan", "r1", "--now", "5:30", "--level", "T=50%", "--out", "r2", *HURRIEDLY)
    assert "tank T at 3.00 m (50%)" in printed.out + printed.err
    early = run("replan", "r2", "--now", "5:35", "--state", "scada.csv", "--out", "r3", code=2)
    assert "the reading of T, at 5:40 (05:40 on the clock), is after --now" in early.err
    news = ("--state", "scada.csv", "--cleaned", "T=5:50")
    run("replan", "r2", "--now", "6:00", *news, "--out", "r3", *HURRIEDLY)
    assert load_scenario("r3/scenario.toml").state.observations == (
        (5.5 * HOUR, "level", "T", 3),
        (20_400, "level", "T", 4),
        (20_700, "closed", "p7", 0),
        (21_000, "tank cleaned", "T", 0),
    )


def test_a_plan_is_not_resumed_once_its_table_has_changed(r1, run):
    command = ("plan", "net.inp", "--source", "R", "--state", "scada.csv", "--out", "new")
    Path("scada.csv").write_text("id,value\nT,4\n")
    run(*command, *HURRIEDLY)
    Path("scada.csv").write_text("id,value\nT,2\n")
    assert "scada.csv: no longer agrees" in run(*command, *HURRIEDLY, code=2).err


@pytest.fixture
def isolated(r1):
    """At 7:00, B and Z have been shut in for an hour."""
    scenario = load_scenario(r1 / "scenario.toml")
    closed = {scenario.device_index[name]: 60 for name in ("valve:p1", "valve:p2")}
    return scenario.with_progress(now=120, done=response_of(closed))


def test_the_mains_behind_a_valve_are_those_that_are_shut_in(isolated):
    cleaned = with_cleaned(isolated, ["valve:p2"])
    assert [each[:3] for each in cleaned.state.cleaned] == [
        (7 * HOUR, "main cleaned", main) for main in ("p1", "p2", "p7")
    ]
    dirty = [outcome(each, each.progress.done).fates[0].dirty for each in (isolated, cleaned)]
    assert [each[1] for each in dirty] == [True, False]
    with pytest.raises(InputError, match='"p5" has not been closed by 7:00'):
        with_cleaned(isolated, ["p5"])
    with pytest.raises(InputError, match='"p2" has not been closed by 5:30'):
        with_cleaned(isolated, ["p2=5:30"])


def test_a_valve_that_is_closed_as_ordered_can_still_be_reopened(isolated, caplog):
    state = with_stated_state(isolated, StateOptions(closed=["p1", "p7"]), isolated.now_s).state
    assert state.closed_at(isolated.now_s) == ["p7"]
    assert "valve:p1 is closed as ordered" in caplog.text

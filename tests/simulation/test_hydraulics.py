"""Hydraulics that are right, that get through, and that forget the runs before."""

import math
import random
from dataclasses import replace

import pytest

from cpsched import InputError, evaluate, load_plan, load_scenario, solve
from cpsched.incident.cautions import of_model
from cpsched.incident.checkup import checkup
from cpsched.problem.findings import Wording
from cpsched.problem.plan import minutes_of, response_of
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.hydraulics import run
from tests.samples import CASES, write_town
from tests.simulation.networks import outcome, random_town, source, with_settings, written

LINE = {
    "JUNCTIONS": "A 0 0,B 0 10",
    "RESERVOIRS": "R 50",
    "PIPES": "RA R A 10 300 130,AB A B 100 300 130",
}


def responding(*links, more=""):
    text = f'[response]\ndeparture = "1:00"\ncrews = 1\ndepot = "A"\n[simulation]\n{more}\n'
    return text + "".join(f'[[valves]]\nlink = "{link}"\nminutes = 1\n' for link in links)


def periods_of(scenario, response=()):
    with Evaluator(scenario) as evaluator:
        (periods,) = evaluator.simulator(response).hydraulics.batches(response, False)
    return periods


def test_an_empty_tank_supplies_nothing():
    impact = evaluate(load_scenario(CASES / "empty-tank" / "s.toml"))
    assert (impact.volume_litres, impact.unmet_demand_litres) == pytest.approx(
        (4500, 103_500), abs=5.1
    )
    assert impact.emptied_tanks == ("R",)


@pytest.mark.parametrize("curve", [False, True], ids=["cylinder", "volume curve"])
@pytest.mark.parametrize("litres", [20_000.5, 20_004, 20_006, 36_001, 71_234.5])
def test_a_tank_gives_what_it_holds_to_the_second(tmp_path, litres, curve):
    shape = "1 0 V" if curve else f"{math.sqrt(litres / 2000 * 4 / math.pi)} 0"
    town = LINE | {"RESERVOIRS": "", "TANKS": f"R 50.3 2.7 0.7 4.7 {shape}"}
    town["CURVES"] = f"V 0.7 0,V 4.7 {litres / 500}"
    impact = evaluate(written(tmp_path, town, source("A", start="0:00")))
    assert impact.unmet_demand_litres == pytest.approx(864_000 - litres, abs=10.1)


@pytest.mark.parametrize("litres", [20_000.5, 20_004, 20_012, 20_016])
def test_a_full_tank_swallows_nothing(tmp_path, litres):
    town = {
        "JUNCTIONS": "A 0 0,B 0 0",
        "RESERVOIRS": "R 80",
        "TANKS": f"T 10 1 0 3 {math.sqrt(litres / 2000 * 4 / math.pi)} 0",
        "PIPES": "RA R A 10 300 130,BT B T 10 300 130",
        "VALVES": "V A B 300 FCV 10",
    }
    periods = periods_of(written(tmp_path, town, source("A")))
    filled = periods.flows[:, 1] @ (periods.bounds_s[1:] - periods.bounds_s[:-1])
    assert filled == pytest.approx(litres, abs=10.1)


def test_tanks_in_series_do_not_chatter(tmp_path):
    """Each is full and passes on less than it could take in."""
    town = {
        "JUNCTIONS": "A 0 0,B 0 1",
        "RESERVOIRS": "R 80",
        "TANKS": "T 60 3 0 3 4 0,U 40 3 0 3 4 0",
        "PIPES": "RA R A 500 100 130,AT A T 500 100 130,TU T U 3000 80 130,UB U B 10 100 130",
    }
    scenario = written(tmp_path, town, source("A"))
    assert len(periods_of(scenario).flows) < 24 * 20
    assert evaluate(scenario).unmet_demand_litres == 0


def test_sealed_off_customers_are_not_served_when_demand_driven():
    folder = CASES / "sealed-off-demand-driven"
    scenario = load_scenario(folder / "s.toml")
    plan = load_plan(folder / "p.json", scenario)
    impact, shut_s = evaluate(scenario, plan), 60 * plan.times[0]
    assert impact.mass_mg == pytest.approx(10 * 10 * shut_s)
    assert impact.unmet_demand_litres == pytest.approx(10 * (22.5 * 3600 - shut_s), rel=1e-9)
    (warning,) = (each.words(Wording(scenario)) for each in of_model(scenario, impact))
    assert "serving sealed-off customers" in warning
    assert not list(of_model(with_settings(scenario, demand_model="pressure"), impact))


@pytest.mark.parametrize("model", ["pressure", "demand"])
def test_a_district_that_a_control_closes_for_two_hours_gets_nothing_then(tmp_path, model):
    town = LINE | {"CONTROLS": "LINK RA CLOSED AT TIME 2,LINK RA OPEN AT TIME 4"}
    scenario = written(tmp_path, town, source("A") + f'[simulation]\ndemand_model = "{model}"\n')
    assert evaluate(scenario).unmet_demand_litres == pytest.approx(72_000, rel=1e-12)


def test_no_demand_is_unmet_where_all_are_served(net3):
    assert evaluate(net3).unmet_demand_litres == 0.0


def test_low_pressure_is_noticed_after_hours_of_ample_pressure(tmp_path):
    """For one hour in four the head is 3.5 m, a quarter of what is required."""
    town = LINE | {"RESERVOIRS": "R 50 H", "PATTERNS": "H 1 1 0.07 1"}
    impact = evaluate(written(tmp_path, town, source("A")))
    assert impact.unmet_demand_litres == pytest.approx(6 * 3600 * 5, rel=1e-3)


def test_a_control_sees_no_pressure_in_a_sealed_district(tmp_path):
    town = {
        "JUNCTIONS": "A 0 0,B 0 10,C 0 1",
        "RESERVOIRS": "R 50",
        "PIPES": LINE["PIPES"] + ",AC A C 100 300 130",
        "CONTROLS": "LINK AC CLOSED IF NODE B BELOW 5",
    }
    scenario = written(tmp_path, town, source("A") + responding("AB"))
    unmet = outcome(scenario, response_of({0: 60})).impact.unmet_demand_litres
    assert unmet == pytest.approx(11 * 22 * 3600)


def test_an_inflow_is_not_forced_through_a_closed_valve(tmp_path):
    town = {
        "JUNCTIONS": "W 0 -10,A 0 2,B 0 0",
        "RESERVOIRS": "R 50",
        "PIPES": "WA W A 100 200 130,AB A B 100 200 130,BR B R 100 200 130",
    }
    scenario = written(tmp_path, town, source("A") + responding("AB"))
    assert periods_of(scenario, response_of({0: 1})).flows[-1, :3] == pytest.approx(
        [2, 0, 0], abs=1e-3
    )


PUMPED = {"PIPES": "AB A B 100 300 130", "PUMPS": "X R A HEAD C", "CURVES": "C 10 30"}
RULE = "RULE 1,IF SYSTEM TIME < 5,THEN PUMP X SETTING IS 0.9,ELSE PUMP X STATUS IS OPEN"
STUBBORN = {
    "pump with a pattern": PUMPED | {"PUMPS": "X R A HEAD C PATTERN S", "PATTERNS": "S 1 0.9"},
    "pump with a rule": PUMPED | {"RULES": RULE},
    "pump with a timer": PUMPED | {"CONTROLS": "LINK X 1.1 AT CLOCKTIME 6 AM"},
    "reducing valve": {"PIPES": "RA R A 10 300 130", "VALVES": "X A B 300 PRV 30"}
    | {"CONTROLS": "LINK X 35 AT TIME 4"},
    "check valve": {"PIPES": "X R A 10 300 130 0 CV,AB A B 100 300 130"},
    "pipe at a tank": {"RESERVOIRS": "", "TANKS": "R 50 5 0 9 30 0"}
    | {"PIPES": "X R A 10 300 130,AB A B 100 300 130"},
}


@pytest.mark.parametrize("town", STUBBORN.values(), ids=STUBBORN)
def test_a_link_stays_shut_for_one_run_only(tmp_path, town):
    with Evaluator(written(tmp_path, LINE | town, source("A") + responding("X"))) as evaluator:
        before = evaluator.impact_of(())
        assert before.unmet_demand_litres == 0
        assert evaluator.impact_of(response_of({0: 60})).unmet_demand_litres == pytest.approx(
            10 * 22 * 3600
        )
        assert evaluator.impact_of(()) == before


@pytest.mark.parametrize("transport", ["exact", "epanet"])
@pytest.mark.parametrize("seed", range(6))
def test_a_run_depends_on_its_response_alone(tmp_path, seed, transport):
    scenario = with_settings(random_town(tmp_path, seed)[0], transport=transport)
    rng, devices = random.Random(seed), range(len(scenario.devices))
    with Evaluator(scenario) as used:
        for _ in range(8):
            response = response_of(
                {d: rng.randint(-30, 200) for d in sorted(rng.sample(devices, 4))}
            )
            alone = replace(
                scenario, devices=tuple(scenario.devices[d] for d in minutes_of(response))
            )
            renumbered = response_of(dict(enumerate(visit.minute for visit in response)))
            assert used.impact_of(response) == outcome(alone, renumbered).impact


def test_none_means_what_is_done(tmp_path):
    scenario = load_scenario(write_town(tmp_path)).with_progress(done=response_of({0: -10}))
    with Evaluator(scenario) as evaluator:
        assert evaluator.impact(None).volume_litres == pytest.approx(72_000)
        assert evaluator.impact_of(()).volume_litres == pytest.approx(144_000)


def starve(monkeypatch, failing, attempts=None):
    """Leave the real solver one trial in its first ``attempts`` at the ``failing`` responses."""
    batches = run.Hydraulics.batches

    def starved(self, response, *arguments):
        own = self._options
        if response in failing:
            self._options = [options.copy() for options in own]
            for options in self._options:
                first = options[:attempts]
                first["trials"], first["extra_trials"], first["accuracy"] = 1, 0, 1e-8
        try:
            yield from batches(self, response, *arguments)
        finally:
            self._options = own

    monkeypatch.setattr(run.Hydraulics, "batches", starved)


@pytest.mark.parametrize("transport", ["exact", "epanet"])
def test_failed_runs_leave_the_evaluator_sound(quick, monkeypatch, transport):
    times = (30,) * len(quick.devices)
    starve(monkeypatch, {()})
    with Evaluator(with_settings(quick, transport=transport)) as evaluator:
        expected = evaluator.impact(times)
        assert not evaluator.impact(None).converged
        assert evaluator.impact(times) == expected
        assert evaluator.trace(()) is None  # and it must close in that state


def test_a_run_that_does_not_converge_is_never_a_low_volume(quick, monkeypatch):
    solved = solve(quick, "random", 5, workers=1, cache=False)
    starve(monkeypatch, {solved.schedule.response})
    result = solve(quick, "random", 5, workers=1, cache=False)
    assert result.schedule.times != solved.schedule.times
    assert result.volume_litres >= solved.volume_litres
    assert any("did not converge for 1 " in warning for warning in result.warnings)
    with pytest.raises(InputError, match="do not converge"):
        evaluate(quick, solved.schedule)


def warnings_of(scenario):
    return [finding.words(Wording(scenario)) for finding in checkup(scenario)]


def test_a_checkup_names_the_time_and_the_node_of_a_failure(quick, monkeypatch):
    starve(monkeypatch, {()})
    with pytest.raises(InputError, match=r"fail at \d+:00.*, near node \d+, even with damping"):
        checkup(quick)


def test_a_checkup_says_where_demand_goes_unmet(tmp_path):
    assert warnings_of(written(tmp_path, LINE, source("A"))) == []
    (warning,) = warnings_of(written(tmp_path, LINE | {"JUNCTIONS": "A 0 1,B 60 10"}, source("A")))
    assert "864,000 litres of demand go unmet, most of it at B." in warning


def test_a_model_on_which_epanet_stalls_runs_and_says_so(quick, monkeypatch):
    expected = evaluate(quick)
    starve(monkeypatch, {()}, attempts=3)
    assert evaluate(quick).volume_litres == pytest.approx(expected.volume_litres, rel=0.01)
    assert any("damping" in warning for warning in warnings_of(quick))


def test_a_source_that_injects_nothing_is_named(tmp_path):
    (at_tank,) = warnings_of(load_scenario(CASES / "source-at-filling-tank" / "s.toml"))
    assert "T injects nothing while its tank fills" in at_tank
    assert 'type = "stored"' in at_tank
    (at_junction,) = warnings_of(written(tmp_path, LINE, source("A", "concen") + source("B")))
    assert 'A injects nothing: a "concen" source' in at_junction

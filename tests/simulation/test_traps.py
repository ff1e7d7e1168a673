"""A town whose volumes can be worked out by hand, in all the states that real models arrive in."""

import math
import os
import random

import pytest

from cpsched import evaluate, load_scenario
from cpsched.problem.fleet import Fleet
from cpsched.search.baselines import random_schedule
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.export import export_text
from tests.oracles import wntr_volume
from tests.samples import write_town

# At 500 m a minute, AB's middle is 3 minutes from the depot and AC's is 3, and 1 from A.
# So AB shuts at minute 10, the hydrant opens at 5, and AC shuts at 13.
ROUTES = [[0], [2, 1]]
VOLUME = 10 * 60 * (10 + 13)
NO_RESPONSE = 20 * 2 * 3600


def section(name, *rows):
    return {"[TIMES]": "\n".join([f"[{name}]", *rows, "[TIMES]"])}


def option(*rows):
    return {"Units LPS": "\n".join(["Units LPS", *rows])}


def town(folder, scenario=None, model=None):
    loaded = load_scenario(write_town(folder, scenario, model))
    return loaded, loaded.fleet.timed(ROUTES)


def test_devices_act_at_their_exact_minute_and_hydrant_flow_is_not_drunk(tmp_path):
    scenario, schedule = town(tmp_path)
    assert schedule.times == (10, 13, 5)
    impact = evaluate(scenario, schedule)
    assert impact.volume_litres == pytest.approx(VOLUME, rel=1e-3)
    assert impact.mass_mg == pytest.approx(100 * VOLUME, rel=1e-3)
    assert impact.unmet_demand_litres == pytest.approx(NO_RESPONSE - VOLUME, rel=1e-3)
    assert evaluate(scenario).volume_litres == pytest.approx(NO_RESPONSE, rel=1e-4)


MODELS = {
    "age": option("Quality Age"),
    "trace": option("Quality Trace R"),
    "chlorine in ug/L": option("Quality Chlorine ug/L", "Tolerance 500"),
    "own source": section("SOURCES", "R CONCEN 50"),
    "initial quality": section("QUALITY", "R 9", "B 9"),
    "decay": section("REACTIONS", "Global Bulk -900"),
    "unbalanced stop": option("Unbalanced Stop", "Trials 1"),
    "hydraulics file": option("Hydraulics Use missing.hyd"),
    "report file": section("REPORT", "File out.rpt", "Status Full"),
    "long quality step": {"Duration 0": "Duration 0\nQuality Timestep 1:00\nReport Start 2:00"},
    "timer control": section("CONTROLS", "LINK AB OPEN AT TIME 2"),
    "pressure control": section("CONTROLS", "LINK AB OPEN IF NODE B BELOW 20"),
    "rule": section("RULES", "RULE 1", "IF SYSTEM TIME > 1:30", "THEN LINK AB STATUS IS OPEN"),
    "check valve": {"AB A B 500 100 130 0 Open": "AB A B 500 100 130 0 CV"},
    "other emitters": section("EMITTERS", "A 0.1") | option("Emitter Exponent 1.1"),
    "pressure in kPa": option("Pressure kPa"),
    "no coordinates": {"[COORDINATES]": "[END]"},
    "a damaged drawing": {"C 2000 0": "C two\nGone 1 1"},
    "an inflow": {"C 0 10": "C 0 10\nD 0 -5", "[TIMES]": "AD A D 1 100 130\n[TIMES]"},
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_models_own_settings_do_not_move_the_volume(tmp_path, monkeypatch, model):
    monkeypatch.chdir(tmp_path)
    scenario, schedule = town(tmp_path, model=model)
    impact = evaluate(scenario, schedule)
    assert impact.volume_litres == pytest.approx(VOLUME, rel=2e-3)
    assert impact.mass_mg == pytest.approx(100 * VOLUME, rel=2e-3)
    assert sorted(os.listdir()) == ["town.inp", "town.toml"]


@pytest.mark.parametrize("name", ["timer control", "pressure control", "rule", "check valve"])
def test_an_exported_valve_stays_shut_too(tmp_path, name):
    scenario, schedule = town(
        tmp_path, {"[simulation]": '[simulation]\nhydraulic_step = "0:01"'}, MODELS[name]
    )
    (tmp_path / "plan.inp").write_text(export_text(scenario, schedule))
    assert wntr_volume(tmp_path / "plan.inp", scenario) == pytest.approx(VOLUME, rel=0.02)


def test_water_moves_until_the_moment_that_a_rule_shuts_its_pipe(tmp_path):
    rule = section("RULES", "RULE 1", "IF SYSTEM TIME >= 0:30", "THEN LINK AB STATUS IS CLOSED")
    changes = {
        "threshold = 0.3": 'threshold = 0.3\ncount_from = "start"',
        '"3:00"': '"1:30"\nquality_step = "1 s"',
    }
    scenario, _ = town(tmp_path, changes, rule)
    pipe_litres = 1500 * 7.854
    assert evaluate(scenario).volume_litres == pytest.approx(
        10 * (1800 + 5400) - pipe_litres, rel=1e-3
    )


def test_patterns_with_a_start_offset_change_on_time(tmp_path):
    model = section("PATTERNS", "1 1 0 1 0") | {"Duration 0": "Duration 0\nPattern Start 1:20"}
    changes = {'"3:00"': '"2:00"\nhydraulic_step = "0:05"'}
    # Demand is on from 0:40 to 1:40, so for 40 of the counted minutes.
    for step in (changes, {'"3:00"': '"2:00"'}):
        assert evaluate(town(tmp_path, step, model)[0]).volume_litres == pytest.approx(
            48_000, rel=1e-3
        )
    scenario, _ = town(tmp_path, changes, model)
    (tmp_path / "plan.inp").write_text(export_text(scenario, None))
    assert wntr_volume(tmp_path / "plan.inp", scenario) == pytest.approx(48_000, rel=0.02)


@pytest.mark.parametrize("kind", ["setpoint", "concen", "flowpaced", "mass"])
def test_a_source_at_a_reservoir_ends(tmp_path, kind):
    changes = {
        'node = "A"\ntype = "setpoint"': f'node = "R"\ntype = "{kind}"',
        '"6:00"': '"1:00"',
        '"3:00"': '"9:00"',
    }
    impact = evaluate(
        town(tmp_path, changes | {"threshold = 0.3": 'threshold = 0.01\ncount_from = "start"'})[0]
    )
    assert impact.mass_mg == pytest.approx(100 * (60 if kind == "mass" else 20 * 3600), rel=1e-3)
    assert impact.safe_at_horizon


@pytest.mark.parametrize("model", [None, MODELS["other emitters"]], ids=["plain", "other exponent"])
@pytest.mark.parametrize("open_for", [None, 30])
def test_a_hydrant_discharges_by_its_coefficient_while_it_is_open(tmp_path, model, open_for):
    extra = f'\nopen_for = "{open_for} min"' if open_for else ""
    scenario, schedule = town(tmp_path, {"= 8": f"= 2{extra}"}, model)
    response, seen = schedule.response, {}
    with Evaluator(scenario) as evaluator:
        simulator = evaluator.simulator(response)
        (periods,) = simulator.hydraulics.batches(response, False)
        supply = simulator.model.links[0]
    for second in (5400, 9000):
        lps = periods.flows[periods.bounds_s.searchsorted(second) - 1, supply]
        metres = 80 - 10.667 * 1000 * (lps / 1000 / 130) ** 1.852 / 0.3**4.871
        own = 0.1 * metres**1.1 if model else 0
        seen[second] = (lps - own) / math.sqrt(metres)
    assert seen[5400] == pytest.approx(2, rel=5e-3)
    assert seen[9000] == pytest.approx(0 if open_for else 2, abs=0.01)


def test_a_hydrant_above_the_water_sucks_nothing_in(tmp_path):
    model = {"C 0 10": "C 0 10\nHill 200 0", "[TIMES]": "AH A Hill 1 100 130\n[TIMES]"}
    changes = {
        'node = "A"\nminutes': 'node = "Hill"\nminutes',
        '"setpoint"': '"mass"',
        "= 100": "= 6000",
    }
    scenario, _ = town(tmp_path, changes, model)
    with Evaluator(scenario) as evaluator:
        assert evaluator.impact((999, 999, 1)).mass_mg == pytest.approx(6000 * 120, rel=1e-3)


def test_a_run_does_not_depend_on_the_runs_before_it(net3):
    plans = [random_schedule(Fleet(net3.travel, 3), random.Random(seed)).times for seed in range(3)]
    with Evaluator(net3) as used, Evaluator(net3) as fresh:
        for times in plans:
            used.impact(times)
        assert used.impact(None) == fresh.impact(None)
        assert used.impact(plans[0]) == fresh.impact(plans[0])

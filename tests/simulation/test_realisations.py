"""A realisation, against a model that has the same changes written in."""

import random
from dataclasses import replace

import numpy as np
import pytest

from cpsched.problem.findings import Wording
from cpsched.problem.plan import response_of
from cpsched.problem.rules import Restore, Safety
from cpsched.problem.uncertainty import Uncertainty, realisations
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.perturbation import perturbation_of
from cpsched.simulation.screening.evaluator import ScreeningEvaluator
from tests.simulation.networks import at_hours, devices, random_town, source, with_settings, written

WORLDS = realisations(Uncertainty(tank_level=0.6), 1, "test", 200)
PIPES = ["RA R A 2000", "AB A B 400", "BC B C 300", "CT C T 200", "WC W C 50"]


def town(folder, formula, roughness, demands=(1,) * 6, pipes=(1,) * 5, shift=0):
    """Nodes A, B, C, W, R, T. W is an inflow, B has two demands, and AB is a check valve."""
    rows = [f"{pipe} 150 {roughness * factor}" for pipe, factor in zip(PIPES, pipes, strict=True)]
    rows[1] += " 0 CV"
    sections = {
        "JUNCTIONS": f"A 0 0,B 0 0,C 0 {5 * demands[2]} D,W 0 -1",
        "DEMANDS": f"B {3 * demands[1]} D,B {2 * demands[1]}",
        "RESERVOIRS": "R 50",
        "TANKS": f"T 38 {np.clip(5 + 8 * shift, 1, 9)} 1 9 8 0",
        "PIPES": ",".join(rows),
        "PATTERNS": "D 1 1.5 0.5",
        "OPTIONS": f"HEADLOSS {formula},DEMAND MULTIPLIER 1.2",
    }
    scenario = written(
        folder, sections, source("A", "mass", 9000) + devices("valve:AB", "hydrant:C")
    )
    return replace(scenario, safety=Safety(), population=(0, 5, 5, 0, 0, 0))


@pytest.mark.parametrize("world", WORLDS[:5], ids=lambda world: world.name)
@pytest.mark.parametrize(("formula", "roughness"), [("H-W", 120), ("D-W", 0.5), ("C-M", 0.012)])
def test_a_realisation_is_the_model_with_its_changes(tmp_path, world, formula, roughness):
    scenario = town(tmp_path, formula, roughness)
    demands, pipes, (shift,), alternatives, outlets = perturbation_of(scenario, world)
    edited = town(tmp_path, formula, roughness, demands, pipes, shift)
    valve, hydrant = edited.devices
    edited = replace(edited, devices=(valve, replace(hydrant, coefficient=2 * outlets[2])))
    with (
        Evaluator(scenario) as ours,
        Evaluator(replace(edited, alternatives=alternatives)) as theirs,
    ):
        for response in ((), at_hours({1: 2}, {1: 6}), at_hours({0: 3}, {0: 15})):
            found, expected = (
                ours.trace(response, [0, 9000], None, world),
                theirs.trace(response, [0, 9000]),
            )
            for name in ("volume_litres", "mass_mg", "unmet_demand_litres", "flushed_litres"):
                value = getattr(expected.impact, name)
                assert getattr(found.impact, name) == pytest.approx(value, rel=1e-4), name
            assert found.tank_fill == pytest.approx(expected.tank_fill, abs=1e-6)
            assert [b.words(Wording(scenario)) for b in found.impact.breaches] == [
                b.words(Wording(scenario)) for b in expected.impact.breaches
            ]
            assert found.impact.mass_mg != pytest.approx(ours.impact_of(response).mass_mg, rel=1e-3)


@pytest.mark.parametrize("transport", ["exact", "epanet"])
@pytest.mark.parametrize("seed", range(4))
def test_switching_realisations_is_exact_in_any_order(tmp_path, seed, transport):
    scenario = with_settings(random_town(tmp_path, seed)[0], transport=transport)
    scenario = replace(scenario, safety=Safety(), restore=Restore(5 * 3600))
    check_valve = scenario.network.link_ids[scenario.network.link_kinds.argmin()]
    rng = random.Random(seed)
    with Evaluator(scenario) as used:
        for _ in range(8):
            chosen = rng.sample(range(len(scenario.devices)), 3)
            if rng.random() < 0.5:  # it needs a fitted model
                chosen.append(scenario.device_index[f"valve:{check_valve}"])
            operated = {device: rng.randint(0, 100) for device in chosen}
            response = response_of(operated, {chosen[0]: 200, chosen[-1]: 150})
            world = rng.choice([None, *WORLDS[:3]])
            with Evaluator(scenario) as fresh:
                assert used.impact_of(response, world) == fresh.impact_of(response, world)


def test_the_draws_have_the_stated_spreads(net3):
    draws = [perturbation_of(net3, world) for world in WORLDS]
    demands = np.log([each.demand_factors for each in draws])
    assert demands.std(axis=1).mean() == pytest.approx(0.25, rel=0.03)
    assert demands.mean(axis=1).std() == pytest.approx(0.1, rel=0.15)
    assert np.log([each.roughness_factors for each in draws]).std() == pytest.approx(0.1, rel=0.03)
    shifts = np.array([each.level_shifts for each in draws])
    assert (shifts.min(), shifts.max()) == pytest.approx((-0.6, 0.6), abs=0.02)
    given = net3.alternatives[0].sources[0]
    sources = [each.alternatives[0].sources[0] for each in draws]
    factors = np.log([each.strength / given.strength for each in sources]) / np.log(3)
    assert (factors.min(), np.median(factors), factors.max()) == pytest.approx((-1, 0, 1), abs=0.2)
    moves = np.array([(each.start_s - given.start_s, each.end_s - given.end_s) for each in sources])
    assert 1700 < abs(moves).max() <= 1800
    assert abs(np.corrcoef(moves.T)[0, 1]) < 0.2


def test_one_spread_alone_keeps_its_draws_and_leaves_all_else_as_given(net3):
    def alone(spread):
        return perturbation_of(
            net3, replace(WORLDS[0], uncertainty=WORLDS[0].uncertainty.only(spread))
        )

    def first_source(draws):
        return draws.alternatives[0].sources[0]

    whole, rough = perturbation_of(net3, WORLDS[0]), alone("roughness")
    assert (rough.roughness_factors == whole.roughness_factors).all()
    assert (rough.demand_factors == 1).all()
    assert not rough.level_shifts.any()
    assert rough.alternatives == net3.alternatives
    assert (
        alone("demand").demand_factors * alone("total_demand").demand_factors
        == whole.demand_factors
    ).all()
    assert (alone("tank_level").level_shifts == whole.level_shifts).all()
    strength = first_source(alone("source_strength")).strength
    assert replace(first_source(alone("source_time_s")), strength=strength) == first_source(whole)


def test_sources_stay_in_order_and_one_that_never_stops_does_not(tmp_path):
    sections = {
        "JUNCTIONS": "A 0 1",
        "TANKS": "T 40 5 0 9 20 0",
        "PIPES": "TA T A 10 300 130",
    }
    text = source("A", start="0:05", end="0:10") + source("A", start="0:20", end="24:00")
    scenario = written(
        tmp_path, sections, text + source("T", "stored") + '[simulation]\nhorizon = "24:00"'
    )
    for world in WORLDS[:50]:
        brief, endless, stored = perturbation_of(scenario, world).alternatives[0].sources
        assert 0 <= brief.start_s <= brief.end_s - 60
        assert endless.end_s == 24 * 3600
        assert stored.start_s == stored.end_s


def test_levels_are_clipped_to_the_range_in_a_model_in_feet(net3):
    scenario = with_settings(net3, horizon_s=net3.departure_s + 3600)
    with Evaluator(scenario) as evaluator:
        given = evaluator.trace((), [0]).tank_fill[0]
        for world in realisations(Uncertainty(tank_level=1), 0, "wide", 8):
            expected = np.clip(given + perturbation_of(scenario, world).level_shifts, 0, 1)
            assert evaluator.trace((), [0], None, world).tank_fill[0] == pytest.approx(
                expected, abs=1e-6
            )


@pytest.mark.parametrize("kind", [Evaluator, ScreeningEvaluator])
@pytest.mark.parametrize(
    "more",
    [
        {},
        {"EMITTERS": "B 0.1", "OPTIONS": "EMITTER EXPONENT 0.8"},
        {"RULES": "RULE 1,IF JUNCTION A DEMAND > 99,THEN PIPE AB STATUS IS CLOSED"},
    ],
)
def test_a_hydrant_discharges_by_its_drawn_coefficient(tmp_path, kind, more):
    """It has 49 m of pressure, so as rated it gives 14 L/s for an hour."""
    town = {
        "JUNCTIONS": "A 0 1,B 0 1",
        "RESERVOIRS": "R 49",
        "PIPES": "RA R A 1 400 130,AB A B 9 99 99",
    }
    scenario = written(tmp_path, town | more, source("A") + devices("hydrant:A", horizon="3:00"))
    worlds = realisations(Uncertainty().only("hydrant_flow"), 0, "test", 4)
    factors = [perturbation_of(scenario, world).outlet_factors[0] for world in worlds]
    with kind(scenario) as evaluator:
        found = [evaluator.impact_of(at_hours({0: 2}), each) for each in (*worlds, None)]
    assert max(factors) > 1.2 > 0.85 > min(factors)
    litres = [14 * 3600 * factor for factor in (*factors, 1)]
    assert [impact.flushed_litres for impact in found] == pytest.approx(litres, rel=0.02)

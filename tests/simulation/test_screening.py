"""Screening models against the full model that they stand for."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import spearmanr

from cpsched import load_scenario
from cpsched.epanet import codes
from cpsched.problem.devices import Pump, Service, Standby
from cpsched.problem.plan import response_of
from cpsched.problem.population import population
from cpsched.problem.rules import Safety
from cpsched.problem.uncertainty import Uncertainty, realisations
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.perturbation import perturbation_of
from cpsched.simulation.screening.model import Shrinker
from tests.samples import MODELS
from tests.simulation.networks import devices, random_town, source, written


def shrunk(scenario, size, keep=()):
    with Evaluator(scenario) as evaluator:
        return Shrinker(evaluator, evaluator.trace(())).shrink(None, keep, size)


def impact(model, response=(), realisation=None):
    with model.evaluator(model.scenario.settings) as evaluator:
        evaluator.is_approximate = False  # so that only the shrinking can make a difference
        return evaluator.impact_of(response, realisation)


@pytest.mark.parametrize(
    ("formula", "roughness", "within"),
    [("H-W", 110, 1e-3), ("C-M", 0.012, 1e-3), ("D-W", 0.1, 0.03)],
)
def test_pipes_in_series_keep_their_head_loss_and_their_travel_time(
    tmp_path, formula, roughness, within
):
    sizes = {"R A": "10 300", "A B": "400 100", "B C": "900 200", "C D": "300 150"}
    scenario = written(
        tmp_path,
        {
            "JUNCTIONS": "A 0 0,B 0 0,C 0 0,D 0 4",
            "RESERVOIRS": "R 60",
            "PIPES": ",".join(
                f"P{n} {e} {s} {roughness}" for n, (e, s) in enumerate(sizes.items())
            ),
            "OPTIONS": f"HEADLOSS {formula}",
        },
        source("A", end="9:00") + devices("hydrant:D", horizon="6:00"),
    )
    model, flushing = shrunk(scenario, 0, keep=[0]), response_of({0: 30})
    assert model.scenario.network.node_ids == ("A", "D", "R")
    pipe_litres = 1000 * math.pi / 4 * (400 * 0.1**2 + 900 * 0.2**2 + 300 * 0.15**2)
    assert impact(model).volume_litres == pytest.approx(4 * 5 * 3600 - pipe_litres, rel=1e-4)
    with Evaluator(scenario) as evaluator:
        flushed = evaluator.impact_of(flushing).flushed_litres
    assert impact(model, flushing).flushed_litres == pytest.approx(flushed, rel=within)


def test_a_district_is_not_merged_into_the_high_ground_that_feeds_it(tmp_path):
    scenario = written(
        tmp_path,
        {
            "JUNCTIONS": "Hill 55 0,A 0 3,B 0 3,C 0 3",
            "RESERVOIRS": "R 60",
            "PIPES": "P1 R Hill 10 300 110,P2 Hill A 50 300 110,P3 A B 400 200 110,"
            "P4 B C 400 200 110",
        },
        source("Hill") + devices("valve:P1", horizon="6:00"),
    )
    model = shrunk(scenario, 0)
    assert len(model.scenario.network.node_ids) == 3
    assert impact(model).unmet_demand_litres == 0


@pytest.mark.parametrize("seed", range(12))
def test_a_model_keeps_what_it_must_and_loses_no_demand(tmp_path, seed):
    scenario, response = random_town(tmp_path, seed)
    full = scenario.network
    critical = random.Random(seed).choice([node for node in full.node_ids if node[0] == "J"])
    scenario = replace(scenario, safety=Safety(critical=(critical,)))
    used = {visit.device for visit in response}
    model = shrunk(scenario, 0, used)
    small = model.scenario.network
    assert used <= model.in_play
    assert {"R", "T", "W", critical, scenario.alternatives[0].sources[0].node} <= set(small.nodes)
    assert all(
        full.link_ids[k] in small.links for k in np.flatnonzero(full.link_kinds != codes.PIPE)
    )
    drawn_lps = full.mean_demands_lps.clip(0).sum()
    assert small.mean_demands_lps.clip(0).sum() == pytest.approx(drawn_lps)
    assert small.has_inflow.sum() == full.has_inflow.sum()
    assert population(model.scenario).sum() == population(scenario).sum()
    for ends, pipes in zip(small.link_ends, model.pipes, strict=True):
        assert all(set(model.groups[full.link_ends[pipe]]) == set(ends) for pipe in pipes)
    assert impact(model, response).converged


@pytest.fixture(scope="module")
def ky4():
    scenario = load_scenario(MODELS / "ky4.toml")
    return scenario, shrunk(scenario, 250, range(len(scenario.devices)))


def test_a_third_of_a_real_network_ranks_plans_as_the_whole_does(ky4):
    scenario, model = ky4
    assert len(model.scenario.network.node_ids) < len(scenario.network.node_ids) / 3
    assert "~@Pump-1" in model.scenario.network.links
    rng, count = random.Random(0), len(scenario.devices)
    responses = [
        response_of({device: rng.randint(5, 90) for device in rng.sample(range(count), 5)})
        for _ in range(16)
    ]
    with Evaluator(scenario) as full, model.evaluator(scenario.settings) as small:
        litres = [[each.impact_of(r).volume_litres for r in responses] for each in (full, small)]
    assert spearmanr(*litres).statistic > 0.8


def test_a_realisation_has_the_full_models_total_demand_tanks_and_source(ky4):
    scenario, model = ky4
    (realisation, _) = realisations(Uncertainty(), 0, "test", 2)
    full, small = perturbation_of(scenario, realisation), model.perturbation(realisation)
    total_lps = scenario.network.mean_demands_lps @ full.demand_factors
    assert model.scenario.network.mean_demands_lps @ small.demand_factors == pytest.approx(
        total_lps
    )
    assert small.alternatives == full.alternatives
    assert list(small.level_shifts) == list(full.level_shifts)
    assert impact(model, (), realisation).volume_litres != impact(model).volume_litres


@pytest.mark.parametrize(("reserve", "kept"), [(0.2, 0.215), (0.0, 0.0), (1.0, 1.0)])
def test_tanks_keep_a_little_more_than_their_reserve(tmp_path, reserve, kept):
    scenario, _ = random_town(tmp_path, 0)
    model = shrunk(replace(scenario, safety=Safety(tank_reserve=reserve)), 0)
    assert model.scenario.safety.tank_reserve == pytest.approx(kept)
    assert model.full.safety.tank_reserve == reserve


def test_a_screening_model_obeys_the_control_room():
    given = load_scenario(MODELS / "net3.toml")
    (node,), listed = given.source_nodes, (Pump("10", 2), Standby("10", 2), Standby("330", 2))
    scenario = replace(given, devices=(*listed, Service(node, 15)), alarm_lead_s=3 * 3600)
    scenario = replace(scenario, counting=replace(scenario.counting, from_s=0))
    model = shrunk(scenario, 55)
    responses = [(), *(response_of({device: -150}, {device: 1200}) for device in range(4))]
    with Evaluator(scenario) as full, model.evaluator(scenario.settings) as small:
        assert small.is_approximate
        found = [[each.trace(r, [23 * 3600]) for r in responses] for each in (full, small)]
    own, screened = (
        np.array([[t.impact.mass_mg, t.tank_fill.sum()] for t in each]) for each in found
    )
    assert screened == pytest.approx(own, rel=0.05)
    assert (abs(own[1:] / own[0] - 1).max(axis=1) > 0.1).all()

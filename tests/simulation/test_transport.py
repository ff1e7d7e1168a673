"""Exact transport against hand calculation, brute force and EPANET's own solver."""

import math
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from cpsched import evaluate, load_scenario
from cpsched.epanet import codes
from cpsched.problem.plan import response_of
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.transport import exact, state
from cpsched.simulation.transport.pool import SlugPool
from tests.samples import CASES
from tests.simulation.networks import (
    MIXING,
    by_epanet,
    outcome,
    random_town,
    source,
    with_settings,
    written,
)
from tests.simulation.parcels import by_parcels

BOTH = pytest.mark.parametrize("transport", ["exact", "epanet"])


def case(name, transport="exact", **settings):
    scenario = load_scenario(CASES / name / "s.toml")
    return with_settings(scenario, transport=transport, quality_step_s=2, **settings)


@BOTH
@pytest.mark.parametrize(
    ("name", "litres"), [("check-valve-pipe", 32_400), ("source-at-reservoir", 36_000)]
)
def test_volumes_worked_out_by_hand(name, litres, transport):
    within = 1e-5 if transport == "exact" else 2e-3
    assert evaluate(case(name, transport)).volume_litres == pytest.approx(litres, rel=within)


@BOTH
def test_a_slug_on_its_way_is_not_safe(transport):
    assert not evaluate(case("slug-in-long-pipe", transport)).safe_at_horizon
    later = evaluate(case("slug-in-long-pipe", transport, horizon_s=48 * 3600))
    assert later.safe_at_horizon
    assert later.volume_litres == pytest.approx(6000, rel=5e-3)


@BOTH
def test_a_layer_inside_a_tank_is_not_safe(transport):
    assert not evaluate(case("fifo-tank", transport)).safe_at_horizon


@pytest.mark.parametrize(("shut", "safe"), [(None, False), ("AB", True), ("BC", True)])
def test_water_that_cannot_reach_a_tap_is_safe(tmp_path, shut, safe):
    """At the horizon the slug is in AB. Shutting BC leaves that pipe a dead end."""
    town = {
        "JUNCTIONS": "A 0 1,B 0 0,C 0 1",
        "RESERVOIRS": "R 50",
        "PIPES": "RA R A 10 200 130,AB A B 2000 200 130,BC B C 10 200 130",
    }
    text = source("A") + '[response]\ndeparture = "3:00"\ncrews = 1\ndepot = "A"\n'
    text += f'[simulation]\nhorizon = "6:00"\n[[valves]]\nlink = "{shut or "AB"}"\nminutes = 1\n'
    response = response_of({0: 1}) if shut else ()
    assert outcome(written(tmp_path, town, text), response).impact.safe_at_horizon == safe


def test_the_quality_step_changes_nothing(quick):
    assert evaluate(with_settings(quick, quality_step_s=7)) == evaluate(quick)


def flushed_tank(folder, mixing):
    """5 L/s pass through a tank of 18,000 litres, whose water is at 10 mg/L at 1:00."""
    town = {
        "JUNCTIONS": "W 0 -5,C 0 5",
        "TANKS": f"T 50 5 0 10 {math.sqrt(3.6 * 4 / math.pi)} 0",
        "PIPES": "IN W T 0.1 100 130,OUT T C 0.1 100 130",
        "MIXING": f"T {mixing}",
    }
    return written(folder, town, source("T", "stored") + '[simulation]\nhorizon = "12:00"\n')


@BOTH
@pytest.mark.parametrize(
    ("mixing", "litres", "mg"),
    [
        ("MIXED", 18_000 * math.log(10 / 0.3), 180_000),
        ("2COMP 0.25", 9000 * math.log(10 / 0.3), 90_000),
        ("FIFO", 18_000, 180_000),
        ("LIFO", 0, 0),
    ],
)
def test_stored_water_is_flushed_as_its_tank_mixes(tmp_path, transport, mixing, litres, mg):
    scenario = with_settings(flushed_tank(tmp_path, mixing), transport=transport, quality_step_s=10)
    impact = evaluate(scenario)
    assert (impact.volume_litres, impact.mass_mg) == pytest.approx((litres, mg), rel=0.01, abs=1)
    assert impact.safe_at_horizon == (mg == 180_000)


def test_a_loop_that_holds_no_water_conserves_mass(tmp_path):
    town = {
        "JUNCTIONS": "A 0 0,B 0 5",
        "RESERVOIRS": "R 50",
        "PIPES": "RA R A 10 200 130",
        "PUMPS": "P A B HEAD C",
        "VALVES": "V B A 100 TCV 50",
        "CURVES": "C 10 5",
    }
    impact = evaluate(written(tmp_path, town, source("A", "mass", 600)))
    assert impact.mass_mg == pytest.approx(36_000, rel=1e-6)
    laps = (impact.volume_litres - 18_000) / (5 * state.TUNING.shortest_loop_s)
    assert 0 <= laps < 5


@pytest.mark.parametrize("seed", range(36))
def test_brute_force_agrees_on_random_towns_and_mass_is_conserved(tmp_path, seed):
    scenario, response = random_town(tmp_path, seed)
    (found,) = outcome(scenario, response).fates
    litres, mg = by_parcels(scenario, response)
    assert found.volume_litres == pytest.approx(litres, rel=0.015, abs=60)
    assert found.mass_mg == pytest.approx(mg, rel=0.01, abs=500)
    assert found.removed_mg + found.left_mg == pytest.approx(found.injected_mg, rel=1e-9)


def misleads_epanet(scenario, response):
    """Tell whether a flow turns round after standing still, or a layered tank gets full."""
    with Evaluator(scenario) as evaluator:
        simulator = evaluator.simulator(response)
        (periods,) = simulator.hydraulics.batches(response, False)
        (tank,) = simulator.model.graph.tanks
    if tank["mixing"] >= codes.FIFO and periods.tank_litres.max() > 0.99 * tank["most_litres"]:
        return True
    moving = [(np.flatnonzero(flows), np.sign(flows[flows != 0])) for flows in periods.flows.T]
    return any(((np.diff(rows) > 1) & (np.diff(signs) != 0)).any() for rows, signs in moving)


def at_threshold(scenario, response, mg_l):
    counting = replace(scenario.counting, threshold=mg_l)
    return outcome(by_epanet(replace(scenario, counting=counting), 2), response).impact


def test_epanet_agrees_on_random_towns(tmp_path):
    """A volume is steep where a tank lingers at the threshold, so allow that to be 1% off."""
    kinds = set()
    for seed in range(60):
        scenario, response = random_town(tmp_path, seed)
        if not misleads_epanet(scenario, response):
            ours = outcome(scenario, response).impact
            most, least = (at_threshold(scenario, response, mg_l) for mg_l in (0.297, 0.303))
            margin = 0.005 * ours.volume_litres + 60
            assert least.volume_litres - margin <= ours.volume_litres, seed
            assert ours.volume_litres <= most.volume_litres + margin, seed
            assert ours.mass_mg == pytest.approx(most.mass_mg, rel=0.01, abs=500), seed
            kinds |= {mixing for mixing in MIXING if mixing in scenario.network.text}
            kinds.add(scenario.alternatives[0].sources[0].type)
    assert kinds == {*MIXING, *codes.SOURCE_TYPES, "stored"}


def in_a_new_thread(function):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function).result()


def test_the_size_of_the_pool_changes_nothing(net3, monkeypatch):
    def from_a_tiny_pool():
        pool = SlugPool.of_this_thread()
        return evaluate(net3), len(pool.water)

    expected = evaluate(net3)
    monkeypatch.setattr(exact, "_FIRST_SLUGS", 4)
    monkeypatch.setattr(exact, "_FIRST_SLUGS_PER_LINK", 0)
    impact, slugs = in_a_new_thread(from_a_tiny_pool)
    assert slugs > 4
    assert impact == expected


def test_a_threads_simulators_share_a_pool_that_goes_with_the_last_of_them(net3):
    def slugs_of(evaluator):
        ((_, slugs),) = evaluator.simulator(())._transport.start()
        return slugs.water

    def share_and_free():
        with Evaluator(net3) as first, Evaluator(case("slug-in-long-pipe")) as second:
            alone = second.impact(None), first.impact(None)
            assert (second.impact(None), first.impact(None)) == alone
            assert slugs_of(first) is slugs_of(second)
            assert in_a_new_thread(partial(slugs_of, first)) is not slugs_of(second)
            pool = weakref.ref(SlugPool.of_this_thread())
        del first, second
        assert pool() is None

    in_a_new_thread(share_and_free)


def test_mass_is_conserved_when_pipes_hold_their_most_slugs(net3, monkeypatch):
    (free,) = outcome(net3).fates
    monkeypatch.setattr(state, "TUNING", replace(state.TUNING, most_slugs=2))
    (bound,) = outcome(net3).fates
    assert bound.volume_litres != free.volume_litres
    assert bound.removed_mg + bound.left_mg == pytest.approx(free.injected_mg, rel=1e-9)

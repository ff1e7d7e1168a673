"""Where the harm falls: what the default search learns from."""

import math
import random
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from cpsched import load_scenario, solve
from cpsched.fleet import Fleet
from cpsched.network import codes
from cpsched.run.oracle import CachedOracle
from cpsched.search.baselines import random_schedule
from cpsched.simulation.cache import Cache
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.stepping import share_above
from tests.files import write_town
from tests.oracles import seeds


def outcome(scenario, times):
    with Evaluator(scenario) as evaluator:
        return evaluator.outcome(times)


def some_times(scenario, seed=0):
    return random_schedule(Fleet(scenario.travel, scenario.crews), random.Random(seed)).times


@given(seeds)
def test_the_share_above_the_threshold_equals_a_count_of_instants(seed):
    rng = random.Random(seed)
    first, last = (0.3 * math.exp(rng.uniform(-3, 3)) for _ in "12")
    counted = (np.geomspace(first, last, 2000) > 0.3).mean()
    assert share_above(first, last, 0.3) == pytest.approx(counted, abs=1e-3)


def test_clean_water_and_a_threshold_of_zero_have_shares_too():
    assert share_above(0.0, 0.0, 0.3) == share_above(0.0, 0.0, 0.0) == 0
    assert 0 < share_above(0.0, 1.0, 0.3) < share_above(0.0, 100.0, 0.3) < 1
    assert share_above(0.0, 1.0, 0.0) == 1


def test_each_customer_falls_to_the_nearest_device(tmp_path):
    scenario = load_scenario(write_town(tmp_path))
    _, early = outcome(scenario, (10, 13, 5))
    _, late = outcome(scenario, (17, 13, 5))
    # Behind each valve, 10 L/s at 100 mg/L are drunk until it closes.
    assert early.mg == pytest.approx([60_000 * 10, 60_000 * 13, 0], rel=1e-3)
    assert np.subtract(late.litres, early.litres) == pytest.approx([600 * 7, 0, 0], abs=5)


@pytest.mark.parametrize("aggregate", ["mean", "worst"])
def test_the_zones_sum_to_the_whole(net3, aggregate):
    first = net3.alternatives[0]
    second = replace(first, weight=3.0, sources=(replace(first.sources[0], node="123"),))
    counting = replace(net3.counting, aggregate=aggregate)
    scenario = replace(net3, alternatives=(first, second), counting=counting)
    impact, zones = outcome(scenario, some_times(scenario))
    assert sum(zones.mg) == pytest.approx(impact.mass_mg, rel=1e-5)
    assert sum(zones.litres) == pytest.approx(impact.volume_litres, rel=0.05)


def test_a_run_that_does_not_converge_has_empty_zones(quick, monkeypatch):
    monkeypatch.setattr(codes, "UNBALANCED", 0)  # EPANET's code for success
    impact, zones = outcome(quick, some_times(quick))
    assert not impact.converged
    assert zones.litres == zones.mg == [0] * len(quick.devices)


@pytest.mark.parametrize(("objective", "unit"), [("volume", "litres"), ("mass", "mg")])
def test_zone_costs_follow_the_objective_and_need_no_second_simulation(quick, objective, unit):
    scenario = replace(quick, counting=replace(quick.counting, objective=objective))
    times = some_times(scenario)
    with CachedOracle(scenario, None) as oracle:
        list(oracle.costs([times]))
        assert oracle.zone_costs([times]) == [getattr(outcome(scenario, times)[1], unit)]
        assert oracle.epanet_runs == 1


def test_a_cache_without_breakdowns_gives_the_same_search(quick, tmp_path, monkeypatch):
    def without_zones(cache, items, put=Cache.put):
        put(cache, [(key, strip(value)) for key, value in items])

    def strip(value):
        return {k: v for k, v in value.items() if k != "zones"} if "zones" in value else value

    with monkeypatch.context() as patch:
        patch.setattr(Cache, "put", without_zones)
        solve(quick, "auto", 20, workers=1, cache=tmp_path)
    with closing(Cache(tmp_path)) as cache:
        assert cache.count("simulation/") == 21
    assert solve(quick, "auto", 20, workers=1, cache=tmp_path).epanet_runs == 0
    upgraded = solve(quick, "auto", 40, workers=1, cache=tmp_path)
    assert upgraded == solve(quick, "auto", 40, workers=1, cache=False)
    assert upgraded.epanet_runs == 40

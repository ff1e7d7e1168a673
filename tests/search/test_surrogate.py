"""The default search's model, against scikit-learn's own answers and known functions."""

import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.stats import spearmanr
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.metrics.pairwise import laplacian_kernel

from cpsched.search.baselines import random_schedule
from cpsched.search.budget import Trial, by_cost
from cpsched.search.gaussian import NOISE, Posterior, _Laplace, fit_scales
from cpsched.search.surrogate import merge_zones
from cpsched.search.training import evidence, train
from cpsched.simulation.impact import OVER_LIMIT
from tests.oracles import seeds
from tests.search.cheap import cheap_ledger


@settings(max_examples=15)
@given(seeds)
def test_the_posterior_equals_scikit_learns(seed):
    rng = np.random.default_rng(seed)
    x, y, new = rng.random((30, 4)), rng.normal(5, 2, 30), rng.random((6, 4))
    scales = rng.uniform(0.5, 5, 4)
    assert _Laplace(scales)(x) == pytest.approx(laplacian_kernel(x / scales, gamma=1))
    model = GaussianProcessRegressor(_Laplace(scales), alpha=NOISE, optimizer=None)
    mean, covariance = model.fit(x, y - y.mean()).predict(new, return_cov=True)
    ours = Posterior(x, y, scales)
    assert ours.covariance(new)[0] == pytest.approx(mean + y.mean(), abs=1e-3)
    assert ours.covariance(new)[1] == pytest.approx(covariance, abs=1e-4)
    assert ours.variance(new)[1] == pytest.approx(covariance.diagonal(), abs=1e-4)


def test_the_kernels_gradient_equals_finite_differences():
    x, kernel = np.random.default_rng(0).random((5, 3)), _Laplace([0.5, 1.0, 2.0])
    value, gradient = kernel(x, eval_gradient=True)
    for i, step in enumerate(1e-6 * np.eye(3)):
        moved = kernel.clone_with_theta(kernel.theta + step)(x)
        assert gradient[..., i] == pytest.approx((moved - value) / 1e-6, abs=1e-5)


def test_the_devices_that_matter_get_the_shortest_scales():
    x = np.random.default_rng(0).random((80, 6))
    scales = fit_scales(x, np.sin(6 * x[:, 1]) + (x[:, 4] > 0.5))
    assert 3 * max(scales[1], scales[4]) < min(scales[i] for i in (0, 2, 3, 5))


def test_zones_that_move_together_form_a_district():
    causes = np.random.default_rng(0).random((50, 3))
    zones = causes[:, [0, 1, 2, 1, 0, 2]] * [1, 2, 3, 4, 5, 6]
    assert merge_zones(zones, 3) == [[0, 4], [1, 3], [2, 5]]


def drawn(ledger, count, rng):
    schedules = [random_schedule(ledger.fleet, rng) for _ in range(count)]
    return [Trial(ledger.oracle.cost(schedule.times), schedule) for schedule in schedules]


def trained(ledger, trials):
    def zone_costs(times):
        return [ledger.oracle.harms(each) for each in times]

    return train(sorted(trials, key=by_cost), zone_costs, None, random.Random(0))


def test_the_surrogate_ranks_schedules_that_it_has_not_seen():
    ledger, rng = cheap_ledger(0), random.Random(0)
    surrogate, new = trained(ledger, drawn(ledger, 100, rng)), drawn(ledger, 200, rng)
    times = np.array([trial.schedule.times for trial in new])
    guesses = surrogate.bounds(times, 0)
    assert spearmanr(guesses, [trial.cost for trial in new]).statistic > 0.9
    assert (surrogate.bounds(times, 1) <= guesses).all()
    picks = surrogate.choose(times, [0, 1, 1, 1])
    assert picks[0] == guesses.argmin()
    assert len(set(picks)) == 4


def test_training_is_capped_and_keeps_the_best():
    ledger, asked = cheap_ledger(0), []
    ranked = sorted(drawn(ledger, 3000, random.Random(0)), key=by_cost)

    def zone_costs(times):
        asked.append(times)
        return [ledger.oracle.harms(each) for each in times]

    train(ranked, zone_costs, None, random.Random(0))
    assert max(map(len, asked)) == 160
    assert all(times[:50] == [t.schedule.times for t in ranked[:50]] for times in asked)


def test_plans_that_break_a_limit_or_fail_keep_their_order_at_a_modest_cost():
    costs = [5.0, 80.0, OVER_LIMIT * 1.1, OVER_LIMIT * 2, math.inf]
    plans = drawn(cheap_ledger(0), 5, random.Random(0))
    trials = [Trial(cost, plan.schedule) for cost, plan in zip(costs, plans, strict=True)]
    known = evidence(trials, [[5.0], [80.0], [1.0], [2.0], [0.0]])
    assert known.costs[:2].tolist() == costs[:2]
    assert (np.diff(known.costs) > 0).all()
    assert known.costs[-1] <= 160

import math
import statistics

import numpy as np
import pytest

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, Visit
from cpsched.problem.uncertainty import Uncertainty, realisations


def test_each_quantity_falls_once_in_each_band_and_samples_differ():
    draws = np.array([w.quantiles("demand", 500) for w in realisations(Uncertainty(), 0, "a", 8)])
    assert (np.arange(8) == np.sort((8 * draws).astype(int), axis=0).T).all()
    assert abs(np.corrcoef(draws[0, ::2], draws[0, 1::2])[0, 1]) < 0.2
    for seed, purpose in ((1, "a"), (0, "b")):
        other = realisations(Uncertainty(), seed, purpose, 8)[0].quantiles("demand", 500)
        assert abs(np.corrcoef(draws[0], other)[0, 1]) < 0.2


def test_drives_are_lognormal_and_a_crew_that_was_to_wait_absorbs_its_delay():
    fleet = Fleet(((0, 1000, 10), (0, 0, 10), (0, 10, 0)), 1, waiting=True)
    plan = fleet.plan([[Visit(0, OPERATE), Visit(1, OPERATE, 1500)]])
    days = [world.response(fleet, plan) for world in realisations(Uncertainty(), 0, "a", 200)]
    logs = [math.log(first.minute / 1000) for first, _ in days]
    assert statistics.mean(logs) == pytest.approx(0, abs=0.01)
    assert statistics.stdev(logs) == pytest.approx(0.25, abs=0.01)
    assert {second.minute for first, second in days if first.minute < 1450} == {1500}
    assert all(second.minute > first.minute for first, second in days)
    assert max(second.minute for _, second in days) > 1500

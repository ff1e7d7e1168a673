"""Where and when the plume goes, in a town that can be worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cpsched import load_scenario
from cpsched.problem.plan import response_of
from cpsched.simulation.evaluator import Evaluator
from tests.samples import write_town
from tests.simulation.networks import random_town, with_settings

pytestmark = pytest.mark.parametrize("transport", ["exact", "epanet"])
TO_B_S, TO_C_S = 392.7, 785.4


def traced(scenario, transport, *arguments):
    with Evaluator(with_settings(scenario, transport=transport, quality_step_s=2)) as evaluator:
        trace = evaluator.trace(*arguments)
        assert trace.impact == evaluator.impact_of(arguments[0])
    return trace


def test_a_trace_follows_the_plume_and_the_supply(tmp_path, transport):
    """Nodes A, B, C, R; links RA, AB, AC. AB shuts at 1:10, and counting is from 1:00."""
    scenario = load_scenario(write_town(tmp_path))
    trace = traced(scenario, transport, response_of({0: 10}), [10_800, 300, 600, 3900], 7200)
    expected = {
        "drunk": ([0, 6000, 72_000, 0], [math.inf, 3600, 3600, math.inf], [4200, 10_800]),
        "at_nodes": ([36_000, 0, 36_000, 0], [0, TO_B_S, TO_C_S, math.inf], [4200, 10_800]),
        "in_links": ([0, 0, 36_000], [math.inf, 0, 0], [4200, 10_800]),
        "unmet": ([0, 66_000, 0, 0], [math.inf, 4200, math.inf, math.inf], [10_800, -math.inf]),
    }
    for name, (litres, first_s, last_s) in expected.items():
        passage = getattr(trace, name)
        assert passage.litres == pytest.approx(litres, rel=1e-3), name
        assert passage.first_s == pytest.approx(first_s, abs=2), name
        assert passage.last_s[1:3] == pytest.approx(last_s), name
    assert trace.frame_litres == pytest.approx([78_000, 0, 0, 6000])
    assert trace.frame_nodes.tolist() == [[1, 1, 1, 0], [1, 0, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0]]


@pytest.mark.parametrize("aggregate", ["mean", "worst"])
@pytest.mark.parametrize("seed", range(3))
def test_a_trace_of_alternatives_adds_up(tmp_path, transport, aggregate, seed):
    scenario, response = random_town(tmp_path, seed)
    (first,) = scenario.alternatives
    other = replace(first.sources[0], node="J1", type="setpoint", strength=5, end_s=9000)
    pair = (first, replace(first, weight=3, sources=(other,)))
    frames = range(0, 8 * 3600 + 1, 1800)
    a, b = (traced(replace(scenario, alternatives=(x,)), transport, response, frames) for x in pair)
    counting = replace(scenario.counting, aggregate=aggregate)
    both = traced(
        replace(scenario, alternatives=pair, counting=counting), transport, response, frames
    )
    assert both.drunk.litres == pytest.approx((a.drunk.litres + 3 * b.drunk.litres) / 4)
    assert (both.at_nodes.first_s == np.minimum(a.at_nodes.first_s, b.at_nodes.first_s)).all()
    assert (both.frame_nodes == a.frame_nodes | b.frame_nodes).all()
    assert both.frame_litres[-1] == pytest.approx(both.impact.volume_litres)
    assert a.drunk.litres.sum() == pytest.approx(a.impact.volume_litres)
    assert both.unmet.litres.sum() == pytest.approx(both.impact.unmet_demand_litres)

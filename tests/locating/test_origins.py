"""The backward trace against forward simulation, with which it shares only the flows."""

import numpy as np
import pytest

from cpsched.incident.locate.plumes import for_tracing
from cpsched.incident.locate.run import untouched
from cpsched.problem.scenario import Source
from cpsched.simulation.backward.flows import kept_flows
from cpsched.simulation.backward.origins import SLOT_S, Origins
from cpsched.simulation.backward.plumes import footprints
from cpsched.simulation.evaluator import Evaluator
from tests.locating.towns import street
from tests.simulation.networks import MIXING, random_town, written

HOUR_S = 3600


def solved(scenario, hours, response=()):
    with Evaluator(for_tracing(scenario, hours * HOUR_S)) as evaluator:
        return kept_flows(evaluator, response, None)


def both_ways(flows, nodes, first_slot, slots, levels):
    """Flag the samples above each level, for a unit source at each node: backward and forward."""
    model = flows.model
    network, horizon_s = model.scenario.network, model.scenario.settings.horizon_s
    times_s = range(1000, horizon_s, 1700)
    origins = Origins(flows, 0, horizon_s)
    sources = model.nodes[[network.nodes[node] for node in nodes]]
    mg_l = np.zeros((len(nodes), len(times_s), len(model.nodes)))
    for row, second in enumerate(times_s):
        for column, node in enumerate(model.nodes):
            origins.trace(node, second)
            mg_l[:, row, column] = origins.shares[sources, first_slot : first_slot + slots].sum(1)
    span_s = first_slot * SLOT_S, (first_slot + slots) * SLOT_S
    threshold = model.scenario.counting.threshold
    each = [Source(n, "flowpaced", threshold / level, *span_s) for level in levels for n in nodes]
    forward = np.array([plume.frames for plume in footprints(flows, each, times_s)])
    return np.concatenate([mg_l > level for level in levels]), forward


def agreement(backward, forward):
    assert forward.sum() > 20
    return (backward & forward).sum() / (backward | forward).sum()


def test_shares_and_travel_times_by_hand(tmp_path):
    network = street(tmp_path)
    flows = solved(untouched(network), 10)
    origins = Origins(flows, 0, 10 * HOUR_S)
    origins.trace(flows.model.nodes[network.nodes["D"]], 8 * HOUR_S + 450)
    shares = origins.shares[flows.model.nodes]
    found = {network.node_ids[node]: slot / 4 for node, slot in np.argwhere(shares)}
    assert found == {"D": 8, "C": 7, "B": 6, "A": 5, "R": 4}
    assert shares[shares > 0] == pytest.approx(1, abs=1e-4)


def test_net3_for_a_day_and_a_half(net3):
    nodes = net3.network.node_ids[::4]
    assert agreement(*both_ways(solved(net3, 36), nodes, 8, 16, (0.3, 0.03, 0.003))) > 0.95


@pytest.mark.parametrize("mixing", MIXING)
def test_each_kind_of_tank(tmp_path, mixing):
    sections = {
        "JUNCTIONS": "W 0 -10 IN,A 0 0,B 0 5",
        "TANKS": "T 20 3 0 9 8 0",
        "PIPES": "WA W A 100 150 130,AT A T 50 150 130,AB A B 100 150 130",
        "PATTERNS": "IN 1 1 1 1 0 0 0 0",
        "MIXING": f"T {mixing}",
    }
    source = '[[sources]]\nnode = "W"\ntype = "mass"\nstrength = 1\nstart = "0:00"\nend = "1:00"'
    flows = solved(written(tmp_path, sections, source), 40)
    backward, forward = both_ways(flows, ["W"], 4, 8, (0.5, 0.2, 0.1, 0.03))
    at_the_tap = flows.model.scenario.network.nodes["B"]
    assert agreement(backward[:, :, at_the_tap], forward[:, :, at_the_tap]) > 0.93


def test_random_towns_with_loops_pumps_and_crews(tmp_path):
    pairs = []
    for seed in range(12):
        scenario, response = random_town(tmp_path, seed)
        flows = solved(scenario.with_progress(done=response), 8, response)
        nodes = [node for node in scenario.network.node_ids if node.startswith("J")]
        # Where nothing is drawn, the forward frames also show standing water beside a node.
        taps = scenario.network.mean_demands_lps > 0
        pairs.append(
            [each[:, :, taps].ravel() for each in both_ways(flows, nodes, 2, 10, (0.3, 0.03))]
        )
    assert agreement(*map(np.concatenate, zip(*pairs, strict=True))) > 0.93

"""The junctions at which a contamination would matter most, from the backward trace.

Transport is linear. So following back all the water that one zone's people drink gives the dose
that a source at any node would cause there, for the price of one trace and of no simulation.
"""

from collections.abc import Collection

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.errors import InputError
from cpsched.incident.locate.plumes import for_tracing
from cpsched.problem.scenario import Scenario
from cpsched.problem.streets import Streets
from cpsched.simulation.backward.flows import kept_flows
from cpsched.simulation.backward.origins import Origins
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.people import drunk_shares

_MOST_ZONES = 64


def supplies(network: Network) -> list[str]:
    """List the IDs of the reservoirs, the junctions at which water enters, and then the tanks."""
    kinds = network.node_kinds
    groups = kinds == codes.RESERVOIR, network.mean_demands_lps < 0, kinds == codes.TANK
    return [network.node_ids[node] for group in groups for node in np.flatnonzero(group)]


def doses_by_zone(scenario: Scenario) -> Floats:
    """Give by node and zone the dose from a source there that adds 1 mg/L until the horizon.

    It starts when the source of ``scenario`` does. Nobody is warned, and nothing decays.
    """
    start_s, horizon_s = scenario.alternatives[0].sources[0].start_s, scenario.settings.horizon_s
    with Evaluator(for_tracing(scenario, horizon_s)) as evaluator:
        flows = kept_flows(evaluator, (), None)
    if flows is None:
        raise InputError.unbalanced(scenario.path, "no response")
    origins, nodes = Origins(flows, start_s, horizon_s - 1), flows.model.nodes
    shares, zones, doses = drunk_shares(scenario), _zones(scenario.network), []
    for zone in np.unique(zones):
        own = np.zeros(len(flows.model.graph.nodes))
        own[nodes] = shares * (zones == zone)
        origins.trace_drunk(own)
        doses.append(origins.shares.sum(axis=1)[nodes])
    return np.column_stack(doses)


def worst_junctions(scenario: Scenario, count: int, named: Collection[str] = ()) -> list[str]:
    """Pick up to ``count`` junctions of ``scenario`` besides those ``named``, the worst first.

    Neighbours on a main reach the same people. So each next one has the greatest dose after that
    is lessened by its likeness to any before it: the share of their doses that they have in common.
    """
    network, doses = scenario.network, doses_by_zone(scenario)
    totals = doses.sum(axis=1)
    scores = totals.copy()
    scores[[network.nodes[node] for node in supplies(network)]] = -1
    scores[totals <= 0] = -1

    def take(node: int) -> None:
        either = np.maximum(doses, doses[node]).sum(axis=1)
        common = np.minimum(doses, doses[node]).sum(axis=1) / np.where(either > 0, either, 1)
        np.minimum(scores, totals * (1 - common) ** 2, out=scores)
        scores[node] = -1

    for node in named:
        take(network.nodes[node])
    picked: list[str] = []
    while len(picked) < count and scores.max() >= 0:
        picked.append(network.node_ids[scores.argmax()])
        take(int(scores.argmax()))
    return picked


def _zones(network: Network) -> Ints:
    """Give each node the nearest of some consumers that are far from each other."""
    streets, consumers = Streets(network), np.flatnonzero(network.has_demand)
    centres = consumers[:1]
    for _ in range(min(len(consumers), _MOST_ZONES) - 1):
        centres = np.append(centres, consumers[streets.nearest(centres)[0][consumers].argmax()])
    return streets.nearest(centres)[1]

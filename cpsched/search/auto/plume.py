"""Reads the plume under a plan for the devices that are worth a simulation.

Among thousands of candidates, few touch contaminated water. Each of those gets odds by the
contaminated litres that pass it and by the harm done downstream of it, so the number of
candidates matters little to a search.
"""

import random
from dataclasses import dataclass

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.epanet import codes
from cpsched.problem.plan import Response
from cpsched.search.auto.sites import Sites
from cpsched.search.effort import is_screened
from cpsched.search.oracle import Lead
from cpsched.simulation.impact import Passage, Trace


@dataclass(frozen=True)
class LeadSettings:
    """How the odds of the leads are shared out."""

    leads: int = 100
    """Of each kind of device."""
    heaviest: int = 20
    """Of those, the ones that are not left to chance on a large network."""
    hydrant_share: float = 0.35
    """Of the draws. A valve more often makes a large difference."""
    tank_share: float = 0.1
    """Of the draws of valves, for those at contaminated tanks, which give back what they take."""


LEADS = LeadSettings()


def read_plume(sites: Sites, response: Response, trace: Trace) -> list[Lead]:
    """Return the leads among ``sites``, from the ``trace`` of ``response``."""
    network = sites.network
    harm = trace.harm_by_node(sites.scenario.counting)
    link_harm, node_harm = _harm_carried(network.link_ends, trace, harm)
    stores = (network.node_kinds == codes.TANK) & np.isfinite(trace.at_nodes.first_s)
    at_store = stores[network.link_ends].any(axis=1) * trace.in_links.litres
    links = _shares(link_harm) + _shares(trace.in_links.litres)
    links += 2 * LEADS.tank_share * _shares(at_store)
    nodes = _shares(node_harm) + _shares(trace.at_nodes.litres)
    rng = random.Random(repr([tuple(map(int, visit)) for visit in response]))
    return [
        *_leads(sites, sites.on_link, links, trace.in_links, 1 - LEADS.hydrant_share, rng),
        *_leads(sites, sites.at_node, nodes, trace.at_nodes, LEADS.hydrant_share, rng),
    ]


def _harm_carried(ends: Ints, trace: Trace, harm: Floats) -> tuple[Floats, Floats]:
    """Hand each node's ``harm`` back up the links by which the plume first came to it."""
    reached_s, litres = trace.at_nodes.first_s, trace.in_links.litres
    forward = reached_s[ends[:, 0]] <= reached_s[ends[:, 1]]
    upper, lower = np.where(forward, ends.T, ends.T[::-1])
    inflow = np.bincount(lower, litres, len(reached_s))
    links, nodes = np.zeros(len(ends)), harm.copy()
    carrying = np.flatnonzero(litres)
    for link in carrying[np.argsort(-reached_s[lower[carrying]], kind="stable")]:
        links[link] = nodes[lower[link]] * litres[link] / inflow[lower[link]]
        nodes[upper[link]] += links[link]
    return links, nodes


def _shares(values: Floats) -> Floats:
    return values / (values.sum() or 1.0)


def _leads(
    sites: Sites, devices: Ints, weights: Floats, passage: Passage, share: float, rng: random.Random
) -> list[Lead]:
    """Keep a sample that favours the heaviest, so that a long plume's far end gets its turn too.

    The odds are evened out, by a square root. But in a long plume of a large network that would
    hide the few devices that matter most, so there the heaviest are kept for certain instead.
    """
    places = np.flatnonzero((devices >= 0) & (weights > 0))
    lots = np.array([rng.expovariate(weight) for weight in weights[places]])
    is_long = len(places) > LEADS.leads and is_screened(sites.scenario, budget=np.inf)
    if is_long:
        lots[np.argsort(-weights[places], kind="stable")[: LEADS.heaviest]] = 0.0
    places = places[np.argsort(lots, kind="stable")[: LEADS.leads]]
    scenario = sites.scenario
    seconds = np.array([passage.first_s[places], passage.last_s[places]])
    seconds = np.sort(seconds.clip(scenario.departure_s, scenario.settings.horizon_s), axis=0)
    first, last = ((seconds - scenario.departure_s) // 60).astype(int).tolist()
    kept = weights[places] if is_long else np.sqrt(weights[places])
    odds = [float(f"{weight:.3g}") for weight in share * _shares(kept)]
    return list(map(Lead, devices[places].tolist(), odds, first, last))

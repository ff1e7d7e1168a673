"""Connected parts of the network: areas under notice, and what a closed link holds in."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats, Ints
from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.problem.scenario import Scenario
from cpsched.simulation.impact import Trace
from cpsched.simulation.people import people_at, population

Flags = NDArray[np.bool_]
STAGE_HOURS = (0, 3, 6, 12, 24, 48, 96)
"""After the departure. Two more stages hold what is not clear by the horizon, and unknown times."""


class Area(NamedTuple):
    """A connected group of nodes.

    Attributes:
        name: An address in it, or else its node with the most people.
        nodes: Their positions, those with the most people first.
    """

    name: str
    nodes: Ints


class HeldIn(NamedTuple):
    """What is behind a link that stays closed, at the horizon.

    Attributes:
        pipes: The IDs of the links there that are still contaminated.
        tanks: The same of the tanks.
        sources: The nodes there at which a source still runs.
        people_cut_off: Those there whose supply the plan makes fail.
    """

    pipes: list[str]
    tanks: list[str]
    sources: list[str]
    people_cut_off: int


def served_nodes(scenario: Scenario) -> Flags:
    """Flag the nodes at which there is somebody to warn."""
    served = scenario.network.has_demand | (population(scenario) > 0)
    served[critical_nodes(scenario)] = True
    return served


def critical_nodes(scenario: Scenario) -> list[int]:
    """Return the positions of the nodes that ``[safety]`` names as critical, in its order."""
    names = scenario.safety.critical if scenario.safety else ()
    return [scenario.network.nodes[name] for name in dict.fromkeys(names)]


def find_areas(scenario: Scenario, flagged: Flags, clear_s: Floats) -> list[Area]:
    """Group the ``flagged`` nodes by the links between them, with the most people first.

    A plume is nearly always one piece, so nodes go together only if they are also clear in the
    same stage of ``STAGE_HOURS``: an area is then one whose notices can be lifted together. A
    junction without customers joins its neighbours, since a model has one wherever a pipe changes
    size.

    Args:
        scenario: Has the network, the people and the addresses.
        flagged: The nodes under notice.
        clear_s: By node, when its last notice ends, in seconds from the model's start.
    """
    network, people = scenario.network, population(scenario)
    bounds_s = scenario.departure_s + 3600 * np.array(STAGE_HOURS)
    stages = np.searchsorted(bounds_s, clear_s)
    stages[clear_s >= scenario.settings.horizon_s] = len(bounds_s) + 1
    stages[np.isinf(clear_s)] = -1
    between = ~served_nodes(scenario) & (network.node_kinds == codes.JUNCTION)
    groups: dict[tuple[int, int], list[int]] = {}
    for stage in np.unique(stages[flagged]).tolist():
        members = flagged & (stages == stage)
        parts = _parts(network, (members | between)[network.link_ends].all(axis=1))
        for node in sorted(np.flatnonzero(members).tolist(), key=lambda each: -people[each]):
            groups.setdefault((stage, int(parts[node])), []).append(node)
    known, areas = addresses(scenario), []
    for nodes in sorted(groups.values(), key=lambda group: -people[group].sum()):
        named = next((node for node in nodes if node in known), nodes[0])
        areas.append(Area(place_name(network, known, named), np.array(nodes)))
    return areas


def place_name(network: Network, known: Mapping[int, str], node: int) -> str:
    """Name the ``node`` at this position, with its address if that is among the ``known``."""
    name = f"node {network.node_ids[node]}"
    return f"{known[node]} ({name})" if node in known else name


def addresses(scenario: Scenario) -> dict[int, str]:
    """Give nodes the address of an asset at them or, failing that, on one of their links."""
    known: dict[int, str] = {}
    for node, address in addressed_nodes(scenario):
        known.setdefault(node, address)
    return known


def addressed_nodes(scenario: Scenario) -> Iterator[tuple[int, str]]:
    """Pair each address in the register with the nodes that it is at, those at junctions first."""
    network = scenario.network
    for device in sorted(scenario.devices, key=lambda each: each.on_link):
        for asset in device.assets:
            if asset.address:
                is_link, position = device.place(network)
                nodes = network.link_ends[position].tolist() if is_link else [position]
                for node in [network.nodes[asset.node]] if asset.node in network.nodes else nodes:
                    yield node, asset.address


def held_in(scenario: Scenario, trace: Trace, closed: Collection[str]) -> dict[str, HeldIn]:
    """Find what is behind each of the links, given by ID, that stay ``closed`` in ``trace``.

    The closed links cut the network into parts, of which the main one is the largest that has a
    reservoir. Behind a link is each other part that it touches. A link that has the main part on
    both sides only keeps water standing, so behind it is the contaminated stretch that it is in.
    """
    network, ends = scenario.network, scenario.network.link_ends
    is_open = np.ones(len(ends), bool)
    is_open[[network.links[link] for link in closed]] = False
    parts = _parts(network, is_open)
    fed = parts[network.node_kinds == codes.RESERVOIR]
    sizes = np.bincount(parts)
    main = max(fed.tolist() or range(len(sizes)), key=sizes.__getitem__)

    stretches = _parts(network, trace.dirty_links & is_open)
    sources = (source for each in scenario.alternatives for source in each.sources)
    running = dict.fromkeys(s.node for s in sources if s.end_s >= scenario.settings.horizon_s)

    found = {}
    for name in closed:
        link = network.links[name]
        sealed = np.isin(parts, parts[ends[link]]) & (parts != main)
        behind = sealed if sealed.any() else np.isin(stretches, stretches[ends[link]])
        links = behind[ends[:, 0]] & behind[ends[:, 1]]
        links[link] = True
        found[name] = HeldIn(
            [network.link_ids[each] for each in np.flatnonzero(links & trace.dirty_links)],
            [network.node_ids[each] for each in np.flatnonzero(behind & trace.dirty_tanks)],
            [node for node in running if sealed[network.nodes[node]]],
            people_at(scenario, sealed & trace.cut_off),
        )
    return found


def _parts(network: Network, links: Flags) -> Ints:
    """Number each node by the part that it is in, when only the flagged ``links`` join nodes."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends, nodes = network.link_ends[links].astype(np.int32), len(network.node_ids)
    graph = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(nodes, nodes))
    return connected_components(graph, directed=False)[1]

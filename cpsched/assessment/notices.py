"""Who is warned: of what, from when, where, and what is new since the last revision."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cpsched.arrays import Flags, Floats, Ints
from cpsched.assessment.expected import Chances
from cpsched.assessment.outlook import (
    BOIL,
    DO_NOT_DRINK,
    LEAST_CHANCE,
    NO_SUPPLY,
    NOTICES,
    Area,
    Extent,
    Notice,
    NoticeStatus,
    Warned,
    critical_nodes,
    joined,
)
from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.incident.locate.exposure import LikelyExposure
from cpsched.problem.scenario import Scenario
from cpsched.simulation.impact import Trace
from cpsched.simulation.people import population

_STAGE_HOURS = (0, 3, 6, 12, 24, 48, 96)
"""After the departure. Two more stages hold what is not clear by the horizon, and unknown times."""


def whom_to_warn(
    scenario: Scenario,
    trace: Trace,
    chances: Chances | None,
    likely: LikelyExposure | None,
    positives: Mapping[str, int],
    earlier: Sequence[Notice] | None,
) -> tuple[Warned, tuple[Notice, ...]]:
    """Give the notices of one plan, by node and by area.

    Args:
        scenario: The incident.
        trace: The plan in the model as given.
        chances: What befalls each node over the realisations, if that is known.
        likely: With readings, what all the likely sources do.
        positives: By node ID, the second of its last positive reading.
        earlier: After a replan, the notices of the plan that the crews followed.
    """
    now_s, people = scenario.departure_s + 60 * (scenario.progress.now or 0), population(scenario)
    as_given = _as_given(scenario, trace)
    extents, shares = dict(as_given), {}
    if chances:
        extents = _widened(scenario, as_given, chances)
        shares = {
            DO_NOT_DRINK: chances.exposed,
            NO_SUPPLY: chances.cut_off,
            BOIL: chances.low_pressure,
        }
    if likely:
        reach = _extent(likely.covered, likely.first_s, likely.last_s)
        extents[DO_NOT_DRINK] = extents[DO_NOT_DRINK].including(reach)
        shares[DO_NOT_DRINK] = likely.chance
    found = _at(scenario.network, positives.items())
    unexplained = found.nodes & (found.last_s > extents[DO_NOT_DRINK].last_s)
    extents[DO_NOT_DRINK] = extents[DO_NOT_DRINK].including(found)

    issued = {kind: _in_force(scenario, earlier or (), kind) for kind in NOTICES}
    for kind in (DO_NOT_DRINK, BOIL):  # only samples lift these, whatever the model now says
        kept = issued[kind].nodes & ~extents[kind].nodes
        first_s = np.where(kept, np.minimum(issued[kind].first_s, now_s), np.inf)
        extents[kind] = extents[kind].including(
            Extent(kept, first_s, np.where(kept, now_s, -np.inf))
        )

    listed, _, clear_s = joined(extents.values())
    always = {*critical_nodes(scenario), *np.flatnonzero(found.nodes).tolist()}
    areas, notices = [], []

    def notice(kind: str, status: NoticeStatus, nodes: Ints, sampled: Sequence[int] = ()) -> Notice:
        ids, first_s = scenario.network.node_ids, issued[kind].first_s[nodes].min()
        if status != "lift":
            first_s = min(first_s, extents[kind].first_s[nodes].min())
        return Notice(
            kind,
            status,
            tuple(ids[node] for node in nodes),
            round(float(people[nodes].sum())),
            int((first_s - scenario.departure_s) // 60),
            tuple(ids[node] for node in sampled),
        )

    for area in find_areas(scenario, listed, clear_s):
        sample_at = _to_sample(area, clear_s, always)
        for kind, extent in extents.items():
            statuses: dict[NoticeStatus, Flags] = {
                "issue": ~issued[kind].nodes[area],
                "keep": issued[kind].nodes[area],
            }
            for status, has_status in statuses.items():
                nodes = area[extent.nodes[area] & has_status]
                if len(nodes):
                    sampled = _to_sample(nodes, clear_s, always)
                    notices.append(notice(kind, status, nodes, sampled))
                    sample_at += sampled
        from_s = max(float(clear_s[area].max()), now_s)
        areas.append(Area(area, tuple(dict.fromkeys(sample_at)), from_s))
    over = issued[NO_SUPPLY].nodes & ~extents[NO_SUPPLY].nodes
    notices += [
        notice(NO_SUPPLY, "lift", area) for area in find_areas(scenario, over, np.zeros(len(over)))
    ]

    # The model cannot say when water that it does not explain will be clean.
    water = extents[DO_NOT_DRINK]
    last_s = np.where(unexplained, scenario.settings.horizon_s, water.last_s)
    extents[DO_NOT_DRINK] = water._replace(last_s=last_s)
    passed = {
        kind: issued[kind].nodes & extent.nodes & (extent.last_s <= now_s) & ~found.nodes
        for kind, extent in extents.items()
    }
    warned = Warned(
        people=people,
        extents=extents,
        as_given=as_given,
        areas=tuple(areas),
        positive=found.nodes,
        passed=None if earlier is None else passed,
        chances={kind: share.round(3) for kind, share in shares.items()},
        people_exposed=chances and (chances.people_exposed.low, chances.people_exposed.high),
    )
    return warned, tuple(notices)


def _extent(nodes: Flags, first_s: Floats, last_s: Floats) -> Extent:
    """Round outwards to whole seconds, which take far less room in a stored result."""
    return Extent(nodes, np.floor(first_s), np.ceil(last_s))


def _as_given(scenario: Scenario, trace: Trace) -> dict[str, Extent]:
    low, unmet = trace.under_pressure, trace.unmet
    first_s = np.minimum(trace.at_nodes.first_s, trace.drunk.first_s)
    last_s = np.maximum(trace.at_nodes.last_s, trace.drunk.last_s)
    # Water that stops coming because the supply fails is not clean before the supply is back.
    last_s = np.where(unmet.first_s <= last_s, np.maximum(unmet.last_s, last_s), last_s)
    # Those who are cut off fall under the minimum too, and must boil the water that comes back.
    drained = trace.cut_off & (scenario.safety is not None)
    return {
        DO_NOT_DRINK: _extent(served_nodes(scenario) & np.isfinite(first_s), first_s, last_s),
        NO_SUPPLY: _extent(trace.cut_off, unmet.first_s, unmet.last_s),
        BOIL: _extent(
            trace.low_pressure | drained,
            np.where(drained, np.minimum(low.first_s, unmet.first_s), low.first_s),
            np.where(drained, np.maximum(low.last_s, unmet.last_s), low.last_s),
        ),
    }


def _widened(scenario: Scenario, extents: dict[str, Extent], chances: Chances) -> dict[str, Extent]:
    """Add the nodes that are likely enough to need a notice, and the widest times of each."""
    depressurised = chances.low_pressure + (chances.cut_off if scenario.safety else 0)
    causes = {
        DO_NOT_DRINK: (chances.exposed, chances.first_s, chances.last_s),
        NO_SUPPLY: (chances.cut_off, chances.short_first_s, chances.short_last_s),
        BOIL: (depressurised, chances.short_first_s, chances.short_last_s),
    }
    served = served_nodes(scenario)
    return {
        kind: extents[kind].including(Extent(served & (shares.round(9) >= LEAST_CHANCE), *times))
        for kind, (shares, *times) in causes.items()
    }


def _at(network: Network, moments: Iterable[tuple[str, float]]) -> Extent:
    """Flag each node, by ID, at its moment. One that an edited model lacks is passed over."""
    seconds = np.full(len(network.node_ids), math.inf)
    for name, second in moments:
        if name in network.nodes:
            seconds[network.nodes[name]] = second
    nodes = np.isfinite(seconds)
    return Extent(nodes, seconds, np.where(nodes, seconds, -math.inf))


def _in_force(scenario: Scenario, notices: Sequence[Notice], kind: str) -> Extent:
    standing = (each for each in notices if each.kind == kind and each.status != "lift")
    return _at(
        scenario.network,
        (
            (n, scenario.departure_s + 60 * each.from_minute)
            for each in standing
            for n in each.nodes
        ),
    )


def _to_sample(nodes: Ints, clear_s: Floats, always: set[int]) -> list[int]:
    """Pick the node that is clear last, the one with the most people, and those of ``always``."""
    last = int(nodes[clear_s[nodes].argmax()])
    return list(dict.fromkeys([last, int(nodes[0]), *(n for n in nodes.tolist() if n in always)]))


def served_nodes(scenario: Scenario) -> Flags:
    """Flag the nodes at which there is somebody to warn."""
    served = scenario.network.has_demand | (population(scenario) > 0)
    served[critical_nodes(scenario)] = True
    return served


def find_areas(scenario: Scenario, flagged: Flags, clear_s: Floats) -> list[Ints]:
    """Group the ``flagged`` nodes by the links between them, always with the most people first.

    A plume is nearly always one piece, so nodes go together only if they are also clear at about
    the same time, which ``clear_s`` gives by node: an area is then one whose notices can be lifted
    together. A junction without customers joins its neighbours, since a model has one wherever a
    pipe changes size.
    """
    network, people = scenario.network, population(scenario)
    bounds_s = scenario.departure_s + 3600 * np.array(_STAGE_HOURS)
    stages = np.searchsorted(bounds_s, clear_s)
    stages[clear_s >= scenario.settings.horizon_s] = len(bounds_s) + 1
    stages[np.isinf(clear_s)] = -1
    between = ~served_nodes(scenario) & (network.node_kinds == codes.JUNCTION)
    groups: dict[tuple[int, int], list[int]] = {}
    for stage in np.unique(stages[flagged]).tolist():
        members = flagged & (stages == stage)
        parts = connected_parts(network, (members | between)[network.link_ends].all(axis=1))
        for node in sorted(np.flatnonzero(members).tolist(), key=lambda each: -people[each]):
            groups.setdefault((stage, int(parts[node])), []).append(node)
    return sorted(map(np.array, groups.values()), key=lambda group: -people[group].sum())


def connected_parts(network: Network, links: Flags) -> Ints:
    """Number each node by the part that it is in, when only the flagged ``links`` join nodes."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends, nodes = network.link_ends[links].astype(np.int32), len(network.node_ids)
    graph = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(nodes, nodes))
    return connected_components(graph, directed=False)[1]

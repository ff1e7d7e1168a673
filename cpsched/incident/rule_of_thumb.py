"""What an operator would do with no search: valve off the area around the source, and flush it.

This is the baseline that every plan is set beside, so it is as good as care can make it. The
operator knows where the model puts the plume, tries a few sizes of area in the model as given, and
then the number of hydrants and the length of the flushing, and then each area again with those.
Crews, devices, limits and endings are the scenario's own, and the variants are ranked as the
recommended plan is.
"""

import math
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cpsched.execution.oracle import CachedOracle
from cpsched.incident.isolation import Ring, hops_from, ring_around
from cpsched.problem.endings import with_endings
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import NEVER, OPERATE, RESTORE, Plan, Response, Visit, minutes_of
from cpsched.problem.rules import FIRM_RULES
from cpsched.problem.scenario import Scenario
from cpsched.search.goals import harm, outcome_of
from cpsched.search.oracle import Simulation
from cpsched.simulation.impact import Impact, Trace
from cpsched.simulation.kernels import Flags

_AHEAD_S = (1800, 2 * 3600, 6 * 3600)
"""An area takes in the plume as it will be so long after the crews set out."""
_FLUSH_MINUTES = (360, 720, 120, NEVER)
"""From the last operation to the endings. The first is the default; the last is the deadline."""
_QUICK_AREAS, _QUICK_VARIANTS = 3, 6


class _Variant(NamedTuple):
    """One way to apply the rule.

    Attributes:
        valves: Those that are closed.
        hydrants: Those inside the area, the best placed first.
        flushing: How many of those are opened.
        minutes: One of ``_FLUSH_MINUTES``.
        reopens: Whether the valves are reopened after the flushing.
    """

    valves: tuple[int, ...]
    hydrants: tuple[int, ...]
    flushing: int
    minutes: int = _FLUSH_MINUTES[0]
    reopens: bool = True


def rule_of_thumb(
    oracle: CachedOracle, no_response: Trace, is_quick: bool = False, deadline: float = math.inf
) -> Plan | None:
    """Return the best variant of the rule, or None if there is none or no time to simulate one.

    Args:
        oracle: Simulates, through the cache.
        no_response: The plume if nothing more is done.
        is_quick: Whether to try six variants at most, and not up to 40.
        deadline: On the monotonic clock. No variant is begun after it.
    """
    scenario, plume = oracle.scenario, _Plume(oracle.scenario, no_response)
    tried: dict[Response, tuple[tuple[int, float], _Variant, Plan]] = {}

    def best_with(variants: Iterable[_Variant], most: int | None) -> _Variant | None:
        fresh: dict[Response, tuple[_Variant, Plan]] = {}
        for variant in variants:
            plan = _plan(scenario, variant)
            if plan and plan.visits and plan.response not in tried:
                fresh.setdefault(plan.response, (variant, plan))
        responses = list(fresh)[: None if most is None else max(most - len(tried), 0)]
        surveys = oracle.surveys([Simulation(response) for response in responses])
        for response in responses:
            if time.monotonic() > deadline:
                break
            rank = _rank(scenario, next(surveys).impact, no_response.impact)
            tried[response] = rank, *fresh[response]
        return min(tried.values())[1] if tried else None

    if time.monotonic() > deadline:
        return None
    areas = list(plume.variants())
    best = best_with(areas, _QUICK_AREAS if is_quick else None)
    for changes in (plume.other_hydrants, _other_lengths, _valves_left_closed):
        if best:
            variants = list(changes(best))[: 1 if is_quick else None]
            best = best_with(variants, _QUICK_VARIANTS if is_quick else None)
    if best and not is_quick:  # another area may suit that much flushing better
        flushing, minutes = best.flushing, best.minutes
        best_with((area._replace(flushing=flushing, minutes=minutes) for area in areas), None)
    return min(tried.values())[2] if tried else None


def _valves_left_closed(best: _Variant) -> Iterator[_Variant]:
    yield best._replace(reopens=False)


def _other_lengths(best: _Variant) -> Iterator[_Variant]:
    return (best._replace(minutes=minutes) for minutes in _FLUSH_MINUTES[1:])


def _rank(scenario: Scenario, impact: Impact, no_response: Impact) -> tuple[int, float]:
    """Keep the firm rules first. The others are broken only for the gain that the scenario asks."""
    if not impact.converged:
        return NEVER, math.inf
    safety, cost = scenario.safety, outcome_of(impact, no_response, scenario.counting).cost
    firm = sum(breach.rule in FIRM_RULES for breach in impact.breaches)
    if safety and len(impact.breaches) > firm:
        if safety.break_to_save >= 1:
            return firm + 1, cost
        cost += safety.break_to_save * harm(no_response, no_response, scenario.counting)
    return firm, cost


class _Plume:
    """What the operator reads from the map: where the plume is, and what can be worked near it."""

    def __init__(self, scenario: Scenario, trace: Trace) -> None:
        network, fleet = scenario.network, scenario.fleet
        self._scenario, self._trace = scenario, trace
        self._now_s = scenario.departure_s + 60 * (scenario.now or 0)
        self._valves: dict[int, int] = {}
        self._hydrants: dict[int, int] = {}
        self._is_open = np.ones(len(network.link_ids), bool)
        settled, closed = fleet.settled, fleet.operated.keys() - minutes_of(fleet.done, RESTORE)
        for index, device in enumerate(scenario.devices):
            is_link, position = device.place(network)
            if index not in settled:
                (self._valves if is_link else self._hydrants)[position] = index
            elif is_link and index in closed:
                self._is_open[position] = False

    def variants(self) -> Iterator[_Variant]:
        """Yield three ways to valve off each area, and last of all flushing alone.

        They close only the ways out that the plume would take; every way; and every way but the
        widest clean one, which then feeds the flushing.
        """
        network, fleet = self._scenario.network, self._scenario.fleet
        most = fleet.room - min(fleet.crews, len(self._hydrants), fleet.room // 3)
        dirty = self._is_open & (self._trace.in_links.last_s > self._now_s)
        links = {device: link for link, device in self._valves.items()}
        cores = self._cores()
        for core in cores:
            exits = ring_around(network, core, dirty, self._valves, most, keeps_dead_ends=False)
            if exits:
                yield self._variant(exits)
            ring = ring_around(
                network, core, self._is_open, self._valves, most, keeps_dead_ends=True
            )
            if ring:
                yield self._variant(ring)
                clean = [valve for valve in ring.valves if not dirty[links[valve]]]
                feed = max(clean, key=lambda v: network.diameters_m[links[v]], default=None)
                yield self._variant(ring._replace(valves=tuple(set(ring.valves) - {feed})))
        yield self._variant(Ring((), self._trace.at_nodes.last_s > self._now_s))

    def other_hydrants(self, best: _Variant) -> Iterator[_Variant]:
        """Yield ``best`` with as many hydrants as are allowed, with one, and with none."""
        for hydrants in (best.hydrants, self._by_flow(best.hydrants)):
            yield best._replace(hydrants=hydrants, flushing=self._scenario.fleet.room)
        yield best._replace(flushing=1)
        yield best._replace(flushing=0)

    def _by_flow(self, hydrants: Iterable[int]) -> tuple[int, ...]:
        """Put first the ``hydrants`` that most contaminated water passes."""
        devices, nodes = self._scenario.devices, self._scenario.network.nodes
        litres = self._trace.at_nodes.litres
        return tuple(sorted(hydrants, key=lambda index: -litres[nodes[devices[index].site]]))

    def _cores(self) -> list[Flags]:
        """List what an area may have to hold, the likeliest to serve first."""
        scenario, passage = self._scenario, self._trace.at_nodes
        sources = np.zeros(len(passage.first_s), bool)
        for alternative in scenario.alternatives:
            sources[[scenario.network.nodes[each.node] for each in alternative.sources]] = True
        reached = [sources | (passage.first_s <= self._now_s + ahead_s) for ahead_s in _AHEAD_S]
        present = reached[0] & (passage.last_s > self._now_s)
        cores = (present, sources, *reached)
        return list({core.tobytes(): core for core in cores if core.any()}.values())

    def _variant(self, ring: Ring) -> _Variant:
        """Flush first behind each valve that stops the plume, since it comes to rest there."""
        scenario, network = self._scenario, self._scenario.network
        nodes = [node for node in self._hydrants if ring.inside[node]]
        dirty = [node for node in nodes if self._trace.at_nodes.last_s[node] > self._now_s]
        within = network.link_ends[ring.inside[network.link_ends].all(axis=1)]
        litres, behind = self._trace.in_links.litres, []
        links = [network.links[scenario.devices[valve].site] for valve in ring.valves]
        for link in sorted(links, key=lambda each: -litres[each]):
            if litres[link] and nodes:
                hops = hops_from(within, np.isin(range(len(ring.inside)), network.link_ends[link]))
                behind.append(self._hydrants[min(nodes, key=hops.__getitem__)])
        others = self._by_flow(self._hydrants[node] for node in dirty)
        hydrants = tuple(dict.fromkeys([*behind, *others]))
        return _Variant(tuple(sorted(ring.valves)), hydrants, scenario.crews)


def _plan(scenario: Scenario, variant: _Variant) -> Plan | None:
    """Close the valves, open the hydrants, and later undo both. None if that cannot be driven."""
    fleet = scenario.fleet
    chosen = dict.fromkeys([*fleet.due, *variant.valves, *variant.hydrants[: variant.flushing]])
    devices = list(chosen)[: max(fleet.room, 0)]
    days: list[list[Visit]] = [[] for _ in range(fleet.crews)]
    for on_link in (True, False):
        _send(fleet, days, [each for each in devices if scenario.devices[each].on_link == on_link])
    plan = fleet.plan(days)
    last = max((visit.minute for visit in plan.visits), default=scenario.now or 0)
    if last >= scenario.last_minute and not fleet.due:
        return None
    ends = {}
    for device in (*devices, *fleet.unrestored):
        if scenario.devices[device].needs_ending:
            ends[device] = last + variant.minutes
        elif variant.reopens:  # a minute later, so that the hydrants have first call on the crews
            ends[device] = last + variant.minutes + 1
    return with_endings(fleet, plan, ends)


def _send(fleet: Fleet, days: list[list[Visit]], devices: list[int]) -> None:
    """Add ``devices`` to ``days``, always the one that some crew can be done with soonest."""

    def done(crew: int, device: int) -> int:
        return fleet.time_route(crew, [*days[crew], Visit(device, OPERATE)])[-1].done

    while devices:
        _, crew, device = min((done(c, d), c, d) for c in range(fleet.crews) for d in devices)
        days[crew].append(Visit(device, OPERATE))
        devices.remove(device)

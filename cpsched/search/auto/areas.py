"""Areas to valve off and flush, as an operator would pick them, and the plans that do so.

The rule of thumb is the best of these plans. On a large network the default search opens with them.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cpsched.arrays import Flags
from cpsched.problem.endings import with_endings
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import NEVER, OPERATE, RESTORE, Plan, Visit, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.search.auto.isolation import Ring, hops_from, ring_around
from cpsched.search.oracle import ValvedArea
from cpsched.simulation.impact import Trace

_AHEAD_S = (1800, 2 * 3600, 6 * 3600)
"""An area takes in the plume as it will be so long after the crews set out."""
_SINGLE_SWITCHES = 2
FLUSH_MINUTES = (360, 720, 120, NEVER)
"""From the last operation to the endings. The first is the usual; the last is the deadline."""


class PlumeMap:
    """What an operator reads from the map of a plume's ``trace``, and the areas that follow.

    ``scenario`` says what can be worked near it.
    """

    def __init__(self, scenario: Scenario, trace: Trace) -> None:
        network, fleet = scenario.network, scenario.fleet
        self._scenario, self._trace = scenario, trace
        self._now_s = scenario.departure_s + 60 * (scenario.progress.now or 0)
        self._valves: dict[int, int] = {}
        self._hydrants: dict[int, int] = {}
        self._is_open = ~scenario.state.shut_at(self._now_s, network)
        settled, closed = fleet.settled, fleet.operated.keys() - minutes_of(fleet.done, RESTORE)
        for index, device in enumerate(scenario.devices):
            position = device.place(network).position
            if index not in settled and device.isolates:
                self._valves[position] = index
            elif index not in settled and device.discharges:
                self._hydrants[position] = index
            elif device.stops_flow and index in closed:
                self._is_open[position] = False

    def areas(self) -> Iterator[ValvedArea]:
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
                yield self.area_within(exits)
            ring = ring_around(
                network, core, self._is_open, self._valves, most, keeps_dead_ends=True
            )
            if ring:
                yield self.area_within(ring)
                clean = [valve for valve in ring.valves if not dirty[links[valve]]]
                feed = max(clean, key=lambda v: network.diameters_m[links[v]], default=None)
                yield self.area_within(ring._replace(valves=tuple(set(ring.valves) - {feed})))
        yield self.area_within(Ring((), self._trace.at_nodes.last_s > self._now_s))

    def switches(self) -> list[tuple[int, ...]]:
        """List what the control room might do, the likeliest to serve first.

        That is to stop one of the links that most of the plume passes, or all that it does; and
        each of these again with every standby started.
        """
        scenario, passage = self._scenario, self._trace.in_links
        litres, standbys, fleet = {}, [], scenario.fleet
        for index in sorted(dict(fleet.remote).keys() - fleet.settled - set(fleet.due)):
            device = scenario.devices[index]
            link = device.place(scenario.network).position
            if device.on_link and not device.stops_flow:
                standbys.append(index)
            elif device.stops_flow and passage.litres[link]:
                litres[index] = passage.litres[link]
        stops = sorted(litres, key=lambda index: -litres[index])
        groups = [(index,) for index in stops[:_SINGLE_SWITCHES]] + [tuple(stops)]
        stopped = [{scenario.devices[index].site for index in group} for group in groups]
        groups += [
            (*group, *(index for index in standbys if scenario.devices[index].site not in links))
            for group, links in zip(groups, stopped, strict=True)
        ]
        return list(dict.fromkeys(filter(None, groups)))

    def by_flow(self, hydrants: Iterable[int]) -> tuple[int, ...]:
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

    def area_within(self, ring: Ring) -> ValvedArea:
        """Flush first behind each valve of ``ring`` that stops the plume, which rests there."""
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
        others = self.by_flow(self._hydrants[node] for node in dirty)
        hydrants = tuple(dict.fromkeys([*behind, *others]))
        return ValvedArea(tuple(sorted(ring.valves)), hydrants)


def plan_for(
    fleet: Fleet,
    area: ValvedArea,
    minutes: int,
    reopens: bool,
    switches: Sequence[int] = (),
    releases: bool = False,
) -> Plan | None:
    """Contain the source, close the valves, open the hydrants, and later undo that.

    Return None if it cannot be driven.

    Args:
        fleet: The crews. They operate as many of the devices as they may.
        area: Its devices.
        minutes: From the last operation to the endings.
        reopens: Whether the valves are reopened after the flushing.
        switches: Devices of the control room, which come before the area's.
        releases: Whether those and the first steps are undone then too.
    """
    first, remote = fleet.first_steps(), dict(fleet.remote)
    devices = list(dict.fromkeys([*fleet.due, *switches, *area.valves, *area.hydrants]))
    devices = [device for device in devices[: max(fleet.room, 0)] if device not in fleet.first]
    days = [list(day) for day in first.days]
    fleet.send_soonest(days, [d for d in devices if d not in remote and d in area.valves])
    fleet.send_soonest(days, [d for d in devices if d not in remote and d not in area.valves])
    room = [Visit(device, OPERATE, remote[device]) for device in devices if device in remote]
    plan = fleet.plan(days, control_room=[*first.control_room, *room])
    last = max((visit.minute for visit in plan.visits), default=fleet.start(0)[0])
    ends = {}
    for device in (*plan.operated, *fleet.unrestored):
        if fleet.needs_ending(device):
            ends[device] = last + minutes
        elif releases if device in (*fleet.first, *switches) else reopens:
            ends[device] = last + minutes + 1  # so that the hydrants have first call on the crews
    return with_endings(fleet, plan, ends)

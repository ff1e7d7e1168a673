"""Where a scenario's devices are in its network."""

import collections
import functools
from typing import TYPE_CHECKING

import numpy as np

from cpsched.arrays import Ints
from cpsched.problem.scenario import Scenario

if TYPE_CHECKING:
    from cpsched.simulation.screening.model import ScreeningModel

_NEARBY, _MOST_NODES = 14, 3000


class Sites:
    """The devices of ``scenario`` that are still in play, by link and by node.

    With a ``screening`` model, they are those that it has, by its own links and nodes.
    """

    def __init__(self, scenario: Scenario, screening: "ScreeningModel | None" = None) -> None:
        self.scenario = scenario
        self.network = network = screening.scenario.network if screening else scenario.network
        self.on_link: Ints = np.full(len(network.link_ids), -1)
        """By link, the device that a search may operate there, or -1."""
        self.at_node: Ints = np.full(len(network.node_ids), -1)
        """The same by node."""
        self.isolating: Ints = np.full(len(network.link_ids), -1)
        """Like ``on_link``, but only the devices that seal their link."""
        first = min((crew.start.ready for crew in scenario.roster), default=0)
        self.ready_s = scenario.departure_s + 60 * first
        """When the first crew can set out."""
        devices, settled = scenario.devices, scenario.fleet.settled
        in_play = sorted(screening.in_play) if screening else range(len(devices))
        # Where two share a link, the last stands: one that stops its flow, from afar if any can.
        for index in sorted(in_play, key=lambda i: (devices[i].stops_flow, devices[i].remote)):
            if index not in settled and not devices[index].ends_source:
                place = devices[index].place(network)
                (self.on_link if place.is_link else self.at_node)[place.position] = index
                if devices[index].isolates:
                    self.isolating[place.position] = index
        self._links: list[list[tuple[int, int]]] = [[] for _ in network.node_ids]
        for link, (first, second) in enumerate(network.link_ends.tolist()):
            self._links[first].append((link, second))
            self._links[second].append((link, first))
        self.nearby = functools.cache(self._nearby)

    def _nearby(self, device: int) -> list[int]:
        """List other devices by the number of pipes in between, those of its own kind first."""
        network = self.network
        place = self.scenario.devices[device].place(network)
        starts = network.link_ends[place.position].tolist() if place.is_link else [place.position]
        queue, reached = collections.deque(starts), set(starts)
        valves: dict[int, None] = {}
        hydrants: dict[int, None] = {}
        same, other = (valves, hydrants) if place.is_link else (hydrants, valves)
        while queue and len(same) < _NEARBY and len(reached) < _MOST_NODES:
            node = queue.popleft()
            hydrants[int(self.at_node[node])] = None
            for link, neighbour in self._links[node]:
                valves[int(self.on_link[link])] = None
                if neighbour not in reached:
                    reached.add(neighbour)
                    queue.append(neighbour)
        found = [*same][:_NEARBY] + [*other][: _NEARBY // 4]
        return [near for near in found if near not in (-1, device)]

"""Good times for one crew's route, and what they cost."""

import heapq
import itertools
import operator
import statistics
from collections.abc import Mapping

from cpsched.feasibility.graph import RoutingGraph
from cpsched.problem.plan import NEVER, Route, Times

VIOLATION = 1 << 48
"""The price of breaking a rule, above any cost."""


class Timer:
    """Chooses the waits on a route and prices it, for the local search. It remembers each price.

    Args:
        graph: The stops and arcs.
        wanted: By stop, the minute to aim at, or ``NEVER`` for none.
    """

    def __init__(self, graph: RoutingGraph, wanted: Mapping[int, int]) -> None:
        self.graph, self.wanted = graph, wanted
        self.steps = 0
        """How many stops have been asked about: the measure of work."""
        self.weight = graph.most_earliness + 1
        """Of a unit of cost in a score, against a minute by which a forced ending is early."""
        self._forced = graph.forced_endings
        self.absence = {
            device: VIOLATION if stop.required else self.weight * graph.cost_at(device, NEVER)
            for device, stop in graph.stops.items()
        }
        self._legs = {(arc.tail, arc.head): arc.minutes for arc in graph.arcs}
        self._bases = [base for base, crews in graph.bases.items() for _ in range(crews)]
        self._scores: dict[tuple[int, Route], int] = {}

    def leg(self, crew: int, route: Route, device: int) -> int:
        """Return the minutes that ``crew`` takes from the end of ``route`` to ``device``."""
        return self._legs[route[-1] if route else self._bases[crew], device]

    def score(self, crew: int, route: Route) -> int:
        """Return what ``route`` costs if ``crew`` drives it, less what leaving it out would."""
        self.steps += len(route)
        key = self._bases[crew], route
        if key not in self._scores:
            stops, cost_at = self.graph.stops, self.graph.cost_at
            score = 0 if route or self.graph.fleet.idle else VIOLATION
            for device, time in zip(route, self.times(crew, route), strict=True):
                earliest, latest, _ = stops[device]
                score += self.weight * cost_at(device, time) - self.absence[device]
                if device in self._forced and time < latest:
                    score += latest - time
                if not earliest <= time <= latest:
                    score += VIOLATION + VIOLATION // NEVER * max(earliest - time, time - latest)
            self._scores[key] = score
        return self._scores[key]

    def times(self, crew: int, route: Route) -> Times:
        """Return the best minute for each stop of ``route``, if ``crew`` drives it."""
        arcs = zip((self._bases[crew], *route), route, strict=False)
        arrivals = tuple(itertools.accumulate(map(self._legs.__getitem__, arcs)))
        fleet = self.graph.fleet
        if not fleet.waiting and fleet.deadlines is None:
            return arrivals
        longest = self._longest_waits(route, arrivals)
        if not fleet.waiting:
            waits = self._waits_for_endings(route, arrivals, longest)
        elif self.graph.request.other is None:
            waits = self._nearest_waits(route, arrivals, longest)
        else:
            waits = self._inherited_waits(route, arrivals, longest)
        if self._forced:
            self._put_off_forced_endings(route, waits, longest)
        return tuple(map(operator.add, arrivals, waits))

    # A wait here is all that a crew has waited up to a stop, so waits never fall along a route.

    def _longest_waits(self, route: Route, arrivals: Times) -> list[int]:
        stops = self.graph.stops
        spare = [stops[d].latest - arrival for d, arrival in zip(route, arrivals, strict=True)]
        return list(itertools.accumulate(reversed(spare), min))[::-1]

    def _nearest_waits(self, route: Route, arrivals: Times, longest: list[int]) -> list[int]:
        """Fit the wanted waits by isotonic regression in absolute error, with a heap of medians."""
        least, heap, medians = 0, [0], []
        for device, arrival, most in zip(route, arrivals, longest, strict=True):
            least = max(least, self.graph.stops[device].earliest - arrival)
            wanted = self.wanted[device]
            wanted_wait = least if wanted == NEVER else max(least, min(wanted - arrival, most))
            heapq.heappush(heap, -wanted_wait)
            if wanted != NEVER:
                heapq.heappushpop(heap, -wanted_wait)
            medians.append(-heap[0])
        return list(itertools.accumulate(reversed(medians), min))[::-1]

    def _waits_for_endings(self, route: Route, arrivals: Times, longest: list[int]) -> list[int]:
        """Wait only before endings, for the median of what the stops up to the next one want."""
        graph, wait = self.graph, 0
        endings = [position for position, stop in enumerate(route) if graph.may_wait_for(stop)]
        waits = [0] * len(route)
        for first, last in itertools.pairwise((*endings, len(route))):
            block = list(zip(route[first:last], arrivals[first:last], strict=True))
            least = max(graph.stops[stop].earliest - arrival for stop, arrival in block)
            wanted = [self.wanted[s] - arrival for s, arrival in block if self.wanted[s] != NEVER]
            wait = max(wait, least, min(statistics.median_low(wanted or [0]), longest[first]))
            waits[first:last] = [wait] * len(block)
        return waits

    def _put_off_forced_endings(self, route: Route, waits: list[int], longest: list[int]) -> None:
        """Raise their ``waits`` as far as moves no other stop."""
        following = NEVER
        for position in reversed(range(len(route))):
            if route[position] in self._forced:
                waits[position] = max(waits[position], min(longest[position], following))
            following = waits[position]

    def _inherited_waits(self, route: Route, arrivals: Times, longest: list[int]) -> list[int]:
        request, wait, waits = self.graph.request, 0, []
        other = request.other or request.target
        for device, arrival, most in zip(route, arrivals, longest, strict=True):
            wait = max(wait, self.graph.stops[device].earliest - arrival)
            options = (request.target[device] - arrival, other[device] - arrival)
            wait = min((option for option in options if wait <= option <= most), default=wait)
            waits.append(wait)
        return waits

"""Good times for one crew's route, and what they cost."""

import heapq
import itertools
import operator
from collections.abc import Mapping

from cpsched.feasibility.graph import RoutingGraph
from cpsched.problem.plan import NEVER, Route, Times

VIOLATION = 1 << 48
"""The price of breaking a rule, above any cost."""


class Timer:
    """Chooses the waits on a route and prices it, for the local search. It remembers each price.

    Args:
        graph: The crews' operations, and the arcs between them.
        wanted: By stop, the minute to aim at, or ``NEVER`` for none.
    """

    def __init__(self, graph: RoutingGraph, wanted: Mapping[int, int]) -> None:
        self.graph, self.wanted = graph, wanted
        self.steps = 0
        """How many stops have been asked about: the measure of work."""
        self.absence = {
            device: VIOLATION if stop.required else graph.cost_at(device, NEVER)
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
                score += cost_at(device, time) - self.absence[device]
                if not earliest <= time <= latest:
                    score += VIOLATION + VIOLATION // NEVER * max(earliest - time, time - latest)
            self._scores[key] = score
        return self._scores[key]

    def times(self, crew: int, route: Route) -> Times:
        """Return the best minute for each stop of ``route``, if ``crew`` drives it."""
        arcs = zip((self._bases[crew], *route), route, strict=False)
        arrivals = tuple(itertools.accumulate(map(self._legs.__getitem__, arcs)))
        if not self.graph.fleet.waiting:
            return arrivals
        is_crossover = self.graph.request.other is not None
        choose_waits = self._inherited_waits if is_crossover else self._nearest_waits
        waits = choose_waits(route, arrivals, self._longest_waits(route, arrivals))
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

    def _inherited_waits(self, route: Route, arrivals: Times, longest: list[int]) -> list[int]:
        request, wait, waits = self.graph.request, 0, []
        other = request.other or request.target
        for device, arrival, most in zip(route, arrivals, longest, strict=True):
            wait = max(wait, self.graph.stops[device].earliest - arrival)
            options = (request.target[device] - arrival, other[device] - arrival)
            wait = min((option for option in options if wait <= option <= most), default=wait)
            waits.append(wait)
        return waits

"""Pruning: from all possible routes to the few that the solver must choose among.

A greedy plan and a beam search give an incumbent. Lagrangian prices then rule out nearly every
route that is not part of a better plan, and the rest are listed. If those are too many, only
the routes of the plans nearest to the bound are.
"""

import math

import numpy as np

from cpsched.arrays import Floats
from cpsched.feasibility.partition import Candidate, Shortlist
from cpsched.feasibility.presolve.beam import beam_search
from cpsched.feasibility.presolve.costs import Costs, costs_of
from cpsched.feasibility.presolve.listing import list_routes
from cpsched.feasibility.presolve.prices import TOLERANCE, Prices, find_prices
from cpsched.feasibility.presolve.states import States, build_states
from cpsched.feasibility.problem import Request
from cpsched.feasibility.tuning import SHORTLIST
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, Plan, Visit, minutes_of


def shortlist(fleet: Fleet, request: Request) -> Shortlist:
    """List the routes worth choosing among, for a ``request`` to a plain ``fleet``."""
    pruner = _Pruner(fleet, request)
    if (pruner.costs.earliest > pruner.costs.latest).any():
        return Shortlist(None, [], math.inf)
    pruner.find_incumbent()
    return pruner.list_alternatives()


class _Pruner:
    def __init__(self, fleet: Fleet, request: Request) -> None:
        self.request, self.costs = request, costs_of(fleet, request)
        self.prices: Floats = self.costs.floor.astype(float)
        width = fleet.devices**2 / SHORTLIST.pairs_per_width + SHORTLIST.least_width
        self.width = math.ceil(request.effort * min(width, SHORTLIST.most_width))
        self.greedy = _greedy(
            fleet, np.clip(self.costs.target, self.costs.earliest, self.costs.latest).tolist()
        )
        self.incumbent: Plan | None = None
        self.ceiling = self.costs.greatest_cost
        """The most that a plan may cost and still beat the incumbent."""
        self.bound = int(self.costs.floor.sum())
        if request.hint and fleet.allows(request.hint):
            self.offer(request.hint)
        self.offer(self.greedy)

    def offer(self, plan: Plan | None) -> None:
        if plan and self.request.allows(times := self.request.times_in(plan)):
            cost = self.request.cost(times)
            if cost <= self.ceiling:
                self.incumbent, self.ceiling = plan, cost - 1

    def find_incumbent(self) -> None:
        """Search near the target, where the graph is small, and further only if that fails."""
        costs, floor = self.costs, int(self.costs.floor.sum())
        misses = abs(np.array(self.request.times_in(self.greedy)) - costs.target) - costs.floor
        radius = max(int(misses.max()), int(costs.travel.mean()), 1)
        radius = SHORTLIST.first_new_times if costs.crossover else radius
        while self.ceiling >= floor:
            ceiling = min(self.ceiling, radius) if costs.crossover else self.ceiling
            near = costs.within(radius)
            states = build_states(near, ceiling)
            if states is None:
                return
            prices = self._price(states, ceiling)
            whole = radius >= self.ceiling - floor or (
                not costs.crossover and radius >= costs.latest.max()
            )
            if prices.bound <= ceiling + TOLERANCE:
                self.prices = prices.of_device
                if self._search(near, states, prices, ceiling, self.width):
                    return
            if whole or (self.incumbent is self.greedy and not costs.crossover):
                return
            radius *= 2

    def list_alternatives(self) -> Shortlist:
        """List the routes of all better plans or, failing that, of the best among them."""
        covers = float(self.bound)
        alternatives: list[Candidate] = []
        states = build_states(self.costs, self.ceiling) if self.ceiling >= covers else None
        if states is not None:
            prices = self._price(states, self.ceiling)
            covers, alternatives = self._list(states, prices)
        if self.incumbent is None:
            return Shortlist(None, alternatives, math.inf if covers > self.ceiling else covers)
        days = map(minutes_of, self.incumbent.days)
        own = [Candidate(tuple(day), tuple(day.values())) for day in days]
        return Shortlist(self.incumbent, own + alternatives, covers, self.bound)

    def _list(self, states: States, prices: Prices) -> tuple[float, list[Candidate]]:
        most = math.ceil(SHORTLIST.routes * self.request.effort)
        priced = min(math.ceil(prices.bound - TOLERANCE), self.ceiling + 1)
        self.bound = max(priced, self.bound)
        bound = self.bound
        rows = list_routes(self.costs, states, prices, self.ceiling, most)
        many = rows is None or len(rows) > SHORTLIST.worth_a_second_beam
        width = min(SHORTLIST.widening * self.width, SHORTLIST.most_second_width)
        if many and self._search(self.costs, states, prices, self.ceiling, width):
            prices = self._price(states, self.ceiling)
            rows = list_routes(self.costs, states, prices, self.ceiling, most)
        ceiling = self.ceiling
        while rows is None and ceiling > bound:
            ceiling = bound + (ceiling - bound) // 2
            rows = list_routes(self.costs, states, prices, ceiling, most)
        if rows is None:
            return bound, []
        devices = states.device[rows].tolist()
        times = states.time[rows].tolist()
        lengths = (rows > 0).sum(axis=1)
        return ceiling + 1, [
            Candidate(tuple(d[:n]), tuple(t[:n]))
            for d, t, n in zip(devices, times, lengths, strict=True)
        ]

    def _price(self, states: States, ceiling: int) -> Prices:
        wanted = 1 if self.costs.crossover else SHORTLIST.rounds_per_device * len(self.prices)
        affordable = SHORTLIST.leg_visits / (len(states.legs) + 1)
        rounds = math.ceil(self.request.effort * min(wanted, affordable))
        return find_prices(states, self.costs.crews, self.prices, ceiling, rounds)

    def _search(
        self, costs: Costs, states: States, prices: Prices, ceiling: int, width: int
    ) -> bool:
        self.prices = prices.of_device
        found = beam_search(costs, states, prices, ceiling, width, self.request.seed)
        self.offer(found)
        return found is not None


def _greedy(fleet: Fleet, wanted: list[int]) -> Plan:
    """Give each device, in order of its wanted time, to the crew that arrives closest to it."""
    routes: list[list[int]] = [[] for _ in range(fleet.crews)]
    clocks, legs = [0] * fleet.crews, [fleet.travel[0]] * fleet.crews
    for rank, device in enumerate(sorted(range(fleet.devices), key=wanted.__getitem__)):
        idle_only, least = routes.count([]) >= fleet.devices - rank, math.inf
        for crew, route in enumerate(routes):
            early = wanted[device] - clocks[crew] - legs[crew][device + 1]
            miss = max(-early, 0) if fleet.waiting else abs(early)
            if miss < least and not (idle_only and route):
                least, best = miss, crew
        arrival = clocks[best] + legs[best][device + 1]
        clocks[best] = max(arrival, wanted[device]) if fleet.waiting else arrival
        legs[best] = fleet.travel[device + 1]
        routes[best].append(device)
    return fleet.plan([Visit(d, OPERATE, wanted[d]) for d in route] for route in routes)

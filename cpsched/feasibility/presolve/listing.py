"""List every route that can be part of a plan costing at most a ceiling.

A plan costs the sum of all prices plus its routes' reduced ("net") costs. So a depth-first walk
can drop a path as soon as its best completion, with the best routes for the other crews, passes the
ceiling. Routes that no others can complete to a partition are dropped afterwards.
"""

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.compiling import compiled
from cpsched.feasibility.presolve.costs import Costs
from cpsched.feasibility.presolve.prices import TOLERANCE, Prices
from cpsched.feasibility.presolve.states import States
from cpsched.feasibility.tuning import SHORTLIST

MOST_DEVICES = 62  # a set of devices is one integer
_STEPS_PER_ROUTE = SHORTLIST.steps_per_route  # compiled code cannot read a dataclass


def list_routes(
    costs: Costs, states: States, prices: Prices, ceiling: int, most_routes: int
) -> Ints | None:
    """Return one row of states per route, padded with 0, or None if there are too many.

    Args:
        costs: The request.
        states: Its time-expanded graph.
        prices: Those of ``states``.
        ceiling: The greatest cost of interest.
        most_routes: How many there is room for.
    """
    if prices.bound > ceiling + TOLERANCE:
        return np.zeros((0, 1), np.int64)
    if len(costs.target) > MOST_DEVICES:
        return None
    cheapest = np.sort(prices.of_start)[: costs.crews]
    room = ceiling + TOLERANCE - prices.of_device.sum()
    # What a route may cost, net, once the other crews have taken the best other starts.
    allowance = room - cheapest[:-1].sum() - np.maximum(cheapest[-1] - prices.of_start, 0.0)
    routes = np.empty((most_routes, len(costs.target) - costs.crews + 1), np.int64)
    members, nets = np.empty(most_routes, np.int64), np.empty(most_routes)
    listed = _walk(costs, states, prices, ceiling, allowance, routes, members, nets)
    if listed < 0:
        return None
    order = np.argsort(nets[:listed], kind="stable")
    alive = np.ones(listed, np.bool_)
    _probe(members[order], nets[order], alive, len(costs.target), costs.crews, room)
    return routes[order[alive]]


@compiled
def _walk(
    costs: Costs,
    states: States,
    prices: Prices,
    ceiling: int,
    allowance: Floats,
    routes: Ints,
    members: Ints,
    nets: Floats,
) -> int:
    """Search depth first. Return the number of routes, or -1 on running out of room or steps.

    Of the routes over one set of devices only the cheapest is kept, unless crossover, where a
    dearer one may be what makes the plan differ from a parent.
    """
    device_of, _, cost_of, first_leg, legs = states
    longest = routes.shape[1]
    path = np.zeros(longest + 1, np.int64)
    leg = np.zeros(longest + 1, np.int64)
    paid = np.zeros(longest + 1, np.int64)
    net, slots = np.zeros(longest + 1), np.zeros(2 * len(routes) + 1, np.int64)
    depth = listed = visited = 0
    for _ in range(_STEPS_PER_ROUTE * len(routes)):
        if depth == longest or leg[depth] == first_leg[path[depth] + 1]:
            if depth == 0:
                return listed
            visited ^= 1 << device_of[path[depth]]
            depth -= 1
            continue
        then = legs[leg[depth]]
        leg[depth] += 1
        device = device_of[then]
        allowed = allowance[device_of[path[1]] if depth else device]
        if (
            visited >> device & 1
            or net[depth] + prices.onward[then] > allowed
            or paid[depth] + cost_of[then] > ceiling
        ):
            continue
        depth += 1
        visited |= 1 << device
        path[depth] = then
        leg[depth] = first_leg[then]
        paid[depth] = paid[depth - 1] + cost_of[then]
        net[depth] = net[depth - 1] + cost_of[then] - prices.of_device[device]
        if net[depth] > allowed:
            continue
        slot = visited % len(slots)  # an open-addressing table of 1 + the row of each set
        while slots[slot] and (costs.crossover or members[slots[slot] - 1] != visited):
            slot = (slot + 1) % len(slots)
        if not slots[slot]:
            if listed == len(routes):
                return -1
            listed += 1
            slots[slot], members[listed - 1], nets[listed - 1] = listed, visited, np.inf
        row = slots[slot] - 1
        if net[depth] < nets[row] - TOLERANCE:
            nets[row] = net[depth]
            for position in range(longest):
                routes[row, position] = path[position + 1] if position < depth else 0
    return -1


@compiled
def _probe(
    members: Ints, nets: Floats, alive: np.ndarray, count: int, crews: int, room: float
) -> None:
    """Drop each route that leaves some device with no disjoint route cheap enough to join it."""
    everyone, changed = (1 << count) - 1, True
    while changed:
        changed, least = False, np.inf
        for route in range(len(nets) - 1, -1, -1):
            least = nets[route] if alive[route] else least
        for route in range(len(nets) - 1, -1, -1):
            if not alive[route]:
                continue
            covered, limit = members[route], room - nets[route] - (crews - 2) * least
            for partner in range(len(nets) if crews > 1 else 0):
                if covered == everyone or nets[partner] > limit:
                    break
                if alive[partner] and not members[partner] & members[route]:
                    covered |= members[partner]
            if covered != everyone:
                alive[route], changed = False, True

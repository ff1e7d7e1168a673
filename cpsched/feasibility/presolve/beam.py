"""A good plan, by beam search along the prices: the upper bound that pruning needs.

A move sends the crew that is furthest behind to one more device, or ends its route. Partial
plans are ranked by their cost so far plus the Lagrangian estimate of the rest, and only the
best are extended.
"""

from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats, Ints
from cpsched.compiling import compiled
from cpsched.feasibility.partition import Candidate, assemble
from cpsched.feasibility.presolve.costs import Costs
from cpsched.feasibility.presolve.prices import Prices
from cpsched.feasibility.presolve.states import States
from cpsched.problem.plan import Plan, routes_from_arcs

_DONE = -1
# One bit for each parent that a partial plan already differs from.
_NEW_TO_TARGET, _NEW_TO_OTHER, _NEW_TO_BOTH = 1, 2, 3
_INFEASIBLE = 1e15
_SEEDED_TIE = 1e-16  # times a 40-bit hash: too little to outweigh a real difference
_PAID, _DIFFERS, _HASH, _FACTS = range(4)  # the columns of a beam's facts, and their number
_ROW, _CREW, _THEN, _MOVE = range(_FACTS, _FACTS + 4)  # a move has those facts, and then these


class _Beam(NamedTuple):
    """Partial plans, one a row."""

    heads: Ints
    """Each crew's last state, or ``_DONE``."""
    state_of: Ints
    """Each device's state, or 0 before its visit."""
    before: Ints
    """Each visited device's predecessor."""
    facts: Ints
    """The cost so far, the parents differed from, and a hash of heads and visited devices."""


def beam_search(
    costs: Costs, states: States, prices: Prices, ceiling: int, width: int, seed: int
) -> Plan | None:
    """Return a plan that costs at most ``ceiling``, if the beam finds one.

    Args:
        costs: The request.
        states: Its time-expanded graph.
        prices: Those of ``states``.
        ceiling: The greatest cost of interest.
        width: How many partial plans are kept after each move.
        seed: Breaks ties.
    """
    count = len(costs.target)
    beam, spare = (
        _Beam(*(np.zeros((width, size), np.int64) for size in (costs.crews, count, count, _FACTS)))
        for _ in range(2)
    )
    if not _search(costs, states, prices, ceiling, seed, beam, spare):
        return None
    last = spare if (count + costs.crews) % 2 else beam
    routes = routes_from_arcs(zip(last.before[0].tolist(), range(count), strict=True))
    times = states.time[last.state_of[0]].tolist()
    return assemble(Candidate(route, tuple(times[d] for d in route)) for route in routes)


@compiled
def _mix(number: int) -> int:
    """Scatter a number over 40 bits, the same on every platform."""
    number = ((number & 0xFFFFFFF) + 12345) * 2654435761 & 0x7FFFFFFF
    return ((number ^ number >> 13) * 1540483477 >> 11) & 0xFFFFFFFFFF


@compiled
def _search(
    costs: Costs, states: States, prices: Prices, ceiling: int, seed: int, beam: _Beam, spare: _Beam
) -> bool:
    size, width = 1, len(beam.heads)
    ranks, moves = np.zeros(width), np.zeros((width, _MOVE), np.int64)
    for _ in range(len(costs.target) + costs.crews):
        kept = 0
        for row in range(size):
            kept = _expand(costs, states, prices, ceiling, seed, beam, row, ranks, moves, kept)
        for new in range(kept):
            row, crew, then = moves[new, _ROW], moves[new, _CREW], moves[new, _THEN]
            for each in range(costs.crews):
                spare.heads[new, each] = beam.heads[row, each]
            for each in range(len(costs.target)):
                spare.state_of[new, each] = beam.state_of[row, each]
                spare.before[new, each] = beam.before[row, each]
            for each in range(_FACTS):
                spare.facts[new, each] = moves[new, each]
            spare.heads[new, crew] = then
            if then != _DONE:
                spare.state_of[new, states.device[then]] = then
                spare.before[new, states.device[then]] = states.device[beam.heads[row, crew]]
        beam, spare, size = spare, beam, kept
    return size > 0


@compiled
def _expand(
    costs: Costs,
    states: States,
    prices: Prices,
    ceiling: int,
    seed: int,
    beam: _Beam,
    row: int,
    ranks: Floats,
    moves: Ints,
    kept: int,
) -> int:
    """Offer each move from one partial plan to the next beam, and return that beam's size."""
    device_of, time_of, cost_of, first_leg, legs = states
    heads, visited = beam.heads[row], beam.state_of[row]
    crew, active, at_depot, left = 0, 0, 0, 0
    for each in range(len(heads)):
        if heads[each] != _DONE:
            crew = each if not active or heads[each] < heads[crew] else crew
            active += 1
            if heads[each] == 0:
                at_depot += 1
    estimate, next_free = 0.0, 1 << 40
    for each in range(len(heads)):
        if each != crew and heads[each] != _DONE:
            best = 0.0 if heads[each] else _INFEASIBLE
            for then in legs[first_leg[heads[each]] : first_leg[heads[each] + 1]]:
                if prices.onward[then] < best and not visited[device_of[then]]:
                    best = prices.onward[then]
            estimate += best
            next_free = min(next_free, time_of[heads[each]])
    for each in range(len(visited)):
        if not visited[each]:
            estimate += prices.of_device[each]
            left += 1
    head = heads[crew]
    for leg in range(first_leg[head], first_leg[head + 1] + 1):
        paid, new = beam.facts[row, _PAID], beam.facts[row, _DIFFERS]
        key = beam.facts[row, _HASH] - _mix(head)
        then, device, now, rank = _DONE, -1, next_free, paid + estimate
        if leg < first_leg[head + 1]:
            then = int(np.int64(legs[leg]))
            device, time = device_of[then], time_of[then]
            if visited[device] or left - 1 < at_depot - (head == 0):
                continue
            paid += cost_of[then]
            now = min(now, time)
            rank += prices.onward[then]
            key += _mix(then) + _mix(-2 - device)
            if costs.crossover and time != costs.target[device]:
                new |= _NEW_TO_TARGET
            if costs.crossover and time != costs.other[device]:
                new |= _NEW_TO_OTHER
        elif (
            head == 0
            or (left and active == 1)
            or (not left and costs.crossover and new != _NEW_TO_BOTH)
        ):
            continue
        if paid > ceiling or (kept == len(ranks) and rank >= ranks[kept - 1]):
            continue
        # Prices do not see a device being left behind, so charge for what its delay must cost.
        for each in range(len(visited)):
            if not visited[each] and each != device:
                late = now + 1 - max(costs.target[each], costs.other[each])
                late = min(late, 1) if costs.crossover else late
                rank += max(late - max(prices.of_device[each], 0.0), 0.0)
                if now >= costs.latest[each]:
                    rank += _INFEASIBLE
        rank += _mix(key + new + seed) * _SEEDED_TIE
        if rank < _INFEASIBLE / 2 and (kept < len(ranks) or rank < ranks[kept - 1]):
            kept = _insert(ranks, moves, kept, rank, (paid, new, key, row, crew, then))
    return kept


@compiled
def _insert(
    ranks: Floats, moves: Ints, kept: int, rank: float, move: tuple[int, int, int, int, int, int]
) -> int:
    """Keep the moves sorted, with only the best way to any one partial plan."""
    place = min(kept, len(ranks) - 1)
    for each in range(kept):
        if moves[each, _HASH] == move[_HASH] and moves[each, _DIFFERS] == move[_DIFFERS]:
            if ranks[each] <= rank:
                return kept
            place, kept = each, kept - 1
            break
    while place and ranks[place - 1] > rank:
        ranks[place] = ranks[place - 1]
        for each in range(_MOVE):
            moves[place, each] = moves[place - 1, each]
        place -= 1
    ranks[place] = rank
    for each in range(_MOVE):
        moves[place, each] = move[each]
    return min(kept + 1, len(ranks))

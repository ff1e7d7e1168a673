"""Solves a network's linear equations by Gaussian elimination, in an order that is planned once."""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Flags, Floats, Ints
from cpsched.simulation.approximate.state import Indices
from cpsched.simulation.kernels import kernel


class Equations(NamedTuple):
    """A symmetric matrix with a row for each node, and the plan for eliminating it.

    An entry is a coupling between a node and one that is eliminated later. The last is a spare,
    which takes the couplings to known heads and is never read.

    Attributes:
        diagonal: By node.
        entries: The couplings, with their sign turned, in the order of elimination.
        values: By node, the right-hand side. Solving replaces it by the solution.
        slots: By link, its entry.
        pivots: The nodes in the order of elimination.
        bounds: By pivot, where its entries begin. One more says where the last ones end.
        rows: By entry, the later node.
        targets: For each pair of a pivot's entries in turn, the entry that couples their rows.
    """

    diagonal: Floats
    entries: Floats
    values: Floats
    slots: Indices
    pivots: Indices
    bounds: Indices
    rows: Indices
    targets: Indices


def plan_equations(link_ends: Ints, known: Flags) -> Equations:
    """Plan for links with these ``link_ends``, among nodes of which some heads are ``known``."""
    pairs = [frozenset(pair) for pair in link_ends.tolist()]
    neighbours: list[set[int]] = [set() for _ in known]
    for start, end in link_ends[~known[link_ends].any(axis=1)].tolist():
        neighbours[start].add(end)
        neighbours[end].add(start)
    columns = _by_least_degree(neighbours)
    couplings = [(pivot, row) for pivot, rows in columns.items() for row in rows]
    entry_of = {frozenset(coupling): entry for entry, coupling in enumerate(couplings)}
    targets = [
        entry_of[frozenset(pair)]
        for rows in columns.values()
        for pair in itertools.combinations(rows, 2)
    ]
    return Equations(
        diagonal=np.zeros(len(known)),
        entries=np.zeros(len(couplings) + 1),
        values=np.zeros(len(known)),
        slots=np.array([entry_of.get(pair, len(couplings)) for pair in pairs], np.uint32),
        pivots=np.array(list(columns), np.uint32),
        bounds=np.cumsum([0, *map(len, columns.values())]).astype(np.uint32),
        rows=np.array([row for _, row in couplings], np.uint32),
        targets=np.array(targets, np.uint32),
    )


def _by_least_degree(neighbours: list[set[int]]) -> dict[int, list[int]]:
    """Return the nodes in order of elimination, each with the neighbours that it has by then.

    Eliminating a node couples all its neighbours, so the one with fewest goes first. Among equals
    the one touched longest ago does: steps that do not wait on each other overlap in the processor.
    """
    waiting = [(len(around), 0, node) for node, around in enumerate(neighbours)]
    heapq.heapify(waiting)
    columns: dict[int, list[int]] = {}
    touched = [0] * len(neighbours)
    while waiting:
        _, when, pivot = heapq.heappop(waiting)
        if when != touched[pivot]:
            continue
        columns[pivot] = rows = sorted(neighbours[pivot])
        for row in rows:
            neighbours[row].update(rows)
            neighbours[row] -= {row, pivot}
            touched[row] = len(columns)
            heapq.heappush(waiting, (len(neighbours[row]), touched[row], row))
    return columns


@kernel
def solve_equations(equations: Equations) -> None:
    """Replace the values of ``equations`` by their solution. The matrix is used up."""
    diagonal, entries, values, _, pivots, bounds, rows, targets = equations
    one, target = np.uint64(1), np.uint64(0)
    for place in range(np.uint64(len(pivots))):
        pivot, end = pivots[place], np.uint64(bounds[place + one])
        inverse, value = 1.0 / diagonal[pivot], values[pivot]
        values[pivot] = value * inverse
        for entry in range(np.uint64(bounds[place]), end):
            factor, row = entries[entry] * inverse, rows[entry]
            diagonal[row] -= factor * entries[entry]
            values[row] += factor * value
            entries[entry] = factor
            other = entry + one
            while other < end:
                entries[targets[target]] += factor * entries[other]
                other, target = other + one, target + one
    back = np.uint64(len(pivots))
    while back:
        back -= one
        value = values[pivots[back]]
        for entry in range(np.uint64(bounds[back]), np.uint64(bounds[back + one])):
            value += entries[entry] * values[rows[entry]]
        values[pivots[back]] = value

"""The engine's limits on work, at an effort of 1. None is in seconds, so answers are repeatable."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SolverLimits:
    """Limits on CP-SAT and HiGHS."""

    route_work: float = 0.2
    """For CP-SAT's choice among routes, in its own deterministic unit."""
    worth_an_lp: int = 30
    """With no more candidate routes than this, plain search is faster than linear relaxations."""
    conflicts: int = 150
    """For CP-SAT on arcs, with a start. A search asks thousands of times, so this is short."""
    arc_work: float = 0.02
    """The same in CP-SAT's deterministic unit, which is what stops it on a large graph."""
    nodes: int = 200
    """For HiGHS's branching."""
    without_start: int = 100
    """How many times more CP-SAT may spend on arcs when it has no start to fall back on."""


@dataclass(frozen=True)
class StartLimits:
    """Limits on the local search for a start, and on the arcs that are kept around it."""

    steps: int = 6000
    """Stops that the local search may time: a few passes over a dozen devices."""
    small: int = 25
    """Past this many stops, its allowance grows with their square, as its neighbourhood does."""
    repair: int = 10
    """It may go on so many times longer while it has no feasible plan."""
    reach: int = 2
    """A device is first inserted within this many places of where its wanted time falls."""
    arcs: int = 160
    """Arcs kept beside a start, the least disruptive first: all those of a dozen devices..."""
    arcs_per_stop: int = 4
    """...or this many a stop, at any effort, so that the solver always has a choice."""


@dataclass(frozen=True)
class ShortlistLimits:
    """Limits on pricing, beam search and listing routes."""

    rounds_per_device: int = 4
    """Of improving the prices. The bound gains little after that."""
    leg_visits: int = 60_000_000
    """Caps those rounds on a large graph, at a fraction of a second."""
    routes: int = 6000
    """More candidates than this take a solver longer than they are worth."""
    steps_per_route: int = 2000
    """Listing gives up when it walks this far for each route that it has room for."""
    least_width: int = 4
    pairs_per_width: int = 6
    most_width: int = 400
    """The beam widens by one for so many pairs of devices, between these limits."""
    worth_a_second_beam: int = 40
    """With more routes listed, a better start saves the solver more than it costs."""
    widening: int = 8
    most_second_width: int = 600
    """The second beam is so many times wider, up to this limit."""
    first_new_times: int = 2
    """A child is first sought with this many times of its own, which mostly suffices."""
    cells: int = 30_000_000
    legs: int = 12_000_000
    """These two keep the graph of states within about 300 MB."""


SOLVER, START, SHORTLIST = SolverLimits(), StartLimits(), ShortlistLimits()

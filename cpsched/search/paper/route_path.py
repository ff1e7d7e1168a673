"""PRr: a path on which each step gives one device its predecessor in the target."""

from dataclasses import dataclass, replace

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import DEPOT, Route, Schedule
from cpsched.search.ledger import Ledger


@dataclass(frozen=True)
class RoutePath:
    """The schedule ``here``, on its way to the routes of ``target``."""

    here: Schedule
    target: Schedule

    def moves(self, fleet: Fleet) -> dict[tuple[int, int], list[Route]]:
        """Map each (predecessor, device) still missing to the routes after that move.

        From one depot, some move always keeps the number of routes: if a whole route is misplaced,
        one of the target's first devices is not first yet, and moving it empties nothing.
        """
        wanted, current = _predecessors(fleet, self.target), _predecessors(fleet, self.here)
        missing = sorted((wanted[d], d) for d in wanted if wanted[d] != current[d])
        moved = {(p, d): _relocate(fleet, self.here.routes, d, wanted) for p, d in missing}
        allowed = {move: routes for move, routes in moved.items() if fleet.idle or all(routes)}
        # Crews with starts of their own may be left with only whole routes to trade.
        return allowed or {move: list(self.target.routes) for move in missing[:1]}

    def next_steps(self, ledger: Ledger) -> list["RoutePath"]:
        """List the positions after each move, timed for ``ledger``'s fleet."""
        fleet = ledger.fleet
        return [replace(self, here=fleet.timed(routes)) for routes in self.moves(fleet).values()]


def _predecessors(fleet: Fleet, schedule: Schedule) -> dict[int, int]:
    """Map each device to the one before it, or to ``DEPOT``, or to ``~crew`` for a crew's start."""
    return {
        device: before
        for crew, route in enumerate(schedule.routes)
        for before, device in zip((~crew if fleet.starts else DEPOT, *route), route, strict=False)
    }


def _relocate(
    fleet: Fleet, routes: tuple[Route, ...], device: int, wanted: dict[int, int]
) -> list[Route]:
    """Move ``device`` with the chain of followers that are already right, so no step is undone."""
    home = next(crew for crew, route in enumerate(routes) if device in route)
    route = routes[home]
    start = end = route.index(device)
    while end + 1 < len(route) and wanted[route[end + 1]] == route[end]:
        end += 1
    result = list(routes)
    result[home] = route[:start] + route[end + 1 :]
    if (before := wanted[device]) >= 0:
        crew = next(crew for crew, each in enumerate(result) if before in each)
        place = result[crew].index(before) + 1
    elif fleet.starts:
        crew, place = ~before, 0
    else:
        free = [crew for crew, each in enumerate(routes) if not each or wanted[each[0]] != DEPOT]
        crew, place = home if home in free else free[0], 0
    result[crew] = result[crew][:place] + route[start : end + 1] + result[crew][place:]
    return result

"""PRr: a path on which each step gives one device its predecessor in the target."""

from dataclasses import dataclass, replace

from cpsched.schedule import DEPOT, Route, Schedule, from_routes, predecessors
from cpsched.search.budget import Ledger


@dataclass(frozen=True)
class RoutePath:
    here: Schedule
    target: Schedule

    def moves(self) -> dict[tuple[int, int], list[Route]]:
        """Map each (predecessor, device) still missing to the routes after that move.

        Some move always keeps the number of routes: if a whole route is misplaced, one of the
        target's first devices is not first yet, and moving it empties nothing.
        """
        wanted, current = predecessors(self.target.routes), predecessors(self.here.routes)
        missing = sorted((wanted[d], d) for d in wanted if wanted[d] != current[d])
        moved = {(before, d): _relocate(self.here.routes, d, wanted) for before, d in missing}
        return {move: routes for move, routes in moved.items() if all(routes)}

    def next_steps(self, ledger: Ledger) -> list["RoutePath"]:
        travel = ledger.fleet.travel
        return [replace(self, here=from_routes(travel, routes)) for routes in self.moves().values()]


def _relocate(routes: tuple[Route, ...], device: int, wanted: dict[int, int]) -> list[Route]:
    """Move ``device`` with the chain of followers that are already right, so no step is undone."""
    home = next(crew for crew, route in enumerate(routes) if device in route)
    route = routes[home]
    start = end = route.index(device)
    while end + 1 < len(route) and wanted[route[end + 1]] == route[end]:
        end += 1
    result = list(routes)
    result[home] = route[:start] + route[end + 1 :]
    if (before := wanted[device]) == DEPOT:
        wrongly_led = [crew for crew, each in enumerate(routes) if wanted[each[0]] != DEPOT]
        crew, place = home if home in wrongly_led else wrongly_led[0], 0
    else:
        crew = next(crew for crew, each in enumerate(result) if before in each)
        place = result[crew].index(before) + 1
    result[crew] = result[crew][:place] + route[start : end + 1] + result[crew][place:]
    return result

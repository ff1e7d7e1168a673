"""Find the best schedule for a scenario."""

import math
import os
import time
from collections.abc import Callable
from typing import Literal

from cpsched.errors import InputError, require_at_least, require_choice
from cpsched.execution.oracle import CachedOracle
from cpsched.execution.processes import all_cores
from cpsched.feasibility.problem import ENGINES
from cpsched.files.plans import require_feasible
from cpsched.incident.conclusion import Searched, conclude
from cpsched.incident.result import Result
from cpsched.problem.plan import Plan, Schedule, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.search.baselines import soonest
from cpsched.search.ledger import Ledger, OutOfTime
from cpsched.search.methods import search
from cpsched.search.options import METHODS, POPULATIONS, Relinking, default_budget
from cpsched.simulation.cache import cache_folder
from cpsched.simulation.impact import OVER_LIMIT

# Shares of a time limit. What the checks leave of it is for the report.
_SEARCH_ENDS, _CHECKS_END = 0.7, 0.85

Folder = str | os.PathLike[str] | Literal[False] | None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the best result so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def solve(
    scenario: Scenario,
    method: str = "auto",
    budget: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    cache: Folder = None,
    *,
    time_limit: float | None = None,
    start_from: Schedule | None = None,
    populations: int = POPULATIONS,
    relinking: Relinking | None = None,
    engine: str = "cpsat",
    progress: Callable[[int, int, float], None] | None = None,
) -> Result:
    """Search with at most ``budget`` simulations and, if given, ``time_limit`` seconds.

    The result depends on neither ``workers`` nor what ``cache`` holds. ``progress`` is told the
    simulations spent, the budget and the least harm so far.
    """
    began, limit = time.monotonic(), math.inf if time_limit is None else time_limit
    total = default_budget(method, populations, scenario) if budget is None else budget
    workers = all_cores() if workers is None else workers
    check_options(method, engine, total, workers, populations, time_limit)
    scenario.require_devices()

    def observe(ledger: Ledger) -> None:
        if progress and (best := ledger.best):
            progress(ledger.spent, total, best.cost if best.cost < OVER_LIMIT else math.inf)

    with _oracle(scenario, cache, workers, engine) as oracle:
        # Before any worker starts, so that the first use's compiling is done once.
        soonest(Ledger(oracle, oracle.fleet))
        oracle.impact(None)
        start = start_from and _allowed(oracle, start_from)
        # The paper's methods and the baselines schedule exactly the listed devices.
        fleet = scenario.fleet if method == "auto" else oracle.fleet
        ledger = Ledger(oracle, fleet, observe, began + _SEARCH_ENDS * limit)
        stopped = "finished"
        try:
            search(
                ledger,
                method,
                budget=total,
                seed=seed,
                populations=populations,
                relinking=relinking,
                start=_renumbered(oracle, start, method),
                wait_until=scenario.last_minute if scenario.waiting or method == "auto" else None,
            )
        except OutOfTime:
            stopped = "time limit"
        except KeyboardInterrupt:
            if ledger.best is None:
                raise
            stopped = "interrupted"
        if stopped != "finished":
            oracle.release_workers()
        searched = Searched(ledger, method, seed, stopped, Plan.of(start) if start else None)
        result = conclude(oracle, searched, began + _CHECKS_END * limit)
    if result.stopped == "interrupted":
        raise Interrupted(result)
    return result


def assess(
    scenario: Scenario, schedule: Schedule, cache: Folder = None, workers: int = 1
) -> Result:
    """Give the figures of one schedule, as if a search had found it, and leave it as it is."""
    with _oracle(scenario, cache, workers, "cpsat") as oracle:
        plan = Plan.of(schedule)
        ledger = Ledger(oracle, scenario.fleet._replace(required=None, most=None))
        ledger.record_plan(next(oracle.outcomes([plan.response])).cost, plan)
        return conclude(oracle, Searched(ledger, "auto", 0, "finished"), math.inf)


def check_options(
    method: str, engine: str, budget: int, workers: int, populations: int, time_limit: float | None
) -> None:
    require_choice("method", method, METHODS)
    require_choice("engine", engine, ENGINES)
    for name, count in (("populations", populations), ("budget", budget), ("workers", workers)):
        require_at_least(name, count, 1)
    require_at_least("time limit", time_limit or 0, 0)


def _oracle(scenario: Scenario, cache: Folder, workers: int, engine: str) -> CachedOracle:
    return CachedOracle(scenario, None if cache is False else cache_folder(cache), workers, engine)


def _allowed(oracle: CachedOracle, start: Schedule) -> Schedule:
    """Return ``start`` or, if it breaks a rule of the fleet, the nearest plan that does not."""
    from cpsched.search.auto.routing import Target, routed

    scenario, fleet = oracle.scenario, oracle.scenario.fleet
    require_feasible(start, scenario)
    start = Schedule(start.routes + ((),) * (fleet.crews - len(start.routes)), start.times)
    if fleet.allows(start):
        return start
    if fleet.is_plain:
        raise InputError(
            f"{scenario.path}: the schedule to start from is not feasible here: it needs "
            f"{scenario.crews} non-empty routes that visit each device once."
        )
    (nearest,) = routed(oracle, fleet, [Target(minutes_of(start.response))])
    assert nearest is not None
    return nearest.schedule(fleet.devices)


def _renumbered(oracle: CachedOracle, start: Schedule | None, method: str) -> Schedule | None:
    """Renumber ``start`` for a method that sees only the listed devices, if it visits those."""
    if start is None or method == "auto" or not oracle.scenario.choose:
        return start
    new = {device: position for position, device in enumerate(oracle.listed)}
    if {new.get(device) for device in Plan.of(start).operated} != set(oracle.fleet.due):
        return None
    routes = tuple(tuple(new[device] for device in route) for route in start.routes)
    return Schedule(routes, tuple(start.times[device] for device in oracle.listed))

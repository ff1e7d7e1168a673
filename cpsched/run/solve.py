"""Find the best schedule for a scenario."""

import math
import os
import time
from collections.abc import Callable
from typing import Literal

from cpsched.errors import InputError, require_at_least, require_choice
from cpsched.feasibility.problem import ENGINES
from cpsched.run.advice import warnings_for
from cpsched.run.oracle import CachedOracle
from cpsched.run.processes import all_cores
from cpsched.run.result import Result
from cpsched.scenario.model import Scenario
from cpsched.scenario.plan import require_feasible
from cpsched.schedule import Schedule
from cpsched.search.baselines import soonest
from cpsched.search.budget import Ledger, OutOfTime
from cpsched.search.methods import search
from cpsched.search.options import METHODS, POPULATIONS, Relinking, default_budget
from cpsched.simulation.cache import cache_folder
from cpsched.simulation.impact import OVER_LIMIT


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
    cache: str | os.PathLike[str] | Literal[False] | None = None,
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
    simulations spent, the budget and the best objective so far.
    """
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    total = default_budget(method, populations) if budget is None else budget
    workers = all_cores() if workers is None else workers
    check_options(method, engine, total, workers, populations, time_limit)
    scenario.require_devices()
    if start_from is not None:
        require_feasible(start_from, scenario)

    def observe(ledger: Ledger) -> None:
        if progress and ledger.best:
            progress(
                ledger.spent, total, ledger.best.cost if ledger.best.cost < OVER_LIMIT else math.inf
            )

    folder = None if cache is False else cache_folder(cache)
    with CachedOracle(scenario, folder, workers, engine) as oracle:
        ledger = Ledger(oracle, oracle.fleet, observe, deadline)
        # Before any worker starts, so that the first use's compiling is done once.
        reference = soonest(Ledger(oracle, oracle.fleet))
        oracle.impact(None)
        last_minute = (scenario.settings.horizon_s - scenario.departure_s) // 60
        stopped = "finished"
        try:
            search(
                ledger,
                method,
                budget=total,
                seed=seed,
                populations=populations,
                relinking=relinking,
                start=start_from,
                wait_until=last_minute if scenario.waiting else None,
            )
        except OutOfTime:
            stopped = "time limit"
        except KeyboardInterrupt:
            if ledger.best is None:
                raise
            stopped = "interrupted"
        oracle.release_workers()
        result = _result(scenario, oracle, ledger, reference, method, seed, stopped)
    if stopped == "interrupted":
        raise Interrupted(result)
    return result


def check_options(
    method: str, engine: str, budget: int, workers: int, populations: int, time_limit: float | None
) -> None:
    require_choice("method", method, METHODS)
    require_choice("engine", engine, ENGINES)
    for name, count in (("populations", populations), ("budget", budget), ("workers", workers)):
        require_at_least(name, count, 1)
    require_at_least("time limit", time_limit or 0, 0)


def _result(
    scenario: Scenario,
    oracle: CachedOracle,
    ledger: Ledger,
    reference: Schedule,
    method: str,
    seed: int,
    stopped: str,
) -> Result:
    if ledger.best is None or math.isinf(ledger.best.cost):
        raise InputError.unbalanced(scenario.path, f"any of the {ledger.spent} schedules tried")
    schedule = ledger.best.schedule
    impact, no_response = oracle.impact(schedule.times), oracle.impact(None)
    warnings = [*ledger.notes, *warnings_for(scenario, schedule, impact, no_response)]
    if oracle.failures:
        warnings.append(
            f"EPANET did not converge for {oracle.failures} schedules. They were set aside."
        )
    return Result(
        schedule=Schedule(tuple(sorted(schedule.routes)), schedule.times),
        volume_litres=impact.volume_litres,
        no_response_litres=no_response.volume_litres,
        soonest_litres=oracle.impact(reference.times).volume_litres,
        mass_mg=impact.mass_mg,
        unmet_demand_litres=impact.unmet_demand_litres,
        simulations=ledger.spent,
        epanet_runs=oracle.epanet_runs,
        method=method,
        seed=seed,
        stopped=stopped,
        improvements=tuple(point for point in ledger.improvements if point[1] < OVER_LIMIT),
        warnings=tuple(warnings),
    )

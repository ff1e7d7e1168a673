"""Find the best plans for a scenario."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Literal

from cpsched.assessment.consequences import with_notices
from cpsched.assessment.outlook import Notice
from cpsched.assessment.result import Result
from cpsched.errors import InputError, require_at_least, require_choice
from cpsched.execution.cluster import dask_backend
from cpsched.execution.oracle import CachedOracle
from cpsched.execution.processes import LOCAL, all_cores
from cpsched.feasibility.problem import ENGINES
from cpsched.files.plans import require_feasible
from cpsched.incident import warnings
from cpsched.incident.conclusion import Searched, conclude, describe
from cpsched.incident.time_limit import TimeLimit
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, RESTORE, Action, Plan, Schedule, Visit
from cpsched.problem.scenario import Scenario
from cpsched.problem.uncertainty import realisations
from cpsched.search.baselines import soonest
from cpsched.search.editing import EditablePlan, Target, routed
from cpsched.search.effort import affordable, is_screened
from cpsched.search.ledger import Ledger, OutOfTime
from cpsched.search.methods import search
from cpsched.search.options import METHODS, POPULATIONS, Relinking, default_budget
from cpsched.search.oracle import Simulation
from cpsched.search.scoring import Criteria
from cpsched.simulation.cache import cache_folder
from cpsched.simulation.impact import OVER_LIMIT

_FEWEST_VERIFIED_IN = 3  # realisations of the full model, for each plan that screening finds
_COMPARED_IN = 16  # more, of the screening model
_CALLS_ON_A_CLUSTER = 64  # at once: the widest stages of a race have about so many

Folder = str | os.PathLike[str] | Literal[False] | None


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the best ``result`` so far."""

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
    scheduler: str | None = None,
    earlier_notices: Sequence[Notice] | None = None,
) -> Result:
    """Search for the plan of least harm, and for the other options.

    Unless ``time_limit`` cuts it short, the result depends on neither ``workers``, ``scheduler``
    nor what ``cache`` holds.

    Args:
        scenario: The incident.
        method: ``auto``, or one of the paper's methods or the baselines: ``ga``, ``prr``, ``prh``,
            ``soonest``, ``makespan`` or ``random``.
        budget: The most simulations of the search, each realisation counted. One of a
            screening model counts as a fraction. The default depends on the method and the model's
            size.
        seed: The same seed gives the same result.
        workers: The most processes. The default is all cores, or 64 on a cluster.
        cache: Its folder, or False for none. The default is ``$CPSCHED_CACHE``, or ``./cache``.
        time_limit: In seconds, checks included.
        start_from: A plan that the result must match or beat, if it keeps the rules.
        populations: The genetic algorithms that ``prr`` and ``prh`` start with.
        relinking: How those two then walk.
        engine: The solver of the routes: ``cpsat`` or ``milp``.
        progress: Called after each simulation with those spent, the budget and the least harm so
            far.
        scheduler: The address of a Dask scheduler, whose workers then do the simulations.
        earlier_notices: After a replan, those of the plan that the crews followed.

    Raises:
        InputError: An option is wrong, the scenario's rules contradict it, or EPANET never
            converges.
        KeyboardInterrupt: Ctrl-C. If there is a plan by then, it is the exception's ``result``.
    """
    limit = TimeLimit(scenario, time.monotonic(), math.inf if time_limit is None else time_limit)
    total = default_budget(method, populations, scenario) if budget is None else budget
    if workers is None:
        workers = _CALLS_ON_A_CLUSTER if scheduler else all_cores()
    check_options(method, engine, total, workers, populations, time_limit)
    scenario.require_devices()

    def observe(ledger: Ledger) -> None:
        ledger.deadline = limit.search_end(oracle.simulation_s)
        best = ledger.best
        if progress and best:
            progress(ledger.spent, total, best.cost if best.cost < OVER_LIMIT else math.inf)

    with _oracle(scenario, cache, workers, engine, scheduler) as oracle:
        # Before any worker starts, so that the first use's compiling is done once.
        soonest(Ledger(oracle, oracle.fleet))
        next(oracle.examine([Simulation(scenario.progress.done)]))
        _require_consistent_rules(oracle)
        start = start_from and _allowed(oracle, start_from)
        start_plan = Plan.of(start) if start else None
        criteria = criteria_of(scenario, seed, start_plan)
        # The paper's methods and the baselines schedule exactly the listed devices.
        fleet = _keeping_orders(scenario.fleet, criteria) if method == "auto" else oracle.fleet
        ledger = Ledger(oracle, fleet, observe, limit.search_end())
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
                wait_until=scenario.last_minute if scenario.resources.waiting else None,
                criteria=criteria,
                suggested=range(scenario.listed),
                screening=is_screened(scenario, total),
            )
        except OutOfTime:
            stopped = "time limit"
        except KeyboardInterrupt:
            if ledger.best is None:
                raise
            stopped = "interrupted"
        if stopped != "finished":
            oracle.release_workers()
        searched = Searched(ledger, criteria, method, seed, stopped, start_plan)
        result = conclude(oracle, searched, limit.checks_end)
        try:
            if result.stopped != "interrupted":
                end = limit.began + limit.seconds
                result = with_notices(oracle, result, earlier=earlier_notices, deadline=end)
        except KeyboardInterrupt:
            result = replace(result, stopped="interrupted")
    if result.stopped == "interrupted":
        raise Interrupted(result)
    return result


def assess(
    scenario: Scenario, schedule: Schedule, cache: Folder = None, workers: int = 1, seed: int = 0
) -> Result:
    """Give the figures of one ``schedule``, as if a search had found it, and leave it as it is.

    ``scenario``, ``cache``, ``workers`` and ``seed`` are as for ``solve``.
    """
    with _oracle(scenario, cache, workers, "cpsat") as oracle:
        ledger, criteria = Ledger(oracle, scenario.fleet), criteria_of(scenario, seed)
        searched = Searched(ledger, criteria, "auto", seed, "finished")
        return describe(oracle, searched, Plan.of(schedule))


def criteria_of(scenario: Scenario, seed: int, start: Plan | None = None) -> Criteria:
    """Return what ``scenario`` asks of a plan, with the realisations that ``seed`` draws.

    After a replanning, ``start`` has the orders that the crews hold.
    """
    uncertainty = scenario.uncertainty
    assigned: dict[tuple[int, Action], int] = {}
    if start is not None and scenario.progress.now is not None:
        for crew, day in enumerate(start.days):
            assigned |= {(visit.device, visit.action): crew for visit in day}
    worlds, verified_in, compared_in = [], [], []
    if uncertainty is not None:
        worlds = realisations(uncertainty, seed, "planning", uncertainty.realisations)
        count = affordable(scenario, uncertainty.realisations, _FEWEST_VERIFIED_IN)
        verified_in = realisations(uncertainty, seed, "validation", count)
        compared_in = realisations(uncertainty, seed, "comparison", _COMPARED_IN)
    return Criteria(
        scenario.last_minute,
        has_rules=scenario.restore is not None or scenario.safety is not None,
        break_to_save=scenario.safety.break_to_save if scenario.safety else None,
        realisations=worlds,
        assigned=assigned,
        verified_in=verified_in,
        compared_in=compared_in,
    )


def _keeping_orders(fleet: Fleet, criteria: Criteria) -> Fleet:
    """Let each ending stay with the crew that holds it, wherever that crew can be in time."""
    orders = criteria.assigned.items()
    told = tuple((device, crew) for (device, action), crew in orders if action == RESTORE)
    return fleet._replace(ending_crews=told)


def check_options(
    method: str, engine: str, budget: int, workers: int, populations: int, time_limit: float | None
) -> None:
    """Raise ``InputError`` for a value that ``solve`` cannot take.

    ``method``, ``engine``, ``budget``, ``workers``, ``populations`` and ``time_limit`` are as
    there.
    """
    require_choice("method", method, METHODS)
    require_choice("engine", engine, ENGINES)
    for name, count in (("populations", populations), ("budget", budget), ("workers", workers)):
        require_at_least(name, count, 1)
    require_at_least("time limit", time_limit or 0, 0)


@contextlib.contextmanager
def _oracle(
    scenario: Scenario, cache: Folder, workers: int, engine: str, scheduler: str | None = None
) -> Iterator[CachedOracle]:
    folder = None if cache is False else cache_folder(cache)
    with (
        dask_backend(scheduler) if scheduler else contextlib.nullcontext(LOCAL) as backend,
        CachedOracle(scenario, folder, workers, engine, backend) as oracle,
    ):
        yield oracle


def _require_consistent_rules(oracle: CachedOracle) -> None:
    """Refuse a scenario whose own demands cannot all be met, and name both sides."""
    scenario, fleet = oracle.scenario, oracle.scenario.fleet
    if fleet.deadlines and fleet.due and routed(oracle, fleet, [Target({})]) == [None]:
        raise InputError(warnings.deadlines_cannot_be_met(scenario))
    if not (scenario.safety and scenario.safety.critical):
        return
    if any(breach.rule == "critical" for breach in oracle.no_response.breaches):
        return  # what is already done breaks the rule, and the plans will say so
    closures = [device for device in fleet.due if scenario.devices[device].on_link]
    for group in [*([device] for device in closures), closures]:
        days = [[Visit(device, OPERATE) for device in group], *[[]] * (fleet.crews - 1)]
        if fleet.deadlines:  # they need not be closed together, nor for long
            days[0] = [Visit(device, action) for device in group for action in Action]
        (impact,) = oracle.impacts_of([fleet.plan(days).response])
        for breach in impact.breaches:
            if breach.rule == "critical":
                raise InputError(warnings.required_against_critical(scenario, group, breach))


def _allowed(oracle: CachedOracle, start: Schedule) -> Schedule:
    """Return ``start`` or, if it breaks a rule of the fleet, the nearest plan that does not."""
    scenario, fleet = oracle.scenario, oracle.scenario.fleet
    require_feasible(start, scenario)
    plan = Plan.of(start)
    days = [*plan.days, *[()] * (fleet.crews - len(plan.days))]
    if fleet.deadlines is None:  # without [restore] no search makes endings
        days = [tuple(visit for visit in day if visit.action == OPERATE) for day in days]
    plan = fleet.plan(days)
    if fleet.deadlines and not fleet.ends_in_time(plan):
        plan = EditablePlan.of(plan, fleet).timed(fleet) or plan
    if fleet.allows(plan.schedule(fleet.devices)):
        return plan.schedule(fleet.devices)
    if fleet.is_plain:
        raise InputError(
            f"{scenario.path}: the schedule to start from is not feasible here: it needs "
            f"{scenario.crews} non-empty routes that visit each device once."
        )
    (nearest,) = routed(oracle, fleet, [Target.of(plan)])
    if nearest is None:
        raise InputError(warnings.deadlines_cannot_be_met(scenario))
    return nearest.schedule(fleet.devices)


def _renumbered(oracle: CachedOracle, start: Schedule | None, method: str) -> Schedule | None:
    """Renumber ``start`` for a method that sees only the listed devices, if it visits those."""
    if start is None or method == "auto":
        return start
    new = {device: position for position, device in enumerate(oracle.listed)}
    if {new.get(device) for device in Plan.of(start).operated} != set(oracle.fleet.due):
        return None
    routes = [[new[device] for device in route] for route in start.routes]
    times = {new[device]: start.times[device] for device in oracle.listed}
    return oracle.fleet.timed(routes, times if oracle.scenario.resources.waiting else None)

"""Search for the best plans for a scenario, and then assess them."""

import contextlib
import functools
import math
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

from cpsched.assessment.assess import assess
from cpsched.assessment.choice import Searched, choose, criteria_of, deadlines_cannot_be_met
from cpsched.assessment.clearing import once_gone
from cpsched.assessment.consequences import with_notices
from cpsched.assessment.judging import needs_shorter_step
from cpsched.assessment.outlook import Notice
from cpsched.assessment.result import Result
from cpsched.errors import InputError, some
from cpsched.execution.cluster import dask_backend
from cpsched.execution.oracle import CachedOracle
from cpsched.execution.processes import LOCAL, all_cores
from cpsched.execution.toolbox import FINE_STEP_S
from cpsched.files.plans import require_feasible
from cpsched.incident.containment import within_the_rules
from cpsched.problem.findings import Wording
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, RESTORE, Action, Plan, Schedule, Visit, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.search.auto.screened_oracle import approximated
from cpsched.search.baselines import soonest
from cpsched.search.editing import EditablePlan, Target, routed
from cpsched.search.effort import is_approximated, is_screened
from cpsched.search.ledger import Ledger, OutOfTime
from cpsched.search.methods import search
from cpsched.search.options import POPULATIONS, Relinking, default_budget
from cpsched.search.oracle import Simulation
from cpsched.search.scoring import Criteria
from cpsched.simulation.cache import cache_folder
from cpsched.simulation.impact import OVER_LIMIT
from cpsched.workflow.time_limit import TimeLimit

_CALLS_ON_A_CLUSTER = 64  # at once: the widest stages of a race have about so many
_SIMULATIONS_A_SECOND = 250  # of a limit, on a small network: a short search needs small samples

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
    is_brief: bool = False,
) -> Result:
    """Search for the plan of least harm, and for the other options.

    The arguments are those of ``SearchOptions``, which has checked them, with ``time_limit`` in
    seconds. After a replan, ``earlier_notices`` are those of the plan that the crews followed.
    A result that ``is_brief`` has only the recommended option, with no ranges and no notices.

    Raises:
        InputError: The scenario's rules contradict it, or EPANET never converges.
        Interrupted: Ctrl-C, once there is a plan.
    """
    scenario = within_the_rules(scenario.stepped_for(start_from))
    seconds = math.inf if time_limit is None else time_limit
    limit = TimeLimit(scenario, time.monotonic(), seconds, lambda: oracle.impacts.simulation_s)
    total = default_budget(method, populations, scenario) if budget is None else budget
    if workers is None:
        workers = _CALLS_ON_A_CLUSTER if scheduler else all_cores()
    scenario.require_devices()
    if gone := once_gone(scenario, start_from, earlier_notices, method, seed):
        return gone

    def observe(ledger: Ledger) -> None:
        ledger.deadline = limit.search_end
        best = ledger.best
        if progress and best:
            progress(ledger.spent, total, best.cost if best.cost < OVER_LIMIT else math.inf)

    with contextlib.ExitStack() as stack:
        backend = stack.enter_context(dask_backend(scheduler)) if scheduler else LOCAL
        folder = None if cache is False else cache_folder(cache)

        def oracle_for(scenario: Scenario) -> CachedOracle:
            return stack.enter_context(CachedOracle(scenario, folder, workers, engine, backend))

        oracle = oracle_for(scenario)
        # Before any worker starts, so that the first use's compiling is done once.
        soonest(Ledger(oracle, oracle.fleet))
        next(oracle.examine([Simulation(scenario.progress.done)]))
        _require_consistent_rules(oracle)
        start_plan = _allowed(oracle, start_from) if start_from else None
        is_large = is_screened(scenario, total)  # each round then has a small share of the budget
        sized_for = functools.partial(criteria_of, scenario, seed, start_plan)
        unhurried = 0 if is_large else total
        criteria = sized_for(int(min(unhurried, _SIMULATIONS_A_SECOND * seconds)))
        # The paper's methods and the baselines schedule exactly the listed devices.
        fleet = _keeping_orders(scenario.fleet, criteria) if method == "auto" else oracle.fleet
        ranking = approximated(oracle) if method == "auto" and is_approximated(scenario) else oracle
        limit = limit.from_now()
        ledger = Ledger(ranking, fleet, observe, limit.search_end)
        ledger.is_hurried, stopped = criteria != sized_for(unhurried), "finished"
        try:
            search(
                ledger,
                method,
                budget=total,
                seed=seed,
                populations=populations,
                relinking=relinking,
                start=_renumbered(oracle, start_plan, method),
                wait_until=scenario.last_minute if scenario.resources.waiting else None,
                criteria=criteria,
                suggested=range(scenario.listed),
                screening=is_large,
            )
            stopped = "time limit" if ledger.is_hurried else stopped
        except OutOfTime:
            stopped = "time limit"
        except KeyboardInterrupt:
            if ledger.best is None:
                raise
            stopped = "interrupted"
        if stopped != "finished":
            oracle.release_workers()
        searched = Searched(oracle, ledger, criteria, method, seed, stopped, start_plan)
        return _assessed(searched, oracle_for, limit, earlier_notices, is_brief)


def _assessed(
    searched: Searched,
    oracle_for: Callable[[Scenario], CachedOracle],
    limit: TimeLimit,
    earlier_notices: Sequence[Notice] | None,
    is_brief: bool,
) -> Result:
    """Choose the options and assess them. On Ctrl-C, raise ``Interrupted`` with what there is."""
    oracle, result = searched.oracle, None
    if searched.stopped != "interrupted":
        try:
            decision = choose(oracle, searched, limit.checks_end)
            finer = oracle.scenario.shortened_to(FINE_STEP_S)
            if finer is not oracle.scenario and needs_shorter_step(decision.checked):
                oracle.release_workers()
                oracle = oracle_for(finer)
                decision = choose(oracle, searched, limit.checks_end, earlier=decision)
            if is_brief:
                alone = replace(decision, shown=decision.shown[:1])
                return assess(oracle, searched, alone, -math.inf)
            result = assess(oracle, searched, decision, limit.checks_end)
            return with_notices(oracle, result, earlier=earlier_notices, deadline=limit.notices_end)
        except KeyboardInterrupt:
            oracle.release_workers()
    if result is None:
        oracle, searched = searched.oracle, searched._replace(stopped="interrupted")
        result = assess(oracle, searched, choose(oracle, searched, -math.inf), -math.inf)
    raise Interrupted(replace(result, stopped="interrupted"))


def _keeping_orders(fleet: Fleet, criteria: Criteria) -> Fleet:
    """Let each ending stay with the crew that holds it, wherever that crew can be in time."""
    orders = criteria.assigned.items()
    told = tuple((device, crew) for (device, action), crew in orders if action == RESTORE)
    return fleet._replace(ending_crews=told)


def _require_consistent_rules(oracle: CachedOracle) -> None:
    """Refuse a scenario whose own demands cannot all be met, and name both sides."""
    scenario, fleet = oracle.scenario, oracle.scenario.fleet
    if fleet.deadlines and fleet.due and routed(oracle, fleet, [Target({})]) == [None]:
        raise deadlines_cannot_be_met(scenario)
    if not (scenario.safety and scenario.safety.critical):
        return
    if any(breach.rule == "critical" for breach in oracle.no_response.breaches):
        return  # what is already done breaks the rule, and the plans will say so
    closures = [device for device in fleet.due if scenario.devices[device].isolates]
    for group in [*([device] for device in closures), closures]:
        days = [[Visit(device, OPERATE) for device in group], *[[]] * (fleet.crews - 1)]
        if fleet.deadlines:  # they need not be closed together, nor for long
            days[0] = [Visit(device, action) for device in group for action in Action]
        (impact,) = oracle.impacts_of([fleet.plan(days).response])
        for breach in impact.breaches:
            if breach.rule == "critical":
                names = some([scenario.devices[device].label for device in group])
                raise InputError(
                    f"{scenario.path}: safety.critical: every plan must operate {names}, but then "
                    f"{breach.detail(Wording(scenario))}. Stop requiring it, or take the node out "
                    "of critical."
                )


def _allowed(oracle: CachedOracle, start: Schedule) -> Plan:
    """Return ``start`` or, if it breaks a rule of the fleet, the nearest plan that does not."""
    scenario, fleet = oracle.scenario, oracle.scenario.fleet
    require_feasible(start, scenario)
    plan = Plan.of(start)
    days = [*plan.days, *[()] * (fleet.crews - len(plan.days)), plan.control_room]
    if fleet.deadlines is None:  # without [restore] no search makes endings
        days = [tuple(visit for visit in day if visit.action == OPERATE) for day in days]
    plan = fleet.plan(days[:-1], control_room=days[-1])
    for each in (plan, EditablePlan.of(plan, fleet).timed(fleet)):
        if each and fleet.allows(each):
            return each
    if fleet.is_plain:
        raise InputError(
            f"{scenario.path}: the schedule to start from is not feasible here: it needs "
            f"{scenario.crews} non-empty routes that visit each device once."
        )
    (nearest,) = routed(oracle, fleet, [Target.of(plan)])
    if nearest is None:
        raise deadlines_cannot_be_met(scenario)
    return nearest


def _renumbered(oracle: CachedOracle, start: Plan | None, method: str) -> Plan | None:
    """Renumber ``start`` for a method that sees only the listed devices, if it visits those."""
    if start is None or method == "auto":
        return start
    new = {device: position for position, device in enumerate(oracle.listed)}
    if {new.get(d) for day in start.days for d in minutes_of(day)} != set(oracle.fleet.due):
        return None
    fleet = oracle.fleet._replace(waiting=oracle.scenario.resources.waiting)
    return fleet.plan(
        [visit._replace(device=new[visit.device]) for visit in day if visit.action == OPERATE]
        for day in start.days
    )

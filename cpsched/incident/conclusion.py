"""From a finished search to a ``Result``."""

import math
import time
from typing import NamedTuple

from cpsched.errors import InputError
from cpsched.execution.oracle import CachedOracle
from cpsched.incident.result import OPTIONS, Option, Result
from cpsched.incident.warnings import check_warnings, is_worse, warnings_for
from cpsched.problem.plan import Plan
from cpsched.search.baselines import soonest
from cpsched.search.finals.checks import Checked
from cpsched.search.finals.decision import GOALS, Decision, decide
from cpsched.search.finals.judge import Judge
from cpsched.search.goals import Goal, harm, least_harm, nobody_cut_off
from cpsched.search.ledger import Ledger
from cpsched.simulation.impact import OVER_LIMIT

_CHECKS = ("late_crews", "fine_hydraulics", "long_horizon")


class Searched(NamedTuple):
    ledger: Ledger
    method: str
    seed: int
    stopped: str
    start: Plan | None = None


def conclude(oracle: CachedOracle, searched: Searched, deadline: float) -> Result:
    """Prune and check the best plans until ``deadline``, and give their figures."""
    ledger, method, seed, stopped, _ = searched
    if ledger.best is None or math.isinf(ledger.best.cost):
        raise InputError.unbalanced(
            oracle.scenario.path, f"any of the {ledger.spent} schedules tried"
        )
    deadline = -math.inf if stopped == "interrupted" else deadline
    try:
        decision = _decision(oracle, searched, deadline)
        people = _people(oracle, decision, deadline)
    except KeyboardInterrupt:
        oracle.release_workers()
        decision, people, stopped = _decision(oracle, searched, -math.inf), {}, "interrupted"
    if stopped == "finished" and not decision.complete:
        stopped = "time limit"
    options = [
        _option(oracle, decision, people, *pair) for pair in zip(OPTIONS, GOALS, strict=False)
    ]
    best, checked = options[0], decision.checked
    reference = Plan.of(soonest(Ledger(oracle, oracle.fleet))).renumbered(oracle.listed)
    return Result(
        schedule=best.schedule,
        volume_litres=best.volume_litres,
        no_response_litres=oracle.no_response.volume_litres,
        soonest_litres=next(oracle.impacts_of([reference.response])).volume_litres,
        mass_mg=best.mass_mg,
        unmet_demand_litres=best.unmet_demand_litres,
        simulations=ledger.spent,
        epanet_runs=oracle.epanet_runs,
        method=method,
        seed=seed,
        stopped=stopped,
        improvements=tuple(point for point in ledger.improvements if point[1] < OVER_LIMIT),
        warnings=(*best.warnings, *check_warnings(checked), *ledger.notes, *_mishaps(oracle)),
        options=tuple(options),
        savings_litres=best.savings_litres,
        checks={f"{name}_litres": _litres(checked, name) for name in _CHECKS},
        people_exposed=best.people_exposed,
        people_cut_off=best.people_cut_off,
        no_response_unmet_litres=oracle.no_response.unmet_demand_litres,
        no_response_people_exposed=people.get(oracle.scenario.done, [None])[0],
        worse_than_no_response=best.worse_than_no_response,
    )


def _decision(oracle: CachedOracle, searched: Searched, deadline: float) -> Decision:
    ledger, fleet, plans = searched.ledger, oracle.scenario.fleet, searched.ledger.plans
    if searched.method != "auto":
        plans = [plan.renumbered(oracle.listed) for plan in plans]
    if searched.method != "auto" or not ledger.fleet.chooses:
        fleet = fleet._replace(required=None, most=None)
    start = [searched.start] if searched.start else []
    judge = Judge(oracle, fleet, deadline)
    judge.admit([*start, *plans])
    ceiling = min((judge.outcome(plan).cost for plan in start), default=math.inf)
    # Only the default search may pass over the least harm for a plan that holds up better.
    return decide(judge, ledger.spent * (searched.method == "auto"), searched.seed, ceiling)


People = dict[object, list[int | None]]


def _people(oracle: CachedOracle, decision: Decision, deadline: float) -> People:
    responses = [plan.response for plan in decision.plans.values()] + [oracle.scenario.done]
    if time.monotonic() > deadline:
        return {}
    return dict(zip(responses, oracle.people(responses), strict=True))


def _option(
    oracle: CachedOracle, decision: Decision, people: People, name: str, goal: Goal
) -> Option:
    scenario, plan, no_response = oracle.scenario, decision.plans[goal], oracle.no_response
    shorter = decision.shorter.get(plan, {})
    impact, *others = oracle.impacts_of([each.response for each in (plan, *shorter.values())])
    by_volume = plan not in (decision.plans[least_harm], decision.plans[nobody_cut_off])
    values = [
        oracle.outcome(each).objective if by_volume else harm(each, no_response, scenario.counting)
        for each in (impact, *others)
    ]
    if not scenario.named_crews:  # any crew can take any route
        plan = plan._replace(days=tuple(sorted(plan.days, key=lambda day: (not day, day))))
    schedule = plan.schedule(scenario.fleet.devices)
    exposed, cut_off = people.get(plan.response, [None, None])
    return Option(
        name=name,
        schedule=schedule,
        volume_litres=impact.volume_litres,
        mass_mg=impact.mass_mg,
        unmet_demand_litres=impact.unmet_demand_litres,
        harm=harm(impact, no_response, scenario.counting),
        savings_litres={
            scenario.devices[device].name: value - values[0]
            for device, value in zip(shorter, values[1:], strict=True)
        },
        people_exposed=exposed,
        people_cut_off=cut_off,
        warnings=tuple(warnings_for(scenario, schedule, impact, no_response)),
        worse_than_no_response=is_worse(impact, no_response, scenario.counting),
    )


def _litres(checked: Checked | None, name: str) -> float | None:
    return getattr(checked, name).volume_litres if checked else None


def _mishaps(oracle: CachedOracle) -> list[str]:
    causes = {
        "EPANET did not converge for {} schedules.": oracle.failures - oracle.crashes,
        "A worker process died twice on each of {} schedules.": oracle.crashes,
    }
    return [f"{cause.format(n)} They were set aside." for cause, n in causes.items() if n > 0]

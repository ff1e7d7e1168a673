"""From a finished search to a ``Result``: the finals, and then every figure that is shown."""

import contextlib
import functools
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

from cpsched.errors import InputError
from cpsched.execution.oracle import CachedOracle
from cpsched.incident import warnings
from cpsched.incident.expected import FEWEST_REALISATIONS, expectations, is_large, sensitivity
from cpsched.incident.result import (
    LEAST_CONTAMINATION,
    NOBODY_CUT_OFF,
    RECOMMENDED,
    SHUT_OFF,
    WITHIN_RULES,
    Expected,
    Option,
    PlanFigures,
    Result,
)
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, Response
from cpsched.problem.uncertainty import Realisation, realisations
from cpsched.search.baselines import soonest
from cpsched.search.editing import EditablePlan, routed
from cpsched.search.finals.checks import Checked, check
from cpsched.search.finals.choosing import finalists_for
from cpsched.search.finals.decision import decide, judge_as_is, until
from cpsched.search.finals.entries import Decision, Entries, Skipping
from cpsched.search.finals.screened import pruned_in_screen
from cpsched.search.goals import (
    Goal,
    harm,
    least_contamination,
    least_harm,
    nobody_cut_off,
    shut_off,
    within_rules,
)
from cpsched.search.ledger import Ledger, OutOfTime
from cpsched.search.oracle import Simulation
from cpsched.search.prices import STOP
from cpsched.search.scoring import LONG, USUAL, Case, Criteria, Evaluation
from cpsched.simulation.impact import OVER_LIMIT
from cpsched.simulation.people import population

_CHECKS = ("late_crews", "fine_hydraulics", "long_horizon")
_FRESH_REALISATIONS = 8  # at the least, that the finals add to the search's
_FINALS_SHARE = 0.5  # of the time that is left, where realisations must be simulated after them
_PRUNING_SHARE = 0.3  # of the finals' time, for pruning in a screening model


class Searched(NamedTuple):
    """A search that has ended.

    Attributes:
        ledger: What it spent and found.
        criteria: What it judged plans by.
        method: Its name.
        seed: Its seed.
        stopped: Why it ended, as in ``Result.stopped``.
        start: The plan that the user wants matched or beaten.
    """

    ledger: Ledger
    criteria: Criteria
    method: str
    seed: int
    stopped: str
    start: Plan | None = None


class _People(NamedTuple):
    exposed: int | None = None
    cut_off: int | None = None
    low_pressure: int | None = None


@dataclass
class _Extras:
    """The figures that take simulations after the finals. Each is there if time allowed."""

    people: dict[Response, _People] = field(default_factory=dict)
    expected: dict[Plan, Expected] = field(default_factory=dict)
    no_response_expected: Expected | None = None
    sensitivity: dict[str, float] = field(default_factory=dict)
    checked: Checked | None = None
    """The recommended plan's checks, if the finals had no time for them."""


def conclude(oracle: CachedOracle, searched: Searched, deadline: float) -> Result:
    """Hold the finals for what was ``searched``, and give the figures of the plans that win.

    ``oracle`` simulates, until the monotonic clock passes ``deadline``.
    """
    ledger = searched.ledger
    if ledger.best is None or math.isinf(ledger.best.cost):
        subject = f"any of the {ledger.spent} schedules tried"
        raise InputError.unbalanced(oracle.scenario.path, subject)
    if searched.stopped == "interrupted":
        deadline = -math.inf
    finals_end = deadline
    if oracle.scenario.uncertainty and math.isfinite(deadline):
        finals_end -= (1 - _FINALS_SHARE) * max(deadline - time.monotonic(), 0)
    try:
        decision = _decision(oracle, searched, finals_end)
        is_interrupted = searched.stopped == "interrupted"
        extras = _Extras() if is_interrupted else _extras(oracle, decision, searched.seed, deadline)
    except KeyboardInterrupt:
        oracle.release_workers()
        searched = searched._replace(stopped="interrupted")
        decision, extras = _decision(oracle, searched, -math.inf), _Extras()
    if searched.stopped == "finished" and not decision.complete:
        searched = searched._replace(stopped="time limit")
    return _result(oracle, searched, decision, extras)


def describe(oracle: CachedOracle, searched: Searched, plan: Plan) -> Result:
    """Give ``plan``'s figures from ``oracle`` as if it had won what was ``searched``, unpruned."""
    criteria = _final_criteria(oracle, searched)
    decision = judge_as_is(oracle.examine, oracle.scenario.fleet, criteria, plan, searched.seed)
    return _result(oracle, searched, decision, _extras(oracle, decision, searched.seed, math.inf))


def _final_criteria(oracle: CachedOracle, searched: Searched) -> Criteria:
    criteria, uncertainty = searched.criteria, oracle.scenario.uncertainty
    if uncertainty is None:
        return criteria
    count = max(uncertainty.realisations, _FRESH_REALISATIONS)
    fresh = realisations(uncertainty, searched.seed, "validation", count)
    return replace(criteria, realisations=[*criteria.realisations, *fresh])


def _decision(oracle: CachedOracle, searched: Searched, deadline: float) -> Decision:
    ledger, fleet, start = searched.ledger, oracle.scenario.fleet, searched.start
    if searched.method == "auto":
        fleet = ledger.fleet
        entries = Entries(ledger.plans, ledger.realisations, finalists=finalists_for(ledger.spent))
    else:
        entries = Entries(_papers_plans(oracle, searched))
        fleet = fleet._replace(required=None, most=None)
    entries = replace(entries, planned_for=len(searched.criteria.realisations))
    if start is not None:
        entries = replace(entries, plans=[start, *entries.plans], start=start)
    criteria = _final_criteria(oracle, searched)
    if ledger.screen is not None:
        now = time.monotonic()
        pruning_end = now + _PRUNING_SHARE * (deadline - now)
        pruned = pruned_in_screen(ledger, searched.criteria, pruning_end)
        entries = replace(entries, pruned=pruned, all_savings=not is_large(oracle.scenario))
        if uncertainty := oracle.scenario.uncertainty:
            count = max(uncertainty.realisations - len(ledger.realisations), 0)
            more = realisations(uncertainty, searched.seed, "second opinion", count)
            entries = replace(entries, extra_realisations=more)
        criteria = replace(criteria, realisations=ledger.realisations)
    if criteria.realisations and oracle.scenario.restore:
        risk = functools.partial(_risk_of_leaving, oracle, criteria.realisations)
        entries = replace(entries, risk_of_leaving=risk)
    return decide(oracle.examine, fleet, criteria, entries, searched.seed, deadline)


def _risk_of_leaving(oracle: CachedOracle, worlds: Sequence[Realisation], plan: Plan) -> float:
    """Return the share of ``worlds`` in which ``plan`` leaves someone short after the deadline.

    The crews keep their times, so that only a valve that stays closed can be the cause.
    """
    surveys = oracle.surveys([Simulation(plan.response, USUAL, world) for world in worlds])
    breaches = (breach for survey in surveys for breach in survey.impact.breaches)
    return sum(breach.rule == "restore" for breach in breaches) / len(worlds)


def _papers_plans(oracle: CachedOracle, searched: Searched) -> list[Plan]:
    """The paper's problem has no rules and no endings, so only its answer is given them."""
    ledger, criteria, fleet = searched.ledger, searched.criteria, oracle.scenario.fleet
    plans = ledger.plans
    if ledger.best and (criteria.has_rules or criteria.realisations):
        plans = [ledger.best.plan]
    plans = [fleet.plan(plan.renumbered(oracle.listed).days) for plan in plans]
    return [with_due_endings(oracle, fleet, plan) for plan in plans]


def with_due_endings(oracle: CachedOracle, fleet: Fleet, plan: Plan) -> Plan:
    """Add to ``plan`` the endings that ``fleet`` needs, with ``oracle``'s engine if need be.

    Raises:
        InputError: No order of the visits meets the deadlines.
    """
    if fleet.deadlines is None or fleet.ends_in_time(plan):
        return plan
    editable = EditablePlan.of(plan, fleet)
    ended = editable.timed(fleet) or routed(oracle, fleet, [editable.target(fleet)])[0]
    if ended is None:
        raise InputError(warnings.deadlines_cannot_be_met(oracle.scenario))
    return ended


def _shown(decision: Decision) -> dict[str, Goal]:
    """Return each option's goal, in the order of the options."""
    goals = {
        RECOMMENDED: decision.recommended,
        NOBODY_CUT_OFF: nobody_cut_off,
        LEAST_CONTAMINATION: least_contamination,
        WITHIN_RULES: within_rules,
        SHUT_OFF: shut_off,
    }
    return {name: goal for name, goal in goals.items() if goal in decision.shown}


def _extras(oracle: CachedOracle, decision: Decision, seed: int, deadline: float) -> _Extras:
    """Count the people, whatever the time. The ranges follow as far as ``deadline`` allows."""
    extras = _Extras()
    plans = list(dict.fromkeys(decision.chosen[goal].plan for goal in _shown(decision).values()))
    responses = [*(plan.response for plan in plans), oracle.scenario.progress.done]
    people = population(oracle.scenario)
    surveys = oracle.surveys([Simulation(response) for response in responses])
    for response, survey in zip(responses, surveys, strict=True):
        if survey.impact.converged:
            groups = (survey.exposed, survey.cut_off, survey.low_pressure)
            extras.people[response] = _People(*(round(float(people[g].sum())) for g in groups))
    # The recommended plan goes first, so that the other options cannot cost it its range or checks.
    its_own = expectations(oracle, plans[:1], seed, deadline, FEWEST_REALISATIONS)
    if decision.checked is None:
        with contextlib.suppress(OutOfTime):
            run = until(deadline, oracle.examine)
            (extras.checked,) = check(run, oracle.scenario.fleet, plans[:1], seed)
    expected = expectations(oracle, plans, seed, deadline) or its_own
    if expected is not None:
        extras.no_response_expected = expected.pop()
        extras.expected = dict(zip(plans, expected, strict=False))
        extras.sensitivity = sensitivity(oracle, plans[0], seed, deadline)
    return extras


def _result(
    oracle: CachedOracle, searched: Searched, decision: Decision, extras: _Extras
) -> Result:
    scenario, ledger, checked = oracle.scenario, searched.ledger, decision.checked or extras.checked
    options = [_option(oracle, decision, extras, *pair) for pair in _shown(decision).items()]
    best = options[0]
    reference = Plan.of(soonest(Ledger(oracle, oracle.fleet))).renumbered(oracle.listed)
    notes = [
        *best.warnings,
        *warnings.of_checks(checked, is_pruned=bool(decision.skipping)),
        *warnings.of_method(scenario, searched.method, ledger.early_ends),
        *warnings.of_failures(oracle),
        *warnings.of_expected(scenario, best.expected),
    ]
    figures = {each.name: getattr(best, each.name) for each in fields(PlanFigures)}
    figures["warnings"] = tuple(notes)
    return Result(
        **figures,
        no_response_litres=oracle.no_response.volume_litres,
        soonest_litres=next(oracle.impacts_of([reference.response])).volume_litres,
        simulations=ledger.spent,
        screenings=ledger.screenings,
        epanet_runs=oracle.epanet_runs,
        method=searched.method,
        seed=searched.seed,
        stopped=searched.stopped,
        improvements=tuple(point for point in ledger.improvements if point[1] < OVER_LIMIT),
        options=tuple(options),
        checks={
            f"{name}_litres": getattr(checked, name).volume_litres if checked else None
            for name in _CHECKS
        },
        no_response_unmet_litres=oracle.no_response.unmet_demand_litres,
        no_response_people_exposed=extras.people.get(scenario.progress.done, _People()).exposed,
        no_response_expected=extras.no_response_expected,
        cost_of_rules=_cost_of_rules(decision),
        sensitivity=extras.sensitivity,
    )


def _cost_of_rules(decision: Decision) -> dict[str, float]:
    if within_rules not in decision.chosen:
        return {}
    goals = (within_rules, least_harm, shut_off)
    within, breaking, widest = (decision.scorer.mean(decision.chosen[g], g) for g in goals)
    return {
        "within": within,
        "breaking": min(breaking, within),
        "shut_off": min(widest, breaking, within),
        "no_response": decision.scorer.mean(decision.no_response, least_harm),
    }


def _option(
    oracle: CachedOracle, decision: Decision, extras: _Extras, name: str, goal: Goal
) -> Option:
    scenario, no_response, evaluation = oracle.scenario, oracle.no_response, decision.chosen[goal]
    plan = evaluation.plan
    (impact,) = oracle.impacts_of([plan.response])
    days = plan.days
    if not scenario.resources.named_crews:  # any crew can take any day
        days = tuple(sorted(days, key=lambda day: (not day, day)))
    schedule = Plan(days, plan.response).schedule(len(scenario.devices))
    savings, insurance = _savings(oracle, decision, evaluation)
    people = extras.people.get(plan.response, _People())
    return Option(
        name=name,
        schedule=schedule,
        volume_litres=impact.volume_litres,
        mass_mg=impact.mass_mg,
        unmet_demand_litres=impact.unmet_demand_litres,
        harm=harm(impact, no_response, scenario.counting),
        savings_litres=savings,
        people_exposed=people.exposed,
        people_cut_off=people.cut_off,
        people_low_pressure=people.low_pressure,
        warnings=tuple(warnings.warnings_for(scenario, schedule, impact, no_response)),
        worse_than_no_response=warnings.is_worse(impact, no_response, scenario.counting),
        flushed_litres=impact.flushed_litres,
        clear_minute=clear_minute(scenario.departure_s, impact.clear_s),
        rules_broken=tuple(
            warnings.rule_broken(breach, is_late=breach not in impact.breaches)
            for breach in evaluation.breaches
        ),
        expected=extras.expected.get(plan),
        insurance=insurance,
        safeguards=_safeguards(oracle, decision, evaluation, goal, savings),
    )


def clear_minute(departure_s: int, clear_s: float | None) -> int | None:
    """Round an impact's ``clear_s`` up to whole minutes after ``departure_s``."""
    return None if clear_s is None else max(math.ceil((clear_s - departure_s) / 60), 0)


def _savings(
    oracle: CachedOracle, decision: Decision, whole: Evaluation
) -> tuple[dict[str, float], tuple[str, ...]]:
    """Return what skipping each stop would cost, and the stops that are only insurance."""
    priced = [decision.chosen[g] for g in _shown(decision).values() if g.prices_unmet]
    weight = oracle.scenario.counting.unmet_weight if whole in priced else 0.0
    savings, insurance = {}, []

    def rise(skipping: Skipping, case: Case) -> float:
        before, after = (each.outcomes[case] for each in skipping)
        if math.isinf(before.objective) or math.isinf(after.objective):
            return math.inf
        unmet = after.added_unmet_litres - before.added_unmet_litres
        return after.objective - before.objective + weight * unmet

    for device, skipping in decision.skipping.get(whole.plan, {}).items():
        name = oracle.scenario.devices[device].name
        worlds = sorted(case for case in skipping.shorter.outcomes if isinstance(case, int))
        rises = [rise(skipping, case) for case in worlds] or [rise(skipping, USUAL)]
        converged = [each for each in rises if math.isfinite(each)] or rises
        savings[name] = sum(converged) / len(converged)
        usual = whole.outcomes[USUAL].objective
        pays_as_given = usual + rise(skipping, USUAL) >= STOP.added_to(usual)
        if worlds and savings[name] > 0 and not pays_as_given:
            insurance.append(name)
    return savings, tuple(insurance)


def _safeguards(
    oracle: CachedOracle,
    decision: Decision,
    whole: Evaluation,
    goal: Goal,
    savings: dict[str, float],
) -> tuple[str, ...]:
    """Name the stops that must not be skipped, although their ``savings`` say that they may."""
    names, broken = [], {breach.rule for breach in whole.breaches}
    for device, (_, shorter) in decision.skipping.get(whole.plan, {}).items():
        name, later = oracle.scenario.devices[device].name, 0.0
        if LONG in shorter.outcomes and LONG in whole.outcomes:
            with_it, without_it = (
                goal(each.outcomes[LONG]) - goal(each.outcomes[USUAL]) for each in (whole, shorter)
            )
            later = without_it - with_it
        breaks_a_rule = any(breach.rule not in broken for breach in shorter.breaches)
        if savings[name] < STOP.litres and (breaks_a_rule or savings[name] + later > STOP.litres):
            names.append(name)
    return tuple(names)

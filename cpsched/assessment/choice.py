"""From a search that has ended to the plans that become the options."""

import contextlib
import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from cpsched.clock import format_moment
from cpsched.errors import InputError, some
from cpsched.execution.oracle import CachedOracle
from cpsched.incident.rule_of_thumb import rule_of_thumb
from cpsched.problem.containment import baseline_plan
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, Action, Plan, Visit
from cpsched.problem.scenario import Scenario
from cpsched.problem.uncertainty import realisations
from cpsched.search.auto.screened_oracle import approximated
from cpsched.search.editing import EditablePlan, routed
from cpsched.search.effort import affordable, is_costly
from cpsched.search.finals.checks import checks_of
from cpsched.search.finals.choosing import finalists_for
from cpsched.search.finals.decision import decide, judge_as_is, rehearse, until
from cpsched.search.finals.entries import Decision, Entries
from cpsched.search.finals.screened import pruned_in_screen
from cpsched.search.goals import Goal
from cpsched.search.ledger import Ledger, OutOfTime
from cpsched.search.scoring import Criteria
from cpsched.simulation.evaluator import Evaluator

_FEWEST_VERIFIED_IN = 3  # realisations of the full model, for each plan that screening finds
_COMPARED_IN = 16  # more, of the screening model
_FRESH_REALISATIONS = 8  # at the least, that the finals add to the search's
_BUDGET_A_REALISATION, _MOST_GROWTH = 125, 3  # of the sample that is planned for
_LEAST_STRESS, _MOST_STRESS = 24, 80  # realisations, among which stress cases are found
_BUDGET_A_STRESS = 40  # simulations of the search, for each realisation of that sample
_UNSEEN, _FEWEST_UNSEEN = 40, 10  # realisations, in which the recommended plan must keep the rules
_UNSEEN_IN_REHEARSAL = 100  # where they are cheap, so that a plan seldom fails by chance
_TRIALS = 3  # each in samples of its own
_FINALS_SHARE = 0.5  # of the time that is left, where realisations must be simulated after them
_REHEARSAL_SHARE = 0.5  # of the finals' time, for holding them with approximate hydraulics
_PRUNING_SHARE = 0.3  # of the finals' time, for pruning in a screening model


class Searched(NamedTuple):
    """A search that has ended.

    Attributes:
        oracle: What it simulated with.
        ledger: What it spent and found.
        criteria: What it judged plans by.
        method: Its name.
        seed: Its seed.
        stopped: Why it ended, as in ``Result.stopped``.
        start: The plan that the user wants matched or beaten.
    """

    oracle: CachedOracle
    ledger: Ledger
    criteria: Criteria
    method: str
    seed: int
    stopped: str
    start: Plan | None = None


def criteria_of(
    scenario: Scenario, seed: int, start: Plan | None = None, budget: int = 0
) -> Criteria:
    """Return what ``scenario`` asks of a plan, with the realisations that ``seed`` draws.

    After a replanning, ``start`` has the orders that the crews hold. A larger ``budget`` affords
    larger samples.
    """
    uncertainty = scenario.uncertainty
    assigned: dict[tuple[int, Action], int] = {}
    ordered: dict[tuple[int, Action], int] = {}
    if start is not None and scenario.progress.now is not None:
        ordered = {(visit.device, visit.action): visit.minute for visit in start.visits}
        for crew, day in enumerate(start.days):
            assigned |= {(visit.device, visit.action): crew for visit in day}
    planned_for, verified_in, compared_in, stress_sample = [], [], [], []
    if uncertainty is not None:
        least = uncertainty.realisations
        count = min(max(budget // _BUDGET_A_REALISATION, least), _MOST_GROWTH * least)
        planned_for = realisations(uncertainty, seed, "planning", count)
        count = affordable(scenario, uncertainty.realisations, _FEWEST_VERIFIED_IN)
        verified_in = realisations(uncertainty, seed, "validation", count)
        compared_in = realisations(uncertainty, seed, "comparison", _COMPARED_IN)
        if scenario.confidence:
            count = min(max(budget // _BUDGET_A_STRESS, _LEAST_STRESS), _MOST_STRESS)
            stress_sample = realisations(uncertainty, seed, "stress", count)
    weights = [alternative.weight for alternative in scenario.alternatives]
    return Criteria(
        scenario.last_minute,
        has_rules=scenario.has_rules,
        break_to_save=scenario.safety.break_to_save if scenario.safety else None,
        realisations=planned_for,
        assigned=assigned,
        verified_in=verified_in,
        compared_in=compared_in,
        device_saves=scenario.device_saves,
        ordered=ordered,
        confidence=scenario.confidence,
        chances=[weight / sum(weights) for weight in weights],
        stress_sample=stress_sample,
    )


def choose(
    oracle: CachedOracle, searched: Searched, deadline: float, earlier: Decision | None = None
) -> Decision:
    """Hold the finals, and check the plan that they recommend.

    Args:
        oracle: Simulates. It may have a shorter hydraulic step than the search's.
        searched: Has the plans to choose among.
        deadline: On the monotonic clock, for the figures that follow the finals too.
        earlier: Finals at a longer step. Only their winners are then entered.

    Raises:
        InputError: EPANET converged for none of the search's plans.
    """
    scenario, ledger, finals_end = oracle.scenario, searched.ledger, deadline
    if ledger.best is None or math.isinf(ledger.best.cost):
        raise InputError.unbalanced(scenario.path, f"any of the {ledger.spent} schedules tried")
    if scenario.uncertainty and math.isfinite(deadline):
        finals_end -= (1 - _FINALS_SHARE) * max(deadline - time.monotonic(), 0)
    fleet = ledger.fleet
    if searched.method != "auto":
        fleet = scenario.fleet._replace(required=None, most=None)
    criteria = _final_criteria(scenario, searched.criteria, searched.seed)
    drawn = criteria.realisations if ledger.screen is None else ledger.realisations
    criteria = earlier.scorer.criteria if earlier else replace(criteria, stressed=ledger.stressed)
    criteria = replace(criteria, realisations=drawn)
    entries = _entries(oracle, searched, finals_end, earlier)
    if searched.method == "auto" and fleet.chooses:
        entries = replace(entries, rivals=_rivals(oracle, fleet, finals_end))
    is_approximate = ledger.oracle is not searched.oracle
    if searched.method == "auto" and scenario.uncertainty and criteria.confidence:
        count, seed = affordable(scenario, _UNSEEN, _FEWEST_UNSEEN), searched.seed
        count = _UNSEEN_IN_REHEARSAL if is_approximate else count
        unseen = [
            [realisations(scenario.uncertainty, seed, f"trial {n}{part}", count) for part in "ab"]
            for n in range(1, _TRIALS + is_approximate + 1)
        ]
        entries = replace(entries, unseen=unseen)
    if is_approximate:
        now = time.monotonic()
        end = now + _REHEARSAL_SHARE * (finals_end - now)
        criteria, entries = rehearse(approximated(oracle).examine, fleet, criteria, entries, end)
        # EPANET takes a few of the search's realisations, and all the fresh ones.
        few, fresh = entries.planned_for, len(searched.criteria.realisations)
        criteria = replace(criteria, realisations=[*drawn[:few], *drawn[fresh:]])
        entries = replace(entries, simulated_in=drawn[:few], extra_realisations=drawn[few:fresh])
    decision = decide(oracle.examine, fleet, criteria, entries, searched.seed, finals_end)
    if decision.checked is None:
        with contextlib.suppress(OutOfTime):
            run, plan = until(deadline, oracle.examine), decision.chosen[decision.recommended].plan
            decision.checked = checks_of(run, scenario.fleet, plan, searched.seed)
    return decision


def as_they_stand(oracle: CachedOracle, plans: Mapping[Goal, Plan], seed: int) -> Decision:
    """Have ``oracle`` judge each goal's plan as if it had won a search with this ``seed``.

    The first of ``plans`` is the recommended one. Nothing is pruned.
    """
    scenario = oracle.scenario
    criteria = _final_criteria(scenario, criteria_of(scenario, seed), seed)
    alone = {
        plan: judge_as_is(oracle.examine, scenario.fleet, criteria, plan, seed)
        for plan in dict.fromkeys(plans.values())
    }
    return replace(
        next(iter(alone.values())),
        chosen={goal: alone[plan].chosen[alone[plan].recommended] for goal, plan in plans.items()},
        shown=list(plans),
        skipping={plan: each.skipping[plan] for plan, each in alone.items()},
    )


def _final_criteria(scenario: Scenario, criteria: Criteria, seed: int) -> Criteria:
    if scenario.uncertainty is None:
        return criteria
    count = max(scenario.uncertainty.realisations, _FRESH_REALISATIONS)
    fresh = realisations(scenario.uncertainty, seed, "validation", count)
    return replace(criteria, realisations=[*criteria.realisations, *fresh])


def _entries(
    oracle: CachedOracle, searched: Searched, deadline: float, earlier: Decision | None
) -> Entries:
    scenario, ledger, start = oracle.scenario, searched.ledger, searched.start
    if earlier:
        winners = list(dict.fromkeys(each.plan for each in earlier.chosen.values()))
        entries = Entries(winners, finalists=len(winners))
    elif searched.method == "auto":
        entries = Entries(ledger.plans, ledger.realisations, finalists=finalists_for(ledger.spent))
    else:
        entries = Entries(_papers_plans(oracle, searched))
    if ledger.screen is not None:
        now = time.monotonic()
        end = now + _PRUNING_SHARE * (deadline - now)
        pruned = entries.plans if earlier else pruned_in_screen(ledger, searched.criteria, end)
        entries = replace(entries, pruned=pruned, is_thorough=not is_costly(scenario))
        if scenario.uncertainty:
            count = max(scenario.uncertainty.realisations - len(ledger.realisations), 0)
            more = realisations(scenario.uncertainty, searched.seed, "extra", count)
            entries = replace(entries, extra_realisations=more)
    if start is not None:
        entries = replace(entries, plans=[start, *entries.plans], start=start)
    return replace(
        entries, planned_for=scenario.uncertainty.realisations if scenario.uncertainty else 0
    )


def _rivals(oracle: CachedOracle, fleet: Fleet, deadline: float) -> list[Plan]:
    """List the baseline and the rule of thumb, if ``fleet`` allows them."""
    scenario, plans = oracle.scenario, [baseline_plan(fleet)]
    if time.monotonic() < deadline:
        with Evaluator(scenario) as evaluator:
            plume = evaluator.trace(scenario.progress.done)
        thumb = plume and rule_of_thumb(oracle, plume, is_costly(scenario), deadline)
        plans += [thumb] if thumb else []
    return list(filter(fleet.allows, plans))


def _papers_plans(oracle: CachedOracle, searched: Searched) -> list[Plan]:
    """The paper's problem has no rules and no endings, so only its answer is given them."""
    ledger, criteria, fleet = searched.ledger, searched.criteria, oracle.scenario.fleet
    plans = ledger.plans
    if ledger.best and (criteria.has_rules or criteria.realisations):
        plans = [ledger.best.plan]
    room = [Visit(d, OPERATE, minute) for d, minute in fleet.remote if d < oracle.scenario.listed]
    room = [visit for visit in room if visit.device not in fleet.settled]
    plans = [fleet.plan(plan.renumbered(oracle.listed).days, control_room=room) for plan in plans]
    return [_with_due_endings(oracle, fleet, plan) for plan in plans]


def _with_due_endings(oracle: CachedOracle, fleet: Fleet, plan: Plan) -> Plan:
    """Add to ``plan`` the first steps and endings of ``fleet``, by ``oracle``'s engine if need be.

    Raises:
        InputError: No order of the visits meets the deadlines.
    """
    if fleet.ends_in_time(plan) and fleet.contains_at_once(plan):
        return plan
    editable = EditablePlan.of(plan, fleet)
    ended = editable.timed(fleet) or routed(oracle, fleet, [editable.target(fleet)])[0]
    if ended is None:
        raise deadlines_cannot_be_met(oracle.scenario)
    return ended


def deadlines_cannot_be_met(scenario: Scenario) -> InputError:
    """Make the error for a ``scenario`` whose crews cannot end what they must start."""
    by = format_moment(scenario.restore_by_s, scenario.network.start_clock_s)
    names = some([scenario.devices[device].name for device in scenario.fleet.due])
    effort = ", or ease effort.shortest and effort.attended" if scenario.effort else ""
    return InputError(
        f"{scenario.path}: restore.by: the crews cannot operate {names}, as the scenario asks, and "
        f"also shut each hydrant by {by} and within its open_for. Give a later time, a longer "
        f"open_for or more crews{effort}."
    )

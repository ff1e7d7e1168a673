"""From the plans that were chosen to a ``Result``, with every figure and finding."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace

from cpsched.assessment import findings, judging
from cpsched.assessment.choice import Searched
from cpsched.assessment.doses import with_doses
from cpsched.assessment.expected import FEWEST_REALISATIONS, expectations, sensitivity
from cpsched.assessment.held import held_by
from cpsched.assessment.result import (
    BASELINE,
    LEAST_CONTAMINATION,
    NOBODY_CUT_OFF,
    RECOMMENDED,
    SHUT_OFF,
    WITHIN_RULES,
    Expected,
    Held,
    IfStuck,
    Option,
    PlanFigures,
    Result,
)
from cpsched.execution.oracle import CachedOracle
from cpsched.problem.containment import baseline_plan
from cpsched.problem.findings import Finding, Wording, gravest_first
from cpsched.problem.plan import Plan, Schedule
from cpsched.problem.population import population
from cpsched.problem.rules import Breach
from cpsched.problem.scenario import Scenario
from cpsched.search.baselines import soonest
from cpsched.search.finals.entries import Decision, Skipping
from cpsched.search.goals import (
    Goal,
    harm,
    least_contamination,
    least_harm,
    nobody_cut_off,
    shut_off,
    within_rules,
)
from cpsched.search.ledger import Ledger
from cpsched.search.oracle import Simulation
from cpsched.search.prices import STOP
from cpsched.search.scoring import LONG, USUAL, Case, ScoredPlan
from cpsched.simulation.impact import OVER_LIMIT, Impact
from cpsched.simulation.survey import ImpactByNode

GOALS = {
    RECOMMENDED: least_harm,
    NOBODY_CUT_OFF: nobody_cut_off,
    LEAST_CONTAMINATION: least_contamination,
    WITHIN_RULES: within_rules,
    SHUT_OFF: shut_off,
}
"""What each option is best at. The finals may recommend the plan of another goal."""
_NOTABLE_LOSS = 0.02  # of the baseline's harm, if a valve will not turn


def assess(oracle: CachedOracle, searched: Searched, decision: Decision, deadline: float) -> Result:
    """Give the figures and findings of each plan that won what was ``searched``.

    ``oracle`` is the one that made the ``decision``. Unless the search was interrupted, people are
    counted whatever the time. The ranges follow until the monotonic clock passes ``deadline``.
    """
    scenario, ledger, seed = oracle.scenario, searched.ledger, searched.seed
    stopped = searched.stopped
    if stopped == "finished" and not decision.complete:
        stopped = "time limit"
    goals = _shown(decision)
    plans = list(dict.fromkeys(decision.chosen[goal].plan for goal in goals.values()))
    idle = Plan((), scenario.progress.done)
    surveys: dict[Plan, ImpactByNode] = {}
    ranges: dict[Plan, Expected] = {}
    no_response_expected = None
    if stopped != "interrupted":
        simulations = [Simulation(plan.response) for plan in (*plans, idle)]
        surveys = dict(zip((*plans, idle), oracle.surveys(simulations), strict=True))
        # The recommended plan goes first, so that the other options cannot cost it its range.
        its_own = expectations(oracle, plans[:1], seed, deadline, FEWEST_REALISATIONS)
        if expected := expectations(oracle, plans, seed, deadline) or its_own:
            no_response_expected = expected.pop()
            ranges = dict(zip(plans, expected, strict=False))
    baseline = None
    if stopped != "interrupted":
        schedule = baseline_plan(scenario.fleet).schedule(len(scenario.devices))
        baseline = _beside(oracle, BASELINE, schedule, seed, ranges.get(plans[0]), deadline)
    of_search, options = list(_of_search(searched, stopped)), []
    held: dict[Plan, tuple[Held, ...]] = {}
    for name, goal in goals.items():
        plan = decision.chosen[goal].plan
        option = _chosen(oracle, decision, name, goal, surveys.get(plan), ranges.get(plan))
        option = with_findings(scenario, option, [*option.findings, *of_search])
        is_checked = plan == plans[0] and decision.checked is not None
        verdict = judging.verdict_on(scenario, option, no_response_expected, is_checked, baseline)
        # No time limit excuses a recommended plan that is silent on what it holds back.
        has_time = plan == plans[0] or time.monotonic() < deadline
        if plan not in held and has_time and stopped != "interrupted":
            held[plan] = held_by(oracle, plan.response)
        options.append(replace(option, verdict=verdict, held=held.get(plan, ())))
    listed = Plan.of(soonest(Ledger(oracle, oracle.fleet))).renumbered(oracle.listed)
    result = Result(
        **{each.name: getattr(options[0], each.name) for each in fields(PlanFigures)},
        no_response_litres=oracle.no_response.volume_litres,
        soonest_litres=next(oracle.impacts_of([listed.response])).volume_litres,
        simulations=ledger.spent,
        screenings=ledger.screenings,
        epanet_runs=searched.oracle.impacts.epanet_runs,
        method=searched.method,
        seed=seed,
        stopped=stopped,
        improvements=tuple(point for point in ledger.improvements if point[1] < OVER_LIMIT),
        options=tuple(options),
        checks={
            f"{name}_litres": decision.checked and getattr(decision.checked, name).volume_litres
            for name in judging.CHECK_NAMES
        },
        no_response_unmet_litres=oracle.no_response.unmet_demand_litres,
        no_response_people_exposed=_people(scenario, surveys.get(idle))[0],
        no_response_expected=no_response_expected,
        baseline=baseline,
        by_devices=tuple(decision.by_devices.items()),
        cost_of_rules=_cost_of_rules(decision),
        sensitivity=sensitivity(oracle, plans[0], seed, deadline) if ranges else {},
    )
    return result if stopped == "interrupted" else with_doses(oracle, result, decision.checked)


def set_beside(
    oracle: CachedOracle, result: Result, name: str, schedule: Schedule, deadline: float
) -> Option:
    """Judge a plan that no search found, in the model as given and in the options' realisations.

    The plan is taken as it is: nothing is pruned, and no ending is added. Its rules are judged up
    to the horizon.

    Args:
        oracle: Simulates, through the cache.
        result: Has the options, and the seed of their realisations.
        name: What to call the plan.
        schedule: The plan.
        deadline: On the monotonic clock. If it leaves fewer realisations than the options had, the
            plan gets no range, since the two could not be compared.
    """
    return _beside(oracle, name, schedule, result.seed, result.expected, deadline)


def _beside(
    oracle: CachedOracle,
    name: str,
    schedule: Schedule,
    seed: int,
    like: Expected | None,
    deadline: float,
) -> Option:
    (survey,) = oracle.surveys([Simulation(schedule.response)])
    option = option_of(oracle.scenario, name, schedule, survey.impact, oracle.no_response, survey)
    if like:
        count = like.realisations
        judged = expectations(oracle, [Plan.of(schedule)], seed, deadline, count)
        if judged and judged[0].realisations == count:
            return replace(option, expected=judged[0])
    return option


def option_of(
    scenario: Scenario,
    name: str,
    schedule: Schedule,
    impact: Impact,
    no_response: Impact,
    survey: ImpactByNode | None = None,
) -> Option:
    """Give the figures and findings of one simulation in the model as given.

    Args:
        scenario: What was simulated.
        name: What to call the plan.
        schedule: The plan.
        impact: Its simulation's.
        no_response: The same for doing nothing more.
        survey: The nodes that it affects, if people are to be counted.
    """
    exposed, cut_off, low_pressure = _people(scenario, survey)
    if scenario.settings.step_origin == "check":
        schedule = replace(schedule, hydraulic_step_s=scenario.settings.hydraulic_step_s)
    option = Option(
        name=name,
        schedule=schedule,
        volume_litres=impact.volume_litres,
        mass_mg=impact.mass_mg,
        unmet_demand_litres=impact.unmet_demand_litres,
        harm=harm(impact, no_response, scenario.counting),
        exposure=(survey.impact if survey else impact).exposure if impact.converged else None,
        people_exposed=exposed,
        people_cut_off=cut_off,
        people_low_pressure=low_pressure,
        flushed_litres=impact.flushed_litres,
        clear_minute=clear_minute(scenario.departure_s, impact.clear_s),
    )
    if not impact.converged:
        return option
    found = judging.of_plan(scenario, Plan.of(schedule), impact, no_response)
    return with_findings(scenario, option, found)


def with_findings(scenario: Scenario, option: Option, found: Iterable[Finding]) -> Option:
    """Give an ``option`` for ``scenario`` all that was ``found``, and the keys that tell of it."""
    found, say = gravest_first(found), Wording(scenario)
    return replace(
        option,
        findings=found,
        warnings=tuple(each.words(say) for each in found if not isinstance(each, Breach)),
        rules_broken=tuple(each.words(say) for each in found if isinstance(each, Breach)),
        worse_than_no_response=any(isinstance(f, findings.WorseThanNoResponse) for f in found),
    )


def clear_minute(departure_s: int, clear_s: float | None) -> int | None:
    """Round an impact's ``clear_s`` up to whole minutes after ``departure_s``."""
    return None if clear_s is None else max(math.ceil((clear_s - departure_s) / 60), 0)


def _people(scenario: Scenario, survey: ImpactByNode | None) -> Sequence[int | None]:
    """Count those who are exposed, cut off, and under pressure."""
    if survey is None or not survey.impact.converged:
        return None, None, None
    people, groups = population(scenario), (survey.exposed, survey.cut_off, survey.low_pressure)
    return [round(float(people[nodes].sum())) for nodes in groups]


def _shown(decision: Decision) -> dict[str, Goal]:
    """Return each option's goal, in the order of the options."""
    goals = GOALS | {RECOMMENDED: decision.recommended}
    return {name: goal for name, goal in goals.items() if goal in decision.shown}


def _chosen(
    oracle: CachedOracle,
    decision: Decision,
    name: str,
    goal: Goal,
    survey: ImpactByNode | None,
    expected: Expected | None,
) -> Option:
    """Add to the figures of a goal's plan what the finals and its range have shown."""
    scenario, evaluation = oracle.scenario, decision.chosen[goal]
    plan = evaluation.plan
    of_checks: list[Finding] = []
    if plan == decision.chosen[decision.recommended].plan:
        if decision.checked is None:
            of_checks.append(findings.NoTimeFor("checks"))
        else:
            of_checks += judging.failed_checks(
                decision.checked, scenario.counting.objective == "dose"
            )
            of_checks += [] if decision.skipping else [findings.NoTimeFor("savings")]
    (impact,) = oracle.impacts_of([plan.response])
    broken = {breach.rule for breach in impact.breaches}
    later = [replace(b, is_after_horizon=True) for b in evaluation.breaches if b.rule not in broken]
    if not scenario.resources.named_crews:  # any crew can take any day
        plan = plan._replace(days=tuple(sorted(plan.days, key=lambda day: (not day, day))))
    schedule = plan.schedule(len(scenario.devices))
    option = option_of(scenario, name, schedule, impact, oracle.no_response, survey)
    later += _let_off(decision, goal, expected)
    found = [*of_checks, *option.findings, *later, *judging.of_range(scenario, expected)]
    savings, insurance = _savings(oracle, decision, evaluation)
    return replace(
        with_findings(scenario, option, found),
        savings_litres=savings,
        expected=expected,
        insurance=insurance,
        safeguards=_safeguards(oracle, decision, evaluation, goal, savings),
        if_stuck=_if_stuck(scenario, decision, evaluation, savings),
    )


def _let_off(decision: Decision, goal: Goal, expected: Expected | None) -> list[Breach]:
    """Own up to the rules that a plan need not keep, and does keep only in the model as given."""
    evaluation, criteria = decision.chosen[goal], decision.scorer.criteria
    if goal.rules is None or not criteria.confidence:
        return []
    drawn = [each for case, each in evaluation.outcomes.items() if not isinstance(case, str)]
    breaches = sorted((b for each in drawn for b in each.breaches), key=lambda b: b.degree)
    shares = {rule: n / len(drawn) for rule, n in Counter(b.rule for b in breaches).items()}
    chances = expected.by_rule if expected else shares
    known = {breach.rule for breach in evaluation.breaches}
    known.update(goal.rules if goal.is_cautious else ())
    return [
        replace(worst, chance=chances[rule])
        for rule, worst in {breach.rule: breach for breach in breaches}.items()
        if rule not in known and chances.get(rule, 0.0) > criteria.tolerance
    ]


def _if_stuck(
    scenario: Scenario, decision: Decision, whole: ScoredPlan, savings: dict[str, float]
) -> dict[str, IfStuck]:
    """Find the valves and services whose failure breaks a rule, or adds notably to the harm."""
    notable = _NOTABLE_LOSS * decision.scorer.mean(decision.baseline, least_harm)
    found = {}
    for position, (_, shorter) in decision.skipping.get(whole.plan, {}).items():
        device = scenario.devices[position]
        harm, breaks_rule = savings[device.name], _breaks_more(shorter, whole)
        is_turned = device.needs_crew and (device.isolates or device.ends_source)
        if is_turned and (breaks_rule or harm > notable or position in scenario.fleet.first):
            fallback = next((asset.id or asset.address for asset in device.assets[1:]), "")
            found[device.name] = IfStuck(harm, breaks_rule, fallback)
    return found


def _breaks_more(shorter: ScoredPlan, whole: ScoredPlan) -> bool:
    broken = {breach.rule for breach in whole.breaches}
    return any(breach.rule not in broken for breach in shorter.breaches)


def _of_search(searched: Searched, stopped: str) -> Iterator[Finding]:
    oracle, scenario = searched.oracle, searched.oracle.scenario
    if stopped != "finished":
        yield findings.SearchStopped(stopped)
    yield from (findings.SearchExhausted(*end) for end in searched.ledger.early_ends)
    if searched.method != "auto" and (scenario.has_rules or scenario.uncertainty):
        yield findings.MethodIgnoresRules(searched.method)
    if oracle.impacts.failures > oracle.impacts.crashes:
        yield findings.SchedulesSetAside(
            oracle.impacts.failures - oracle.impacts.crashes, is_crash=False
        )
    if oracle.impacts.crashes:
        yield findings.SchedulesSetAside(oracle.impacts.crashes, is_crash=True)
    if failed := oracle.impacts.failed_realisations:
        yield findings.RealisationsFailed(sum(failed.values()), tuple(sorted(failed)))


def _cost_of_rules(decision: Decision) -> dict[str, float]:
    goals = (within_rules, least_harm, shut_off)
    if any(goal not in decision.chosen for goal in goals):
        return {}
    within, breaking, widest = (decision.scorer.mean(decision.chosen[g], g) for g in goals)
    return {
        "within": within,
        "breaking": min(breaking, within),
        "shut_off": min(widest, breaking, within),
        "baseline": decision.scorer.mean(decision.baseline, least_harm),
        "no_response": decision.scorer.mean(decision.no_response, least_harm),
    }


def _savings(
    oracle: CachedOracle, decision: Decision, whole: ScoredPlan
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
        draws = sorted(case for case in skipping.shorter.outcomes if isinstance(case, int))
        rises = [rise(skipping, case) for case in draws] or [rise(skipping, USUAL)]
        converged = [each for each in rises if math.isfinite(each)] or rises
        savings[name] = sum(converged) / len(converged)
        usual = whole.outcomes[USUAL].objective
        pays_as_given = usual + rise(skipping, USUAL) >= STOP.added_to(usual)
        if draws and savings[name] > 0 and not pays_as_given:
            insurance.append(name)
    return savings, tuple(insurance)


def _safeguards(
    oracle: CachedOracle,
    decision: Decision,
    whole: ScoredPlan,
    goal: Goal,
    savings: dict[str, float],
) -> tuple[str, ...]:
    """Name the stops that must not be skipped, although their ``savings`` say that they may."""
    names, scorer = [], decision.scorer
    for device, (_, shorter) in decision.skipping.get(whole.plan, {}).items():
        name, later = oracle.scenario.devices[device].name, 0.0
        if LONG in shorter.outcomes and LONG in whole.outcomes:
            with_it, without_it = (
                goal(each.outcomes[LONG]) - goal(each.outcomes[USUAL]) for each in (whole, shorter)
            )
            later = without_it - with_it
        bound = within_rules if goal.pays_for_reserve else goal
        risks, own_risks = (len(each.risks(bound)) for each in (shorter, whole))
        is_riskier = scorer.criteria.confidence and risks > own_risks
        keeps_a_rule = is_riskier or _breaks_more(shorter, whole)
        price = STOP.litres + scorer.price_for(device)
        if savings[name] < price and (keeps_a_rule or savings[name] + later > price):
            names.append(name)
    return tuple(names)

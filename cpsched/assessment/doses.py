"""The whole incident's dose, and what each part of a response takes off it."""

import math
from dataclasses import replace

from cpsched.assessment.judging import CHECK_NAMES
from cpsched.assessment.result import DoseSplit, Result
from cpsched.execution.oracle import CachedOracle
from cpsched.problem.containment import baseline_plan
from cpsched.problem.objective import Objective
from cpsched.problem.plan import Plan
from cpsched.problem.population import population
from cpsched.search.finals.checks import Checked
from cpsched.search.oracle import Simulation
from cpsched.simulation.impact import Impact, litres_per_mg
from cpsched.simulation.survey import ImpactByNode

_NONE = 1e-6  # a smaller share of a dose is rounding


def with_doses(oracle: CachedOracle, result: Result, checked: Checked | None) -> Result:
    """Set the dose under each option of ``result`` against that with less of a response.

    ``oracle`` has surveyed the options already, and the first has been ``checked``. What EPANET
    cannot solve stays None.
    """
    scenario = oracle.scenario
    untouched, idle = oracle.surveys([Simulation(()), Simulation(scenario.progress.done)])
    if not (untouched.impact.converged and idle.impact.converged):
        return result
    people = population(scenario)
    for option in result.options:
        (survey,) = oracle.surveys([Simulation(option.plan.response)])
        if survey.impact.converged:
            newly = sorted({*survey.reached} - {*idle.reached})
            result = result.with_option(
                option.name,
                dose_split=_split(oracle, option.plan, survey, untouched.impact),
                people_newly_exposed=round(float(people[newly].sum())),
            )
    scale = litres_per_mg(untouched.impact)
    if scale and scenario.counting.objective is Objective.DOSE:
        doses = {name: getattr(checked, name).objective / scale for name in CHECK_NAMES if checked}
        solved: dict[str, float] = {
            name: dose for name, dose in doses.items() if math.isfinite(dose)
        }
        result = replace(result, dose_mg_per_harm=1 / scale, dose_in_checks=solved)
    return replace(
        result,
        no_response_exposure=idle.impact.exposure,
        no_notice_exposure=untouched.impact.no_notice_exposure,
    )


def _split(
    oracle: CachedOracle, plan: Plan, survey: ImpactByNode, untouched: Impact
) -> DoseSplit | None:
    """Add one part of the response at a time: each is credited with what the others left.

    A plan under which nobody takes in any more needs no notice, so that gets no credit.
    """
    fleet = oracle.scenario.fleet
    baseline = baseline_plan(fleet)
    with_control_room = fleet.plan(baseline.days, control_room=plan.control_room)
    contained, switched = oracle.impacts_of([baseline.response, with_control_room.response])
    if not contained.converged:
        return None
    if not switched.converged:
        switched = contained
    whole = survey.impact.exposure
    unwarned = contained.no_notice_exposure.dose_mg
    warned, before_crews = contained.exposure.dose_mg, switched.exposure.dose_mg
    if not survey.exposed and whole.dose_after_alarm_mg <= _NONE * unwarned:
        warned, before_crews = unwarned, switched.no_notice_exposure.dose_mg
    return DoseSplit(
        total_mg=untouched.no_notice_exposure.dose_mg,
        before_alarm_mg=whole.dose_before_alarm_mg,
        containment_mg=untouched.no_notice_exposure.dose_mg - unwarned,
        notice_mg=unwarned - warned,
        control_room_mg=warned - before_crews,
        crews_mg=before_crews - whole.dose_mg,
        left_mg=whole.dose_after_alarm_mg,
        sooner_minutes=oracle.scenario.drinking.sooner_s // 60,
        sooner_mg=max(whole.dose_mg - survey.sooner_notice_mg, 0.0),
    )

"""A replan may come days or weeks later. The time that is simulated then moves with it."""

from dataclasses import replace

from cpsched import limits
from cpsched.errors import InputError, argument
from cpsched.problem.rules import AFTERMATH_S, RESTORE_AFTER_S, Restore
from cpsched.problem.scenario import Scenario, Source


def reaching_past(scenario: Scenario, now: int) -> Scenario:
    """Look as far ahead from the minute ``now`` as a first plan does, if little is left of that.

    A source that ran until the old horizon runs until the new one.
    """
    now_s, settings = scenario.departure_s + 60 * now, scenario.settings
    is_late = scenario.restore and 60 * now >= RESTORE_AFTER_S
    if now_s + (AFTERMATH_S if is_late else 0) < settings.horizon_s:
        return scenario
    horizon_s = now_s + RESTORE_AFTER_S + AFTERMATH_S
    most_s = min(limits.INCIDENT_S, limits.HYDRAULIC_STEPS * settings.hydraulic_step_s)
    if horizon_s > most_s:
        raise InputError(
            f"{scenario.path}: {argument('now')}: {scenario.moment(now_s)} is too late. At this "
            f"hydraulic step, at most {most_s // 86400} days are simulated, two of them after it."
        )

    def running_on(source: Source) -> Source:
        return replace(source, end_s=horizon_s) if source.end_s == settings.horizon_s else source

    return replace(
        scenario,
        settings=replace(settings, horizon_s=horizon_s),
        alternatives=tuple(
            replace(each, sources=tuple(map(running_on, each.sources)))
            for each in scenario.alternatives
        ),
    )


def with_another_day(scenario: Scenario) -> Scenario:
    """Give crews who have ended the response a day for any new steps, once its deadline is past."""
    by_s = scenario.now_s + RESTORE_AFTER_S
    if scenario.restore_by_s > scenario.now_s or by_s > scenario.settings.horizon_s:
        return scenario
    if any(map(scenario.fleet.needs_ending, scenario.fleet.unrestored)):
        return scenario
    return replace(scenario, restore=Restore(by_s))

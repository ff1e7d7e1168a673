"""What a commander must know first: what to do, whether it helps, and whether it holds up."""

from typing import NamedTuple

from cpsched.assessment.result import Option, Result
from cpsched.incident.warnings import is_notable, stored_plan_is_worse
from cpsched.problem.scenario import Scenario
from cpsched.report import uncertainty, wording
from cpsched.report.stops import CrewStop
from cpsched.report.stored_text import for_people

_CHECKS = {
    "late_crews_litres": ("With crews off schedule", "timing"),
    "fine_hydraulics_litres": ("At finer hydraulic steps", "the time step"),
    "long_horizon_litres": ("Over twice the horizon", "the horizon"),
}


class Check(NamedTuple):
    """The recommended plan, simulated under one changed assumption.

    Attributes:
        label: The assumption, as a row's heading.
        subject: The same, to follow "sensitive to".
        litres: Of contaminated water consumed. None if the check was not run.
        remark: How that compares with the plan's own figure.
        is_sensitive: Whether it is notably more.
    """

    label: str
    subject: str
    litres: float | None
    remark: str
    is_sensitive: bool


TAKEN_AS_EXACT = (
    "The model is taken as exact, and the real harm may be several times higher. "
    "Add [uncertainty] to the scenario to get a range."
)


def headline(scenario: Scenario, stops: list[CrewStop], is_worse: bool) -> str:
    """Give the order in a sentence. For a plan that ``is_worse`` than none, it is no order."""
    if not stops:
        return f"Send nobody{' further' if scenario.progress.done else ''}."
    # Endings are the order only where nothing is left to operate.
    named = [stop for stop in stops if not stop.is_ending] or stops
    kinds = wording.by_kind(scenario.devices[stop.device] for stop in named)
    tasks = [
        f"{kind.verbs[named[0].action].order} {wording.counted(len(devices), kind.kind)}"
        for kind, devices in kinds.items()
    ]
    sent = wording.counted(len({stop.crew for stop in stops}), "crew")
    last = wording.clock(scenario, max(stop.done for stop in named))
    verb = "This plan would send" if is_worse else "Send"
    order = f"{verb} {sent} to {wording.listing(tasks)} by {last}"
    # After a replan, putting back what was done earlier may be the most urgent part.
    undone = [
        stop for stop in stops if stop.device in scenario.fleet.operated and stop not in named
    ]
    if undone:
        first = wording.clock(scenario, min(stop.done for stop in undone))
        when = f", the first at {first}" if undone[1:] else f" at {first}"
        order += f", and to put back {wording.counted(len(undone), 'device')}{when}"
    return f"{order}."


def alarm(scenario: Scenario, result: Result, option: Option) -> str:
    """Say that the plan is worse than no response, if it is."""
    if option.worse_than_no_response and option.warnings:
        return for_people(scenario, option.warnings[0])
    is_volume = scenario.counting.objective == "volume"
    if not result.options and is_volume and option.volume_litres > result.no_response_litres + 1:
        warning = stored_plan_is_worse(scenario, option.volume_litres, result.no_response_litres)
        return for_people(scenario, warning)
    return ""


def checks(result: Result) -> list[Check]:
    """Judge the recommended plan's checks against its own volume."""
    planned, rows = result.volume_litres, []
    for key, (label, subject) in _CHECKS.items():
        if key in result.checks:
            litres = result.checks[key]
            remark = "not run" if litres is None else wording.change(litres, planned)
            rows.append(Check(label, subject, litres, remark, is_notable(litres or 0, planned)))
    return rows


def robustness(scenario: Scenario, result: Result, option: Option, rows: list[Check]) -> str:
    """Sum up in a few words whether ``option`` holds up, given its checks as ``rows``.

    A plan holds up only if every check was run and passed and, with ``[uncertainty]``, its range
    supports that. Without that table, the words say that the model was taken as exact.
    """
    if alarm(scenario, result, option):
        return "Does more harm than good"
    objection = ""
    if option.expected:
        objection = uncertainty.objection(scenario, result, option, option.expected)
    if objection:
        return objection
    subjects = [row.subject for row in rows if row.is_sensitive]
    if subjects:
        return f"Sensitive to {wording.listing(subjects)}"
    if scenario.uncertainty and not option.expected:
        return "Not checked against model error"
    run = [row.litres is not None for row in rows]
    if not any(run) and not option.expected:
        return "Not checked"
    if not (run and all(run)):
        return "Only partly checked"
    held = "Holds up, apart from the rules that it breaks" if option.rules_broken else "Holds up"
    return held if option.expected else f"{held}, if the model is exact"

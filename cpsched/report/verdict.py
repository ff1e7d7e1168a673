"""What a commander must know first: what to do, whether it helps, and whether it holds up."""

from typing import NamedTuple

from cpsched.incident.result import Option, Result
from cpsched.incident.warnings import is_notable, no_response_name
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.stops import CLOSE, OPEN, SHUT, Stop

_CHECKS = {
    "late_crews_litres": ("With crews off schedule", "timing"),
    "fine_hydraulics_litres": ("At finer hydraulic steps", "the time step"),
    "long_horizon_litres": ("Over twice the horizon", "the horizon"),
}


class Check(NamedTuple):
    label: str
    subject: str
    litres: float | None
    remark: str
    is_doubtful: bool


def headline(scenario: Scenario, stops: list[Stop], is_worse: bool) -> str:
    if not stops:
        return f"Send nobody{' further' if scenario.done else ''}."
    tasks = [
        f"{action} {wording.counted(count, thing)}"
        for action, thing in ((CLOSE, "valve"), (OPEN, "hydrant"), (SHUT, "hydrant"))
        if (count := sum(stop.action == action for stop in stops))
    ]
    planned = [stop for stop in stops if stop.action != SHUT]
    tasks = tasks[:-1] if 0 < len(planned) < len(stops) else tasks
    sent = wording.counted(len({stop.crew for stop in planned or stops}), "crew")
    last = scenario.clock(max(stop.done for stop in planned or stops))
    verb = "This plan would send" if is_worse else "Send"
    return f"{verb} {sent} to {wording.listing(tasks)} by {last}."


def alarm(scenario: Scenario, result: Result, option: Option) -> str:
    """Say that the plan is worse than no response, if it is."""
    if option.worse_than_no_response and option.warnings:
        return option.warnings[0]
    is_volume = scenario.counting.objective == "volume"
    if not result.options and is_volume and option.volume_litres > result.no_response_litres + 1:
        return (
            f"This plan is worse than {no_response_name(scenario)}: people consume "
            f"{wording.amount(option.volume_litres)} litres of contaminated water, against "
            f"{wording.amount(result.no_response_litres)}."
        )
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


def robustness(rows: list[Check], is_worse: bool) -> str:
    if is_worse:
        return "Does more harm than good"
    if doubts := [row.subject for row in rows if row.is_doubtful]:
        return f"Sensitive to {wording.listing(doubts)}"
    run = [row.litres is not None for row in rows]
    return "Not checked" if not any(run) else "Holds up" if all(run) else "Only partly checked"


def overdue(scenario: Scenario, stops: list[Stop]) -> list[str]:
    return [
        f"No crew can shut {scenario.devices[stop.device].name} on time. It will run "
        f"{wording.span(stop.overdue)} longer than the figures assume."
        for stop in stops
        if stop.overdue
    ]

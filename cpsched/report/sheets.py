"""A crew's sheet, and what the plan leaves behind it."""

from typing import NamedTuple

from cpsched.incident.result import RECOMMENDED
from cpsched.problem.devices import Device, Hydrant
from cpsched.problem.plan import minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.orders import Order, crew_orders
from cpsched.report.stops import Stop, shut_times


class Sheet(NamedTuple):
    crew: int
    title: str
    orders: list[Order]
    opening: str
    change: str
    """Since the plan that this one replaces."""


def crew_sheets(briefing: Briefing) -> list[Sheet]:
    """After a replan, even a crew with nothing to do gets one: it may hold the old sheet."""
    scenario, result = briefing.scenario, briefing.result
    changes = (
        result.changes if briefing.is_recommended and len(result.changes) == scenario.crews else ()
    )
    return [
        Sheet(
            crew,
            wording.crew_title(scenario, crew),
            orders,
            opening(scenario, crew, briefing.crews[crew]),
            changes[crew] if changes else "",
        )
        for crew, orders in enumerate(crew_orders(briefing))
        if orders or scenario.now is not None
    ]


def opening(scenario: Scenario, crew: int, stops: list[Stop]) -> str:
    """Say where and when a crew sets out, or what it must finish first."""
    origin = scenario.roster[crew].origin
    for index, _, minute in scenario.done:
        if (device := scenario.devices[index]).name == origin and _is_under_way(scenario, minute):
            verb = "opening" if isinstance(device, Hydrant) else "closing"
            then = "go on" if stops else "stand by"
            return f"Finish {verb} {label(device)} by {scenario.clock(minute)}, then {then}."
    if not stops:
        return "Stand by."
    place = f"node {origin}" if origin in scenario.network.nodes else origin or "the depot"
    return f"Leave {place} at {scenario.clock(stops[0].leave)}."


def _is_under_way(scenario: Scenario, minute: int) -> bool:
    return scenario.now is not None and minute > scenario.now


def label(device: Device) -> str:
    """Name a device for people, who know it by its asset ID if it has one."""
    known = device.assets[0].id if device.assets else ""
    return f"{known} ({device.name})" if known else device.name


def so_far(scenario: Scenario) -> list[tuple[str, str]]:
    """List what is done, under way or failed, as headings and their devices."""
    groups: dict[str, list[str]] = {"Already done": [], "Under way": []}
    for index, _, minute in sorted(scenario.done, key=lambda visit: visit.minute):
        heading = "Under way" if _is_under_way(scenario, minute) else "Already done"
        groups[heading].append(f"{label(scenario.devices[index])} at {scenario.clock(minute)}")
    groups["Failed, do not try again"] = [label(scenario.devices[d]) for d in scenario.failed]
    return [(heading, ", ".join(items)) for heading, items in groups.items() if items]


def aftermath(briefing: Briefing) -> list[str]:
    """Tell the commander what stays shut or open once the last step is done."""
    scenario, schedule = briefing.scenario, briefing.option.schedule
    dues, sent = shut_times(scenario, schedule), {stop.device for stop in briefing.stops}
    left = [scenario.devices[d] for d in minutes_of(schedule.response) if d not in dues]
    end = wording.time_of_day(scenario, scenario.settings.horizon_s)
    said = []
    if valves := [label(device) for device in left if not isinstance(device, Hydrant)]:
        said.append(
            f"Left closed: {', '.join(valves)}. The figures assume so until {end}. "
            "Reopen a valve only when samples on both sides of it are clean."
        )
    if hydrants := [label(device) for device in left if isinstance(device, Hydrant)]:
        said.append(
            f"Left running: {', '.join(hydrants)}. The figures assume so until {end}. Arrange "
            "for the discharge, which may be contaminated, and send a crew to shut each "
            + (f"from {early}" if (early := early_shutting(briefing)) else "then.")
        )
    return said + [
        f"Confirm that {label(scenario.devices[d])} was shut at {scenario.clock(due)}."
        for d, due in dues.items()
        if d not in sent
    ]


def early_shutting(briefing: Briefing) -> str:
    """Give the time from which the running hydrants are no longer needed, and what that does."""
    if not (flushed := briefing.outlook.flushed):
        return ""
    tanks = ", ".join(flushed.spared_tanks)
    spared = f", and keeps tank {tanks} from emptying" if tanks else ""
    return (
        f"{wording.time_of_day(briefing.scenario, flushed.second)}: in a simulation, shutting all "
        f"then adds at most 1% to the harm{spared}."
    )


def replan_command(briefing: Briefing) -> str:
    name = briefing.option.name
    option = "" if name == RECOMMENDED else f' --option "{name}"'
    return f"cpsched replan OUT_DIR{option} --now TIME --failed DEVICE --out NEW_DIR"

"""A crew's sheet, and what the plan leaves behind it."""

from typing import NamedTuple

from cpsched.incident.result import RECOMMENDED
from cpsched.problem.devices import Device
from cpsched.problem.plan import OPERATE, RESTORE, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.orders import Order, crew_orders
from cpsched.report.stops import CrewStop, ending_minutes


class CrewSheet(NamedTuple):
    """What one crew is handed.

    Attributes:
        crew: Its position in the roster.
        title: Its name.
        orders: Its stops.
        opening: Where and when it sets out.
        change: What has changed since the plan that this one replaces.
    """

    crew: int
    title: str
    orders: list[Order]
    opening: str
    change: str


def crew_sheets(briefing: Briefing) -> list[CrewSheet]:
    """Make the sheets. After a replan even an idle crew gets one, since it may hold the old."""
    scenario, result = briefing.scenario, briefing.result
    changes = (
        result.changes if briefing.is_recommended and len(result.changes) == scenario.crews else ()
    )
    return [
        CrewSheet(
            crew,
            wording.crew_title(scenario, crew),
            orders,
            opening(scenario, crew, briefing.crews[crew]),
            changes[crew] if changes else "",
        )
        for crew, orders in enumerate(crew_orders(briefing))
        if orders or scenario.now is not None
    ]


def opening(scenario: Scenario, crew: int, stops: list[CrewStop]) -> str:
    """Say where and when a crew sets out, or what it must finish first."""
    origin = scenario.roster[crew].origin
    for index, action, minute in scenario.done:
        device = scenario.devices[index]
        if device.name == origin and _is_under_way(scenario, minute):
            task = f"{device.verbs[action].doing} {device.label}"
            then = "go on" if stops else "stand by"
            return f"Finish {task} by {scenario.clock(minute)}, then {then}."
    if not stops:
        return "Stand by."
    place = f"node {origin}" if origin in scenario.network.nodes else origin or "the depot"
    return f"Leave {place} at {scenario.clock(stops[0].leave)}."


def _is_under_way(scenario: Scenario, minute: int) -> bool:
    return scenario.now is not None and minute > scenario.now


def so_far(scenario: Scenario) -> list[tuple[str, str]]:
    """List what is done, under way or failed, as headings and their devices."""
    groups: dict[str, list[str]] = {"Already done": [], "Under way": []}
    for index, _, minute in sorted(scenario.done, key=lambda visit: visit.minute):
        heading = "Under way" if _is_under_way(scenario, minute) else "Already done"
        groups[heading].append(f"{scenario.devices[index].label} at {scenario.clock(minute)}")
    groups["Failed, do not try again"] = [scenario.devices[d].label for d in scenario.failed]
    return [(heading, ", ".join(items)) for heading, items in groups.items() if items]


def operated_states(briefing: Briefing) -> str:
    """Name the states in which the plan puts devices: "valves closed and hydrants running"."""
    scenario, operated = briefing.scenario, minutes_of(briefing.option.schedule.response)
    kinds = wording.by_kind(scenario.devices[device] for device in operated)
    return wording.listing([f"{kind.kind}s {kind.verbs[OPERATE].state}" for kind in kinds])


def aftermath(briefing: Briefing) -> list[str]:
    """Tell the commander what stays shut or open once the last step is done."""
    scenario, schedule = briefing.scenario, briefing.option.schedule
    dues, sent = ending_minutes(scenario, schedule), {stop.device for stop in briefing.stops}
    left = [scenario.devices[d] for d in minutes_of(schedule.response) if d not in dues]
    end = wording.time_of_day(scenario, scenario.settings.horizon_s)
    said = []
    for kind, devices in wording.by_kind(left).items():
        labels = ", ".join(device.label for device in devices)
        said.append(
            f"Left {kind.verbs[OPERATE].state}: {labels}. The figures assume so until {end}. "
            f"{kind.advice_if_left}{_early_ending(briefing, kind)}"
        )
    for index, due in dues.items():
        if index not in sent:
            device = scenario.devices[index]
            state = device.verbs[RESTORE].state
            said.append(f"Confirm that {device.label} was {state} at {scenario.clock(due)}.")
    return said


def _early_ending(briefing: Briefing, kind: type[Device]) -> str:
    """Give the time from which what runs on is no longer needed, and what ending it then does."""
    flushed = briefing.outlook.flushed
    if not flushed or not kind.needs_ending:
        return ""
    tanks = ", ".join(flushed.spared_tanks)
    spared = f", and keeps tank {tanks} from emptying" if tanks else ""
    return (
        f" That may be from {wording.time_of_day(briefing.scenario, flushed.second)}: in a "
        f"simulation, {kind.verbs[RESTORE].doing} all then adds at most 1% to the harm{spared}."
    )


def replan_command(briefing: Briefing) -> str:
    """Give the command to run if a device fails, with placeholders in capitals."""
    name = briefing.option.name
    option = "" if name == RECOMMENDED else f' --option "{name}"'
    return f"cpsched replan OUT_DIR{option} --now TIME --failed DEVICE --out NEW_DIR"

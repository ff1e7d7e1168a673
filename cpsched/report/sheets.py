"""A crew's sheet, and where things stand when it is handed out."""

from typing import NamedTuple

from cpsched.assessment.result import RECOMMENDED
from cpsched.errors import flag
from cpsched.problem.devices import Asset, Device
from cpsched.problem.plan import OPERATE, RESTORE
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.orders import Order, control_room_orders, crew_orders
from cpsched.report.stops import NO_CREW, CrewStop


class CrewSheet(NamedTuple):
    """What one crew, or the control room, is handed.

    Attributes:
        crew: Its position in the roster, or ``NO_CREW``.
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

    @property
    def anchor(self) -> str:
        """Its ID on the page."""
        return "control-room" if self.crew == NO_CREW else f"crew-{self.crew + 1}"


def crew_sheets(briefing: Briefing) -> list[CrewSheet]:
    """Make the sheets. After a replan even the idle get one, since they may hold the old."""
    scenario, sheets = briefing.scenario, []
    changes = dict(enumerate(briefing.result.changes if briefing.is_recommended else ()))
    switches, change = control_room_orders(briefing), changes.get(scenario.crews, "")
    if switches or change:
        title = wording.crew_title(scenario, NO_CREW)
        begins = f"Start at {wording.clock(scenario, switches[0].stop.start)}." if switches else ""
        sheets.append(CrewSheet(NO_CREW, title, switches, begins or "Stand by.", change))
    for crew, orders in enumerate(crew_orders(briefing)):
        if orders or scenario.progress.now is not None:
            title, begins = (
                wording.crew_title(scenario, crew),
                opening(scenario, crew, briefing.crews[crew]),
            )
            sheets.append(CrewSheet(crew, title, orders, begins, changes.get(crew, "")))
    return sheets


def opening(scenario: Scenario, crew: int, stops: list[CrewStop]) -> str:
    """Say where and when a crew sets out, or what it must finish first."""
    origin = scenario.roster[crew].origin
    for index, action, minute in scenario.progress.done:
        device = scenario.devices[index]
        if device.name == origin and _is_under_way(scenario, minute):
            task = f"{device.verbs[action].doing} {device.label}"
            then = "go on" if stops else "stand by"
            if stops and stops[0].leave > minute:
                then = f"stand by until {wording.clock(scenario, stops[0].leave)}"
            return f"Finish {task} by {wording.clock(scenario, minute)}, then {then}."
    if not stops:
        return "Stand by."
    place = f"node {origin}" if origin in scenario.network.nodes else origin or "the depot"
    if origin in scenario.device_index:
        place = scenario.devices[scenario.device_index[origin]].label
        if stops[0].device == scenario.device_index[origin]:
            return f"Be at {place} at {wording.clock(scenario, stops[0].arrive)}."
    return f"Leave {place} at {wording.clock(scenario, stops[0].leave)}."


def _is_under_way(scenario: Scenario, minute: int) -> bool:
    return scenario.progress.now is not None and minute > scenario.progress.now


def so_far(scenario: Scenario) -> list[tuple[str, str]]:
    """List what is done, under way or failed, as headings and their devices."""
    devices = scenario.devices
    groups: dict[str, list[str]] = {"Already done": [], "Under way": []}
    for index, action, minute in sorted(scenario.progress.done, key=lambda visit: visit.minute):
        is_under_way = _is_under_way(scenario, minute)
        task = devices[index].label
        if action == RESTORE:
            verb = devices[index].verbs[RESTORE]
            task = f"{verb.doing} {task}" if is_under_way else f"{task} {verb.state}"
        heading = "Under way" if is_under_way else "Already done"
        groups[heading].append(f"{task} at {wording.clock(scenario, minute)}")
    groups["Failed, do not try again"] = [
        *(devices[index].label for index in scenario.progress.failed),
        *(_failed_asset(devices[index], asset) for index, asset in scenario.progress.failed_assets),
    ]
    groups["Stuck"] = [
        f"{devices[index].label} is still {devices[index].verbs[OPERATE].state}"
        for index in scenario.progress.stuck
    ]
    return [(heading, ", ".join(items)) for heading, items in groups.items() if items]


def so_far_in_brief(scenario: Scenario) -> str:
    """Count what is done, and name what has failed."""
    said = []
    if done := scenario.progress.done:
        said.append(f"{wording.counted(len(done), 'step is', 'steps are')} done or under way.")
    failed = [
        scenario.devices[index].label
        for index in (*scenario.progress.failed, *scenario.progress.stuck)
    ]
    if failed:
        said.append(f"Failed: {wording.named('device', failed, 3)}.")
    return " ".join(said)


def _failed_asset(device: Device, asset: Asset) -> str:
    name = asset.id or asset.address or "one asset"
    return f"{name} (another will do for {device.name})"


def replan_command(briefing: Briefing) -> str:
    """Give the command to run if a device fails, with placeholders in capitals."""
    name = briefing.option.name
    option = "" if name == RECOMMENDED else f' {flag("option")} "{name}"'
    news = f"{flag('now')} TIME {flag('failed')} DEVICE"
    return f"cpsched replan OUT_DIR{option} {news} {flag('out')} NEW_DIR"

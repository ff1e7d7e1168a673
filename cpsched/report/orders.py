"""A stop in the words of its crew's sheet: where it is, what it is worth, and what if it fails."""

from typing import NamedTuple

from cpsched.problem.devices import Asset, Device, Hydrant
from cpsched.problem.scenario import Scenario
from cpsched.report import wording
from cpsched.report.briefing import Briefing
from cpsched.report.margins import DELAYS, Margin
from cpsched.report.stops import CLOSE, OPEN, SHUT, Stop
from cpsched.simulation.impact import OVER_LIMIT


class Order(NamedTuple):
    stop: Stop
    name: str
    """The device's, as commands take it."""
    asset: Asset
    """Blank where there is no register."""
    spares: tuple[str, ...]
    """Other assets that do the same job."""
    location: str
    point: tuple[float, float] | None
    saving: float | None
    margin: Margin | None
    remarks: tuple[str, ...]


def crew_orders(briefing: Briefing) -> list[list[Order]]:
    return [[_order(briefing, stop) for stop in stops] for stops in briefing.crews]


def _order(briefing: Briefing, stop: Stop) -> Order:
    scenario, device = briefing.scenario, briefing.scenario.devices[stop.device]
    asset, *spares = device.assets or (Asset(),)
    margin = saving = None
    if stop.action != SHUT:
        margin = (briefing.outlook.margins or {}).get(stop.device)
        measured = margin.saving if margin and abs(margin.saving) < OVER_LIMIT else None
        saving = briefing.option.savings_litres.get(device.name, measured)
    return Order(
        stop,
        device.name,
        asset,
        tuple(filter(None, map(_spare, spares))),
        location(scenario, device),
        briefing.geometry.coordinates(device),
        saving,
        margin,
        remarks(scenario, briefing.stops, stop),
    )


def _spare(asset: Asset) -> str:
    where = asset.address or (asset.node and f"the {asset.node} end")
    return " at ".join(filter(None, (asset.id or (where and "the one"), where)))


def location(scenario: Scenario, device: Device) -> str:
    if isinstance(device, Hydrant):
        return f"junction {device.site}"
    network = scenario.network
    first, second = (network.node_ids[n] for n in network.link_ends[network.links[device.site]])
    end = f", at the {device.assets[0].node} end" if device.assets and device.assets[0].node else ""
    return f"link {device.site}, between {first} and {second}{end}"


def remarks(scenario: Scenario, stops: list[Stop], stop: Stop) -> tuple[str, ...]:
    """Say what a crew must know beyond the action and its time. ``stops`` are all crews'."""
    device, said = scenario.devices[stop.device], []
    if stop.start > stop.arrive:
        said.append(f"Wait {wording.span(stop.start - stop.arrive)} first.")
    if device.assumed and stop.action != SHUT:
        said.append(f"A {'valve' if stop.action == CLOSE else 'hydrant'} is assumed here.")
    if stop.action == OPEN and stop.shut_due is not None:
        shut = next(s for s in stops if s.device == stop.device and s.action == SHUT)
        who = wording.crew_title(scenario, shut.crew)
        said.append(f"{who} shuts it at {scenario.clock(shut.done)}.")
    if stop.action == SHUT and stop.step > 1 and stop.leave < stop.arrive and not stop.overdue:
        said.append(f"Set out for it at {scenario.clock(stop.leave)}.")
    if stop.overdue:
        said.append(
            f"No crew can be here by {scenario.clock(stop.done - stop.overdue)}, as the figures "
            f"assume: this is {wording.span(stop.overdue)} late."
        )
    return tuple(said)


def worth(scenario: Scenario, order: Order) -> str:
    if order.saving is None:
        return ""
    if abs(order.saving) < 0.5:
        return "Saves nothing, given the other steps."
    figure = f"{wording.amount(abs(order.saving))} {wording.harm_unit(scenario)}"
    return f"Saves {figure}." if order.saving > 0 else f"Does harm: adds {figure}."


def lateness(scenario: Scenario, order: Order) -> str:
    if (margin := order.margin) is None or margin.saving < 0.5:
        return ""
    if not margin.helps_minutes:
        return f"Be on time: it does not help if {DELAYS[0]} min late."

    def until(minutes: int) -> str:
        return f"{scenario.clock(order.stop.done + minutes)} (+{wording.span(minutes)})"

    helps = f"Still helps if done by {until(margin.helps_minutes)}"
    if margin.half_minutes == margin.helps_minutes:
        return f"{helps}."
    if margin.half_minutes:
        return f"Keeps half its saving until {until(margin.half_minutes)}. {helps}."
    return f"Half its saving is gone within {DELAYS[0]} min. {helps}."


def fallback(order: Order, is_last: bool) -> str:
    """Tell the crew what to do if the device fails."""
    if order.stop.action == SHUT:
        return "call in at once, and stay with it."
    spares = f"try {' or '.join(order.spares)}. Failing that, " if order.spares else ""
    if order.margin and order.margin.is_vital:
        return f"{spares}call in at once and wait: without this step the plan does harm."
    return f"{spares}call in, then {'stand by' if is_last else 'go on to the next step'}."

"""A stop in the words of its crew's sheet: where it is, what it is worth, and what if it fails."""

import math
from typing import NamedTuple

from cpsched.assessment.outlook import DELAYS, Margin
from cpsched.assessment.result import IfStuck
from cpsched.clock import format_span
from cpsched.problem.devices import Asset, Device
from cpsched.problem.scenario import Scenario
from cpsched.report import aftermath, wording
from cpsched.report.briefing import Briefing
from cpsched.report.geometry import map_link
from cpsched.report.harm import HarmScale
from cpsched.report.stops import CrewStop
from cpsched.simulation.impact import OVER_LIMIT


class Order(NamedTuple):
    """One line of a crew's sheet.

    Attributes:
        stop: The visit and its times.
        name: The device's, as commands take it.
        asset: Blank where there is no register.
        spares: Other assets that do the same job.
        location: The device's place in the model.
        point: Its coordinates, if they are known.
        map_link: The address of a web map that shows it, if the model's system is known.
        saving: The harm that leaving this stop out would add, if that is known.
        margin: How late it may be, if that is known.
        remarks: Sentences on what the crew must know besides.
        ending: The stop, of any crew, that undoes this one.
        stays: If none does, until when the device stays as it is left.
        is_insurance: Whether it pays on the mean, but not in the model as given.
        is_safeguard: Whether it is there only for a rule, or for what follows the horizon.
        if_stuck: What follows if it will not turn, where that matters.
    """

    stop: CrewStop
    name: str
    asset: Asset
    spares: tuple[str, ...]
    location: str
    point: tuple[float, float] | None
    map_link: str
    saving: float | None
    margin: Margin | None
    remarks: tuple[str, ...]
    ending: CrewStop | None
    stays: str
    is_insurance: bool
    is_safeguard: bool
    if_stuck: IfStuck | None


def crew_orders(briefing: Briefing) -> list[list[Order]]:
    """List each crew's orders, in the order of the roster."""
    return [[_order(briefing, stop) for stop in stops] for stops in briefing.crews]


def control_room_orders(briefing: Briefing) -> list[Order]:
    """List the orders that need no crew."""
    return [_order(briefing, stop) for stop in briefing.control_room]


def _order(briefing: Briefing, stop: CrewStop) -> Order:
    scenario, device = briefing.scenario, briefing.scenario.devices[stop.device]
    asset, *spares = device.assets or (Asset(address=briefing.places.of_device(device)),)
    point = briefing.geometry.coordinates(device)
    margin = saving = None
    if not stop.is_ending:
        margins = briefing.outlook.margins if briefing.outlook else None
        margin = (margins or {}).get(device.name)
        measured = margin.saving if margin and abs(margin.saving) < OVER_LIMIT else None
        # What is measured here is no mean, so it cannot stand in for one.
        fallback = None if scenario.uncertainty else measured
        saving = briefing.option.savings_litres.get(device.name, fallback)
    return Order(
        stop,
        device.name,
        asset,
        tuple(filter(None, map(_spare, spares))),
        location(scenario, device),
        point,
        map_link(scenario.network, point),
        saving,
        margin,
        remarks(briefing, stop),
        _ending_of(briefing, stop),
        aftermath.stays(briefing, stop.device),
        _operates_one_of(briefing, stop, briefing.option.insurance),
        _operates_one_of(briefing, stop, briefing.option.safeguards),
        None if stop.is_ending else briefing.option.if_stuck.get(device.name),
    )


def _spare(asset: Asset) -> str:
    where = asset.address or (asset.node and f"the {asset.node} end")
    return " at ".join(filter(None, (asset.id or (where and "the one"), where)))


def location(scenario: Scenario, device: Device) -> str:
    """Say where ``device`` is in the model."""
    if not device.on_link:
        return f"junction {device.site}"
    network = scenario.network
    first, second = (network.node_ids[n] for n in network.link_ends[network.links[device.site]])
    end = f", at the {device.assets[0].node} end" if device.assets and device.assets[0].node else ""
    return f"link {device.site}, between {first} and {second}{end}"


def _ending_of(briefing: Briefing, stop: CrewStop) -> CrewStop | None:
    endings = (other for other in briefing.stops if other.is_ending and other.device == stop.device)
    return None if stop.is_ending else next(endings, None)


def _operates_one_of(briefing: Briefing, stop: CrewStop, names: tuple[str, ...]) -> bool:
    return not stop.is_ending and briefing.scenario.devices[stop.device].name in names


def remarks(briefing: Briefing, stop: CrewStop) -> tuple[str, ...]:
    """Say what a crew must know of ``stop`` beyond the action and its time."""
    scenario, said = briefing.scenario, []
    device, ending = scenario.devices[stop.device], _ending_of(briefing, stop)
    if held := briefing.release_at(stop):
        drawn = f"{wording.volume(scenario, held.releases_litres)} of contaminated water"
        said.append(f"Only on the commander's order: it lets customers draw {drawn}.")
    if stop.start > stop.arrive:
        said.append(f"Wait {format_span(stop.start - stop.arrive)} first.")
    if (
        stop.step > 1
        and stop.is_driven
        and stop.leave > briefing.crews[stop.crew][stop.step - 2].done
    ):
        move = "Be here" if stop.leave == stop.arrive else "Set out for it"
        said.append(f"{move} at {wording.clock(scenario, stop.leave)}.")
    if stop.device in scenario.first_steps and not stop.is_ending:
        said.append("It cuts off the source: do it before all else.")
    if device.assumed and not stop.is_ending:
        said.append(f"A {device.kind} is assumed here.")
    if _operates_one_of(briefing, stop, briefing.option.insurance):
        said.append("Insurance: it pays only if the model is off.")
    if _operates_one_of(briefing, stop, briefing.option.safeguards):
        said.append("Do not skip it: it keeps a rule, or prevents harm after the horizon.")
    if ending:
        who = wording.crew_title(scenario, ending.crew)
        on_order = ", on the commander's order" if briefing.release_at(ending) else ""
        said.append(f"{who} {ending.verb}s it at {wording.clock(scenario, ending.done)}{on_order}.")
    if stop.overdue:
        said.append(
            f"No crew can be here by {wording.clock(scenario, stop.done - stop.overdue)}, "
            f"as the figures assume: this is {format_span(stop.overdue)} late."
        )
    return tuple(said)


def worth(harm: HarmScale, order: Order) -> str:
    """Say what skipping the stop would cost, or nothing if that is unknown."""
    if order.saving is None or order.is_safeguard:
        return ""
    if math.isinf(order.saving):
        return "EPANET did not converge without it."
    if abs(order.saving) < 0.5:
        return "Skipping it would cost nothing, given the other steps."
    figure = harm.amount(abs(order.saving)) + (" on average" if harm.scenario.uncertainty else "")
    if order.saving > 0:
        return f"Skipping it would add {figure}."
    return f"It does not help: skipping it would spare {figure}."


def lateness(scenario: Scenario, order: Order) -> str:
    """Say how late the stop may be, or nothing if that is unknown or it is a first step."""
    margin = order.margin
    if margin is None or margin.saving < 0.5 or order.stop.device in scenario.first_steps:
        return ""
    if not margin.helps_minutes:
        return f"Be on time: it does not help if {DELAYS[0]} min late."

    def until(minutes: int) -> str:
        return f"{wording.clock(scenario, order.stop.done + minutes)} (+{format_span(minutes)})"

    helps = f"Still helps if done by {until(margin.helps_minutes)}"
    if margin.half_minutes == margin.helps_minutes:
        return f"{helps}."
    if margin.half_minutes:
        return f"Keeps half its effect until {until(margin.half_minutes)}. {helps}."
    return f"Half its effect is gone within {DELAYS[0]} min. {helps}."


def fallback(order: Order) -> str:
    """Tell the crew what to do if the device cannot be found or turned."""
    if not order.stop.is_driven:
        return "tell the commander at once."
    if order.stop.is_ending:
        return "call in at once, and stay with it."
    spares = f"try {' or '.join(order.spares)}. Failing that, " if order.spares else ""
    if order.margin and order.margin.is_vital:
        return f"{spares}call in at once and wait: without this step the plan does harm."
    if order.if_stuck:
        why = "breaks a rule" if order.if_stuck.breaks_rule else "is notably worse"
        return f"{spares}call in at once: without this step the plan {why}."
    return f"{spares}call in, and keep to the rest of the sheet."

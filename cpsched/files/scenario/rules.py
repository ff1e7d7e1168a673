"""``[restore]``, ``[safety]``, ``[uncertainty]`` and ``[effort]``: what a plan must keep to.

An absent table applies with its defaults, except in the paper's problem. ``false`` turns one off.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from cpsched import limits
from cpsched.clock import format_duration, format_moment
from cpsched.epanet.network import Network
from cpsched.files.fields import Fields
from cpsched.files.places import PlaceFinder
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, RESTORE, Visit
from cpsched.problem.rules import RESTORE_AFTER_S, Effort, Restore, Safety
from cpsched.problem.scenario import Scenario
from cpsched.problem.uncertainty import MOST_REALISATIONS, Uncertainty

TABLES = ("restore", "safety", "uncertainty", "effort")

# A sigma of 1 already puts one draw in twenty beyond seven times, or a seventh of, the model's.
_MOST_SIGMAS = {
    "demand": 2.0,
    "total_demand": 1.0,
    "roughness": 1.0,
    "travel": 2.0,
    "hydrant_flow": 2.0,
}
_MOST_SHIFT_S = 24 * 3600
_MOST_SOURCE_STRENGTH = 1000
_MOST_PRESSURE_M = 200


def rule_table(top: Fields, key: str, by_default: bool) -> Fields | None:
    """Return one of ``TABLES``, or None if it is off. ``by_default`` says so for an absent one."""
    is_on = top.switch(key) if key in top else by_default
    if is_on is None:
        return top.table(key)
    return Fields({}, top.path, key) if is_on else None


def with_rules(scenario: Scenario, top: Fields, is_safe: bool) -> Scenario:
    """Add the tables that apply.

    Args:
        scenario: It has its devices, its crews and their travel.
        top: The top table of its file.
        is_safe: Whether absent keys take the safe defaults, or else the paper's.
    """
    restore, safety, uncertainty, effort = (rule_table(top, key, is_safe) for key in TABLES)
    by_s = scenario.departure_s + RESTORE_AFTER_S
    if restore and is_safe and "by" not in restore:
        by_s = _default_by_s(scenario)
    scenario = replace(
        scenario,
        restore=_restore(restore, scenario, by_s) if restore else None,
        safety=_safety(safety, scenario, is_safe) if safety else None,
        uncertainty=_uncertainty(uncertainty, is_safe) if uncertainty else None,
    )
    _require_time_to_restore(scenario, top)
    return replace(scenario, effort=_effort(effort, scenario)) if effort else scenario


def _default_by_s(scenario: Scenario) -> int:
    """Leave as long after the endings as before them, so that what they let out is counted.

    Under a short horizon, the crews still get the time to do what every plan must.
    """
    minutes = max(scenario.last_minute // 2, 1)
    if 60 * minutes >= RESTORE_AFTER_S:
        return scenario.departure_s + RESTORE_AFTER_S
    return scenario.departure_s + 60 * max(minutes, _minutes_of_due_work(scenario.fleet))


def _minutes_of_due_work(fleet: Fleet) -> int:
    """Return when the crews are done, if they operate each due device and restore it at once."""
    last = 0
    for crew in range(fleet.crews):
        due = fleet.due[crew :: fleet.crews]
        day = [Visit(device, action) for device in due for action in (OPERATE, RESTORE)]
        last = max([last, *(timing.done for timing in fleet.time_route(crew, day))])
    return last


def _soonest_minute(fleet: Fleet, device: int) -> int:
    """Return when ``device`` is operated, if that is the first thing that anyone does."""
    visit = [Visit(device, OPERATE)]
    by_crew = (fleet.time_route(crew, visit)[0].done for crew in range(fleet.crews))
    return dict(fleet.remote).get(device, min(by_crew))


def _require_time_to_restore(scenario: Scenario, top: Fields) -> None:
    """Refuse a ``by`` that is too early for a device which every plan must operate and restore."""
    fleet, clock_s = scenario.fleet, scenario.network.start_clock_s
    for position in filter(fleet.needs_ending, fleet.due):
        soonest = _soonest_minute(fleet, position) + fleet.work_minutes(position)
        if soonest > fleet.by:
            device = scenario.devices[position]
            first, second = (verb.order for verb in device.verbs)
            top.fail(
                f"{format_moment(scenario.restore_by_s, clock_s)} is too early for {device.label}, "
                f"which every plan must {first}: no crew can {first} it and {second} it before "
                f"{format_moment(scenario.departure_s + 60 * soonest, clock_s)}.",
                "restore.by",
            )


def critical_nodes(
    places: Iterable[str], finder: PlaceFinder, network: Network, fields: Fields, key: str
) -> tuple[str, ...]:
    """Return the junctions at ``places``, each once.

    Args:
        places: As the user wrote them.
        finder: Knows the assets that they may name.
        network: The model.
        fields: Where they stand, for an error.
        key: Likewise.
    """
    nodes = []
    for place in places:
        node = finder.find(place, fields, key)
        if not network.is_junction(node):
            fields.fail(
                f'node "{node}" is a tank or reservoir. Name the junction that serves the place.',
                key,
            )
        nodes.append(node)
    return tuple(dict.fromkeys(nodes))


def _restore(fields: Fields, scenario: Scenario, default_s: int) -> Restore:
    fields.allow("by")
    departure_s, clock_s = scenario.departure_s, scenario.network.start_clock_s
    by_s = fields.moment("by", clock_s, default_s, after_s=departure_s + 1)
    if by_s <= departure_s:
        by, departure = format_moment(by_s, clock_s), format_moment(departure_s, clock_s)
        hint = fields.next_day_hint("by", by_s, departure_s, clock_s)
        fields.fail(f"{by} is not after the departure, {departure}.{hint}", "by")
    if by_s > max(limits.HORIZON_S + RESTORE_AFTER_S, scenario.settings.horizon_s):
        fields.fail(f"beyond the limit of {limits.HORIZON_S // 86400} days.", "by")
    return Restore(by_s)


def _safety(fields: Fields, scenario: Scenario, is_safe: bool) -> Safety:
    shares = ("max_cut_off_share", "tank_reserve", "break_to_save", "confidence")
    fields.allow("min_pressure", *shares, "critical")
    finder = PlaceFinder(scenario.network, scenario.devices)
    places = fields.texts("critical")
    return Safety(
        min_pressure_m=fields.metres(
            "min_pressure", Safety.min_pressure_m, zero=True, most=_MOST_PRESSURE_M, is_head=True
        ),
        max_cut_off_share=fields.share("max_cut_off_share", Safety.max_cut_off_share),
        tank_reserve=fields.share("tank_reserve", Safety.tank_reserve),
        break_to_save=fields.share("break_to_save", Safety.break_to_save),
        critical=critical_nodes(places, finder, scenario.network, fields, "critical"),
        confidence=fields.share("confidence", Safety.confidence if is_safe else 0.0),
    )


def _effort(fields: Fields, scenario: Scenario) -> Effort:
    fields.allow("device_saves", "shortest", "attended")
    shortest_s = fields.seconds("shortest", _default_shortest_s(scenario), zero=True)
    if shortest_s > limits.HORIZON_S:
        fields.fail(f"beyond the limit of {limits.HORIZON_S // 86400} days.", "shortest")
    if scenario.restore and scenario.progress.now is None:  # a replanning makes the time
        _require_time_to_last(fields, scenario, shortest_s)
    if fields.flag("attended") and not scenario.restore:
        fields.fail("needs [restore]: without it no crew would ever leave a hydrant.", "attended")
    return Effort(
        fields.share("device_saves", Effort.device_saves), shortest_s, fields.flag("attended")
    )


def _default_shortest_s(scenario: Scenario) -> int:
    """Under an early ``by``, leave time for two devices in turn, and for all that are due."""
    fleet = scenario.fleet
    in_turn = -(-sum(map(fleet.needs_ending, fleet.due)) // fleet.crews)
    spare_minutes = max(fleet.by - _minutes_of_due_work(fleet), 0)
    return min(Effort.shortest_s, 60 * (spare_minutes // max(in_turn, 2)))


def _require_time_to_last(fields: Fields, scenario: Scenario, shortest_s: int) -> None:
    fleet, by = scenario.fleet, format_moment(scenario.restore_by_s, scenario.network.start_clock_s)
    too_long = f"{format_duration(shortest_s)} is too long for restore.by, {by}"
    for position in filter(fleet.needs_ending, fleet.due):
        spare_minutes = fleet.by - _soonest_minute(fleet, position)
        if min(shortest_s, 60 * fleet.longest(position)) > 60 * spare_minutes:
            device = scenario.devices[position]
            fields.fail(
                f"{too_long}: every plan must {device.verbs[OPERATE].order} {device.label}, and "
                f"that leaves at most {format_duration(60 * spare_minutes)}.",
                "shortest",
            )
    if shortest_s >= scenario.restore_by_s - scenario.alarm_s:
        fields.fail(f"{too_long}: no device could be restored by then.", "shortest")


def _uncertainty(fields: Fields, is_safe: bool) -> Uncertainty:
    shares = ("tank_level", "valve_fails", "hydrant_fails")
    fields.allow(
        *_MOST_SIGMAS, *shares, "source_time", "late_start", "source_strength", "realisations"
    )
    usual = Uncertainty() if is_safe else Uncertainty().without_failures()
    spreads: dict[str, Any] = {key: fields.share(key, getattr(usual, key)) for key in shares}
    for key, most in _MOST_SIGMAS.items():
        spreads[key] = fields.number(key, getattr(usual, key), zero=True, most=most)
    return Uncertainty(
        **spreads,
        source_time_s=_shift_s(fields, "source_time", usual.source_time_s),
        late_start_s=_shift_s(fields, "late_start", usual.late_start_s),
        source_strength=_source_strength(fields),
        realisations=fields.whole("realisations", usual.realisations, most=MOST_REALISATIONS),
    )


def _shift_s(fields: Fields, key: str, default_s: int) -> int:
    text = fields.text(key, "")
    if text in ("0", "0.0"):  # like the other spreads, it is turned off by a bare zero
        return 0
    if text.startswith("-"):
        fields.fail(f"must be 0:00 or more, not {text}.", key)
    seconds = fields.seconds(key, default_s, zero=True)
    if seconds > _MOST_SHIFT_S:
        fields.fail(f"{text} is above the limit of {format_duration(_MOST_SHIFT_S)}.", key)
    return seconds


def _source_strength(fields: Fields) -> float:
    key = "source_strength"
    if key not in fields:
        return Uncertainty.source_strength
    factor = fields.signed(key)
    if factor < 1:
        fields.fail(
            f"must be 1 or more, not {factor:g}. It is a factor: 3 is from a third to three "
            "times, and 1 is exactly known.",
            key,
        )
    return fields.number(key, most=_MOST_SOURCE_STRENGTH)

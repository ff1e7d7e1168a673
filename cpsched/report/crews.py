"""The crews' steps for a spreadsheet and for a GIS."""

import math
from collections.abc import Sequence
from typing import Any

from cpsched.clock import format_span
from cpsched.problem.scenario import Scenario
from cpsched.report import aftermath, wording
from cpsched.report.briefing import Briefing
from cpsched.report.geometry import collection, feature
from cpsched.report.orders import Order, control_room_orders, crew_orders, fallback
from cpsched.report.stops import NO_CREW

_COLUMNS = (
    *("crew", "step", "device", "action", "location", "arrive", "start", "done", "minute"),
    *("close_at", "asset_id", "address", "note", "x", "y", "other_assets", "saves"),
    *("half_saving_until", "helps_until", "remarks", "set_out_by", "ends_at", "ended_by", "stays"),
    *("insurance", "discharge_litres", "discharge_mg", "incident", "date", "revision", "map"),
    *("if_it_fails", "on_order", "releases_litres"),
)
_MOST_PIPES_NAMED = 900
"""So many of EPANET's longest IDs still fit a spreadsheet's cell."""


def crew_table(briefing: Briefing) -> list[Sequence[Any]]:
    """Give the header, and then a row for each stop."""
    days = (control_room_orders(briefing), *crew_orders(briefing))
    rows = [_row(briefing, order) for orders in days for order in orders]
    step_s = briefing.option.schedule.hydraulic_step_s
    step = {"hydraulic_step": format_span(step_s // 60)} if step_s else {}
    columns = (*_COLUMNS, *step)
    return [columns, *([(row | step)[column] for column in columns] for row in rows)]


def routes_geojson(briefing: Briefing) -> bytes:
    """Write each crew's route and stops, the visits that are done, and the depot."""
    scenario, geometry = briefing.scenario, briefing.geometry
    features = []
    for orders in filter(None, (control_room_orders(briefing), *crew_orders(briefing))):
        stops = [order.stop for order in orders]
        if stops[0].is_driven:
            way = None if geometry.is_sketch else geometry.route(scenario, stops).tolist()
            names = [order.name for order in orders if not order.stop.is_ending]
            crew = _crew(scenario, stops[0].crew)
            features.append(feature("LineString", way, kind="route", crew=crew, devices=names))
        for order in orders:
            kind = order.stop.verb if order.stop.is_ending else "device"
            features.append(feature("Point", order.point, kind=kind, **_row(briefing, order)))
    for index, action, minute in scenario.progress.done:
        device = scenario.devices[index]
        facts = {"device": device.name, "minute": minute, "done": scenario.clock(minute)}
        facts["action"] = device.verbs[action].order
        features.append(feature("Point", geometry.coordinates(device), kind="done", **facts))
    if scenario.resources.depot:
        depot = geometry.node_coordinates(scenario.network.nodes[scenario.resources.depot])
        features.append(feature("Point", depot, kind="depot", node=scenario.resources.depot))
    return collection(scenario.network, features)


def _crew(scenario: Scenario, crew: int) -> int | str:
    """A crew that has no name is a number."""
    if crew == NO_CREW:
        return wording.crew_title(scenario, crew)
    name = scenario.roster[crew].name
    return crew + 1 if name == str(crew + 1) else name


def _row(briefing: Briefing, order: Order) -> dict[str, Any]:
    clock, stop, margin = briefing.scenario.clock, order.stop, order.margin
    (x, y), held = order.point or (None, None), briefing.release_at(stop)
    helps = margin if margin and margin.saving > 0 else None
    device, outlook = briefing.scenario.devices[stop.device], briefing.outlook
    must_end = stop.ending_due if device.needs_ending and not stop.is_ending else None
    discharge = outlook.discharges.get(device.name) if outlook and not stop.is_ending else None
    return {
        "crew": _crew(briefing.scenario, stop.crew),
        "step": stop.step,
        "device": order.name,
        "action": stop.verb,
        "location": order.location,
        "arrive": clock(stop.arrive) if stop.is_driven else None,
        "start": clock(stop.start),
        "done": clock(stop.done),
        "minute": stop.done,
        "close_at": None if must_end is None else clock(must_end),
        "asset_id": order.asset.id,
        "address": order.asset.address,
        "note": order.asset.note,
        "x": x,
        "y": y,
        "other_assets": "; ".join(order.spares),
        "saves": round(order.saving)
        if order.saving is not None and order.saving < math.inf
        else None,
        "half_saving_until": helps and clock(stop.done + helps.half_minutes),
        "helps_until": helps and clock(stop.done + helps.helps_minutes),
        "remarks": " ".join(filter(None, (briefing.alarm, *order.remarks))),
        "set_out_by": clock(stop.leave_by) if stop.is_driven else None,
        "ends_at": order.ending and clock(order.ending.done),
        "ended_by": order.ending and _crew(briefing.scenario, order.ending.crew),
        "stays": aftermath.stays(briefing, stop.device, _MOST_PIPES_NAMED),
        "insurance": "yes" if order.is_insurance else "no",
        "discharge_litres": discharge and round(discharge.litres),
        "discharge_mg": discharge and round(discharge.mg),
        "incident": briefing.scenario.labels.incident,
        "date": briefing.scenario.labels.date and briefing.scenario.labels.date.isoformat(),
        "revision": briefing.scenario.labels.revision,
        "map": order.map_link,
        "if_it_fails": fallback(order),
        "on_order": "yes" if held else "no",
        "releases_litres": held and round(held.releases_litres),
    }

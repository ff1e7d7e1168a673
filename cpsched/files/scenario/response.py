"""The crews, the devices that they can reach, and the travel between them."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from cpsched import limits
from cpsched.errors import some
from cpsched.files.fields import Fields
from cpsched.files.scenario.nodes import read_node
from cpsched.files.scenario.progress import (
    CrewTable,
    SettledTable,
    depot_origin,
    has_other_asset,
    minute_of,
    read_crews,
    read_settled,
    with_settled,
    with_travel,
)
from cpsched.files.travel.roads import Roads, read_roads
from cpsched.problem.drives import Origin
from cpsched.problem.plan import OPERATE
from cpsched.problem.scenario import Scenario

log = logging.getLogger(__name__)


def with_response(scenario: Scenario, top: Fields, after_s: int) -> Scenario:
    """Add the crews, the travel, and what is done or has failed.

    Args:
        scenario: It has its devices and its departure.
        top: The top table of its file.
        after_s: A time of day means the first from this second of the model.
    """
    response = top.table("response")
    depot = None
    if "depot" in response:
        depot = read_node(response, "depot", scenario.network, scenario.devices, either_end=True)
    now = minute_of(response, "now", scenario, scenario.alarm_minute) if "now" in response else None
    scenario = scenario.with_resources(depot=depot).with_progress(now=now)
    crews, tables = read_crews(top, scenario), read_settled(top, scenario, after_s)
    settled = {table.name for table in tables if _settles(table, scenario)}
    settled |= {device.name for device in scenario.devices if device.remote}
    count = _count(response, scenario, crews, may_idle=bool(scenario.resources.choose or settled))
    origins = [crew.origin for crew in crews] or [depot_origin(scenario)]
    if "travel" not in response and not all(origin.place for origin in origins):
        response.fail('"depot" is missing.')
    roads = read_roads(response, scenario, origins, settled, scenario.labels.encoding)
    scenario = _within_reach(scenario, response, roads, origins, settled)
    scenario = with_travel(scenario.with_resources(crews=count), roads.to(scenario), crews)
    return _with_room(with_settled(scenario, tables))


def _settles(table: SettledTable, scenario: Scenario) -> bool:
    """Tell whether no crew will operate the table's device. A failed asset may leave another."""
    device = scenario.devices[scenario.device_index[table.name]]
    is_failed_operation = table.minute is None and table.action == OPERATE
    return not (is_failed_operation and has_other_asset(device, table.asset))


def _count(response: Fields, scenario: Scenario, crews: Sequence[CrewTable], may_idle: bool) -> int:
    if crews and "crews" in response:
        response.fail("give this number or [[crews]], not both.", "crews")
    count, devices = len(crews) or response.whole("crews"), len(scenario.devices)
    if not devices or (count > devices and not may_idle and not crews):
        response.fail(f"{count} crews but only {devices} devices: each needs one.", "crews")
    if count > limits.DEVICES:
        response.fail(f"{count} is above the limit of {limits.DEVICES}.", "crews")
    return count


def _within_reach(
    scenario: Scenario,
    response: Fields,
    roads: Roads,
    origins: Sequence[Origin],
    settled: Collection[str],
) -> Scenario:
    """Leave out the candidates to which no crew has a way. A listed device must have one."""
    drives, names = roads.to(scenario), scenario.device_names
    minutes = np.minimum.reduce([drives.driving(origin) for origin in set(origins)])
    if minutes[np.isfinite(minutes)].max(initial=0) > limits.LEG_MINUTES:
        response.fail(f"a drive would take over {limits.LEG_MINUTES} minutes.", "speed_kmh")
    lost = [d for d in np.flatnonzero(np.isinf(minutes)).tolist() if names[d] not in settled]
    if not lost:
        return scenario
    start = (
        f'the depot "{scenario.resources.depot}"'
        if scenario.resources.depot
        else "where the crews start"
    )
    if lost[0] < scenario.listed or len(lost) == len(names):
        response.fail(
            f"{names[lost[0]]} is unreachable: no pipes join it to {start}. "
            'Give driving times with travel = "travel.csv".'
        )
    log.warning(
        "%s: choose: leaving out candidates to which neither pipes nor a travel table lead "
        "from %s: %s.",
        *(scenario.path, start, some([names[device] for device in lost])),
    )
    kept = sorted(set(range(len(names))) - set(lost))
    return replace(scenario, devices=tuple(scenario.devices[device] for device in kept))


def _with_room(scenario: Scenario) -> Scenario:
    """What is done cannot be undone, so it may take a plan past ``max_devices``."""
    choose = scenario.resources.choose
    if choose is None:
        return scenario
    most = max(choose.max_devices, len(scenario.fleet.operated) + len(scenario.fleet.due))
    return scenario.with_resources(choose=replace(choose, max_devices=most))

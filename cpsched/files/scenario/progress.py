"""A response under way: where each crew is, what is done and what has failed."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from cpsched import limits
from cpsched.clock import format_moment
from cpsched.files.fields import Fields
from cpsched.files.scenario.devices import find_device
from cpsched.files.scenario.nodes import read_node
from cpsched.files.tables.ids import is_device_name
from cpsched.files.travel.labels import DEPOT
from cpsched.problem.devices import Asset, Device, in_order_of_kind
from cpsched.problem.drives import NO_WAY, Drives, LazyLegs, LazyTravel, Origin
from cpsched.problem.fleet import Start
from cpsched.problem.plan import CONTROL_ROOM, OPERATE, RESTORE, Action, Visit
from cpsched.problem.scenario import Crew, Scenario
from cpsched.problem.streets import Place

Task = tuple[int, Action]
"""A device's position and an action on it, whoever does it and whenever."""


class Mention(NamedTuple):
    """A device as a user names it.

    Attributes:
        device: Its position.
        action: The one that was named with it, if any was.
        asset: The ID of its asset, if it was named by that.
    """

    device: int
    action: Action | None
    asset: str = ""

    @property
    def task(self) -> Task:
        """The device and the action, which by default is its operation."""
        return self.device, OPERATE if self.action is None else self.action


class SettledTable(NamedTuple):
    """One table of ``[[done]]`` or ``[[failed]]``.

    Attributes:
        fields: The table, for errors.
        name: The device's, since its position may yet change.
        action: What is done, or has failed.
        asset: The ID of the asset, if the table names one.
        minute: When it was done, after the departure. None if it failed.
    """

    fields: Fields
    name: str
    action: Action
    asset: str
    minute: int | None


class CrewTable(NamedTuple):
    """A crew of ``[[crews]]``, before its drives are known.

    Attributes:
        fields: Its table, for errors.
        name: Its name, or its number from 1.
        start: The node or the device that it starts from. Blank for a depot off the map.
        origin: The same, as the drives know it.
        ready: In minutes after the departure.
    """

    fields: Fields
    name: str
    start: str
    origin: Origin
    ready: int


def depot_origin(scenario: Scenario) -> Origin:
    """Return the depot of ``scenario`` as the origin of a drive."""
    node = scenario.resources.depot
    return Origin(DEPOT, Place(False, scenario.network.nodes[node]) if node else None)


def read_crews(top: Fields, scenario: Scenario) -> list[CrewTable]:
    """Read ``[[crews]]`` from the ``top`` of a file, for a ``scenario`` that has its devices."""
    tables = top.tables("crews")
    if len(tables) > limits.DEVICES:
        top.fail(f"{len(tables)} crews are more than the limit of {limits.DEVICES}.", "crews")
    crews: dict[str, CrewTable] = {}
    for number, fields in enumerate(tables, 1):
        fields.allow("name", "start", "ready")
        name = fields.text("name", "") or str(number)
        if name.casefold() == CONTROL_ROOM.casefold():
            fields.fail(f'"{name}" is no crew. Give its devices remote = true.', "name")
        first = crews.get(name.casefold())
        if first:
            fields.fail(f'"{name}" is already the name of {first.fields.item}.', "name")
        start, origin = _start(fields, scenario)
        crews[name.casefold()] = CrewTable(
            fields, name, start, origin, minute_of(fields, "ready", scenario)
        )
    return list(crews.values())


def crew_at(scenario: Scenario, name: str, start: str, ready: int) -> Crew:
    """Make a crew that sets out at minute ``ready`` from a place, a device or (blank) the depot."""
    table = _crew_table(scenario, name, start, ready)
    crew = _with_legs(table, scenario)
    if min(crew.start.legs[1:]) >= NO_WAY:
        table.fields.fail(f'no pipes or driving times lead from "{start or DEPOT}" to any device.')
    return crew


def _crew_table(scenario: Scenario, name: str, start: str, ready: int) -> CrewTable:
    fields = Fields({"start": start or DEPOT}, scenario.path, f"crew {name}")
    return CrewTable(fields, name, *_start(fields, scenario), ready)


def _with_legs(crew: CrewTable, scenario: Scenario) -> Crew:
    """Give ``crew`` its minutes to each device of a ``scenario`` that has its drives."""
    assert scenario.resources.drives
    legs = LazyLegs(scenario.resources.drives, crew.origin)
    start = Start(crew.ready, legs if isinstance(scenario.travel, LazyTravel) else tuple(legs))
    return Crew(crew.name, crew.start, crew.origin.place, start)


def with_travel(scenario: Scenario, drives: Drives, crews: Sequence[CrewTable]) -> Scenario:
    """Give ``scenario`` its travel from ``drives``, and the ``crews`` of ``[[crews]]``, if any."""
    first = crews[0].origin if crews and not scenario.resources.depot else depot_origin(scenario)
    lazy = LazyTravel(drives, first)
    travel = lazy if len(scenario.devices) > limits.DEVICES else tuple(map(tuple, lazy))
    scenario = scenario.with_resources(travel=travel, drives=drives)
    return scenario.with_resources(named_crews=tuple(_with_legs(crew, scenario) for crew in crews))


def _start(fields: Fields, scenario: Scenario) -> tuple[str, Origin]:
    network, start = scenario.network, fields.text("start", scenario.resources.depot)
    if start == scenario.resources.depot or (start.lower() == DEPOT and start not in network.nodes):
        return scenario.resources.depot or "", depot_origin(scenario)
    if start not in network.nodes and (is_device_name(start) or start in scenario.devices_by_id):
        device = scenario.devices[find_device(fields, "start", start, scenario)]
        return device.name, Origin(device.name, device.place(network))
    node = read_node(fields, "start", network, scenario.devices, either_end=True)
    return node, Origin(f"node:{node}", Place(False, network.nodes[node]))


def minute_of(fields: Fields, key: str, scenario: Scenario, least: int = 0) -> int:
    """Read ``key`` as minutes after the departure: from the ``least``, and by default that."""
    least_s, clock_s = scenario.departure_s + 60 * least, scenario.network.start_clock_s
    second = fields.moment(key, clock_s, least_s, after_s=least_s)
    if second < least_s:
        moment, first = format_moment(second, clock_s), format_moment(least_s, clock_s)
        hint = fields.next_day_hint(key, second, least_s, clock_s)
        fields.fail(
            f"{moment} is before the {'alarm' if least else 'departure'}, {first}.{hint}", key
        )
    return _minute(fields, key, second, scenario)


def _minute(fields: Fields, key: str, second: int, scenario: Scenario) -> int:
    if second > limits.INCIDENT_S:
        fields.fail(f"beyond the limit of {limits.INCIDENT_S // 86400} days.", key)
    return math.ceil((second - scenario.departure_s) / 60)


def devices_with_id(label: str, scenario: Scenario) -> list[int]:
    """List the devices of ``scenario`` with this ID: the model's, or an asset's, failed or not."""
    failed = [device for device, asset in scenario.progress.failed_assets if asset.id == label]
    return sorted({*scenario.devices_by_id.get(label, ()), *failed})


def find_mention(fields: Fields, key: str, label: str, verb: str, scenario: Scenario) -> Mention:
    """Find the device, the action and the asset that a user means.

    Args:
        fields: For errors.
        key: The key or flag that errors name.
        label: A device's name, or an ID.
        verb: Such as "shut", or blank. It settles an ID that a valve and a hydrant share.
        scenario: It has its devices.
    """

    def actions(position: int) -> dict[str, Action]:
        return {scenario.devices[position].verbs[action].order: action for action in Action}

    found = [] if label in scenario.device_index else devices_with_id(label, scenario)
    if verb and len(found) > 1:
        found = [position for position in found if verb.lower() in actions(position)]
    position = found[0] if len(found) == 1 else find_device(fields, key, label, scenario)
    device = scenario.devices[position]
    if verb and verb.lower() not in actions(position):
        words = " or ".join(f'"{word}"' for word in actions(position))
        fields.fail(f'{device.label} has no action "{verb}". Write {words}.', key)
    assets = [
        *device.assets,
        *(asset for d, asset in scenario.progress.failed_assets if d == position),
    ]
    is_asset = any(asset.id == label for asset in assets)
    return Mention(position, actions(position).get(verb.lower()), label if is_asset else "")


def has_other_asset(device: Device, asset: str, gone: Collection[str] = ()) -> bool:
    """Tell whether ``device`` outlasts the failure of the ``asset`` with this ID.

    A blank ID stands for the device itself. ``gone`` are the IDs of others that have failed.
    """
    return bool(asset) and any(
        other.id != asset and other.id not in gone for other in device.assets
    )


def with_assets(
    scenario: Scenario, failed: Iterable[tuple[int, str]], working: Collection[tuple[int, str]] = ()
) -> Scenario:
    """Take failed assets off their devices, which then take the minutes of their next asset.

    Args:
        scenario: It has its travel, which follows any change in the minutes.
        failed: Each a device's position and an asset's ID. The device must have another.
        working: Likewise. One of these that had failed before is put back.
    """
    devices, failed_assets = list(scenario.devices), list(scenario.progress.failed_assets)
    for position, asset in scenario.progress.failed_assets:
        if (position, asset.id) in working:
            failed_assets.remove((position, asset))
            devices[position] = _with_asset_back(devices[position], asset)
    for position, name in failed:
        device = devices[position]
        lost = [asset for asset in device.assets if asset.id == name]
        if lost and lost[0] is device.assets[0]:
            lost[0] = replace(lost[0], minutes=device.minutes)  # in case it works after all
        failed_assets += [(position, asset) for asset in lost[:1]]
        devices[position] = _at_first(device, [a for a in device.assets if a.id != name])
    if tuple(failed_assets) == scenario.progress.failed_assets:
        return scenario
    minutes = [device.minutes for device in devices]
    is_as_quick = minutes == [device.minutes for device in scenario.devices]
    scenario = replace(scenario, devices=tuple(devices)).with_progress(
        failed_assets=tuple(failed_assets)
    )
    if is_as_quick or scenario.resources.drives is None:
        return scenario
    return _redriven(scenario, scenario.resources.drives.with_operating(minutes))


def with_listed(scenario: Scenario, device: Device) -> Scenario:
    """List one more ``device``, at the position that it will have once the scenario is saved."""
    progress, choose = scenario.progress, scenario.resources.choose
    drives = scenario.resources.drives
    assert drives, "the scenario has its travel"
    at = in_order_of_kind([*scenario.devices[: scenario.listed], device]).index(device)

    def moved(position: int) -> int:
        return position + (position >= at)

    scenario = replace(
        scenario, devices=(*scenario.devices[:at], device, *scenario.devices[at:])
    ).with_progress(
        done=tuple(visit._replace(device=moved(visit.device)) for visit in progress.done),
        failed=tuple(map(moved, progress.failed)),
        stuck=tuple(map(moved, progress.stuck)),
        failed_assets=tuple((moved(position), a) for position, a in progress.failed_assets),
    )
    scenario = scenario.with_resources(choose=choose and replace(choose, listed=choose.listed + 1))
    goal = Origin(device.name, device.place(scenario.network))
    return _redriven(scenario, drives.with_goal(at, goal, device.minutes))


def _redriven(scenario: Scenario, drives: Drives) -> Scenario:
    crews = scenario.resources.named_crews
    tables = [_crew_table(scenario, c.name, c.origin, c.start.ready) for c in crews]
    return with_travel(scenario, drives, tables)


def _with_asset_back(device: Device, asset: Asset) -> Device:
    """A crew goes to the quickest asset. One whose minutes are unknown was never the first."""
    if asset.minutes is not None and asset.minutes <= device.minutes:
        return _at_first(device, [asset, *device.assets])
    return _at_first(device, [*device.assets, asset])


def _at_first(device: Device, assets: list[Asset]) -> Device:
    """Give ``device`` these assets and, if the first is another than before, its minutes."""
    first = assets[0]
    if first is device.assets[0] or first.minutes is None:
        return replace(device, assets=tuple(assets))
    # An asset with no minutes of its own takes those that the device had.
    known = [replace(a, minutes=device.minutes) if a.minutes is None else a for a in assets]
    return replace(device, assets=tuple(known), minutes=first.minutes)


def read_settled(top: Fields, scenario: Scenario, after_s: int) -> list[SettledTable]:
    """Read ``[[done]]`` and then ``[[failed]]``.

    Args:
        top: The top table of the file.
        scenario: It has its devices and its departure.
        after_s: A time of day means the first from this second of the model.
    """
    tables = []
    for key, keys in (("done", ("device", "action", "at")), ("failed", ("device", "action"))):
        for fields in top.tables(key):
            fields.allow(*keys)
            label, verb = fields.text("device"), fields.text("action", "")
            mention, minute = find_mention(fields, "", label, verb, scenario), None
            if key == "done":
                second = fields.moment("at", scenario.network.start_clock_s, after_s=after_s)
                minute = _minute(fields, "at", second, scenario)
            device, action = mention.task
            name = scenario.devices[device].name
            tables.append(SettledTable(fields, name, action, mention.asset, minute))
    return tables


def with_settled(scenario: Scenario, tables: Iterable[SettledTable]) -> Scenario:
    """Put ``tables`` into a ``scenario`` that has its travel, and check them against each other."""
    settled: dict[Task, SettledTable] = {}
    failed_assets: list[tuple[int, str]] = []
    for table in tables:
        position = scenario.device_index.get(table.name)
        if position is None:  # a candidate that no crew can reach
            continue
        device, first = scenario.devices[position], settled.get((position, table.action))
        gone = [asset for other, asset in failed_assets if other == position]
        is_failed_operation = table.minute is None and table.action == OPERATE
        if is_failed_operation and table.asset in gone:
            table.fields.fail(f"{table.asset} is already listed as failed.")
        is_listed = first is not None and first.asset == table.asset
        if is_failed_operation and has_other_asset(device, table.asset, gone) and not is_listed:
            failed_assets.append((position, table.asset))
        elif first is None:
            settled[position, table.action] = table
        else:
            _refuse_repeat(table, first, device)
    _check_endings(settled, scenario)
    done = [Visit(*task, t.minute) for task, t in settled.items() if t.minute is not None]
    failed = sorted(task for task, table in settled.items() if table.minute is None)
    return with_assets(scenario, failed_assets).with_progress(
        done=tuple(sorted(done)),
        failed=tuple(device for device, action in failed if action == OPERATE),
        stuck=tuple(device for device, action in failed if action == RESTORE),
    )


def _refuse_repeat(table: SettledTable, first: SettledTable, device: Device) -> None:
    ending, state = device.verbs[RESTORE], "failed" if first.minute is None else "done"
    if table.action == RESTORE:
        table.fields.fail(f"{ending.doing} {device.name} is already listed as {state}.")
    hint = f' For its {ending.doing}, add action = "{ending.order}".' if state == "done" else ""
    table.fields.fail(f"{device.name} is already listed as {state}.{hint}")


def _check_endings(settled: dict[Task, SettledTable], scenario: Scenario) -> None:
    """An ending, done or failed, needs its operation to be done, and no later."""
    for (position, action), table in settled.items():
        if action == OPERATE:
            continue
        operate, restore = scenario.devices[position].verbs
        operation = settled.get((position, OPERATE))
        if operation is None or operation.minute is None:
            table.fields.fail(
                f"{table.name} is not {operate.state}, so no crew can {restore.order} it. "
                f"List its {operate.doing} under [[done]]."
            )
        if table.minute is not None and table.minute < operation.minute:
            table.fields.fail(
                f"{table.name} cannot be {restore.state} at {scenario.clock(table.minute)}, before "
                f"its {operate.doing} at {scenario.clock(operation.minute)}. "
                'For the next day, write a time such as "day 2 04:00".',
                "at",
            )

"""A response under way: where each crew is, what is done and what has failed."""

import math
from typing import NamedTuple

from cpsched import limits
from cpsched.clock import format_moment
from cpsched.files.fields import Fields
from cpsched.files.scenario.devices import find_device
from cpsched.files.tables.ids import is_device_name
from cpsched.files.travel.labels import DEPOT
from cpsched.problem.drives import NO_WAY, LazyLegs, LazyTravel, Origin
from cpsched.problem.fleet import Start
from cpsched.problem.scenario import Crew, Scenario
from cpsched.problem.streets import Place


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
    node = scenario.depot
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
        first = crews.get(name.casefold())
        if first:
            fields.fail(f'"{name}" is already the name of {first.fields.item}.', "name")
        start, origin = _start(fields, scenario)
        crews[name.casefold()] = CrewTable(
            fields, name, start, origin, minute_of(fields, "ready", scenario)
        )
    return list(crews.values())


def crew_at(scenario: Scenario, name: str, start: str, ready: int) -> Crew:
    """Make a crew that sets out at minute ``ready`` from a node, a device or (blank) the depot."""
    fields = Fields({"start": start or DEPOT}, scenario.path, f"crew {name}")
    crew = with_legs(CrewTable(fields, name, *_start(fields, scenario), ready), scenario)
    if min(crew.start.legs[1:]) >= NO_WAY:
        fields.fail(f'no pipes or driving times lead from "{start or DEPOT}" to any device.')
    return crew


def with_legs(crew: CrewTable, scenario: Scenario) -> Crew:
    """Give ``crew`` its minutes to each device of a ``scenario`` that has its drives."""
    assert scenario.drives
    legs = LazyLegs(scenario.drives, crew.origin)
    start = Start(crew.ready, legs if isinstance(scenario.travel, LazyTravel) else tuple(legs))
    return Crew(crew.name, crew.start, crew.origin.place, start)


def _start(fields: Fields, scenario: Scenario) -> tuple[str, Origin]:
    network, start = scenario.network, fields.text("start", scenario.depot)
    if start == scenario.depot or (start.lower() == DEPOT and start not in network.nodes):
        return scenario.depot or "", depot_origin(scenario)
    if start not in network.nodes and (is_device_name(start) or start in scenario.devices_by_id):
        device = scenario.devices[find_device(fields, "start", start, scenario)]
        return device.name, Origin(device.name, device.place(network))
    node = fields.node("start", network)
    return node, Origin(f"node:{node}", Place(False, network.nodes[node]))


def minute_of(fields: Fields, key: str, scenario: Scenario) -> int:
    """Read ``key`` as minutes after the departure. The default, and the least, is 0."""
    departure_s, clock_s = scenario.departure_s, scenario.network.start_clock_s
    second = fields.moment(key, clock_s, departure_s, after_s=departure_s)
    if second < departure_s:
        moment, departure = format_moment(second, clock_s), format_moment(departure_s, clock_s)
        fields.fail(f"{moment} is before the departure, {departure}.", key)
    return _minute(fields, key, second, scenario)


def _minute(fields: Fields, key: str, second: int, scenario: Scenario) -> int:
    if second > limits.HORIZON_S:
        fields.fail(f"beyond the limit of {limits.HORIZON_S // 86400} days.", key)
    return math.ceil((second - scenario.departure_s) / 60)


def read_settled(top: Fields, scenario: Scenario, after_s: int) -> dict[str, int | None]:
    """Return by name the minute of each device that is done, and None for each that failed."""
    settled: dict[str, int | None] = {}
    for key, keys in (("done", ("device", "at")), ("failed", ("device",))):
        for fields in top.tables(key):
            fields.allow(*keys)
            device = scenario.devices[find_device(fields, "", fields.text("device"), scenario)]
            if device.name in settled:
                state = "failed" if settled[device.name] is None else "done"
                fields.fail(f"{device.name} is already listed as {state}.")
            settled[device.name] = None
            if key == "done":
                second = fields.moment("at", scenario.network.start_clock_s, after_s=after_s)
                settled[device.name] = _minute(fields, "at", second, scenario)
    return settled

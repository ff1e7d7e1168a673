"""What each crew does, and when."""

from typing import NamedTuple

from cpsched.scenario.model import Hydrant, Scenario
from cpsched.schedule import Schedule, waits
from cpsched.writing import csv_text


class Stop(NamedTuple):
    crew: int
    step: int
    position: int
    """Of the device, among the scenario's."""
    device: str
    action: str
    location: str
    arrive: int
    """Like the next two, in minutes after departure."""
    start: int
    done: int
    close_at: str
    """The clock time at which a hydrant is to be shut again, if there is one."""


def crew_stops(scenario: Scenario, schedule: Schedule) -> list[list[Stop]]:
    holds = waits(scenario.travel, schedule)
    return [
        [
            _stop(scenario, crew, step, d, schedule.times[d], holds[d])
            for step, d in enumerate(route, 1)
        ]
        for crew, route in enumerate(schedule.routes, 1)
    ]


def _stop(scenario: Scenario, crew: int, step: int, index: int, done: int, hold: int) -> Stop:
    device, network = scenario.devices[index], scenario.network
    if isinstance(device, Hydrant):
        action, location = "open", f"junction {device.node}"
        close_at = scenario.clock(done + device.open_for_s // 60) if device.open_for_s else ""
    else:
        first, second = (network.node_ids[n] for n in network.link_ends[network.links[device.link]])
        action, location, close_at = (
            "close",
            f"link {device.link}, between {first} and {second}",
            "",
        )
    start = done - device.minutes
    return Stop(
        crew, step, index, device.name, action, location, start - hold, start, done, close_at
    )


def crews_csv(scenario: Scenario, schedule: Schedule) -> bytes:
    """Encode with a byte-order mark, without which Excel misreads accents."""
    header = [
        "crew",
        "step",
        "device",
        "action",
        "location",
        "arrive",
        "start",
        "done",
        "minute",
        "close_at",
    ]
    rows = [
        [
            s.crew,
            s.step,
            s.device,
            s.action,
            s.location,
            *map(scenario.clock, (s.arrive, s.start, s.done)),
            s.done,
            s.close_at,
        ]
        for stops in crew_stops(scenario, schedule)
        for s in stops
    ]
    return csv_text([header, *rows]).encode("utf-8-sig")

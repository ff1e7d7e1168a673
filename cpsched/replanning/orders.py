"""What the crews were told. Devices and crews go by name, which outlasts an edited scenario."""

from collections.abc import Mapping, Sequence

from cpsched.scenario.model import Scenario
from cpsched.schedule import Schedule

Stop = tuple[str, int]
"""A device, and the minute after the departure at which it is done."""
Orders = Mapping[str, Sequence[Stop]]
"""Each crew's stops, in order."""


def orders_of(schedule: Schedule, scenario: Scenario) -> Orders:
    devices = scenario.devices
    return {
        crew.name: [(devices[device].name, schedule.times[device]) for device in route]
        for crew, route in zip(scenario.roster, schedule.routes, strict=False)
    }

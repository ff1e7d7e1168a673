"""A drafted scenario before it is written down."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from cpsched.scenario.model import Device, Hydrant, Scenario

OnProgress = Callable[[int, int], None]


class Outline(NamedTuple):
    scenario: Scenario
    notes: dict[str, str]
    """By device, why it is listed."""
    summary: str
    warnings: list[str]


def valves_first(devices: Iterable[Device]) -> tuple[Device, ...]:
    return tuple(sorted(devices, key=lambda device: isinstance(device, Hydrant)))

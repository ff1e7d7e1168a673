"""The ways in which a response can break a rule. ``simulation.rules`` finds them.

Each is worded as a clause, for the sentence of its ``Breach``. A device goes by its name in a plan
file, since a simulation is cached whatever a register calls it.
"""

from dataclasses import dataclass
from typing import NamedTuple

from cpsched.problem.findings import Finding, Severity, Wording, first_few
from cpsched.problem.plan import OPERATE


class Customers(NamedTuple):
    """Those who go short: so many ``people``, a ``share`` of all.

    Their ``nodes`` are named only where rounding leaves too few people to speak of.
    """

    people: int
    share: float
    nodes: tuple[str, ...] = ()

    def __str__(self) -> str:
        who = f"the customers at {first_few(self.nodes, ', ')}"
        return f"{who if self.nodes else f'{self.people:,} people'} ({_percent(self.share)})"


@dataclass(frozen=True)
class LeftRunning(Finding):
    """A device that must be ended is not, by the deadline ``by_s``."""

    severity = Severity.ALARM
    device: str
    by_s: int

    def words(self, say: Wording) -> str:
        state = _state(say, self.device)
        return f"{_name(say, self.device)} is still {state} after {say.clock(self.by_s)}"


@dataclass(frozen=True)
class RunsTooLong(Finding):
    """A device stays operated for more than its own limit."""

    severity = Severity.ALARM
    device: str
    limit_s: int

    def words(self, say: Wording) -> str:
        limit = f"longer than its limit of {_hours(self.limit_s)}"
        return f"{_name(say, self.device)} is {_state(say, self.device)} for {limit}"


@dataclass(frozen=True)
class LeftShort(Finding):
    """Customers are still short after the deadline, behind the ``closed`` devices."""

    severity = Severity.ALARM
    customers: Customers
    by_s: int
    closed: tuple[str, ...]

    def words(self, say: Wording) -> str:
        names = first_few([_name(say, device) for device in self.closed], ", ")
        harm = f"lack supply or pressure after {say.clock(self.by_s)}"
        return f"{self.customers} {harm}, with {names} still closed"


@dataclass(frozen=True)
class NodeCutOff(Finding):
    """A critical node has no supply for a time."""

    severity = Severity.ALARM
    node: str
    for_s: float

    def words(self, say: Wording) -> str:
        return f"node {self.node} is without supply for {_hours(self.for_s)}"


@dataclass(frozen=True)
class NodeUnderPressure(Finding):
    """A critical node is under its floor of pressure for a time."""

    severity = Severity.ALARM
    node: str
    lowest_m: float
    floor_m: float
    for_s: float

    def words(self, say: Wording) -> str:
        return (
            f"node {self.node} falls to {say.pressure(self.lowest_m)} of pressure, "
            f"and is under {say.pressure(self.floor_m)} for {_hours(self.for_s)}"
        )


@dataclass(frozen=True)
class TooManyShort(Finding):
    """More than the allowed share of the people lose supply or pressure."""

    severity = Severity.ALARM
    customers: Customers
    limit_share: float

    def words(self, say: Wording) -> str:
        limit = f"over the limit of {_percent(self.limit_share)}"
        return f"{self.customers} lose supply or pressure, {limit}"


@dataclass(frozen=True)
class TankUnderReserve(Finding):
    """A tank falls too low.

    Attributes:
        tank: Its ID.
        lowest_share: Of its range.
        reserve_share: What it must keep. None if it goes under that with no response too.
        empty_s: For how long it is empty, if it runs dry with no response too.
    """

    severity = Severity.ALARM
    tank: str
    lowest_share: float
    reserve_share: float | None
    empty_s: float | None

    def words(self, say: Wording) -> str:
        if self.empty_s is not None:
            empty = f"is empty for {_hours(self.empty_s)}"
            return f"tank {self.tank} {empty}, longer than with no response"
        falls = f"tank {self.tank} falls to {_percent(self.lowest_share)} of its range"
        if self.reserve_share is None:
            return f"{falls}, lower than with no response"
        return f"{falls}, under the reserve of {_percent(self.reserve_share)}"


def _name(say: Wording, device: str) -> str:
    is_stuck = say.scenario.device_index[device] in say.scenario.progress.stuck
    return say.device(device) + " (which is stuck)" * is_stuck


def _state(say: Wording, device: str) -> str:
    return say.scenario.devices[say.scenario.device_index[device]].verbs[OPERATE].state


def _percent(share: float) -> str:
    return f"{100 * share:.1f}".removesuffix(".0") + "%"


def _hours(seconds: float) -> str:
    minutes = max(round(seconds / 60), 1)
    return f"{minutes} min" if minutes < 120 else f"{minutes / 60:.0f} h"

"""A plan in the form that is easy to change, and the two ways back to a timed one.

A plain edit of the routes needs no solver: ``EditablePlan.timed`` times it and fits the endings
in. Anything more is a ``Target``, which the CP-SAT model routes.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cpsched.feasibility.problem import Request
from cpsched.problem.containment import with_first_steps
from cpsched.problem.endings import with_endings
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import NEVER, OPERATE, RESTORE, Plan, Visit, minutes_of
from cpsched.search.oracle import Oracle

_EFFORT = 0.1  # a near miss is as good a guess as the nearest schedule


class Target(NamedTuple):
    """Devices and times that are wanted, whether or not crews can meet them.

    Attributes:
        minutes: When each device is to be operated, after the departure.
        ends: When each is to be restored. One that is not here stays operated, if it may.
    """

    minutes: Mapping[int, int]
    ends: Mapping[int, int] = {}

    @classmethod
    def at_once(cls, fleet: Fleet, devices: Iterable[int], until: int | None = None) -> "Target":
        """Ask ``fleet`` for ``devices`` as soon as can be, and for their endings at ``until``."""
        earliest = dict(fleet.remote)
        minutes = {device: earliest.get(device, 0) for device in devices}
        return cls(minutes, {} if until is None else dict.fromkeys(minutes, until))

    @classmethod
    def of(cls, plan: Plan) -> "Target":
        """Ask for what is yet to be done in ``plan``, at its own times."""
        return cls(minutes_of(plan.visits), minutes_of(plan.visits, RESTORE))


def routed(oracle: Oracle, fleet: Fleet, targets: Sequence[Target]) -> list[Plan | None]:
    """Have ``oracle``'s engine find for each of ``targets`` the nearest plan that ``fleet`` allows.

    The engine sees only the devices that matter to a target, however many candidates there are.
    """
    lists, jobs = [], []
    for target in targets:
        devices = sorted({*target.minutes, *fleet.due} - fleet.settled | {*fleet.restorable})
        small = fleet.among(devices)
        if not small.deadlines and small.room >= len(devices):  # it is then often the paper's
            small = small._replace(required=None, most=None)
        wanted = {**dict(fleet.remote), **target.minutes, **fleet.operated}
        times = tuple(wanted.get(device, 0) for device in devices)
        ends = tuple(target.ends.get(device, NEVER) for device in devices)
        lists.append(devices)
        jobs.append((small, Request(times, ends=ends, effort=_EFFORT)))
    return [
        found and fleet.plan((plan := found.renumbered(devices)).days, None, plan.control_room)
        for devices, found in zip(lists, oracle.project(jobs), strict=True)
    ]


@dataclass
class EditablePlan:
    """The decisions behind a plan. Its times, and who makes each ending, follow from them.

    Attributes:
        routes: For each crew, the devices that it operates, in order.
        holds: By device, a minute before which it is not operated.
        ends: By device, the minute at which it is to be restored.
        remote: The devices that the control room operates.
    """

    routes: list[list[int]]
    holds: dict[int, int]
    ends: dict[int, int]
    remote: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, plan: Plan, fleet: Fleet) -> "EditablePlan":
        """Take ``plan``, which is one of ``fleet``'s, apart."""
        holds = minutes_of(visit for day in fleet.holds(plan) for visit in day if visit.minute)
        routes = [list(minutes_of(day)) for day in plan.days]
        remote, earliest = minutes_of(plan.control_room), dict(fleet.remote)
        holds |= {device: minute for device, minute in remote.items() if minute > earliest[device]}
        return cls(routes, holds, minutes_of(plan.visits, RESTORE), list(remote))

    def copy(self) -> "EditablePlan":
        """Return one that can be changed without changing this."""
        routes = [list(route) for route in self.routes]
        return EditablePlan(routes, dict(self.holds), dict(self.ends), list(self.remote))

    @property
    def operated(self) -> list[int]:
        """The devices of all routes, and the control room's."""
        return [device for route in (*self.routes, self.remote) for device in route]

    def drop(self, device: int) -> None:
        """Leave ``device`` out, if it is in."""
        for route in (*self.routes, self.remote):
            if device in route:
                route.remove(device)
        self.holds.pop(device, None)
        self.ends.pop(device, None)

    def stretch(self, devices: Iterable[int], factor: float, fleet: Fleet) -> None:
        """Multiply the time for which each of ``fleet``'s ``devices`` stays operated."""
        starts = minutes_of(self.operations(fleet).response)
        for device in starts.keys() & devices if fleet.deadlines else ():
            start = starts[device]
            end = self.ends.get(device, fleet.ending_deadline(device, start))
            self.ends[device] = start + round(factor * (end - start))

    def operations(self, fleet: Fleet) -> Plan:
        """Time the routes for ``fleet``, with no endings. No edit delays the first steps."""
        days = ([Visit(d, OPERATE, self.holds.get(d, 0)) for d in route] for route in self.routes)
        room = [Visit(device, OPERATE, self.holds.get(device, -NEVER)) for device in self.remote]
        return with_first_steps(fleet, fleet.plan(days, control_room=room))

    def timed(self, fleet: Fleet) -> Plan | None:
        """Return the whole plan for ``fleet``, or None if an ending fits in no crew's day."""
        return with_endings(fleet, self.operations(fleet), self.ends)

    def target(self, fleet: Fleet) -> Target:
        """Ask the engine for what ``timed`` cannot give ``fleet``."""
        return Target(minutes_of(self.operations(fleet).visits), self.ends)


def all_restored(fleet: Fleet, plan: Plan) -> Plan | None:
    """Do as ``restored`` does with ``fleet`` and ``plan``, for every device."""
    return restored(fleet, plan, minutes_of(plan.response))


def restored(fleet: Fleet, plan: Plan, devices: Iterable[int]) -> Plan | None:
    """Add to ``plan`` an ending, by ``fleet``'s deadline, for each of ``devices`` that has none.

    Return None if the fleet has no deadline, or an ending fits in no crew's day.
    """
    if fleet.deadlines is None:
        return None
    ended = EditablePlan.of(plan, fleet)
    ended.ends = dict.fromkeys(devices, fleet.by) | ended.ends
    return ended.timed(fleet)

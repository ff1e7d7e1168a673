"""Each crew's day and the control room's as timed stops, with somebody named for every ending."""

from typing import NamedTuple

from cpsched.problem.endings import with_ending
from cpsched.problem.plan import RESTORE, Action, Day, Plan, minutes_of
from cpsched.problem.scenario import Scenario

NO_CREW = -1
"""Stands for the control room where a crew's position is due."""
_LONG_WAIT_MINUTES = 30


class CrewStop(NamedTuple):
    """A visit as a sheet shows it. Times are in minutes after the departure.

    Attributes:
        crew: Its position in the roster, or ``NO_CREW``.
        step: The stop's number in that crew's day, from 1.
        device: Its position in the scenario's devices.
        action: Whether the device is operated or restored.
        verb: The word of the device's kind for that action, such as "close".
        leave: When the crew sets out for it.
        arrive: When the crew gets there.
        start: When work starts, after any wait.
        done: When the action takes effect.
        leave_by: The latest at which the crew can set out and be on time.
        ending_due: When the simulation restores this device, if it does.
    """

    crew: int
    step: int
    device: int
    action: Action
    verb: str
    leave: int
    arrive: int
    start: int
    done: int
    leave_by: int
    ending_due: int | None

    @property
    def is_ending(self) -> bool:
        """Whether it restores its device."""
        return self.action == RESTORE

    @property
    def is_driven(self) -> bool:
        """Whether a crew goes there."""
        return self.crew != NO_CREW

    @property
    def overdue(self) -> int:
        """The minutes by which a crew makes this ending later than the simulation does."""
        return self.done - (self.ending_due or 0) if self.is_ending else 0


def ending_minutes(scenario: Scenario, plan: Plan) -> dict[int, int]:
    """Give, by device, the minute at which the simulation restores it.

    That is its ending in ``plan`` or, failing one, the limit on how long it may run.
    """
    response, limits = plan.response, {}
    for device, minute in minutes_of(response).items():
        longest_s = scenario.devices[device].longest_s
        if longest_s and device not in scenario.progress.stuck:
            limits[device] = minute + longest_s // 60
    return limits | minutes_of(response, RESTORE)


def crew_stops(scenario: Scenario, plan: Plan) -> list[list[CrewStop]]:
    """List each crew's stops.

    An ending for which ``plan`` names no crew goes to one that can fit it in without moving
    another stop. One that was due before the last replanning is taken as made.
    """
    dues = ending_minutes(scenario, plan)
    assigned = minutes_of((*plan.visits, *scenario.progress.done), RESTORE)
    operated_before = minutes_of(scenario.progress.done)
    for device in sorted(dues.keys() - assigned.keys(), key=lambda each: (dues[each], each)):
        if device not in operated_before or dues[device] > (scenario.progress.now or 0):
            plan = with_ending(scenario.fleet, plan, device, dues[device])
    days = [*plan.days, *[()] * (scenario.crews - len(plan.days))]
    return [_timed(scenario, crew, day, dues) for crew, day in enumerate(days)]


def control_room_stops(scenario: Scenario, plan: Plan) -> list[CrewStop]:
    """List what ``plan`` has the control room do, in order."""
    dues, stops = ending_minutes(scenario, plan), []
    for step, (index, action, done) in enumerate(plan.control_room, start=1):
        device = scenario.devices[index]
        start, verb = done - device.minutes, device.verbs[action].order
        times = {"leave": start, "arrive": start, "start": start, "leave_by": start, "done": done}
        stops.append(
            CrewStop(NO_CREW, step, index, action, verb, ending_due=dues.get(index), **times)
        )
    return stops


def _timed(scenario: Scenario, crew: int, day: Day, dues: dict[int, int]) -> list[CrewStop]:
    """A crew waits at the device for an operation that is soon due, and else sets out later."""
    stops = []
    timings = scenario.fleet.time_route(crew, day)
    for step, (visit, timing) in enumerate(zip(day, timings, strict=True), start=1):
        device = scenario.devices[visit.device]
        is_put_off = visit.action == RESTORE or timing.wait >= _LONG_WAIT_MINUTES
        put_off = timing.wait if is_put_off else 0
        stops.append(
            CrewStop(
                crew,
                step,
                visit.device,
                visit.action,
                device.verbs[visit.action].order,
                leave=timing.free + put_off,
                arrive=timing.soonest + put_off - device.minutes,
                start=timing.done - device.minutes,
                done=timing.done,
                leave_by=timing.free + timing.wait,
                ending_due=dues.get(visit.device),
            )
        )
    return stops

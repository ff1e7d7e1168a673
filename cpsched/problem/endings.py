"""Endings: fitting one into the crews' days, and deadlines that the crews can meet."""

from collections.abc import Iterable, Mapping

from cpsched.problem.fleet import Deadlines, Fleet, Timing
from cpsched.problem.plan import NEVER, RESTORE, Day, Plan, Visit, minutes_of

_STEPS_BACK = (15, 30, 60, 120, 240, 480)  # minutes


def with_ending(fleet: Fleet, plan: Plan, device: int, minute: int) -> Plan:
    """Send a crew to restore ``device`` at ``minute``, or as soon after it as any can.

    The crew is the least late one; among those, the one that has been told to, or else the one that
    operated the device; and then the nearest. The end of a crew's day is always free, so there is
    always an answer.

    Args:
        fleet: The crews.
        plan: It operates ``device``, or has it as done, and no crew restores it yet.
        device: Its position.
        minute: After the departure.
    """
    earliest = minutes_of(plan.response)[device] + fleet.work_minutes(device)
    ending = Visit(device, RESTORE, max(minute, earliest))
    if device in dict(fleet.remote):
        return fleet.plan(plan.days, control_room=[*plan.control_room, ending])
    days = [*plan.days, *[()] * (fleet.crews - len(plan.days))]
    told, choices = dict(fleet.ending_crews).get(device), []
    own = next((crew for crew, day in enumerate(days) if device in minutes_of(day)), None)
    for crew in sorted(range(len(days)), key=lambda each: (each != told, each != own)):
        step, timing = _first_gap(fleet, crew, days[crew], ending)
        choices.append(
            (timing.done, crew != told, crew != own, timing.soonest - timing.free, crew, step)
        )
        if timing.done == ending.minute and crew in (told, own):
            break
    done, *_, crew, step = min(choices)
    days[crew] = (*days[crew][:step], ending.at(done), *days[crew][step:])
    others = [visit for visit in plan.response if (visit.device, visit.action) != (device, RESTORE)]
    return Plan(tuple(days), tuple(sorted([*others, ending.at(done)])), plan.control_room)


def _first_gap(fleet: Fleet, crew: int, day: Day, ending: Visit) -> tuple[int, Timing]:
    """Find the first step of a ``crew``'s ``day`` at which an ``ending`` delays no other visit."""
    for step, following in enumerate(day):
        before = day[step - 1] if step else None
        if following.minute > ending.minute and following.device != fleet.tied_to(crew, before):
            own, later = fleet.time_route(crew, (ending, following), after=before)
            if _keeps_its_time(fleet, following, later):
                return step, own
    return len(day), fleet.time_route(crew, [ending], after=day[-1] if day else None)[0]


def _keeps_its_time(fleet: Fleet, visit: Visit, timing: Timing) -> bool:
    """A detour can be quicker than a table's direct drive, and a crew may not always wait."""
    may_wait = fleet.waiting or visit.action == RESTORE
    return timing.soonest == visit.minute or (may_wait and timing.soonest < visit.minute)


def ended_at_once(fleet: Fleet, plan: Plan, devices: Iterable[int]) -> Plan:
    """Restore ``devices`` as soon as they may be, the most urgent first, whatever the deadlines."""
    devices = list(devices)
    plan = _attended(fleet, plan, dict.fromkeys(devices, -NEVER))
    operated, restored = minutes_of(plan.response), minutes_of(plan.response, RESTORE)
    for device in sorted(devices, key=lambda device: operated[device] + fleet.longest(device)):
        if device not in restored:
            plan = with_ending(fleet, plan, device, operated[device] + fleet.least_minutes(device))
    return plan


def with_deadlines(fleet: Fleet, deadlines: Deadlines) -> Fleet:
    """Hold ``fleet`` to ``deadlines``, put off just enough to restore what is already operated.

    In the middle of a response a deadline may be past, or too near to meet. A plan must exist all
    the same, so such a deadline becomes the minute at which crews that go at once would be done.
    """
    operated, longest = fleet.operated, list(deadlines.longest)
    fleet = fleet._replace(deadlines=deadlines)
    plan = ended_at_once(fleet, fleet.first_steps(), fleet.unrestored)
    by = deadlines.by
    for device, minute in minutes_of(plan.visits, RESTORE).items():
        by = max(by, minute)
        longest[device] = max(longest[device], minute - operated[device])
    return fleet._replace(deadlines=Deadlines(by, tuple(longest)))


def with_time_for_due(fleet: Fleet) -> Fleet:
    """Waive ``shortest`` for the due devices, if delays have left too little time to keep it."""
    due = set(filter(fleet.needs_ending, fleet.due))
    if not (due and fleet.shortest):
        return fleet
    first = fleet.first_steps()
    days = [list(day) for day in first.days]
    fleet.send_soonest(days, sorted(due - dict(fleet.remote).keys()))
    if with_endings(fleet, fleet.plan(days, control_room=first.control_room), {}):
        return fleet
    return fleet._replace(shortest=tuple(m * (d not in due) for d, m in enumerate(fleet.shortest)))


def with_endings(fleet: Fleet, plan: Plan, wanted: Mapping[int, int]) -> Plan | None:
    """Give ``plan`` the endings that it lacks: those ``wanted``, and those that ``fleet`` needs.

    ``wanted`` has minutes by device. Each is moved to the nearest that the fleet allows, and a
    needed one that is not there comes at its deadline. The answer is None if some ending fits in
    no crew's day in time.
    """
    if fleet.deadlines is None:
        return plan
    plan = _attended(fleet, plan, wanted)
    operated, restored = minutes_of(plan.response), minutes_of(plan.visits, RESTORE)
    if any(minute > fleet.ending_deadline(d, operated[d]) for d, minute in restored.items()):
        return None
    due = []
    for device in {*plan.operated, *fleet.unrestored} - {*restored, *fleet.permanent}:
        if device in wanted or fleet.needs_ending(device):
            due.append(
                (_allowed(fleet, device, operated[device], wanted.get(device, NEVER)), device)
            )
    for minute, device in sorted(due):
        # Where all crews are busy until too late, look for a gap ever earlier.
        for earlier in (0, *_STEPS_BACK):
            at = _allowed(fleet, device, operated[device], minute - earlier)
            longer = with_ending(fleet, plan, device, at)
            done = minutes_of(longer.response, RESTORE)[device]
            if done <= fleet.ending_deadline(device, operated[device]):
                plan = longer
                break
        else:
            return None
    return plan


def _allowed(fleet: Fleet, device: int, operated: int, wanted: int) -> int:
    """Return the minute for an ending that is nearest to the ``wanted`` one, and not too soon."""
    latest = min(wanted, fleet.ending_deadline(device, operated))
    return max(latest, operated + fleet.least_minutes(device))


def _attended(fleet: Fleet, plan: Plan, wanted: Mapping[int, int]) -> Plan:
    """Keep each crew with what it must attend, which puts off the rest of its day.

    With no ``wanted`` minute, a crew that has more to do goes on as soon as it may.
    """
    if not (fleet.attended or fleet.posts):
        return plan
    restored, days = minutes_of(plan.response, RESTORE), []
    for crew, old in enumerate(fleet.holds(plan)):
        day: list[Visit] = []
        for step, visit in enumerate((None, *old)):
            day += [visit] if visit else []
            device = fleet.tied_to(crew, visit)
            if device is not None and device not in restored:
                operated = fleet.time_route(crew, day)[-1].done if day else fleet.operated[device]
                minute = wanted.get(device, -NEVER if old[step:] else NEVER)
                day.append(Visit(device, RESTORE, _allowed(fleet, device, operated, minute)))
        days.append(day)
    return fleet.plan(days, control_room=plan.control_room)

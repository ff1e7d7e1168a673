"""The visits that a plan file states: checking and timing them, and naming a crew for each ending.

In the paper's problem, the simulation itself restores a device that has run for its longest, such
as a hydrant with ``open_for``. A plan has no ending for that, but a crew must still go. So
``with_every_ending`` adds such an *automatic* ending to a plan that is written, and
``is_automatic`` tells one that reading drops again.
"""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn

from cpsched.errors import InputError
from cpsched.files.fields import Fields
from cpsched.problem.endings import with_ending
from cpsched.problem.plan import (
    CONTROL_ROOM,
    NEVER,
    OPERATE,
    RESTORE,
    Action,
    Plan,
    Visit,
    minutes_of,
)
from cpsched.problem.scenario import Scenario

log = logging.getLogger(__name__)


class StatedVisit(NamedTuple):
    """A visit as a file states it.

    Attributes:
        device: Its position in the scenario's devices.
        action: What is to be done.
        minute: After the departure, if the file gives one.
        origin: Where it stands in the file, for an error.
    """

    device: int
    action: Action
    minute: int | None
    origin: Fields


StatedDays = Sequence[Sequence[StatedVisit]]
"""For each crew, its visits in order."""


def refuse_action(origin: Fields, word: str, device: int, scenario: Scenario) -> NoReturn:
    """Say of ``origin`` that ``word`` is no action of the ``device`` of ``scenario``."""
    own = scenario.devices[device]
    first, second = (verb.order for verb in own.verbs)
    origin.fail(f'"{word}" is not an action for {own.name}. Write "{first}" or "{second}".')


def stated_minute(step: Fields, device: int, scenario: Scenario) -> int | None:
    """Read the ``minute`` of a ``step``, if any. Only the control room's may be negative."""
    if "minute" not in step:
        return None
    if scenario.devices[device].remote and (minute := step.signed("minute")) < 0:
        return -step.holding("minute", -minute).whole("minute", most=NEVER - 1)
    return step.whole("minute", zero=True, most=NEVER - 1)


def require_hands(origin: Fields, device: int, scenario: Scenario, *, is_crew: bool) -> None:
    """Refuse a crew's visit to a remote ``device``, and the control room's to any other."""
    own = scenario.devices[device]
    if is_crew and own.remote:
        origin.fail(
            f'{own.name} is remote, so no crew goes to it. Move it to "control_room", or in a '
            f'table give it to the crew "{CONTROL_ROOM}".'
        )
    if own.needs_crew and not is_crew:
        origin.fail(
            f"the control room cannot work {own.name}. Give it to a crew, or list it with "
            f"remote = true in {scenario.path.name}."
        )


def is_automatic(ending: StatedVisit, operated: int | None, scenario: Scenario) -> bool:
    """Tell whether the simulation makes ``ending`` by itself, no later than the file says.

    Args:
        ending: The visit.
        operated: The minute at which its device is operated, if that is known.
        scenario: The plan's.
    """
    longest = scenario.ends_itself_after(ending.device)
    if longest is None:
        return False
    return ending.minute is None or operated is None or ending.minute >= operated + longest


def with_every_ending(plan: Plan, scenario: Scenario) -> Plan:
    """Add the automatic endings to ``plan``, and name a crew for each ending that has none.

    No other visit moves. An ending that was due before the last replanning of ``scenario`` is
    taken as made, and gets no crew.
    """
    dues = minutes_of(plan.response, RESTORE)
    for device, minute in minutes_of(plan.response).items():
        if (longest := scenario.ends_itself_after(device)) is not None:
            dues.setdefault(device, minute + longest)
    have_crews = minutes_of((*plan.visits, *scenario.progress.done), RESTORE)
    for device in sorted(dues.keys() - have_crews, key=lambda device: (dues[device], device)):
        if device in scenario.fleet.operated and dues[device] <= (scenario.progress.now or 0):
            response = {*plan.response, Visit(device, RESTORE, dues[device])}
            plan = plan._replace(response=tuple(sorted(response)))
        else:
            plan = with_ending(scenario.fleet, plan, device, dues[device])
    return plan


def timed_plan(
    days: StatedDays,
    path: Path,
    scenario: Scenario,
    crewless: Sequence[StatedVisit] = (),
    control_room: Sequence[StatedVisit] = (),
) -> Plan:
    """Check the visits of a file, and time them. They may break rules and deadlines.

    A stated minute is the earliest for an ending, and for an operation where crews may wait. A
    warning names the first visit that happens at another minute than the file says.

    Args:
        days: At most one for each crew. Crews that are left out stay idle.
        path: The file.
        scenario: Whose crews and devices these are.
        crewless: Endings for which the file names no crew. Each goes to the one that it suits.
        control_room: The visits that need no crew. One without a minute is made at once.

    Raises:
        InputError: If the crews cannot drive the plan.
    """
    fleet = scenario.fleet
    stated = [*(visit for day in days for visit in day), *crewless]
    for visits, is_crew in ((stated, True), (control_room, False)):
        for visit in visits:
            require_hands(visit.origin, visit.device, scenario, is_crew=is_crew)
    stated += control_room
    _require_possible(stated, scenario)
    automatic = _automatic(stated, days, scenario)
    days = [[v for v in day if v not in automatic] for day in days]
    for day in days:
        _require_operation_first(day, scenario)
    switched = [
        Visit(v.device, v.action, -NEVER if v.minute is None else v.minute)
        for v in control_room
        if v not in automatic
    ]
    plan = fleet.plan(_wanted(days, scenario), control_room=switched)
    if minutes_of(plan.visits, RESTORE) and not fleet.can_drive(plan):
        raise InputError(
            f"{path}: crews wait on each other: each has an ending to make before it operates "
            "the device that another is to restore. Move one of those endings later in its day."
        )
    for ending in sorted(crewless, key=lambda ending: (ending.minute or 0, ending.device)):
        if ending not in automatic:
            days_with_it = with_ending(fleet, plan, ending.device, ending.minute or 0).days
            plan = fleet.plan(days_with_it, control_room=switched)
    _warn_if_moved([visit for visit in stated if visit not in automatic], plan, path, scenario)
    if automatic:
        _warn_if_too_long(automatic, plan, path, scenario)
    return plan


def _wanted(days: StatedDays, scenario: Scenario) -> list[list[Visit]]:
    """Return a day for each crew, ready to be timed."""
    wanted = [[Visit(v.device, v.action, v.minute or 0) for v in day] for day in days]
    return [wanted[crew] if crew < len(wanted) else [] for crew in range(scenario.crews)]


def _require_possible(stated: Sequence[StatedVisit], scenario: Scenario) -> None:
    """Refuse a visit that is made twice or cannot be made, and an ending with no operation."""
    done = {(visit.device, visit.action) for visit in scenario.progress.done}
    operated = {
        device for device, action, *_ in (*stated, *scenario.progress.done) if action == OPERATE
    }
    seen: dict[tuple[int, Action], Fields] = {}
    says = f"says {scenario.path.name}"
    for position, action, _, origin in stated:
        device = scenario.devices[position]
        first, second = device.verbs
        if (position, action) in seen:
            earlier = seen[position, action].item
            where = "" if earlier == origin.item else f": also at {earlier}"
            what = "visited" if action == OPERATE else second.state
            origin.fail(f"{device.name} is {what} more than once{where}.")
        seen[position, action] = origin
        if position in scenario.progress.failed:
            origin.fail(f"{device.name} has failed, {says}.")
        if status := scenario.fixed_today.get(position):
            origin.fail(f"{device.name} is {status} today, {says}, and no plan undoes [state].")
        if (position, action) in done:
            state = "done" if action == OPERATE else second.state
            origin.fail(f"{device.name} is already {state}, {says}.")
        if action == RESTORE and position in scenario.progress.stuck:
            origin.fail(f"{second.doing} {device.name} has failed, {says}.")
        if position not in operated:
            origin.fail(f"cannot {second.order} {device.name}: no crew is to {first.order} it.")


def _require_operation_first(day: Sequence[StatedVisit], scenario: Scenario) -> None:
    endings: dict[int, StatedVisit] = {}
    for visit in day:
        if visit.action == RESTORE:
            endings[visit.device] = visit
        elif visit.device in endings:
            device = scenario.devices[visit.device]
            first, second = device.verbs
            endings[visit.device].origin.fail(
                f"the crew is to {second.order} {device.name} before {first.doing} it."
            )


def _automatic(
    stated: Sequence[StatedVisit], days: StatedDays, scenario: Scenario
) -> list[StatedVisit]:
    """Pick out the automatic endings. The file's own minutes decide, where it gives them."""
    endings = [visit for visit in stated if visit.action == RESTORE]
    operations = [[visit for visit in day if visit.action == OPERATE] for day in days]
    operated = minutes_of(scenario.fleet.plan(_wanted(operations, scenario)).response)
    operated |= stated_minutes(stated, OPERATE)
    return [v for v in endings if is_automatic(v, operated.get(v.device), scenario)]


def stated_minutes(visits: Iterable[StatedVisit], action: Action) -> dict[int, int]:
    """Return, by device, the minute of each of ``visits`` that has one and has this ``action``."""
    return {v.device: v.minute for v in visits if v.action == action and v.minute is not None}


def _warn_if_moved(
    stated: Sequence[StatedVisit], plan: Plan, path: Path, scenario: Scenario
) -> None:
    for action, key in ((OPERATE, "times"), (RESTORE, "ends")):
        timed = minutes_of(plan.response, action)
        for device, minute in stated_minutes(stated, action).items():
            if scenario.devices[device].remote and timed[device] != minute:
                log.warning(
                    "%s: control_room: the soonest that it can %s %s is minute %d, not %d.",
                    *(path, scenario.devices[device].verbs[action].order),
                    *(scenario.devices[device].name, timed[device], minute),
                )
                return
            if minute and timed[device] != minute:
                log.warning(
                    "%s: %s: the routes put %s at minute %d, not %d. Following the routes.",
                    *(path, key, scenario.devices[device].name, timed[device], minute),
                )
                return


def _warn_if_too_long(
    automatic: Sequence[StatedVisit], plan: Plan, path: Path, scenario: Scenario
) -> None:
    """Say so if a file puts off an automatic ending by more than the crews' other work explains."""
    soonest = minutes_of(with_every_ending(plan, scenario).response, RESTORE)
    for position, minute in stated_minutes(automatic, RESTORE).items():
        if minute > soonest[position]:
            device = scenario.devices[position]
            log.warning(
                "%s: %s is taken to be %s once it has run for the longest that %s allows, "
                "not at minute %d.",
                *(path, device.name, device.verbs[RESTORE].state, scenario.path.name, minute),
            )

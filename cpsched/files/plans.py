"""Plan files: a ``Schedule`` as JSON that names its devices, and back.

A plan says the same thing twice. ``routes``, ``times`` and ``ends`` go by device, and ``steps`` is
each crew's whole day. Either is enough. Where they disagree about an operation, ``routes`` and
``times`` win: they are the easier to edit, and a warning says so. What needs no crew is in neither,
but under ``control_room``.
"""

import logging
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from cpsched.clock import format_duration
from cpsched.errors import InputError
from cpsched.files.documents import parse_json
from cpsched.files.fields import Fields
from cpsched.files.plan_sheet import read_plan_sheet, stated_step_s
from cpsched.files.scenario.devices import find_device
from cpsched.files.visits import (
    StatedDays,
    StatedVisit,
    is_automatic,
    refuse_action,
    require_hands,
    stated_minute,
    stated_minutes,
    timed_plan,
    with_every_ending,
)
from cpsched.problem.plan import NEVER, OPERATE, RESTORE, Action, Plan, Schedule, Visit, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.reading import ZIP, decode, read_bytes, read_text

FORMAT = 1
_STEP = '{"device": "valve:177", "action": "close", "minute": 12}'

log = logging.getLogger(__name__)


def load_plan(path: str | os.PathLike[str], scenario: Scenario) -> Schedule:
    """Read a plan and time its visits. It may leave devices out, and break rules and deadlines.

    Args:
        path: A JSON plan, a ``result.json``, or a ``crews.csv`` or a workbook made from one.
        scenario: Whose crews and devices it names.

    Raises:
        InputError: If the file is wrong, or the crews cannot drive the plan.
    """
    path = Path(path)
    if _is_json(path):
        return schedule_of(read_json(path), path, scenario)
    (*days, switched), step_s = read_plan_sheet(path, scenario)
    plan = timed_plan(days, path, scenario, control_room=switched)
    return replace(plan.schedule(len(scenario.devices)), hydraulic_step_s=step_s)


def _is_json(path: Path) -> bool:
    data = read_bytes(path)
    if path.suffix.lower() == ".json":
        return True
    return not data.startswith(ZIP) and decode(path, data).lstrip().startswith(("{", "["))


def read_json(path: Path) -> dict[str, Any]:
    """Read the JSON object at ``path``, with its keys in lower case."""
    value = parse_json(read_text(path), path)
    if not isinstance(value, dict):
        raise InputError(f'{path}: expected a JSON object, such as {{"routes": [...]}}.')
    return {key.lower(): item for key, item in value.items()}


def plan_of(schedule: Schedule, scenario: Scenario) -> dict[str, Any]:
    """Lay out ``schedule`` as a JSON plan, with the names that ``scenario`` gives its devices.

    ``times`` and ``ends`` include what is already done. ``ends`` and ``steps`` include the endings
    that the simulation makes by itself.
    """
    devices, step_s = scenario.devices, schedule.hydraulic_step_s
    plan = with_every_ending(Plan.of(schedule), scenario)

    def by_name(action: Action) -> dict[str, int]:
        minutes = minutes_of(plan.response, action)
        return {devices[d].name: minute for d, minute in minutes.items() if devices[d].needs_crew}

    def step(visit: Visit) -> dict[str, str | int]:
        device = devices[visit.device]
        order = device.verbs[visit.action].order
        return {"device": device.name, "action": order, "minute": visit.minute}

    return {
        "format": FORMAT,
        "routes": [[devices[device].name for device in route] for route in schedule.routes],
        "times": by_name(OPERATE),
        "ends": by_name(RESTORE),
        "steps": [[step(visit) for visit in day] for day in plan.days],
        "control_room": [step(visit) for visit in plan.control_room],
        **({"hydraulic_step": format_duration(step_s)} if step_s else {}),
    }


def schedule_of(plan: dict[str, Any], path: Path, scenario: Scenario) -> Schedule:
    """Time for ``scenario`` the JSON object ``plan``. Errors and warnings name ``path``."""
    Fields(plan, path).check_format(FORMAT)
    times = _minutes(plan, "times", OPERATE, path, scenario)
    ends = _minutes(plan, "ends", RESTORE, path, scenario)
    switched = plan.get("control_room")
    if plan.get("steps") is None:
        days = _routes(plan.get("routes", None if switched is None else []), times, path, scenario)
        origin = Fields({}, path, "ends")
        crewless = [StatedVisit(device, RESTORE, minute, origin) for device, minute in ends.items()]
    else:
        days, crewless = _reconciled(plan, times, ends, path, scenario)
    control_room = _day([] if switched is None else switched, "control_room", path, scenario)
    timed = timed_plan(days, path, scenario, crewless, control_room)
    schedule = timed.schedule(len(scenario.devices))
    return replace(schedule, hydraulic_step_s=stated_step_s(Fields(plan, path), scenario))


def require_feasible(schedule: Schedule, scenario: Scenario) -> None:
    """Raise ``InputError`` unless the crews of ``scenario`` can drive ``schedule``."""
    if not (schedule.fits(len(scenario.devices)) and scenario.fleet.can_drive(Plan.of(schedule))):
        raise InputError(
            f"{scenario.path}: the schedule is not feasible here: it needs at most "
            f"{scenario.crews} routes that visit no device twice, at times that follow from "
            "travel, with each ending after its operation."
        )


def _reconciled(
    plan: dict[str, Any],
    times: dict[int, int],
    ends: dict[int, int],
    path: Path,
    scenario: Scenario,
) -> tuple[StatedDays, list[StatedVisit]]:
    """Return the days of a plan that has ``steps``, and the endings that are left with no crew."""
    steps = _steps(plan["steps"], path, scenario)
    visits = [visit for day in steps for visit in day]
    operations = [[visit for visit in day if visit.action == OPERATE] for day in steps]
    step_times = stated_minutes(visits, OPERATE)
    if plan.get("times") is None:
        times = step_times
    if plan.get("routes") is None:
        routes: StatedDays = [
            [visit._replace(minute=times.get(visit.device)) for visit in day] for day in operations
        ]
    else:
        routes = _routes(plan["routes"], times, path, scenario)
    operated = step_times | scenario.fleet.operated
    same_times = all(times.get(device) == minute for device, minute in step_times.items())
    if same_times and _devices_by_crew(routes) == _devices_by_crew(operations):
        if plan.get("ends") is not None:
            _warn_of_other_ends(ends, visits, path, scenario)
        return [[_with_time(visit, times) for visit in day] for day in steps], []
    log.warning(
        '%s: "routes" and "times" disagree with "steps". Following them, and keeping the endings '
        'of the devices that remain. To follow "steps", remove the other two.',
        path,
    )
    remaining = {visit.device for day in routes for visit in day} | set(scenario.fleet.operated)
    endings = [v for v in visits if v.action == RESTORE and v.device in remaining]
    return routes, [v for v in endings if not is_automatic(v, operated.get(v.device), scenario)]


def _devices_by_crew(days: StatedDays) -> dict[int, list[int]]:
    return {crew: [visit.device for visit in day] for crew, day in enumerate(days) if day}


def _with_time(visit: StatedVisit, times: dict[int, int]) -> StatedVisit:
    """Give an operation its entry in ``times``, which matters where its step has no minute."""
    return visit._replace(minute=times.get(visit.device)) if visit.action == OPERATE else visit


def _warn_of_other_ends(
    ends: dict[int, int], visits: list[StatedVisit], path: Path, scenario: Scenario
) -> None:
    """Say so if ``ends`` has been edited, to no effect. It does not name crews, so it yields."""
    made = with_every_ending(scenario.fleet.plan([()] * scenario.crews), scenario)
    past = minutes_of(made.response, RESTORE).keys() - minutes_of(made.visits, RESTORE)
    in_steps = {visit.device: visit.minute for visit in visits if visit.action == RESTORE}
    for device in sorted((ends.keys() | in_steps.keys()) - past):
        if device not in ends or in_steps.get(device, NEVER) not in (ends[device], None):
            log.warning(
                '%s: "ends" and "steps" disagree about %s. Following "steps". '
                'To follow "ends", remove "steps".',
                *(path, scenario.devices[device].name),
            )
            return


def _by_crew(named: object, key: str, example: str, path: Path, scenario: Scenario) -> list[Any]:
    """Check that the value of ``key`` is a list for each crew, or for the first few."""
    origin = Fields({}, path, key)
    if not isinstance(named, list) or not all(isinstance(day, list) for day in named):
        origin.fail(f"expected a list of routes, such as [[{example}]].")
    if any(named[scenario.crews :]):
        origin.fail(f"{len(named)} routes for {scenario.crews} crews.")
    return named


def _routes(named: object, times: dict[int, int], path: Path, scenario: Scenario) -> StatedDays:
    origin = Fields({}, path, "routes")
    days = []
    for route in _by_crew(named, "routes", '"valve:177", "hydrant:157"', path, scenario):
        devices = [find_device(origin, "", label, scenario) for label in route]
        days.append([StatedVisit(device, OPERATE, times.get(device), origin) for device in devices])
    return days


def _steps(named: object, path: Path, scenario: Scenario) -> StatedDays:
    days = enumerate(_by_crew(named, "steps", _STEP, path, scenario), 1)
    return [_day(day, f"steps[{crew}]", path, scenario) for crew, day in days]


def _day(steps: object, key: str, path: Path, scenario: Scenario) -> list[StatedVisit]:
    if not isinstance(steps, list):
        Fields({}, path, key).fail(f"expected a list of steps, such as [{_STEP}].")
    visits = []
    for number, step in enumerate(steps, 1):
        item = f"{key}[{number}]"
        if not isinstance(step, dict):
            Fields({}, path, item).fail(f"expected a step, such as {_STEP}.")
        given = {name: value for name, value in step.items() if value is not None}
        visits.append(_step(Fields(given, path, item), scenario))
    return visits


def _step(fields: Fields, scenario: Scenario) -> StatedVisit:
    device = find_device(fields, "", fields.text("device"), scenario)
    orders = [verb.order for verb in scenario.devices[device].verbs]
    word = fields.text("action")
    if word.lower() not in orders:
        refuse_action(fields, word, device, scenario)
    minute = stated_minute(fields, device, scenario)
    return StatedVisit(device, Action(orders.index(word.lower())), minute, fields)


def _minutes(
    plan: dict[str, Any], key: str, action: Action, path: Path, scenario: Scenario
) -> dict[int, int]:
    """Read ``times`` or ``ends``, less what is done: the scenario has the say on that."""
    origin = Fields({}, path, key)
    named = plan.get(key) or {}
    if not isinstance(named, dict):
        origin.fail('expected minutes by device, such as {"valve:177": 12}.')
    done = minutes_of(scenario.progress.done, action)
    minutes = {}
    for label, minute in named.items():
        device = find_device(origin, "", label, scenario)
        if device in done:
            continue
        require_hands(origin, device, scenario, is_crew=True)
        value = Fields({"": minute}, path, f"{key}.{label}")
        if device in scenario.fleet.operated and isinstance(minute, int) and -NEVER < minute <= 0:
            minutes[device] = minute  # an automatic ending may precede the departure
        else:
            minutes[device] = value.whole("", most=NEVER - 1)
    return minutes

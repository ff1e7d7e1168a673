"""Plans: schedules that name their devices, as JSON."""

import logging
import os
from collections import Counter
from pathlib import Path
from typing import Any

from cpsched.errors import InputError
from cpsched.files.documents import parse_json
from cpsched.files.fields import Fields
from cpsched.files.plan_sheet import read_plan_sheet
from cpsched.files.scenario.devices import find_device
from cpsched.problem.plan import NEVER, Schedule, minutes_of
from cpsched.problem.scenario import Scenario
from cpsched.reading import ZIP, decode, read_bytes, read_text

FORMAT = 1

log = logging.getLogger(__name__)


def load_plan(path: str | os.PathLike[str], scenario: Scenario) -> Schedule:
    """Read a plan, a ``result.json`` or a ``crews.csv``, and time its routes for ``scenario``."""
    path = Path(path)
    plan = read_json(path) if _is_json(path) else read_plan_sheet(path, scenario)
    return schedule_of(plan, path, scenario)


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


def schedule_of(plan: dict[str, Any], path: Path, scenario: Scenario) -> Schedule:
    """Time for ``scenario`` the JSON object ``plan``. Errors name ``path``."""
    fields = Fields(plan, path)
    fields.check_format(FORMAT)
    routes = _routes(fields, plan.get("routes"), scenario)
    stated = _times(fields, plan.get("times") or {}, scenario)
    schedule = scenario.fleet.timed(routes, stated if scenario.waiting else None)
    for device, minute in stated.items():
        if schedule.times[device] not in (minute, NEVER):
            log.warning(
                "%s: times: the routes put %s at minute %d, not %d. Following the routes.",
                *(path, scenario.devices[device].name, schedule.times[device], minute),
            )
            break
    return schedule


def plan_of(schedule: Schedule, scenario: Scenario) -> dict[str, Any]:
    """Lay out ``schedule`` as a JSON plan, with the names that ``scenario`` gives its devices."""
    names = scenario.device_names
    return {
        "format": FORMAT,
        "routes": [[names[device] for device in route] for route in schedule.routes],
        "times": {
            names[device]: minute for device, minute in minutes_of(schedule.response).items()
        },
    }


def require_feasible(schedule: Schedule, scenario: Scenario) -> None:
    """Raise ``InputError`` unless the crews of ``scenario`` can drive ``schedule``."""
    if not scenario.fleet.can_drive(schedule):
        raise InputError(
            f"{scenario.path}: the schedule is not feasible here: it needs at most "
            f"{scenario.crews} routes that visit no device twice, at times that follow from travel."
        )


def _routes(fields: Fields, named: object, scenario: Scenario) -> list[list[int]]:
    """Return a route for each crew. Those that the plan leaves out stay idle."""
    if not isinstance(named, list) or not all(isinstance(route, list) for route in named):
        fields.fail('expected a list of routes, such as [["valve:177", "hydrant:157"]].', "routes")
    routes = [[find_device(fields, "routes", name, scenario) for name in route] for route in named]
    if any(routes[scenario.crews :]):
        fields.fail(f"{len(routes)} routes for {scenario.crews} crews.", "routes")
    settled = scenario.fleet.settled
    for device, count in Counter(device for route in routes for device in route).items():
        name = scenario.devices[device].name
        if count > 1:
            fields.fail(f"{name} is visited more than once.", "routes")
        if device in settled:
            state = "has failed" if device in scenario.failed else "is already done"
            fields.fail(f"{name} {state}, says {scenario.path.name}.", "routes")
    return [routes[crew] if crew < len(routes) else [] for crew in range(scenario.crews)]


def _times(fields: Fields, named: object, scenario: Scenario) -> dict[int, int]:
    """Return the stated minutes, except of what is done: the scenario has the say on those."""
    if not isinstance(named, dict):
        fields.fail('expected minutes by device, such as {"valve:177": 12}.', "times")
    times, done = {}, minutes_of(scenario.done)
    for label, minute in named.items():
        if (device := find_device(fields, "times", label, scenario)) not in done:
            times[device] = Fields({"": minute}, fields.path, f"times.{label}").whole(
                "", most=NEVER - 1
            )
    return times

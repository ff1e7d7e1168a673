"""Plans: schedules that name their devices, as JSON."""

import json
import logging
import os
from pathlib import Path
from typing import Any

from cpsched.errors import InputError, did_you_mean
from cpsched.reading import read_text
from cpsched.scenario.devices import canonical_name
from cpsched.scenario.fields import Fields
from cpsched.scenario.model import Scenario
from cpsched.schedule import Schedule, from_routes, is_feasible

FORMAT = 1

log = logging.getLogger(__name__)


def load_plan(path: str | os.PathLike[str], scenario: Scenario) -> Schedule:
    """Read a plan or a ``result.json``, and time its routes for ``scenario``."""
    return schedule_of(read_json(Path(path)), Path(path), scenario)


def read_json(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from error
    if not isinstance(value, dict):
        raise InputError(f'{path}: expected a JSON object, such as {{"routes": [...]}}.')
    return {key.lower(): item for key, item in value.items()}


def schedule_of(plan: dict[str, Any], path: Path, scenario: Scenario) -> Schedule:
    fields = Fields(plan, path)
    fields.check_format(FORMAT)
    routes = _routes(fields, plan.get("routes"), scenario)
    stated = _times(fields, plan.get("times") or {}, scenario)
    holds = [stated.get(device, 0) for device in range(len(scenario.devices))]
    schedule = from_routes(scenario.travel, routes, holds if scenario.waiting else None)
    for device, minute in stated.items():
        if minute != schedule.times[device]:
            log.warning(
                "%s: times: the routes put %s at minute %d, not %d. Following the routes.",
                *(path, scenario.devices[device].name, schedule.times[device], minute),
            )
            break
    return schedule


def plan_of(schedule: Schedule, scenario: Scenario) -> dict[str, Any]:
    names = scenario.device_names
    return {
        "format": FORMAT,
        "routes": [[names[device] for device in route] for route in schedule.routes],
        "times": dict(zip(names, schedule.times, strict=True)),
    }


def require_feasible(schedule: Schedule, scenario: Scenario) -> None:
    if not is_feasible(scenario.travel, scenario.crews, schedule, scenario.waiting):
        raise InputError(
            f"{scenario.path}: the schedule is not feasible here: it needs {scenario.crews} "
            "non-empty routes that visit each device once, at times that follow from the travel."
        )


def _device(fields: Fields, key: str, label: object, scenario: Scenario) -> int:
    names = scenario.device_names
    if (name := canonical_name(str(label))) not in names:
        hint = did_you_mean(name, names)
        fields.fail(f'no device "{label}" in {scenario.path.name}.{hint}', key)
    return names.index(name)


def _routes(fields: Fields, named: object, scenario: Scenario) -> list[list[int]]:
    if not isinstance(named, list) or not all(isinstance(route, list) for route in named):
        fields.fail('expected a list of routes, such as [["valve:177", "hydrant:157"]].', "routes")
    routes = [[_device(fields, "routes", label, scenario) for label in route] for route in named]
    visits = [device for route in routes for device in route]
    for device, name in enumerate(scenario.device_names):
        if (count := visits.count(device)) != 1:
            fields.fail(f"{name} is {'visited more than once' if count else 'missing'}.", "routes")
    if not all(routes):
        fields.fail(f"route {routes.index([]) + 1} is empty. Every crew needs a device.", "routes")
    if len(routes) != scenario.crews:
        fields.fail(f"{len(routes)} routes for {scenario.crews} crews.", "routes")
    return routes


def _times(fields: Fields, named: object, scenario: Scenario) -> dict[int, int]:
    if not isinstance(named, dict):
        fields.fail('expected minutes by device, such as {"valve:177": 12}.', "times")
    return {
        _device(fields, "times", label, scenario): Fields(
            {"": minute}, fields.path, f"times.{label}"
        ).whole("")
        for label, minute in named.items()
    }

"""A ``Result`` as ``result.json``, which is also a plan file."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cpsched.assessment.result import Result
from cpsched.epanet.network import Network
from cpsched.errors import InputError
from cpsched.files.plans import plan_of, schedule_of
from cpsched.files.records import DAMAGE, converter
from cpsched.files.samples.read import Reading
from cpsched.incident import findings  # noqa: F401 - so that their codes are known
from cpsched.problem.plan import Schedule
from cpsched.problem.scenario import Scenario
from cpsched.simulation.fingerprint import problem_digest


def result_json(result: Result, scenario: Scenario) -> dict[str, Any]:
    """Lay out ``result`` for ``scenario``. It and each option have their plan's keys first."""

    def flat(figures: dict[str, Any]) -> dict[str, Any]:
        plan, held = figures.pop("schedule"), {each["device"]: each for each in figures["held"]}
        for step in (step for day in (*plan["steps"], plan["control_room"]) for step in day):
            own = held.get(step["device"])
            if own and own["until_minute"] == step["minute"]:
                step |= {"on_order": True, "releases_litres": own["releases_litres"]}
        return {**plan, **figures}

    writer = converter()
    writer.register_unstructure_hook(Schedule, lambda schedule: plan_of(schedule, scenario))
    writer.register_unstructure_hook(Network, lambda _: None)  # it is the scenario's
    writer.register_unstructure_hook(Reading, lambda row: [x if x == x else None for x in row])
    values = flat(writer.unstructure(result))
    options = [flat(option) for option in values["options"]]
    return values | {"options": options, "problem": problem_digest(scenario)}


def result_from_json(values: dict[str, Any], path: Path, scenario: Scenario) -> Result:
    """Undo ``result_json``.

    Args:
        values: The parsed file.
        path: Where it came from, for errors.
        scenario: The one that it was solved for.

    Raises:
        InputError: The values are damaged.
    """
    reader = converter()
    reader.register_structure_hook(Schedule, lambda plan, _: schedule_of(plan, path, scenario))
    reader.register_structure_hook(Network, lambda *_: scenario.network)
    reader.register_structure_hook(  # an amount that is not stated is NaN, which JSON lacks
        Reading, lambda row, _: Reading._make(math.nan if x is None else x for x in row)
    )
    with as_damage(path):
        options = [{**option, "schedule": option} for option in values["options"]]
        return reader.structure(values | {"schedule": values, "options": options}, Result)


@contextlib.contextmanager
def as_damage(path: Path) -> Iterator[None]:
    """Turn a failure to make sense of the result at ``path`` into an ``InputError``."""
    try:
        yield
    except InputError:
        raise
    except DAMAGE as error:
        remedy = f'Rewrite it with: cpsched resume "{path.parent}"'
        raise InputError(f"{path}: damaged at {error}. {remedy}") from error

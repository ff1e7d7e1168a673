"""What a command's options say of the contaminant itself, and the unit that it is measured in."""

from dataclasses import replace
from typing import Any

from cpsched.files.scenario.contaminant import (
    read_concentration,
    read_half_life,
    read_name,
    read_notice,
    stated_unit,
)
from cpsched.incident.draft.interpreter import Interpreter
from cpsched.problem.contaminant import Contaminant
from cpsched.problem.scenario import Scenario

_CONCENTRATIONS = {"strength": "source_strength", "threshold": "threshold"}
_READERS = {
    "contaminant": ("name", read_name),
    "notice": ("notice", read_notice),
    "half_life": ("half_life_s", read_half_life),
}


def typed_unit(interpreter: Interpreter) -> str | None:
    """Return mg/L, or the count in 100 mL, if the strength or the threshold carries a unit."""
    units = (interpreter.read(name, stated_unit) for name in _CONCENTRATIONS)
    return next((unit.name for unit in units if unit), None)


def with_contaminant(
    scenario: Scenario, interpreter: Interpreter, measured_in: str | None = None
) -> Scenario:
    """Give ``scenario`` the name, the notice and the half-life that ``interpreter`` has.

    It goes from a mass to a count, or back, as the readings are ``measured_in`` or else as the
    options are typed, unless that would change the meaning of a value that the user has stated.
    """
    given: dict[str, Any] = {
        attribute: interpreter.read(name, reader)
        for name, (attribute, reader) in _READERS.items()
        if interpreter.has(name)
    }
    unit, guessed = measured_in or typed_unit(interpreter), scenario.labels.guessed
    is_free = all(interpreter.has(name) or key in guessed for name, key in _CONCENTRATIONS.items())
    if unit and is_free and Contaminant(unit=unit).is_count != scenario.contaminant.is_count:
        given |= {"unit": unit, "typed_size": 1.0}
        scenario = scenario.with_labels(reading=replace(scenario.labels.reading, unit=unit))
    return replace(scenario, contaminant=replace(scenario.contaminant, **given))


def concentration(scenario: Scenario, interpreter: Interpreter, name: str, default: float) -> float:
    """Read the option ``name`` in the unit of ``scenario``, or else return ``default``."""
    if not interpreter.has(name):
        return default
    contaminant, zero = scenario.contaminant, name == "threshold"
    return interpreter.read(
        name, lambda fields, key: read_concentration(fields, key, contaminant, zero=zero)
    )

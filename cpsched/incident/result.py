"""What a solve returns."""

import math
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from cpsched.files.plans import plan_of, schedule_of
from cpsched.problem.plan import Schedule
from cpsched.problem.scenario import Scenario
from cpsched.simulation.fingerprint import problem_digest

OPTIONS = RECOMMENDED, NOBODY_CUT_OFF, LEAST_CONTAMINATION, WITHIN_RULES = (
    "recommended",
    "nobody cut off",
    "least contamination",
    "within the rules",
)


@dataclass(frozen=True, kw_only=True)
class Option:
    """One way to trade contaminated water against unmet demand."""

    name: str
    schedule: Schedule
    volume_litres: float
    mass_mg: float
    unmet_demand_litres: float
    harm: float
    """The objective, plus ``unmet_weight`` times the demand left unmet beyond no response."""
    savings_litres: dict[str, float]
    """By device, how much the harm rises when it alone is left out. For the least contamination,
    how much that rises. Empty if time ran out, and for the side options of a fixed list."""
    people_exposed: int | None
    people_cut_off: int | None
    warnings: tuple[str, ...]
    worse_than_no_response: bool = False
    flushed_litres: float = 0.0
    people_low_pressure: int | None = None
    clear_minute: int | None = None
    rules_broken: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Result:
    schedule: Schedule
    volume_litres: float
    no_response_litres: float
    soonest_litres: float
    mass_mg: float
    unmet_demand_litres: float
    simulations: int
    """The budget spent."""
    epanet_runs: int
    """How many of those simulations were not in the cache."""
    method: str
    seed: int
    stopped: str
    """``"finished"``, ``"time limit"`` or ``"interrupted"``."""
    improvements: tuple[tuple[int, float], ...]
    """Simulations spent and the objective reached, at each new best plan within the limits."""
    warnings: tuple[str, ...]
    """If the plan is worse than no response, the first says so."""
    options: tuple[Option, ...] = ()
    """Those of ``OPTIONS``, in that order. The figures above are the first one's."""
    savings_litres: dict[str, float] = field(default_factory=dict)
    checks: dict[str, float | None] = field(default_factory=dict)
    """The volume with late crews, fine hydraulics and a long horizon. None if time ran out."""
    people_exposed: int | None = None
    people_cut_off: int | None = None
    no_response_unmet_litres: float = 0.0
    no_response_people_exposed: int | None = None
    worse_than_no_response: bool = False
    flushed_litres: float = 0.0
    people_low_pressure: int | None = None
    clear_minute: int | None = None
    rules_broken: tuple[str, ...] = ()
    cost_of_rules: dict[str, float] = field(default_factory=dict)
    """With ``[safety]``, the harm of the best plan ``within`` the rules, of the best plan that is
    free to break all but the firm ones (``breaking``), and of ``no_response``."""
    changes: tuple[str, ...] = ()
    """After replanning, a sentence for each crew on what has changed."""


def result_json(result: Result, scenario: Scenario) -> dict[str, Any]:
    """Lay out a result as a plan. A figure for which EPANET did not converge is null."""
    options = [_plan_json(option, scenario) for option in result.options]
    return _plan_json(result, scenario) | {"options": options, "problem": problem_digest(scenario)}


def result_from_json(values: dict[str, Any], path: Path, scenario: Scenario) -> Result:
    """Raise ``KeyError``, ``TypeError`` or ``ValueError`` if ``values`` are damaged."""
    options = (Option(**_read(Option, each, path, scenario)) for each in values.get("options", ()))
    read: dict[str, Any] = _read(Result, values, path, scenario) | {
        "options": tuple(options),
        "improvements": tuple((int(spent), float(cost)) for spent, cost in values["improvements"]),
        "simulations": int(values["simulations"]),
        "checks": {
            key: value and float(value) for key, value in dict(values.get("checks", {})).items()
        },
        "changes": tuple(values.get("changes", ())),
    }
    return Result(**read)


def _plan_json(plan: Result | Option, scenario: Scenario) -> dict[str, Any]:
    figures = {key: _finite(value) for key, value in vars(plan).items() if key != "schedule"}
    return plan_of(plan.schedule, scenario) | figures


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _read(
    kind: type[Result | Option], values: dict[str, Any], path: Path, scenario: Scenario
) -> dict[str, Any]:
    def figure(value: Any) -> float:
        return math.inf if value is None else float(value)

    present = [each for each in fields(kind) if each.name in values]
    return {
        **{f.name: figure(values[f.name]) if f.type is float else values[f.name] for f in present},
        "schedule": schedule_of(values, path, scenario),
        "warnings": tuple(values["warnings"]),
        "rules_broken": tuple(values.get("rules_broken", ())),
        "savings_litres": {
            name: figure(v) for name, v in dict(values.get("savings_litres", {})).items()
        },
    }

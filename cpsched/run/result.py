"""What a solve returns."""

import math
from dataclasses import dataclass, field
from typing import Any

from cpsched.scenario.model import Scenario
from cpsched.scenario.plan import plan_of
from cpsched.schedule import Schedule
from cpsched.simulation.fingerprint import problem_digest

OPTIONS = RECOMMENDED, NOBODY_CUT_OFF, LEAST_CONTAMINATION = (
    "recommended",
    "nobody cut off",
    "least contamination",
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
    """By device, how much the harm rises when it alone is left out. Empty if time ran out."""
    people_exposed: int | None
    people_cut_off: int | None
    warnings: tuple[str, ...]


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
    worse_than_no_response: bool = False
    changes: tuple[str, ...] = ()
    """After replanning, a sentence for each crew on what has changed."""


def result_json(result: Result, scenario: Scenario) -> dict[str, Any]:
    """Lay out a result as a plan. A figure for which EPANET did not converge is null."""
    figures = {
        key: None if isinstance(value, float) and math.isinf(value) else value
        for key, value in vars(result).items()
        if key != "schedule"
    }
    return plan_of(result.schedule, scenario) | figures | {"problem": problem_digest(scenario)}

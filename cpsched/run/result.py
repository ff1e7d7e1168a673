"""What a solve returns."""

import math
from dataclasses import dataclass
from typing import Any

from cpsched.scenario.model import Scenario
from cpsched.scenario.plan import plan_of
from cpsched.schedule import Schedule
from cpsched.simulation.fingerprint import problem_digest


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


def result_json(result: Result, scenario: Scenario) -> dict[str, Any]:
    """Lay out a result as a plan. A figure for which EPANET did not converge is null."""
    figures = {
        key: None if isinstance(value, float) and math.isinf(value) else value
        for key, value in vars(result).items()
        if key != "schedule"
    }
    return plan_of(result.schedule, scenario) | figures | {"problem": problem_digest(scenario)}

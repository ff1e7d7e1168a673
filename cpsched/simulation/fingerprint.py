"""A name for everything, other than activation times, that an impact depends on."""

import hashlib
import json
from dataclasses import astuple

from cpsched.network import toolkit
from cpsched.scenario.model import Hydrant, Scenario

# Raise this when a change to the evaluator moves its results.
_EVALUATOR_REVISION = 1


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, separators=(",", ":")).encode()).hexdigest()[:32]


def fingerprint(scenario: Scenario) -> str:
    """Crews, travel and the objective are left out: they do not change what given times do."""
    return _impact_digest(scenario, [_EVALUATOR_REVISION, toolkit.version()])


def _impact_digest(scenario: Scenario, evaluator: list[int]) -> str:
    counting, settings = scenario.counting, scenario.settings
    return digest(
        [
            [*evaluator, scenario.network.digest, scenario.departure_s],
            [[a.weight, [astuple(source) for source in a.sources]] for a in scenario.alternatives],
            [
                [d.name, d.coefficient, d.open_for_s] if isinstance(d, Hydrant) else [d.name]
                for d in scenario.devices
            ],
            [counting.threshold, counting.from_s, counting.aggregate],
            [settings.horizon_s, settings.hydraulic_step_s, settings.quality_step_s],
            [settings.demand_model, settings.required_pressure_m],
        ]
    )


def problem_digest(scenario: Scenario) -> str:
    """Name what the user asked. An upgrade leaves it as it is, so stored results still open."""
    return _with_goal(_impact_digest(scenario, []), scenario)


def search_digest(scenario: Scenario) -> str:
    """Name the problem and the evaluator: all that two searches must share to be compared."""
    return _with_goal(fingerprint(scenario), scenario)


def _with_goal(impacts: str, scenario: Scenario) -> str:
    goal = [scenario.counting.objective, scenario.counting.max_unmet_litres]
    return digest([impacts, scenario.travel, scenario.crews, scenario.waiting, goal])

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
    counting, settings = scenario.counting, scenario.settings
    return digest(
        [
            [_EVALUATOR_REVISION, toolkit.version(), scenario.network.digest, scenario.departure_s],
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
    """Name all that a search's result depends on in a scenario."""
    goal = [scenario.counting.objective, scenario.counting.max_unmet_litres]
    return digest([fingerprint(scenario), scenario.travel, scenario.crews, scenario.waiting, goal])

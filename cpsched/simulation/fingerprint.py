"""A name for everything, other than the response, that an impact depends on."""

import hashlib
import json
from dataclasses import astuple, replace

from cpsched.epanet import toolkit
from cpsched.problem.contaminant import Contaminant, Drinking
from cpsched.problem.objective import Objective
from cpsched.problem.plan import RESTORE, minutes_of
from cpsched.problem.scenario import Scenario, Settings

# Raise this when a change to the evaluator moves its results.
_EVALUATOR_REVISION = 8
_MODEL_SPREADS = 8  # the attributes of ``Uncertainty`` before those of the crews' failures


def digest(value: object) -> str:
    """Hash ``value``, which JSON must be able to hold, to 32 hexadecimal digits."""
    return hashlib.sha256(json.dumps(value, separators=(",", ":")).encode()).hexdigest()[:32]


def fingerprint(scenario: Scenario) -> str:
    """Name all in ``scenario`` that the impact of a response depends on, and the evaluator.

    Crews and travel are left out: they do not change what given visits do.
    """
    settings = scenario.settings
    if settings.transport == "exact":
        settings = replace(settings, quality_step_s=0)
    evaluator = [_EVALUATOR_REVISION, toolkit.version(), scenario.network.is_signed_for_23]
    impacts = _impact_digest(scenario, settings, evaluator)
    return digest([impacts, _doses(scenario), _rules(scenario), sorted(scenario.progress.stuck)])


def _doses(scenario: Scenario) -> list[object]:
    """List what a dose depends on, besides the water."""
    counting = scenario.counting
    is_kept = counting.objective is Objective.DOSE or len(scenario.alternatives) > 1
    return [
        astuple(replace(scenario.contaminant, name="", notice="", typed_size=1.0)),
        [astuple(scenario.drinking), scenario.notice_s],
        [scenario.population, counting.litres_per_person, is_kept and counting.objective],
    ]


def _rules(scenario: Scenario) -> list[object]:
    """List what breaches depend on. The list is empty if the scenario has no rules."""
    restore, safety = scenario.restore, scenario.safety
    if restore is None and safety is None:
        return []
    return [
        restore and astuple(restore),
        safety and astuple(replace(safety, break_to_save=0.0))[:-1],
        scenario.population,
        scenario.counting.litres_per_person,
        *([safety.confidence] if safety and safety.confidence else []),
    ]


def _impact_digest(scenario: Scenario, settings: Settings, evaluator: list[int]) -> str:
    counting, state = scenario.counting, scenario.state
    remote = [position for position, device in enumerate(scenario.devices) if device.remote]
    return digest(
        [
            [*evaluator, scenario.network.digest, scenario.departure_s],
            [[a.weight, [astuple(source) for source in a.sources]] for a in scenario.alternatives],
            [[device.name, *device.hydraulic_settings] for device in scenario.devices],
            [counting.threshold, counting.from_s, counting.aggregate],
            [settings.horizon_s, settings.hydraulic_step_s, settings.quality_step_s],
            [settings.demand_model, settings.required_pressure_m],
            *([] if settings.transport == "exact" else [settings.transport]),
            *([["alarm", scenario.alarm_s]] if scenario.alarm_lead_s else []),
            *([["remote", remote]] if remote else []),
            *([["state", state.observations, state.demand]] if state else []),
        ]
    )


def problem_digest(scenario: Scenario) -> str:
    """Name what ``scenario`` asks. An upgrade leaves it as it is, so stored results still open."""
    return _with_goal(_impact_digest(scenario, scenario.settings, []), scenario)


def search_digest(scenario: Scenario) -> str:
    """Name ``scenario`` and the evaluator: all that two searches must share to be compared."""
    return _with_goal(fingerprint(scenario), scenario)


def _with_goal(impacts: str, scenario: Scenario) -> str:
    goal = [scenario.counting.objective, scenario.counting.max_unmet_litres]
    travel = None if scenario.travel_key else scenario.travel
    parts = [impacts, travel, scenario.crews, scenario.resources.waiting, goal]
    return digest([*parts, *_optional_parts(scenario)])


def _optional_parts(scenario: Scenario) -> list[tuple[str, object]]:
    """Those that a scenario does not use are left out, so that adding a key renames nothing."""
    fleet, choose = scenario.fleet, scenario.resources.choose
    spreads = scenario.uncertainty
    parts = {
        "contaminant": scenario.contaminant != Contaminant() and astuple(scenario.contaminant),
        "exposure": scenario.drinking != Drinking() and astuple(scenario.drinking),
        "travel": scenario.travel_key,
        "unmet_weight": scenario.counting.unmet_weight,
        "choose": choose and [choose.max_devices, choose.listed, fleet.required],
        "crews": [
            [crew.name, crew.start.ready, None if scenario.travel_key else crew.start.legs]
            for crew in scenario.resources.named_crews
        ],
        "done": list(minutes_of(scenario.progress.done).items()),
        "failed": scenario.progress.failed,
        "remote": fleet.remote,
        "rules": _rules(scenario),
        "break_to_save": scenario.safety and [scenario.safety.break_to_save],
        "uncertainty": spreads and astuple(spreads)[:_MODEL_SPREADS],
        "failures": spreads
        and spreads != spreads.without_failures()
        and astuple(spreads)[_MODEL_SPREADS:],
        "effort": scenario.effort and astuple(scenario.effort),
        "stuck": sorted(scenario.progress.stuck),
        "failed_assets": [
            [device, asset.id, asset.node, asset.address]
            for device, asset in scenario.progress.failed_assets
        ],
        "done_endings": list(minutes_of(scenario.progress.done, RESTORE).items()),
    }
    return [(name, value) for name, value in parts.items() if value]

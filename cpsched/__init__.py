"""Crew schedules that minimise the contaminated water that people drink.

The names in ``__all__`` are the public interface; the modules below them are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

from cpsched.errors import InputError
from cpsched.schedule import NEVER, Schedule
from cpsched.version import __version__

if TYPE_CHECKING:
    from cpsched.feasibility.nearest import nearest_schedule
    from cpsched.replanning.replan import Replanned, replan
    from cpsched.run.evaluate import evaluate
    from cpsched.run.result import Option, Result
    from cpsched.run.solve import solve
    from cpsched.scenario.load import load_scenario
    from cpsched.scenario.model import Scenario
    from cpsched.scenario.plan import load_plan
    from cpsched.search.options import Relinking
    from cpsched.simulation.impact import Impact

__all__ = [
    "NEVER",
    "Impact",
    "InputError",
    "Option",
    "Relinking",
    "Replanned",
    "Result",
    "Scenario",
    "Schedule",
    "__version__",
    "evaluate",
    "load_plan",
    "load_scenario",
    "nearest_schedule",
    "replan",
    "solve",
]

# Loaded at first use, so that `cpsched --help` imports no solver.
_HOMES = {
    "Impact": "simulation.impact",
    "Option": "run.result",
    "Relinking": "search.options",
    "Replanned": "replanning.replan",
    "Result": "run.result",
    "Scenario": "scenario.model",
    "evaluate": "run.evaluate",
    "load_plan": "scenario.plan",
    "load_scenario": "scenario.load",
    "nearest_schedule": "feasibility.nearest",
    "replan": "replanning.replan",
    "solve": "run.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cpsched' has no attribute {name!r}")
    return getattr(importlib.import_module(f"cpsched.{_HOMES[name]}"), name)

"""Crew schedules that minimise the contaminated water that people drink.

``plan`` goes from a model and a source, or readings, to a plan, and ``replan`` revises one that is
under way. ``locate`` finds the likely sources. ``load_scenario`` reads an incident from its file,
``solve`` finds a plan for it, and ``evaluate`` simulates any plan. The names in ``__all__`` are the
public interface; the modules below them are not. To read the code, start with ``cpsched.problem``.
"""

import importlib
from typing import TYPE_CHECKING, Any

from cpsched.errors import InputError
from cpsched.problem.plan import NEVER, Schedule
from cpsched.version import __version__

if TYPE_CHECKING:
    from cpsched.api.planning import Planned, plan
    from cpsched.feasibility.nearest import nearest_schedule
    from cpsched.files.plans import load_plan
    from cpsched.files.scenario.load import load_scenario
    from cpsched.incident.evaluate import evaluate
    from cpsched.incident.locate.located import Located
    from cpsched.incident.replan.run import Replanned, replan
    from cpsched.incident.result import Option, Result
    from cpsched.incident.solve import solve
    from cpsched.problem.scenario import Scenario
    from cpsched.report.locating.run import locate
    from cpsched.search.options import Relinking
    from cpsched.simulation.impact import Impact

__all__ = [
    "NEVER",
    "Impact",
    "InputError",
    "Located",
    "Option",
    "Planned",
    "Relinking",
    "Replanned",
    "Result",
    "Scenario",
    "Schedule",
    "__version__",
    "evaluate",
    "load_plan",
    "load_scenario",
    "locate",
    "nearest_schedule",
    "plan",
    "replan",
    "solve",
]

# Loaded at first use, so that `cpsched --help` imports no solver.
_HOMES = {
    "Impact": "simulation.impact",
    "Located": "incident.locate.located",
    "Option": "incident.result",
    "Planned": "api.planning",
    "Relinking": "search.options",
    "Replanned": "incident.replan.run",
    "Result": "incident.result",
    "Scenario": "problem.scenario",
    "evaluate": "incident.evaluate",
    "load_plan": "files.plans",
    "load_scenario": "files.scenario.load",
    "locate": "report.locating.run",
    "nearest_schedule": "feasibility.nearest",
    "plan": "api.planning",
    "replan": "incident.replan.run",
    "solve": "incident.solve",
}


def __dir__() -> list[str]:
    """List the public names, those that are not loaded yet included."""
    return sorted(__all__)


def __getattr__(name: str) -> Any:
    """Load a public name at its first use."""
    if name not in _HOMES:
        raise AttributeError(f"module 'cpsched' has no attribute {name!r}")
    return getattr(importlib.import_module(f"cpsched.{_HOMES[name]}"), name)

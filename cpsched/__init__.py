"""Crew schedules that minimise the contaminated water that people drink.

Each command is a function of the same name. ``plan`` goes from a model and a source, or readings,
to a plan, and ``replan`` revises one that is under way. ``locate`` finds the likely sources.
``prepare`` makes a playbook before any incident.
``load_scenario`` reads an incident from its file, ``solve`` finds a plan for it, and ``evaluate``
simulates any plan. The names in ``__all__`` are the public interface; the modules below them are
not. To read the code, start with ``cpsched.problem``.
"""

import importlib
import types
from typing import TYPE_CHECKING, Any

from cpsched.errors import InputError
from cpsched.problem.plan import NEVER, Schedule
from cpsched.version import __version__

if TYPE_CHECKING:
    from cpsched.assessment.evaluate import evaluate
    from cpsched.assessment.playbook import Playbook
    from cpsched.assessment.result import Option, Result
    from cpsched.feasibility.nearest import nearest_schedule
    from cpsched.files.plans import load_plan
    from cpsched.files.scenario.load import load_scenario
    from cpsched.incident.locate.located import Located
    from cpsched.problem.scenario import Scenario
    from cpsched.search.options import Relinking
    from cpsched.simulation.impact import Impact
    from cpsched.workflow.inspect import Checkup, check, export
    from cpsched.workflow.locate import locate
    from cpsched.workflow.plan import Planned, example, init, plan
    from cpsched.workflow.prepare import prepare
    from cpsched.workflow.replan import Replanned, replan
    from cpsched.workflow.run import resume, solve

__all__ = [
    "NEVER",
    "Checkup",
    "Impact",
    "InputError",
    "Located",
    "Option",
    "Planned",
    "Playbook",
    "Relinking",
    "Replanned",
    "Result",
    "Scenario",
    "Schedule",
    "__version__",
    "check",
    "evaluate",
    "example",
    "export",
    "init",
    "load_plan",
    "load_scenario",
    "locate",
    "nearest_schedule",
    "plan",
    "prepare",
    "replan",
    "report",
    "resume",
    "solve",
]

# Loaded at first use, so that `cpsched --help` imports no solver.
_HOMES = {
    "Checkup": "workflow.inspect",
    "Impact": "simulation.impact",
    "Located": "incident.locate.located",
    "Option": "assessment.result",
    "Planned": "workflow.plan",
    "Playbook": "assessment.playbook",
    "Relinking": "search.options",
    "Replanned": "workflow.replan",
    "Result": "assessment.result",
    "Scenario": "problem.scenario",
    "check": "workflow.inspect",
    "evaluate": "assessment.evaluate",
    "example": "workflow.plan",
    "export": "workflow.inspect",
    "init": "workflow.plan",
    "load_plan": "files.plans",
    "load_scenario": "files.scenario.load",
    "locate": "workflow.locate",
    "nearest_schedule": "feasibility.nearest",
    "plan": "workflow.plan",
    "prepare": "workflow.prepare",
    "replan": "workflow.replan",
    "resume": "workflow.run",
    "solve": "workflow.run",
}


class _ReportPackage(types.ModuleType):
    """``cpsched.report`` is the package of renderers, and calling it is the command.

    A function of that name would be lost as soon as anything imported the package.
    """

    @property
    def __wrapped__(self) -> Any:
        return importlib.import_module("cpsched.workflow.report").report

    def __call__(self, *values: Any, **named: Any) -> Any:
        return self.__wrapped__(*values, **named)


report: Any = importlib.import_module("cpsched.report")
report.__class__ = _ReportPackage


def __dir__() -> list[str]:
    """List the public names, those that are not loaded yet included."""
    return sorted(__all__)


def __getattr__(name: str) -> Any:
    """Load a public name at its first use."""
    if name not in _HOMES:
        raise AttributeError(f"module 'cpsched' has no attribute {name!r}")
    return getattr(importlib.import_module(f"cpsched.{_HOMES[name]}"), name)

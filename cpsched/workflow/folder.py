"""A run folder: the record of one plan, with its scenario, its settings and its sheets.

While a folder has a result, a new run waits in the subfolder ``unfinished``, and takes the old
one's place in one step when it is complete. Each other option of a plan has a subfolder too.
"""

import contextlib
import itertools
import json
import logging
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cpsched.assessment.result import OPTIONS, RECOMMENDED, Result
from cpsched.assessment.storing import as_damage, result_from_json, result_json
from cpsched.assessment.upgrade import upgraded
from cpsched.errors import InputError, argument
from cpsched.files.documents import parse_toml, quote, read_toml
from cpsched.files.fields import Fields
from cpsched.files.plans import FORMAT, read_json
from cpsched.files.scenario.load import load_scenario, scenario_of
from cpsched.problem.scenario import Scenario
from cpsched.reading import read_text
from cpsched.report import files
from cpsched.report.alerts import ALERTS
from cpsched.simulation.fingerprint import fingerprint, problem_digest
from cpsched.workflow import transaction
from cpsched.workflow.run_file import RunSettings, load_record, record_json
from cpsched.writing import json_bytes

RUN, RESULT, MODEL, SCENARIO = "run.json", "result.json", "response.inp", "scenario.toml"
UNFINISHED = "unfinished"
_COPIES = "*-used*"  # of the readings, and of a model that was given in memory
OF_A_PLAN = (*files.NAMES, files.NOTICE_CHANGES, *ALERTS, MODEL, RESULT)

log = logging.getLogger(__name__)


def option_folder(option: str) -> Path:
    """Return where, from a run folder, the files of the option of this name go."""
    return Path() if option == RECOMMENDED else Path(option.replace(" ", "-"))


def stored(result: Result, scenario: Scenario) -> dict[str, Any]:
    """Lay out ``result.json``."""
    return result_json(result, scenario) | {
        "crew_names": [crew.name for crew in scenario.roster],
        "evaluator": fingerprint(scenario),
    }


@contextlib.contextmanager
def open_folder(path: Path, to_read: bool = False) -> Iterator["RunFolder"]:
    """Yield the run folder at ``path``, which may be new, and keep other commands out of it.

    One that is only ``to_read`` may be read-only.
    """
    with transaction.locked(path, to_read):
        yield RunFolder(path)


class RunFolder:
    """The files of one folder. Only one from ``open_folder`` may be written to.

    Attributes:
        path: Where it is.
    """

    def __init__(self, path: Path) -> None:
        self.path = path

    def has(self, name: str) -> bool:
        """Tell whether there is a file of this ``name``."""
        return (self.path / name).is_file()

    @property
    def has_unfinished(self) -> bool:
        """Whether a run was begun that has yet to replace the folder's plan."""
        return self.has(f"{UNFINISHED}/{RUN}")

    def record(self, unfinished: bool = False) -> RunSettings:
        """Read the settings of the folder's plan, or of its ``unfinished`` run."""
        above = self.path.resolve().parent
        is_within = (above / RUN).is_file()
        if not self.has(RUN) or (is_within and self.path.resolve().name == UNFINISHED):
            hint = f' Did you mean "{above}"?' if is_within else ""
            raise InputError(
                f"{self.path}: no {RUN} here. Give the folder of a plan, solve or replan.{hint}"
            )
        return load_record(self.path / (f"{UNFINISHED}/{RUN}" if unfinished else RUN), self.path)

    def scenario(self, record: RunSettings, unfinished: bool = False) -> Scenario:
        """Read the scenario of ``record``, which is that of the plan or the ``unfinished`` run."""
        if unfinished and self.has(f"{UNFINISHED}/{SCENARIO}"):
            return self._waiting_scenario()
        return load_scenario(record.scenario, defaults=record.defaults)

    def values(self) -> dict[str, Any]:
        """Return the result's JSON in today's form, or raise ``InputError`` if there is none."""
        if not self.has(RESULT):
            raise InputError(
                f'{self.path}: no {RESULT} yet. Finish the solve with: cpsched resume "{self.path}"'
            )
        values = read_json(self.path / RESULT)
        Fields(values, self.path / RESULT).check_format(FORMAT)
        with as_damage(self.path / RESULT):
            return upgraded(values)

    def result(self, scenario: Scenario) -> Result:
        """Read the result. Raise ``InputError`` if it does not fit ``scenario``."""
        path, values = self.path / RESULT, self.values()
        if values.get("problem") != problem_digest(scenario):
            raise InputError(
                f"{path}: {scenario.path} or a file it names has changed since this result. "
                f'Solve it as it is now with: cpsched resume "{self.path}"'
            )
        return result_from_json(values, path, scenario)

    def require_revision(self, revision: int) -> None:
        """Raise ``InputError`` if the folder has the orders of any but this ``revision``."""
        if not self.has(RESULT):
            return
        held = 1
        with contextlib.suppress(InputError):
            record = self.record()
            held = 1 if record.superseded is None else 2
            held = read_toml(record.scenario)[0].whole("revision", held)
        if held != revision:
            raise InputError(
                f"{self.path}: holds revision {held}, which must stay on record, and this is "
                f"revision {revision}. Choose another {argument('out')}."
            )

    def bring(self, inputs: Mapping[str, bytes]) -> Scenario:
        """Start a run from ``inputs``, a new scenario and its own files, and read that scenario."""
        self._put(inputs, self._waiting() if self.has(RESULT) else [RUN])
        return self._waiting_scenario() if self.has(RESULT) else load_scenario(self.path / SCENARIO)

    def discard_unfinished(self) -> None:
        """Give up any run that is waiting, for one that brings no scenario."""
        if self._waiting():
            self._put({}, self._waiting())

    def begin(self, record: RunSettings) -> None:
        """Note the ``record`` of the run that starts, so that it can be resumed."""
        self._put({RUN: record_json(record, self.path)}, [])
        for path in (self.path / name for name in self._plan_names() if self.has(name)):
            try:
                os.replace(path, path)
            except OSError:
                log.warning("%s is open in another program. Close it before the search ends.", path)

    def store(
        self, record: RunSettings, values: dict[str, Any], drawn: Mapping[str, bytes], whole: bool
    ) -> Path:
        """Store what a run has found, and return the folder that has it.

        That is another folder if this one has a finished plan and the new one is not, or if a file
        of the old plan cannot be replaced.

        Args:
            record: Its settings.
            values: Its ``result.json``.
            drawn: Its other files, by name.
            whole: Whether the search and the drawing both came to their end.
        """
        plan = {**drawn, RESULT: json_bytes(values)}
        if not whole and self._is_finished():
            self._put(plan, [])
            return self.path / UNFINISHED
        inputs = {name: (self.path / UNFINISHED / name).read_bytes() for name in self._brought()}
        obsolete = [
            *self._plan_names(with_options=not self._has_plans_of(values)),
            *self._waiting(),
        ]
        new = inputs | {RUN: record_json(record, self.path)} | plan
        try:
            transaction.replace_files(self.path, new, obsolete, always=[*inputs, RUN, RESULT])
        except transaction.FileInUse as error:
            log.warning("%s", error)
            beside = self._unused_beside()
            if SCENARIO in inputs:
                record = replace(record, scenario=beside / SCENARIO)
            with transaction.locked(beside):
                transaction.replace_files(beside, new | {RUN: record_json(record, beside)})
            return beside
        return self.path

    def in_place(self, scenario: Scenario) -> Scenario:
        """Return ``scenario``, which may have waited, with its files where ``store`` put them."""

        def moved(path: Path) -> Path:
            return self.path / path.name if path.parent.name == UNFINISHED else path

        readings = scenario.readings and replace(
            scenario.readings, path=moved(scenario.readings.path)
        )
        if readings == scenario.readings and moved(scenario.network.path) == scenario.network.path:
            return scenario
        network = replace(scenario.network, path=moved(scenario.network.path))
        return replace(scenario, network=network, readings=readings)

    def redraw(
        self, option: str, drawn: Mapping[str, bytes], values: dict[str, Any] | None
    ) -> Path:
        """Write the files ``drawn`` for an ``option`` of the plan, and return their folder.

        If they show more than ``result.json`` holds, ``values`` take its place.
        """
        home = option_folder(option)
        named = {(home / name).as_posix(): content for name, content in drawn.items()}
        stored = {RESULT: json_bytes(values)} if values else {}
        transaction.replace_files(self.path, named | stored, always=list(stored))
        return self.path / home

    def _put(self, contents: Mapping[str, bytes], obsolete: list[str]) -> None:
        """Write a new run's files where they disturb no plan."""
        prefix = f"{UNFINISHED}/" if self.has(RESULT) else ""
        named = {prefix + name: content for name, content in contents.items()}
        transaction.replace_files(self.path, named, obsolete, always=list(named))

    def _waiting(self) -> list[str]:
        names = (f"{UNFINISHED}/{name}" for name in (*self._brought(), RUN, *OF_A_PLAN))
        return list(filter(self.has, names))

    def _brought(self) -> list[str]:
        """List the scenario and its copies of files, if the unfinished run has its own."""
        home = self.path / UNFINISHED
        return sorted(path.name for name in (SCENARIO, _COPIES) for path in home.glob(name))

    def _waiting_scenario(self) -> Scenario:
        """Read it as if it were in its place already, and its own files from where they wait."""
        path = self.path / UNFINISHED / SCENARIO
        encoding = read_toml(path)[1]
        text = read_text(path, encoding)
        for name in self._brought():
            text = text.replace(quote(name), quote(f"{UNFINISHED}/{name}"))
        return scenario_of(parse_toml(text, self.path / SCENARIO), encoding)

    def _plan_names(self, with_options: bool = True) -> list[str]:
        homes = map(option_folder, OPTIONS if with_options else [RECOMMENDED])
        return [(home / name).as_posix() for home in homes for name in OF_A_PLAN]

    def _is_finished(self) -> bool:
        with contextlib.suppress(InputError):
            return self.values().get("stopped") != "interrupted"
        return self.has(RESULT)

    def _has_plans_of(self, values: dict[str, Any]) -> bool:
        """Tell whether the other options' sheets hold for the result ``values`` too."""

        def plans(result: dict[str, Any]) -> object:
            keys = ("problem", "evaluator", "crew_names", "changes")
            return [each["steps"] for each in result["options"]], [result[key] for key in keys]

        with contextlib.suppress(InputError, KeyError, TypeError):
            return plans(self.values()) == plans(json.loads(json.dumps(values)))
        return False

    def _unused_beside(self) -> Path:
        named = self.path.resolve()
        others = (named.with_name(f"{named.name}-{number}") for number in itertools.count(2))
        return next(other for other in others if not other.exists())

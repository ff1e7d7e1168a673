"""From a model and a source, or readings, to a plan, in one call."""

import datetime
import inspect
import logging
import math
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from cpsched.epanet.network import Network
from cpsched.errors import InputError, did_you_mean, require_at_least
from cpsched.files.documents import parse_toml
from cpsched.files.guards import already_warned, refuse_overwriting
from cpsched.files.plans import plan_of
from cpsched.files.scenario.load import load_scenario, scenario_of
from cpsched.incident.draft.options import DraftOptions
from cpsched.incident.draft.record import keep_samples
from cpsched.incident.draft.write import DRAFT_SHARE, Draft, draft, require_same_options
from cpsched.incident.model import GivenNetwork, is_file_name, open_network
from cpsched.incident.result import Result
from cpsched.incident.run_file import RunSettings, save_record
from cpsched.incident.solve import check_options, solve
from cpsched.problem.scenario import Scenario
from cpsched.report import folder
from cpsched.search.options import Relinking, default_budget
from cpsched.simulation.cache import cache_folder
from cpsched.simulation.fingerprint import fingerprint, problem_digest
from cpsched.writing import write_atomically

File = str | os.PathLike[str]
MODEL = "model-used.inp"
"""In a plan's folder, the copy of a model that was given in memory."""
_RECORDED = ("method", "seed", "workers", "time_limit", "populations", "engine", "scheduler")

log = logging.getLogger(__name__)


class Planned(NamedTuple):
    """What ``plan`` returns.

    Attributes:
        scenario: The one that was drafted, for ``evaluate``, ``solve`` and ``replan``.
        result: Its plans and their figures.
    """

    scenario: Scenario
    result: Result


def plan(
    network: GivenNetwork,
    source: str | Iterable[str] = (),
    *,
    samples: File | None = None,
    error_rate: float | None = None,
    start: str | datetime.datetime | None = None,
    end: str | datetime.datetime | None = None,
    strength: float | None = None,
    departure: str | datetime.datetime | None = None,
    crews: int = 3,
    depot: str | None = None,
    speed: float | str | None = None,
    candidates: File | Iterable[File] = (),
    meaning: str | Iterable[str] = (),
    population: File | None = None,
    critical: str | Iterable[str] = (),
    valves: int = 7,
    hydrants: int = 6,
    tries: int | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    date: str | datetime.date | None = None,
    incident: str | None = None,
    units: str | None = None,
    out: File | None = None,
    force: bool = False,
    **options: Any,
) -> Planned:
    """Draft a scenario and find its plans, as the command ``cpsched plan`` does.

    A place is a node's ID, an asset's ID or address, or ``"X,Y"``. A time is written as in a
    scenario. What is not given is guessed, and the report marks it so. Warnings about the files go
    to the logger ``cpsched``, and those about the plan are in ``result.warnings``.

    Args:
        network: An .inp file, a name such as ``library:Net3``, or a
            ``wntr.network.WaterNetworkModel``, which is left unchanged.
        source: The place where the contaminant enters, or several that are equally likely.
        samples: A table of readings, from which an unknown source is located.
        error_rate: The chance that any one reading is wrong. The default is 0.05.
        start: When the source starts. The default is 2:00.
        end: When it ends. The default is two hours later.
        strength: Its concentration, in mg/L. The default is 100.
        departure: When the crews leave. The default is three hours after the start, or the time of
            the last reading.
        crews: How many there are.
        depot: The place from which they leave. By default it is near the work.
        speed: How fast they drive, in km/h or as ``"15 mph"``. The default is 30.
        candidates: One register of valves and hydrants, or several. Without one, any pipe and any
            junction will do.
        meaning: What their columns and values mean, each as in ``"STATUS:32=usable"``.
        population: A table of people by node. By default they follow from the demand.
        critical: The places that must never lose supply or pressure.
        valves: With ``hydrants``, the most devices in a plan.
        hydrants: See ``valves``.
        tries: Simulations for each round of the draft's list of devices.
        encoding: The code page of files that are not Unicode.
        crs: The coordinate system of the model's map, such as ``EPSG:2229``.
        date: The day on which the model's clock starts.
        incident: The incident's number, for the sheets and notices.
        units: ``metric`` or ``us``, for the report. The default is the model's.
        out: A folder for the scenario, the sheets and the report, which the commands can go on
            from. If it was planned with the same arguments, its scenario is kept, with any edits.
        force: Whether to replace a scenario in ``out``.
        **options: Those of ``solve``. ``time_limit`` covers all the work.

    Raises:
        InputError: An argument or a file is wrong. Its message names the command's option.
    """
    began, settings = time.monotonic(), _solve_arguments(options)
    limit = math.inf if settings["time_limit"] is None else settings["time_limit"]
    for name, count, least in (
        ("crews", crews, 1),
        ("valves", valves, 0),
        ("hydrants", hydrants, 0),
    ):
        require_at_least(name, count, least)
    model = open_network(network, encoding, crs)
    home = _path(out)
    asked = DraftOptions(
        network=os.path.expanduser(network)
        if is_file_name(network)
        else str(Path(home or "", MODEL)),
        source=_texts(source),
        samples=_path(samples),
        error_rate=error_rate,
        start=_text(start),
        end=_text(end),
        strength=None if strength is None else float(strength),
        departure=_text(departure),
        crews=crews,
        depot=_text(depot),
        speed=_text(speed),
        candidates=tuple(Path(os.path.expanduser(file)) for file in _texts(candidates)),
        meaning=_texts(meaning),
        population=_path(population),
        critical=_texts(critical),
        valves=valves,
        hydrants=hydrants,
        tries=tries,
        encoding=encoding,
        crs=_text(crs),
        date=_text(date),
        incident=_text(incident),
        units=units,
        choose=True,
    )
    draft_deadline = began + DRAFT_SHARE * limit
    if home is None:
        scenario = _scenario_in_memory(asked, model, draft_deadline)
    else:
        scenario = _scenario_in(home, asked, model, is_file_name(network), force, draft_deadline)
        record = _record(scenario, settings)
        save_record(record, home)
    if limit < math.inf:
        settings["time_limit"] = max(began + limit - time.monotonic(), 0)
    result = solve(scenario, **settings)
    if home is not None:
        saved = folder.save_result(home, scenario, result, record)
        folder.write_report(saved, scenario, result, record, deadline=began + limit)
        if saved != home:
            raise InputError(f"{home}: a file in it is open, so the new plan is in {saved}.")
    return Planned(scenario, result)


def _solve_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """Fill in the defaults of ``solve``, and refuse a wrong option before any work is done."""
    _, *parameters = inspect.signature(solve).parameters.values()
    settings = {parameter.name: parameter.default for parameter in parameters}
    for name in options.keys() - settings.keys():
        hint = did_you_mean(name, [*settings, *inspect.signature(plan).parameters])
        raise TypeError(f'plan() has no argument "{name}".{hint}')
    settings |= options
    budget, workers = (
        1 if settings[key] is None else settings[key] for key in ("budget", "workers")
    )
    method, engine, populations = settings["method"], settings["engine"], settings["populations"]
    check_options(method, engine, budget, workers, populations, settings["time_limit"])
    return settings


def _scenario_in_memory(asked: DraftOptions, model: Network, deadline: float) -> Scenario:
    path = Path(folder.SCENARIO)
    drafted = _draft(asked, path, model, deadline, in_folder=False)
    with already_warned():
        return scenario_of(parse_toml(drafted.text, path), asked.encoding, model)


def _scenario_in(
    home: Path, asked: DraftOptions, model: Network, has_file: bool, force: bool, deadline: float
) -> Scenario:
    """Draft the scenario of the folder ``home``, or keep the one that it has."""
    path = home / folder.SCENARIO
    refuse_overwriting(path, *asked.inputs)
    for name in folder.OUTPUTS:
        refuse_overwriting(home / name, *asked.inputs)
    if path.exists() and not force:
        require_same_options(asked, path)
        scenario = load_scenario(path)
        if scenario.network.digest != model.digest and not has_file:
            raise InputError(f"{path}: is for another model. Choose another out, or force=True.")
        return scenario
    drafted = _draft(asked, path, model, deadline, in_folder=True)
    folder.save_scenario(home, drafted.text)
    keep_samples(asked.samples, home)
    if not has_file:
        write_atomically(home / MODEL, model.text)
    with already_warned():
        return load_scenario(path)


def _draft(
    asked: DraftOptions, path: Path, model: Network, deadline: float, in_folder: bool
) -> Draft:
    drafted = draft(asked, path, deadline=deadline, network=model, keep_samples=in_folder)
    for warning in drafted.warnings:
        log.warning("%s", warning)
    return drafted


def _record(scenario: Scenario, settings: dict[str, Any]) -> RunSettings:
    """Return what ``resume``, ``report`` and ``replan`` need to know of this run."""
    method, populations, start = settings["method"], settings["populations"], settings["start_from"]
    return RunSettings(
        scenario=scenario.path,
        # The report replays its simulations from a cache, so without one it has the folder's own.
        cache=scenario.path.parent / "cache"
        if settings["cache"] is False
        else cache_folder(settings["cache"]),
        problem=problem_digest(scenario),
        evaluator=fingerprint(scenario),
        budget=settings["budget"] or default_budget(method, populations, scenario),
        relinking=settings["relinking"] or Relinking(),
        start_from=plan_of(start, scenario) if start else None,
        **{key: settings[key] for key in _RECORDED},
    )


def _path(file: File | None) -> Path | None:
    return None if file is None else Path(os.path.expanduser(file))


def _text(value: object) -> str | None:
    if isinstance(value, datetime.datetime):
        return f"{value:%Y-%m-%d %H:%M:%S}"
    return None if value is None else str(value)


def _texts(given: Any) -> tuple[str, ...]:
    """Return one value, or several, as texts."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    values = given if is_several else [given]
    return tuple(str(value) for value in values if value is not None)

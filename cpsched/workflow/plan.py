"""``plan``, ``init`` and ``example``: three ways to a first scenario."""

import contextlib
import importlib.resources
import logging
import math
import os
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cpsched import limits
from cpsched.assessment.result import Result
from cpsched.epanet.network import Network
from cpsched.errors import InputError, argument
from cpsched.files.documents import parse_toml
from cpsched.files.guards import already_warned, refuse_overwriting
from cpsched.files.scenario.load import DefaultSet, load_scenario, scenario_of
from cpsched.incident.cautions import of_times
from cpsched.incident.draft.write import Draft, DraftRequest, draft, drafted_with, samples_copy
from cpsched.incident.model import GivenNetwork, is_file_name
from cpsched.incident.options import IncidentOptions
from cpsched.incident.state import with_stated_state
from cpsched.options import File, path_of, taking
from cpsched.problem.scenario import Scenario
from cpsched.reading import read_bytes
from cpsched.report import wording
from cpsched.workflow.folder import OF_A_PLAN, RUN, SCENARIO, RunFolder
from cpsched.workflow.listener import QUIET, Listener
from cpsched.workflow.options import SearchOptions
from cpsched.workflow.run import DRAFT_SHARE, folder_at, offered_plan, record_of, run
from cpsched.writing import write_atomically

MODEL_COPY = "model-used.inp"
"""In a plan's folder, the copy of a model that was given in memory."""
_NO_FILE = Path("(drafted scenario)")

log = logging.getLogger(__name__)


class Planned(NamedTuple):
    """What ``plan`` returns.

    Attributes:
        scenario: The one that was drafted, for ``evaluate``, ``solve`` and ``replan``.
        result: Its plans and their figures.
    """

    scenario: Scenario
    result: Result


def example() -> str:
    """Return a commented scenario that runs anywhere."""
    return (importlib.resources.files("cpsched.files.scenario") / "example.toml").read_text("utf-8")


@taking(IncidentOptions)
def init(
    network: GivenNetwork,
    source: str | Iterable[str] = (),
    *,
    output: File = SCENARIO,
    paper: bool = False,
    force: bool = False,
    listener: Listener = QUIET,
    **options: Any,
) -> Scenario:
    """Write to ``output`` the scenario that ``plan`` would solve, and return it.

    ``network`` and the options are as for ``plan``. With ``paper`` it poses the paper's problem: a
    fixed list of devices that crews must all operate. ``force`` replaces a file that is there.
    """
    path = path_of(output)
    name = _name(network, path.with_name(f"{path.stem}-{MODEL_COPY}"))
    request = DraftRequest(name, IncidentOptions.among(options | {"source": source}), path, paper)
    refuse_overwriting(path, *request.inputs)
    for each in [path] if is_file_name(network) else [path, Path(name)]:
        if each.exists() and not force:
            raise InputError(
                f"{each}: already exists. Choose another {argument('output')}, or add "
                f"{argument('force', True)}."
            )
    model = request.open(network)
    drafted = _draft(request, model, listener)
    if not is_file_name(network):
        write_atomically(Path(name), model.text)
    write_atomically(path, drafted.text)
    listener.show(f"Wrote {path}.\n{_summary(drafted)}")
    _warn(drafted, model.notices)
    with already_warned():
        return load_scenario(path)


@taking(IncidentOptions, SearchOptions)
def plan(
    network: GivenNetwork,
    source: str | Iterable[str] = (),
    *,
    out: File | None = None,
    force: bool = False,
    listener: Listener = QUIET,
    **options: Any,
) -> Planned:
    """Draft a scenario from a model and a source, or readings, and find its plans.

    ``network`` is an .inp file, a name such as ``library:Net3``, or a
    ``wntr.network.WaterNetworkModel``, which is left unchanged. What is not given is guessed, and
    the report marks it so. Warnings about the files go to the logger ``cpsched``, and those about
    the plan are in ``result.warnings``.

    With ``out``, that folder gets the scenario, the sheets and the report. If it was planned with
    the same arguments, its scenario is kept, with any edits. ``force`` drafts it again.

    Raises:
        InputError: An argument or a file is wrong.
    """
    began, asked = time.monotonic(), SearchOptions.among(options)
    incident = IncidentOptions.among(options | {"source": source})
    deadline = began + DRAFT_SHARE * asked.limit_s
    with folder_at(out) as folder:
        path = folder.path / SCENARIO if folder else _NO_FILE
        request = DraftRequest(_name(network, path.with_name(MODEL_COPY)), incident, path)
        defaults = None
        if folder:
            for name in (SCENARIO, RUN, *OF_A_PLAN):
                refuse_overwriting(folder.path / name, *request.inputs)
            folder.require_revision(1)
        if folder and path.exists() and not force:
            defaults = _defaults_of(folder)
            scenario = _kept(request, network, defaults)
            again = f"{argument('force', True)} drafts it again."
            listener.note(f"Keeping {path} as it is, with any edits. {again}")
            folder.discard_unfinished()
        else:
            scenario = _drafted(request, network, folder, listener, deadline)
        record = record_of(asked, scenario, folder, offered_plan(asked, scenario))
        record = replace(record, defaults=defaults)
        result = run(scenario, record, folder, listener, began, asked.progress)
        return Planned(folder.in_place(scenario) if folder else scenario, result)


def _name(network: GivenNetwork, copy: Path) -> str:
    """Name the model's file: for one in memory, the ``copy`` that will be written."""
    return os.path.expanduser(network) if is_file_name(network) else str(copy)


def _defaults_of(folder: RunFolder) -> DefaultSet | None:
    with contextlib.suppress(InputError):
        return folder.record().defaults
    return None


def _kept(request: DraftRequest, network: GivenNetwork, defaults: DefaultSet | None) -> Scenario:
    """Read the folder's scenario, if it was drafted from the same options and files."""
    path, samples = request.output, request.options.samples
    otherwise = f"Choose another {argument('out')}, or add {argument('force', True)} to replace it."
    earlier = drafted_with(path, request.options.encoding)
    if not request.is_spelt(earlier):
        origin = f"with other options: {earlier}" if earlier else "by something other than plan"
        raise InputError(
            f"{path}: was written {origin}\n{otherwise} "
            f'To solve it as it is: cpsched solve "{path}" {argument("out", str(path.parent))}'
        )
    if samples and (copy := path.with_name(samples_copy(samples))).is_file():
        then, now = (read_bytes(each, limits.TABLE_BYTES) for each in (copy, samples))
        if then != now:
            raise InputError(
                f"{samples}: has changed since {path.parent} was planned. If the crews have not "
                f"left, add {argument('force', True)}. If they have, replan from that folder with "
                f"{argument('samples', str(samples))}."
            )
    scenario = load_scenario(path, defaults=defaults)
    if request.options.state:
        with already_warned():
            state = with_stated_state(scenario, request.options, scenario.alarm_s).state
        if state != scenario.state:
            raise InputError(
                f"{request.options.state}: no longer agrees with {path}. If the crews have not "
                f"left, add {argument('force', True)}. If they have, replan from that folder with "
                f"{argument('state', str(request.options.state))}."
            )
    if not is_file_name(network) and scenario.network.digest != request.open(network).digest:
        raise InputError(f"{path}: is for another model. {otherwise}")
    return scenario


def _drafted(
    request: DraftRequest,
    network: GivenNetwork,
    folder: RunFolder | None,
    listener: Listener,
    deadline: float,
) -> Scenario:
    model, samples = request.open(network), request.options.samples
    inputs = {samples_copy(samples): read_bytes(samples, limits.TABLE_BYTES)} if samples else {}
    if not is_file_name(network):
        inputs[MODEL_COPY] = model.text.encode()
    drafted = _draft(request._replace(copies_samples=bool(folder)), model, listener, deadline)
    with already_warned():
        if folder:
            scenario = folder.bring(inputs | {SCENARIO: drafted.text.encode()})
        else:
            top = parse_toml(drafted.text, request.output)
            scenario = scenario_of(top, request.options.encoding, model)
    listener.note(f"Drafted {request.output}.\n{_summary(drafted)}\n")
    _warn(drafted)  # the result has the model's own notices
    return scenario


def _draft(
    request: DraftRequest, model: Network, listener: Listener, deadline: float = math.inf
) -> Draft:
    with listener.progress(
        "Locating and drafting" if request.options.samples else "Drafting"
    ) as to:
        return draft(request, model, lambda done, total: to(done, total, ""), deadline)


def _summary(drafted: Draft) -> str:
    drunk = wording.volume(drafted.scenario, drafted.no_response_litres)
    return "\n".join(
        [*drafted.lines, f"With no response, customers draw {drunk} that are contaminated."]
    )


def _warn(drafted: Draft, more: Iterable[str] = ()) -> None:
    times = [wording.told(drafted.scenario, each) for each in of_times(drafted.scenario)]
    for warning in (*times, *drafted.warnings, *more):
        log.warning("%s", warning)

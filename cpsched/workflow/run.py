"""Search, draw and store: what ``solve``, ``resume``, ``plan`` and ``replan`` have in common."""

import contextlib
import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from cpsched.assessment.advice import advice_on
from cpsched.assessment.consequences import with_comparisons
from cpsched.assessment.result import EARLIER_ORDERS, RECOMMENDED, Result
from cpsched.errors import InputError, argument
from cpsched.execution.oracle import CachedOracle
from cpsched.execution.processes import all_cores
from cpsched.files.guards import refuse_overwriting
from cpsched.files.plans import load_plan, plan_of, require_feasible, schedule_of
from cpsched.files.scenario.load import load_scenario
from cpsched.incident.containment import within_the_rules
from cpsched.incident.replan.carry_on import carrying_on
from cpsched.incident.replan.orders import changes
from cpsched.options import File, path_of, taking
from cpsched.problem.plan import Plan, Schedule
from cpsched.problem.scenario import Scenario
from cpsched.report import files
from cpsched.report.harm import HarmScale
from cpsched.search.effort import is_costly
from cpsched.search.options import default_budget
from cpsched.simulation.cache import cache_folder
from cpsched.simulation.export import exported
from cpsched.simulation.fingerprint import fingerprint, problem_digest
from cpsched.workflow.folder import MODEL, OF_A_PLAN, RUN, RunFolder, open_folder, stored
from cpsched.workflow.listener import QUIET, Listener
from cpsched.workflow.options import SearchOptions
from cpsched.workflow.run_file import RunSettings
from cpsched.workflow.solve import Interrupted
from cpsched.workflow.solve import solve as search

DRAFT_SHARE = 0.15
"""Of a time limit, what locating and drafting may take."""

log = logging.getLogger(__name__)


@taking(SearchOptions)
def solve(
    scenario: Scenario | File,
    method: str = "auto",
    budget: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    cache: File | Literal[False] | None = None,
    *,
    out: File | None = None,
    listener: Listener = QUIET,
    **options: Any,
) -> Result:
    """Search for the plan of least harm, and for the other options.

    ``scenario`` is one that is loaded, or its file. With ``out``, that folder gets the result, the
    sheets and the report. ``cache=False`` uses no disk. Unless ``time_limit`` cuts it short, the
    result depends on neither ``workers``, ``scheduler`` nor what the cache holds.

    Raises:
        InputError: An option is wrong, the scenario's rules contradict it, or EPANET never
            converges.
        KeyboardInterrupt: Ctrl-C. If there is a plan by then, it is the exception's ``result``.
    """
    began = time.monotonic()
    given = {"method": method, "budget": budget, "seed": seed, "workers": workers, "cache": cache}
    asked = SearchOptions.among(options | given)
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(path_of(scenario))
    scenario.require_devices()
    with folder_at(out) as folder:
        record = record_of(asked, scenario, folder, offered_plan(asked, scenario))
        if folder:
            require_file(scenario)
            folder.require_revision(scenario.labels.revision)
            folder.discard_unfinished()
        return run(scenario, record, folder, listener, began, asked.progress)


def resume(
    folder: File,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    listener: Listener = QUIET,
) -> Result:
    """Continue an interrupted ``plan``, ``solve`` or ``replan``, with the options that it had.

    Args:
        folder: Its ``out``.
        workers: How many processes may simulate. The default is as many as it had.
        scheduler: The address of a Dask scheduler, whose workers then do the simulations.
        listener: Is told what is going on.
    """
    began, asked = time.monotonic(), SearchOptions(workers=workers, scheduler=scheduler)
    with open_folder(path_of(folder)) as home:
        record = home.record(home.has_unfinished)
        scenario = home.scenario(record, home.has_unfinished)
        problem, evaluator = problem_digest(scenario), fingerprint(scenario)
        if problem != record.problem:
            log.warning(
                "%s or a file it names has changed. Solving it as it is now.", scenario.path
            )
        elif evaluator != record.evaluator:
            log.warning(
                "Another version of cpsched or EPANET began this run. Its figures are computed "
                "afresh, and the plan may differ."
            )
        record = replace(
            record,
            scenario=scenario.path,
            problem=problem,
            evaluator=evaluator,
            workers=asked.workers or record.workers,
            scheduler=asked.scheduler,
        )
        return run(scenario, record, home, listener, began)


@contextlib.contextmanager
def folder_at(out: File | None) -> Iterator[RunFolder | None]:
    """Open the run folder ``out``, if there is to be one."""
    with contextlib.nullcontext() if out is None else open_folder(path_of(out)) as folder:
        yield folder


def offered_plan(asked: SearchOptions, scenario: Scenario) -> Schedule | None:
    """Return the plan for ``scenario`` that the search was ``asked`` to start from, if any."""
    start = asked.start_from
    return load_plan(start, scenario) if isinstance(start, Path) else start


def require_file(scenario: Scenario) -> None:
    """Raise ``InputError`` unless ``scenario`` has a file, which a run folder must name."""
    if not scenario.path.is_file():
        raise InputError(
            f"{argument('out')}: this scenario has no file for the folder to go on from. "
            f"Give {argument('out')} to the call that made it too."
        )


def record_of(
    asked: SearchOptions, scenario: Scenario, folder: RunFolder | None, start: Schedule | None
) -> RunSettings:
    """Fill in what was not ``asked`` for ``scenario``, whose search is to match or beat ``start``.

    Resuming is replaying the cache. So a run with a ``folder`` and no cache has one in there.
    """
    if isinstance(asked.cache, bool):
        cache = folder.path / "cache" if folder else None
    else:
        cache = cache_folder(asked.cache)
    if start:
        require_feasible(start, scenario)
    same = ("method", "seed", "workers", "scheduler", "populations", "engine")
    return RunSettings(
        scenario=scenario.path,
        cache=cache,
        problem=problem_digest(scenario),
        evaluator=fingerprint(scenario),
        budget=asked.budget
        or default_budget(asked.method, asked.populations, scenario.stepped_for(start)),
        time_limit=None if asked.limit_s == math.inf else asked.limit_s,
        relinking=asked.walks,
        start_from=plan_of(start, scenario) if start else None,
        **{name: getattr(asked, name) for name in same},
    )


def run(
    scenario: Scenario,
    record: RunSettings,
    folder: RunFolder | None,
    listener: Listener,
    began: float,
    progress: Callable[[int, int, float], None] | None = None,
) -> Result:
    """Search, and store the result with its sheets and its report.

    Args:
        scenario: To solve.
        record: The options of the search.
        folder: To store it in, if anywhere.
        listener: Is told what is going on.
        began: When the time limit began to count, in seconds on the monotonic clock.
        progress: As in ``SearchOptions``.

    Raises:
        KeyboardInterrupt: Ctrl-C. Its notes say where the plan so far is, and how to go on.
    """
    deadline = began + (math.inf if record.time_limit is None else record.time_limit)
    scenario.require_devices()
    if folder:
        for name in (RUN, *OF_A_PLAN):
            refuse_overwriting(folder.path / name, scenario.path, scenario.network.path)
        folder.begin(record)
    result = _search(scenario, record, deadline, listener, progress)
    if record.superseded is not None:
        news = scenario, record.superseded, result.plan
        result = replace(result, changes=changes(*news), advice=advice_on(*news))
    if folder is None:
        listener.found(scenario, result)
        if result.stopped == "interrupted":
            again = f"Repeat the command to continue; add {argument('out')} to get crew sheets."
            raise _with_note(Interrupted(result), f"This is the best plan so far. {again}")
        return result
    try:
        try:
            if result.stopped == "interrupted":
                raise Interrupted(result)
            listener.note("Drawing the report...")
            with oracle_for(scenario.stepped_for(result.schedule), record) as oracle:
                result = set_beside_others(oracle, result, record, deadline=deadline)
        finally:
            listener.found(scenario, result)
        saved = folder.store(record, stored(result, scenario), drawn(scenario, result), whole=True)
    except BaseException as stop:  # the orders are worth having, even with no report
        contents = files.quick_files(scenario, result)
        saved = folder.store(record, stored(result, scenario), contents, whole=False)
        note = _how_to_go_on(folder.path, saved, result)
        if isinstance(stop, KeyboardInterrupt):
            raise _with_note(Interrupted(result), note) from None
        stop.add_note(note)
        raise
    listener.note(f"Report and crew sheets: {saved / files.REPORT}")
    if saved != folder.path:
        raise InputError(
            f"{folder.path}: still holds the OLD plan, since a file in it cannot be replaced. The "
            f"new plan is in {saved}. To have it in {folder.path}, close the file and run: "
            f'cpsched resume "{folder.path}"'
        )
    return result


def oracle_for(scenario: Scenario, record: RunSettings) -> CachedOracle:
    """Open what simulates ``scenario`` after the search, with the cache of ``record``."""
    workers = record.workers or all_cores()
    # On a small network the few simulations end sooner than workers would start.
    scenario = within_the_rules(scenario)
    return CachedOracle(scenario, record.cache, workers if is_costly(scenario) else 1)


def set_beside_others(
    oracle: CachedOracle,
    result: Result,
    record: RunSettings,
    option: str = RECOMMENDED,
    compared: Sequence[tuple[str, Schedule]] = (),
    deadline: float = math.inf,
    is_thorough: bool = False,
) -> Result:
    """Do as ``with_comparisons`` does, and compare any earlier orders in ``record`` too."""
    if record.superseded is not None:
        # The scenario may since have been edited, and lack one of those crews or devices.
        with contextlib.suppress(KeyError):
            earlier = carrying_on(oracle.scenario, record.superseded)
            compared = [
                (EARLIER_ORDERS, earlier.schedule(len(oracle.scenario.devices))),
                *compared,
            ]
    return with_comparisons(oracle, result, option, compared, deadline, is_thorough)


def drawn(scenario: Scenario, result: Result, option: str = RECOMMENDED) -> dict[str, bytes]:
    """Return the report, the sheets, the lists and the model of an ``option``, by their names."""
    scenario = scenario.stepped_for(result.schedule)
    contents = files.plan_files(scenario, result, option)
    try:
        plan = Plan.of(result.option(option).schedule)
        contents[MODEL] = exported(scenario, plan).text.encode()
    except InputError as error:
        log.warning("No %s: %s", MODEL, error)
    return contents


def _search(
    scenario: Scenario,
    record: RunSettings,
    deadline: float,
    listener: Listener,
    progress: Callable[[int, int, float], None] | None,
) -> Result:
    start = schedule_of(record.start_from, Path(RUN), scenario) if record.start_from else None
    left = None if record.time_limit is None else max(deadline - time.monotonic(), 0)
    scale, last_best, improved_at = HarmScale(scenario), math.inf, 0
    # A dose's harm has no unit, and a mean rises as realisations and stress cases come in.
    is_comparable = scenario.counting.objective != "dose" and not scenario.uncertainty
    with listener.progress("Solving", left) as update:

        def show(spent: int, budget: int, best: float) -> None:
            nonlocal last_best, improved_at
            last_best, improved_at = best, spent if best < last_best else improved_at
            found = f"last improved at {improved_at:,}"
            if is_comparable:
                found = f"best: {scale.amount(best)}"
            update(spent, budget, found if best < math.inf else "no valid plan yet")
            if progress:
                progress(spent, budget, best)

        try:
            return search(
                scenario,
                record.method,
                record.budget,
                record.seed,
                record.workers,
                record.cache or False,
                time_limit=left,
                start_from=start,
                populations=record.populations,
                relinking=record.relinking,
                engine=record.engine,
                progress=show,
                scheduler=record.scheduler,
                earlier_notices=record.earlier_notices,
            )
        except Interrupted as interruption:
            return interruption.result


def _with_note(error: Interrupted, note: str) -> Interrupted:
    error.add_note(note)
    return error


def _how_to_go_on(folder: Path, saved: Path, result: Result) -> str:
    is_cut_short = result.stopped == "interrupted"
    lines = [f"{'The best plan so far' if is_cut_short else 'The plan'} is saved in {saved}."]
    if saved == folder:
        lines.append(f'For its report and crew sheets: cpsched report "{folder}"')
    else:
        lines.append(f"{folder} keeps its earlier plan until this one is finished.")
    if is_cut_short or saved != folder:
        lines.append(f'To finish it: cpsched resume "{folder}"')
    return "\n".join(lines)

"""Run the trials that a study's folder lacks, in local processes or on a Dask cluster."""

import collections
import contextlib
import functools
import logging
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Future
from pathlib import Path
from typing import NamedTuple

from cpsched.errors import InputError
from cpsched.execution.cluster import dask_backend
from cpsched.execution.processes import finished_calls
from cpsched.experiments.study.rows import RowStore
from cpsched.experiments.study.trial import METHODS, Design, TrialRow, run_trial
from cpsched.problem.scenario import Scenario
from cpsched.simulation.cache import cache_folder
from cpsched.writing import make_folder

log = logging.getLogger(__name__)


class Study(NamedTuple):
    """What a study has found.

    Attributes:
        rows: The whole trials of the scenarios asked for, made with this design.
        failures: A sentence for each trial that failed.
    """

    rows: list[TrialRow]
    failures: list[str]


class _TrialJob(NamedTuple):
    """All that a trial needs, the model's text included: workers read no user's file."""

    scenario: Scenario
    trial: int
    design: Design


def run_study(
    scenarios: Sequence[Scenario],
    trials: range,
    design: Design,
    folder: Path,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    cache: Path | None = None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> Study:
    """Run the trials that ``folder`` lacks, and store each as it ends. A failure stops no other.

    Args:
        scenarios: The incidents. Rows go by file name, so these must differ.
        trials: The numbers of the trials on each, which are also their seeds.
        design: The effort of each trial.
        folder: Where the rows are kept.
        workers: How many local processes to use.
        scheduler: The address of a Dask scheduler to use instead. Each of its workers keeps its own
            cache.
        cache: The local processes' cache folder, or None for the usual one.
        on_progress: Is told how many trials have ended, and how many there are to run.
    """
    labels = _labels(scenarios, design)
    make_folder(folder)
    store = RowStore(folder)
    stored = store.rows()
    foreign = sum(labels.get(row.scenario, row.settings) != row.settings for row in stored)
    if foreign:
        log.warning(
            "%s: %d rows were made with other settings. They stay, but are not used.",
            folder,
            foreign,
        )
    done = {(row.scenario, row.trial) for row in _usable(stored, labels)}
    jobs = [
        _TrialJob(scenario, trial, design)
        for trial in trials
        for scenario in scenarios
        if (scenario.path.stem, trial) not in done
    ]
    failures = []
    on_progress(0, len(jobs))
    with contextlib.closing(_run_trials(jobs, workers, scheduler, cache)) as outcomes:
        for count, (job, outcome) in enumerate(outcomes, 1):
            if isinstance(outcome, str):
                failures.append(f"{job.scenario.path}: trial {job.trial} failed: {outcome}")
                log.warning("%s", failures[-1])
            else:
                store.add(outcome)
            on_progress(count, len(jobs))
    store.add([])  # rows may still be waiting for a lock that has since been released
    return Study(_usable(store.rows(), labels), failures)


def _run_trials(
    jobs: Sequence[_TrialJob], workers: int, scheduler: str | None, cache: Path | None
) -> Generator[tuple[_TrialJob, list[TrialRow] | str], None, None]:
    """Yield each job as it ends, with its rows or the reason why it failed."""
    with contextlib.ExitStack() as stack:
        if scheduler and jobs:
            backend = stack.enter_context(dask_backend(scheduler))
            calls = finished_calls(_attempt, jobs, len(jobs), backend)
        else:
            calls = finished_calls(functools.partial(_attempt, cache=cache), jobs, workers)
        stack.callback(calls.close)
        for job, call in calls:
            yield job, _rows_or_reason(call)


def _attempt(job: _TrialJob, cache: Path | None = None) -> list[TrialRow] | str:
    """An error comes back as text, since not every error can be pickled."""
    try:
        return run_trial(*job, cache_folder(cache))
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _rows_or_reason(call: Future[list[TrialRow] | str]) -> list[TrialRow] | str:
    try:
        return call.result()
    except BrokenExecutor:
        return "its worker process died twice"
    except Exception as error:
        return f"{type(error).__name__}: {error}"


def _labels(scenarios: Sequence[Scenario], design: Design) -> dict[str, str]:
    """Return each scenario's ``Design.label`` by its name. Refuse any that is not the paper's."""
    labels: dict[str, str] = {}
    for scenario in scenarios:
        scenario.require_devices()
        counting = scenario.counting
        if (
            scenario.resources.waiting
            or counting.objective != "volume"
            or counting.unmet_weight
            or counting.max_unmet_litres is not None
        ):
            raise InputError(
                f"{scenario.path}: a study is of the paper's problem: it takes no waiting, no "
                "limit or weight on unmet demand and no objective but the volume."
            )
        if scenario.path.stem in labels:
            raise InputError(
                f"{scenario.path}: rows go by file name, and this name is given twice."
            )
        labels[scenario.path.stem] = design.label(scenario)
    return labels


def _usable(rows: list[TrialRow], labels: dict[str, str]) -> list[TrialRow]:
    """Keep the rows of whole trials that were made with these settings."""
    ours = [row for row in rows if labels.get(row.scenario) == row.settings]
    counts = collections.Counter((row.scenario, row.trial) for row in ours)
    return [row for row in ours if counts[row.scenario, row.trial] == len(METHODS)]

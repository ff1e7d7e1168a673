"""Run the trials that a study's folder lacks."""

import collections
import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from cpsched.errors import InputError
from cpsched.experiments.study.backends import Job, run_locally, run_on_dask
from cpsched.experiments.study.rows import RowStore
from cpsched.experiments.study.trial import METHODS, Design, Row
from cpsched.problem.scenario import Scenario
from cpsched.writing import make_folder

log = logging.getLogger(__name__)


class Study(NamedTuple):
    rows: list[Row]
    """The whole trials of the scenarios asked for, made with this design."""
    failures: list[str]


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
    labels = _labels(scenarios, design)
    make_folder(folder)
    store = RowStore(folder)
    stored = store.rows()
    if foreign := sum(labels.get(row.scenario, row.settings) != row.settings for row in stored):
        log.warning(
            "%s: %d rows were made with other settings. They stay, but are not used.",
            folder,
            foreign,
        )
    done = {(row.scenario, row.trial) for row in _usable(stored, labels)}
    jobs = [
        Job(s, trial, design)
        for trial in trials
        for s in scenarios
        if (s.path.stem, trial) not in done
    ]
    outcomes = (
        run_on_dask(jobs, scheduler) if scheduler and jobs else run_locally(jobs, workers, cache)
    )
    failures = []
    on_progress(0, len(jobs))
    for count, (job, outcome) in enumerate(outcomes, 1):
        if isinstance(outcome, str):
            failures.append(f"{job.scenario.path}: trial {job.trial} failed: {outcome}")
            log.warning("%s", failures[-1])
        else:
            store.add(outcome)
        on_progress(count, len(jobs))
    store.add([])  # rows may still be waiting for a lock that has since been released
    return Study(_usable(store.rows(), labels), failures)


def _labels(scenarios: Sequence[Scenario], design: Design) -> dict[str, str]:
    labels: dict[str, str] = {}
    for scenario in scenarios:
        scenario.require_devices()
        counting = scenario.counting
        if (
            scenario.waiting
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


def _usable(rows: list[Row], labels: dict[str, str]) -> list[Row]:
    ours = [row for row in rows if labels.get(row.scenario) == row.settings]
    counts = collections.Counter((row.scenario, row.trial) for row in ours)
    return [row for row in ours if counts[row.scenario, row.trial] == len(METHODS)]

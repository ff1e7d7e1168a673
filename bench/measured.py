"""Rows of measurements, kept so that a table can be drawn again, or finished later."""

import argparse
import csv
import statistics
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np

from cpsched.execution.processes import all_cores, each_in_a_worker

RESULTS = Path(__file__).resolve().parent / "results"
Job = tuple[str, str, int, int]
"""A case, a method, a budget and a seed."""
FLOOR_LITRES = 1.0  # added to both sides of a ratio, since a plan can do no harm at all


def parser(description: str) -> argparse.ArgumentParser:
    """Declare the options that benchmarks share. ``description`` heads their help."""
    shared = argparse.ArgumentParser(description=description)
    shared.add_argument("--out", type=Path, default=RESULTS, help="another folder measures afresh")
    shared.add_argument("--workers", type=int, default=all_cores())
    shared.add_argument("--only", default="", help="only the cases whose name holds this")
    return shared


def planning_parser(description: str) -> argparse.ArgumentParser:
    """Declare the shared options, and the budget of a benchmark that runs ``plan``."""
    declared = parser(description)
    declared.add_argument("--budget", type=int, default=0, help="by default, that of `plan`")
    return declared


def arguments(description: str) -> argparse.Namespace:
    """Parse the shared options, for a benchmark with this ``description`` that has no others."""
    return parser(description).parse_args()


def measured(
    name: str, measure: Callable[[Job], float], jobs: Iterable[Job], options: argparse.Namespace
) -> dict[Job, float]:
    """Return the harm of each of ``jobs``, in litres.

    Those with no row in ``name``.csv are given to ``measure``, and their rows are added.
    ``options`` come from ``arguments``.
    """
    path = options.out / f"{name}.csv"
    jobs = [job for job in jobs if options.only in job[0]]
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("case,method,budget,seed,harm\n")
    rows = list(csv.reader(path.read_text().splitlines()))[1:]
    known = {(case, method, int(n), int(seed)): float(harm) for case, method, n, seed, harm in rows}
    missing = [job for job in jobs if job not in known]
    for job, harm in each_in_a_worker(measure, missing, options.workers):
        known[job] = round(harm, 1)
        with path.open("a", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow([*job, known[job]])
    return {job: known[job] for job in jobs}


def measured_rows(
    path: Path, keys: Sequence[str], measure: Callable, jobs: Sequence[tuple], workers: int
) -> list[dict[str, str]]:
    """Return a row for each of ``jobs``, whose parts go in the columns ``keys``.

    Those that the CSV at ``path`` lacks are given to ``measure``, which returns the other columns.
    Each is added as it comes.
    """

    def stored() -> list[dict[str, str] | None]:
        rows = csv.DictReader(path.read_text().splitlines() if path.exists() else [])
        known = {tuple(row[key] for key in keys): row for row in rows}
        return [known.get(tuple(map(str, job))) for job in jobs]

    missing = [job for job, row in zip(jobs, stored(), strict=True) if row is None]
    path.parent.mkdir(parents=True, exist_ok=True)
    for job, found in each_in_a_worker(measure, missing, workers):
        row = dict(zip(keys, job, strict=True)) | found
        with path.open("a", newline="") as file:
            writer = csv.DictWriter(file, row, lineterminator="\n")
            if not file.tell():
                writer.writeheader()
            writer.writerow(row)
    return stored()


def column(rows: Iterable[dict[str, str]], name: str) -> np.ndarray:
    """Return the numbers under ``name`` in ``rows``."""
    return np.array([float(row[name]) for row in rows])


def publish(name: str, page: str, text: str, options: argparse.Namespace) -> None:
    """Print ``text``. If it is of all the stored rows, make it the block ``name`` of that page."""
    print(text)
    if options.out == RESULTS and not (options.only or options.budget):
        path = RESULTS.parents[1] / "docs" / "benchmarks" / page
        before, start, rest = path.read_text("utf-8").partition(f"<!--{name}-->\n")
        path.write_text(f"{before}{start}{text}\n{rest[rest.index('<!--end-->') :]}", "utf-8")


def by_case(harms: dict[Job, float], method: str, budget: int | None = None) -> np.ndarray:
    """Return the geometric mean of ``harms`` over the seeds, for each case in order.

    Only the runs of ``method`` count, and of ``budget`` simulations if that is given.
    """
    runs: dict[str, list[float]] = {}
    for job, harm in harms.items():
        if job[1] == method and budget in (None, job[2]):
            runs.setdefault(job[0], []).append(harm + FLOOR_LITRES)
    return np.array([statistics.geometric_mean(seeds) for seeds in runs.values()])


def summary(ratios: Sequence[float]) -> list[str]:
    """Give the geometric mean of ``ratios`` with its 95% bootstrap interval, and how they split."""
    logs = np.log(ratios)
    means = np.random.default_rng(0).choice(logs, (4000, len(logs))).mean(axis=1)
    low, high = np.exp(np.quantile(means, (0.025, 0.975)))
    above = int((logs > 0.005).sum())
    below = int((logs < -0.005).sum())
    return [f"{np.exp(logs.mean()):.3f} ({low:.3f} to {high:.3f})", f"{above} / {below}"]

"""Compare `auto` with other searches on the reporting scenarios, and draw the plot.

Runs that already have rows are skipped: delete OUT/runs.csv to measure afresh.
"""

import argparse
import concurrent.futures
import itertools
from collections.abc import Iterator
from pathlib import Path

import comparison
from ablations import ABLATIONS, BARE, LATE
from cpsched.run.processes import all_cores, start_pool
from cpsched.study.plots import png
from cpsched.writing import write_atomically
from rivals import RIVALS
from runs import FEW, LONG, MANY, Job, read_runs, run, write_runs
from scenarios import BENCH, suite

PARTS = ("methods", "ablation", "tuning", "small", "large")


def jobs(part: str, names: list[str], seeds: range, budget: int) -> Iterator[Job]:
    """A run gives every smaller budget too: no method looks ahead."""
    net3 = [name for name in names if name.startswith("net3")]
    if part == "methods":
        for name, method, seed in itertools.product(names, RIVALS, seeds):
            yield Job(name, method, seed, LONG * (budget // 4) if method == "auto" else budget)
    if part == "ablation":
        for name, method, seed in itertools.product(net3, ABLATIONS, seeds):
            yield Job(name, method, seed, budget if method == LATE else budget // 4)
    if part == "tuning":
        tuning = [path.stem for path in suite("net3*-tune")]
        for name, method, seed in itertools.product(tuning, ("auto", BARE), range(2 * len(seeds))):
            yield Job(name, method, seed, budget // 4)
    for name in net3[::2] if part == "small" else ():
        yield Job(name + FEW, "enumeration", 0, 10**6)
        yield from (Job(name + FEW, "auto", s, budget * 3 // 20) for s in range(3 * len(seeds)))
    for name in net3[::4] if part == "large" else ():
        yield Job(name + MANY, "soonest", 0, 1)
        yield from (Job(name + MANY, m, s, budget // 4) for m in ("auto", "ga") for s in seeds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", default="*-report", help="a pattern in models/suite")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--budget", type=int, default=2000, help="the others scale with it")
    parser.add_argument("--parts", nargs="*", choices=PARTS, default=PARTS)
    parser.add_argument("--methods", nargs="*", help="run only these")
    parser.add_argument("--patient", action="store_true", help="always on: Optuna runs in full")
    parser.add_argument("--workers", type=int, default=all_cores())
    parser.add_argument("--out", type=Path, default=BENCH / "results" / "compare")
    options = parser.parse_args()
    names, path = [path.stem for path in suite(options.scenarios)], options.out / "runs.csv"
    wanted = {part: list(jobs(part, names, range(options.seeds), options.budget)) for part in PARTS}
    done = read_runs(path)
    missing = [job for part in options.parts for job in wanted[part] if job not in done]
    missing = [job for job in missing if job.method in (options.methods or [job.method])]
    with start_pool(options.workers) as pool:
        futures = {pool.submit(run, job): job for job in sorted(missing, key=lambda j: j.seed)}
        for future in concurrent.futures.as_completed(futures):
            write_runs(path, read_runs(path) | {futures[future]: future.result()})
    done = read_runs(path)
    runs = {part: {job: done[job] for job in wanted[part] if job in done} for part in PARTS}
    print(comparison.tables(runs, options.budget))
    if runs["methods"]:
        figure = comparison.plot(runs["methods"], options.budget)
        write_atomically(options.out / "compare.png", png(figure))


if __name__ == "__main__":
    main()

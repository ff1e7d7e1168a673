"""Run the projection benchmark."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from cpsched.benchmark import tables
from cpsched.benchmark.contest import agree, contest
from cpsched.benchmark.instances import generated, recorded
from cpsched.feasibility.problem import ENGINES
from cpsched.markdown import table
from cpsched.run.solve import solve
from cpsched.scenario.model import Scenario
from cpsched.study.plots import png
from cpsched.writing import write_atomically

_LARGE = 20  # from here on the textbook model mostly runs to its limit, so fewer cases are run


def benchmark_projection(
    scenario: Scenario,
    sizes: Sequence[int],
    cases: int,
    limit_s: float,
    budget: int,
    out: Path | None,
    on_progress: Callable[[int, int], None],
) -> tuple[str, bool]:
    """Return the report, and whether all optima agreed."""
    instances = recorded(scenario, budget, cases)
    for size in sizes:
        instances += generated(size, cases if size < _LARGE else -(-cases // 4))
    contest(generated(6, 1)[0], limit_s)  # loads the solvers, outside any timing
    results = []
    for done, instance in enumerate(instances):
        on_progress(done, len(instances))
        results.append((instance, contest(instance, limit_s)))
    report = (
        "# Projection benchmark\n\nTimes include pruning and model building. "
        f"The textbook model stops at {limit_s:g} s.\n\n"
        f"{tables.overview(results)}\n## By kind\n\n"
        "Median ms / 95th percentile ms / share proved optimal.\n\n"
        f"{tables.by_kind(results)}\n## A whole solve\n\n"
        f"`prh` with {budget:,} simulations, one worker, no cache.\n\n"
        f"{_whole_solves(scenario, budget)}"
    )
    if out:
        write_atomically(out / "projection.png", png(tables.performance_profile(results)))
        write_atomically(
            out / "projection.md", f"{report}\n![Performance profile](projection.png)\n"
        )
    return report, all(agree(runs) for _, runs in results)


def _whole_solves(scenario: Scenario, budget: int) -> str:
    rows, seconds = [], []
    for engine in ENGINES:
        began = time.perf_counter()
        result = solve(
            scenario, "prh", budget, workers=1, cache=False, populations=3, engine=engine
        )
        seconds.append(time.perf_counter() - began)
        rows.append(
            [
                engine,
                f"{seconds[-1]:.1f}",
                f"{seconds[-1] / seconds[0]:.2f}x",
                f"{result.volume_litres:,.0f}",
            ]
        )
    return table(["Engine", "Seconds", "Time v. cpsat", "Volume, litres"], rows)

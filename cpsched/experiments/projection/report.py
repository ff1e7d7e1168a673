"""Run the projection benchmark."""

import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from cpsched.experiments.markdown import table
from cpsched.experiments.projection import tables
from cpsched.experiments.projection.instances import generated, recorded
from cpsched.experiments.projection.runs import agree, run_contenders
from cpsched.experiments.study.plots import png
from cpsched.feasibility.problem import ENGINES
from cpsched.problem.scenario import Scenario
from cpsched.workflow.solve import solve
from cpsched.writing import write_atomically

_LARGE = 20  # from here on a solver alone mostly runs to the time limit, so fewer cases are run
_WARM_UP = 5  # devices in the untimed requests that load the solvers
_REPORT = """# Projection benchmark

{verdict}
Each cell is the median ms / the share proved optimal / the share with the best answer of the four.
Times include the presolve and model building. With the presolve, each solver stops at the limit on
work that it has in a search. "Alone", it gets the whole model on arcs and no start.
No call to a solver may pass {limit_s:g} s.

{by_size}
## Who decides

CP-SAT has no choice when the presolve leaves it only its start to check.

{who_decides}
## By kind

{by_kind}
## A whole solve

`prh` with {budget:,} simulations, one worker, no cache. The engines break ties differently.

{solves}"""


def benchmark_projection(
    scenario: Scenario,
    sizes: Sequence[int],
    cases: int,
    limit_s: float,
    budget: int,
    out: Path | None,
    on_progress: Callable[[int, int], None],
) -> tuple[str, bool]:
    """Run the benchmark. Return the report in Markdown, and whether all optima agreed.

    Args:
        scenario: The one whose requests are recorded, and that each engine solves in full.
        sizes: The numbers of devices in generated requests.
        cases: How many requests of each kind and size. Large sizes get a quarter as many.
        limit_s: The longest that one call to a solver may take.
        budget: How many simulations each search of ``scenario`` may use.
        out: A folder for the report and its chart, if they are to be written.
        on_progress: Is told how many requests are done, and how many there are.
    """
    instances = recorded(scenario, budget, cases)
    for size in sizes:
        instances += generated(size, cases if size < _LARGE else math.ceil(cases / 4))
    for instance in generated(_WARM_UP, 1):
        run_contenders(instance, limit_s)
    results = []
    for done, instance in enumerate(instances):
        on_progress(done, len(instances))
        results.append((instance, run_contenders(instance, limit_s)))
    report = _REPORT.format(
        verdict=tables.verdict(results),
        limit_s=limit_s,
        by_size=tables.by_size(results),
        who_decides=tables.who_decides(results),
        by_kind=tables.by_kind(results),
        budget=budget,
        solves=_whole_solves(scenario, budget),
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

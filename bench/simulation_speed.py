"""One simulation against WNTR's EpanetSimulator, in processor time.

Usage: python bench/simulation_speed.py [PLANS [SCENARIO...]]
"""

import ctypes
import logging
import random
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import llvmlite.binding
import wntr

from cpsched import Scenario, Schedule, load_scenario
from cpsched.epanet import toolkit
from cpsched.experiments.markdown import table
from cpsched.search.baselines import random_schedule
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.export import export_text
from incidents import ROOT

EXAMPLES = [ROOT / "models" / f"{name}.toml" for name in ("net3", "ky4", "net6")]
REPORT_S = 300
QUALITY_STEPS_S = (300, 120, 60, 30, 15, 10, 5)
CLOSE = 0.02
_Solve = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)


class SolverClock:
    """Stands in for EN_runH in compiled code that is loaded later. Its own cost counts as ours."""

    def __init__(self) -> None:
        self.seconds, self._solve = 0.0, _Solve(toolkit.address("EN_runH"))
        self._callback = _Solve(self._timed)
        llvmlite.binding.add_symbol("EN_runH", ctypes.cast(self._callback, ctypes.c_void_p).value)

    def _timed(self, project: int, clock: int) -> int:
        began = time.process_time()
        code = self._solve(project, clock)
        self.seconds += time.process_time() - began
        return code


def timed(work: Callable[..., object], *arguments: object) -> float:
    """Return the processor seconds that ``work(*arguments)`` takes."""
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def stepped(scenario: Scenario, quality_s: int, **changes: int) -> Scenario:
    """Give ``scenario`` EPANET's transport, at steps of ``quality_s``, and other ``changes``."""
    settings = replace(scenario.settings, transport="epanet", quality_step_s=quality_s, **changes)
    return replace(scenario, settings=settings)


def wntr_seconds(scenario: Scenario, plan: Schedule, quality_s: int) -> float:
    """Time WNTR's run of ``plan`` in ``scenario``, at quality steps of ``quality_s`` seconds.

    Its volume metric counts, but not the reading of the model.
    """
    text = export_text(stepped(scenario, quality_s, hydraulic_step_s=REPORT_S), plan)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        Path(folder, "plan.inp").write_text(text, "utf-8")
        model = wntr.network.WaterNetworkModel(f"{folder}/plan.inp")
        consumers = [name for name in model.junction_name_list if not name.startswith("HYD_")]

        def run() -> None:
            nodes = wntr.sim.EpanetSimulator(model).run_sim(f"{folder}/run").node
            demand, quality = nodes["demand"][consumers], nodes["quality"][consumers]
            limit = scenario.counting.threshold / 1000
            wntr.metrics.volume_contaminant_consumed(demand, quality, limit)

        return timed(run)


def close_step_s(scenario: Scenario, plan: Schedule, litres: float) -> int:
    """Return the longest quality step at which EPANET comes close to ``plan``'s ``litres``."""
    for step_s in QUALITY_STEPS_S:
        with Evaluator(stepped(scenario, step_s)) as evaluator:
            if abs(evaluator.impact(plan.times).volume_litres - litres) <= CLOSE * litres:
                break
    return step_s


def row(path: Path, count: int, clock: SolverClock) -> list[str]:
    """Time ``count`` random plans of the scenario at ``path``. ``clock`` times the solver."""
    scenario, rng = load_scenario(path), random.Random(0)
    plans = [random_schedule(scenario.fleet, rng) for _ in range(count)]
    with Evaluator(scenario) as evaluator:
        litres = evaluator.impact(plans[0].times).volume_litres
        step_s = close_step_s(scenario, plans[0], litres)
        ours, ratios, equal, solving = [], [], [], 0.0
        for plan in plans:
            before = clock.seconds
            ours.append(timed(evaluator.impact, plan.times))
            solving += clock.seconds - before
            ratios.append(wntr_seconds(scenario, plan, REPORT_S) / ours[-1])
            equal.append(wntr_seconds(scenario, plan, step_s) / ours[-1])
    return [
        f"{path.stem}, {len(scenario.network.node_ids):,}",
        f"{1000 * statistics.median(ours):,.1f}",
        f"{statistics.median(ratios):.1f}x",
        f"{statistics.median(equal):.1f}x at {step_s} s",
        f"{1 - solving / sum(ours):.0%}",
    ]


def main(count: str = "5", *names: str) -> None:
    """Print the table for ``count`` plans of each scenario in ``names``, or of the examples."""
    logging.disable(logging.WARNING)
    clock = SolverClock()
    header = ["Network, nodes", "ms", "Speed v. WNTR", "At equal accuracy", "Outside the solver"]
    print(table(header, [row(Path(path), int(count), clock) for path in names or EXAMPLES]))


if __name__ == "__main__":
    main(*sys.argv[1:])

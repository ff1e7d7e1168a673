"""Time the evaluator against WNTR's EpanetSimulator, and see how much the time steps matter.

Usage: python bench/simulation.py [speed|steps] [PLANS [SCENARIO...]]
"""

import collections
import random
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np
import wntr

from cpsched import Scenario, Schedule, load_scenario
from cpsched.fleet import Fleet
from cpsched.markdown import table
from cpsched.network.toolkit import Project
from cpsched.scenario.model import stepped
from cpsched.search.baselines import random_schedule
from cpsched.simulation import stepping, transport
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.export import export_text
from scenarios import EXAMPLES, LARGEST, suite

AGREEMENT = 0.02


def plans(scenario: Scenario, count: int) -> list[Schedule]:
    fleet, rng = Fleet(scenario.travel, scenario.crews), random.Random(0)
    return [random_schedule(fleet, rng) for _ in range(count)]


def timed(work: Callable[..., float], *arguments: object) -> tuple[float, float]:
    began = time.perf_counter()
    litres = work(*arguments)
    return time.perf_counter() - began, litres


def by_wntr(scenario: Scenario, plan: Schedule | None) -> tuple[float, float]:
    """Time a run and its volume metric, but not the reading of the model."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        Path(folder, "plan.inp").write_text(export_text(scenario, plan), "utf-8")
        model = wntr.network.WaterNetworkModel(f"{folder}/plan.inp")
        consumers = [name for name in model.junction_name_list if not name.startswith("HYD_")]

        def litres() -> float:
            nodes = wntr.sim.EpanetSimulator(model).run_sim(f"{folder}/run").node
            # A reported concentration is that of the step just ended.
            volumes = wntr.metrics.volume_contaminant_consumed(
                nodes["demand"][consumers].shift().fillna(0),
                nodes["quality"][consumers],
                scenario.counting.threshold / 1000,
            )
            return 1000 * float(volumes.loc[scenario.counting.from_s + 1 :].to_numpy().sum())

        return timed(litres)


def share_inside_epanet(scenario: Scenario, schedules: list[Schedule]) -> float:
    """Clock each toolkit call. The clocks' own cost counts as outside."""
    seconds, bind = collections.Counter(), Project.function

    def clocked(call):
        def wrapper(*arguments):
            began = time.perf_counter()
            answer = call(*arguments)
            seconds["inside"] += time.perf_counter() - began
            return answer

        return wrapper

    def advance(project, start_s, end_s, bounds_s, demands, threshold, quality, by_node):
        """The compiled loop also sums what is drawn. Time that sum again, and take it off."""
        arguments = (project, start_s, end_s, bounds_s, demands, threshold, quality, by_node)
        answer = clocked(stepping.advance)(*arguments)
        began = time.perf_counter()
        if len(demands):
            stepping.drawn(quality, quality, demands, threshold, 0, by_node)
            once = time.perf_counter() - began
            seconds["inside"] -= once * -(-(end_s - start_s) // scenario.settings.quality_step_s)
            seconds["extra"] += once
        return answer

    stepping.drawn(*np.zeros((3, 1)), 0.0, 0, np.zeros((2, 1)))
    with (
        Evaluator(scenario) as evaluator,
        mock.patch.object(Project, "function", lambda *key: clocked(bind(*key))),
        mock.patch.object(transport, "advance", advance),
    ):
        total, _ = timed(lambda: [evaluator.impact(plan.times) for plan in schedules])
    return seconds["inside"] / (total - seconds["extra"])


def speed(path: Path, count: int) -> list[str]:
    scenario = load_scenario(path)
    fine, schedules = stepped(scenario, 300), plans(scenario, count)
    ratios, fine_ratios, our_s, gaps, comparable = [], [], [], [], []
    with Evaluator(scenario) as own, Evaluator(fine) as same:
        idle_gap = abs(same.impact(None).volume_litres / by_wntr(fine, None)[1] - 1)
        for plan in schedules:
            theirs_s, theirs = by_wntr(fine, plan)
            seconds, _ = timed(own.impact, plan.times)
            fine_s, impact = timed(same.impact, plan.times)
            our_s.append(seconds)
            ratios.append(theirs_s / seconds)
            fine_ratios.append(theirs_s / fine_s)
            gaps.append(abs(impact.volume_litres / theirs - 1))
            # EPANET 2.2 and 2.3 treat an empty tank differently.
            comparable += [] if impact.emptied_tanks else gaps[-1:]
    if max(idle_gap, statistics.median(comparable or [0])) > AGREEMENT:
        sys.exit(f"{path}: the volumes differ from WNTR's by {idle_gap} and {comparable}")
    return [
        f"{path.stem}, {len(scenario.network.node_ids):,}",
        f"{1000 * statistics.median(our_s):,.1f}",
        f"{statistics.median(ratios):.1f}x",
        f"{statistics.median(fine_ratios):.1f}x",
        f"{idle_gap:.2%} / {statistics.median(gaps):.2%} / {max(gaps):.2%}",
        f"{count - len(comparable)} of {count}",
        f"{share_inside_epanet(scenario, schedules):.0%}",
    ]


def steps(paths: list[Path], count: int) -> list[list[str]]:
    """Set the volumes at shorter steps against those at each scenario's own."""
    changes = collections.defaultdict(list)
    for path in paths:
        scenario = load_scenario(path)
        schedules, volumes = plans(scenario, count), []
        for variant in (scenario, stepped(scenario, 300), stepped(scenario, 60)):
            with Evaluator(variant) as evaluator:
                volumes.append([evaluator.impact(plan.times).volume_litres for plan in schedules])
        group = f"suite, {path.stem.split('-')[0]}" if "-" in path.stem else path.stem
        changes[group] += (np.array(volumes[1:]) / volumes[0] - 1).T.tolist()
    return [
        [group, len(rows), *(spread(column) for column in zip(*rows, strict=True))]
        for group, rows in changes.items()
    ]


def spread(changes: tuple[float, ...]) -> str:
    return f"{statistics.median(changes):+.1%} ({min(changes):+.1%} to {max(changes):+.1%})"


def main(topic: str = "speed", count: str = "", *names: str) -> None:
    count = count or ("5" if topic == "speed" else "3")
    given = [Path(name) for name in names]
    if topic == "speed":
        header = ["Network, nodes", "ms", "Speed v. WNTR", "At 5-minute hydraulics"]
        header += [
            "Volumes differ: no response / median / most",
            "Plans that empty a tank",
            "Inside EPANET",
        ]
        print(table(header, [speed(path, int(count)) for path in given or EXAMPLES + LARGEST]))
    else:
        header = ["Scenarios", "Plans", "5-minute hydraulic steps", "1-minute steps"]
        print(table(header, steps(given or EXAMPLES + suite("*-report"), int(count))))


if __name__ == "__main__":
    main(*sys.argv[1:])

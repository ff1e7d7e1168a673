"""Exact transport against EPANET's own solver at a short quality step, on random plans.

Usage: python bench/transport_accuracy.py [PLANS [NETWORK...]]
"""

import math
import random
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from cpsched import Scenario, load_scenario
from cpsched.experiments.markdown import table
from cpsched.problem.plan import Response, response_of
from cpsched.simulation.evaluator import Evaluator
from incidents import EXAMPLES, REPORTING, THIRD_PARTY, TUNING, Incident

DEVICES = 6
SCENARIO = """network = '{model}'
defaults = "paper"
[[sources]]
node = "{source}"
type = "setpoint"
strength = 100
start = "2:00"
end = "4:00"
[impact]
count_from = "start"
[response]
departure = "3:00"
crews = 3
depot = "{source}"
[choose]
from = "network"
max_devices = {devices}
"""


def incidents() -> dict[str, Incident]:
    """One for each network. EPANET's short steps would take an hour on Net6."""
    third_party = REPORTING if THIRD_PARTY.is_dir() else []
    every = [Incident("Net1", "11"), *EXAMPLES, *TUNING, *third_party]
    first = {each.network: each for each in reversed(every) if each.network != "Net6"}
    return dict(sorted(first.items()))


def scenario_of(incident: Incident) -> Scenario:
    """Pose ``incident`` with every pipe and junction as a candidate."""
    with tempfile.TemporaryDirectory() as folder:
        text = SCENARIO.format(model=incident.model, source=incident.source, devices=DEVICES)
        Path(folder, "s.toml").write_text(text, "utf-8")
        return load_scenario(Path(folder, "s.toml"))


def plans(evaluator: Evaluator, count: int) -> list[Response]:
    """Draw ``count`` responses that operate, within two hours, devices that the plume passes."""
    network, trace, rng = evaluator.scenario.network, evaluator.trace(()), random.Random(0)
    passed = []
    for index, device in enumerate(evaluator.scenario.devices):
        on_link, position = device.place(network)
        passage = trace.in_links if on_link else trace.at_nodes
        if passage.litres[position]:
            passed.append(index)
    chosen = (rng.sample(passed, min(DEVICES, len(passed))) for _ in range(count))
    return [
        response_of({device: rng.randint(5, 120) for device in sorted(some)}) for some in chosen
    ]


def by_epanet(scenario: Scenario, step_s: int, responses: list[Response]) -> np.ndarray:
    """Return the litres drunk under each of ``responses``, at quality steps of ``step_s``."""
    settings = replace(scenario.settings, transport="epanet", quality_step_s=step_s)
    with Evaluator(replace(scenario, settings=settings)) as evaluator:
        return np.array([evaluator.impact_of(each).volume_litres for each in responses])


def errors(scenario: Scenario, step_s: int, count: int) -> np.ndarray:
    """Return rows of the error of exact transport, that of 5-minute steps, and the mass lost.

    All are shares, for ``count`` plans. The reference is EPANET at steps of ``step_s`` seconds.
    """
    with Evaluator(scenario) as evaluator:
        responses = plans(evaluator, count)
        found = [evaluator.simulator(each).run(each).fates[0] for each in responses]
    lost = [1 - (each.removed_mg + each.left_mg) / each.injected_mg for each in found]
    fine, coarse = (by_epanet(scenario, seconds, responses) for seconds in (step_s, 300))
    exact = np.array([each.volume_litres for each in found])
    return abs(np.array([(exact - fine) / fine.clip(1), (coarse - fine) / fine.clip(1), lost]))


def cells(found: np.ndarray) -> list[str]:
    """Sum up the errors ``found`` as a row of the table."""
    spreads = [f"{np.median(row):.2%} / {row.max():.2%}" for row in found[:2]]
    return [str(found.shape[1]), *spreads, f"{found[2].max():.0e}"]


def main(count: str = "5", *names: str) -> None:
    """Print the table for ``count`` plans on each network in ``names``, or on all."""
    rows, every = [], []
    for name in names or incidents():
        scenario = scenario_of(incidents()[name])
        small = len(scenario.network.node_ids) < 500
        step_s = 1 if small else 10
        plan_count = int(count) if small else math.ceil(int(count) / 3)
        every.append(errors(scenario, step_s, plan_count))
        rows.append([name, step_s, *cells(every[-1])])
    header = ["Network", "Step, s", "Plans", "Exact", "EPANET at 5 minutes", "Mass lost"]
    print(table(header, [*rows, ["All", "", *cells(np.hstack(every))]]))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Exact transport against EPANET's own solver at a short quality step, on random plans.

Usage: python bench/transport_accuracy.py [PLANS [NETWORK...]]
"""

import random
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from cpsched import Scenario, load_scenario
from cpsched.experiments.markdown import table
from cpsched.problem.devices import Valve
from cpsched.problem.plan import Response, response_of
from cpsched.simulation.evaluator import Evaluator
from incidents import EXAMPLES, REPORTING, THIRD_PARTY, TUNING, Incident

DEVICES = 6
SCENARIO = """network = '{model}'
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
    every = [Incident("Net1", "11"), *EXAMPLES, *TUNING, *(REPORTING * THIRD_PARTY.is_dir())]
    first = {each.network: each for each in reversed(every) if each.network != "Net6"}
    return dict(sorted(first.items()))


def scenario_of(incident: Incident) -> Scenario:
    with tempfile.TemporaryDirectory() as folder:
        text = SCENARIO.format(model=incident.model, source=incident.source, devices=DEVICES)
        Path(folder, "s.toml").write_text(text, "utf-8")
        return load_scenario(Path(folder, "s.toml"))


def plans(evaluator: Evaluator, count: int) -> list[Response]:
    """Operate devices that the plume passes, within two hours."""
    network, trace, rng = evaluator.scenario.network, evaluator.trace(()), random.Random(0)
    passed = [
        index
        for index, d in enumerate(evaluator.scenario.devices)
        if (
            trace.in_links.litres[network.links[d.site]]
            if isinstance(d, Valve)
            else trace.at_nodes.litres[network.nodes[d.site]]
        )
    ]
    chosen = (rng.sample(passed, min(DEVICES, len(passed))) for _ in range(count))
    return [
        response_of({device: rng.randint(5, 120) for device in sorted(some)}) for some in chosen
    ]


def by_epanet(scenario: Scenario, step_s: int, responses: list[Response]) -> np.ndarray:
    settings = replace(scenario.settings, transport="epanet", quality_step_s=step_s)
    with Evaluator(replace(scenario, settings=settings)) as evaluator:
        return np.array([evaluator.impact_of(each).volume_litres for each in responses])


def errors(scenario: Scenario, step_s: int, count: int) -> np.ndarray:
    """Return rows of the error of exact transport, that of 5-minute steps, and the mass lost."""
    with Evaluator(scenario) as evaluator:
        responses = plans(evaluator, count)
        found = [evaluator.simulator(each).run(each).exposures[0] for each in responses]
    lost = [1 - (each.removed_mg + each.left_mg) / each.injected_mg for each in found]
    fine, coarse = (by_epanet(scenario, seconds, responses) for seconds in (step_s, 300))
    exact = np.array([each.volume_litres for each in found])
    return abs(np.array([(exact - fine) / fine.clip(1), (coarse - fine) / fine.clip(1), lost]))


def cells(found: np.ndarray) -> list[str]:
    spreads = [f"{np.median(row):.2%} / {row.max():.2%}" for row in found[:2]]
    return [str(found.shape[1]), *spreads, f"{found[2].max():.0e}"]


def main(count: str = "5", *names: str) -> None:
    rows, every = [], []
    for name in names or incidents():
        scenario = scenario_of(incidents()[name])
        small = len(scenario.network.node_ids) < 500
        step_s = 1 if small else 10
        every.append(errors(scenario, step_s, int(count) if small else -(-int(count) // 3)))
        rows.append([name, step_s, *cells(every[-1])])
    header = ["Network", "Step, s", "Plans", "Exact", "EPANET at 5 minutes", "Mass lost"]
    print(table(header, [*rows, ["All", "", *cells(np.hstack(every))]]))


if __name__ == "__main__":
    main(*sys.argv[1:])

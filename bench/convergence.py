"""How often the hydraulics fail to converge under random plans, endings and realisations.

The plans are harsher than a search's: many of their valves are on pumps, control valves and the
pipes of tanks and reservoirs. To measure another revision, put its package first on PYTHONPATH.

Usage: python bench/convergence.py [--seed N] [--scale SHARE] [NETWORK...]
"""

import argparse
import logging
import random
import statistics
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from cpsched import Scenario, load_scenario
from cpsched.epanet import codes
from cpsched.epanet.load import load_network, locate
from cpsched.experiments.markdown import table
from cpsched.problem.devices import Hydrant, Valve
from cpsched.problem.plan import Response, response_of
from cpsched.problem.uncertainty import Realisation, Uncertainty
from cpsched.simulation.evaluator import Evaluator
from incidents import THIRD_PARTY, Incident

LIBRARY = ("ky4", "ky10", "Net6")
NODE_RUNS, FEWEST_RUNS, MOST_RUNS = 30_000, 4, 100  # runs are fewer on a larger network
MOST_DEVICES, LAST_VISIT_MINUTE, LONGEST_MINUTES = 6, 240, 1200
HYDRANT_COEFFICIENT = 8.0
SCENARIO = """
network = '{model}'
defaults = "paper"
[[sources]]
node = '{node}'
type = "setpoint"
strength = 100
start = "2:00"
end = "4:00"
[simulation]
horizon = "36:00"
"""


def scenario_on(name: str) -> Scenario:
    """Return a scenario with a valve on each link of a network, and then a hydrant at each tap."""
    model = str(Path(name).resolve()) if name.endswith(".inp") else Incident(name, "").model
    network = load_network(locate(model))
    is_junction = network.node_kinds == codes.JUNCTION
    junctions = [network.node_ids[node] for node in np.flatnonzero(is_junction)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.toml")
        path.write_text(SCENARIO.format(model=model, node=junctions[0]))
        scenario = load_scenario(path)
    valves = [Valve(link, 1) for link in network.link_ids]
    hydrants = [Hydrant(node, 1, HYDRANT_COEFFICIENT) for node in junctions]
    return replace(scenario, devices=(*valves, *hydrants), departure_s=5 * 3600)


def random_runs(scenario: Scenario, seed: str) -> Iterator[tuple[Response, Realisation | None]]:
    """Yield no response in the model as given, and then random responses, half in realisations."""
    network, rng = scenario.network, random.Random(seed)
    at_supply = (network.node_kinds[network.link_ends] != codes.JUNCTION).any(axis=1)
    vital = np.flatnonzero(at_supply | (network.link_kinds != codes.PIPE)).tolist()
    valves = range(len(network.link_ids))
    hydrants = range(len(valves), len(scenario.devices))
    yield (), None
    while True:
        kinds = rng.choices([vital, valves, hydrants], k=rng.randint(1, MOST_DEVICES))
        operated = {rng.choice(kind): rng.randint(1, LAST_VISIT_MINUTE) for kind in kinds}
        restored = {
            device: minute + rng.randint(10, LONGEST_MINUTES)
            for device, minute in operated.items()
            if rng.random() < 0.5
        }
        realisation = Realisation(Uncertainty(), f"{seed}/{rng.random()}")
        yield response_of(operated, restored), rng.choice([None, realisation])


def run_count(scenario: Scenario, scale: float) -> int:
    """Return how many runs ``scenario`` gets, at this ``scale`` of the usual number."""
    usual = min(max(NODE_RUNS // len(scenario.network.node_ids), FEWEST_RUNS), MOST_RUNS)
    return max(round(scale * usual), 2)


def row(name: str, seed: int, scale: float) -> list[str]:
    """Simulate the random runs of the network ``name``, and count those that go wrong."""
    scenario, impacts, seconds = scenario_on(name), [], []
    runs = random_runs(scenario, f"{Path(name).stem}/{seed}")
    with Evaluator(scenario) as evaluator:
        for _ in range(run_count(scenario, scale)):
            response, realisation = next(runs)
            evaluator.simulator(response, realisation)  # opening a model is not timed
            began = time.process_time()
            impacts.append(evaluator.impact_of(response, realisation))
            seconds.append(time.process_time() - began)
    return [
        f"{Path(name).stem}, {len(scenario.network.node_ids):,}",
        str(len(impacts)),
        str(sum(not impact.converged for impact in impacts)),
        str(sum(impact.damped for impact in impacts)),
        f"{1000 * statistics.median(seconds[1:]):,.0f}",
        f"{1000 * statistics.mean(seconds[1:]):,.0f}",
    ]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", help="names or .inp files; by default, all")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=float, default=1.0, help="of the usual number of runs")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    names = options.networks or [*sorted(p.stem for p in THIRD_PARTY.glob("*.inp")), *LIBRARY]
    header = ["Network, nodes", "Runs", "Failed", "Retried", "Median ms", "Mean ms"]
    print(table(header, [row(name, options.seed, options.scale) for name in names]))


if __name__ == "__main__":
    main()

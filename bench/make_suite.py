"""Write the 42 scenarios of models/suite. No rule here looks at a search method's result.

Usage: python bench/make_suite.py [FOLDER [NAME...]]
"""

import random
import statistics
import sys
from dataclasses import replace
from pathlib import Path

from cpsched.fleet import Fleet
from cpsched.network.load import load_network, locate
from cpsched.network.model import Network
from cpsched.proposal.devices import choose_devices, every_device, impact_with
from cpsched.scenario.model import Alternative, Counting, Hydrant, Scenario, Settings, Source
from cpsched.scenario.travel import along_pipes, with_operations
from cpsched.scenario.write import scenario_text
from cpsched.search.baselines import random_schedule
from cpsched.simulation.evaluator import Evaluator

HOUR, SPEED_KMH, COUNTED_HOURS = 3600, 25.0, 6
# Scenarios, last hour of the start, and the hydrants' coefficient: ky4's tanks are small.
NETWORKS = {"Net3": (36, 16, 8.0), "ky4": (6, 6, 2.0)}


def draw(network: Network, last_hour: int, rng: random.Random) -> Scenario:
    """Draw a contamination, with pressure-driven demand so that cutting people off shows."""
    node = rng.choice([n for n in network.node_ids if network.is_junction(n)])
    start_s = HOUR * rng.randint(0, last_hour)
    departure_s = start_s + HOUR * rng.randint(2, 6) // 2
    source = Source(node, "setpoint", 100.0, start_s, min(start_s + 2 * HOUR, departure_s))
    return Scenario(
        name="",
        path=Path(),
        network=network,
        alternatives=(Alternative("", 1.0, (source,)),),
        counting=Counting(0.3, departure_s),
        settings=Settings(departure_s + COUNTED_HOURS * HOUR, HOUR, 300),
        crews=3,
        departure_s=departure_s,
    )


def equip(scenario: Scenario, coefficient: float, rng: random.Random) -> Scenario | None:
    """Add devices and a depot, if the plume reaches consumers and the drives are a town's."""
    if impact_with(scenario, []).volume_litres < 50_000:
        return None
    network = scenario.network
    choices = choose_devices(
        scenario, every_device(network, coefficient), 7, 6, tries=12, widen=False
    )
    if len(choices) < 13 or any(choice.cuts_off for choice in choices):
        return None
    devices = sorted((choice.device for choice in choices), key=lambda d: isinstance(d, Hydrant))
    for depot in rng.sample(network.node_ids, 10):
        drives = along_pipes(network, depot, devices, SPEED_KMH)
        if drives.max() <= 45 and drives[1:, 1:].mean() >= 3:
            return replace(
                scenario,
                devices=tuple(devices),
                depot=depot,
                travel=with_operations(drives, devices),
            )
    return None


def order_matters(scenario: Scenario, rng: random.Random) -> bool:
    """Require random schedules to differ by 1% and more, serve everyone and empty no more tanks."""
    fleet = Fleet(scenario.travel, scenario.crews)
    with Evaluator(scenario) as evaluator:
        before = evaluator.impact(None)
        impacts = [evaluator.impact(random_schedule(fleet, rng).times) for _ in range(20)]
    if any(
        not i.converged or i.unmet_demand_litres > before.unmet_demand_litres + 1000
        for i in impacts
    ):
        return False
    volumes = [impact.volume_litres for impact in impacts]
    tanks_hold = all(set(impact.emptied_tanks) <= set(before.emptied_tanks) for impact in impacts)
    return (
        tanks_hold
        and min(volumes) > 1000
        and statistics.stdev(volumes) > 0.01 * statistics.mean(volumes)
    )


def generate(model: str, number: int) -> str:
    _, last_hour, coefficient = NETWORKS[model]
    network, rng = (
        load_network(locate(f"library:{model}")),
        random.Random(f"suite/{model}/{number}"),
    )
    while True:
        scenario = equip(draw(network, last_hour, rng), coefficient, rng)
        if scenario and order_matters(scenario, rng):
            break
    # Nobody is cut off, so the paper's demand-driven hydraulics hold, and they are twice as fast.
    scenario = replace(
        scenario,
        name=f"{model}, intrusion at junction {scenario.alternatives[0].sources[0].node}",
        settings=replace(scenario.settings, demand_model="demand"),
    )
    return scenario_text(
        scenario, f"library:{model}", SPEED_KMH, {"": "Written by bench/make_suite.py."}
    )


def main(folder: str = "models/suite", *only: str) -> None:
    for model, (count, _, _) in NETWORKS.items():
        for number in range(1, count + 1):
            name = f"{model.lower()}-{number:02}-{'tune' if number % 3 == 0 else 'report'}"
            if not only or name in only:
                Path(folder, f"{name}.toml").write_text(generate(model, number), "utf-8")
                print(name, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

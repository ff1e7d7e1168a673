"""Set the devices that `init` proposes against random ones near the plume.

Usage: python bench/devices.py [SOURCES [NETWORK...]]
"""

import contextlib
import random
import statistics
import sys
import tempfile
from pathlib import Path

from cpsched import InputError, Scenario, load_scenario, solve
from cpsched.markdown import table
from cpsched.network.load import load_network, locate
from cpsched.proposal.devices import every_device
from cpsched.proposal.draft import Brief, draft
from cpsched.proposal.plume import trace_plume
from cpsched.scenario.model import Hydrant, Valve
from cpsched.simulation.evaluator import Evaluator
from scenarios import equipped

DRAWS = 10


def proposed(model: str, rng: random.Random) -> Scenario:
    """Run `init` from a random junction whose plume is large enough to offer a choice."""
    network = load_network(locate(model))
    junctions = [node for node in network.node_ids if network.is_junction(node)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.toml")
        while True:
            try:
                path.write_text(draft(Brief(model, rng.choice(junctions)), path).text, "utf-8")
            except InputError:
                continue
            if min(map(len, near_plume(scenario := load_scenario(path)))) >= 14:
                return scenario


def near_plume(scenario: Scenario) -> tuple[list[Valve], list[Hydrant]]:
    """List the devices that contaminated water passes after the departure."""
    with Evaluator(scenario) as evaluator:
        plume = trace_plume(evaluator, None, scenario.departure_s)
    links, nodes, devices = (
        scenario.network.links,
        scenario.network.nodes,
        every_device(scenario.network),
    )
    return (
        [d for d in devices if isinstance(d, Valve) and plume.through_links[links[d.link]]],
        [d for d in devices if isinstance(d, Hydrant) and plume.through_nodes[nodes[d.node]]],
    )


def outcome(scenario: Scenario) -> tuple[float, float]:
    """Return the share of the volume that the soonest schedule leaves, and its unmet demand."""
    result = solve(scenario, "soonest", workers=1, cache=False)
    return result.volume_litres / result.no_response_litres, result.unmet_demand_litres


def row(model: str, sources: int) -> list[object]:
    rng, ours, theirs, wins = random.Random(model), [], [], 0
    for _ in range(sources):
        scenario = proposed(model, rng)
        valves, hydrants = near_plume(scenario)
        ours.append(outcome(scenario))
        wanted = len(theirs) + DRAWS
        while len(theirs) < wanted:
            devices = rng.sample(valves, 7) + rng.sample(hydrants, 6)
            with contextlib.suppress(InputError):  # EPANET did not converge: draw again
                theirs.append(outcome(equipped(scenario, devices, scenario.crews)))
        wins += sum(ours[-1][0] < left for left, _ in theirs[-DRAWS:])
    return [
        model.removeprefix("library:"),
        *(f"{statistics.mean(left for left, _ in side):.0%}" for side in (ours, theirs)),
        f"{wins} of {len(theirs)}",
        *(f"{statistics.mean(unmet for _, unmet in side):,.0f}" for side in (ours, theirs)),
    ]


def main(sources: str = "4", *models: str) -> None:
    header = ["Network", "Volume left, init", "Volume left, random", "Random sets beaten"]
    header += ["Unmet litres, init", "Unmet litres, random"]
    print(table(header, [row(m, int(sources)) for m in models or ("library:Net3", "library:ky4")]))


if __name__ == "__main__":
    main(*sys.argv[1:])

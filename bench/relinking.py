"""Choose the reference set's filters on the tuning scenarios, and measure the ways to walk paths.

Usage: python bench/relinking.py [filters|paths] [BUDGET [SCENARIO...]]
"""

import itertools
import statistics
import sys
from pathlib import Path

from cpsched.run.oracle import CachedOracle
from cpsched.run.processes import all_cores, start_pool
from cpsched.scenario.load import load_scenario
from cpsched.search.budget import Budget, Ledger
from cpsched.search.methods import final_populations
from cpsched.search.options import POPULATIONS, Relinking
from cpsched.search.paper.relinking import relink
from cpsched.simulation.cache import cache_folder
from scenarios import suite

VARIANTS = {
    "filters": {
        f"beta {beta}, gamma {gamma}, delta {delta}": Relinking(beta=beta, gamma=gamma, delta=delta)
        for beta, gamma, delta in [
            (1, 0, 1),
            (4, 10, 0.1),
            (7, 20, 0.1),
            (10, 30, 0.1),
            (7, 20, 0.02),
            (12, 50, 0.3),
        ]
    },
    "paths": {
        "as in the paper": Relinking(),
        "truncate 2": Relinking(truncate=2),
        "outward": Relinking(outward=True),
        "retarget": Relinking(retarget=True),
        "promising first": Relinking(promising_first=True),
        "outward, retarget, truncate 2": Relinking(outward=True, retarget=True, truncate=2),
    },
}
SCENARIOS = {"filters": "net3-*-tune", "paths": "net3-*-report"}


def gains_percent(path: Path, topic: str, share: int) -> dict[tuple[str, str], float]:
    """Relink one set of final populations in every way."""
    gains = {}
    with CachedOracle(load_scenario(path), cache_folder(None)) as oracle:
        solutions = final_populations(Ledger(oracle, oracle.fleet), range(POPULATIONS), share, 0)
        start = min(trial.cost for trial in solutions)
        for (name, options), method in itertools.product(VARIANTS[topic].items(), ("prr", "prh")):
            ledger = Ledger(oracle, oracle.fleet)
            relink(Budget(ledger, share), solutions, method, options)
            gains[name, method] = 100 * (
                1 - min(start, ledger.best.cost if ledger.best else start) / start
            )
    return gains


def main(topic: str = "filters", budget: str = "500", *names: str) -> None:
    paths = [Path(name) for name in names] or suite(SCENARIOS[topic])
    with start_pool(min(all_cores(), len(paths))) as pool:
        results = list(
            pool.map(gains_percent, paths, itertools.repeat(topic), itertools.repeat(int(budget)))
        )
    print(f"| {topic} | PRr gain | PRr improved | PRh gain | PRh improved |\n|---|--:|--:|--:|--:|")
    for name in VARIANTS[topic]:
        gains = [[result[name, method] for result in results] for method in ("prr", "prh")]
        cells = [f"{statistics.mean(g):.2f}% | {sum(x > 0 for x in g)} of {len(g)}" for g in gains]
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])

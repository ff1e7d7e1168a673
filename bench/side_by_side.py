"""The harm and the processor time of `solve`, over those of an earlier revision.

Both solve the same drafted scenario, on one worker and with nothing cached. Their recommended plans
are then judged in the same realisations, which neither saw. Seeds differ far more than revisions
do, so read the interval and not one row.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from baseline import package_of
from incidents import CITIES, EXAMPLES, REPORTING, ROOT, Incident, cpsched

SMALL, SMALL_BUDGET = [EXAMPLES[0], *REPORTING[:6]], 400
SCREENED, SCREENED_BUDGET = [EXAMPLES[1], CITIES[0]], 120
REALISATIONS = 16


def solve_and_print(path: str, budget: str, seed: str) -> None:
    """Print the seconds and the plan of ``path``, from whichever revision is on the path."""
    from cpsched import load_scenario, solve

    scenario, began = load_scenario(path), time.process_time()
    plan = solve(scenario, budget=int(budget), seed=int(seed), workers=1, cache=False).schedule
    seconds = time.process_time() - began
    print(json.dumps([seconds, plan.routes, plan.times, plan.ends, plan.end_routes]))


def run(incident: Incident, budget: int, seed: int, packages: list[Path]) -> np.ndarray:
    """Return the mean harms and the seconds of ``incident``, each with a column for a package."""
    from cpsched import Schedule
    from measured import FLOOR_LITRES
    from replay import harms_in_fresh_realisations

    scenario, plans, seconds = incident.drafted(), [], []
    for package in packages:
        with tempfile.TemporaryDirectory() as folder:
            how = {"package": package, "folder": folder, "program": (__file__, "solve")}
            taken, routes, times, ends, end_routes = json.loads(
                cpsched(scenario.path, budget, seed, **how)
            )
        routes, end_routes = (tuple(map(tuple, each)) for each in (routes, end_routes))
        plans.append(Schedule(routes, tuple(times), tuple(ends), end_routes))
        seconds.append(taken)
    harms = harms_in_fresh_realisations(scenario, plans, REALISATIONS).schedules
    means = harms[:, np.isfinite(harms).all(axis=0)].mean(axis=1)
    return np.array([means + FLOOR_LITRES, seconds])


def main() -> None:
    """Print each run as it ends, and then the ratios over small networks and over screened ones."""
    from cpsched.experiments.markdown import table
    from measured import parser, summary

    arguments = parser(__doc__)
    arguments.add_argument("--baseline", metavar="REVISION", required=True)
    arguments.add_argument("--seeds", type=int, default=2)
    options = arguments.parse_args()
    packages, rows = [ROOT, package_of(options.baseline)], []
    groups = {"Small": (SMALL, SMALL_BUDGET), "Screened": (SCREENED, SCREENED_BUDGET)}
    for group, (incidents, budget) in groups.items():
        incidents, runs = [each for each in incidents if options.only in each.name], []
        if incidents:
            run(incidents[0], budget // 2, 0, packages)  # so that neither has to compile
        for incident in incidents:
            for seed in range(options.seeds):
                runs.append(run(incident, budget, seed, packages))
                print(incident.name, seed, *runs[-1].round(1).tolist(), flush=True)
        if runs:
            harms, seconds = np.array([each[:, 0] / each[:, 1] for each in runs]).T
            rows.append([f"{group}, {len(runs)} runs", *summary(harms), summary(seconds)[0]])
    print(table(["Networks", "Harm", "Higher / lower", "Processor time"], rows))


if __name__ == "__main__":
    solve_and_print(*sys.argv[2:]) if sys.argv[1:2] == ["solve"] else main()

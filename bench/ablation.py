"""What each part of the default search is worth: the harm without it, over the harm with it.

Every search gets the same simulations on the tuning incidents, as `plan` drafts them. Its best plan
within the rules is then judged by its mean harm in realisations that no search saw. On ky4 the
search is in screening models, and only merging is taken out, since each run there is slow.
"""

import statistics
from dataclasses import replace
from unittest import mock

from cpsched.execution.oracle import CachedOracle
from cpsched.experiments.markdown import table
from cpsched.incident.solve import criteria_of
from cpsched.problem.plan import Plan
from cpsched.problem.uncertainty import realisations
from cpsched.search.auto import screening
from cpsched.search.auto.annealing import anneal
from cpsched.search.auto.tuning import TUNING as DEFAULTS
from cpsched.search.ledger import Ledger
from cpsched.search.methods import stream
from cpsched.search.oracle import Simulation
from incidents import TUNING
from measured import Job, arguments, by_case, measured, summary

VARIANTS = {
    "no merging": {"merges": 0},
    "no leads from the plume": {"guided": 0.0},
    "no warm-up": {"warm_up": 0},
}
INCIDENTS = {incident.name: incident for incident in TUNING}
LARGE = [name for name in INCIDENTS if name.startswith("ky4")]
SMALL = [name for name in INCIDENTS if name not in LARGE]
BUDGET, SEEDS = 1200, (0, 1)
LARGE_BUDGET, LARGE_SEEDS = 300, (0, 1, 2)
JUDGED_IN = 32


def measure(job: Job) -> float:
    """Search as ``job`` says, and judge the plan."""
    name, search, budget, seed = job
    scenario = INCIDENTS[name].drafted()
    tuning = replace(DEFAULTS, **VARIANTS.get(search, {}))
    with CachedOracle(scenario, None) as oracle:
        ledger, criteria = Ledger(oracle, scenario.fleet), criteria_of(scenario, seed)
        given = (ledger, budget, stream(seed, "auto"), criteria, (), range(scenario.listed))
        if name in LARGE:
            with mock.patch.object(screening, "_ALL_AT_ONCE", replace(tuning, warm_up=0)):
                screening.anneal_screened(*given)
        else:
            anneal(*given, tuning)
        plan = Plan.of(ledger.best.schedule)
        worlds = realisations(scenario.uncertainty, 0, "ablation", JUDGED_IN)
        runs = [
            Simulation(world.response(scenario.fleet, plan), "usual", world) for world in worlds
        ]
        return statistics.fmean(outcome.cost for outcome in oracle.examine(runs))


def main() -> None:
    """Print the table of ratios."""
    options = arguments(__doc__)
    runs = [(name, seed) for seed in SEEDS for name in SMALL]
    jobs = [(name, search, BUDGET, seed) for search in ("auto", *VARIANTS) for name, seed in runs]
    harms = measured("ablation", measure, jobs, options)
    rows = [[name, *summary(by_case(harms, name) / by_case(harms, "auto"))] for name in VARIANTS]
    runs = [(name, seed) for seed in LARGE_SEEDS for name in LARGE]
    with_it, without = (
        measured("ablation", measure, [(n, search, LARGE_BUDGET, s) for n, s in runs], options)
        for search in ("auto", "no merging")
    )
    # Three incidents are too few for an interval, so here each run counts by itself.
    ratios = [a / b for a, b in zip(without.values(), with_it.values(), strict=True)]
    rows.append(["no merging, on ky4", *summary(ratios)])
    print(table(["Search", "Harm over auto's", "Higher / lower"], rows))


if __name__ == "__main__":
    main()

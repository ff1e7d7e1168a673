"""What each part of the default search is worth: the harm without it, over the harm with it.

Every search gets the same simulations on the tuning incidents, as `plan` drafts them. Its best plan
within the rules is then judged by its mean harm in realisations that no search saw.
"""

import statistics
from dataclasses import replace

from cpsched.execution.oracle import CachedOracle
from cpsched.experiments.markdown import table
from cpsched.incident.solve import criteria_of
from cpsched.problem.plan import Plan
from cpsched.problem.uncertainty import realisations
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
INCIDENTS = {
    incident.name: incident for incident in TUNING if incident.network != "ky4"
}  # it is slow
BUDGET, JUDGED_IN, SEEDS = 1200, 32, (0, 1)


def measure(job: Job) -> float:
    """Search as ``job`` says, and judge the plan."""
    name, search, budget, seed = job
    scenario = INCIDENTS[name].drafted()
    tuning = replace(DEFAULTS, **VARIANTS.get(search, {}))
    with CachedOracle(scenario, None) as oracle:
        ledger, criteria = Ledger(oracle, scenario.fleet), criteria_of(scenario, seed)
        anneal(ledger, budget, stream(seed, "auto"), criteria, (), range(scenario.listed), tuning)
        plan = Plan.of(ledger.best.schedule)
        worlds = realisations(scenario.uncertainty, 0, "ablation", JUDGED_IN)
        runs = [
            Simulation(world.response(scenario.fleet, plan), "usual", world) for world in worlds
        ]
        return statistics.fmean(outcome.cost for outcome in oracle.examine(runs))


def main() -> None:
    """Print the table of ratios."""
    runs = [(name, seed) for seed in SEEDS for name in INCIDENTS]
    jobs = [(name, search, BUDGET, seed) for search in ("auto", *VARIANTS) for name, seed in runs]
    harms = measured("ablation", measure, jobs, arguments(__doc__))
    rows = [[name, *summary(by_case(harms, name) / by_case(harms, "auto"))] for name in VARIANTS]
    print(table([f"At {BUDGET:,} simulations", "Harm over auto's", "Higher / lower"], rows))


if __name__ == "__main__":
    main()

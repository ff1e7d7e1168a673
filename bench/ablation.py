"""What each part of the default search is worth: the harm without it, over the harm with it.

Every search gets the same simulations, for the problem that `plan` poses. Its best plan within the
rules is then judged by its mean harm, with its price, in realisations that no search saw. On ky4
and BWSN_Network_2 the search is in screening models, and has other parts.
"""

import math
import statistics
from dataclasses import replace

import numpy as np

from cpsched.assessment.choice import criteria_of
from cpsched.execution.oracle import CachedOracle
from cpsched.experiments.markdown import table
from cpsched.problem.uncertainty import realisations
from cpsched.search.auto.annealing import anneal
from cpsched.search.auto.screened_oracle import approximated
from cpsched.search.auto.screening import anneal_screened
from cpsched.search.auto.tuning import SCREENING, Mix
from cpsched.search.auto.tuning import TUNING as DEFAULTS
from cpsched.search.effort import affordable, is_approximated
from cpsched.search.ledger import Ledger
from cpsched.search.methods import stream
from cpsched.search.oracle import Simulation
from cpsched.search.scoring import Scorer, baseline_of
from incidents import ABLATION, LARGE_TUNING, STOPPED, TUNING
from measured import FLOOR_LITRES, Job, arguments, by_case, measured, summary

VARIANTS = {
    "no trapping": {"mix": Mix(trap=0)},
    "no leads from the plume": {"guided": 0.0, "mix": Mix(trap=0)},
}
SCREENED_VARIANTS = {"no opening": replace(SCREENING, opening=0)}
INCIDENTS = {incident.name: incident for incident in (*TUNING, *ABLATION, *LARGE_TUNING)}
SMALL = [incident.name for incident in ABLATION]
BUDGET, SEEDS = 4000, range(10, 16)
LARGE = [
    *((each.name, 200, seed) for seed in range(4) for each in TUNING if each.network == "ky4"),
    *((each.name, 50, seed) for seed in range(3) for each in LARGE_TUNING),
]
"""Each run's incident, budget and seed."""


def measure(job: Job) -> float:
    """Search as ``job`` says, and judge the plan."""
    name, search, budget, seed = job
    scenario = INCIDENTS[name].drafted(*STOPPED)
    # The variants of a large search share their first simulations, and those of no response.
    cache = None if name in SMALL else INCIDENTS[name].folder("ablation")
    with CachedOracle(scenario, cache) as oracle:
        ledger = Ledger(
            approximated(oracle) if is_approximated(scenario) else oracle, scenario.fleet
        )
        criteria = criteria_of(scenario, seed, budget=budget)
        given = (ledger, budget, stream(seed, "auto"), criteria, (), range(scenario.listed))
        if name in SMALL:
            anneal(*given, replace(DEFAULTS, **VARIANTS.get(search, {})))
        else:
            anneal_screened(*given, SCREENED_VARIANTS.get(search, SCREENING))
        plan = ledger.best.plan
        count = affordable(scenario, 32, least=12)
        sample = realisations(scenario.uncertainty, 0, "ablation", count)
        runs = [
            Simulation(realisation.response(scenario.fleet, plan), "usual", realisation)
            for realisation in sample
        ]
        harms = (outcome.cost for outcome in oracle.examine(runs))
        harm = statistics.fmean(filter(math.isfinite, harms))
        baseline = baseline_of(oracle.examine, scenario.fleet)
        scorer = Scorer(oracle.examine, scenario.fleet, criteria, baseline)
        return scorer.evaluation(plan).price.added_to(harm)


def main() -> None:
    """Print the table of ratios."""
    options = arguments(__doc__)
    runs = [(name, seed) for seed in SEEDS for name in SMALL]
    jobs = [(name, search, BUDGET, seed) for search in ("auto", *VARIANTS) for name, seed in runs]
    harms = measured("ablation", measure, jobs, options)
    rows = [[name, *summary(by_case(harms, name) / by_case(harms, "auto"))] for name in VARIANTS]
    searches = ("auto", *SCREENED_VARIANTS)
    jobs = [(name, search, budget, seed) for name, budget, seed in LARGE for search in searches]
    harms = measured("ablation", measure, jobs, options)
    # Six incidents are too few for an interval, so here each run counts by itself.
    by_run = {
        search: np.array([harm + FLOOR_LITRES for job, harm in harms.items() if job[1] == search])
        for search in searches
    }
    rows += [[f"large: {s}", *summary(by_run[s] / by_run["auto"])] for s in SCREENED_VARIANTS]
    print(table(["Search", "Harm over auto's", "Higher / lower"], rows))


if __name__ == "__main__":
    main()

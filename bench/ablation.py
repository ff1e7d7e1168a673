"""What each part of the default search is worth: the harm without it, over the harm with it."""

from cpsched.experiments.markdown import table
from incidents import TUNING
from measured import Job, arguments, by_case, measured, summary
from searches import VARIANTS, searched

# Left out: every search finds the same plan for the first three, and ky4 is slow.
EASY = ("237", "145", "209", "J-658")
INCIDENTS = {incident.name: incident for incident in TUNING if incident.source not in EASY}
BUDGET = 1000


def measure(job: Job) -> float:
    name, search, budget, seed = job
    return searched(INCIDENTS[name].drafted(), search, budget, seed).best.cost


def main() -> None:
    runs = [(n, seed) for seed in (0, 1) for n in INCIDENTS if not (seed and "ky4" in n)]
    jobs = [(name, search, BUDGET, seed) for name, seed in runs for search in ("auto", *VARIANTS)]
    harms = measured("ablation", measure, jobs, arguments(__doc__))
    rows = [[name, *summary(by_case(harms, name) / by_case(harms, "auto"))] for name in VARIANTS]
    print(table([f"At {BUDGET:,} simulations", "Harm over auto's", "Higher / lower"], rows))


if __name__ == "__main__":
    main()

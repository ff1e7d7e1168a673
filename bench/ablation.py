"""What each part of the default search is worth: the harm without it, over the harm with it."""

from cpsched.markdown import table
from incidents import REPORTING
from measured import Job, arguments, by_case, measured, summary
from searches import VARIANTS, searched

INCIDENTS = {incident.name: incident for incident in REPORTING}
BUDGET, SEEDS = 1000, range(2)


def measure(job: Job) -> float:
    name, search, budget, seed = job
    return searched(INCIDENTS[name].drafted(), search, budget, seed).best.cost


def main() -> None:
    others = [*VARIANTS, "annealing"]
    jobs = [(n, s, BUDGET, seed) for seed in SEEDS for s in ("auto", *others) for n in INCIDENTS]
    harms = measured("ablation", measure, jobs, arguments(__doc__))
    rows = [[name, *summary(by_case(harms, name) / by_case(harms, "auto"))] for name in others]
    print(table([f"At {BUDGET:,} simulations", "Harm over auto's", "Higher / lower"], rows))


if __name__ == "__main__":
    main()

"""The harm of the default `plan`, against the first release's plan and against plain annealing."""

from cpsched import solve
from cpsched.experiments.markdown import table
from cpsched.search.options import POPULATIONS, default_budget
from incidents import REPORTING
from measured import Job, arguments, by_case, measured, summary
from release import judged, plan_by_release
from searches import searched

INCIDENTS = {incident.name: incident for incident in REPORTING}
METHODS = ("release", "plan", "nobody cut off", "annealing")


def measure(job: Job) -> float:
    name, method, _, seed = job
    incident = INCIDENTS[name]
    scenario = incident.drafted()
    if method == "release":
        return judged(plan_by_release(incident), scenario)
    if method == "annealing":
        budget = default_budget("auto", POPULATIONS, scenario)
        return searched(scenario, method, budget, seed).best.cost
    result = solve(scenario, seed=seed, workers=1, cache=incident.folder("plan"))
    return result.options[method != "plan"].harm


def main() -> None:
    jobs = [(name, method, 0, 0) for method in METHODS for name in INCIDENTS]
    harms = measured("plan_harm", measure, jobs, arguments(__doc__))
    release, plan, sparing, annealing = columns = [by_case(harms, method) for method in METHODS]
    names = dict.fromkeys(job[0] for job in harms)
    rows = zip(names, *(column - 1 for column in columns), strict=True)
    header = ["Harm, litres", "First release", "Recommended", "Nobody cut off", "Annealing"]
    print(table(header, [[name, *(f"{harm:,.0f}" for harm in row)] for name, *row in rows]))
    ratios = {
        "Recommended / first release": plan / release,
        "Nobody cut off / first release": sparing / release,
        "Recommended / annealing": plan / annealing,
    }
    rows = [[name, *summary(each), f"{each.max():.3f}"] for name, each in ratios.items()]
    print(table(["Harm", "Geometric mean", "Higher / lower", "Worst"], rows))


if __name__ == "__main__":
    main()

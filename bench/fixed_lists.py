"""On fixed lists of devices: the default search against the first release's, and against the GA."""

from cpsched import evaluate, load_plan, load_scenario, solve
from cpsched.experiments.markdown import table
from incidents import ROOT, WORK
from measured import Job, arguments, by_case, measured, summary
from release import released

SUITE = ROOT / "models" / "suite"
BUDGETS, RIVALS = (500, 2000), ("release", "ga")


def measure(job: Job) -> float:
    """The release searches by its own volumes. Its plan is judged by the exact ones."""
    name, method, budget, seed = job
    path, folder = SUITE / f"{name}.toml", WORK / "fixed" / f"{name}-{seed}"
    scenario = load_scenario(path)
    if method != "release":
        return solve(scenario, method, budget, seed, workers=1, cache=folder).volume_litres
    folder.mkdir(parents=True, exist_ok=True)
    options = ("--budget", budget, "--seed", seed, "--workers", 1, "--cache", ".", "--json")
    plan = folder / f"{budget}.json"
    plan.write_text(released("solve", path, *options, folder=folder))
    return evaluate(scenario, load_plan(plan, scenario)).volume_litres


def main() -> None:
    names = [path.stem for path in sorted(SUITE.glob("*-report.toml"))][::2]
    jobs = [(name, m, budget, 0) for budget in BUDGETS for m in ("auto", *RIVALS) for name in names]
    volumes = measured("fixed_lists", measure, jobs, arguments(__doc__))
    rows = [
        [
            f"auto / {rival}",
            budget,
            *summary(by_case(volumes, "auto", budget) / by_case(volumes, rival, budget)),
        ]
        for rival in RIVALS
        for budget in BUDGETS
    ]
    print(table(["Volume", "Simulations", "Geometric mean", "Higher / lower"], rows))


if __name__ == "__main__":
    main()

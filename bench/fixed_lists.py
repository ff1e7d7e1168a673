"""On fixed lists of devices: the default search against the paper's genetic algorithm."""

from cpsched import load_scenario, solve
from cpsched.experiments.markdown import table
from incidents import ROOT, WORK
from measured import Job, arguments, by_case, measured, summary

SUITE = ROOT / "models" / "suite"
BUDGETS = (500, 2000)


def measure(job: Job) -> float:
    """Return the litres drunk under the plan that ``job``'s method finds."""
    name, method, budget, seed = job
    scenario, cache = load_scenario(SUITE / f"{name}.toml"), WORK / "fixed" / f"{name}-{seed}"
    return solve(scenario, method, budget, seed, workers=1, cache=cache).volume_litres


def main() -> None:
    """Print the table of ratios."""
    names = [path.stem for path in sorted(SUITE.glob("*-report.toml"))][::2]
    jobs = [(name, m, budget, 0) for budget in BUDGETS for m in ("auto", "ga") for name in names]
    volumes = measured("fixed_lists", measure, jobs, arguments(__doc__))
    rows = [
        [budget, *summary(by_case(volumes, "auto", budget) / by_case(volumes, "ga", budget))]
        for budget in BUDGETS
    ]
    print(table(["Simulations", "Volume of auto over the GA's", "Higher / lower"], rows))


if __name__ == "__main__":
    main()

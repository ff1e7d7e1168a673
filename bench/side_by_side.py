"""The harm of `solve` in a third of an earlier revision's time, over that revision's own.

Both solve the scenario that the revision drafts, so the problem is the same: today's `solve` takes
its absent keys as the paper's. Each has one worker and nothing cached, and the time is that of the
whole command. Their recommended plans are
judged in the same realisations, which neither saw. Seeds differ far more than revisions do, so read
the interval and not one row.
"""

import functools
import json
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from baseline import package_of
from cpsched import load_plan, load_scenario
from cpsched.experiments.markdown import table
from incidents import CITIES, NET3, REPORTING, ROOT, STOPPED, WORK, Incident, cpsched
from measured import FLOOR_LITRES, column, measured_rows, parser, summary
from realised import SPREADS
from replay import harms_in_fresh_realisations

SMALL, LARGE = [*NET3[:3], *REPORTING[:6:2]], CITIES[:2]
SHARE, REALISATIONS = 1 / 3, 24
JOB = ("network", "source", "seed")


def solved(scenario: Path, seed: int, package: Path, *flags: object) -> tuple[Path, float]:
    """Have ``package`` solve ``scenario``. Return the result's file and the processor's seconds."""
    path, before = scenario.with_suffix(".json"), os.times()
    flags += ("--seed", seed, "--workers", 1, "--cache", scenario.with_suffix(""), "--json")
    path.write_text(cpsched("solve", scenario, *flags, package=package, folder=scenario.parent))
    return path, sum(os.times()[2:4]) - sum(before[2:4])


def start_s() -> float:
    """Return the processor's seconds that pass before a time limit begins to count."""
    before = os.times()
    cpsched(program=("-c", "import cpsched.cli, cpsched.workflow.run"))
    return sum(os.times()[2:4]) - sum(before[2:4])


def measure(revision: str, job: tuple[str, str, int]) -> dict[str, object]:
    """Solve for a ``job``, whose parts ``JOB`` names, with ``revision`` and then with today's."""
    incident, seed, package = Incident(*job[:2]), job[2], package_of(revision)
    with tempfile.TemporaryDirectory() as folder:
        old, new = Path(folder, "old.toml"), Path(folder, "new.toml")
        flags = ("--source", incident.source, *STOPPED, "--choose", "-o", old)
        cpsched("init", incident.model, *flags, package=package, folder=Path(folder))
        new.write_text('defaults = "paper"\n' + old.read_text("utf-8"), "utf-8")
        theirs, their_s = solved(old, seed, package)
        limits = ("--budget", 10**5, "--time-limit", f"{max(SHARE * their_s - start_s(), 1):.1f}")
        ours, our_s = solved(new, seed, ROOT, *limits)
        scenario = load_scenario(new)
        plans = [load_plan(path, scenario) for path in (ours, theirs)]
        spreads = replace(SPREADS, valve_fails=0, hydrant_fails=0, hydrant_flow=0, late_start_s=0)
        harms = harms_in_fresh_realisations(scenario, plans, REALISATIONS, 0, spreads).solved()
        broken = [len(json.loads(path.read_text())["rules_broken"]) for path in (ours, theirs)]
    figures = (*harms.schedules.mean(axis=1) + FLOOR_LITRES, our_s, their_s, *broken)
    names = ("harm", "old_harm", "seconds", "old_seconds", "rules_broken", "old_rules_broken")
    return {name: round(float(figure), 1) for name, figure in zip(names, figures, strict=True)}


def line(name: str, rows: list[dict[str, str]], seeds: int) -> list[str]:
    """Sum up ``rows``, which have each incident's ``seeds`` one after another."""
    harm, time = (column(rows, key) / column(rows, f"old_{key}") for key in ("harm", "seconds"))
    by_incident = (column(rows, key).reshape(-1, seeds) for key in ("harm", "old_harm"))
    luck = (np.exp(np.log(each.max(axis=1) / each.min(axis=1)).mean()) for each in by_incident)
    spreads = [f"{each:.2f}" if seeds > 1 else "" for each in luck]
    return [f"{name}, {len(rows)} runs", *summary(harm), summary(time)[0], *spreads]


def main() -> None:
    """Print the ratios over the small networks, and for each large one."""
    arguments = parser(__doc__)
    arguments.add_argument("--baseline", metavar="REVISION", required=True)
    arguments.add_argument("--seeds", type=int, default=3, help="on the small networks")
    options = arguments.parse_args()
    for package in (ROOT, package_of(options.baseline)):  # so that neither has to compile
        NET3[0].planned(f"warming-{package.name}", 100, package=package)
    groups = {each.network: ([each], 1) for each in LARGE[::-1]} | {"Small": (SMALL, options.seeds)}
    jobs = {
        name: [(*i, seed) for i in incidents if options.only in i.name for seed in range(seeds)]
        for name, (incidents, seeds) in groups.items()
    }
    path = WORK / f"{options.baseline}-side-by-side.csv"
    against = functools.partial(measure, options.baseline)
    rows_of = functools.partial(measured_rows, path, JOB, against, workers=options.workers)
    rows_of([job for some in jobs.values() for job in some])
    lines = [line(name, rows_of(some), groups[name][1]) for name, some in jobs.items() if some]
    header = ["Networks", "Harm", "Higher / lower", "Processor time"]
    print(table([*header, "Worst seed over best", "The baseline's"], lines))


if __name__ == "__main__":
    main()

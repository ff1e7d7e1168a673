"""The time to a plan on large networks, on one worker, by the processor's clock.

It runs the default `plan` for the incidents on ky4 and Net6. Those on BWSN_Network_2 get five
minutes, and then `--long` minutes, unless five have left under a tenth of the harm: that is 90% of
what any plan could gain. `replay.py` judges every recommended plan in fresh realisations.

`--baseline REVISION` adds that revision's default `plan`. Today's `solve` then works on the
scenario that it wrote, until it matches that plan's harm as simulated today. It does so with
several seeds, since two can differ twofold, and harm against time is drawn in the work folder. A
finished run is not repeated: delete its folder to measure it again.
"""

import csv
import json
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np

from baseline import package_of
from cpsched import evaluate, load_plan, load_scenario
from cpsched.experiments.markdown import table
from cpsched.search.goals import harm as harm_of
from incidents import CITIES, EXAMPLES, MORE_PLUMES, ROOT, WORK, Incident, cpsched
from measured import parser
from replay import harms_in_fresh_realisations

REALISATIONS, LITTLE_LEFT = 12, 0.1
RUN = ("--out", ".", "--cache", "cache", "--workers", "1")
UNLIMITED = ("--budget", 1_000_000)


class Row(NamedTuple):
    """One run of ``plan``.

    Attributes:
        incident: Its name.
        run: ``default``, a time limit, or a baseline's revision.
        seconds: Of the processor, from the model to the report.
        peak_mb: The process's largest resident memory.
        simulations: The budget that it spent.
        screenings: How many simulations of screening models that bought.
        fresh: The recommended plan's mean harm in the judge's realisations, in litres.
        no_response: The same for sending nobody.
    """

    incident: str
    run: str
    seconds: int
    peak_mb: int
    simulations: int
    screenings: int
    fresh: int
    no_response: int


def clocked(folder: Path, *arguments: object, package: Path = ROOT, until: float = -1) -> dict:
    """Run a command of ``package`` in ``folder``, unless it has been, and return its record."""
    record = folder / "clock.json"
    if not record.exists():
        program = (str(ROOT / "bench" / "clocked.py"), record.name, str(until))
        cpsched(*arguments, *RUN, package=package, folder=folder, program=program)
    return json.loads(record.read_text())


def result_in(folder: Path) -> dict:
    """Read the result in ``folder``."""
    return json.loads((folder / "result.json").read_text("utf-8"))


def measure(incident: Incident, run: str, *options: object, package: Path = ROOT) -> Row:
    """Plan for ``incident`` with ``options``, in the folder of this ``run``, and judge the plan."""
    folder = incident.folder(f"city-{run.replace(' ', '-')}")
    flags = (incident.model, "--source", incident.source, *options)
    record, result = clocked(folder, "plan", *flags, package=package), result_in(folder)
    scenario = load_scenario(folder / "scenario.toml")
    schedule = load_plan(folder / "result.json", scenario)
    harms = harms_in_fresh_realisations(scenario, [schedule], REALISATIONS)
    is_solved = np.isfinite(harms.no_response)
    means = (np.mean(each[is_solved]) for each in (harms.schedules[0], harms.no_response))
    counts = result["simulations"], result.get("screenings", 0)
    return Row(
        incident.name, run, *map(round, (record["total_s"], record["peak_mb"], *counts, *means))
    )


def row_of(path: Path, incident: Incident, run: str, *options: object, **how: Path) -> Row:
    """Return the row of ``measure`` from the table at ``path``, and add it if it is not there."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(",".join(Row._fields) + "\n")
    for name, stored_run, *figures in list(csv.reader(path.read_text().splitlines()))[1:]:
        if (name, stored_run) == (incident.name, run):
            return Row(name, run, *map(int, figures))
    row = measure(incident, run, *options, **how)
    with path.open("a", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(row)
    return row


def draw(record: dict, axes: plt.Axes, **style: object) -> None:
    """Draw the harm in the ``record`` of a run against its seconds."""
    seconds, harms = zip(*record["falls"], strict=True)
    axes.step([*seconds, record["solve_s"]], [*harms, harms[-1]], where="post", **style)


def catch_up(
    incident: Incident, revision: str, share: float, seeds: int, axes: plt.Axes
) -> list[list[str]]:
    """Solve the scenario of ``revision`` until its harm is matched, and draw both on ``axes``.

    There is a run, and a line of the table, for each of so many ``seeds``. Its time limit is this
    ``share`` of that revision's time.
    """
    theirs = incident.folder(f"city-{revision}")
    scenario = load_scenario(theirs / "scenario.toml")
    impact = evaluate(scenario, load_plan(theirs / "result.json", scenario))
    old, harm = clocked(theirs), harm_of(impact, evaluate(scenario), scenario.counting)
    draw(old, axes, label=revision, color="black")
    flags = (theirs / "scenario.toml", *UNLIMITED, "--time-limit", round(share * old["solve_s"]))
    lines = []
    for seed in range(seeds):
        folder = incident.folder(f"city-after-{revision}-seed-{seed}")
        new = clocked(folder, "solve", *flags, "--seed", seed, until=harm)
        draw(new, axes, label=f"today, seed {seed}")
        reached_s = next((second for second, found in new["falls"] if found <= harm), None)
        reached = (
            f"{reached_s / old['solve_s']:.3f}" if reached_s else f"only {new['falls'][-1][1]:,.0f}"
        )
        lines.append([incident.name, f"{harm:,.0f}", f"{old['solve_s']:,.0f}", str(seed), reached])
    axes.set(
        title=incident.name, xscale="log", yscale="log", xlabel="Seconds", ylabel="Harm, litres"
    )
    axes.legend()
    return lines


def main() -> None:
    """Print a row for each run, and with a baseline how soon its harm is reached."""
    arguments = parser(__doc__)
    arguments.add_argument("--baseline", metavar="REVISION")
    arguments.add_argument("--long", type=int, default=60, metavar="MINUTES", help="0 skips it")
    arguments.add_argument("--cap", type=int, metavar="MINUTES", help="the baseline's time limit")
    arguments.add_argument(
        "--patience",
        type=float,
        default=0.4,
        metavar="SHARE",
        help="of its time, to match its harm",
    )
    arguments.add_argument("--seeds", type=int, default=3, help="runs that try to match its harm")
    options = arguments.parse_args()
    incidents = [incident for incident in (*CITIES, *MORE_PLUMES) if options.only in incident.name]
    path, old, rows = options.out / "city.csv", options.baseline, []
    for package in [ROOT, package_of(old)] if old else [ROOT]:  # so that none has to compile
        flags = (EXAMPLES[0].model, "--source", EXAMPLES[0].source, "--budget", 100)
        clocked(EXAMPLES[0].folder(f"city-warming-{package.name}"), "plan", *flags, package=package)
    for incident in incidents:
        is_timed = incident.network == CITIES[-1].network
        if not is_timed:
            rows.append(row_of(path, incident, "default"))
        for minutes in filter(None, (5, options.long) if is_timed else ()):
            if minutes != 5 and rows[-1].fresh < LITTLE_LEFT * rows[-1].no_response:
                break
            limit = f"{minutes} min"
            rows.append(row_of(path, incident, limit, *UNLIMITED, "--time-limit", limit))
        if old and incident in CITIES:
            cap = ("--time-limit", f"{options.cap} min") if options.cap else ()
            theirs = WORK / f"city-{old}.csv"
            rows.append(row_of(theirs, incident, old, *cap, package=package_of(old)))
    header = ["Incident", "Run", "Seconds", "Peak MB", "Simulations", "Screenings"]
    lines = [
        [row.incident, row.run, *(f"{n:,}" for n in row[2:6]), f"{row.fresh / row.no_response:.3f}"]
        for row in rows
    ]
    print(table([*header, "Mean harm / no response"], lines))
    incidents = [incident for incident in incidents if incident in CITIES]
    if old and incidents:
        figure, panels = plt.subplots(1, len(incidents), figsize=(13, 4), squeeze=False)
        lines = [
            line
            for incident, axes in zip(incidents, panels[0], strict=True)
            for line in catch_up(incident, old, options.patience, options.seeds, axes)
        ]
        print(
            table(["Same scenario", f"Harm of {old}", "Its seconds", "Seed", "Reached in"], lines)
        )
        figure.tight_layout()
        figure.savefig(WORK / f"city-{old}.png", dpi=110)
        print(f"Harm against time: {WORK / f'city-{old}.png'}")


if __name__ == "__main__":
    main()

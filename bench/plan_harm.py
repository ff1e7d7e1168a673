"""What the default `plan` achieves on the reporting incidents, by an independent judge.

Each incident is planned twice with the same simulations: as `plan` drafts it, and without
[uncertainty]. `replay.py` then replays every option in EPANET alone, and gives the recommended
plan's harm in 40 fresh realisations. `--baseline REVISION` adds that revision's default plans.
"""

import csv
import json
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomlkit

from baseline import package_of
from cpsched import load_plan, load_scenario
from cpsched.execution.processes import each_in_a_worker
from cpsched.experiments.markdown import table
from cpsched.files.plans import schedule_of
from incidents import REPORTING, WORK, Incident, cpsched
from measured import FLOOR_LITRES, parser, summary
from replay import harms_in_fresh_realisations, replay

PLAN, EXACT = "plan", "exact model"
REALISATIONS = 40
INCIDENTS = {incident.name: incident for incident in REPORTING}
RUN = ("--out", ".", "--cache", "cache", "--workers", "1")


class Row(NamedTuple):
    """One method's plan for one incident. Harms are in litres.

    Attributes:
        incident: Its name.
        method: ``plan``, ``exact model`` or a baseline's revision.
        simulations: Those of the search.
        harm: In the model as given.
        fresh: The mean in the judge's realisations.
        no_response: The same, for sending nobody.
        promised: The mean harm that the result states.
        in_range: How many of the judge's realisations lie within the stated 80% range.
        flushed_litres: In EPANET's replay.
        rules_broken: How many the recommended plan says that it breaks.
        options: How many distinct plans were replayed.
        false_claims: The rules that an option claims to keep, and breaks in the replay.
    """

    incident: str
    method: str
    simulations: int
    harm: float
    fresh: float
    no_response: float
    promised: float
    in_range: int
    flushed_litres: float
    rules_broken: int
    options: int
    false_claims: str


def planned(incident: Incident, method: str) -> Path:
    """Return the folder of ``method``'s plan for ``incident``, and make it if need be."""
    folder = incident.folder(f"{method.replace(' ', '-')}-plans")
    if (folder / "result.json").exists():
        return folder
    if method == EXACT:
        default = planned(incident, PLAN)
        scenario = tomlkit.parse((default / "scenario.toml").read_text("utf-8"))
        del scenario["uncertainty"]
        (folder / "scenario.toml").write_text(tomlkit.dumps(scenario), "utf-8")
        budget = json.loads((default / "run.json").read_text("utf-8"))["budget"]
        cpsched("solve", "scenario.toml", "--budget", budget, *RUN, folder=folder)
    else:
        package = {} if method == PLAN else {"package": package_of(method)}
        cpsched("plan", incident.model, "--source", incident.source, *RUN, folder=folder, **package)
    return folder


def measure(job: tuple[str, str]) -> Row:
    """Plan for a ``job``, which is an incident's name and a method, and judge the plan."""
    name, method = job
    folder = planned(INCIDENTS[name], method)
    scenario = load_scenario(folder / "scenario.toml")
    result = json.loads((folder / "result.json").read_text("utf-8"))
    schedule = load_plan(folder / "result.json", scenario)
    harms = harms_in_fresh_realisations(scenario, [schedule], REALISATIONS)
    # Where EPANET fails with no response, the realisation says nothing of any plan.
    is_solved = np.isfinite(harms.no_response)
    fresh = np.asarray(harms.schedules[0])[is_solved]
    replays, false_claims = {}, set()
    for option in result["options"]:
        own = schedule_of(option, folder, scenario)
        if own not in replays:
            replays[own] = replay(replace(scenario, uncertainty=None), own)
        admitted = {rule.partition(":")[0] for rule in option.get("rules_broken", ())}
        false_claims |= {f"{option['name']}: {r}" for r in replays[own].broken.keys() - admitted}
    as_given = result["options"][0]["harm"]
    stated = result["expected"]["harm"] if result.get("expected") else {"mean": as_given}
    inside = (stated.get("low", np.inf) <= fresh) & (fresh <= stated.get("high", -np.inf))
    return Row(
        name,
        method,
        result["simulations"],
        round(as_given, 1),
        round(float(fresh.mean()), 1),
        round(float(np.asarray(harms.no_response)[is_solved].mean()), 1),
        round(stated["mean"], 1),
        int(inside.sum()),
        round(replays[schedule].flushed_litres),
        len(result.get("rules_broken", ())),
        len(replays),
        "; ".join(sorted(false_claims)),
    )


def rows_of(path: Path, methods: list[str], only: str, workers: int) -> list[Row]:
    """Return the rows of ``methods`` from ``path``, and first measure those that are missing.

    ``only`` is part of the names of the incidents that are wanted, and ``workers`` measure.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists():
        path.write_text(",".join(Row._fields) + "\n")
    kinds = Row.__annotations__.values()
    stored = list(csv.reader(path.read_text().splitlines()))[1:]
    rows = {
        tuple(cells[:2]): Row(*(kind(cell) for kind, cell in zip(kinds, cells, strict=True)))
        for cells in stored
    }
    jobs = [(name, method) for method in methods for name in INCIDENTS if only in name]
    for job, row in each_in_a_worker(measure, [job for job in jobs if job not in rows], workers):
        rows[job] = row
        with path.open("a", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow(row)
    return [rows[job] for job in jobs]


def main() -> None:
    """Print each incident's harms, the ratios over all of them, and how honest the results were."""
    arguments = parser(__doc__)
    arguments.add_argument("--baseline", metavar="REVISION")
    options = arguments.parse_args()
    rows = rows_of(options.out / "plan_harm.csv", [PLAN, EXACT], options.only, options.workers)
    old = options.baseline
    if old:
        rows += rows_of(WORK / f"plan_harm-{old}.csv", [old], options.only, options.workers)

    def column(method: str, name: str) -> np.ndarray:
        return np.array([getattr(row, name) for row in rows if row.method == method])

    harms = {"No response": column(PLAN, "no_response"), "Default": column(PLAN, "fresh")}
    harms |= {method.capitalize(): column(method, "fresh") for method in (EXACT, old) if method}
    lines = zip(column(PLAN, "incident"), *harms.values(), column(PLAN, "promised"), strict=True)
    header = ["Mean harm, litres", *harms, "Promised by the default"]
    print(table(header, [[name, *(f"{harm:,.0f}" for harm in line)] for name, *line in lines]))
    ratios = {
        "Default / no response": (column(PLAN, "fresh"), column(PLAN, "no_response")),
        "Default / planned for an exact model": (column(PLAN, "fresh"), column(EXACT, "fresh")),
        "Default: found / promised": (column(PLAN, "fresh"), column(PLAN, "promised")),
        "Exact model: found / promised": (column(EXACT, "fresh"), column(EXACT, "promised")),
    }
    for method in (PLAN, EXACT) if old else ():
        ratios[f"{method} / {old}"] = column(method, "fresh"), column(old, "fresh")
        ratios[f"{method} / {old}, as given"] = column(method, "harm"), column(old, "harm")
    lines = [[k, *summary((a + FLOOR_LITRES) / (b + FLOOR_LITRES))] for k, (a, b) in ratios.items()]
    print(table(["Mean harm", "Geometric mean", "Higher / lower"], lines))
    print(f"Within the stated range: {column(PLAN, 'in_range').mean() / REALISATIONS:.0%}")
    for method in filter(None, (PLAN, EXACT, old)):
        print(f"Flushed by {method}: {column(method, 'flushed_litres').sum():,.0f} litres")
    ours = [row for row in rows if row.method != old]
    print(f"Options replayed: {sum(row.options for row in ours)}. False claims:")
    print(
        *[f"  {r.incident}, {r.method}: {r.false_claims}" for r in ours if r.false_claims]
        or ["  none"],
        sep="\n",
    )


if __name__ == "__main__":
    main()

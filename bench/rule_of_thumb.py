"""The recommended plan beside the rule of thumb and no response, by an independent judge.

Each reporting incident on a small network is planned with `--budget` simulations. The report
writes the rule of thumb's plan. `replay.py` then gives both plans' mean harm in fresh realisations
of its own. Where the rule of thumb is worse than sending nobody, an operator might see that and
stay at home, so the table also has the better of those two.
"""

import csv
import json
from typing import NamedTuple

import numpy as np

from cpsched import evaluate, load_plan, load_scenario
from cpsched.execution.processes import each_in_a_worker
from cpsched.experiments.markdown import table
from incidents import REPORTING, cpsched
from measured import FLOOR_LITRES, parser, summary
from replay import harms_in_fresh_realisations

BUDGET, REALISATIONS = 1000, 40
SMALL_NETWORKS = ("nytun", "VA1", "Richmond_skeleton")
INCIDENTS = {each.name: each for each in REPORTING if each.network in SMALL_NETWORKS}


class Row(NamedTuple):
    """One incident. Harms are means in the judge's realisations, in litres.

    Attributes:
        incident: Its name.
        budget: The search's.
        recommended: The harm of the recommended plan.
        rule_of_thumb: That of the rule of thumb.
        no_response: That of sending nobody.
        recommended_breaks: How many rules the recommended plan breaks, up to the horizon.
        rule_of_thumb_breaks: The same for the rule of thumb.
    """

    incident: str
    budget: int
    recommended: float
    rule_of_thumb: float
    no_response: float
    recommended_breaks: int
    rule_of_thumb_breaks: int


def measure(job: tuple[str, int]) -> Row:
    """Plan for a ``job``, which is an incident's name and a budget, and judge both plans."""
    name, budget = job
    incident = INCIDENTS[name]
    folder = incident.folder(f"rule-of-thumb-{budget}")
    flags = ("--budget", budget, "--out", ".", "--cache", "cache", "--workers", 1)
    cpsched("plan", incident.model, "--source", incident.source, *flags, folder=folder)
    scenario = load_scenario(folder / "scenario.toml")
    plans = [load_plan(folder / each, scenario) for each in ("result.json", "rule_of_thumb.json")]
    harms = harms_in_fresh_realisations(scenario, plans, REALISATIONS)
    # All three are averaged over the realisations that EPANET solves for all three.
    rows = np.vstack([harms.schedules, harms.no_response])
    means = rows[:, np.isfinite(rows).all(axis=0)].mean(axis=1).round(1).tolist()
    return Row(name, budget, *means, *(len(evaluate(scenario, plan).breaches) for plan in plans))


def main() -> None:
    """Print each incident's harms, and the ratios over all of them."""
    arguments = parser(__doc__)
    arguments.add_argument("--budget", type=int, default=BUDGET)
    options = arguments.parse_args()
    path = options.out / "rule_of_thumb.csv"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(",".join(Row._fields) + "\n")
    stored = list(csv.reader(path.read_text().splitlines()))[1:]
    known = {(name, int(rest[0])): Row(name, *map(json.loads, rest)) for name, *rest in stored}
    jobs = [(name, options.budget) for name in INCIDENTS if options.only in name]
    missing = [job for job in jobs if job not in known]
    for job, row in each_in_a_worker(measure, missing, options.workers):
        known[job] = row
        with path.open("a", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow(row)

    rows = [known[job] for job in jobs]
    harms = np.array([(row.recommended, row.rule_of_thumb, row.no_response) for row in rows])
    lines = [
        [row.incident, *(f"{harm:,.0f}" for harm in own)]
        for row, own in zip(rows, harms, strict=True)
    ]
    print(table(["Mean harm, litres", "Recommended", "Rule of thumb", "No response"], lines))
    recommended, thumb, idle = harms.T + FLOOR_LITRES
    ratios = {
        "Recommended / rule of thumb": recommended / thumb,
        "Recommended / the better of it and no response": recommended / np.minimum(thumb, idle),
        "Recommended / no response": recommended / idle,
        "Rule of thumb / no response": thumb / idle,
    }
    lines = [[name, *summary(ratio)] for name, ratio in ratios.items()]
    print(table(["Mean harm", "Geometric mean", "Higher / lower"], lines))
    print(
        f"Of {len(rows)} incidents, the recommended plan breaks a rule in "
        f"{sum(row.recommended_breaks > 0 for row in rows)}, and the rule of thumb in "
        f"{sum(row.rule_of_thumb_breaks > 0 for row in rows)}."
    )


if __name__ == "__main__":
    main()

"""What the default `plan` achieves beside the release's, by an independent judge.

Both plan for a source that runs from 2:00 to 4:00, which is what the release assumes. `replay.py`
judges both in the same fresh realisations, by today's harm and rules. It then judges the stated
range again under two errors that cpsched does not draw.
"""

import json
import math
from dataclasses import replace

import numpy as np

from baseline import package_of
from cpsched import load_plan, load_scenario
from cpsched.experiments.markdown import table
from cpsched.files.plans import schedule_of
from incidents import NET3, REPORTING, Incident
from measured import FLOOR_LITRES, column, measured_rows, planning_arguments, publish, summary
from realised import SPREADS
from replay import Harms, harms_in_fresh_realisations, replay

RELEASE = "e1077e7"
REALISATIONS, FOR_EACH_ERROR = 40, 20
UNDRAWN = {
    "shut_valve": replace(SPREADS, shut_valve=True),
    "pump_curve": replace(SPREADS, pump_curve=0.1),
}


def share_in_range(harms: Harms, stated: dict[str, float]) -> float:
    """Return the share of the first plan's ``harms`` that lie in its ``stated`` range."""
    found = harms.schedules[0]
    inside = (stated["low"] - FLOOR_LITRES <= found) & (found <= stated["high"] + FLOOR_LITRES)
    return float(inside.mean())


def measure(job: tuple[str, str, int]) -> dict[str, object]:
    """Plan for a ``job``, which is a network, a source and a budget, and judge both plans."""
    incident, budget = Incident(*job[:2]), job[2]
    folder = incident.planned("plans", budget, "--start", "2:00", "--end", "4:00")
    old_folder = incident.planned(f"{RELEASE}-plans", budget, package=package_of(RELEASE))
    scenario = load_scenario(folder / "scenario.toml")
    old = load_scenario(old_folder / "scenario.toml", defaults="paper")
    if old.alternatives != scenario.alternatives:
        raise ValueError(f"{folder} and {old_folder} have different sources.")
    result, old_result = (
        json.loads((each / "result.json").read_text("utf-8")) for each in (folder, old_folder)
    )
    plan, old_plan = (
        load_plan(folder / "result.json", scenario),
        load_plan(old_folder / "result.json", old),
    )
    plans, stated = [plan, (old, old_plan)], result["expected"]["harm"]
    harms = harms_in_fresh_realisations(scenario, plans, REALISATIONS, rules=True).solved()
    figures = {
        "harm": harms.schedules[0].mean(),
        "release_harm": harms.schedules[1].mean(),
        "no_response": harms.no_response.mean(),
        "promised": stated["mean"],
        "visits": len(plan.response),
        "release_visits": len(old_plan.response),
        "admits_breaking": len(result["rules_broken"]),
        "release_admits_breaking": len(old_result["rules_broken"]),
        "breaks": harms.breaks_rules[0].mean(),
        "release_breaks": harms.breaks_rules[1].mean(),
        "in_range": share_in_range(harms, stated),
    }
    for name, spreads in UNDRAWN.items():
        figures[name] = math.nan
        if spreads.shut_valve or scenario.network.pump_ids:
            wrong = harms_in_fresh_realisations(scenario, [plan], FOR_EACH_ERROR, 0, spreads)
            figures[name] = share_in_range(wrong.solved(), stated)
    replays, false_claims = {}, set()
    for option in result["options"]:
        own = schedule_of(option, folder, scenario)
        replays[own] = replays.get(own) or replay(scenario, own)
        admitted = {rule.partition(":")[0] for rule in option["rules_broken"]}
        false_claims |= {f"{option['name']}: {r}" for r in replays[own].broken.keys() - admitted}
    row = {name: round(float(figure), 3) for name, figure in figures.items()}
    return row | {"options": len(replays), "false_claims": "; ".join(sorted(false_claims))}


def results(rows: list[dict[str, str]]) -> str:
    """Write each incident's figures, and those over all of them."""

    def ratios(name: str, other: str) -> np.ndarray:
        return (column(rows, name) + FLOOR_LITRES) / (column(rows, other) + FLOOR_LITRES)

    def share(some: list[dict[str, str]], name: str) -> str:
        found = [each for each in column(some, name) if not math.isnan(each)]
        return f"{np.mean(found):.0%}" if found else ""

    def visits(some: list[dict[str, str]], name: str) -> str:
        return f"{column(some, name).mean():.3g}" if some else ""

    def line(name: str, some: list[dict[str, str]]) -> list[str]:
        harm, old = (column(some, key) + FLOOR_LITRES for key in ("harm", "release_harm"))
        counts = (visits(some, key) for key in ("visits", "release_visits"))
        shares = (share(some, key) for key in ("breaks", "release_breaks", "in_range"))
        return [name, f"{np.exp(np.log(harm / old).mean()):.2f}", *counts, *shares]

    groups = {f"{row['network']} {row['source']}": [row] for row in rows}
    groups |= {"Net3": [row for row in rows if row["network"] == "Net3"], "All": rows}
    header = ["Incident", "Harm, over the release's", "Visits", "The release's"]
    header += ["Breaks a rule", "The release's", "In the 80% range"]
    kept = column(rows, "release_admits_breaking") == 0
    overall = {
        "Over the release's": ratios("harm", "release_harm"),
        "The same, where that plan claims to keep the rules": ratios("harm", "release_harm")[kept],
        "Over that of the notice alone": ratios("harm", "no_response"),
        "Over what the plan promised": ratios("harm", "promised"),
    }
    claiming = [row for row in rows if not float(row["admits_breaking"])]
    shares = [
        [
            f"A rule is broken by a plan that claims to keep them ({len(claiming)} of {len(rows)})",
            share(claiming, "breaks"),
        ],
        ["The harm is in the stated 80% range", share(rows, "in_range")],
        ["The same, with a valve that is really shut", share(rows, "shut_valve")],
        ["The same, with pump curves 10% off, where there are pumps", share(rows, "pump_curve")],
    ]
    false = [
        f"{r['network']} {r['source']} ({r['false_claims']})" for r in rows if r["false_claims"]
    ]
    parts = [
        table(header, [line(name, some) for name, some in groups.items() if some]),
        table(
            ["Mean harm", "Ratio", "Higher / lower"],
            [[k, *summary(v)] for k, v in overall.items() if len(v)],
        ),
        table(["Realisations in which", "Share"], shares),
        f"Of {column(rows, 'options').sum():.0f} options replayed in the model as given, these "
        f"break a rule that they claim to keep: {', '.join(false) or 'none'}.",
    ]
    return "\n\n".join(part.strip() for part in parts)


def main() -> None:
    options = planning_arguments(__doc__)
    jobs = [(*each, options.budget) for each in (*REPORTING, *NET3) if options.only in each.name]
    keys = ("network", "source", "budget")
    rows = measured_rows(options.out / "plan_harm.csv", keys, measure, jobs, options.workers)
    publish("plan_harm", "plans.md", results(rows), options)


if __name__ == "__main__":
    main()

"""What the default `plan` achieves, by an independent judge.

The source runs from 2:00 to 4:00. `replay.py` judges the plan, the rule of thumb and the notice
alone in the same fresh realisations. It then judges the stated range again under two errors that
cpsched does not draw. `--against` also prints a comparison with another revision's default plans.
"""

import functools
import math
from dataclasses import replace

import numpy as np

from baseline import package_of
from cpsched import load_plan, load_scenario
from cpsched.experiments.markdown import table
from cpsched.files.plans import read_json
from incidents import NET3, REPORTING, STOPPED, WORK, Incident, solved
from measured import FLOOR_LITRES, column, measured_rows, planning_parser, publish, summary
from realised import SPREADS
from replay import Harms, harms_in_fresh_realisations, replay

REALISATIONS, FOR_EACH_ERROR = 40, 20
UNDRAWN = {
    "shut_valve": replace(SPREADS, shut_valve=True),
    "pump_curve": replace(SPREADS, pump_curve=0.1),
}
JOB = ("network", "source", "budget")
Rows = list[dict[str, str]]


def share_in_range(harms: Harms, low: float, high: float) -> float:
    """Return the share of the first plan's ``harms`` that lie from ``low`` to ``high``."""
    found = harms.schedules[0]
    return float(((low - FLOOR_LITRES <= found) & (found <= high + FLOOR_LITRES)).mean())


def measure(job: tuple[str, str, int]) -> dict[str, object]:
    """Plan for a ``job``, which is a network, a source and a budget, and judge the plan."""
    scenario, result = solved(Incident(*job[:2]).planned("plans", job[2], *STOPPED))
    plan, stated = result.schedule, result.expected.harm
    thumb = (result.rule_of_thumb or result.baseline).schedule
    harms = harms_in_fresh_realisations(scenario, [plan, thumb], REALISATIONS, rules=True).solved()
    figures = {
        "harm": harms.schedules[0].mean(),
        "rule_of_thumb": harms.schedules[1].mean(),
        "notice_alone": harms.no_response.mean(),
        "promised": stated.mean,
        "visits": len(plan.response),
        "admits_breaking": len(result.rules_broken),
        "breaks": harms.breaks_rules[0].mean(),
        "rule_of_thumb_breaks": harms.breaks_rules[1].mean(),
        "in_range": share_in_range(harms, stated.low, stated.high),
    }
    for name, spreads in UNDRAWN.items():
        figures[name] = math.nan
        if spreads.shut_valve or scenario.network.pump_ids:
            wrong = harms_in_fresh_realisations(scenario, [plan], FOR_EACH_ERROR, 0, spreads)
            figures[name] = share_in_range(wrong.solved(), stated.low, stated.high)
    replays, false_claims = {}, set()
    for option in result.options:
        own = option.schedule
        replays[own] = replays.get(own) or replay(scenario, own)
        admitted = {rule.partition(":")[0] for rule in option.rules_broken}
        false_claims |= {f"{option.name}: {r}" for r in replays[own].broken.keys() - admitted}
    row = {name: round(float(figure), 3) for name, figure in figures.items()}
    return row | {"options": len(replays), "false_claims": "; ".join(sorted(false_claims))}


def measure_revision(revision: str, job: tuple[str, str, int]) -> dict[str, object]:
    """Judge ``revision``'s plan for a ``job`` in the realisations of ``measure``."""
    incident, budget = Incident(*job[:2]), job[2]
    scenario, _ = solved(incident.planned("plans", budget, *STOPPED))
    folder = incident.planned(f"{revision}-plans", budget, *STOPPED, package=package_of(revision))
    old = load_scenario(folder / "scenario.toml", defaults="paper")
    if old.alternatives != scenario.alternatives:
        raise ValueError(f"{folder} has another source than {scenario.path}.")
    plan = load_plan(folder / "result.json", old)
    harms = harms_in_fresh_realisations(scenario, [(old, plan)], REALISATIONS, rules=True).solved()
    return {
        "old_harm": round(harms.schedules[0].mean(), 3),
        "old_visits": len(plan.response),
        "old_admits_breaking": len(read_json(folder / "result.json")["rules_broken"]),
        "old_breaks": round(harms.breaks_rules[0].mean(), 3),
    }


def _ratios(rows: Rows, name: str, other: str) -> np.ndarray:
    return (column(rows, name) + FLOOR_LITRES) / (column(rows, other) + FLOOR_LITRES)


def _ratio(rows: Rows, name: str, other: str) -> str:
    return f"{np.exp(np.log(_ratios(rows, name, other)).mean()):.2f}"


def _share(rows: Rows, name: str) -> str:
    found = [each for each in column(rows, name) if not math.isnan(each)]
    return f"{np.mean(found):.0%}" if found else ""


def _groups(rows: Rows) -> dict[str, Rows]:
    groups = {f"{row['network']} {row['source']}": [row] for row in rows}
    groups |= {"Net3": [row for row in rows if row["network"] == "Net3"], "All": rows}
    return {name: some for name, some in groups.items() if some}


def _ratio_table(ratios: dict[str, np.ndarray]) -> str:
    lines = [[name, *summary(each)] for name, each in ratios.items() if len(each)]
    return table(["Mean harm", "Ratio", "Higher / lower"], lines)


def results(rows: Rows) -> str:
    """Write each incident's figures, and those over all of them."""
    header = ["Incident", "Harm, over the notice alone", "Over the rule of thumb", "Visits"]
    header += ["Breaks a rule", "In the 80% range"]
    lines = [
        [
            name + " *" * (len(some) == 1 and bool(float(some[0]["admits_breaking"]))),
            *(_ratio(some, "harm", other) for other in ("notice_alone", "rule_of_thumb")),
            f"{column(some, 'visits').mean():.3g}",
            *(_share(some, key) for key in ("breaks", "in_range")),
        ]
        for name, some in _groups(rows).items()
    ]
    claiming = [row for row in rows if not float(row["admits_breaking"])]
    ratios = {
        "Over that of the notice alone": _ratios(rows, "harm", "notice_alone"),
        "The same, for plans that claim to keep the rules": _ratios(
            claiming, "harm", "notice_alone"
        ),
        "Over that of the rule of thumb": _ratios(rows, "harm", "rule_of_thumb"),
        "Over what the plan promised": _ratios(rows, "harm", "promised"),
    }
    count = f"{len(claiming)} of {len(rows)}"
    shares = {
        f"A plan that claims to keep the rules breaks one ({count})": _share(claiming, "breaks"),
        "The rule of thumb breaks one": _share(rows, "rule_of_thumb_breaks"),
        "The harm is in the stated 80% range": _share(rows, "in_range"),
        "The same, with a valve that is really shut": _share(rows, "shut_valve"),
        "The same, with pump curves 10% off, where there are pumps": _share(rows, "pump_curve"),
    }
    false = [
        f"{r['network']} {r['source']} ({r['false_claims']})" for r in rows if r["false_claims"]
    ]
    parts = [
        table(header, lines),
        _ratio_table(ratios),
        table(["Realisations in which", "Share"], [[*line] for line in shares.items()]),
        f"Of {column(rows, 'options').sum():.0f} options replayed in the model as given, these "
        f"break a rule that they claim to keep: {', '.join(false) or 'none'}.",
    ]
    return "\n\n".join(part.strip() for part in parts)


def comparison(rows: Rows, revision: str) -> str:
    """Set each incident's plan beside that of ``revision``."""
    its = f"{revision}'s"
    header = ["Incident", f"Harm, over {its}", "Visits", its, "Breaks a rule", its]
    lines = [
        [
            name,
            _ratio(some, "harm", "old_harm"),
            *(f"{column(some, key).mean():.3g}" for key in ("visits", "old_visits")),
            *(_share(some, key) for key in ("breaks", "old_breaks")),
        ]
        for name, some in _groups(rows).items()
    ]
    ratios = _ratios(rows, "harm", "old_harm")
    groups = {
        f"Over {its}": ratios,
        "Where that plan claims to keep the rules": ratios[
            column(rows, "old_admits_breaking") == 0
        ],
        "Where it keeps them in 90% of the realisations": ratios[column(rows, "old_breaks") <= 0.1],
    }
    return f"{table(header, lines).strip()}\n\n{_ratio_table(groups).strip()}"


def main() -> None:
    parser = planning_parser(__doc__)
    parser.add_argument("--against", metavar="REVISION", help="a git revision, such as a release")
    options = parser.parse_args()
    jobs = [(*each, options.budget) for each in (*REPORTING, *NET3) if options.only in each.name]
    rows = measured_rows(options.out / "plan_harm.csv", JOB, measure, jobs, options.workers)
    publish("plan_harm", "plans.md", results(rows), options)
    if revision := options.against:
        path, of_it = WORK / f"{revision}-harm.csv", functools.partial(measure_revision, revision)
        old = measured_rows(path, JOB, of_it, jobs, options.workers)
        print(f"\n{comparison([a | b for a, b in zip(rows, old, strict=True)], revision)}")


if __name__ == "__main__":
    main()

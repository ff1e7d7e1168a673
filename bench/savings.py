"""What the baseline, the control room and the crews each save, by an independent judge.

Each incident gets the default `plan`, so its source runs until it is shut off. The parts of that
plan are added one after another, in the same fresh realisations.
"""

import numpy as np

from cpsched import Scenario, Schedule, load_scenario
from cpsched.assessment.storing import result_from_json
from cpsched.experiments.markdown import table
from cpsched.files.plans import read_json
from cpsched.problem.plan import Plan
from incidents import REPORTING, SUPPLIES, Incident
from measured import column, measured_rows, planning_arguments, publish
from replay import harms_in_fresh_realisations

REALISATIONS = 20
STAGES = ("nothing_mg", "first_steps_mg", "baseline_mg", "control_room_mg", "plan_mg")


def with_control_room(scenario: Scenario, baseline: Schedule, plan: Schedule) -> Schedule:
    """Return the crews' steps of ``baseline`` with the control room's of ``plan``."""
    visits = [visit for day in (*baseline.steps, plan.control_room) for visit in day]
    both = Plan(baseline.steps, tuple(sorted(visits)), plan.control_room)
    return both.schedule(len(scenario.devices))


def measure(job: tuple[str, str, int]) -> dict[str, object]:
    """Plan for a ``job``, which is a network, a source and a budget. Give each stage's dose."""
    folder = Incident(*job[:2]).planned("running-plans", job[2])
    scenario = load_scenario(folder / "scenario.toml")
    path = folder / "result.json"
    result = result_from_json(read_json(path), path, scenario)
    plan, baseline = result.schedule, result.baseline.schedule
    plans = [Schedule((), ()), baseline, with_control_room(scenario, baseline, plan), plan]
    harms = harms_in_fresh_realisations(scenario, plans, REALISATIONS)
    doses_mg = np.vstack([harms.no_notice_mg[:2], harms.doses_mg[1:]])
    means = doses_mg[:, np.isfinite(harms.schedules).all(axis=0)].mean(axis=1)
    return {stage: f"{mg:.6g}" for stage, mg in zip(STAGES, means, strict=True)} | {
        "switches": len(plan.control_room),
        "visits": sum(map(len, plan.steps)),
    }


def lines(name: str, rows: list[dict[str, str]]) -> list[list[str]]:
    """Give a line of the table for each of ``rows``, and one called ``name`` for their mean."""
    left = np.array([column(rows, stage) for stage in STAGES])
    # A tank that nobody draws from after the alarm leaves nothing to save.
    left = np.divide(left, left[0], out=np.zeros_like(left), where=left[0] > 0)
    figures = np.vstack(
        [-np.diff(left, axis=0), left[-1], *(column(rows, k) for k in ("switches", "visits"))]
    )
    names = [*(f"{row['network']} {row['source']}" for row in rows), name]
    return [
        [label, *(f"{share:z.0%}" for share in each[:-2]), *(f"{n:.3g}" for n in each[-2:])]
        for label, each in zip(names, [*figures.T, figures.mean(axis=1)], strict=True)
    ]


def main() -> None:
    options, found = planning_arguments(__doc__), []
    groups = {"Mean of the junctions": REPORTING, "Mean of the reservoirs and tanks": SUPPLIES}
    for name, incidents in groups.items():
        if jobs := [(*each, options.budget) for each in incidents if options.only in each.name]:
            path, keys = options.out / "savings.csv", ("network", "source", "budget")
            found += lines(name, measured_rows(path, keys, measure, jobs, options.workers))
    header = [
        "Source",
        "First steps",
        "Notice",
        "Control room",
        "Crews",
        "Left",
        "Switches",
        "Visits",
    ]
    publish("savings", "plans.md", table(header, found).strip(), options)


if __name__ == "__main__":
    main()

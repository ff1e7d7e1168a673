"""What the baseline, the control room and the crews each save, by an independent judge.

The parts of the default `plan` are added one after another, in the same fresh realisations. Sources
that have stopped share their plans with `plan_harm.py`. The others run until they are shut off.
"""

import numpy as np

from cpsched import Scenario, Schedule
from cpsched.experiments.markdown import table
from cpsched.problem.plan import Plan
from incidents import REPORTING, STOPPED, SUPPLIES, Incident, solved
from measured import column, measured_rows, planning_parser, publish
from replay import harms_in_fresh_realisations

REALISATIONS = 20
STAGES = ("nothing_mg", "first_steps_mg", "baseline_mg", "control_room_mg", "plan_mg")
JOB = ("network", "source", "state", "budget")
GROUPS = {
    "Mean of the running junctions": ("running", REPORTING[::2]),
    "Mean of the reservoirs and tanks": ("running", SUPPLIES),
    "Mean of the junctions that have stopped": ("stopped", REPORTING),
}


def with_control_room(scenario: Scenario, baseline: Schedule, plan: Schedule) -> Schedule:
    """Return the crews' steps of ``baseline`` with the control room's of ``plan``."""
    visits = [visit for day in (*baseline.steps, plan.control_room) for visit in day]
    both = Plan(baseline.steps, tuple(sorted(visits)), plan.control_room)
    return both.schedule(len(scenario.devices))


def measure(job: tuple[str, str, str, int]) -> dict[str, object]:
    """Plan for a ``job``, whose parts ``JOB`` names. Give each stage's dose."""
    network, source, state, budget = job
    purpose, flags = ("plans", STOPPED) if state == "stopped" else ("running-plans", ())
    scenario, result = solved(Incident(network, source).planned(purpose, budget, *flags))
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
    options, found = planning_parser(__doc__).parse_args(), []
    for name, (state, incidents) in GROUPS.items():
        if jobs := [(*i, state, options.budget) for i in incidents if options.only in i.name]:
            rows = measured_rows(options.out / "savings.csv", JOB, measure, jobs, options.workers)
            found += lines(name, rows)[-1 if state == "stopped" else 0 :]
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

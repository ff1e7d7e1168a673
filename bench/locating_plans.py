"""The harm that a plan from readings leaves under the true source, over that of the baseline.

The crews leave at the last reading. Both are judged in the incident's own wrong model, with its
stuck valves and late crews.
"""

import functools
import itertools
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import cpsched
from cpsched.experiments.markdown import table
from incidents import Incident
from locating_incidents import JOB, LIMIT_MG_L, NETWORKS, STEP_S, MadeUp, made_up, write_readings
from measured import FLOOR_LITRES, column, measured_rows, planning_parser, publish
from replay import harms_in

EACH = 4  # incidents in a network
LEAST_LITRES = 20_000


def leaves_something_to_prevent(incident: MadeUp) -> bool:
    """Tell whether, at mean demands, enough is still to be drunk after the last reading."""
    later = incident.mg_l[max(second for _, second, _ in incident.rows) // STEP_S :]
    demands = incident.given.network.mean_demands_lps.clip(0)
    return STEP_S * np.sum((later > LIMIT_MG_L) @ demands) > LEAST_LITRES


def measure(job: tuple[str, str, int], budget: int) -> dict[str, object]:
    incident, model = made_up(*job), Incident(job[0], "").model
    with tempfile.TemporaryDirectory() as folder:
        samples = write_readings(Path(folder, "samples.csv"), incident.rows)
        effort = {"budget": budget or None, "workers": 1, "cache": False}
        scenario, result = cpsched.plan(model, samples=samples, **effort)
    truth = replace(scenario, alternatives=incident.given.alternatives)
    plans = [(scenario, each.schedule) for each in (result, result.baseline)]
    harm, baseline = harms_in([incident.realised], truth, plans).schedules[:, 0] + FLOOR_LITRES
    return {
        "source": incident.source.node,
        "alternatives": len(scenario.alternatives),
        "visits": len(result.schedule.response),
        "over_baseline": round(float(harm / baseline), 4),
    }


def main() -> None:
    options, jobs = planning_parser(__doc__).parse_args(), []
    for name in (name for name in NETWORKS if options.only in name):
        every = ((name, "reporting", number) for number in itertools.count())
        harmful = (job for job in every if leaves_something_to_prevent(made_up(*job)))
        jobs += itertools.islice(harmful, EACH)
    suffix = f"_{options.budget}" if options.budget else ""
    path = options.out / f"locating_plans{suffix}.csv"
    at_budget = functools.partial(measure, budget=options.budget)
    rows = measured_rows(path, JOB, at_budget, jobs, options.workers)
    ratios = column(rows, "over_baseline")
    lines = [
        [row["network"], row["source"], row["alternatives"], row["visits"], f"{ratio:.2f}"]
        for row, ratio in zip(rows, ratios, strict=True)
    ]
    header = ["Network", "Source", "Alternatives", "Visits", "Harm, over the baseline's"]
    text = f"{table(header, lines).strip()}\n\nThe median is {np.median(ratios):.2f}. "
    text += f"Plans over 5% worse than the baseline: {(ratios > 1.05).sum()} of {len(rows)}."
    publish("locating_plans", "locating.md", text, options)


if __name__ == "__main__":
    main()

"""The harm that a plan from readings leaves under the true source, beside one that knows it.

Usage: python bench/locating_plans.py [--budget N] [--workers N] [--out DIR]

Both plans leave at the last reading, from the same depot. Each is judged in the incident's own
wrong model, with crews that are early or late.
"""

import functools
import itertools
import statistics
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import cpsched
from cpsched.clock import format_duration
from cpsched.simulation.evaluator import Evaluator
from incidents import Incident
from locating_incidents import (
    LIMIT_MG_L,
    NETWORKS,
    STEP_S,
    MadeUp,
    made_up,
    measured_rows,
    write_readings,
)
from measured import parser

EACH = 4  # incidents in a network
LEAST_LITRES = 20_000


def leaves_something_to_prevent(incident: MadeUp) -> bool:
    """Tell whether, at mean demands, enough is still to be drunk after the last reading."""
    later = incident.mg_l[max(second for _, second, _ in incident.rows) // STEP_S :]
    demands = incident.given.network.mean_demands_lps.clip(0)
    return STEP_S * np.sum((later > LIMIT_MG_L) @ demands) > LEAST_LITRES


def share_left(incident: MadeUp, scenario: cpsched.Scenario, result: cpsched.Result) -> float:
    """Return the harm of the recommended plan over that of no response, as things really are."""
    truth = incident.realised.scenario(replace(scenario, alternatives=incident.given.alternatives))
    with Evaluator(truth) as evaluator:
        idle = evaluator.impact_of(())
        planned = evaluator.impact_of(incident.realised.response(scenario, result.schedule))
    added = max(planned.unmet_demand_litres - idle.unmet_demand_litres, 0)
    harm = planned.volume_litres + scenario.counting.unmet_weight * added
    return round(harm / idle.volume_litres, 4)


def measure(job: tuple[str, str, int], budget: int | None) -> dict[str, object]:
    incident, model = made_up(*job), Incident(job[0], "").model
    source, effort = incident.source, {"budget": budget, "workers": 1, "cache": False}
    with tempfile.TemporaryDirectory() as folder:
        samples = write_readings(Path(folder, "samples.csv"), incident.rows)
        scenario, result = cpsched.plan(model, samples=samples, **effort)
    knowing = cpsched.plan(
        model,
        source.node,
        start=format_duration(source.start_s),
        end=format_duration(min(source.end_s, scenario.settings.horizon_s)),
        strength=source.strength,
        departure=format_duration(scenario.departure_s),
        depot=scenario.resources.depot,
        **effort,
    )
    return {
        "source": source.node,
        "alternatives": len(scenario.alternatives),
        "from_readings": share_left(incident, scenario, result),
        "knowing": share_left(incident, *knowing),
    }


def main() -> None:
    declared = parser(__doc__)
    declared.add_argument("--budget", type=int, help="by default, that of `plan`")
    options = declared.parse_args()
    jobs = []
    for name in (name for name in NETWORKS if options.only in name):
        every = ((name, "reporting", number) for number in itertools.count())
        harmful = (job for job in every if leaves_something_to_prevent(made_up(*job)))
        jobs += itertools.islice(harmful, EACH)
    suffix = f"_{options.budget}" if options.budget else ""
    path = options.out / f"locating_plans{suffix}.csv"
    at_budget = functools.partial(measure, budget=options.budget)
    rows = measured_rows(path, at_budget, jobs, options.workers)
    print("| Network | Source | Alternatives | From readings | Knowing the source |")
    print("|---|---|--:|--:|--:|")
    columns = ("from_readings", "knowing")
    for row in rows:
        shares = [f"{float(row[column]):.2f}" for column in columns]
        print(f"| {' | '.join([row['network'], row['source'], row['alternatives'], *shares])} |")
    medians = [f"{statistics.median(float(row[c]) for row in rows):.2f}" for c in columns]
    print(f"| Median | | | {' | '.join(medians)} |")


if __name__ == "__main__":
    main()

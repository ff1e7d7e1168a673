"""How well a screening model ranks plans, and how much faster it is than the full model.

On each large incident, a short hill-climb in the full model makes plans of the kind that a search
meets: each adds two devices on the plume to the best so far. A screening model of the first size,
made from the plume of no response, then simulates the same plans.
"""

import random
import time
from dataclasses import replace

import numpy as np
from scipy.stats import spearmanr

from cpsched.execution.toolbox import Toolbox
from cpsched.experiments.markdown import table
from cpsched.problem.plan import Response, minutes_of, response_of
from cpsched.search.auto.tuning import SCREENING
from cpsched.search.goals import harm
from cpsched.search.oracle import Screen, Simulation
from incidents import CITIES, Incident
from measured import arguments

PLANS, FLUSHING_MINUTES, CLEAR_GAIN = 24, 400, 0.07


def row(incident: Incident) -> list[str]:
    """Simulate the plans of ``incident`` in both models."""
    scenario = replace(incident.drafted(), uncertainty=None)
    toolbox, rng = Toolbox(scenario), random.Random(0)
    leads = toolbox.leads(Simulation(()))
    pool = {lead.device for lead in rng.choices(leads, [lead.weight for lead in leads], k=40)}
    screen = Screen((), tuple(sorted(pool)), SCREENING.first_size)
    no_response = {each: toolbox.simulate(Simulation((), screen=each)) for each in (None, screen)}
    seconds = dict.fromkeys(no_response, 0.0)

    def simulated(response: Response, model: Screen | None) -> float:
        began = time.process_time()
        impact = toolbox.simulate(Simulation(response, screen=model))
        seconds[model] += time.process_time() - began
        return harm(impact, no_response[model], scenario.counting)

    best: Response = ()
    least, harms = no_response[None].volume_litres, []
    for _ in range(PLANS):
        minutes = {d: rng.randint(5, 60) for d in rng.sample(screen.devices, 2)} | minutes_of(best)
        ends = {
            d: m + FLUSHING_MINUTES for d, m in minutes.items() if scenario.devices[d].needs_ending
        }
        response = response_of(minutes, ends)
        harms.append([simulated(response, model) for model in (None, screen)])
        if harms[-1][0] < (1 - CLEAR_GAIN) * least:
            best, least = response, harms[-1][0]
    full, screened = np.array(harms).T + 1
    nodes = len(toolbox.evaluator(scenario.settings, screen).scenario.network.node_ids)
    toolbox.close()
    return [
        f"{incident.network}, {len(scenario.network.node_ids):,}",
        str(nodes),
        f"{seconds[None] / seconds[screen]:.1f}",
        f"{spearmanr(full, screened).statistic:.2f}",
        f"{np.median(screened / full):.2f}",
    ]


def main() -> None:
    """Print a row for each large incident."""
    only = arguments(__doc__).only
    header = ["Network, nodes", "Nodes kept", "Times as fast", "Rank correlation", "Harm / full's"]
    print(table(header, [row(incident) for incident in CITIES if only in incident.name]))


if __name__ == "__main__":
    main()

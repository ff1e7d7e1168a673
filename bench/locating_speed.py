"""What ``locate`` costs on Net6 with 1,000 readings, in simulations of a plan's 53 hours.

Usage: python bench/locating_speed.py

Both are CPU time in this process, once the compiled code is loaded.
"""

import random
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import cpsched
from cpsched.incident.locate.run import untouched
from cpsched.problem.scenario import Alternative, Settings, Source
from cpsched.simulation.evaluator import Evaluator
from locating_incidents import (
    HOUR_S,
    LIMIT_MG_L,
    MODEL_ERROR,
    STEP_S,
    MadeUp,
    in_epanet_alone,
    network_named,
    taps,
    write_readings,
)
from realised import RealisedModel

SOURCE = Source("JUNCTION-115", "setpoint", 100.0, 14 * HOUR_S, 18 * HOUR_S)
LAST_S = 25 * HOUR_S
SENSORS, IN_THE_PLUME = 40, 8


def main() -> None:
    network, luck = network_named("Net6"), random.Random(0)
    given = replace(untouched(network), alternatives=(Alternative("", 1.0, (SOURCE,)),))
    realised = RealisedModel("speed", MODEL_ERROR)
    mg_l = in_epanet_alone(realised.scenario(replace(given, settings=Settings(LAST_S, STEP_S, 60))))
    incident = MadeUp("speed", given, realised, mg_l, [])
    reached = {network.node_ids[n] for n in np.flatnonzero((mg_l > LIMIT_MG_L).any(axis=0))}
    sensors = luck.sample([node for node in taps(network) if node in reached], IN_THE_PLUME)
    sensors += luck.sample([n for n in taps(network) if n not in sensors], SENSORS - IN_THE_PLUME)
    seconds = range(HOUR_S, LAST_S + 1, HOUR_S)
    rows = [incident.reading(node, second) for node in sensors for second in seconds]
    planned = replace(given, settings=replace(given.settings, horizon_s=53 * HOUR_S))
    with tempfile.TemporaryDirectory() as folder:
        cpsched.locate("library:Net1", write_readings(Path(folder, "a.csv"), [("12", 9000, "yes")]))
        with Evaluator(planned) as evaluator:
            began = time.process_time()
            evaluator.impact_of(())
            simulation_s = time.process_time() - began
        began = time.process_time()
        located = cpsched.locate("library:Net6", write_readings(Path(folder, "b.csv"), rows))
        locating_s = time.process_time() - began
    ranked = list(located.probabilities)
    rank = ranked.index(SOURCE.node) + 1 if SOURCE.node in ranked else None
    print(f"{len(rows):,} readings: {locating_s:.1f} s, and {simulation_s:.2f} s a simulation.")
    print(f"That is {locating_s / simulation_s:.1f} simulations.")
    print(f"The source is number {rank}, and {len(located.likely)} are likely.")


if __name__ == "__main__":
    main()

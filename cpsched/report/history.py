"""How the plume and the consumption unfold in one case."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats
from cpsched.scenario.model import Scenario
from cpsched.schedule import Times
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.hydraulics import NotConverged
from cpsched.simulation.transport import Watcher

_MOST_FRAMES = 300


class History(NamedTuple):
    """One value, or row, per frame."""

    litres: Floats
    """Consumed so far: the weighted mean of the alternatives, or the one that ends worst."""
    contaminated: NDArray[np.bool_]
    """By node, under any alternative."""


def frame_seconds(scenario: Scenario) -> list[int]:
    """Space the frames on the quality steps, from the first injection to the horizon."""
    step_s, horizon_s = scenario.settings.quality_step_s, scenario.settings.horizon_s
    first_s = min(s.start_s for a in scenario.alternatives for s in a.sources) // step_s * step_s
    first_s = min(first_s, scenario.departure_s // step_s * step_s)
    stride_s = step_s * -(-(horizon_s - first_s) // (step_s * _MOST_FRAMES))
    return [*range(first_s, horizon_s, stride_s), horizon_s]


def record_history(evaluator: Evaluator, times: Times | None) -> History | None:
    """Return None if EPANET does not converge."""
    scenario, columns = evaluator.scenario, np.array(evaluator.node_columns())
    frames = {second: frame for frame, second in enumerate(frame_seconds(scenario))}
    contaminated = np.zeros((len(frames), len(columns)), bool)
    litres = np.zeros((len(scenario.alternatives), len(frames)))

    def watcher(alternative: int) -> Watcher:
        def watch(end_s: int, so_far: float, quality: Floats) -> None:
            if (frame := frames.get(end_s)) is not None:
                litres[alternative, frame:] = so_far
                contaminated[frame] |= quality[columns] > scenario.counting.threshold

        return watch

    try:
        evaluator.exposures(times, [watcher(i) for i in range(len(litres))])
    except NotConverged:
        return None
    if scenario.counting.aggregate == "worst":
        return History(litres[litres[:, -1].argmax()], contaminated)
    return History(
        np.average(litres, axis=0, weights=[a.weight for a in scenario.alternatives]), contaminated
    )

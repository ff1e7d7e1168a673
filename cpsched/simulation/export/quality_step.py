"""The quality step at which EPANET's own transport gives cpsched's figures."""

from dataclasses import replace
from typing import NamedTuple

from cpsched.problem.plan import Response
from cpsched.problem.scenario import Scenario
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Impact

TOLERANCE = 0.02
"""The share by which EPANET's litres and milligrams may differ from cpsched's."""
_STEPS_S = (60, 30, 20, 10, 5, 2, 1)  # each divides a minute, and so the time of any visit
_MOST_LINK_STEPS = 5_000_000  # in a trial: about half a second


class QualityStep(NamedTuple):
    """A step for an export.

    Attributes:
        seconds: Its length.
        error: The share by which EPANET differs at this step. It is None if a trial would take too
            long: the step is then scaled from the error at a longer one.
    """

    seconds: int
    error: float | None


def quality_step(scenario: Scenario, response: Response, exact: Impact) -> QualityStep:
    """Shorten the step of ``scenario`` until EPANET agrees with ``exact``, its impact.

    A step smears the plume, and the error falls about in proportion to it. Each trial aims at half
    the tolerance.
    """
    settings, links = scenario.settings, len(scenario.network.link_ids)
    step_s = settings.quality_step_s
    while True:
        stepped = replace(settings, transport="epanet", quality_step_s=step_s)
        with Evaluator(replace(scenario, settings=stepped)) as evaluator:
            found = evaluator.impact_of(response, rules=False)
        if not found.converged:
            return QualityStep(step_s, None)
        error = max(
            abs(found.volume_litres - exact.volume_litres) / max(exact.volume_litres, 1.0),
            abs(found.mass_mg - exact.mass_mg)
            / max(exact.mass_mg, scenario.counting.threshold, 1e-9),
        )
        if error <= TOLERANCE or step_s == 1:
            return QualityStep(step_s, error)
        wanted_s = step_s * TOLERANCE / 2 / error
        step_s = next((each for each in _STEPS_S if each <= wanted_s), 1)
        if links * settings.horizon_s / step_s > _MOST_LINK_STEPS:
            return QualityStep(step_s, None)

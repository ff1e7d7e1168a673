"""A model that cannot supply its customers for as long as an incident lasts."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpsched.clock import format_moment
from cpsched.epanet import codes
from cpsched.errors import some_of
from cpsched.problem.scenario import Scenario
from cpsched.simulation.evaluator import Evaluator


class DrySupply(NamedTuple):
    """Tanks that run dry with no response, and leave customers without water.

    Attributes:
        cause: In sentences, with what to do about it.
        is_total: Whether every customer is without water from the departure on.
    """

    cause: str
    is_total: bool


def dry_supply(scenario: Scenario) -> DrySupply | None:
    """Simulate the untouched model of ``scenario``, and tell whether its supply runs dry."""
    network = scenario.network
    from_start = replace(scenario, counting=replace(scenario.counting, from_s=0))
    with Evaluator(from_start) as evaluator:
        trace = evaluator.trace(())
    if trace is None or not trace.impact.emptied_tanks:
        return None
    consumers = network.has_demand & (network.mean_demands_lps > 0) & ~network.stranded
    first_s = trace.unmet.first_s[consumers]
    if not np.isfinite(first_s).any():
        return None
    tanks = trace.impact.emptied_tanks
    subject, verb = ("tank", "runs") if len(tanks) == 1 else ("tanks", "run")
    subject += f" {some_of(tanks)}"
    if len(tanks) == np.count_nonzero(network.node_kinds != codes.JUNCTION):
        subject += ", its only supply,"
    second = 60 * round(np.nanmin(first_s) / 60)
    event = f"{subject} {verb} dry at {format_moment(second, network.start_clock_s)}"
    remedy = "Give the model the supply that refills it, or enter it as a reservoir."
    if network.is_steady_state:
        cause = f"The model is steady-state, but an incident is followed over time, and {event}."
    else:
        cause = f"With no response at all, the model's {event}."
    return DrySupply(f"{cause} {remedy}", bool((first_s <= scenario.departure_s).all()))

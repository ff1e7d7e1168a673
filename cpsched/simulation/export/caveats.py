"""What EPANET 2.2 will not reproduce of a simulation."""

from collections.abc import Iterator
from typing import NamedTuple

from cpsched.clock import format_duration
from cpsched.epanet.dialects.recent import features_of_epanet_23
from cpsched.epanet.inp import Inp
from cpsched.errors import some_of
from cpsched.problem.scenario import Alternative, Scenario
from cpsched.simulation.impact import Impact


class Caveat(NamedTuple):
    """One reason why EPANET 2.2 will give other figures.

    Attributes:
        cause: A few words, for a warning.
        detail: Whole sentences, for the top of the file.
    """

    cause: str
    detail: str


def caveats(inp: Inp, scenario: Scenario, alternative: Alternative, impact: Impact) -> list[Caveat]:
    """List what EPANET 2.2 will not reproduce.

    Args:
        inp: The exported model.
        scenario: The incident.
        alternative: The contamination that is exported.
        impact: cpsched's own simulation of the response.
    """
    return [*_of_hydraulics(inp, scenario, impact), *_of_transport(scenario, alternative)]


def _of_hydraulics(inp: Inp, scenario: Scenario, impact: Impact) -> Iterator[Caveat]:
    features = some_of(features_of_epanet_23(inp))
    if features:
        yield Caveat(
            f"{features} (only EPANET 2.3 opens the file)",
            f"The model has {features}, so this file needs EPANET 2.3.",
        )
    if not impact.converged:
        yield Caveat("hydraulics that do not converge", "EPANET 2.3 finds no solution for this.")
    tanks = some_of(impact.emptied_tanks)
    if tanks:
        yield Caveat(
            f"tanks that run dry ({tanks})",
            f"Tanks run dry: {tanks}. EPANET 2.2 can let an empty tank go on supplying until its "
            "next hydraulic step. A shorter step lessens that.",
        )
    if scenario.settings.demand_model == "demand" and impact.sealed_off_litres >= 1:
        yield Caveat(
            "sealed-off customers",
            "Demand-driven EPANET serves customers through closed links. cpsched counts their "
            f"{impact.sealed_off_litres:,.0f} litres as unmet.",
        )
    if scenario.network.has_emitter.any() and impact.unmet_demand_litres >= 1:
        yield Caveat(
            "backflow at emitters",
            "In EPANET 2.2 the model's own emitters draw water in where the pressure is negative. "
            "In cpsched they do not.",
        )


def _of_transport(scenario: Scenario, alternative: Alternative) -> Iterator[Caveat]:
    if scenario.settings.transport == "exact":
        step = format_duration(scenario.settings.quality_step_s)
        yield Caveat(
            f"its quality step of {step}",
            f"EPANET moves water in steps of {step}, which smears the plume and mostly overstates "
            "the litres. Shorten QUALITY TIMESTEP and REPORT TIMESTEP to come closer.",
        )
    tanks = some_of(sorted({s.node for s in alternative.sources if s.type == "stored"}))
    if tanks:
        yield Caveat(
            "a stored source",
            f"EPANET cannot contaminate the water in a tank ({tanks}) during a run. A source adds "
            "to its outflow what this response would draw from it, averaged over each pattern "
            "step. Two compartments are taken as one. Export again if you change the hydraulics.",
        )
    if len(scenario.alternatives) > 1:
        yield Caveat(
            "the alternatives that are left out",
            f"This is one of {len(scenario.alternatives)} alternative contaminations. cpsched's "
            "figures combine them all.",
        )

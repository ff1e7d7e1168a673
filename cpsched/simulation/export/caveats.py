"""What EPANET 2.2 or WNTR will not reproduce of a simulation."""

from collections.abc import Iterator
from typing import NamedTuple

from cpsched.epanet.dialects.recent import features_of_epanet_23
from cpsched.epanet.inp import LINKS, NODES, Inp
from cpsched.errors import some_of
from cpsched.problem.scenario import Alternative, Scenario
from cpsched.simulation.export.quality_step import TOLERANCE, QualityStep
from cpsched.simulation.impact import Impact


class Caveat(NamedTuple):
    """One reason why another program will give other figures.

    Attributes:
        cause: A few words, for a warning.
        detail: Whole sentences, for the top of the file.
        program: Which one. WNTR runs EPANET 2.2, so it shares that one's caveats.
    """

    cause: str
    detail: str
    program: str = "EPANET 2.2"


def caveats(
    inp: Inp,
    scenario: Scenario,
    alternative: Alternative,
    impact: Impact,
    step: QualityStep,
    overflowing: list[str],
) -> list[Caveat]:
    """List what other programs will not reproduce.

    Args:
        inp: The exported model.
        scenario: The incident.
        alternative: The contamination that is exported.
        impact: cpsched's own simulation of the response.
        step: The model's quality step.
        overflowing: The tanks whose overflow the model cannot lead away.
    """
    return [
        *_of_hydraulics(inp, scenario, impact),
        *_of_transport(scenario, alternative, step, overflowing),
        *_of_wntr(inp),
    ]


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
            "next hydraulic step.",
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


def _of_transport(
    scenario: Scenario, alternative: Alternative, step: QualityStep, overflowing: list[str]
) -> Iterator[Caveat]:
    if overflowing:
        tanks = some_of(overflowing)
        yield Caveat(
            f"tanks that overflow ({tanks})",
            f"Tanks overflow: {tanks}. EPANET 2.2 keeps the contaminant of the water that spills "
            "in a tank that has two compartments, or is last in, first out.",
        )
    if step.error and step.error > TOLERANCE:
        yield Caveat(
            f"its own transport, which differs by {step.error:.0%}",
            f"Even in steps of a second, EPANET's litres or milligrams differ by {step.error:.0%}. "
            "It turns a pipe's contents round if its flow stops and later reverses, and misjudges "
            "when a layered tank is full.",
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


def _of_wntr(inp: Inp) -> Iterator[Caveat]:
    """What WNTR 1.5 refuses or changes in any spelling."""
    reservoirs = inp.ids("RESERVOIRS")
    unread = {
        "IDs with spaces": any(len(name.split()) > 1 for name in inp.ids(*NODES, *LINKS)),
        "a rule on the system's demand": any(
            row.starts("", "SYSTEM", "DEMAND") for row in inp["RULES"]
        ),
        "a rule on a tank's time to fill or drain": any(
            row.word(3).upper() in ("FILLTIME", "DRAINTIME") for row in inp["RULES"]
        ),
        "a control on a reservoir": any(
            row.word(3) == "IF" and row.word(5) in reservoirs for row in inp["CONTROLS"]
        ),
    }
    for cause in filter(unread.get, unread):
        yield Caveat(cause, f"WNTR cannot read {cause}. Run this file in EPANET itself.", "WNTR")
    if any(row.word(1) == "MASS" for row in inp["SOURCES"]):
        yield Caveat(
            "a mass source",
            "WNTR inflates a mass source when it runs a file. Run this one in EPANET itself.",
            "WNTR",
        )

"""What no model can make EPANET 2.2 or WNTR reproduce of a simulation."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from cpsched.clock import format_duration
from cpsched.epanet.dialects.recent import features_of_epanet_23
from cpsched.epanet.inp import LINKS, NODES, Inp
from cpsched.errors import some_of
from cpsched.problem.findings import Finding, Wording
from cpsched.problem.scenario import Alternative, Scenario
from cpsched.simulation.impact import Impact


@dataclass(frozen=True)
class Caveat(Finding):
    """A reason why another program will give other figures.

    Attributes:
        names: What it is about, such as the IDs of tanks.
        program: Which program. WNTR runs EPANET 2.2, so it shares that one's caveats.
        brief: A few words for a warning, with a place for the names.
        detail: Likewise, whole sentences for the top of the file.
    """

    names: tuple[str, ...] = ()
    program: ClassVar[str] = "EPANET 2.2"
    brief: ClassVar[str]
    detail: ClassVar[str]

    @property
    def cause(self) -> str:
        """What follows "because of" in a warning."""
        return self.brief.format(some_of(self.names), self=self)

    def words(self, say: Wording) -> str:
        """Explain it."""
        return self.detail.format(some_of(self.names), self=self)


class NeedsEpanet23(Caveat):
    """The names are those of features."""

    brief = "{} (only EPANET 2.3 opens the file)"
    detail = "The model has {}, so this file needs EPANET 2.3."


class ExportUnsolved(Caveat):
    """cpsched has no figures either."""

    brief = "hydraulics that do not converge"
    detail = "EPANET 2.3 finds no solution for this."


class DryTanksSupply(Caveat):
    """``tanks.stop_at_empty_tanks`` prevents most of it."""

    brief = "tanks that run dry ({})"
    detail = (
        "Tanks run dry: {}. EPANET 2.2 can let an empty tank go on supplying until its next "
        "hydraulic step, and serve a district that has no water."
    )


class SealedCustomersServed(Caveat):
    """Only where demands are not pressure-driven."""

    brief = "sealed-off customers"
    detail = "Demand-driven EPANET serves customers through closed links. cpsched does not."


class EmittersDrawIn(Caveat):
    """The option that forbids it came with EPANET 2.3."""

    brief = "backflow at emitters"
    detail = (
        "In EPANET 2.2 the model's own emitters draw water in where the pressure is negative. "
        "In cpsched they do not."
    )


class OverflowStaysInTanks(Caveat):
    """``tanks.add_spills`` prevents it in the other kinds of tank."""

    brief = "tanks that overflow ({})"
    detail = (
        "Tanks overflow: {}. EPANET 2.2 keeps the contaminant of the water that spills in a tank "
        "that has two compartments, or is last in, first out."
    )


class CompartmentsForgotten(Caveat):
    """It happens in any step in which the tank's level is steady."""

    brief = "tanks with two compartments that stand still ({})"
    detail = "EPANET 2.2 forgets the second compartment of a tank that stands still: {}."


class StoredSourceAveraged(Caveat):
    """The names are those of the tanks."""

    brief = "a stored source"
    detail = (
        "EPANET cannot contaminate the water in a tank ({}) during a run. A source adds to its "
        "outflow what this response would draw from it, averaged over each pattern step. Two "
        "compartments are taken as one. Export again if you change the hydraulics."
    )


class MassSourceInStillWater(Caveat):
    """The names are those of the sources' nodes."""

    brief = "a mass source while supply is cut off"
    detail = (
        "If the source at {} is among the nodes with no supply, EPANET puts all its mass into what "
        "leaks through closed links. cpsched adds none where no water flows."
    )


class AlternativesLeftOut(Caveat):
    """A model has one set of sources."""

    brief = "the alternatives that are left out"
    detail = "This is one of several alternative contaminations. cpsched's figures combine them."


@dataclass(frozen=True, kw_only=True)
class ReplayDiffers(Caveat):
    """A run of the export itself was off by ``share``.

    Attributes:
        step_s: The hydraulic step that the sources' times force on EPANET, or 0 if they force none.
    """

    share: float
    step_s: int
    brief = "its own solver, which differs by {self.share:.0%}"
    detail = (
        "Run in EPANET 2.3, this file's litres or milligrams differ by {self.share:.0%}, which a "
        "shorter quality step does not mend. EPANET lets a tank overrun its limits, turns a pipe's "
        "contents round if its flow stops and later reverses, and misjudges layered tanks."
    )

    def words(self, say: Wording) -> str:
        """Explain it."""
        step = f" The sources' times also make it solve every {format_duration(self.step_s)}."
        return super().words(say) + (step if self.step_s else "")


class UnreadByWntr(Caveat):
    """The names are those of features, which WNTR 1.5 refuses in any spelling."""

    program = "WNTR"
    brief = "{}"
    detail = "WNTR cannot read {}. Run this file in EPANET itself."


class MassInflatedByWntr(Caveat):
    """WNTR 1.5 reads its strength as a concentration, and saves it as a mass."""

    program = "WNTR"
    brief = "a mass source"
    detail = "WNTR inflates a mass source when it runs a file. Run this one in EPANET itself."


def of_epanet(
    inp: Inp, scenario: Scenario, alternative: Alternative, impact: Impact
) -> Iterator[Caveat]:
    """Yield the caveats of ``inp``, the export of ``alternative``, that ``impact`` reveals."""
    if features := features_of_epanet_23(inp):
        yield NeedsEpanet23(tuple(features))
    if not impact.converged:
        yield ExportUnsolved()
    if impact.emptied_tanks:
        yield DryTanksSupply(impact.emptied_tanks)
    if scenario.settings.demand_model == "demand" and impact.sealed_off_litres >= 1:
        yield SealedCustomersServed()
    if scenario.network.has_emitter.any() and impact.unmet_demand_litres >= 1:
        yield EmittersDrawIn()
    stored, mass = (
        tuple(sorted({source.node for source in alternative.sources if source.type == kind}))
        for kind in ("stored", "mass")
    )
    if stored:
        yield StoredSourceAveraged(stored)
    if mass and impact.sealed_off_litres >= 1:
        yield MassSourceInStillWater(mass)
    if len(scenario.alternatives) > 1:
        yield AlternativesLeftOut()


def of_wntr(inp: Inp) -> Iterator[Caveat]:
    """Yield what WNTR refuses or changes in ``inp``, once that has been respelt."""
    rules, reservoirs = inp["RULES"], inp.ids("RESERVOIRS")
    unread = {
        "IDs with spaces": any(len(name.split()) > 1 for name in inp.ids(*NODES, *LINKS)),
        "a rule on the system's demand": any(row.starts("", "SYSTEM", "DEMAND") for row in rules),
        "a rule on a tank's time to fill or drain": any(
            row.word(3).upper() in ("FILLTIME", "DRAINTIME") for row in rules
        ),
        "a control on a reservoir": any(
            row.word(3) == "IF" and row.word(5) in reservoirs for row in inp["CONTROLS"]
        ),
    }
    if any(unread.values()):
        yield UnreadByWntr(tuple(filter(unread.get, unread)))
    if any(row.word(1) == "MASS" for row in inp["SOURCES"]):
        yield MassInflatedByWntr()

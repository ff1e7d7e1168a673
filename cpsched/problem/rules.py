"""The rules that a plan can be held to: ``[restore]``, ``[safety]`` and ``[effort]``.

These are the limits only. ``simulation.rules`` judges a simulated response against the first two,
and the fleet and the search's prices keep to the last.
"""

from dataclasses import dataclass

from cpsched.problem.findings import Finding, Severity, Wording, first_few
from cpsched.problem.violations import TankUnderReserve

RESTORE_AFTER_S = 24 * 3600
"""The default of ``[restore] by``, from the departure."""
AFTERMATH_S = 24 * 3600
"""How far the default horizon lies beyond that."""


@dataclass(frozen=True)
class Restore:
    """Asks for a plan that ends.

    Attributes:
        by_s: In seconds from the model's start. From then on no hydrant runs, and no valve that
            the plan closed keeps anyone from supply or pressure.
    """

    by_s: int


@dataclass(frozen=True)
class Safety:
    """What a plan may cost the network. Each limit is measured against no response.

    Attributes:
        min_pressure_m: Under this pressure a customer is told to boil the water.
        max_cut_off_share: Of all people, the most who may lose supply or fall under that pressure.
        tank_reserve: The share of each tank's range that must stay in it.
        break_to_save: The share of the baseline's harm that going under that reserve must save
            before it is recommended. At 1 it never is. It prices no other rule.
        critical: The IDs of nodes that must never lose supply or pressure, whatever that saves.
        confidence: The share of the realisations in which the rules must hold, those of
            ``[restore]`` too. At 0 they bind only the model as given.
    """

    min_pressure_m: float = 14.0
    max_cut_off_share: float = 0.05
    tank_reserve: float = 0.2
    break_to_save: float = 0.2
    critical: tuple[str, ...] = ()
    confidence: float = 0.9


@dataclass(frozen=True)
class Effort:
    """What makes a plan one that crews can carry out.

    Attributes:
        device_saves: The share of the baseline's harm that each device, and each long wait, must
            save.
        shortest_s: The least time for which a device stays operated.
        attended: Whether a crew stays with a running hydrant.
    """

    device_saves: float = 0.02
    shortest_s: int = 3600
    attended: bool = False


@dataclass(frozen=True)
class Breach(Finding):
    """One rule that a response breaks.

    Attributes:
        rule: The scenario's key: ``restore``, ``critical``, ``max_cut_off_share`` or
            ``tank_reserve``.
        degree: Above 0, and about 1 for a gross breach. It grows with how far and for how long
            the rule is broken, so that a search can find its way back.
        violations: Each way in which it is broken, the worst first.
        is_after_horizon: Whether it shows only in a run that goes on for longer.
        chance: If the model as given keeps the rule, the share of the realisations that break it.
            The violations are then those of the worst.
    """

    severity = Severity.ALARM
    rule: str
    degree: float
    violations: tuple[Finding, ...] = ()
    is_after_horizon: bool = False
    chance: float | None = None

    @property
    def tanks(self) -> tuple[str, ...]:
        """The IDs of the tanks that run low, the worst first."""
        return tuple(each.tank for each in self.violations if isinstance(each, TankUnderReserve))

    def detail(self, say: Wording) -> str:
        """Say what happens as a clause, such as "tank 2 falls to 5% of its range"."""
        clauses = first_few([each.words(say) for each in self.violations], "; ")
        if self.chance is not None:
            return f"broken in {self.chance:.0%} of the {say.realisations}; at worst, {clauses}"
        return clauses + ", after the horizon" * self.is_after_horizon

    def words(self, say: Wording) -> str:
        return f"{self.rule}: {self.detail(say)}"

"""What is in the water, how people drink it, and what they take in."""

import math
from dataclasses import dataclass

MG_L = "mg/L"
ADVICE = ("do not drink", "boil", "do not use")
"""What a notice can tell people to do."""


@dataclass(frozen=True)
class Contaminant:
    """The keys of ``[contaminant]``.

    A count is carried as if it were a mass. Wherever the package says mg/L it is then a count in
    100 mL, and wherever it says mg, a number of organisms.

    Attributes:
        name: For the notices. Blank if it is not known.
        notice: One of ``ADVICE``.
        unit: That of every concentration: mg/L, or a count such as ``CFU/100 mL``.
        typed_size: The size, in ``unit``, of the one in which its file gives bare numbers.
        half_life_s: Of first-order decay in pipes and tanks. None is no decay.
        d50_mg: The dose that makes half of people ill, if there is a curve.
        probit_slope: The share made ill is Phi(``probit_slope`` * log10(dose / ``d50_mg``)).
    """

    name: str = ""
    notice: str = ADVICE[0]
    unit: str = MG_L
    typed_size: float = 1.0
    half_life_s: int | None = None
    d50_mg: float | None = None
    probit_slope: float | None = None

    @property
    def is_count(self) -> bool:
        """Whether it is counted, and not weighed."""
        return self.unit != MG_L

    @property
    def amount_unit(self) -> str:
        """That of a dose: mg, or for instance CFU."""
        return self.unit.partition("/")[0].replace("count", "organisms")

    @property
    def decay_rate(self) -> float:
        """The first-order coefficient, a second."""
        return math.log(2) / self.half_life_s if self.half_life_s else 0.0

    @property
    def per_litre(self) -> float:
        """The amount in a litre of water whose concentration is 1."""
        return 10.0 if self.is_count else 1.0


@dataclass(frozen=True)
class Drinking:
    """How much people drink, and how they heed a notice: the keys of ``[exposure]``.

    Attributes:
        litres_a_day: That a person drinks, spread over the day as the node's demand is.
        notice_after_s: From the alarm until the notice goes out.
        half_reached_s: From then on, each such time halves those who have yet to stop.
        never: The share who go on drinking.
    """

    litres_a_day: float = 2.0
    notice_after_s: int = 3600
    half_reached_s: int = 3 * 3600
    never: float = 0.3

    @property
    def sooner_s(self) -> int:
        """How much sooner a notice is supposed to go out, to show what that is worth."""
        return min(self.notice_after_s, 3600)


@dataclass(frozen=True)
class Exposure:
    """What people take in over the whole incident, from the source's start to the horizon.

    With alternative sources, it is their weighted mean or their worst case.

    Attributes:
        dose_mg: What all people drink together: mg, or a number of organisms.
        dose_before_alarm_mg: The part of it that was drunk before the utility knew.
        people_exposed: Those whose tap ever gives water above the threshold, under any alternative.
            None if they were not counted.
        people_ill: By the contaminant's curve. None without one, or if they were not counted.
    """

    dose_mg: float = 0.0
    dose_before_alarm_mg: float = 0.0
    people_exposed: int | None = None
    people_ill: int | None = None

    @property
    def dose_after_alarm_mg(self) -> float:
        """The part that a response can change."""
        return self.dose_mg - self.dose_before_alarm_mg

"""What a search minimises, before unmet demand is priced."""

from enum import StrEnum
from typing import Self


class Objective(StrEnum):
    """A measure of what consumers take in. Each equals its word under ``[impact] objective``.

    Attributes:
        figure: The attribute of a simulation's impact that holds it.
        unit: The symbol of that figure's unit.
        label: What it is an amount of, as in "litres of contaminated water".
    """

    figure: str
    unit: str
    label: str

    DOSE = "dose", "dose_litres", "L", "contaminated water, weighted by dose"
    VOLUME = "volume", "volume_litres", "L", "contaminated water"
    MASS = "mass", "mass_mg", "mg", "contaminant"

    def __new__(cls, word: str, figure: str = "", unit: str = "", label: str = "") -> Self:
        """Make a member from its row above."""
        member = str.__new__(cls, word)
        member._value_, member.figure, member.unit, member.label = word, figure, unit, label
        return member

    @property
    def is_volume(self) -> bool:
        """Whether it is in litres, which people may read as gallons."""
        return self.unit == "L"

    def of(self, impact: object) -> float:
        """Return its value in an ``impact``, or in any figures that are named as an impact's."""
        return float(getattr(impact, self.figure))

"""What only the user can know about a table of readings."""

from dataclasses import dataclass

from cpsched.problem.contaminant import MG_L


@dataclass(frozen=True)
class ReadingOptions:
    """How a table of readings is read. Each is as it was typed, or blank if it was not.

    Attributes:
        analyte: Which of the substances in the table to read.
        time_zone: That of the model's clock, and of the times that state none.
        alarm_below: A result under this is a positive, and any other a negative. A number with no
            unit is in the unit of the results.
        alarm_above: Likewise, for a result over it.
        meanings: Each subject with its meaning, as under ``[meanings]``.
        own_meanings: Those that overrule them for readings, and do not hold for registers.
        unit: That of results that state none: the scenario's ``contaminant.unit``.
    """

    analyte: str = ""
    time_zone: str = ""
    alarm_below: str = ""
    alarm_above: str = ""
    meanings: tuple[tuple[str, str], ...] = ()
    own_meanings: tuple[tuple[str, str], ...] = ()
    unit: str = MG_L

    @property
    def has_alarm(self) -> bool:
        """Whether a level makes a positive, so that a negative's amount is no detection limit."""
        return bool(self.alarm_below or self.alarm_above)


READING_KEYS = ("analyte", "time_zone", "alarm_below", "alarm_above")
"""Those of the options that are keys of ``[samples]``."""

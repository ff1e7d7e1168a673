"""What a user may say of an incident, as typed.

A field here is a flag of the commands and an argument in Python. ``draft.interpreter`` reads it.
"""

# ruff: noqa: RUF009
import contextlib
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from cpsched.options import Options, option
from cpsched.problem.readings import READING_KEYS, ReadingOptions


@dataclass(frozen=True, kw_only=True)
class TableOptions(Options):
    """What only the user can know of the tables of readings and the registers."""

    analyte: str | None = option("Which of the substances in the readings to use.", None, "NAME")
    time_zone: str | None = option(
        "That of the model's clock, and of readings that state none: America/New_York.",
        None,
        "ZONE",
    )
    alarm_below: str | None = option(
        'A reading under this is a positive, as for chlorine: 0.2, or "200 ug/L".', None, "LEVEL"
    )
    alarm_above: str | None = option("A reading over this is a positive.", None, "LEVEL")
    meaning: tuple[str, ...] = option(
        'What a column or a value means, as in "STATUS:32=usable" or "Flag:X=negative".',
        (),
        "COLUMN[:VALUE]=MEANING",
    )

    def reading(self, earlier: ReadingOptions | None = None) -> ReadingOptions:
        """Return how readings are to be read: as these say, and otherwise as ``earlier`` did.

        With ``earlier`` the registers have been read, so new meanings are for readings alone.
        """
        from cpsched.files.samples.read import require_valid
        from cpsched.files.tables.meanings import overruled, parse_meanings

        kept = earlier or ReadingOptions()
        if self.analyte and self.analyte.casefold() != kept.analyte.casefold():
            kept = replace(kept, alarm_below="", alarm_above="")  # they were of another substance
        given: dict[str, Any] = {key: getattr(self, key) for key in READING_KEYS}
        key = "own_meanings" if earlier else "meanings"
        given[key] = overruled(getattr(kept, key), parse_meanings(self.meaning).said)
        options = replace(kept, **{key: value for key, value in given.items() if value})
        require_valid(options)
        return options


@dataclass(frozen=True, kw_only=True)
class ContaminationOptions(TableOptions):
    """What is known of the contamination."""

    source: tuple[str, ...] = option(
        "Where the contaminant enters: a node, an ID or address from the register, or X,Y. "
        "Several places are equally likely.",
        (),
        "PLACE",
    )
    samples: Path | None = option("All the readings so far, to locate the source.", None, "FILE")
    error_rate: float | None = option(
        "The chance that a reading is wrong. Default: 0.05.", None, "SHARE"
    )
    start: str | None = option(
        'When the source starts: "9:30 am", "day 2 06:00", "2026-03-14 09:30", or 5:00 after the '
        "model does. Guess: 2:00.",
        None,
        "TIME",
    )
    end: str | None = option("When it ends, if that is known. Guess: it runs on.", None, "TIME")
    strength: str | float | None = option(
        'Its mg/L as it enters, or with a unit: "500 CFU/100 mL". Guess: 100.', None, "LEVEL"
    )
    threshold: str | float | None = option(
        'The health limit: 0.005, or "5 ug/L". Guess: 0.3, or less where a reading is that low.',
        None,
        "LEVEL",
    )
    contaminant: str | None = option("Its name, for the notices.", None, "NAME")
    notice: str | None = option(
        'What people are told: "do not drink", which is the default, "boil" or "do not use".',
        None,
        "ADVICE",
    )
    half_life: str | None = option(
        "In pipes and tanks, as hours:minutes. Default: no decay.", None, "TIME"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("strength", "threshold"):  # so that 100 and "100.0" ask for the same draft
            with contextlib.suppress(TypeError, ValueError):
                object.__setattr__(self, name, float(getattr(self, name)))

    @property
    def change_source(self) -> bool:
        """Whether any of these is given."""
        return any(getattr(self, f.name) != f.default for f in fields(ContaminationOptions))


@dataclass(frozen=True, kw_only=True)
class StateOptions(TableOptions):
    """How the network is today, where that differs from its model."""

    closed: tuple[str, ...] = option(
        "A link, pump or valve that is shut or out of service throughout.", (), "ID"
    )
    open: tuple[str, ...] = option(
        "One that the model or the register has closed, and that is open throughout.", (), "ID"
    )
    level: tuple[str, ...] = option(
        'A tank\'s level at the alarm, or now in a replan: "T1=13.8 ft", "T1=60%", or metres.',
        (),
        "TANK=LEVEL",
    )
    state: Path | None = option(
        "Tank levels, pumps and shut valves: a table of id, value and time.", None, "FILE"
    )


@dataclass(frozen=True, kw_only=True)
class Facts(StateOptions, ContaminationOptions):
    """All that a first plan and a revision may both be told."""

    crs: str | None = option("The coordinate system of the model's map: EPSG:2229.", None, "CODE")
    date: str | None = option("The day on which the model's clock starts: 2026-03-14.", None, "DAY")
    incident: str | None = option("The incident's number, for sheets and notices.", None, "TEXT")
    units: str | None = option("Those that people read. Default: the model's.", None, "metric|us")


@dataclass(frozen=True, kw_only=True)
class IncidentOptions(Facts):
    """All that a first scenario is drafted from, but its model."""

    alarm: str | None = option(
        "When the utility knows, and the control room can act. Default: the departure.",
        None,
        "TIME",
    )
    departure: str | None = option(
        "When crews leave. Guess: at the alarm, 3 h after the start, or at the last reading.",
        None,
        "TIME",
    )
    crews: int = option("How many crews there are.", 3, least=1)
    depot: str | None = option("Where they leave from. Guess: near the work.", None, "PLACE")
    speed: str | None = option('How fast they drive: 25, or "15 mph". Guess: 30.', None, "KM/H")
    candidates: tuple[Path, ...] = option(
        "A register of your valves and hydrants. Default: any pipe and junction.", (), "FILE"
    )
    pumps: tuple[str, ...] = option(
        "A pump that the control room may stop. Guess: all.", (), "ID|all|none"
    )
    remote: tuple[str, ...] = option(
        "A valve that the control room can close: its link, or its ID in the register.", (), "ID"
    )
    population: Path | None = option("People by node. Default: from the demand.", None, "FILE")
    critical: tuple[str, ...] = option(
        "A place that must never lose supply or pressure.", (), "PLACE"
    )
    valves: int = option(
        "Valves to list; 0 rules them out. With the hydrants, a plan's most devices.", 7, least=0
    )
    hydrants: int = option("Hydrants to list; 0 rules them out.", 6, least=0)
    tries: int | None = option("Simulations in each round of listing. Default: by size.", least=1)
    encoding: str | None = option("The code page of files that are not Unicode.")

    @property
    def inputs(self) -> list[Path | None]:
        """The files that they name, which no output may replace."""
        return [self.samples, self.state, self.population, *self.candidates]

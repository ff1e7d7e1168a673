"""What a user asks of ``init`` or ``plan``, and the devices that a draft lists in answer."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from cpsched.files.fields import Fields
from cpsched.files.travel.roads import SPEED_KMH
from cpsched.problem.scenario import Scenario

_SPEED = re.compile(r"(.*?)\s*(mph|km/?h|kph)?", re.I | re.S)
_KM_PER_MILE = 1.609344

OnProgress = Callable[[int, int], None]
"""Takes the steps that are done, and how many there are in all."""


class DraftOptions(NamedTuple):
    """The options of ``init``, as typed. A time may have any spelling that a scenario takes.

    Attributes:
        network: The model's path, or a name such as ``library:Net3``.
        source: The place at which the contaminant enters, or several that are equally likely.
        valves: The most devices on links to list.
        hydrants: The most devices at junctions to list.
        candidates: One register or several. Without one, any pipe and any junction will do.
        crews: How many there are.
        depot: The place from which they leave. By default it is central to the work.
        start: When the source starts.
        end: When it ends.
        departure: When the crews leave.
        tries: Simulations for each pick.
        encoding: The code page of files that are not Unicode.
        choose: Whether the search is to pick the devices, or operate all that are listed.
        critical: With ``choose``, places that must never lose supply or pressure.
        samples: A table of readings from which to locate the source, in place of ``source``.
        error_rate: The chance that any one of them is wrong.
        strength: The source's, in mg/L.
        speed: The crews', in km/h, or with its unit.
        population: A table of people by node.
        meaning: What columns and values of the registers mean.
        crs: The coordinate system of the model's map.
        date: The day on which the model's clock starts.
        incident: The incident's name or number.
        units: Those that people read.
    """

    network: str
    source: str | tuple[str, ...] = ()
    valves: int = 7
    hydrants: int = 6
    candidates: Path | tuple[Path, ...] = ()
    crews: int = 3
    depot: str | None = None
    start: str | None = None
    end: str | None = None
    departure: str | None = None
    tries: int | None = None
    encoding: str | None = None
    choose: bool = False
    critical: tuple[str, ...] = ()
    samples: Path | None = None
    error_rate: float | None = None
    strength: float | None = None
    speed: str | None = None
    population: Path | None = None
    meaning: tuple[str, ...] = ()
    crs: str | None = None
    date: str | None = None
    incident: str | None = None
    units: str | None = None

    @property
    def places(self) -> tuple[str, ...]:
        """Each ``source``, once."""
        given = (self.source,) if isinstance(self.source, str) else self.source
        return tuple(dict.fromkeys(given))

    @property
    def registers(self) -> tuple[Path, ...]:
        """Each file of ``candidates``, once."""
        given = (self.candidates,) if isinstance(self.candidates, Path) else self.candidates
        return tuple(dict.fromkeys(given))

    @property
    def speed_kmh(self) -> float:
        """The crews' speed along the pipes."""
        if self.speed is None:
            return SPEED_KMH
        match = _SPEED.fullmatch(self.speed.strip())
        assert match
        number = Fields({"--speed": match[1]}, Path(self.network)).number("--speed", most=200)
        return round(number * _KM_PER_MILE, 2) if (match[2] or "").lower() == "mph" else number

    @property
    def inputs(self) -> list[Path | None]:
        """The files that they name, which no output may replace."""
        return [Path(self.network), self.samples, self.population, *self.registers]

    def most_listed(self, on_link: bool) -> int:
        """Return how many devices to list on links or, without ``on_link``, at junctions."""
        return self.valves if on_link else self.hydrants


class Selection(NamedTuple):
    """The devices that a draft lists, before it is written down.

    Attributes:
        scenario: With those devices, and a depot.
        notes: By a device's name, why it is listed.
        summary: What they achieve, for the terminal.
        warnings: Where they fall short of what was asked.
    """

    scenario: Scenario
    notes: dict[str, str]
    summary: str
    warnings: list[str]

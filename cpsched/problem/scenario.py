"""A contamination, the crews and devices that answer it, and how its impact is counted."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from cpsched.clock import format_clock
from cpsched.epanet.network import Network
from cpsched.errors import InputError
from cpsched.problem.drives import Drives, LazyLegs, LazyTravel
from cpsched.problem.fleet import Fleet, Start
from cpsched.problem.plan import Operated, Travel
from cpsched.problem.streets import Place


@dataclass(frozen=True)
class Source:
    node: str
    type: str
    strength: float
    start_s: int
    end_s: int
    """Equal to the start for a ``stored`` source."""


@dataclass(frozen=True)
class Alternative:
    """One account of the contamination: sources that are active together."""

    name: str
    weight: float
    sources: tuple[Source, ...]


@dataclass(frozen=True)
class Asset:
    """A real valve or hydrant, as the utility's register describes it. Any part may be blank."""

    id: str = ""
    address: str = ""
    note: str = ""
    point: tuple[float, float] | None = None
    """In the model's coordinates."""
    node: str = ""
    """For a valve, the end of its link that it is at."""


@dataclass(frozen=True)
class Valve:
    link: str
    minutes: int
    required: bool = False
    assets: tuple[Asset, ...] = ()
    """The places at which the link can be shut. Any one will do."""
    assumed: bool = False
    """Whether the link is just a pipe, on which nobody has said that there is a valve."""

    @property
    def name(self) -> str:
        return f"valve:{self.link}"

    def place(self, network: Network) -> Place:
        return Place(True, network.links[self.link])


@dataclass(frozen=True)
class Hydrant:
    node: str
    minutes: int
    coefficient: float
    open_for_s: int | None = None
    required: bool = False
    assets: tuple[Asset, ...] = ()
    assumed: bool = False

    @property
    def name(self) -> str:
        return f"hydrant:{self.node}"

    def place(self, network: Network) -> Place:
        return Place(False, network.nodes[self.node])


Device = Valve | Hydrant


@dataclass(frozen=True)
class Counting:
    """What is counted, and what a search minimises."""

    threshold: float
    from_s: int
    objective: str = "volume"
    aggregate: str = "mean"
    max_unmet_litres: float | None = None
    unmet_weight: float = 0.0
    litres_per_person: float = 757.0
    """A day."""


@dataclass(frozen=True)
class Settings:
    horizon_s: int
    hydraulic_step_s: int
    quality_step_s: int
    demand_model: str = "pressure"
    required_pressure_m: float | None = None
    transport: str = "exact"


@dataclass(frozen=True)
class Choose:
    """Lets a search pick the devices."""

    origin: str
    """``"network"``, ``"listed"``, or the register's path as the scenario spells it."""
    max_devices: int
    listed: int
    """How many of the scenario's devices it lists. The candidates follow them."""


@dataclass(frozen=True)
class Crew:
    name: str
    origin: str
    """The node or the device that it starts from. Blank for a depot that is not on the map."""
    place: Place | None
    start: Start


@dataclass(frozen=True)
class Scenario:
    """Made by ``load_scenario``. Without a response, it has no crews and no devices."""

    name: str
    path: Path
    network: Network
    alternatives: tuple[Alternative, ...]
    counting: Counting
    settings: Settings
    devices: tuple[Device, ...] = ()
    crews: int = 0
    depot: str | None = None
    departure_s: int = 0
    travel: Travel = ((0,),)
    waiting: bool = False
    choose: Choose | None = None
    named_crews: tuple[Crew, ...] = ()
    """Those of ``[[crews]]``. See ``roster``."""
    done: Operated = ()
    failed: tuple[int, ...] = ()
    population: tuple[float, ...] | None = None
    """People by node, where the user gave them."""
    now: int | None = None
    """The minute of the last replanning. It has no effect on the problem."""
    drives: Drives | None = field(default=None, compare=False, repr=False)
    """What ``travel`` was made from, for a crew that starts somewhere new."""

    @cached_property
    def fleet(self) -> Fleet:
        fleet = Fleet(
            self.travel,
            self.crews,
            self.waiting,
            tuple(crew.start for crew in self.named_crews),
            idle=bool(self.choose or self.named_crews or self.done or self.failed),
            done=self.done,
            failed=self.failed,
        )
        if self.choose is None:
            return fleet
        required = tuple(i for i, device in enumerate(self.devices) if device.required)
        return fleet._replace(required=required, most=self.choose.max_devices)

    @property
    def roster(self) -> tuple[Crew, ...]:
        """Every crew, in the order of the routes. Those without names are 1, 2, 3."""
        place = Place(False, self.network.nodes[self.depot]) if self.depot else None
        return self.named_crews or tuple(
            Crew(str(crew + 1), self.depot or "", place, self.fleet.start(crew))
            for crew in range(self.crews)
        )

    @property
    def listed(self) -> int:
        """The number of listed devices, which come before any candidates."""
        return self.choose.listed if self.choose else len(self.devices)

    @property
    def device_names(self) -> list[str]:
        return list(self._names)

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(device.name for device in self.devices)

    @cached_property
    def device_index(self) -> dict[str, int]:
        """Each device's position, by its name."""
        return {name: position for position, name in enumerate(self._names)}

    @cached_property
    def devices_by_id(self) -> dict[str, list[int]]:
        """The positions of the devices that have an ID, in the model or in a register."""
        found: dict[str, list[int]] = {}
        for position, device in enumerate(self.devices):
            for label in {device.name.partition(":")[2], *(a.id for a in device.assets if a.id)}:
                found.setdefault(label, []).append(position)
        return found

    @property
    def travel_key(self) -> list[str] | None:
        """Names the travel and the crews' first legs where they are worked out on demand."""
        parts = (self.travel, *(crew.start.legs for crew in self.named_crews))
        return [part.key for part in parts if isinstance(part, LazyTravel | LazyLegs)] or None

    def require_devices(self) -> None:
        if not self.devices:
            raise InputError(f"{self.path}: nothing to schedule: add a [response] and devices.")

    def clock(self, minute: int) -> str:
        """Return the time of day ``minute`` minutes after departure."""
        return format_clock(self.network.start_clock_s + self.departure_s + 60 * minute)

    def actions(self, response: Operated) -> list[tuple[int, int, bool]]:
        """List (second, device, whether it becomes active) for all that precedes the horizon."""
        actions = []
        for index, minute in response:
            second, device = self.departure_s + 60 * minute, self.devices[index]
            actions.append((second, index, True))
            if isinstance(device, Hydrant) and device.open_for_s:
                actions.append((second + device.open_for_s, index, False))
        return sorted(action for action in actions if action[0] < self.settings.horizon_s)


def stepped(scenario: Scenario, seconds: int) -> Scenario:
    """Shorten both time steps to at most ``seconds``."""
    own = scenario.settings
    settings = replace(
        own,
        hydraulic_step_s=min(own.hydraulic_step_s, seconds),
        quality_step_s=min(own.quality_step_s, seconds),
    )
    return replace(scenario, settings=settings)

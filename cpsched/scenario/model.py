"""A contamination, the crews and devices that answer it, and how its impact is counted."""

from dataclasses import dataclass, replace
from pathlib import Path

from cpsched.clock import format_clock
from cpsched.errors import InputError
from cpsched.network.model import Network
from cpsched.network.streets import Place
from cpsched.schedule import Times, Travel


@dataclass(frozen=True)
class Source:
    node: str
    type: str
    strength: float
    start_s: int
    end_s: int


@dataclass(frozen=True)
class Alternative:
    """One account of the contamination: sources that are active together."""

    name: str
    weight: float
    sources: tuple[Source, ...]


@dataclass(frozen=True)
class Valve:
    link: str
    minutes: int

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


@dataclass(frozen=True)
class Settings:
    horizon_s: int
    hydraulic_step_s: int
    quality_step_s: int
    demand_model: str = "pressure"
    required_pressure_m: float | None = None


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

    @property
    def device_names(self) -> list[str]:
        return [device.name for device in self.devices]

    def require_devices(self) -> None:
        if not self.devices:
            raise InputError(f"{self.path}: nothing to schedule: add a [response] and devices.")

    def clock(self, minute: int) -> str:
        """Return the time of day ``minute`` minutes after departure."""
        return format_clock(self.network.start_clock_s + self.departure_s + 60 * minute)

    def actions(self, times: Times) -> list[tuple[int, int, bool]]:
        """List (second, device, whether it becomes active) for all that precedes the horizon."""
        actions = []
        for index, minute in enumerate(times):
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

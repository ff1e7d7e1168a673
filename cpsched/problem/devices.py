"""The kinds of device that a plan can work.

A kind knows where it sits in the network, what its two actions do to the hydraulics, and what a
sheet calls them. The rest of the package asks what a device can do, never which kind it is. To add
one, subclass ``Device`` and list it in ``KINDS``; ``docs/extending.md`` goes through it.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import KW_ONLY, Field, dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, Protocol

from cpsched.clock import format_duration
from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.errors import some
from cpsched.problem.plan import OPERATE, Action
from cpsched.problem.streets import Place


class Actuators(Protocol):
    """What a device can do to a network. The simulator and the export each carry these out."""

    def close_link(self, link: str) -> None:
        """Stop all flow through ``link``, whatever the model's controls say."""

    def reopen_link(self, link: str) -> None:
        """Hand ``link`` back to the model's own controls, rules, status and setting."""

    def open_outlet(self, node: str, coefficient: float) -> None:
        """Discharge at ``node``, by ``coefficient`` L/s per square root of a metre of pressure."""

    def shut_outlet(self, node: str) -> None:
        """End the discharge at ``node``."""

    def stop_pump(self, link: str) -> None:
        """Close the pump ``link`` so that the model's rules read it as off."""

    def restart_pump(self, link: str) -> None:
        """Hand the pump ``link`` back to the model's own controls, rules, speed and pattern."""

    def hold_open(self, link: str) -> None:
        """Run the pump ``link``, or open any other, whatever the model's controls say."""

    def release_link(self, link: str) -> None:
        """Hand a ``link`` that is held open back to the model's own controls, rules and status."""

    def set_level(self, tank: str, metres: float) -> None:
        """Put the water in ``tank`` so many ``metres`` above its floor, as it was measured."""


class Verb(NamedTuple):
    """An action in words.

    Attributes:
        order: As on a sheet and in a plan file: "close".
        doing: While a crew is at it: "closing".
        state: Of the device afterwards: "closed".
    """

    order: str
    doing: str
    state: str


@dataclass(frozen=True)
class Asset:
    """A real valve or hydrant, as the utility's register describes it. Any part may be blank.

    Attributes:
        id: The register's ID, by which crews know it.
        address: Where it is in the street.
        note: What a crew should know.
        point: In the model's coordinates.
        node: For a valve, the end of its link that it is at.
        minutes: How long working it takes, where a register says so. It counts once this asset
            stands in for one that has failed.
    """

    id: str = ""
    address: str = ""
    note: str = ""
    point: tuple[float, float] | None = None
    node: str = ""
    minutes: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Device(ABC):
    """Something that can be operated, and later restored.

    Attributes:
        site: The model's ID of its link or its junction.
        minutes: How long either action takes.
        required: Whether every plan must operate it, even where the search picks the devices.
        assets: The places in the street at which it can be worked. Any one will do.
        assumed: Whether it is a guess: nobody has said that there is one at this site.
        remote: Whether it is worked from the control room, with no crew and no drive.
    """

    kind: ClassVar[str]
    """As in a device's name, ``valve:177``. The plural names its tables in a scenario."""
    on_link: ClassVar[bool]
    """Whether it sits on a link, or else at a junction. This says nothing of what it does."""
    stops_flow: ClassVar[bool] = False
    """Whether operating it stops all flow through its link."""
    isolates: ClassVar[bool] = False
    """Whether it does so by sealing a main, so that several can ring an area off."""
    ends_source: ClassVar[bool] = False
    """Whether operating it ends the source at its junction. No plan restores such a device."""
    discharges: ClassVar[bool] = False
    """Whether operating it lets water out of the network."""
    verbs: ClassVar[tuple[Verb, Verb]]
    """Its two actions, in the order of ``Action``."""
    needs_ending: ClassVar[bool]
    """Whether a plan that ends must always restore it, or may leave it where it hurts nobody."""
    advice_if_left: ClassVar[str]
    """A sentence for the commander, where a plan leaves such devices operated."""
    usual_minutes: ClassVar[int | None] = None
    """Its ``minutes`` where a scenario gives none. With None it must."""
    rest_minutes: ClassVar[int] = 0
    """The least time between its two actions, whatever ``[effort]`` says."""

    site: str
    minutes: int
    _: KW_ONLY
    required: bool = False
    assets: tuple[Asset, ...] = ()
    assumed: bool = False
    remote: bool = False

    @abstractmethod
    def carry_out(self, action: Action, actuators: Actuators) -> None:
        """Do to the network, through ``actuators``, what ``action`` does."""

    @property
    def name(self) -> str:
        """Its name in files and commands, such as ``valve:177``."""
        return f"{self.kind}:{self.site}"

    @property
    def label(self) -> str:
        """Its name for people, who know it by its asset ID if it has one."""
        known = self.assets[0].id if self.assets else ""
        return f"{known} ({self.name})" if known else self.name

    @property
    def needs_crew(self) -> bool:
        """Whether somebody must drive to it, or else it is worked from the control room."""
        return not self.remote

    @classmethod
    def misfit(cls, site: str, network: Network) -> str:
        """Return a sentence on why none can be at ``site``, or nothing if one can."""
        if cls.on_link or network.is_junction(site):
            return ""
        return f'node "{site}" is a tank or reservoir. A {cls.kind} needs a junction.'

    @property
    def longest_s(self) -> int | None:
        """The most seconds for which it stays operated, if there is a limit."""
        return None

    @classmethod
    @functools.cache
    def own_fields(cls) -> dict[str, Field[Any]]:
        """Return the attributes that this kind adds, by their keys in a scenario.

        Each is a number above 0 or, if its name ends in ``_s``, a length of time.
        """
        return {own.name.removesuffix("_s"): own for own in fields(cls)[len(fields(Device)) :]}

    @property
    def hydraulic_settings(self) -> list[Any]:
        """The values of ``own_fields``. The cache's keys include these."""
        return [getattr(self, own.name) for own in self.own_fields().values()]

    @property
    def own_keys(self) -> dict[str, float | str]:
        """The same as a scenario spells them, less those that are not set."""
        pairs = zip(self.own_fields().items(), self.hydraulic_settings, strict=True)
        return {
            key: value if key == own.name else format_duration(value)
            for (key, own), value in pairs
            if value is not None
        }

    def place(self, network: Network) -> Place:
        """Return where it is in ``network``."""
        positions = network.links if self.on_link else network.nodes
        return Place(self.on_link, positions[self.site])


@dataclass(frozen=True)
class Valve(Device):
    """Closes a link."""

    kind = "valve"
    on_link = True
    stops_flow = True
    isolates = True
    verbs = (Verb("close", "closing", "closed"), Verb("reopen", "reopening", "reopened"))
    needs_ending = False
    advice_if_left = "Reopen a valve only when samples on both sides of it are clean."

    def carry_out(self, action: Action, actuators: Actuators) -> None:
        """Close the link, or reopen it."""
        if action == OPERATE:
            actuators.close_link(self.site)
        else:
            actuators.reopen_link(self.site)


@dataclass(frozen=True)
class Hydrant(Device):
    """Flushes water out at a junction.

    Attributes:
        coefficient: Its L/s per square root of a metre of pressure.
        open_for_s: The most seconds for which it runs. With None there is no limit.
    """

    kind = "hydrant"
    on_link = False
    discharges = True
    verbs = (Verb("open", "opening", "running"), Verb("shut", "shutting", "shut"))
    needs_ending = True
    advice_if_left = (
        "Arrange for the discharge, which may be contaminated, and send a crew to shut each."
    )

    coefficient: float
    open_for_s: int | None = None

    def carry_out(self, action: Action, actuators: Actuators) -> None:
        """Start the discharge, or end it."""
        if action == OPERATE:
            actuators.open_outlet(self.site, self.coefficient)
        else:
            actuators.shut_outlet(self.site)

    @property
    def longest_s(self) -> int | None:
        """Its ``open_for``."""
        return self.open_for_s


@dataclass(frozen=True)
class Service(Device):
    """The customer's connection through which a source at a junction enters.

    It is one connection among the junction's many, so shutting it changes no demand.
    """

    kind = "service"
    on_link = False
    ends_source = True
    verbs = (Verb("shut", "shutting", "shut"), Verb("reconnect", "reconnecting", "reconnected"))
    needs_ending = False
    advice_if_left = "Keep a service shut until the cause has been found and put right."
    usual_minutes: ClassVar[int] = 15

    @classmethod
    def misfit(cls, site: str, network: Network) -> str:
        """Refuse a well, whose water would flow on as if it were clean."""
        if network.is_junction(site) and network.is_supply(site):
            return (
                f'junction "{site}" has a negative demand, so it is a well, which no service '
                "shuts. List valves on its pipes."
            )
        return super().misfit(site, network)

    def carry_out(self, action: Action, actuators: Actuators) -> None:
        """Change no flow. The transport ends the source of a device that ``ends_source``."""


@dataclass(frozen=True)
class Pump(Device):
    """Stops a pump. Restarted, it goes back to the model's controls, rules, speed and pattern."""

    kind = "pump"
    on_link = True
    stops_flow = True
    verbs = (Verb("stop", "stopping", "stopped"), Verb("restart", "restarting", "restarted"))
    needs_ending = False
    advice_if_left = "Restart a pump only when samples of the water that it draws are clean."
    rest_minutes = 30  # a large motor stands only a few starts an hour
    usual_minutes: ClassVar[int] = 2

    remote: bool = field(default=True, kw_only=True)

    @classmethod
    def misfit(cls, site: str, network: Network) -> str:
        """Refuse a link that is no pump."""
        if site in network.pump_ids:
            return ""
        pumps = f"Its pumps are {some(network.pump_ids)}." if network.pump_ids else "It has none."
        return f'link "{site}" is not a pump in {network.name}. {pumps}'

    def carry_out(self, action: Action, actuators: Actuators) -> None:
        """Stop the pump, or hand it back to its controls."""
        if action == OPERATE:
            actuators.stop_pump(self.site)
        else:
            actuators.restart_pump(self.site)


@dataclass(frozen=True)
class Standby(Device):
    """Runs a pump, or opens a link that is normally shut, such as an interconnection."""

    kind = "standby"
    on_link = True
    verbs = (Verb("start", "starting", "running"), Verb("release", "releasing", "released"))
    needs_ending = False
    advice_if_left = "Release a standby once the usual supply is back."
    rest_minutes = Pump.rest_minutes
    usual_minutes = 2

    remote: bool = field(default=True, kw_only=True)

    @classmethod
    def misfit(cls, site: str, network: Network) -> str:
        """Refuse a check valve, which nobody can open."""
        if network.link_kinds[network.links[site]] != codes.CHECK_VALVE_PIPE:
            return ""
        return f'pipe "{site}" has a check valve. Name the link beside it that is kept shut.'

    def carry_out(self, action: Action, actuators: Actuators) -> None:
        """Hold the link open, or hand it back to its controls."""
        if action == OPERATE:
            actuators.hold_open(self.site)
        else:
            actuators.release_link(self.site)


KINDS: tuple[type[Device], ...] = (Valve, Hydrant, Service, Pump, Standby)
"""Every kind, in the order in which a scenario numbers its listed devices."""


def in_order_of_kind(devices: Iterable[Device]) -> tuple[Device, ...]:
    """Sort ``devices`` as ``KINDS`` are, and keep their order within each kind."""
    return tuple(sorted(devices, key=lambda device: KINDS.index(type(device))))

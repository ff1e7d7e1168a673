"""Read an incident's options as typed: its places, its times and its labels."""

import datetime
import re
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NoReturn, TypeVar

from cpsched import limits
from cpsched.clock import format_moment, past_midnight
from cpsched.dates import split_date
from cpsched.epanet.network import Network
from cpsched.errors import argument
from cpsched.files.fields import Fields
from cpsched.files.scenario.choose import read_pumps
from cpsched.files.scenario.load import read_crs, read_units
from cpsched.files.scenario.nodes import read_node
from cpsched.files.travel.roads import SPEED_KMH
from cpsched.incident.options import Facts
from cpsched.problem.devices import Device, Pump, Valve
from cpsched.problem.scenario import Scenario
from cpsched.problem.state import State

_SPEED = re.compile(r"(.*?)\s*(mph|km/?h|kph)?", re.I | re.S)
_KM_PER_MILE = 1.609344
_Value = TypeVar("_Value")


class Interpreter:
    """Reads each option by its name, and notes how it took them.

    Args:
        options: What the user typed.
        path: The file that errors name.
        network: The model.
        devices: Those whose assets may name a place.
        date: The day on which the model starts, if that is known.

    Attributes:
        registered: What the registers know of today's network.
        remarks: A sentence for each option that does not mean just what was typed.
    """

    def __init__(
        self,
        options: Facts,
        path: Path,
        network: Network,
        devices: Sequence[Device] = (),
        date: datetime.date | None = None,
    ) -> None:
        self.options = options
        self.path = path
        self.network = network
        self.devices = devices
        self.date = date
        self.remarks: list[str] = []
        self.registered = State()

    def has(self, name: str) -> bool:
        """Tell whether the option ``name`` is given."""
        return getattr(self.options, name) not in (None, ())

    def fail(self, cause: str, name: str = "") -> NoReturn:
        """Raise ``InputError`` with the sentence ``cause``, about the option ``name`` if any."""
        Fields({}, self.path).fail(cause, name and argument(name))

    def read(self, name: str, reader: Callable[[Fields, str], _Value]) -> _Value:
        """Read the option ``name`` with the ``reader`` of the scenario's key that it sets."""
        return reader(self._fields(name, getattr(self.options, name)), argument(name))

    def speed_kmh(self, text: str | None) -> float:
        """Read the ``text`` of the crews' speed, which may have its unit."""
        match = _SPEED.fullmatch(str(SPEED_KMH) if text is None else text.strip())
        assert match
        number = self._fields("speed", match[1]).number(argument("speed"), most=200)
        kmh = round(number * _KM_PER_MILE, 2) if (match[2] or "").lower() == "mph" else number
        if kmh < 1:
            self.fail(f"must be at least 1, not {kmh}.", "speed")
        return kmh

    def node(self, name: str, place: str) -> str:
        """Return the node at the ``place`` that was given for the option ``name``."""
        fields, key = self._fields(name, place), argument(name)
        node = read_node(fields, key, self.network, self.devices, either_end=name == "depot")
        if node != place.strip():
            self.remarks.append(f"{argument(name, place)} is taken to be node {node}.")
        return node

    def pumps(self, given: Sequence[str]) -> str | tuple[str, ...]:
        """Read the pumps that are ``given`` for the control room, as ``[choose] pumps`` is read."""
        names = _apart(given, self.network.links) or ["all"]
        return read_pumps(self._fields("pumps", names), argument("pumps"), self.network)

    def remote(self, given: Sequence[str]) -> list[Device]:
        """Return the devices on the links, or with the assets, that are ``given`` as remote."""
        known = {label: d for d in self.devices if d.isolates for label in (d.site, d.name)}
        known |= {a.id: d for d in known.values() for a in d.assets if a.id not in known}
        devices: dict[str, Device] = {}
        for name in _apart(given, {*known, *self.network.links}):
            if (device := known.get(name)) is None:
                typed = {"": re.sub("^(valve|pump):", "", name)}
                link = Fields(typed, self.path, argument("remote")).link("", self.network)
                device = (Pump if link in self.network.pump_ids else Valve)(link, 0)
            devices[device.name] = replace(
                device, minutes=Pump.usual_minutes, remote=True, assumed=False
            )
        return list(devices.values())

    def source_nodes(self) -> list[str]:
        """Return the nodes at the places of the source, each once."""
        if len(self.options.source) > limits.ALTERNATIVES:
            self.fail(f"more than the limit of {limits.ALTERNATIVES} are given.", "source")
        return list(dict.fromkeys(self.node("source", place) for place in self.options.source))

    def moment(self, name: str, default_s: int, follows_s: int = 0, after_s: int = 0) -> int:
        """Read a time, in seconds from the model's start.

        Args:
            name: Its option.
            default_s: If it is not given.
            follows_s: Hours and minutes that are far before this are those of a later day.
            after_s: A time of day is the first one from then on.
        """
        text, clock_s = getattr(self.options, name), self.network.start_clock_s
        if text is None:
            return default_s
        second = self._fields(name, text).moment(argument(name), clock_s, after_s=after_s)
        meant_s = past_midnight(text, second, follows_s)
        if meant_s != second:
            meant = format_moment(meant_s, clock_s, self.date)
            remark = f"{argument(name)} {text} is taken to be the next {text}: {meant}."
            if remark not in self.remarks:
                self.remarks.append(remark)
        return meant_s

    def first_day(self) -> datetime.date | None:
        """Return the day on which the model starts: as given, or else as a dated start says."""
        start = self.options.start
        if self.has("date") or start is None:
            return self.read("date", Fields.day)
        try:
            day = split_date(start)[0]
        except ValueError as error:
            self.fail(str(error), "start")
        fields = self._fields("start", start).dated(day)
        if day and fields.moment(argument("start"), 0) < self.network.start_clock_s:
            return day - datetime.timedelta(days=1)
        return day

    def _fields(self, name: str, value: object) -> Fields:
        return Fields({} if value is None else {argument(name): value}, self.path, date=self.date)


def _apart(given: Sequence[str], known: Container[str]) -> list[str]:
    """Split each of the ``given`` IDs at its commas, unless it is ``known`` as it stands."""
    parts = (part for text in given for part in ([text] if text in known else text.split(",")))
    return [part.strip() for part in parts if part.strip()]


def relabelled(scenario: Scenario, facts: Facts) -> Scenario:
    """Give ``scenario`` the date, the incident, the units and the ``crs`` among ``facts``."""
    interpreter, labels = Interpreter(facts, scenario.path, scenario.network), scenario.labels
    if crs := interpreter.read("crs", read_crs):
        scenario = replace(scenario, network=replace(scenario.network, crs=crs))
    return scenario.with_labels(
        date=interpreter.read("date", Fields.day) or labels.date,
        incident=labels.incident if facts.incident is None else facts.incident.strip(),
        units=interpreter.read("units", read_units) or labels.units,
    )

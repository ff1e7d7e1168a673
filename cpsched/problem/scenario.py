"""A contamination, the crews and devices that answer it, and how its impact is counted."""

import datetime
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

from cpsched import limits
from cpsched.clock import format_clock, format_moment
from cpsched.epanet.network import Network
from cpsched.errors import InputError
from cpsched.problem.clearance import Clearance, Sampled
from cpsched.problem.contaminant import Contaminant, Drinking
from cpsched.problem.devices import Asset, Device
from cpsched.problem.drives import Drives, LazyLegs, LazyTravel
from cpsched.problem.endings import with_deadlines, with_time_for_due
from cpsched.problem.fleet import Deadlines, Fleet, Start
from cpsched.problem.objective import Objective
from cpsched.problem.plan import (
    NEVER,
    OPERATE,
    RESTORE,
    Action,
    Response,
    Schedule,
    Travel,
    minutes_of,
)
from cpsched.problem.readings import ReadingOptions
from cpsched.problem.rules import Effort, Restore, Safety
from cpsched.problem.state import State, Status
from cpsched.problem.streets import Place
from cpsched.problem.uncertainty import Uncertainty, fallibility

GUESSES = {
    "source_strength": "strength",
    "source_start": "start",
    "source_end": "end",
    "departure": "departure",
    "depot": "depot",
    "speed": "speed",
    "threshold": "threshold",
    "pumps": "pumps",
}
"""What a draft may have to assume, each with the option of ``plan`` that states it instead."""

ENDLESS_S = limits.INCIDENT_S
"""The end of a source that nobody is known to have shut off: no horizon is later."""

UnitSystem = Literal["metric", "us"]


@dataclass(frozen=True)
class Source:
    """One place at which contaminant enters.

    Attributes:
        node: The model's ID.
        type: One of EPANET's ``mass``, ``concen``, ``setpoint`` and ``flowpaced``, or ``stored``
            for a tank whose water is contaminated.
        strength: In mg/min for ``mass``, and else in mg/L.
        start_s: In seconds from the model's start.
        end_s: Likewise. It equals the start for a ``stored`` source. One that runs until it is
            shut off has ``ENDLESS_S``.
    """

    node: str
    type: str
    strength: float
    start_s: int
    end_s: int = ENDLESS_S


@dataclass(frozen=True)
class Alternative:
    """One account of the contamination.

    Attributes:
        name: For the report. Blank where it is the only one.
        weight: How likely it is, relative to the other alternatives.
        sources: Those that are active together.
    """

    name: str
    weight: float
    sources: tuple[Source, ...]


@dataclass(frozen=True)
class Counting:
    """What is counted, and what a search minimises: the keys of ``[impact]``.

    Attributes:
        threshold: In mg/L. Water above it is contaminated.
        from_s: When counting starts, in seconds from the model's start.
        objective: The measure of what consumers take in.
        aggregate: ``mean`` or ``worst``, over the alternatives.
        max_unmet_litres: A plan that leaves more demand unmet ranks behind all that do not.
        unmet_weight: The harm of a litre of demand that the plan leaves unmet.
        litres_per_person: A day, to turn demand into people.
    """

    threshold: float
    from_s: int
    objective: Objective = Objective.VOLUME
    aggregate: str = "mean"
    max_unmet_litres: float | None = None
    unmet_weight: float = 0.0
    litres_per_person: float = 757.0


@dataclass(frozen=True)
class Settings:
    """How the network is simulated: the keys of ``[simulation]``.

    Attributes:
        horizon_s: The end, in seconds from the model's start.
        hydraulic_step_s: The longest time between two hydraulic solutions.
        quality_step_s: The step of EPANET's own transport.
        demand_model: ``pressure`` or ``demand``.
        required_pressure_m: At which demand is met in full. None is the model's own.
        transport: ``exact`` or ``epanet``.
        step_origin: Whether the hydraulic step is ``stated``, by the scenario or the paper's
            problem, is the ``model``'s, or was shortened because of a ``check``.
    """

    horizon_s: int
    hydraulic_step_s: int
    quality_step_s: int
    demand_model: str = "pressure"
    required_pressure_m: float | None = None
    transport: str = "exact"
    step_origin: Literal["stated", "model", "check"] = "stated"

    def with_step(self, seconds: int) -> "Settings":
        """Shorten both time steps to at most ``seconds``."""
        return replace(
            self,
            hydraulic_step_s=min(self.hydraulic_step_s, seconds),
            quality_step_s=min(self.quality_step_s, seconds),
        )


@dataclass(frozen=True)
class Choose:
    """Lets a search pick the devices.

    Attributes:
        origin: ``network``, ``listed``, or the register's path as the scenario spells it.
        max_devices: The most that a plan may operate.
        listed: How many of the scenario's devices it lists. The candidates follow them.
        without: The kinds of device, such as ``hydrant``, of which there are no candidates.
        pumps: Those that are candidates: ``all``, ``none``, or their IDs.
    """

    origin: str
    max_devices: int
    listed: int
    without: frozenset[str] = frozenset()
    pumps: str | tuple[str, ...] = "none"


@dataclass(frozen=True)
class Crew:
    """One crew.

    Attributes:
        name: Its name, or its number from 1.
        origin: The node or the device that it starts from. Blank for a depot off the map.
        place: Where that is in the network, if it is.
        start: When it is ready, and its minutes to each device.
    """

    name: str
    origin: str
    place: Place | None
    start: Start


@dataclass(frozen=True)
class Readings:
    """The samples from which the alternatives were inferred: the keys of ``[samples]``.

    Attributes:
        path: Their file.
        error_rate: The chance that any one reading is wrong.
        left_out: The probability of the sources that no alternative stands for.
        likely: The likeliest sources' nodes, each with its probability, to compare with later.
        changes: Sentences on how they differ from what the previous plan took the source to be.
    """

    path: Path
    error_rate: float = 0.05
    left_out: float = 0.0
    likely: tuple[tuple[str, float], ...] = ()
    changes: tuple[str, ...] = ()


class Event(NamedTuple):
    """A change to the network during a simulation.

    Attributes:
        second: From the model's start.
        device: Its position.
        action: What is done to it.
    """

    second: int
    device: int
    action: Action


@dataclass(frozen=True)
class Resources:
    """Who can answer the incident, and how freely. Without a ``[response]`` there are no crews.

    Attributes:
        crews: How many there are.
        depot: The node from which they leave.
        travel: Whole minutes from the depot or a device to a device, its operation included. The
            depot is row and column 0, and device i is i + 1.
        waiting: Whether a crew may hold before it operates a device.
        choose: Present if the search picks the devices.
        contains: Whether a known source is contained first. It is not in the paper's problem.
        needed_tanks: The IDs of the tanks that are a source, and that the rules keep in service.
        named_crews: Those of ``[[crews]]``. See ``Scenario.roster``.
        drives: What ``travel`` was made from, for a crew that starts somewhere new.
    """

    crews: int = 0
    depot: str | None = None
    travel: Travel = ((0,),)
    waiting: bool = False
    choose: Choose | None = None
    contains: bool = False
    needed_tanks: tuple[str, ...] = ()
    named_crews: tuple[Crew, ...] = ()
    drives: Drives | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Progress:
    """How far a response has come. Devices are given by their positions.

    Attributes:
        now: The minute of the last replanning.
        done: The visits that have been made.
        failed: The devices that cannot be operated.
        stuck: The devices that are operated and cannot be restored: a hydrant that will not shut.
        failed_assets: Those of devices that are still in play through another asset, each with
            its device. They are not among that device's assets.
    """

    now: int | None = None
    done: Response = ()
    failed: tuple[int, ...] = ()
    stuck: tuple[int, ...] = ()
    failed_assets: tuple[tuple[int, Asset], ...] = ()


@dataclass(frozen=True)
class Labels:
    """How an incident is named, read and shown. None of it changes a plan.

    Attributes:
        name: The report's title.
        incident: The utility's name or number for the incident.
        date: The calendar day on which the model's clock starts.
        revision: 1 for the first plan, and one more at each replanning.
        units: Those that people read. None is the model's own.
        guessed: Those of ``GUESSES`` that were assumed, and that the user has not replaced.
        encoding: The code page of its files that are not Unicode, if it states one.
        reading: How its tables of readings are read.
    """

    name: str = ""
    incident: str = ""
    date: datetime.date | None = None
    revision: int = 1
    units: UnitSystem | None = None
    guessed: frozenset[str] = frozenset()
    encoding: str | None = None
    reading: ReadingOptions = field(default_factory=ReadingOptions)


@dataclass(frozen=True, kw_only=True)
class Physics:
    """All that is simulated and judged, whoever does the work.

    Attributes:
        network: The EPANET model.
        alternatives: The accounts of the contamination. There is one if the source is known.
        contaminant: What is in the water.
        drinking: How people drink it.
        counting: What counts as harm.
        settings: How the network is simulated.
        state: How it is today, where that differs from the model.
        devices: The listed ones, and then any candidates.
        departure_s: When the crews leave, in seconds from the model's start: minute 0 of a plan.
        alarm_lead_s: How many seconds before that the utility knows.
        population: People by node, where the user gave them.
        restore: Present if plans must end.
        safety: Present if plans must keep the network safe.
        uncertainty: Present if the model is taken to be somewhat wrong.
    """

    network: Network
    alternatives: tuple[Alternative, ...]
    contaminant: Contaminant = field(default_factory=Contaminant)
    drinking: Drinking = field(default_factory=Drinking)
    counting: Counting
    settings: Settings
    state: State = field(default_factory=State)
    devices: tuple[Device, ...] = ()
    departure_s: int = 0
    alarm_lead_s: int = 0
    population: tuple[float, ...] | None = None
    restore: Restore | None = None
    safety: Safety | None = None
    uncertainty: Uncertainty | None = None

    @property
    def alarm_s(self) -> int:
        """When the utility knows, in seconds from the model's start."""
        return self.departure_s - self.alarm_lead_s

    @property
    def alarm_minute(self) -> int:
        """The first whole minute of a plan that is not before the alarm: 0, or negative."""
        return -(self.alarm_lead_s // 60)

    @property
    def source_nodes(self) -> list[str]:
        """The IDs of the nodes that are a source under any alternative."""
        return list(dict.fromkeys(s.node for each in self.alternatives for s in each.sources))

    @property
    def has_rules(self) -> bool:
        """Whether there is any rule that a plan could break."""
        return bool(self.restore or self.safety)

    @property
    def confidence(self) -> float:
        """The share of the realisations in which the rules must hold."""
        return self.safety.confidence if self.safety else 0.0

    @property
    def restore_by_s(self) -> int:
        """The second by which a plan must have ended. ``NEVER`` in the paper's problem."""
        return self.restore.by_s if self.restore else NEVER

    @property
    def last_minute(self) -> int:
        """The horizon, in minutes after the departure."""
        return (self.settings.horizon_s - self.departure_s) // 60

    @property
    def device_names(self) -> list[str]:
        """Each device's name, such as ``valve:177``, by position."""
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
            for label in {device.site, *(asset.id for asset in device.assets if asset.id)}:
                found.setdefault(label, []).append(position)
        return found


@dataclass(frozen=True, kw_only=True)
class Scenario(Physics):
    """An incident and the means to answer it. ``load_scenario`` makes one.

    Only ``name``, ``crews``, ``travel`` and ``device_names`` are public.

    Attributes:
        path: Its file, which errors name.
        resources: The crews.
        progress: What they have done so far.
        effort: Present if plans must be worth the crews' work.
        labels: How it is shown.
        readings: Present if the alternatives stand for the sources that fit some samples.
        sampled: What all the readings so far have shown.
        clearance: The clean samples that lift a notice.
    """

    path: Path
    resources: Resources = Resources()
    progress: Progress = Progress()
    labels: Labels = Labels()
    readings: Readings | None = None
    sampled: Sampled = field(default_factory=Sampled)
    clearance: Clearance = field(default_factory=Clearance)
    effort: Effort | None = None

    @property
    def device_saves(self) -> float:
        """The share of the baseline's harm that each device must save: 0 with no ``effort``."""
        return self.effort.device_saves if self.effort else 0.0

    def with_resources(self, **changes: Any) -> "Scenario":
        """Return a copy with these attributes of its ``resources`` changed."""
        return replace(self, resources=replace(self.resources, **changes))

    def with_progress(self, **changes: Any) -> "Scenario":
        """Return a copy with these attributes of its ``progress`` changed."""
        return replace(self, progress=replace(self.progress, **changes))

    def with_labels(self, **changes: Any) -> "Scenario":
        """Return a copy with these attributes of its ``labels`` changed."""
        return replace(self, labels=replace(self.labels, **changes))

    def without_decay(self) -> "Scenario":
        """Return the scenario in which people are warned: a half-life never shrinks a notice."""
        if self.contaminant.half_life_s is None:
            return self
        return replace(self, contaminant=replace(self.contaminant, half_life_s=None))

    @property
    def notice_s(self) -> float:
        """When the notice goes out, from the model's start. With no ``[response]``, never."""
        return self.alarm_s + self.drinking.notice_after_s if self.crews else math.inf

    @property
    def name(self) -> str:
        """The report's title."""
        return self.labels.name

    @property
    def now_s(self) -> int:
        """The second of the last replanning, or else of the departure."""
        return self.departure_s + 60 * (self.progress.now or 0)

    @property
    def is_past_first_day(self) -> bool:
        """Whether it is a replan of a day or more after the departure."""
        return self.now_s - self.departure_s >= 24 * 3600

    @property
    def is_on_later_day(self) -> bool:
        """Whether it is a replan after the model's first day, so that every time needs its date."""
        return self.progress.now is not None and self.network.start_clock_s + self.now_s >= 86400

    @property
    def crews(self) -> int:
        """How many crews there are."""
        return self.resources.crews

    @property
    def travel(self) -> Travel:
        """Whole minutes from row to column, operation included. The depot is 0."""
        return self.resources.travel

    @cached_property
    def fleet(self) -> Fleet:
        """The crews and their rules, with nothing of the network."""
        resources, progress, choose = self.resources, self.progress, self.resources.choose
        from_minute = self.alarm_minute if progress.now is None else progress.now
        remote = tuple((i, from_minute + d.minutes) for i, d in enumerate(self.devices) if d.remote)
        named = self.running if resources.contains and not self.readings else []
        supplies = [node for node in named if self.network.is_supply(node)]
        barred = tuple(sorted({*progress.failed, *self.fixed_today}))
        is_optional = choose or resources.named_crews or progress.done or barred
        fleet = Fleet(
            resources.travel,
            resources.crews,
            resources.waiting,
            tuple(crew.start for crew in resources.named_crews),
            idle=bool(is_optional or remote),
            done=progress.done,
            failed=barred,
            work=tuple(device.minutes for device in self.devices),
            fallible=tuple(map(fallibility, self.devices)) if self.uncertainty else (),
            stuck=progress.stuck,
            remote=remote,
            first=self.first_steps,
            permanent=tuple(i for i, device in enumerate(self.devices) if device.ends_source),
            holding=tuple(d for node in supplies for d in self._seals(node) or ()),
        )
        if self.restore is not None:
            by = (self.restore.by_s - self.departure_s) // 60
            longest = tuple(_longest_minutes(device) for device in self.devices)
            fleet = with_deadlines(self._with_effort(fleet), Deadlines(by, longest))
        if choose is not None:
            required = tuple(i for i, device in enumerate(self.devices) if device.required)
            fleet = fleet._replace(required=required, most=choose.max_devices)
        return fleet if progress.now is None else with_time_for_due(fleet)

    def _with_effort(self, fleet: Fleet) -> Fleet:
        """What is already operated may be undone at once, since it may have been a mistake."""
        effort, done = self.effort or Effort(shortest_s=0), fleet.operated
        minutes = -(-effort.shortest_s // 60)
        shortest = [
            0 if i in done else max(minutes, d.rest_minutes) for i, d in enumerate(self.devices)
        ]
        fleet = fleet._replace(shortest=tuple(shortest) if any(shortest) else ())
        if not effort.attended:
            return fleet
        attended = tuple(device.discharges and device.needs_crew for device in self.devices)
        running = {self.devices[i].name: i for i in fleet.unrestored if attended[i]}
        crews = enumerate(self.resources.named_crews)
        posts = [(i, running.pop(crew.origin)) for i, crew in crews if crew.origin in running]
        return fleet._replace(attended=attended, posts=tuple(posts))

    @cached_property
    def fixed_today(self) -> dict[int, Status]:
        """The devices that no plan operates, with their links' status: none undoes the state."""
        fixed = self.state.fixed_from(self.now_s, self.network)
        operated = minutes_of(self.progress.done)
        return {
            position: status
            for link, status in fixed.items()
            for position in self.devices_by_id.get(link, ())
            if self.devices[position].on_link
            and self.devices[position].site == link
            and position not in operated
        }

    @cached_property
    def running(self) -> list[str]:
        """The IDs of the nodes whose source has yet to end, or is the water that a tank holds."""
        sources = [source for each in self.alternatives for source in each.sources]
        now_s = self.departure_s + 60 * max(self.progress.now or 0, 0)
        cleaned_s = {each.site: each.second for each in self.state.of("tank cleaned")}
        held = [s for s in sources if s.type == "stored" and s.start_s >= cleaned_s.get(s.node, 0)]
        return [*{s.node: None for s in sources if s in held or s.end_s > now_s}]

    @cached_property
    def first_steps(self) -> tuple[int, ...]:
        """The devices that every plan has yet to operate, as soon as it can, to contain the source.

        They are the service of each source that is ``running``, and those of ``tank_seals``. With
        the notice they are the baseline.
        """
        services = [
            position
            for position, device in enumerate(self.devices)
            if device.ends_source and device.site in self.running
        ]
        seals = [device for devices in self.tank_seals.values() for device in devices]
        settled = {*self.progress.failed, *minutes_of(self.progress.done)}
        return tuple(device for device in dict.fromkeys(services + seals) if device not in settled)

    @property
    def source_tanks(self) -> list[str]:
        """The IDs of the tanks that are known to be a source, and so should be isolated first."""
        is_known = self.resources.contains and not self.readings
        return list(filter(self.network.is_tank, self.running)) if is_known else []

    @cached_property
    def tank_seals(self) -> dict[str, tuple[int, ...]]:
        """By each of ``source_tanks`` that can be isolated and may be, the devices that do it."""
        tanks = (tank for tank in self.source_tanks if tank not in self.resources.needed_tanks)
        return {tank: seals for tank in tanks if (seals := self._seals(tank)) is not None}

    def _seals(self, supply: str) -> tuple[int, ...] | None:
        """Follow each main from a ``supply`` to its first device. None if a customer is nearer."""
        network, inside, seals = self.network, [supply], []
        for node in inside:
            for link in network.links_at(node):
                if link in self.state.closed_at(self.now_s):
                    continue
                if (device := self._seal(link)) is not None:
                    seals.append(device)
                    continue
                for end in network.link_ends[network.links[link]]:
                    if (other := network.node_ids[end]) in inside:
                        continue
                    if network.has_demand[end] or not network.is_junction(other):
                        return None
                    inside.append(other)
        return tuple(dict.fromkeys(seals))

    def _seal(self, link: str) -> int | None:
        """Pick the device that closes ``link``: one that already has, or else the soonest."""
        devices, done = self.devices, minutes_of(self.progress.done)
        barred = {*self.progress.failed, *self.fixed_today}
        able = [
            i
            for i in self.devices_by_id.get(link, ())
            if devices[i].stops_flow and devices[i].site == link and i not in barred
        ]
        return min(able, key=lambda i: (i not in done, devices[i].needs_crew), default=None)

    @property
    def must_be_undone(self) -> bool:
        """Whether devices are already operated that ``[restore]`` may need put back.

        No further response then leaves them as they are for good, so it is no yardstick for a plan.
        """
        return bool(self.fleet.restorable)

    @property
    def roster(self) -> tuple[Crew, ...]:
        """Every crew, in the order of the routes. Those without names are 1, 2, 3."""
        depot = self.resources.depot
        place = Place(False, self.network.nodes[depot]) if depot else None
        return self.resources.named_crews or tuple(
            Crew(str(crew + 1), depot or "", place, self.fleet.start(crew))
            for crew in range(self.crews)
        )

    @property
    def listed(self) -> int:
        """The number of listed devices, which come before any candidates."""
        choose = self.resources.choose
        return choose.listed if choose else len(self.devices)

    @property
    def travel_key(self) -> list[str] | None:
        """Names the travel and the crews' first legs where they are worked out on demand."""
        parts = (self.travel, *(crew.start.legs for crew in self.resources.named_crews))
        return [part.key for part in parts if isinstance(part, LazyTravel | LazyLegs)] or None

    def require_devices(self) -> None:
        """Raise ``InputError`` if there is nothing to plan."""
        if not self.devices:
            raise InputError(f"{self.path}: nothing to schedule: add a [response] and devices.")

    def clock(self, minute: int, *, dated: bool = False) -> str:
        """Return the time of day ``minute`` minutes after departure.

        A later day is counted, as tables have it, or else ``dated`` if the date is known.
        """
        second = self.network.start_clock_s + self.departure_s + 60 * minute
        return format_clock(
            second, self.labels.date if dated else None, dated and self.is_on_later_day
        )

    def shortened_to(self, step_s: int | None) -> "Scenario":
        """Take up the hydraulic step that a check found a plan to need, if any.

        A step that the scenario states stands.
        """
        settings = self.settings
        if not step_s or settings.step_origin == "stated" or step_s >= settings.hydraulic_step_s:
            return self
        return replace(self, settings=replace(settings.with_step(step_s), step_origin="check"))

    def stepped_for(self, schedule: Schedule | None) -> "Scenario":
        """Return the scenario in which ``schedule`` is simulated: see ``shortened_to``."""
        return self.shortened_to(schedule.hydraulic_step_s if schedule else None)

    def moment(self, second: int) -> str:
        """Write a ``second`` from the model's start so that it cannot be taken for another."""
        return format_moment(second, self.network.start_clock_s, self.labels.date)

    def ends_itself_after(self, device: int) -> int | None:
        """Return the minutes after which ``device`` counts as restored, with no step in a plan.

        That is its limit on running, in the paper's problem. Where plans end, it needs a step.
        """
        longest_s = self.devices[device].longest_s
        is_automatic = self.restore is None and device not in self.progress.stuck
        return longest_s // 60 if longest_s and is_automatic else None

    def events(self, response: Response) -> list[Event]:
        """List in order what ``response`` does to the network before the horizon.

        A device with a limit on how long it runs, and no ending, is restored at that limit,
        unless it is stuck.
        """
        restored, events = minutes_of(response, RESTORE), []
        for device, action, minute in response:
            second = self.departure_s + 60 * minute
            events.append(Event(second, device, action))
            longest_s = self.devices[device].longest_s
            if action == OPERATE and longest_s and device not in (*restored, *self.progress.stuck):
                events.append(Event(second + longest_s, device, RESTORE))
        return sorted(event for event in events if event.second < self.settings.horizon_s)


def _longest_minutes(device: Device) -> int:
    """Return the entry of ``Deadlines.longest``. Without a limit of its own, ``by`` binds."""
    if device.longest_s:
        return max(device.longest_s // 60, device.minutes, 1)
    return limits.HORIZON_S // 60 if device.needs_ending else NEVER

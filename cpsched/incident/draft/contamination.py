"""The contamination that a draft's options describe, with what has to be assumed about it."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from cpsched import limits
from cpsched.clock import format_moment, past_midnight
from cpsched.dates import split_date
from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.errors import InputError, some_of
from cpsched.files.fields import Fields
from cpsched.files.scenario.load import HORIZON_S, LEAD_S, QUALITY_STEP_S, THRESHOLD, read_units
from cpsched.files.scenario.nodes import read_node
from cpsched.files.scenario.sources import STORED, describe
from cpsched.incident.draft.options import DraftOptions
from cpsched.incident.evaluate import checkup
from cpsched.incident.supply import dry_supply
from cpsched.problem.devices import Device
from cpsched.problem.scenario import (
    GUESSES,
    Alternative,
    Counting,
    Labels,
    Resources,
    Scenario,
    Settings,
    Source,
)
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.hydraulics.run import NotConverged

_HOUR = 3600


class Assumptions(NamedTuple):
    """What a draft supposes where the user says nothing.

    Attributes:
        strength: In mg/L: so far above the threshold that dilution does not hide the plume.
        start_s: When the source starts, from the model's start.
        injection_s: How long the source lasts.
        alarm_s: From its start until the crews leave.
        counted_s: From the departure to the horizon. In just a day, a plan can look good by
            parking the plume in a tank.
        unmet_weight: Ten litres withheld are as bad as one contaminated litre drunk.
    """

    strength: float = 100.0
    start_s: int = 2 * _HOUR
    injection_s: int = 2 * _HOUR
    alarm_s: int = 3 * _HOUR
    counted_s: int = 48 * _HOUR
    unmet_weight: float = 0.1


ASSUMED = Assumptions()


class Interpreter:
    """Reads the places and times among a command's options, and notes how it took them.

    Args:
        flags: The options, by their flags.
        network: The model.
        devices: Those whose assets may name a place.

    Attributes:
        remarks: A sentence for each that does not mean just what was typed.
    """

    def __init__(self, flags: Fields, network: Network, devices: Sequence[Device]) -> None:
        self.flags = flags
        self.network = network
        self.devices = devices
        self.remarks: list[str] = []

    def node(self, flag: str, place: str) -> str:
        """Return the node at the ``place`` that was given with ``flag``."""
        fields = self.flags.holding(flag, place)
        node = read_node(fields, flag, self.network, self.devices, either_end=flag == "--depot")
        if node != place.strip():
            self.remarks.append(f'{flag} "{place}" is taken to be node {node}.')
        return node

    def nodes(self, flag: str, places: Sequence[str]) -> list[str]:
        """Return the nodes at the ``places`` that were given with ``flag``, each once."""
        if len(places) > limits.ALTERNATIVES:
            self.flags.fail(f"more than the limit of {limits.ALTERNATIVES} are given.", flag)
        return list(dict.fromkeys(self.node(flag, place) for place in places))

    def moment(self, flag: str, default_s: int, follows_s: int, after_s: int) -> int:
        """Read a time, in seconds from the model's start.

        Args:
            flag: Its option.
            default_s: If it is not given.
            follows_s: Hours and minutes that are far before this are those of a later day.
            after_s: A time of day is the first one from then on.
        """
        clock_s = self.network.start_clock_s
        second = self.flags.moment(flag, clock_s, default_s, after_s=after_s)
        text = self.flags.text(flag, "")
        meant_s = past_midnight(text, second, follows_s)
        if meant_s != second:
            meant = format_moment(meant_s, clock_s, self.flags.date)
            remark = f"{flag} {text} is taken to be the next {text}: {meant}."
            if remark not in self.remarks:
                self.remarks.append(remark)
        return meant_s

    def alternatives(
        self, places: Sequence[str], start_s: int, tanks_store: bool
    ) -> tuple[Alternative, ...]:
        """Return an equally likely account for each of ``places``, by the other options.

        Args:
            places: Those of ``--source``.
            start_s: When they start.
            tanks_store: Whether a tank with no ``--end`` is taken to hold contaminated water.
        """
        flags, network = self.flags, self.network
        nodes = self.nodes("--source", places)
        strength = flags.number("--strength", ASSUMED.strength)
        end_s = self.moment("--end", start_s + ASSUMED.injection_s, start_s, start_s + 1)
        if end_s <= start_s:
            start = format_moment(start_s, network.start_clock_s, flags.date)
            flags.fail(f"must be after the start, {start}.", "--end")
        sources = [
            Source(node, STORED, strength, start_s, start_s)
            if is_tank(network, node) and tanks_store and "--end" not in flags
            else Source(node, "setpoint", strength, start_s, end_s)
            for node in nodes
        ]
        return accounts(sources)


def accounts(sources: Sequence[Source]) -> tuple[Alternative, ...]:
    """Make an equally likely alternative of each of ``sources``."""
    if len(sources) == 1:
        return (Alternative("", 1.0, (sources[0],)),)
    return tuple(Alternative(describe((source,)), 1.0, (source,)) for source in sources)


def first_day(flags: Fields, network: Network) -> datetime.date | None:
    """Return the day on which the model starts: ``--date``, or else as a dated ``--start`` says."""
    if "--date" in flags or "--start" not in flags:
        return flags.day("--date")
    try:
        day = split_date(flags.text("--start"))[0]
    except ValueError as error:
        flags.fail(str(error), "--start")
    if day and flags.dated(day).moment("--start", 0) < network.start_clock_s:
        return day - datetime.timedelta(days=1)
    return day


def from_sources(options: DraftOptions, interpreter: Interpreter) -> Scenario:
    """Return the scenario for the sources that ``options`` name, as yet without devices."""
    clock_s = interpreter.network.start_clock_s
    start_s = interpreter.flags.moment("--start", clock_s, ASSUMED.start_s)
    alternatives = interpreter.alternatives(options.places, start_s, options.choose)
    return posed(options, interpreter, alternatives, start_s + ASSUMED.alarm_s, start_s)


def posed(
    options: DraftOptions,
    interpreter: Interpreter,
    alternatives: tuple[Alternative, ...],
    departure_s: int,
    known_s: int,
) -> Scenario:
    """Return the scenario for ``alternatives``, as yet without devices.

    Args:
        options: What the user asked for.
        interpreter: Reads them.
        alternatives: The accounts of the contamination.
        departure_s: When the crews leave, unless the options say.
        known_s: When the source starts, or the last reading is taken. The departure should follow.
    """
    flags, network = interpreter.flags, interpreter.network
    departure_s = interpreter.moment("--departure", departure_s, known_s, known_s - LEAD_S)
    horizon_s = max(HORIZON_S, max(known_s, departure_s) + HORIZON_S // 2)
    if options.choose:
        horizon_s = departure_s + ASSUMED.counted_s
    if horizon_s > limits.HORIZON_S:
        flags.fail(f"the times run beyond the limit of {limits.HORIZON_S // 86400} days.")
    if known_s >= horizon_s:
        known = "last reading" if options.samples else "start"
        flags.fail(f"is two days or more before the {known}.", "--departure")
    step_s = network.hydraulic_step_s
    unmet_weight = ASSUMED.unmet_weight if options.choose else 0.0
    return Scenario(
        path=network.path,
        network=network,
        alternatives=alternatives,
        counting=Counting(THRESHOLD, departure_s, unmet_weight=unmet_weight),
        settings=Settings(horizon_s, step_s, min(QUALITY_STEP_S, step_s)),
        departure_s=departure_s,
        resources=Resources(
            crews=options.crews,
            depot=interpreter.node("--depot", options.depot) if options.depot else None,
            waiting=options.choose,
        ),
        labels=Labels(
            date=flags.date,
            incident=flags.text("--incident", ""),
            units=read_units(flags, "--units"),
            guessed=frozenset(guess for guess, flag in GUESSES.items() if flag not in flags),
        ),
    )


def title(scenario: Scenario, model: str | None = None) -> str:
    """Name ``scenario`` by its sources, after ``model`` or else the name of its model's file."""
    model = model or scenario.network.path.stem
    if scenario.readings:
        return f"{model}, source not yet found"
    nodes = {source.node: None for each in scenario.alternatives for source in each.sources}
    return f"{model}, intrusion at node {some_of(list(nodes), 3).replace(' and ', ' or ')}"


def is_tank(network: Network, node: str) -> bool:
    """Tell whether the ID ``node`` is that of a tank of ``network``."""
    return network.node_kinds[network.nodes[node]] == codes.TANK


def require_demand(network: Network) -> None:
    """Raise ``InputError`` if nobody drinks the water of ``network``."""
    if not network.has_demand.any():
        raise InputError(
            f"{network.path}: the model has no demand, so nobody drinks its water. "
            "Give its junctions their base demands."
        )


def reaching_consumers(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """Return ``scenario`` with sources that leave the crews something to prevent, and warnings.

    A source that reaches nobody after the departure is made to run until the horizon. Located
    sources are changed only if none reaches anybody. If still none does, that is an ``InputError``.
    """
    network, horizon_s = scenario.network, scenario.settings.horizon_s
    sources = [each.sources[0] for each in scenario.alternatives]
    warnings = [
        f"Node {source.node} is a tank, and this source taints only what flows out of it while "
        'the source lasts. If its contents are contaminated, set type = "stored" and no end.'
        for source in sources
        if is_tank(network, source.node) and source.type != STORED and not scenario.readings
    ]
    is_drunk = _are_drunk(scenario)
    if all(is_drunk) or (scenario.readings and any(is_drunk)):
        return scenario, warnings
    endless = [
        each
        if drunk or source.type == STORED
        else replace(each, sources=(replace(source, end_s=horizon_s),))
        for each, source, drunk in zip(scenario.alternatives, sources, is_drunk, strict=True)
    ]
    is_drunk_then = _are_drunk(replace(scenario, alternatives=tuple(endless)))
    if not any(is_drunk_then):
        raise _reaches_nobody(scenario)
    alternatives, guessed = list(scenario.alternatives), scenario.labels.guessed
    for index, source in enumerate(sources):
        if not is_drunk_then[index]:
            warnings.append(f"Water from node {source.node} reaches no consumer. Check that place.")
        elif not is_drunk[index]:
            alternatives[index], guessed = endless[index], guessed | {"source_end"}
            warnings.insert(0, _made_endless(source, network, named=len(sources) > 1))
    return replace(scenario, alternatives=tuple(alternatives)).with_labels(
        guessed=guessed
    ), warnings


def _made_endless(source: Source, network: Network, named: bool) -> str:
    place = f" at node {source.node}" if named else ""
    return (
        f"A source{place} that ends at {format_moment(source.end_s, network.start_clock_s)} "
        "reaches no consumer after the crews leave, so this one runs until the horizon. Correct "
        "its end if you know better."
    )


def _reaches_nobody(scenario: Scenario) -> InputError:
    dry = dry_supply(scenario)
    if dry and dry.is_total:
        return InputError(f"{scenario.path}: nobody has water when the crews leave. {dry.cause}")
    nodes = some_of([f'"{each.sources[0].node}"' for each in scenario.alternatives])
    horizon = format_moment(scenario.settings.horizon_s, scenario.network.start_clock_s)
    if scenario.readings:
        return InputError(
            f"{scenario.readings.path}: the likely sources, {nodes}, reach no consumer between the "
            f"departure and {horizon}, so crews have nothing to prevent."
        )
    return InputError(
        f"{scenario.path}: --source: water from node {nodes} reaches no consumer between the "
        f"departure and {horizon}. Choose a node through which water flows."
        + (f" {dry.cause}" if dry else "")
    )


def _are_drunk(scenario: Scenario) -> list[bool]:
    """Tell for each alternative whether anybody drinks its contaminant, with no response."""
    with Evaluator(scenario) as evaluator:
        try:
            exposures = evaluator.simulator(()).run(()).exposures
        except NotConverged:
            checkup(scenario)  # which raises, naming the time and the place
            raise
    return [exposure.volume_litres > 0 for exposure in exposures]

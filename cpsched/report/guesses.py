"""What a plan rests on that nobody has stated, and how to state it."""

from collections.abc import Iterator
from typing import NamedTuple

from cpsched.clock import format_span
from cpsched.errors import flag
from cpsched.problem.contaminant import Drinking
from cpsched.problem.objective import Objective
from cpsched.problem.scenario import GUESSES, Scenario
from cpsched.report import wording
from cpsched.report.facts import strength
from cpsched.report.stops import CrewStop

_MOST_VALUES = 2


class Guess(NamedTuple):
    """One thing that was assumed.

    Attributes:
        subject: What it is about.
        value: What was assumed.
        option: The option of ``plan`` that states it instead, if there is one.
        key: The scenario's key that does.
    """

    subject: str
    value: str
    option: str
    key: str


def guesses(scenario: Scenario, stops: list[CrewStop]) -> list[Guess]:
    """List the guesses behind a plan with these ``stops``."""
    stated = [
        Guess(subject, value, flag(GUESSES[guess]), key)
        for guess, subject, key, value in _values(scenario)
        if guess in scenario.labels.guessed and value
    ]
    return [*stated, *_devices(scenario, stops), *_population(scenario), *_heeding(scenario)]


def _values(scenario: Scenario) -> list[tuple[str, str, str, str]]:
    sources = [source for each in scenario.alternatives for source in each.sources]
    horizon_s = scenario.settings.horizon_s
    starts = [wording.time_of_day(scenario, source.start_s) for source in sources]
    ends = [
        wording.time_of_day(scenario, source.end_s)
        if source.end_s < horizon_s
        else "when it is shut off"
        for source in sources
    ]
    strengths = [strength(scenario, source) for source in sources]
    pumps = "the control room can stop any" if scenario.network.pump_ids else ""
    limit = f"{scenario.counting.threshold:g} {scenario.contaminant.unit}"
    speed = (
        wording.speed(scenario, scenario.resources.drives.speed_kmh)
        if scenario.resources.drives
        else ""
    )
    return [
        ("source_strength", "Source strength", "sources.strength", _few(strengths)),
        ("source_start", "Source start", "sources.start", _few(starts)),
        ("source_end", "Source end", "sources.end", _few(ends)),
        ("departure", "Departure", "response.departure", wording.clock(scenario, 0)),
        ("depot", "Depot", "response.depot", f"node {scenario.resources.depot}"),
        ("speed", "Driving speed", "response.speed_kmh", speed),
        ("threshold", "Health limit", "impact.threshold", limit),
        ("pumps", "Pumps", "choose.pumps", pumps),
    ]


def _few(values: list[str]) -> str:
    distinct = list(dict.fromkeys(values))
    return " or ".join(distinct) if len(distinct) <= _MOST_VALUES else "differs by source"


def _devices(scenario: Scenario, stops: list[CrewStop]) -> Iterator[Guess]:
    visited = [scenario.devices[device] for device in dict.fromkeys(s.device for s in stops)]
    kinds = wording.by_kind(device for device in visited if device.assumed)
    counts = [wording.counted(len(devices), kind.kind) for kind, devices in kinds.items()]
    if counts:
        value = f"{wording.listing(counts)} may not exist"
        yield Guess("Devices", value, flag("candidates"), "choose.from")


def _population(scenario: Scenario) -> Iterator[Guess]:
    if scenario.population is None:
        daily = wording.volume(scenario, scenario.counting.litres_per_person)
        yield Guess(
            "People", f"one for each {daily} a day", flag("population"), "impact.population"
        )


def _heeding(scenario: Scenario) -> Iterator[Guess]:
    drinking = scenario.drinking
    if scenario.counting.objective == Objective.DOSE and scenario.crews and drinking == Drinking():
        out, half = (
            format_span(s // 60) for s in (drinking.notice_after_s, drinking.half_reached_s)
        )
        value = f"out after {out}, heeded by {1 - drinking.never:.0%}, half of them within {half}"
        yield Guess("Notice", value, "", "[exposure]")

"""A first scenario for a model and a suspected source."""

import contextlib
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cpsched import limits
from cpsched.clock import format_duration
from cpsched.errors import InputError
from cpsched.network.load import LIBRARY, load_network, locate
from cpsched.network.model import Network
from cpsched.network.streets import Place, distances_to_nodes_m
from cpsched.proposal.devices import (
    TYPICAL_MINUTE,
    Choice,
    choose_devices,
    every_device,
    impact_with,
)
from cpsched.reading import require_code_page
from cpsched.scenario.devices import read_device_csv
from cpsched.scenario.fields import Fields
from cpsched.scenario.load import HORIZON_S, QUALITY_STEP_S, THRESHOLD
from cpsched.scenario.model import (
    Alternative,
    Counting,
    Device,
    Hydrant,
    Scenario,
    Settings,
    Source,
    Valve,
)
from cpsched.scenario.travel import SPEED_KMH
from cpsched.scenario.write import scenario_text

_HOUR, _STRENGTH = 3600, 100.0
_HEADER = """Written by cpsched init. Before you solve it, check what it had to assume:
the source's strength and times, the departure, the depot, and that each device exists."""


class Brief(NamedTuple):
    """What the user asked for, as typed."""

    network: str
    source: str
    valves: int = 7
    hydrants: int = 6
    candidates: Path | None = None
    crews: int = 3
    depot: str | None = None
    start: str = "2:00"
    end: str | None = None
    departure: str | None = None
    tries: int | None = None
    encoding: str | None = None


class Draft(NamedTuple):
    text: str
    summary: str
    warnings: list[str]


def draft(
    brief: Brief, output: Path, on_progress: Callable[[int, int], None] = lambda done, total: None
) -> Draft:
    if not 1 <= brief.valves + brief.hydrants <= limits.DEVICES:
        raise InputError(f"--valves and --hydrants must add up to between 1 and {limits.DEVICES}.")
    require_code_page(brief.encoding, "--encoding")
    network = load_network(locate(brief.network), brief.encoding)
    scenario, warnings = _reaching_consumers(contamination(brief, network))
    candidates = (
        read_device_csv(brief.candidates, network, brief.encoding)
        if brief.candidates
        else _nearest_first(scenario, every_device(network))
    )
    valves, hydrants = _counts(brief, candidates)
    tries = brief.tries or int(np.clip(50_000 // len(network.node_ids), 8, 32))
    choices = choose_devices(
        scenario,
        candidates,
        valves,
        hydrants,
        tries,
        lambda done: on_progress(done, valves + hydrants),
    )
    if not choices:
        raise InputError(
            f"{brief.candidates or network.path}: no device of the kinds asked for helps, or at "
            "least cuts nobody off."
        )
    devices = tuple(
        sorted((choice.device for choice in choices), key=lambda d: isinstance(d, Hydrant))
    )
    depot = scenario.depot or _central_node(network, devices)
    scenario = replace(scenario, devices=devices, depot=depot, crews=min(brief.crews, len(devices)))
    warnings += _shortfalls(choices, brief)
    notes = {"": _HEADER} | {choice.device.name: _note(choice) for choice in choices}
    text = scenario_text(
        scenario, _reference(brief.network, output), SPEED_KMH, notes, brief.encoding
    )
    return Draft(text, _summary(scenario, choices, output), warnings)


def contamination(brief: Brief, network: Network) -> Scenario:
    """Return the scenario before it has devices."""
    typed = {f"--{key}": value for key, value in brief._asdict().items() if value is not None}
    flags = Fields(typed, network.path)
    start_s = flags.seconds("--start", zero=True)
    end_s, departure_s = (
        flags.seconds("--end", start_s + 2 * _HOUR),
        flags.seconds("--departure", start_s + 3 * _HOUR, zero=True),
    )
    if end_s <= start_s:
        flags.fail("must be after the start.", "--end")
    horizon_s = max(HORIZON_S, max(start_s, departure_s) + HORIZON_S // 2)
    if horizon_s > limits.HORIZON_S:
        flags.fail(f"the times run beyond the limit of {limits.HORIZON_S // 86400} days.")
    source = Source(flags.node("--source", network), "setpoint", _STRENGTH, start_s, end_s)
    return Scenario(
        name=f"{network.path.stem}, intrusion at node {source.node}",
        path=network.path,
        network=network,
        alternatives=(Alternative("", 1.0, (source,)),),
        counting=Counting(THRESHOLD, departure_s),
        settings=Settings(
            horizon_s, network.hydraulic_step_s, min(QUALITY_STEP_S, network.hydraulic_step_s)
        ),
        depot=flags.node("--depot", network) if brief.depot else None,
        departure_s=departure_s,
    )


def _reaching_consumers(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """Let the source run on if, as given, it leaves the crews nothing to prevent."""
    source = scenario.alternatives[0].sources[0]
    lasting = Alternative("", 1.0, (replace(source, end_s=scenario.settings.horizon_s),))
    warning = (
        f"A source that ends at {format_duration(source.end_s)} reaches no consumer after the "
        "crews leave, so this one runs until the horizon. Correct its end if you know better."
    )
    for attempt, warnings in (
        (scenario, []),
        (replace(scenario, alternatives=(lasting,)), [warning]),
    ):
        if not (impact := impact_with(attempt, [])).converged:
            raise InputError.unbalanced(scenario.path, "the model as it is")
        if impact.volume_litres > 0:
            return attempt, warnings
    raise InputError(
        f'{scenario.path}: --source: water from node "{source.node}" reaches no consumer before '
        f"{format_duration(scenario.settings.horizon_s)}. Choose a node through which water flows."
    )


def _counts(brief: Brief, candidates: Sequence[Device]) -> tuple[int, int]:
    """Use at most a third of a tiny network, but all of a user's own list."""
    share = 1 if brief.candidates else 3
    valves = sum(isinstance(candidate, Valve) for candidate in candidates)
    hydrants = len(candidates) - valves
    return min(brief.valves, -(-valves // share)), min(brief.hydrants, -(-hydrants // share))


def _nearest_first(scenario: Scenario, devices: list[Device]) -> list[Device]:
    """The order breaks ties, so that no crew crosses the town for a device of little effect."""
    network = scenario.network
    source = Place(False, network.nodes[scenario.alternatives[0].sources[0].node])
    (to_nodes,) = distances_to_nodes_m(network, [source])
    to_links = to_nodes[network.link_ends].max(axis=1)

    def metres(device: Device) -> float:
        place = device.place(network)
        return (to_links if place.is_link else to_nodes)[place.position]

    return sorted(devices, key=metres)


def _central_node(network: Network, devices: Sequence[Device]) -> str:
    metres = distances_to_nodes_m(network, [device.place(network) for device in devices])
    return network.node_ids[int(np.minimum(metres, 1e12).sum(axis=0).argmin())]


def _shortfalls(choices: list[Choice], brief: Brief) -> list[str]:
    warnings = [
        f"{choice.device.name} cuts customers off ({choice.unmet_litres:,.0f} litres unmet): "
        "no device tried that spares them would do."
        for choice in choices
        if choice.cuts_off
    ]
    if sum(choice.saved_litres for choice in choices) < 1:
        warnings.append("No device tried lowers the volume. Check the source, or raise --tries.")
    if len(choices) < brief.valves + brief.hydrants:
        warnings.append(
            f"Proposing {len(choices)} devices: there are no more that help, or at least "
            "cut nobody off."
        )
    return warnings


def _note(choice: Choice) -> str:
    saved = round(choice.saved_litres)
    effect = (
        f"{'Saves' if saved >= 0 else 'Adds'} {abs(saved):,} litres" if saved else "Has no effect"
    )
    harm = (
        f" It cuts customers off: {choice.unmet_litres:,.0f} litres unmet."
        if choice.cuts_off
        else ""
    )
    return f"{effect} beside the devices chosen before it.{harm}"


def _summary(scenario: Scenario, choices: list[Choice], output: Path) -> str:
    before = impact_with(scenario, []).volume_litres
    after = before - sum(choice.saved_litres for choice in choices)
    return (
        f"Wrote {output}: {len(choices)} devices, {scenario.crews} crews, depot {scenario.depot}.\n"
        f"Contaminated water consumed: {before:,.0f} litres with no response, and about "
        f"{max(after, 0):,.0f}\nwith all devices active {TYPICAL_MINUTE} minutes after departure."
    )


def _reference(network: str, output: Path) -> str:
    """Name the model as the scenario file must: relative to itself where that is possible."""
    if network.lower().startswith(LIBRARY):
        return network
    path = Path(network).resolve()
    with contextlib.suppress(ValueError):  # on Windows, another drive
        relative = Path(os.path.relpath(path, output.resolve().parent))
        path = relative if relative.parts.count("..") <= 2 else path
    return path.as_posix()

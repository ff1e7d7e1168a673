"""The plain draft: a list of devices that must all be operated."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cpsched.epanet.network import Network
from cpsched.errors import InputError
from cpsched.incident.draft.brief import Brief
from cpsched.incident.draft.greedy import TYPICAL_MINUTE, Choice, choose_devices, impact_with
from cpsched.incident.draft.outline import OnProgress, Outline, central_node, valves_first
from cpsched.problem.devices import Device, Valve
from cpsched.problem.scenario import Scenario
from cpsched.problem.streets import Place, distances_to_nodes_m

_WORK, _FEWEST_TRIES, _MOST_TRIES = 50_000, 8, 32  # the work is nodes times tries


def fixed_list(
    scenario: Scenario, candidates: Sequence[Device], brief: Brief, on_progress: OnProgress
) -> Outline:
    network = scenario.network
    candidates = [c for c in candidates if not _is_stranded(c, network)]
    valves, hydrants = _counts(brief, candidates)
    choices = choose_devices(
        scenario,
        candidates if brief.candidates else _nearest_first(scenario, candidates),
        valves,
        hydrants,
        brief.tries or int(np.clip(_WORK // len(network.node_ids), _FEWEST_TRIES, _MOST_TRIES)),
        lambda done: on_progress(done, valves + hydrants),
    )
    if not choices:
        raise InputError(
            f"{brief.candidates or network.path}: no device of the kinds asked for helps, or at "
            "least cuts nobody off. Add --choose, which searches further and may send nobody."
        )
    devices = valves_first(choice.device for choice in choices)
    depot = scenario.depot or central_node(network, [d.place(network) for d in devices])
    return Outline(
        replace(scenario, devices=devices, depot=depot, crews=min(brief.crews, len(devices))),
        {choice.device.name: _note(choice) for choice in choices},
        _summary(scenario, choices),
        _shortfalls(choices, brief),
    )


def _is_stranded(device: Device, network: Network) -> bool:
    place = device.place(network)
    return network.stranded[
        network.link_ends[place.position, 0] if place.is_link else place.position
    ]


def _counts(brief: Brief, candidates: Sequence[Device]) -> tuple[int, int]:
    """Use at most a third of a tiny network, but all of a user's own list."""
    share = 1 if brief.candidates else 3
    valves = sum(isinstance(candidate, Valve) for candidate in candidates)
    hydrants = len(candidates) - valves
    return min(brief.valves, -(-valves // share)), min(brief.hydrants, -(-hydrants // share))


def _nearest_first(scenario: Scenario, devices: Sequence[Device]) -> list[Device]:
    """The order breaks ties, so that no crew crosses the town for a device of little effect."""
    network = scenario.network
    source = Place(False, network.nodes[scenario.alternatives[0].sources[0].node])
    (to_nodes,) = distances_to_nodes_m(network, [source])
    to_links = to_nodes[network.link_ends].max(axis=1)

    def metres(device: Device) -> float:
        place = device.place(network)
        return (to_links if place.is_link else to_nodes)[place.position]

    return sorted(devices, key=metres)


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


def _summary(scenario: Scenario, choices: list[Choice]) -> str:
    before = impact_with(scenario, []).volume_litres
    after = before - sum(choice.saved_litres for choice in choices)
    return (
        f"Contaminated water consumed: {before:,.0f} litres with no response, and about "
        f"{max(after, 0):,.0f}\nwith all devices active {TYPICAL_MINUTE} minutes after departure."
    )

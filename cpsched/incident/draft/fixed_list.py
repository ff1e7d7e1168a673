"""The plain draft: a list of devices that must all be operated."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cpsched.epanet.network import Network
from cpsched.errors import InputError, some
from cpsched.incident.draft.greedy import TYPICAL_MINUTE, GreedyPick, choose_devices, impact_with
from cpsched.incident.draft.options import DraftOptions, OnProgress, Selection
from cpsched.incident.draft.plume import central_node
from cpsched.problem.devices import Device, in_order_of_kind
from cpsched.problem.scenario import Scenario
from cpsched.problem.streets import Place, distances_to_nodes_m

_WORK = 50_000  # nodes times tries
_FEWEST_TRIES = 8
_MOST_TRIES = 32


def fixed_list(
    scenario: Scenario, candidates: Sequence[Device], options: DraftOptions, on_progress: OnProgress
) -> Selection:
    """Pick the devices greedily, and put the depot among them if the user named none.

    Args:
        scenario: The contamination, without devices.
        candidates: To pick from.
        options: How many to pick, and how many to try for each.
        on_progress: Called after each pick.
    """
    network = scenario.network
    candidates = [c for c in candidates if not _is_stranded(c, network)]
    valves, hydrants = _counts(options, candidates)
    affordable = int(np.clip(_WORK // len(network.node_ids), _FEWEST_TRIES, _MOST_TRIES))
    choices = choose_devices(
        scenario,
        candidates if options.candidates else _nearest_first(scenario, candidates),
        valves,
        hydrants,
        options.tries or affordable,
        lambda done: on_progress(done, valves + hydrants),
    )
    if not choices:
        raise InputError(
            f"{some([str(path) for path in options.registers or [network.path]])}: "
            "no device of the kinds asked for helps, or at least "
            "cuts nobody off. Add --choose, which searches further and may send nobody."
        )
    devices = in_order_of_kind(choice.device for choice in choices)
    depot = scenario.depot or central_node(network, [d.place(network) for d in devices])
    return Selection(
        replace(scenario, devices=devices, depot=depot, crews=min(options.crews, len(devices))),
        {choice.device.name: _note(choice) for choice in choices},
        _summary(scenario, choices),
        _shortfalls(choices, options),
    )


def _is_stranded(device: Device, network: Network) -> bool:
    place = device.place(network)
    node = network.link_ends[place.position, 0] if place.is_link else place.position
    return network.stranded[node]


def _counts(options: DraftOptions, candidates: Sequence[Device]) -> tuple[int, int]:
    """Use at most a third of a tiny network, but all of a user's own list."""
    share = 1 if options.candidates else 3
    on_links = sum(candidate.on_link for candidate in candidates)
    at_junctions = len(candidates) - on_links
    valves = min(options.valves, math.ceil(on_links / share))
    hydrants = min(options.hydrants, math.ceil(at_junctions / share))
    return valves, hydrants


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


def _shortfalls(choices: list[GreedyPick], options: DraftOptions) -> list[str]:
    warnings = [
        f"{choice.device.name} cuts customers off ({choice.unmet_litres:,.0f} litres unmet): "
        "no device tried that spares them would do."
        for choice in choices
        if choice.cuts_off
    ]
    if sum(choice.saved_litres for choice in choices) < 1:
        warnings.append("No device tried lowers the volume. Check the source, or raise --tries.")
    if len(choices) < options.valves + options.hydrants:
        warnings.append(
            f"Proposing {len(choices)} devices: there are no more that help, or at least "
            "cut nobody off."
        )
    return warnings


def _note(choice: GreedyPick) -> str:
    saved = round(choice.saved_litres)
    if saved > 0:
        effect = f"Saves {saved:,} litres"
    elif saved < 0:
        effect = f"Adds {-saved:,} litres"
    else:
        effect = "Has no effect"
    note = f"{effect} beside the devices chosen before it."
    if choice.cuts_off:
        note += f" It cuts customers off: {choice.unmet_litres:,.0f} litres unmet."
    return note


def _summary(scenario: Scenario, choices: list[GreedyPick]) -> str:
    before = impact_with(scenario, []).volume_litres
    after = before - sum(choice.saved_litres for choice in choices)
    return (
        f"Contaminated water consumed: {before:,.0f} litres with no response, and about "
        f"{max(after, 0):,.0f} litres\n"
        f"with all devices active {TYPICAL_MINUTE} minutes after departure."
    )

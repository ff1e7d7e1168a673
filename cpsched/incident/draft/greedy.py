"""Greedy selection: each device is the one that lowers the volume most beside those before it.

Routes are not known yet, so all devices are taken to be active at one typical minute. A pick
simulates only a shortlist: the best of earlier picks, and new candidates where the plume now runs.
Every device of a fixed list will be operated, so one that cuts customers off is a last resort.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.incident.draft.plume import rank_candidates
from cpsched.problem.devices import Device
from cpsched.problem.plan import Response, response_of
from cpsched.problem.scenario import Scenario
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Impact

TYPICAL_MINUTE = 30  # devices are compared as if all were active by then
_TOLERATED_LITRES = 100.0  # of extra unmet demand
_BACKFIRE = 0.01  # a device that adds a larger share of the volume is better left out
_NOISE = 1e-3  # a smaller share of the volume is no gain


class _Merit(IntEnum):
    """What a candidate does beside those already chosen, from best to worst."""

    HELPS = 0
    ONLY_CLOSURE_THAT_HELPS = 1  # though it cuts customers off
    HARMLESS = 2
    LAST_RESORT = 3  # it cuts customers off, and saves at least half as many litres
    HARMFUL = 4


@dataclass(frozen=True)
class GreedyPick:
    """A device, and what it changes beside those that were picked before it.

    Attributes:
        device: The device.
        saved_litres: How much less contaminated water is drunk.
        unmet_litres: How much more demand goes unmet.
    """

    device: Device
    saved_litres: float
    unmet_litres: float

    @property
    def cuts_off(self) -> bool:
        """Whether it leaves more demand unmet than rounding explains."""
        return self.unmet_litres > _TOLERATED_LITRES


def impact_with(scenario: Scenario, devices: Sequence[Device]) -> Impact:
    """Simulate ``scenario`` with just these ``devices``, all active at ``TYPICAL_MINUTE``."""
    with Evaluator(replace(scenario, devices=tuple(devices))) as evaluator:
        return evaluator.impact((TYPICAL_MINUTE,) * len(devices))


def choose_devices(
    scenario: Scenario,
    candidates: Sequence[Device],
    valves: int,
    hydrants: int,
    tries: int,
    on_choice: Callable[[int], None] = lambda chosen: None,
    widen: bool = True,
) -> list[GreedyPick]:
    """Pick devices on links and at junctions in turn, and return them in the order of picking.

    Args:
        scenario: The contamination.
        candidates: To pick from. Their order breaks ties.
        valves: The most to pick on links.
        hydrants: The most to pick at junctions.
        tries: Candidates to simulate for each pick.
        on_choice: Called after each turn, with how many have been picked.
        widen: Leave out a device that backfires, and try as many candidates again, from all over
            the network, before taking a last resort.
    """
    with Evaluator(replace(scenario, devices=tuple(candidates))) as evaluator:
        chooser = _Chooser(evaluator, tries, widen, evaluator.impact_of(()))
        for turn in range(max(valves, hydrants)):
            for on_link, wanted in ((True, valves), (False, hydrants)):
                if turn < wanted:
                    chooser.choose([c for c in candidates if c.on_link == on_link])
                    on_choice(len(chooser.choices))
    return chooser.choices


@dataclass
class _Chooser:
    """The state of the selection. ``impact`` is that of all the devices chosen so far."""

    evaluator: Evaluator
    tries: int
    widen: bool
    impact: Impact
    choices: list[GreedyPick] = field(default_factory=list)
    tried: dict[Device, GreedyPick] = field(default_factory=dict)

    @property
    def chosen(self) -> tuple[Device, ...]:
        """The devices so far."""
        return tuple(choice.device for choice in self.choices)

    def choose(self, candidates: list[Device]) -> None:
        """Add the best of ``candidates``, unless all that are tried do harm."""
        taken = set(self.chosen)
        outcomes = self._try(self._shortlist([c for c in candidates if c not in taken]))
        untried = [c for c in candidates if c not in self.tried]
        if self.widen:
            worst_litres = -_BACKFIRE * self.impact.volume_litres
            ranks = [self._rank(c)[0] for c, _ in outcomes if c.saved_litres >= worst_litres]
            if untried and min(ranks, default=_Merit.LAST_RESORT) == _Merit.LAST_RESORT:
                outcomes += self._try(untried[:: math.ceil(len(untried) / self.tries)])
            outcomes = [outcome for outcome in outcomes if outcome[0].saved_litres >= worst_litres]
        if outcomes:
            choice, self.impact = min(outcomes, key=lambda outcome: self._rank(outcome[0]))
            self.choices.append(choice)

    def _rank(self, choice: GreedyPick) -> tuple[_Merit, float]:
        """Prefer help that cuts nobody off. Cut people off only where no other closure helps."""
        noise = _NOISE * self.impact.volume_litres
        helps = choice.saved_litres > noise
        if not choice.cuts_off:
            return _Merit.HELPS if helps else _Merit.HARMLESS, -choice.saved_litres
        closure_helped = any(c.device.on_link and c.saved_litres > noise for c in self.choices)
        if choice.device.on_link and helps and not closure_helped:
            return _Merit.ONLY_CLOSURE_THAT_HELPS, choice.unmet_litres / choice.saved_litres
        if helps and choice.saved_litres > choice.unmet_litres / 2:
            return _Merit.LAST_RESORT, choice.unmet_litres
        return _Merit.HARMFUL, choice.unmet_litres

    def _try(self, devices: list[Device]) -> list[tuple[GreedyPick, Impact]]:
        """Return the outcomes that may be chosen."""
        outcomes = []
        for device in devices:
            impact = self.evaluator.impact_of(self._response(device))
            choice = GreedyPick(
                device,
                self.impact.volume_litres - impact.volume_litres,
                impact.unmet_demand_litres - self.impact.unmet_demand_litres,
            )
            self.tried[device] = choice
            if impact.converged and self._rank(choice)[0] != _Merit.HARMFUL:
                outcomes.append((choice, impact))
        return outcomes

    def _response(self, *added: Device) -> Response:
        index = self.evaluator.scenario.device_index
        return response_of({index[d.name]: TYPICAL_MINUTE for d in (*self.chosen, *added)})

    def _shortlist(self, candidates: list[Device]) -> list[Device]:
        """Take the best of earlier rounds, then untried ones where the plume now runs."""
        if len(candidates) <= self.tries:
            return candidates
        known = sorted(
            (c for c in candidates if c in self.tried), key=lambda c: self._rank(self.tried[c])
        )
        untried = self._rank_candidates([c for c in candidates if c not in self.tried])
        shut = [c for c in self.chosen if c.on_link]
        network = self.evaluator.scenario.network
        supplied = _supplied(network, shut)
        # Closures that strand customers get only a few of the tries.
        whole: list[Device] = []
        stranding: list[Device] = []
        for device in untried[: 20 * self.tries]:
            strands = device.on_link and _supplied(network, [*shut, device]) < supplied
            if strands:
                stranding.append(device)
            else:
                whole.append(device)
            if len(whole) == self.tries:
                break
        order = [
            *known[: self.tries // 3],
            *stranding[: self.tries // 8],
            *whole,
            *known,
            *stranding,
        ]
        return list(dict.fromkeys(order))[: self.tries]

    def _rank_candidates(self, candidates: list[Device]) -> list[Device]:
        scenario = self.evaluator.scenario
        after_s = scenario.departure_s + 60 * TYPICAL_MINUTE
        trace = self.evaluator.trace(self._response(), after_s=after_s)
        if trace is None:
            return candidates
        return rank_candidates(candidates, scenario.network, trace, after_s, self.tries)


def _supplied(network: Network, shut: list[Device]) -> int:
    """Count the consumers that still have a path to a tank or reservoir."""
    ends = np.delete(network.link_ends, [network.links[valve.site] for valve in shut], axis=0)
    graph = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(network.node_ids),) * 2)
    zones = connected_components(graph, directed=False)[1]
    fed_zones = zones[network.node_kinds != codes.JUNCTION]
    return int((np.isin(zones, fed_zones) & network.has_demand).sum())

"""Choose devices one at a time, each the one that lowers the volume most beside those chosen."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.incident.draft.outline import by_promise
from cpsched.problem.devices import Device, Hydrant, Valve
from cpsched.problem.plan import Response, response_of
from cpsched.problem.scenario import Scenario
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Impact

TYPICAL_MINUTE = 30  # devices are compared as if all were active by then
_TOLERATED_LITRES = 100.0  # of extra unmet demand
_LAST_RESORT, _HARMFUL = 3, 4  # the last two ranks
_BACKFIRE = 0.01  # a device that adds a larger share of the volume is better left out
_NOISE = 1e-3  # a smaller share of the volume is no gain


@dataclass(frozen=True)
class Choice:
    device: Device
    saved_litres: float
    unmet_litres: float
    """The demand that it leaves unmet, beyond what the devices before it do."""

    @property
    def cuts_off(self) -> bool:
        return self.unmet_litres > _TOLERATED_LITRES


def impact_with(scenario: Scenario, devices: Sequence[Device]) -> Impact:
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
) -> list[Choice]:
    """Alternate between valves and hydrants, simulating ``tries`` candidates for each choice.

    With ``widen``, a device that backfires is left out, and as many again are tried from all over
    the network before a last resort, which must save at least half as many litres as it withholds.
    """
    with Evaluator(replace(scenario, devices=tuple(candidates))) as evaluator:
        chooser = _Chooser(evaluator, tries, widen, evaluator.impact_of(()))
        for turn in range(max(valves, hydrants)):
            for kind, wanted in ((Valve, valves), (Hydrant, hydrants)):
                if turn < wanted:
                    chooser.choose([c for c in candidates if isinstance(c, kind)])
                    on_choice(len(chooser.choices))
    return chooser.choices


@dataclass
class _Chooser:
    evaluator: Evaluator
    tries: int
    widen: bool
    impact: Impact
    choices: list[Choice] = field(default_factory=list)
    tried: dict[Device, Choice] = field(default_factory=dict)

    @property
    def chosen(self) -> tuple[Device, ...]:
        return tuple(choice.device for choice in self.choices)

    def choose(self, candidates: list[Device]) -> None:
        taken = set(self.chosen)
        outcomes = self._try(self._shortlist([c for c in candidates if c not in taken]))
        untried = [c for c in candidates if c not in self.tried]
        if self.widen:
            worst_litres = -_BACKFIRE * self.impact.volume_litres
            ranks = [self._rank(c)[0] for c, _ in outcomes if c.saved_litres >= worst_litres]
            if untried and min(ranks, default=_LAST_RESORT) == _LAST_RESORT:
                outcomes += self._try(untried[:: math.ceil(len(untried) / self.tries)])
            outcomes = [outcome for outcome in outcomes if outcome[0].saved_litres >= worst_litres]
        if outcomes:
            choice, self.impact = min(outcomes, key=lambda outcome: self._rank(outcome[0]))
            self.choices.append(choice)

    def _rank(self, choice: Choice) -> tuple[int, float]:
        """Prefer help that cuts nobody off. Cut people off only where no other closure helps."""
        noise = _NOISE * self.impact.volume_litres
        if not choice.cuts_off:
            return 0 if choice.saved_litres > noise else 2, -choice.saved_litres
        helped = any(isinstance(c.device, Valve) and c.saved_litres > noise for c in self.choices)
        if isinstance(choice.device, Valve) and choice.saved_litres > noise and not helped:
            return 1, choice.unmet_litres / choice.saved_litres
        worthwhile = choice.saved_litres > max(noise, choice.unmet_litres / 2)
        return _LAST_RESORT if worthwhile else _HARMFUL, choice.unmet_litres

    def _try(self, devices: list[Device]) -> list[tuple[Choice, Impact]]:
        """Return the outcomes that may be chosen."""
        outcomes = []
        for device in devices:
            impact = self.evaluator.impact_of(self._response(device))
            self.tried[device] = choice = Choice(
                device,
                self.impact.volume_litres - impact.volume_litres,
                impact.unmet_demand_litres - self.impact.unmet_demand_litres,
            )
            if impact.converged and self._rank(choice)[0] != _HARMFUL:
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
        untried = self._by_promise([c for c in candidates if c not in self.tried])
        shut = [c for c in self.chosen if isinstance(c, Valve)]
        network = self.evaluator.scenario.network
        supplied = _supplied(network, shut)
        # Closures that strand customers get only a few of the tries.
        whole: list[Device] = []
        stranding: list[Device] = []
        for device in untried[: 20 * self.tries]:
            strands = isinstance(device, Valve) and _supplied(network, [*shut, device]) < supplied
            (stranding if strands else whole).append(device)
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

    def _by_promise(self, candidates: list[Device]) -> list[Device]:
        scenario = self.evaluator.scenario
        after_s = scenario.departure_s + 60 * TYPICAL_MINUTE
        trace = self.evaluator.trace(self._response(), after_s=after_s)
        if trace is None:
            return candidates
        return by_promise(candidates, scenario.network, trace, after_s, self.tries)


def _supplied(network: Network, shut: list[Valve]) -> int:
    """Count the consumers that still have a path to a tank or reservoir."""
    ends = np.delete(network.link_ends, [network.links[valve.site] for valve in shut], axis=0)
    graph = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(network.node_ids),) * 2)
    zones = connected_components(graph, directed=False)[1]
    return int(
        (np.isin(zones, zones[network.node_kinds != codes.JUNCTION]) & network.has_demand).sum()
    )

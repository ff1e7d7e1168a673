"""A warm start for a search that picks its own devices: a few that lower the harm, found quickly.

Each round traces the plume with the devices so far, simulates a few candidates on it, and keeps
the best that still pay beside each other. Last, any that later ones have made needless is dropped.
"""

import itertools
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from cpsched.files.travel.roads import along_pipes, with_operations
from cpsched.incident.draft.options import DraftOptions, OnProgress, Selection
from cpsched.incident.draft.plume import contaminated_litres, node_amid_plume, rank_candidates
from cpsched.incident.expected import is_large
from cpsched.problem.devices import Device, in_order_of_kind
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Response, response_of
from cpsched.problem.scenario import Choose, Scenario
from cpsched.search.goals import harm
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Trace


@dataclass(frozen=True)
class WarmStartLimits:
    """How much work a warm start gets.

    Attributes:
        rounds: Each traces the plume afresh, since a closure sends it elsewhere.
        tries: Candidates in each round. The search makes better use of any more simulations.
        kept: The most that a round adds: the next best tend to stop the same water.
        least_share: Of the harm with no response, what a device must save.
    """

    rounds: int = 3
    tries: int = 8
    kept: int = 2
    least_share: float = 0.005


LIMITS = WarmStartLimits()
LIMITS_IF_LARGE = WarmStartLimits(rounds=1, tries=4, kept=1)
"""For the price of one more try, the search tries dozens of plans in a screening model."""
_Item = TypeVar("_Item")


class _WarmStarter:
    """Picks among the evaluator's devices, each sent to the crew that can do it soonest."""

    def __init__(
        self, evaluator: Evaluator, no_response: Trace, depot: str, speed_kmh: float
    ) -> None:
        self._speed_kmh = speed_kmh
        self._evaluator = evaluator
        self._no_response = no_response
        self._depot = depot
        self._scenario = evaluator.scenario
        self._harms: dict[tuple[Device, ...], float] = {(): no_response.impact.volume_litres}
        self._least = LIMITS.least_share * no_response.impact.volume_litres

    def pick(
        self, options: DraftOptions, on_progress: OnProgress, deadline: float
    ) -> dict[Device, float]:
        """Return each device with how much the harm rises when it alone is left out."""
        chosen: list[Device] = []
        limits = LIMITS_IF_LARGE if is_large(self._scenario) else LIMITS

        def has_room(on_link: bool) -> bool:
            count = sum(device.on_link == on_link for device in chosen)
            return count < options.most_listed(on_link)

        for done in _until(deadline, range(limits.rounds)):
            on_progress(done, limits.rounds)
            groups = [on_link for on_link in (True, False) if has_room(on_link)]
            shortlist = self._shortlist(chosen, groups, options.tries or limits.tries)
            helpful = [d for d in _until(deadline, shortlist) if self._pays(chosen, d)]
            helpful.sort(key=lambda device: self._harm([*chosen, device]))
            for device in helpful[: limits.kept]:
                if has_room(device.on_link) and self._pays(chosen, device):
                    chosen.append(device)
        return self._savings(chosen)

    def _harm(self, devices: Sequence[Device]) -> float:
        key = tuple(devices)
        if key not in self._harms:
            impact = self._evaluator.impact_of(self._response(devices))
            self._harms[key] = harm(impact, self._no_response.impact, self._scenario.counting)
        return self._harms[key]

    def _pays(self, chosen: list[Device], device: Device) -> bool:
        return self._harm(chosen) - self._harm([*chosen, device]) > self._least

    def _savings(self, chosen: list[Device]) -> dict[Device, float]:
        """Drop any device that later ones have made needless."""
        savings = {
            device: self._harm([d for d in chosen if d is not device]) - self._harm(chosen)
            for device in chosen
        }
        least = min(chosen, key=savings.__getitem__, default=None)
        if least is not None and savings[least] <= self._least:
            return self._savings([d for d in chosen if d is not least])
        return savings

    def _shortlist(self, chosen: list[Device], groups: list[bool], tries: int) -> list[Device]:
        """Share the tries among ``groups``, values of ``on_link``. No device gets a second."""
        network, after_s = self._scenario.network, self._scenario.departure_s
        trace = self._evaluator.trace(self._response(chosen)) if chosen else self._no_response
        assert trace, "a device is chosen only if EPANET converges"
        tried = {device.name for devices in self._harms for device in devices}
        untried = [
            device
            for device in self._scenario.devices
            if device.name not in tried and contaminated_litres(device, network, trace) > 0
        ]
        shortlist = []
        for on_link in groups:
            share = max(tries // len(groups), 1)
            own = [device for device in untried if device.on_link == on_link]
            shortlist += rank_candidates(own, network, trace, after_s, share)[:share]
        return shortlist

    def _response(self, devices: Sequence[Device]) -> Response:
        scenario = self._scenario
        drives = along_pipes(scenario.network, self._depot, devices, self._speed_kmh)
        fleet = Fleet(with_operations(drives, devices), scenario.crews)
        routes: list[list[int]] = [[] for _ in range(min(scenario.crews, len(devices)))]
        for stop in range(len(devices)):
            soonest = min(routes, key=lambda route: fleet.timed([[*route, stop]]).times[stop])
            soonest.append(stop)
        pairs = zip(devices, fleet.timed(routes).times, strict=True)
        return response_of({scenario.device_index[device.name]: minute for device, minute in pairs})


def _until(deadline: float, items: Iterable[_Item]) -> Iterator[_Item]:
    return itertools.takewhile(lambda _: time.monotonic() < deadline, items)


def warm_start(
    scenario: Scenario,
    candidates: Sequence[Device],
    origin: str,
    options: DraftOptions,
    on_progress: OnProgress,
    deadline: float,
) -> Selection:
    """Return ``scenario`` with ``[choose]``, a depot and the devices to start from.

    Args:
        scenario: The contamination, without devices.
        candidates: To pick from.
        origin: Where they come from, as ``[choose] from`` spells it.
        options: How many to list at most, and how many to try in each round.
        on_progress: Called before each round.
        deadline: In seconds on the monotonic clock. No candidate is tried after it.
    """
    with Evaluator(replace(scenario, devices=tuple(candidates))) as evaluator:
        no_response = evaluator.trace(())
        assert no_response, "the source is known to reach consumers"
        depot = scenario.depot or node_amid_plume(scenario, no_response)
        starter = _WarmStarter(evaluator, no_response, depot, options.speed_kmh)
        savings = starter.pick(options, on_progress, deadline)
    choose = Choose(origin, options.valves + options.hydrants, len(savings))
    summary = (
        f"With no response, people drink {no_response.impact.volume_litres:,.0f} contaminated "
        f"litres. The search may use {min(choose.max_devices, len(candidates))} "
        f"of {len(candidates):,} candidates."
    )
    return Selection(
        replace(scenario, devices=in_order_of_kind(savings), depot=depot, choose=choose),
        {
            device.name: f"Lowers the harm by {litres:,.0f} litres beside the others listed."
            for device, litres in savings.items()
        },
        summary,
        [_either_kind(options)] if 0 in (options.valves, options.hydrants) else [],
    )


def _either_kind(options: DraftOptions) -> str:
    kind = "hydrants" if options.valves else "valves"
    return (
        f"--{kind} 0 keeps them out of the list, but the search may pick any candidate. "
        f"To rule {kind} out, give --candidates a register without them."
    )

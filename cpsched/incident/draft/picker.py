"""Pick devices greedily: a few from which a search can start, or the paper's fixed list.

Each round traces the plume with the devices so far, simulates a few candidates on it, and keeps
the best that still pay beside each other. Last, any that later ones have made needless is dropped.
"""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from cpsched.files.scenario.load import UNMET_WEIGHT
from cpsched.files.travel.roads import along_pipes, with_operations
from cpsched.incident.draft.plume import contaminated_litres, node_amid_plume, rank_candidates
from cpsched.incident.options import IncidentOptions
from cpsched.problem.devices import Device
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Response, response_of
from cpsched.problem.scenario import Scenario
from cpsched.search.effort import is_costly
from cpsched.search.goals import harm
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Impact, Trace

OnProgress = Callable[[int, int], None]
"""Takes the steps that are done, and how many there are in all."""
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class PickLimits:
    """How much work the picking gets, and what it asks of a device.

    Attributes:
        rounds: Each traces the plume afresh, since a closure sends it elsewhere.
        tries: Candidates in each round. The search makes better use of any more simulations.
        kept: The most that a round adds: the next best tend to stop the same water.
        least_share: Of the harm with only the first steps, what a device must save. Below zero,
            what it may add: then a candidate need not lie on the plume.
        unmet_weight: The harm of a litre unmet, if not the scenario's.
    """

    rounds: int = 3
    tries: int = 8
    kept: int = 2
    least_share: float = 0.005
    unmet_weight: float | None = None


class Picked(NamedTuple):
    """The devices that a draft lists.

    Attributes:
        first: Those that contain the source, beside which the others are picked.
        savings: For each of the others, how much the harm rises when it alone is left out.
        depot: The user's, or else the node amid the plume.
        no_response_litres: The contaminated water drunk without them.
        unmet_litres: The demand that they leave unmet.
    """

    first: list[Device]
    savings: dict[Device, float]
    depot: str
    no_response_litres: float
    unmet_litres: float


def pick(
    scenario: Scenario,
    options: IncidentOptions,
    speed_kmh: float,
    is_fixed: bool,
    on_progress: OnProgress,
    deadline: float,
) -> Picked:
    """Pick among the devices of ``scenario``.

    Args:
        scenario: The contamination, with every candidate as a device.
        options: How many to pick at most, and how many to try in each round.
        speed_kmh: The crews' speed along the pipes.
        is_fixed: Whether crews must operate all that are picked. Such a list takes any device that
            does next to no harm, and one that cuts customers off only if nothing else helps.
        on_progress: Called before each round.
        deadline: In seconds on the monotonic clock. No candidate is tried after it.
    """
    # In a large network, one more try costs as much as dozens of plans in a screening model.
    attempts = [PickLimits(rounds=1, tries=4, kept=1) if is_costly(scenario) else PickLimits()]
    if is_fixed:
        rounds = options.valves + options.hydrants + PickLimits.rounds  # some find nothing
        tries = 2 * attempts[0].tries
        attempts = [
            PickLimits(rounds, tries, least_share=-0.01, unmet_weight=1e3),
            *(PickLimits(rounds, tries, unmet_weight=weight) for weight in (UNMET_WEIGHT, 0)),
        ]
    with Evaluator(scenario) as evaluator:
        no_response = evaluator.trace(())
        assert no_response, "EPANET is known to converge with no response"
        depot = scenario.resources.depot or node_amid_plume(scenario, no_response)
        lists = []
        for limits in attempts:
            picker = _Picker(evaluator, no_response, depot, speed_kmh, limits)
            lists.append(picker.pick(options, on_progress, deadline))
            if sum(lists[-1].savings.values()) >= 1:
                return lists[-1]
    return lists[0]


class _Picker:
    """Picks among the evaluator's devices, each sent to the crew that can do it soonest."""

    def __init__(
        self,
        evaluator: Evaluator,
        no_response: Trace,
        depot: str,
        speed_kmh: float,
        limits: PickLimits,
    ) -> None:
        self._evaluator = evaluator
        self._no_response = no_response
        self._depot = depot
        self._speed_kmh = speed_kmh
        self._limits = limits
        self._scenario = evaluator.scenario
        self._counting = self._scenario.counting
        if limits.unmet_weight is not None:
            self._counting = replace(self._counting, unmet_weight=limits.unmet_weight)
        self._first = [self._scenario.devices[device] for device in self._scenario.first_steps]
        self._contained = (self._first and evaluator.trace(self._response([]))) or no_response
        self._impacts: dict[tuple[Device, ...], Impact] = {(): self._contained.impact}
        self._least = limits.least_share * self._counting.objective.of(self._contained.impact)

    def pick(self, options: IncidentOptions, on_progress: OnProgress, deadline: float) -> Picked:
        """Go through the rounds."""
        chosen: list[Device] = []
        limits = self._limits

        def has_room(isolates: bool) -> bool:
            count = sum(device.isolates == isolates for device in chosen)
            return count < (options.valves if isolates else options.hydrants)

        for done in _until(deadline, range(limits.rounds)):
            on_progress(done, limits.rounds)
            groups = [isolates for isolates in (True, False) if has_room(isolates)]
            if not groups:
                break
            shortlist = self._shortlist(chosen, groups, options.tries or limits.tries)
            helpful = [d for d in _until(deadline, shortlist) if self._pays(chosen, d)]
            helpful.sort(key=lambda device: self._harm([*chosen, device]))
            for device in helpful[: limits.kept]:
                if has_room(device.isolates) and self._pays(chosen, device):
                    chosen.append(device)
        savings = self._savings(chosen)
        before, after = self._no_response.impact, self._impacts[tuple(savings)]
        unmet_litres = after.unmet_demand_litres - before.unmet_demand_litres
        return Picked(self._first, savings, self._depot, before.volume_litres, unmet_litres)

    def _harm(self, devices: Sequence[Device]) -> float:
        key = tuple(devices)
        if key not in self._impacts:
            self._impacts[key] = self._evaluator.impact_of(self._response(devices))
        return harm(self._impacts[key], self._no_response.impact, self._counting)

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
        """Share the tries among ``groups``, values of ``isolates``. No device gets a second."""
        network, after_s = self._scenario.network, self._scenario.departure_s
        trace = self._evaluator.trace(self._response(chosen)) if chosen else self._contained
        assert trace, "a device is chosen only if EPANET converges"
        tried = {device.name for devices in (self._first, *self._impacts) for device in devices}
        untried = [
            device
            for position, device in enumerate(self._scenario.devices)
            if device.needs_crew
            and position not in self._scenario.fixed_today
            and (device.isolates or device.discharges)
            and device.name not in tried
            and (self._least < 0 or contaminated_litres(device, network, trace) > 0)
        ]
        shortlist = []
        for isolates in groups:
            share = max(tries // len(groups), 1)
            own = [device for device in untried if device.isolates == isolates]
            shortlist += rank_candidates(own, network, trace, after_s, share)[:share]
        return shortlist

    def _response(self, chosen: Sequence[Device]) -> Response:
        scenario = self._scenario
        switched = [(d, scenario.alarm_minute + d.minutes) for d in self._first if d.remote]
        devices = [device for device in (*self._first, *chosen) if device.needs_crew]
        drives = along_pipes(scenario.network, self._depot, devices, self._speed_kmh)
        fleet = Fleet(with_operations(drives, devices), scenario.crews)
        routes: list[list[int]] = [[] for _ in range(min(scenario.crews, len(devices)))]
        for stop in range(len(devices)):
            soonest = min(routes, key=lambda route: fleet.timed([[*route, stop]]).times[stop])
            soonest.append(stop)
        pairs = [*switched, *zip(devices, fleet.timed(routes).times, strict=True)]
        return response_of({scenario.device_index[device.name]: minute for device, minute in pairs})


def _until(deadline: float, items: Iterable[_Item]) -> Iterator[_Item]:
    return itertools.takewhile(lambda _: time.monotonic() < deadline, items)

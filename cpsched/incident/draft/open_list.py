"""A few devices that lower the harm, found quickly, for a search that picks the rest."""

import itertools
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from cpsched.files.travel.roads import SPEED_KMH, along_pipes, with_operations
from cpsched.incident.draft.brief import Brief
from cpsched.incident.draft.outline import (
    OnProgress,
    Outline,
    amid_plume,
    by_promise,
    dirty_litres,
    valves_first,
)
from cpsched.problem.devices import Device, Hydrant, Valve
from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Response, response_of
from cpsched.problem.scenario import Choose, Scenario
from cpsched.search.goals import harm
from cpsched.simulation.evaluator import Evaluator
from cpsched.simulation.impact import Trace


@dataclass(frozen=True)
class Effort:
    rounds: int = 3
    """Each traces the plume afresh, since a closure sends it elsewhere."""
    tries: int = 8
    """Candidates in each round. The search makes better use of any more."""
    kept: int = 2
    """At most, in each round: the next best tend to stop the same water."""
    least_share: float = 0.005
    """Of the harm with no response, that a device must save."""


EFFORT = Effort()
_Item = TypeVar("_Item")


class Starters:
    """Picks among the evaluator's devices, each sent to the crew that can do it soonest."""

    def __init__(self, evaluator: Evaluator, no_response: Trace, depot: str) -> None:
        self._evaluator, self._no_response, self._depot = evaluator, no_response, depot
        self._scenario = evaluator.scenario
        self._harms: dict[tuple[Device, ...], float] = {(): no_response.impact.volume_litres}
        self._least = EFFORT.least_share * no_response.impact.volume_litres

    def pick(self, brief: Brief, on_progress: OnProgress, deadline: float) -> dict[Device, float]:
        """Return each device with how much the harm rises when it alone is left out."""
        chosen: list[Device] = []
        most: dict[type, int] = {Valve: brief.valves, Hydrant: brief.hydrants}
        for done in _until(deadline, range(EFFORT.rounds)):
            on_progress(done, EFFORT.rounds)
            kinds = [kind for kind in most if _count(chosen, kind) < most[kind]]
            shortlist = self._shortlist(chosen, kinds, brief.tries or EFFORT.tries)
            helpful = [d for d in _until(deadline, shortlist) if self._pays(chosen, d)]
            for device in sorted(helpful, key=lambda d: self._harm([*chosen, d]))[: EFFORT.kept]:
                if _count(chosen, type(device)) < most[type(device)] and self._pays(chosen, device):
                    chosen.append(device)
        return self._savings(chosen)

    def _harm(self, devices: Sequence[Device]) -> float:
        if (key := tuple(devices)) not in self._harms:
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
        if chosen and savings[least := min(chosen, key=savings.__getitem__)] <= self._least:
            return self._savings([d for d in chosen if d is not least])
        return savings

    def _shortlist(self, chosen: list[Device], kinds: list[type], tries: int) -> list[Device]:
        """Share the tries among ``kinds``, and give none to a device that has had one."""
        network, after_s = self._scenario.network, self._scenario.departure_s
        trace = self._evaluator.trace(self._response(chosen)) if chosen else self._no_response
        assert trace, "a device is chosen only if EPANET converges"
        tried = {device.name for devices in self._harms for device in devices}
        untried = [
            device
            for device in self._scenario.devices
            if device.name not in tried and dirty_litres(device, network, trace) > 0
        ]
        shortlist = []
        for kind in kinds:
            share = max(tries // len(kinds), 1)
            own = [device for device in untried if isinstance(device, kind)]
            shortlist += by_promise(own, network, trace, after_s, share)[:share]
        return shortlist

    def _response(self, devices: Sequence[Device]) -> Response:
        scenario = self._scenario
        drives = along_pipes(scenario.network, self._depot, devices, SPEED_KMH)
        fleet = Fleet(with_operations(drives, devices), scenario.crews)
        routes: list[list[int]] = [[] for _ in range(min(scenario.crews, len(devices)))]
        for stop in range(len(devices)):
            min(routes, key=lambda route: fleet.timed([[*route, stop]]).times[stop]).append(stop)
        pairs = zip(devices, fleet.timed(routes).times, strict=True)
        return response_of({scenario.device_index[device.name]: minute for device, minute in pairs})


def _count(devices: Sequence[Device], kind: type) -> int:
    return sum(isinstance(device, kind) for device in devices)


def _until(deadline: float, items: Iterable[_Item]) -> Iterator[_Item]:
    return itertools.takewhile(lambda _: time.monotonic() < deadline, items)


def open_list(
    scenario: Scenario,
    candidates: Sequence[Device],
    origin: str,
    brief: Brief,
    on_progress: OnProgress,
    deadline: float,
) -> Outline:
    with Evaluator(replace(scenario, devices=tuple(candidates))) as evaluator:
        no_response = evaluator.trace(())
        assert no_response, "the source is known to reach consumers"
        depot = scenario.depot or amid_plume(scenario, no_response)
        savings = Starters(evaluator, no_response, depot).pick(brief, on_progress, deadline)
    choose = Choose(origin, brief.valves + brief.hydrants, len(savings))
    summary = (
        f"With no response, people drink {no_response.impact.volume_litres:,.0f} contaminated "
        f"litres. The search may use {min(choose.max_devices, len(candidates))} "
        f"of {len(candidates):,} candidates."
    )
    return Outline(
        replace(scenario, devices=valves_first(savings), depot=depot, choose=choose),
        {
            device.name: f"Lowers the harm by {litres:,.0f} litres beside the others listed."
            for device, litres in savings.items()
        },
        summary,
        [_either_kind(brief)] if 0 in (brief.valves, brief.hydrants) else [],
    )


def _either_kind(brief: Brief) -> str:
    kind = "hydrants" if brief.valves else "valves"
    return (
        f"--{kind} 0 keeps them out of the list, but the search may pick any candidate. "
        f"To rule {kind} out, give --candidates a register without them."
    )

"""How far the crews have got with their orders."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cpsched.errors import InputError
from cpsched.incident.replan.news import News
from cpsched.incident.replan.orders import NamedVisit, Orders, last_visit
from cpsched.problem.plan import OPERATE, Visit
from cpsched.problem.scenario import Crew, Scenario

log = logging.getLogger(__name__)


class Step(NamedTuple):
    """A drive, perhaps a wait, and an operation. Times are in minutes after the departure.

    Attributes:
        device: Its position.
        leave: When the crew sets out for it.
        arrive: When the crew is there.
        start: When the work starts.
        end: When it is complete.
    """

    device: int
    leave: int
    arrive: int
    start: int
    end: int

    def leaving_at(self, minute: int) -> "Step":
        """Put the step back for a crew that sets out at ``minute``. A wait absorbs the delay."""
        delay = max(minute - self.leave, 0)
        slip = max(self.arrive + delay - self.start, 0)
        leave, arrive = self.leave + delay, self.arrive + delay
        return Step(self.device, leave, arrive, self.start + slip, self.end + slip)


class Whereabouts(NamedTuple):
    """Where and when a crew is free for new orders.

    Attributes:
        origin: A node, a device's name, or blank for a depot off the map.
        ready: In minutes after the departure.
    """

    origin: str
    ready: int


@dataclass
class Progress:
    """How far a response has got.

    Attributes:
        done: By device, when it was operated. A step under way has the minute of its end.
        failed: The devices that cannot be operated.
        crews: By a crew's name, where and when it is free.
        left: Each crew's visits that are not done, those that failed included.
    """

    done: dict[int, int]
    failed: set[int]
    crews: dict[str, Whereabouts] = field(default_factory=dict)
    left: dict[str, list[NamedVisit]] = field(default_factory=dict)


def progress_of(scenario: Scenario, orders: Orders, news: News) -> Progress:
    """Take ``orders`` as going to plan, except where ``scenario`` or ``news`` says otherwise."""
    tracker = _Tracker(scenario, news)
    roster = {crew.name: crew for crew in scenario.roster}
    if len(orders) == len(roster) and orders.keys().isdisjoint(roster):  # the user has named them
        orders = dict(zip(roster, orders.values(), strict=True))
    for name, stops in orders.items():
        if name not in roster:
            log.warning("Crew %s is no longer in %s. It stops now.", name, scenario.path)
            tracker.stand_down(stops)
    for name, crew in roster.items():
        tracker.follow(crew, orders.get(name, ()))
    return tracker.progress


class _Tracker:
    """Follows one crew after another through its orders, and fills in ``progress``."""

    def __init__(self, scenario: Scenario, news: News) -> None:
        self.scenario, self.news = scenario, news
        self.positions = scenario.device_index
        failed = (set(scenario.failed) - set(news.done)) | news.failed
        undone = failed | news.not_done
        done = {device: minute for device, _, minute in scenario.done if device not in undone}
        self.progress = Progress(done | news.done, failed)

    def stand_down(self, stops: Sequence[NamedVisit]) -> None:
        """Keep what a crew did before the user took it out of the scenario."""
        for device, minute in self._known(stops):
            if minute <= self.news.now and device not in self.news.not_done:
                self._finish(device, minute)

    def follow(self, crew: Crew, stops: Sequence[NamedVisit]) -> None:
        """Find what ``crew`` has done of ``stops``, what it has left, and where it is."""
        steps = [*self._step_in_hand(crew), *self._steps(crew, stops)]
        first = Whereabouts(crew.origin, steps[0].leave if steps else crew.start.ready)
        origin, ready = self._walk(first, steps, located=crew.name in self.news.crews)
        if crew.name in self.news.crews:
            on_duty = crew.origin in self.positions or crew.start.ready <= self.news.now
            origin, ready = self.news.crews[crew.name], 0 if on_duty else crew.start.ready
        self.progress.crews[crew.name] = Whereabouts(origin, max(ready, self.news.now))
        self.progress.left[crew.name] = [
            NamedVisit(self._name(step), OPERATE, step.end)
            for step in steps
            if step.device not in self.progress.done
        ]

    def _walk(self, where: Whereabouts, steps: list[Step], located: bool) -> Whereabouts:
        """Go through the steps that have ended, and then the one that the crew is on."""
        for step in steps:
            late = step.leaving_at(where.ready)
            if step.device in self.progress.done:
                where = Whereabouts(self._name(step), self.progress.done[step.device])
            elif step.end <= self.news.now and step.device not in self.news.not_done:
                self._warn_if_late(step, late)
                self._finish(step.device, step.end)
                where = Whereabouts(self._name(step), step.end)
            else:
                return where if located or late.leave >= self.news.now else self._after(late)
        return where

    def _after(self, step: Step) -> Whereabouts:
        """Let a crew finish the step that it is on. One that is only to wait there is free."""
        idle = step.arrive < step.start and self.news.now <= step.start
        if idle or step.device in self.progress.failed | self.news.not_done:
            return Whereabouts(self._name(step), step.arrive)
        self._finish(step.device, step.end)
        return Whereabouts(self._name(step), step.end)

    def _finish(self, device: int, minute: int) -> None:
        if device not in self.progress.failed:
            self.progress.done.setdefault(device, minute)

    def _warn_if_late(self, step: Step, late: Step) -> None:
        if late.end > self.news.now and step.device not in self.progress.failed:
            name, clock = self._name(step), self.scenario.clock(step.end)
            log.warning(
                "%s counts as done at %s, although its crew was late for it. "
                'If it is not done, add --not-done "%s".',
                *(name, clock, name),
            )

    def _step_in_hand(self, crew: Crew) -> Iterator[Step]:
        """Reopen the step that the last replanning left this crew to finish."""
        visit = last_visit(crew, self.scenario)
        if visit:
            device, _, end = visit
            if device not in self.news.done and end > self.news.now:
                self.progress.done.pop(device, None)
            start = end - self.scenario.devices[device].minutes
            yield Step(device, -1, start, start, end)

    def _steps(self, crew: Crew, stops: Sequence[NamedVisit]) -> Iterator[Step]:
        day = [Visit(device, OPERATE, end) for device, end in self._known(stops)]
        timings = self.scenario.fleet.time_route(self.scenario.roster.index(crew), day)
        leave = crew.start.ready
        for (device, _, end), timing in zip(day, timings, strict=True):
            # The times are those that were issued, even if the drives have been edited since.
            work = self.scenario.devices[device].minutes
            arrive = leave + timing.soonest - timing.free - work
            yield Step(device, leave, arrive, end - work, end)
            leave = end

    def _known(self, stops: Sequence[NamedVisit]) -> Iterator[tuple[int, int]]:
        for name, _, minute in stops:
            if name in self.positions:
                yield self.positions[name], minute
            elif minute <= self.news.now:
                raise InputError(
                    f"{self.scenario.path}: {name} was operated at {self.scenario.clock(minute)}, "
                    "but is no longer in this file. List it again; if it failed, add --failed."
                )
            else:
                log.warning("%s is no longer in %s. It is dropped.", name, self.scenario.path)

    def _name(self, step: Step) -> str:
        return self.scenario.devices[step.device].name

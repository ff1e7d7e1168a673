"""How far the crews have got with their orders."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cpsched.errors import InputError, argument
from cpsched.files.scenario.progress import Task
from cpsched.incident.replan.news import News
from cpsched.incident.replan.orders import NamedVisit, Orders, last_visit
from cpsched.problem.plan import CONTROL_ROOM, OPERATE, RESTORE, Visit
from cpsched.problem.scenario import Crew, Scenario


class _TimedVisit(NamedTuple):
    """A drive, perhaps a wait, and the work. Times are in minutes after the departure.

    Attributes:
        task: The device's position, and the action.
        leave: When the crew sets out for it.
        arrive: When the crew is there.
        start: When the work starts.
        end: When it is complete.
    """

    task: Task
    leave: int
    arrive: int
    start: int
    end: int

    def leaving_at(self, minute: int) -> "_TimedVisit":
        """Put the visit back for a crew that sets out at ``minute``. A wait absorbs the delay."""
        delay = max(minute - self.leave, 0)
        slip = max(self.arrive + delay - self.start, 0)
        leave, arrive = self.leave + delay, self.arrive + delay
        return _TimedVisit(self.task, leave, arrive, self.start + slip, self.end + slip)


class Whereabouts(NamedTuple):
    """Where and when a crew is free for new orders.

    Attributes:
        origin: A node, a device's name, or blank for a depot off the map.
        ready: In minutes after the departure.
    """

    origin: str
    ready: int


@dataclass
class FieldProgress:
    """How far a response has got.

    Attributes:
        done: When each action was carried out. One under way has the minute of its end.
        failed: The actions that could not be carried out, now or at an earlier replanning.
        crews: By a crew's name, where and when it is free.
        left: Each crew's visits that are not done, those that failed included.
        warnings: About what had to be assumed.
    """

    done: dict[Task, int]
    failed: set[Task]
    crews: dict[str, Whereabouts] = field(default_factory=dict)
    left: dict[str, list[NamedVisit]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def progress_of(scenario: Scenario, orders: Orders, news: News, failed: set[Task]) -> FieldProgress:
    """Take the orders as going to plan, except where the scenario or the news says otherwise.

    Each crew is followed on its own. One crew's ending may rest on another's operation, so an
    ending that turns out to have had nothing to end is struck out, and all are followed again.

    Args:
        scenario: As it was when the crews got their orders.
        orders: Each crew's whole day.
        news: What the field reports, of which the failures are not read.
        failed: The actions that have newly failed.
    """
    premature: set[Task] = set()
    while True:
        progress = _Tracker(scenario, news, failed, premature).follow_all(orders)
        more = {
            (device, action)
            for (device, action), minute in progress.done.items()
            if action == RESTORE and minute < progress.done.get((device, OPERATE), minute + 1)
        }
        more -= news.minutes.keys()
        if not more:
            return progress
        premature |= more


class _Tracker:
    """Follows one crew after another through its orders, and fills in ``progress``."""

    def __init__(
        self, scenario: Scenario, news: News, failed: set[Task], premature: set[Task]
    ) -> None:
        self.scenario, self.news, self.positions = scenario, news, scenario.device_index
        self.reported = news.minutes
        self.behind = {mention.task for mention in news.not_done}
        earlier = {(device, OPERATE) for device in scenario.progress.failed}
        earlier |= {(device, RESTORE) for device in scenario.progress.stuck}
        failed = (earlier - self.reported.keys()) | failed
        # A crew goes to these as planned, and moves on with nothing done.
        self.fruitless = failed | premature
        undone = self.fruitless | self.behind
        done = {(device, action): minute for device, action, minute in scenario.progress.done}
        done = {task: minute for task, minute in done.items() if task not in undone}
        self.progress = FieldProgress(done | self.reported, failed)

    def follow_all(self, orders: Orders) -> FieldProgress:
        """Follow every crew that has ``orders``, or that is in the scenario."""
        roster, orders = {crew.name: crew for crew in self.scenario.roster}, dict(orders)
        if switches := orders.pop(CONTROL_ROOM, ()):
            self._follow_control_room(switches)
        if len(orders) == len(roster) and orders.keys().isdisjoint(roster):  # newly named
            orders = dict(zip(roster, orders.values(), strict=True))
        for name, day in orders.items():
            if name not in roster:
                self._stand_down(name, day)
        for name, crew in roster.items():
            self._follow(crew, orders.get(name, ()))
        return self.progress

    def _follow_control_room(self, switches: Sequence[NamedVisit]) -> None:
        """Each step is on its own: it counts as done once it has begun, whatever came before."""
        left = self.progress.left[CONTROL_ROOM] = []
        for device, action, minute in self._known(switches):
            own = self.scenario.devices[device]
            has_begun = minute <= self.news.now or minute - own.minutes < self.news.now
            if has_begun and (device, action) not in self.behind:
                self._finish((device, action), minute)
            if (device, action) not in self.progress.done:
                left.append(NamedVisit(own.name, action, minute))

    def _stand_down(self, name: str, day: Sequence[NamedVisit]) -> None:
        """Keep what a crew did before the user took it out of the scenario."""
        self.progress.warnings.append(
            f"Crew {name} is no longer in {self.scenario.path}. It stops now."
        )
        for device, action, minute in self._known(day):
            if minute <= self.news.now and (device, action) not in self.behind:
                self._finish((device, action), minute)

    def _follow(self, crew: Crew, day: Sequence[NamedVisit]) -> None:
        """Find what ``crew`` has done of its ``day``, what it has left, and where it is."""
        steps = [*self._step_in_hand(crew), *self._steps(crew, day)]
        first = Whereabouts(crew.origin, steps[0].leave if steps else crew.start.ready)
        origin, ready = self._walk(first, steps, located=crew.name in self.news.crews)
        if crew.name in self.news.crews:
            on_duty = crew.origin in self.positions or crew.start.ready <= self.news.now
            origin, ready = self.news.crews[crew.name], 0 if on_duty else crew.start.ready
        self.progress.crews[crew.name] = Whereabouts(origin, max(ready, self.news.now))
        self.progress.left[crew.name] = [
            NamedVisit(self._name(step), step.task[1], step.end)
            for step in steps
            if step.task not in self.progress.done
        ]

    def _walk(self, where: Whereabouts, steps: list[_TimedVisit], located: bool) -> Whereabouts:
        """Go through the steps that have ended, and then the one that the crew is on."""
        for step in steps:
            late = step.leaving_at(where.ready)
            if step.task in self.progress.done:
                where = Whereabouts(self._name(step), self.progress.done[step.task])
            elif step.end <= self.news.now and step.task not in self.behind:
                self._warn_if_late(step, late)
                self._finish(step.task, step.end)
                where = Whereabouts(self._name(step), step.end)
            else:
                return where if located or late.leave >= self.news.now else self._after(late)
        return where

    def _after(self, step: _TimedVisit) -> Whereabouts:
        """Let a crew finish the step that it is on. One that is only to wait there is free."""
        idle = step.arrive < step.start and self.news.now <= step.start
        if idle or step.task in self.fruitless | self.behind:
            return Whereabouts(self._name(step), step.arrive)
        self._finish(step.task, step.end)
        return Whereabouts(self._name(step), step.end)

    def _finish(self, task: Task, minute: int) -> None:
        if task not in self.fruitless:
            self.progress.done.setdefault(task, minute)

    def _warn_if_late(self, step: _TimedVisit, late: _TimedVisit) -> None:
        if late.end <= self.news.now or step.task in self.fruitless:
            return
        device, action = step.task
        name = self._name(step)
        if action == RESTORE:
            name = f"{self.scenario.devices[device].verbs[action].order} {name}"
        self.progress.warnings.append(
            f"{name} counts as done at {self.scenario.clock(step.end)}, although its crew was late "
            f"for it. If it is not done, add {argument('not_done', name)}."
        )

    def _step_in_hand(self, crew: Crew) -> Iterator[_TimedVisit]:
        """Take up again the step that the last replanning left this crew to finish."""
        visit = last_visit(crew, self.scenario)
        if visit is None:
            return
        task, end = (visit.device, visit.action), visit.minute
        if task not in self.reported and end > self.news.now:
            self.progress.done.pop(task, None)
        start = end - self.scenario.devices[visit.device].minutes
        yield _TimedVisit(task, -1, start, start, end)

    def _steps(self, crew: Crew, day: Sequence[NamedVisit]) -> Iterator[_TimedVisit]:
        visits = list(self._known(day))
        timings = self.scenario.fleet.time_route(self.scenario.roster.index(crew), visits)
        leave = crew.start.ready
        for (device, action, end), timing in zip(visits, timings, strict=True):
            # The times are those that were issued, even if the drives have been edited since.
            work = self.scenario.devices[device].minutes
            arrive = leave + timing.soonest - timing.free - work
            yield _TimedVisit((device, action), leave, arrive, end - work, end)
            leave = end

    def _known(self, day: Sequence[NamedVisit]) -> Iterator[Visit]:
        path = self.scenario.path
        for name, action, minute in day:
            if name in self.positions:
                yield Visit(self.positions[name], action, minute)
            elif minute <= self.news.now:
                raise InputError(
                    f"{path}: {name} was operated at {self.scenario.clock(minute)}, "
                    "but is no longer in this file. List it again; if it failed, add "
                    f"{argument('failed')}."
                )
            else:
                self.progress.warnings.append(f"{name} is no longer in {path}. It is dropped.")

    def _name(self, step: _TimedVisit) -> str:
        return self.scenario.devices[step.task[0]].name

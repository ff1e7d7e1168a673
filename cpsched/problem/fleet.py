"""The crews, the rules that their visits must keep, and the one function that times a route."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from cpsched.problem.plan import (
    NEVER,
    OPERATE,
    RESTORE,
    Day,
    Plan,
    Response,
    Schedule,
    Travel,
    Visit,
    minutes_of,
)

Pace = Callable[[Visit, int], float]
"""From a visit and the minutes planned for its drive and operation, the minutes really taken."""


class Start(NamedTuple):
    """Where and when one crew sets out.

    Attributes:
        ready: In minutes after the departure.
        legs: Like a row of ``Travel``: the minutes to reach and work device i are at i + 1.
    """

    ready: int
    legs: Sequence[int]


class Timing(NamedTuple):
    """When one visit happens, in minutes after the departure.

    Attributes:
        free: When the crew is free to set out for it.
        soonest: When it would be complete if the crew did not wait.
        done: When it is complete.
    """

    free: int
    soonest: int
    done: int

    @property
    def wait(self) -> int:
        """The minutes for which the crew is idle before this visit."""
        return self.done - self.soonest


class Deadlines(NamedTuple):
    """When endings are due.

    Attributes:
        by: The last minute, after the departure, for any ending.
        longest: For each device, the most minutes from its operation to its ending. ``NEVER``
            marks a device that needs no ending, as a valve may stay shut.
    """

    by: int
    longest: Sequence[int]


class Fleet(NamedTuple):
    """The crews and their rules. The defaults are the paper's: one depot, every device operated.

    Attributes:
        travel: Minutes between the depot and the devices, each operation included.
        crews: How many there are.
        waiting: Whether a crew may hold before it operates a device. It always may for an ending.
        starts: One for each crew, in the order of the routes. With none, all leave the depot at
            minute 0.
        required: The devices that must be operated. None is all that have not failed.
        most: The most devices that may be operated, counting those that are done. Endings do not
            count.
        idle: Whether a crew may stay without a visit.
        done: Visits that keep their time and are in no crew's day.
        failed: Devices that are never operated.
        work: For each device, the minutes that working it takes. Only endings need these apart
            from ``travel``.
        deadlines: Those of the endings. With None, a plan has no endings.
        stuck: Devices that are operated, and whose ending has failed.
        ending_crews: Pairs of a device and the crew that has been told to restore it. This is a
            preference, not a rule.
        remote: Pairs of a device that needs no crew and the earliest minute for a visit to it,
            which may be negative.
        first: The devices that contain the source. They are due, each by its minute in
            ``first_steps``.
        permanent: The devices that never get an ending.
        holding: The devices that shut in a tank or a reservoir that is a source. They had better
            stay operated, which is a preference and not a rule.
        shortest: For each device, the least minutes from its operation to its ending.
        attended: For each device, whether the crew that operates it stays until its ending. This
            binds only those that need one.
        posts: Pairs of a crew and the operated device with which it stays until its ending. Only
            a fleet with ``starts`` has any.
        fallible: For each device, its ``uncertainty.fallibility``. With none, all work.
    """

    travel: Travel
    crews: int
    waiting: bool = False
    starts: tuple[Start, ...] = ()
    required: tuple[int, ...] | None = None
    most: int | None = None
    idle: bool = False
    done: Response = ()
    failed: tuple[int, ...] = ()
    work: Sequence[int] = ()
    deadlines: Deadlines | None = None
    stuck: tuple[int, ...] = ()
    ending_crews: tuple[tuple[int, int], ...] = ()
    remote: tuple[tuple[int, int], ...] = ()
    first: tuple[int, ...] = ()
    permanent: tuple[int, ...] = ()
    holding: tuple[int, ...] = ()
    shortest: Sequence[int] = ()
    attended: Sequence[bool] = ()
    posts: tuple[tuple[int, int], ...] = ()
    fallible: Sequence[tuple[str, int]] = ()

    @property
    def devices(self) -> int:
        """How many devices there are."""
        return len(self.travel) - 1

    @property
    def is_plain(self) -> bool:
        """Whether these are the paper's rules, with or without waiting."""
        extras = self.starts or self.idle or self.done or self.failed or self.deadlines
        is_open = self.required is not None or self.most is not None
        return not (extras or self.remote or self.first or is_open)

    @property
    def chooses(self) -> bool:
        """Whether a search picks the devices."""
        return self.required is not None

    @property
    def operated(self) -> dict[int, int]:
        """The minute of each device that is already operated."""
        return minutes_of(self.done)

    @property
    def settled(self) -> set[int]:
        """The devices that no crew may operate: they are done, or have failed."""
        return {*self.failed, *self.operated}

    @property
    def due(self) -> list[int]:
        """The devices that every plan must operate."""
        required = range(self.devices) if self.required is None else self.required
        return sorted({*required, *self.first} - self.settled)

    @property
    def room(self) -> int:
        """The most devices that the crews may yet operate."""
        return self.devices if self.most is None else self.most - len(self.operated)

    @property
    def unrestored(self) -> list[int]:
        """The devices that are already operated, and that a crew can still restore."""
        settled = {*minutes_of(self.done, RESTORE), *self.stuck, *self.permanent}
        return sorted(self.operated.keys() - settled)

    @property
    def restorable(self) -> list[int]:
        """Those of ``unrestored`` for which a plan may have an ending: none in the paper's."""
        return self.unrestored if self.deadlines else []

    @property
    def by(self) -> int:
        """The last minute for any ending. ``NEVER`` in the paper's problem."""
        return self.deadlines.by if self.deadlines else NEVER

    def longest(self, device: int) -> int:
        """Return the most minutes from operating ``device`` to its ending, or ``NEVER``."""
        return self.deadlines.longest[device] if self.deadlines else NEVER

    def start(self, crew: int) -> Start:
        """Return where and when the crew at this position sets out."""
        return self.starts[crew] if self.starts else Start(0, self.travel[0])

    def work_minutes(self, device: int) -> int:
        """Return the least minutes between two visits to ``device``."""
        return max(self.work[device], 1) if self.work else 1

    def least_minutes(self, device: int) -> int:
        """Return how long ``device`` must stay operated. Its own ``longest`` overrules that."""
        shortest = min(self.shortest[device], self.longest(device)) if self.shortest else 0
        return max(shortest, self.work_minutes(device))

    def tied_to(self, crew: int, after: Visit | None) -> int | None:
        """Return the device that ``crew`` must restore next ``after`` a visit, or at its start."""
        if after is None:
            return dict(self.posts).get(crew) if self.deadlines else None
        is_attended = self.attended and after.action == OPERATE and self.attended[after.device]
        return after.device if is_attended and self.needs_ending(after.device) else None

    def needs_ending(self, device: int) -> bool:
        """Tell whether ``device``, once operated, must be restored."""
        return self.longest(device) != NEVER

    def ending_deadline(self, device: int, operated: int) -> int:
        """Return the last minute at which to restore a device that was ``operated`` then."""
        return min(self.by, operated + self.longest(device)) if self.deadlines else NEVER

    def time_route(
        self, crew: int, day: Sequence[Visit], pace: Pace | None = None, after: Visit | None = None
    ) -> list[Timing]:
        """Time one crew's visits. Every time in every plan, check and sheet comes from here.

        Args:
            crew: Its position.
            day: The visits in order. The crew waits so that none is complete before its minute.
            pace: Stretches or shrinks each leg. By default all take the planned time.
            after: The timed visit from which the crew goes on. By default it is at its start.
        """
        ready, legs = self.start(crew)
        clock: float = after.minute if after else ready
        timings, previous = [], after.device if after else None
        for visit in day:
            if previous is not None:
                legs = self.travel[previous + 1]
            # The travel from a device to itself is 0, but working it again takes time.
            leg = int(legs[visit.device + 1]) or self.work_minutes(visit.device)
            soonest = clock + (pace(visit, leg) if pace else leg)
            done = max(soonest, visit.minute)
            timings.append(Timing(round(clock), round(soonest), round(done)))
            clock, previous = done, visit.device
        return timings

    def plan(
        self,
        days: Iterable[Sequence[Visit]],
        pace: Pace | None = None,
        control_room: Iterable[Visit] = (),
    ) -> Plan:
        """Time all visits, each as soon as its minute and the rules allow.

        The minute of an operation counts only where crews may wait. An ending also waits for its
        device to be operated, perhaps by another crew. Crews that would wait for each other in a
        circle get times that ``can_drive`` rejects.

        Args:
            days: For each crew, its visits in order.
            pace: As for ``time_route``.
            control_room: Visits to ``remote`` devices. They wait for nothing but their minutes.
        """
        wanted = [
            [visit if self.waiting or visit.action == RESTORE else visit.at(0) for visit in day]
            for day in days
        ]
        switched = self._timed_remotely(control_room)
        # Each round settles at least one more ending.
        rounds = 1 + sum(visit.action == RESTORE for day in wanted for visit in day)
        while True:
            plan = self._timed_apart(wanted, pace, switched)
            rounds -= 1
            if not rounds or not self._hold_endings(wanted, plan):
                return plan

    def _timed_remotely(self, visits: Iterable[Visit]) -> Day:
        earliest, timed = dict(self.remote), []
        for device, action, minute in self.done:
            if action == OPERATE and device in earliest:
                earliest[device] = max(earliest[device], minute + self.work_minutes(device))
        for visit in sorted(visits):  # a device's operation comes before its ending
            timed.append(visit.at(max(visit.minute, earliest[visit.device])))
            earliest[visit.device] = timed[-1].minute + self.work_minutes(visit.device)
        return tuple(sorted(timed, key=lambda visit: visit.minute))

    def _timed_apart(
        self, days: Sequence[Sequence[Visit]], pace: Pace | None = None, control_room: Day = ()
    ) -> Plan:
        """Time each crew's day with no regard to the others'."""
        timed, visits = [], [*self.done, *control_room]
        for crew, day in enumerate(days):
            pairs = zip(day, self.time_route(crew, day, pace), strict=True)
            timed.append(tuple([visit.at(timing.done) for visit, timing in pairs]))
            visits += timed[-1]
        return Plan(tuple(timed), tuple(sorted(visits)), control_room)

    def _hold_endings(self, wanted: list[list[Visit]], plan: Plan) -> bool:
        """Put off in ``wanted`` the endings that come too soon in ``plan``. Tell if any did."""
        operated, changed = minutes_of(plan.response), False
        for crew, day in enumerate(plan.days):
            for step, visit in enumerate(day):
                if visit.action == RESTORE and visit.device in operated:
                    earliest = operated[visit.device] + self.work_minutes(visit.device)
                    if visit.minute < earliest:
                        wanted[crew][step], changed = visit.at(earliest), True
        return changed

    def first_steps(self) -> Plan:
        """Make the ``first`` steps as soon as they can be made, and nothing else.

        The control room acts at once. Of the other steps, the one that some crew can complete
        soonest is given out first. A crew that is to leave its post restores that device first.
        """
        remote = dict(self.remote)
        left = [device for device in self.first if device not in remote]
        posts = [self.tied_to(crew, None) for crew in range(self.crews)]
        days = [
            [] if d is None else [Visit(d, RESTORE, self.operated[d] + self.least_minutes(d))]
            for d in posts
        ]
        self.send_soonest(days, left)
        days = [day if minutes_of(day) else [] for day in days]
        switched = [Visit(d, OPERATE, remote[d]) for d in self.first if d in remote]
        return self.plan(days, control_room=switched)

    def send_soonest(self, days: list[list[Visit]], devices: Iterable[int]) -> None:
        """Add ``devices`` to ``days``, always the one that some crew can be done with soonest."""
        left = [Visit(device, OPERATE) for device in devices]
        while left:
            _, crew, visit = min(
                (self.time_route(crew, [*day, visit])[-1].done, crew, visit)
                for crew, day in enumerate(days)
                for visit in left
            )
            days[crew].append(visit)
            left.remove(visit)

    def timed(
        self, routes: Iterable[Sequence[int]], not_before: Mapping[int, int] | None = None
    ) -> Schedule:
        """Time routes that only operate devices, as the paper's do.

        Args:
            routes: For each crew, its devices in order.
            not_before: By device, a minute for which its crew waits.
        """
        holds = not_before or {}
        days = [[Visit(device, OPERATE, holds.get(device, 0)) for device in r] for r in routes]
        return self._timed_apart(days).schedule(self.devices)

    def holds(self, plan: Plan) -> list[list[Visit]]:
        """Return the days from which ``plan`` can be timed again, for editing.

        A visit keeps its minute only if its crew waits for it. The others are at minute 0, so they
        move up when something before them is taken out.
        """
        days = []
        for crew, day in enumerate(plan.days):
            pairs = zip(day, self.time_route(crew, day), strict=True)
            days.append([visit if timing.wait else visit.at(0) for visit, timing in pairs])
        return days

    def without(self, plan: Plan, *devices: int) -> Plan:
        """Leave out all visits to ``devices``. The others keep their times, if crews may wait."""
        *days, switched = (
            [visit for visit in day if visit.device not in devices]
            for day in (*plan.days, plan.control_room)
        )
        return self.plan(days, control_room=switched)

    def can_drive(self, plan: Plan) -> bool:
        """Check the visits and their times, but neither deadlines nor what is left out.

        An ending for which no crew is named passes, if it follows the operation of its device.
        """
        visits = plan.visits
        tasks = {(visit.device, visit.action) for visit in (*self.done, *visits)}
        if len(plan.days) > self.crews or len(tasks) < len(self.done) + len(visits):
            return False
        if any(v.minute == NEVER or v.device in (*self.failed, *self.stuck) for v in visits):
            return False
        remote = dict(self.remote)
        if [v for v in visits if v.device in remote] != list(plan.control_room):
            return False
        retimed, operated = self.plan(plan.days, None, plan.control_room), minutes_of(plan.response)
        if retimed.visits != visits or minutes_of(retimed.response) != operated:
            return False
        already = minutes_of(self.done, RESTORE)
        return all(
            device in already or minute >= operated.get(device, NEVER) + self.work_minutes(device)
            for device, minute in minutes_of(plan.response, RESTORE).items()
        )

    def allows(self, plan: Plan) -> bool:
        """Check every rule."""
        if len(plan.days) != self.crews or not self.can_drive(plan):
            return False
        operated = plan.operated
        return (
            bool(self.idle or all(plan.days))
            and len(operated) <= self.room
            and set(self.due) <= set(operated)
            and len(plan.response) == len(plan.visits) + len(self.done)
            and self.ends_in_time(plan)
            and self.contains_at_once(plan)
            and self.keeps_effort(plan)
        )

    def contains_at_once(self, plan: Plan) -> bool:
        """Tell whether ``plan`` makes each of the ``first`` steps as soon as they can be made."""
        operated, soonest = minutes_of(plan.response), minutes_of(self.first_steps().visits)
        return all(operated.get(device, NEVER) <= minute for device, minute in soonest.items())

    def keeps_effort(self, plan: Plan) -> bool:
        """Tell whether each device stays operated long enough, and attended if it must be."""
        operated = minutes_of(plan.response)
        for device, minute in minutes_of(plan.visits, RESTORE).items():
            if minute < operated[device] + self.least_minutes(device):
                return False
        for crew, day in enumerate(plan.days):
            for visit, following in zip((None, *day), (*day, None), strict=True):
                tied = self.tied_to(crew, visit)
                if tied is not None and (following and following[:2]) != (tied, RESTORE):
                    return False
        return True

    def ends_in_time(self, plan: Plan) -> bool:
        """Tell whether each ending follows its operation and is in time, and none is missing."""
        operated, restored = minutes_of(plan.response), minutes_of(plan.visits, RESTORE)
        if self.deadlines is None:
            return not restored
        for device, minute in restored.items():
            first = operated.get(device, NEVER)
            earliest, latest = (
                first + self.work_minutes(device),
                self.ending_deadline(device, first),
            )
            if device in self.permanent or not earliest <= minute <= latest:
                return False
        active = [*plan.operated, *self.unrestored]
        return all(device in restored for device in active if self.needs_ending(device))

    def among(self, devices: Sequence[int]) -> "Fleet":
        """Keep only ``devices``, renumbered in that order, with their travel as plain tuples.

        They must include all that are due. ``Plan.renumbered`` is the way back.
        """
        new = {device: position for position, device in enumerate(devices)}

        def row(legs: Sequence[int]) -> tuple[int, ...]:
            return (0, *(int(legs[device + 1]) for device in devices))

        def kept(old: Iterable[int]) -> tuple[int, ...]:
            return tuple(sorted(new[device] for device in old if device in new))

        done: Day = tuple(v._replace(device=new[v.device]) for v in self.done if v.device in new)
        deadlines = self.deadlines
        if deadlines is not None:
            deadlines = Deadlines(deadlines.by, tuple(deadlines.longest[d] for d in devices))
        return self._replace(
            travel=tuple(row(self.travel[place + 1]) for place in (-1, *devices)),
            starts=tuple(Start(start.ready, row(start.legs)) for start in self.starts),
            required=self.required and kept(self.required),
            most=self.most and self.room + len(minutes_of(done)),
            done=tuple(sorted(done)),
            failed=kept(self.failed),
            work=tuple(self.work[device] for device in devices) if self.work else (),
            fallible=tuple(self.fallible[device] for device in devices) if self.fallible else (),
            deadlines=deadlines,
            stuck=kept(self.stuck),
            ending_crews=tuple((new[d], crew) for d, crew in self.ending_crews if d in new),
            remote=tuple((new[d], minute) for d, minute in self.remote if d in new),
            first=kept(self.first),
            permanent=kept(self.permanent),
            holding=kept(self.holding),
            shortest=self.shortest and tuple(self.shortest[device] for device in devices),
            attended=self.attended and tuple(self.attended[device] for device in devices),
            posts=tuple((crew, new[device]) for crew, device in self.posts if device in new),
        )

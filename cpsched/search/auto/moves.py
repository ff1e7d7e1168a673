"""Small changes to a plan: plain edits of its routes, waits, endings and switches."""

import collections
import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from typing import NamedTuple, TypeVar

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import Plan, minutes_of
from cpsched.search.auto.tuning import Tuning
from cpsched.search.editing import EditablePlan
from cpsched.search.oracle import Lead

_SHORTEST_RUN = 20  # minutes: a device that is restored sooner has hardly moved any water
_DRAWS = 20  # for a device that has seldom been tried
_HEAVIEST = 4  # valves on the plume, that may trap it
_SHORTER = (0.7, 0.5, 0.25, 0.12, 0.03)  # shares of their hours that devices keep

T = TypeVar("T")


class _Position(NamedTuple):
    route: list[int]
    step: int


class Moves:
    """Draws neighbours of one plan. Each keeps the fleet's limits on which devices are operated.

    Args:
        fleet: The crews and their rules.
        last_minute: The horizon, after the departure. No crew waits beyond it.
        nearby: Lists the devices near a device, nearest first.
        rng: Draws everything.
        tuning: The odds of the moves.
    """

    def __init__(
        self,
        fleet: Fleet,
        last_minute: int,
        nearby: Callable[[int], Sequence[int]],
        rng: random.Random,
        tuning: Tuning,
    ) -> None:
        self._tries: collections.Counter[int] = collections.Counter()
        self._fleet, self._nearby, self._rng, self._tuning = fleet, nearby, rng, tuning
        self._last_minute = min(last_minute, fleet.by)
        self._remote = dict(fleet.remote)
        self._due, self._settled, self._room = set(fleet.due), fleet.settled, fleet.room
        self._moves = {"reorder": self._reorder}
        self._switches = sorted(self._remote.keys() - self._due - self._settled)
        if fleet.waiting or fleet.remote:
            self._moves["hold"] = self._hold
        if fleet.chooses:
            self._moves |= {"add": self._add, "replace": self._replace, "drop": self._drop}
            self._moves["trap"] = self._trap
        if fleet.chooses and self._switches:
            self._moves["switch"] = self._switch
        if fleet.deadlines:
            self._moves["end"] = self._end
        mix = asdict(tuning.mix)
        self._odds = list(itertools.accumulate(mix[kind] for kind in self._moves))
        self.follow(())

    def follow(self, leads: Sequence[Lead]) -> None:
        """Draw new devices mostly from ``leads``, from now on."""
        self._leads = leads
        self._lead_odds = list(itertools.accumulate(lead.weight for lead in leads))
        valves = (lead for lead in leads if not self._fleet.needs_ending(lead.device))
        self._heaviest = sorted(valves, key=lambda lead: -lead.weight)[:_HEAVIEST]

    def start_from(self, plan: Plan) -> None:
        """Make ``plan`` the one whose neighbours are drawn."""
        self._origin = EditablePlan.of(plan, self._fleet)
        self._minutes = minutes_of(plan.response)

    def shortened(self) -> Iterator[EditablePlan]:
        """Yield the plan with ever fewer hours: of flushing alone, and of every device."""
        every = [device for device in self._origin.operated if device not in self._due]
        for factor in _SHORTER:
            for devices in (self._running(self._origin), every):
                yield self._stretched(devices, factor)

    def ended(self) -> Iterator[EditablePlan]:
        """Yield the plan with every device restored ever sooner, the due and the done ones too."""
        every = [*self._origin.operated, *self._fleet.unrestored]
        for factor in (1, *_SHORTER):
            yield self._stretched(every, factor)

    def _stretched(self, devices: Sequence[int], factor: float) -> EditablePlan:
        plan = self._origin.copy()
        plan.stretch(devices, factor, self._fleet)
        return plan

    def _running(self, plan: EditablePlan) -> list[int]:
        return [d for d in plan.operated if d in plan.ends and self._fleet.needs_ending(d)]

    def _minutes_run(self, device: int) -> int:
        return max(self._plan.ends.get(device, self._last_minute) - self._minutes.get(device, 0), 1)

    def neighbour(self, least_moves: int = 1) -> EditablePlan | None:
        """Make ``least_moves`` moves and, by chance, more. None if a crew is wrongly left idle."""
        self._plan, made = self._origin.copy(), 0
        while made < least_moves or self._rng.random() < self._tuning.another_move:
            (move,) = self._rng.choices(list(self._moves.values()), cum_weights=self._odds)
            move()
            made += 1
        return self._plan if self._fleet.idle or all(self._plan.routes) else None

    def _add(self) -> None:
        """Add a device. One that has been tried is drawn ever more seldom."""
        for _ in range(_DRAWS):
            device, lead = self._new_device()
            if self._is_free(device) and self._rng.random() * (1 + self._tries[device]) < 1:
                break
        self._tries[device] += 1
        self._operate(device, lead)

    def _trap(self) -> None:
        """Close one of the valves that most of the plume passes, at any time and mostly for good.

        That is often a tank's, once the tank has taken the plume in and before it gives it back.
        It can save most of the harm, and ``_add`` would draw it once in a thousand moves.
        """
        rng = self._rng
        if not self._heaviest:
            return self._add()
        lead = self._among_first(self._heaviest)
        hold = rng.randint(*self._while_passing(lead)) if rng.random() < 0.7 else 0
        if self._make_room(lead.device):
            self._insert(lead.device, hold)
            if self._fleet.deadlines and rng.random() < 0.25:
                self._plan.ends[lead.device] = self._last_minute

    def _while_passing(self, lead: Lead) -> tuple[int, int]:
        """Return the first and the last minute at which a crew can meet the plume at a ``lead``."""
        return min(lead.first_minute, self._last_minute), min(lead.last_minute, self._last_minute)

    def _switch(self) -> None:
        """Have the control room work a device, or two: a standby helps only with what it replaces.

        They are few beside the crews' candidates, and a pump can matter far from the plume, so the
        other moves would seldom draw them.
        """
        rng, leads = self._rng, [lead for lead in self._leads if lead.device in self._remote]
        if leads and rng.random() < 0.5:
            (lead,) = rng.choices(leads, [lead.weight for lead in leads])
            self._operate(lead.device, lead)
            if rng.random() < 0.7:
                return
        self._operate(rng.choice(self._switches), None)

    def _make_room(self, device: int) -> bool:
        """Tell whether ``device`` can be added, after dropping another if the plan is full."""
        if self._is_free(device) and len(self._plan.operated) >= self._room:
            self._drop()
        return self._is_free(device) and len(self._plan.operated) < self._room

    def _operate(self, device: int, lead: Lead | None) -> None:
        """Operate one more device: mostly at once, or else while the plume passes it."""
        if not self._make_room(device):
            return
        rng, hold, chance = self._rng, 0, self._rng.random()
        if chance < 0.05:
            hold = self._span(1, self._last_minute)
        elif chance < 0.25 and lead:
            hold = rng.randint(*self._while_passing(lead))
        running, minute = self._running(self._plan), self._insert(device, hold)
        if running and self._fleet.needs_ending(device) and rng.random() < 0.8:
            # The tanks can spare only so much, so the others may have to make room.
            if rng.random() < 0.5:
                self._plan.stretch(running, len(running) / (len(running) + 1), self._fleet)
            self._plan.ends[device] = minute + self._minutes_run(rng.choice(running))
        elif self._fleet.needs_ending(device) or (self._fleet.deadlines and rng.random() < 0.6):
            self._plan.ends[device] = self._new_ending(device, minute, lead)

    def _replace(self) -> None:
        """Put a device close by in the place, and at the times, of one in use."""
        position = self._position(optional=True)
        if position is None:
            return
        old = position.route[position.step]
        new = self._close_to(old)
        if self._is_free(new) and new not in self._remote:
            position.route[position.step] = new
            for minutes in (self._plan.holds, self._plan.ends):
                minutes.pop(new, None)
                if old in minutes:
                    minutes[new] = minutes.pop(old)

    def _drop(self) -> None:
        """Leave a device out. Half the time the rest of its route keeps its times."""
        position = self._position(optional=True, remote=True)
        if position is None:
            return
        route, step = position
        self._plan.drop(device := route[step])
        if device not in self._remote and self._rng.random() < 0.5:
            self._plan.holds |= {later: self._minutes.get(later, 0) for later in route[step:]}

    def _reorder(self) -> None:
        """Move a stop, swap two, trade the tails of two routes, or reverse a stretch of one."""
        position = self._position()
        if position is None:
            return
        route, i = position
        other, chance = self._rng.choice(self._plan.routes), self._rng.random()
        if chance < 0.5:
            device = route.pop(i)
            other.insert(self._rng.randint(0, len(other)), device)
            self._plan.holds.pop(device, None)
        elif chance < 0.8 and other:
            j = self._rng.randrange(len(other))
            route[i], other[j] = other[j], route[i]
        elif other is not route:
            j = self._rng.randint(0, len(other))
            route[i:], other[j:] = other[j:], route[i:]
        else:
            i, j = sorted((i, self._rng.randint(0, len(route))))
            route[i:j] = route[i:j][::-1]

    def _hold(self) -> None:
        """Shift a device in time, alone or with the rest of its route, or end its wait."""
        position = self._position(crews=self._fleet.waiting, remote=True)
        if position is None:
            return
        rng, device = self._rng, position.route[position.step]
        minute, shift = self._minutes.get(device, 0), self._span(1, self._last_minute)
        if self._plan.holds.pop(device, 0):
            if rng.random() < 0.2:
                return
            shift = rng.choice((-1, 1)) * self._span(1, minute)
        if rng.random() < 0.6:
            self._insert(position.route.pop(position.step), minute + shift)
        else:
            self._plan.holds[device] = min(minute + shift, self._last_minute)
        if self._plan.ends.get(device, math.inf) < minute + shift + _SHORTEST_RUN:
            self._plan.ends[device] += shift

    def _end(self) -> None:
        """Stretch all flushing, move hours between hydrants, or change one device's ending."""
        active = (*self._plan.operated, *self._fleet.unrestored)
        devices = [device for device in active if device not in self._fleet.permanent]
        if not devices:
            return
        rng, ends = self._rng, self._plan.ends
        device = rng.choice(devices)
        minute = self._minutes.get(device, 0)
        running = self._running(self._plan)
        if len(running) > 1 and rng.random() < 0.25:
            self._plan.stretch(running, rng.lognormvariate(0, 0.6), self._fleet)
        elif device in running and len(running) > 1 and rng.random() < 0.5:
            other = rng.choice([each for each in running if each != device])
            minutes = round(rng.random() * self._minutes_run(other))
            ends[device], ends[other] = ends[device] + minutes, ends[other] - minutes
        elif device not in ends or rng.random() < 0.15:
            ends[device] = self._new_ending(device, minute, None)
        elif not self._fleet.needs_ending(device) and rng.random() < 0.3:
            del ends[device]
        else:
            ends[device] = minute + round((ends[device] - minute) * rng.lognormvariate(0, 0.6))

    def _new_ending(self, device: int, operated: int, lead: Lead | None) -> int:
        """Draw the minute to restore a device: once the plume is past, with another, or any."""
        rng, chance = self._rng, self._rng.random()
        least = max(self._fleet.least_minutes(device), _SHORTEST_RUN)
        if lead and chance < 0.4:
            minutes = max(lead.last_minute - operated, least)
            return operated + round(minutes * rng.lognormvariate(0, 0.5))
        later = [end for end in self._plan.ends.values() if end > operated + least]
        if later and chance < 0.55:
            return rng.choice(later)
        if chance < 0.7:
            return self._last_minute
        return operated + self._span(least, self._last_minute - operated)

    def _insert(self, device: int, hold: int) -> int:
        """Put a device where it is operated near ``hold`` and delays few others. Return when."""
        fleet, plan = self._fleet, self._plan
        if device in self._remote:
            plan.remote.append(device)
            plan.holds[device] = min(hold, self._last_minute) or self._remote[device]
            return plan.holds[device]
        hold = min(hold, self._last_minute) if fleet.waiting else 0
        minutes = minutes_of(plan.operations(fleet).response)
        onward = fleet.travel[device + 1]
        urgency = self._rng.lognormvariate(0, 1.5)  # of this device, against each that it delays
        choices = []
        for crew, route in enumerate(plan.routes):
            free, legs = fleet.start(crew)
            for step, following in enumerate([*route, None]):
                done = max(free + legs[device + 1], hold)
                cost = urgency * (done - hold)
                if following is not None:
                    delay = done + onward[following + 1] - minutes[following]
                    cost += max(delay, 0) * (len(route) - step)
                    free, legs = minutes[following], fleet.travel[following + 1]
                if following not in fleet.first:
                    choices.append((cost + self._rng.random(), crew, step, done))
        _, crew, step, done = min(choices)
        plan.routes[crew].insert(step, device)
        plan.holds[device] = hold
        return done

    def _new_device(self) -> tuple[int, Lead | None]:
        """Draw a device: one that is on the plume, one near a device in use, or any."""
        rng = self._rng
        if self._leads and rng.random() < self._tuning.guided:
            (lead,) = rng.choices(self._leads, cum_weights=self._lead_odds)
            return (lead.device if rng.random() < 0.8 else self._close_to(lead.device)), lead
        if self._plan.operated and rng.random() < 0.5:
            return self._close_to(rng.choice(self._plan.operated)), None
        return rng.randrange(self._fleet.devices), None

    def _close_to(self, device: int) -> int:
        return self._among_first(self._nearby(device) or [device])

    def _among_first(self, ranked: Sequence[T]) -> T:
        """Draw any of ``ranked``, but half the time one of its first quarter."""
        return ranked[int(len(ranked) * self._rng.random() ** 2)]

    def _span(self, least: int, most: int) -> int:
        """Draw minutes, each order of magnitude as likely as the next."""
        return round(math.exp(self._rng.uniform(math.log(least), math.log(max(most, least)))))

    def _is_free(self, device: int) -> bool:
        return device not in self._settled and device not in self._plan.operated

    def _position(
        self, optional: bool = False, crews: bool = True, remote: bool = False
    ) -> _Position | None:
        """Draw a stop of the ``crews`` or a ``remote`` one: any that can move, or is optional."""
        routes = [*self._plan.routes] if crews else []
        kept = self._due if optional else self._fleet.first
        positions = [
            _Position(route, step)
            for route in (*routes, self._plan.remote if remote else [])
            for step, device in enumerate(route)
            if device not in kept
        ]
        return self._rng.choice(positions) if positions else None

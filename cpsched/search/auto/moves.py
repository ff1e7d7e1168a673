"""Small changes to a plan's routes. Each keeps the fleet's rules, so none needs repair."""

import itertools
import math
import random
from collections.abc import Callable, Sequence
from dataclasses import asdict

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, Plan, Visit, minutes_of
from cpsched.search.auto.tuning import Tuning
from cpsched.search.ledger import Leads

Spot = tuple[int, int]
"""A crew, and a position in its route."""


class Moves:
    """Draws neighbours of one plan."""

    def __init__(
        self,
        fleet: Fleet,
        last_minute: int,
        nearby: Callable[[int], Sequence[int]],
        rng: random.Random,
        tuning: Tuning,
    ) -> None:
        self._fleet, self._last_minute, self._nearby = fleet, last_minute, nearby
        self._rng, self._tuning = rng, tuning
        self._due, self._settled = set(fleet.due), fleet.settled
        self._room = fleet.devices - len(fleet.operated) if fleet.most is None else fleet.room
        mix = asdict(tuning.mix)
        kinds = ["reorder", *["hold"] * fleet.waiting, *["add", "replace", "drop"] * fleet.chooses]
        self._kinds, self._odds = kinds, list(itertools.accumulate(mix[kind] for kind in kinds))
        self.follow(Leads())

    def follow(self, leads: Leads) -> None:
        self._leads = leads.devices
        self._lead_odds = list(itertools.accumulate(lead.weight for lead in leads.devices))

    def start_from(self, plan: Plan) -> None:
        self._plan, self._minutes = plan, minutes_of(plan.response)
        self._own_holds = {
            v.device: v.minute for day in self._fleet.holds(plan) for v in day if v.minute
        }

    def kind(self) -> str:
        return self._rng.choices(self._kinds, cum_weights=self._odds)[0]

    def neighbour(self, kind: str, more: int = 0) -> Plan | None:
        """Make a move of this kind and then, by chance, others: at least ``more``."""
        self._routes = [list(minutes_of(day)) for day in self._plan.days]
        self._holds = dict(self._own_holds)
        getattr(self, f"_{kind}")()
        while (more := more - 1) >= 0 or self._rng.random() < self._tuning.another_move:
            getattr(self, f"_{self.kind()}")()
        if not (self._fleet.idle or all(self._routes)):
            return None
        return self._timed()

    def _timed(self) -> Plan:
        return self._fleet.plan(
            [Visit(d, OPERATE, self._holds.get(d, 0)) for d in route] for route in self._routes
        )

    def _add(self) -> None:
        if sum(map(len, self._routes)) >= self._room:
            self._drop()
        device, hold = self._new_device()
        if self._is_free(device) and sum(map(len, self._routes)) < self._room:
            self._insert(device, hold)

    def _replace(self) -> None:
        """Put a device close by in the place, and at the time, of one in use."""
        if spot := self._spot(optional=True):
            route = self._routes[spot[0]]
            old = route[spot[1]]
            if self._is_free(device := self._close_to(old)):
                route[spot[1]] = device
                self._holds[device] = self._holds.pop(old, 0)

    def _drop(self) -> None:
        if spot := self._spot(optional=True):
            route = self._routes[spot[0]]
            self._holds.pop(route.pop(spot[1]), 0)
            if self._rng.random() < 0.5:  # the rest keep their times
                self._holds |= {d: self._minutes.get(d, 0) for d in route[spot[1] :]}

    def _reorder(self) -> None:
        """Move a stop, swap two, trade the tails of two routes, or reverse a stretch of one."""
        if not (spot := self._spot()):
            return
        (crew, i), chance = spot, self._rng.random()
        route, other = self._routes[crew], self._rng.choice(self._routes)
        if chance < 0.5:
            device = route.pop(i)
            other.insert(self._rng.randint(0, len(other)), device)
            self._holds.pop(device, 0)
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
        if not (spot := self._spot()):
            return
        device, rng = self._routes[spot[0]][spot[1]], self._rng
        minute, shift = self._minutes.get(device, 0), self._span(self._last_minute)
        if self._holds.pop(device, 0):
            if rng.random() < 0.2:
                return
            shift = rng.choice((-1, 1)) * self._span(minute)
        if rng.random() < 0.6:
            self._insert(self._routes[spot[0]].pop(spot[1]), minute + shift)
        else:
            self._holds[device] = min(minute + shift, self._last_minute)

    def _insert(self, device: int, hold: int) -> None:
        """Put a device where it is active near ``hold`` and keeps few others from their times."""
        hold = min(hold, self._last_minute) * self._fleet.waiting
        minutes = minutes_of(self._timed().response)
        onward, haste = self._fleet.travel[device + 1], self._rng.lognormvariate(0, 1.5)
        choices = []
        for crew, route in enumerate(self._routes):
            left, legs = self._fleet.start(crew)
            for position, following in enumerate([*route, None]):
                active = max(left + legs[device + 1], hold)
                trouble = haste * (active - hold)
                if following is not None:
                    delay = active + onward[following + 1] - minutes[following]
                    trouble += max(delay, 0) * (len(route) - position)
                    left, legs = minutes[following], self._fleet.travel[following + 1]
                choices.append((trouble + self._rng.random(), crew, position))
        _, crew, position = min(choices)
        self._routes[crew].insert(position, device)
        self._holds[device] = hold

    def _new_device(self) -> tuple[int, int]:
        """Draw a device and the minute to wait for, which is mostly 0."""
        rng, hold = self._rng, 0
        if self._leads and rng.random() < self._tuning.guided:
            (lead,) = rng.choices(self._leads, cum_weights=self._lead_odds)
            device = lead.device if rng.random() < 0.8 else self._close_to(lead.device)
            if rng.random() < 0.2:
                hold = rng.randint(lead.first_minute, lead.last_minute)
        elif rng.random() < 0.5 and (spot := self._spot()):
            device = self._close_to(self._routes[spot[0]][spot[1]])
        else:
            device = rng.randrange(self._fleet.devices)
        return device, self._span(self._last_minute) if rng.random() < 0.1 else hold

    def _close_to(self, device: int) -> int:
        near = self._nearby(device) or [device]
        return near[int(len(near) * self._rng.random() ** 2)]

    def _span(self, most: int) -> int:
        """Draw minutes, each order of magnitude as likely as the next."""
        return round(math.exp(self._rng.uniform(0, math.log(max(most, 1)))))

    def _is_free(self, device: int) -> bool:
        return device not in self._settled and not any(device in route for route in self._routes)

    def _spot(self, optional: bool = False) -> Spot | None:
        spots = [
            (crew, position)
            for crew, route in enumerate(self._routes)
            for position, device in enumerate(route)
            if not (optional and device in self._due)
        ]
        return self._rng.choice(spots) if spots else None

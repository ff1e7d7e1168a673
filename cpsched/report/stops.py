"""What each crew does and when, including going back to shut hydrants."""

from typing import NamedTuple

from cpsched.problem.devices import Hydrant
from cpsched.problem.plan import Schedule, minutes_of
from cpsched.problem.scenario import Scenario

CLOSE, OPEN, SHUT = "close", "open", "shut"


class Stop(NamedTuple):
    crew: int
    """Its position in the roster."""
    step: int
    device: int
    action: str
    leave: int
    """When the crew sets out for it. Like the rest, in minutes after departure."""
    arrive: int
    start: int
    done: int
    shut_due: int | None
    """When the simulation shuts this hydrant again, if it does."""

    @property
    def overdue(self) -> int:
        """The minutes by which a crew shuts a hydrant later than the simulation does."""
        return self.done - (self.shut_due or 0) if self.action == SHUT else 0


class _Visit(NamedTuple):
    device: int
    done: int
    shuts: bool = False


def shut_times(scenario: Scenario, schedule: Schedule) -> dict[int, int]:
    """Give the minute at which each hydrant with ``open_for`` is to be shut."""
    return {
        index: minute + device.open_for_s // 60
        for index, minute in minutes_of(schedule.response).items()
        if isinstance(device := scenario.devices[index], Hydrant) and device.open_for_s
    }


def crew_stops(scenario: Scenario, schedule: Schedule) -> list[list[Stop]]:
    """List each crew's stops. Shutting a hydrant never moves a step of the schedule."""
    rounds = [[_Visit(d, schedule.times[d]) for d in route] for route in schedule.routes]
    rounds += [[] for _ in range(scenario.crews - len(rounds))]
    dues, done = shut_times(scenario, schedule), minutes_of(scenario.done)
    for hydrant in sorted(dues, key=dues.__getitem__):
        if hydrant not in done or dues[hydrant] > (scenario.now or 0):
            _add_shutting(scenario, rounds, hydrant, dues[hydrant])
    return [_timed(scenario, crew, visits, dues) for crew, visits in enumerate(rounds)]


def _add_shutting(scenario: Scenario, rounds: list[list[_Visit]], hydrant: int, due: int) -> None:
    """Choose the crew that is least late, then the one that opened it, then the nearest."""
    choices = []
    for crew, visits in enumerate(rounds):
        opened = next((i + 1 for i, visit in enumerate(visits) if visit.device == hydrant), 0)
        for place in range(opened, len(visits) + 1):
            free, leg = _approach(scenario, crew, visits[:place], hydrant)
            shut = _Visit(hydrant, max(due, free + leg), shuts=True)
            if place == len(visits) or _reaches(scenario, crew, shut, visits[place]):
                choices.append(((shut.done, not opened, leg), crew, place, shut))
    _, crew, place, shut = min(choices)
    rounds[crew].insert(place, shut)


def _reaches(scenario: Scenario, crew: int, here: _Visit, following: _Visit) -> bool:
    return sum(_approach(scenario, crew, [here], following.device)) <= following.done


def _approach(scenario: Scenario, crew: int, before: list[_Visit], device: int) -> tuple[int, int]:
    """Return when the crew is free after ``before``, and its minutes to drive and operate."""
    if before:
        free, legs = before[-1].done, scenario.travel[before[-1].device + 1]
    else:
        free, legs = scenario.fleet.start(crew)
    # The travel from a device to itself is 0, but working it again takes time.
    return free, int(legs[device + 1]) or scenario.devices[device].minutes


def _timed(scenario: Scenario, crew: int, visits: list[_Visit], dues: dict[int, int]) -> list[Stop]:
    stops = []
    for place, (index, done, shuts) in enumerate(visits):
        device = scenario.devices[index]
        free, leg = _approach(scenario, crew, visits[:place], index)
        action = SHUT if shuts else OPEN if isinstance(device, Hydrant) else CLOSE
        leave = done - leg if shuts else free
        arrive, start = leave + leg - device.minutes, done - device.minutes
        stops.append(
            Stop(crew, place + 1, index, action, leave, arrive, start, done, dues.get(index))
        )
    return stops

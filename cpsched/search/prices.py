"""What each part of a plan must save to be worth its line on a crew's sheet.

``[effort]`` sets the price of a device, and of a long wait, as a share of the baseline's harm. The
other prices are small beside any real gain. They decide between plans of nearly equal harm, in
favour of the one that an engineer would draw: short drives, hydrants shut once they have done their
work, valves reopened unless they hold a source, and crews that keep the stops they were given.
"""

from collections.abc import Mapping
from typing import NamedTuple

from cpsched.problem.fleet import Fleet
from cpsched.problem.plan import OPERATE, RESTORE, Action, Plan, minutes_of

Task = tuple[int, Action]
Assignment = Mapping[Task, int]
"""By device and action, the position of the crew that has been told to make that visit."""


class Price(NamedTuple):
    """A surcharge on a plan's harm.

    Attributes:
        share: Of the harm that is left. A simulation cannot vouch for much under a thousandth.
        litres: On top of that, for when little harm is left.
    """

    share: float
    litres: float

    def added_to(self, harm: float) -> float:
        """Return ``harm`` with this surcharge."""
        return (harm + self.litres) * (1 + self.share)


STOP = Price(1e-3, 1.0)
WAIT = Price(2e-4, 0.1)
DRIVING_MINUTE = Price(5e-5, 0.01)
FLUSHING_HOUR = Price(5e-4, 1.0)
CLOSED_HOUR = Price(2e-5, 0.01)
RELEASED_HOUR = Price(5e-4, 1.0)
"""For a source that was shut in and is back in service, even if the model lets none out."""
HANDOVER = Price(5e-3, 1.0)
"""For a visit that a replanning takes from one crew and gives to another."""
LONG_WAIT_MINUTES = 30
_CHANGED_ORDER = 0.25  # of a device's price: a call on the radio, and a chance of being misheard


def price_of(plan: Plan, fleet: Fleet, last_minute: int, assigned: Assignment) -> Price:
    """Add up the prices of all that ``plan`` asks of the crews and the network.

    Args:
        plan: The plan to price.
        fleet: Stops, waits and drives have a price only where it lets a search pick the devices,
            and the hours that a device stays operated only where plans must end.
        last_minute: The horizon, until which a device that is never restored counts.
        assigned: The crews' present orders, if they have any.
    """
    items: list[tuple[Price, float]] = []
    for crew, day in enumerate(plan.days):
        for visit, timing in zip(day, fleet.time_route(crew, day), strict=True):
            if assigned.get((visit.device, visit.action), crew) != crew:
                items.append((HANDOVER, 1))
            if fleet.chooses and visit.action == OPERATE:
                driving = timing.soonest - timing.free - fleet.work_minutes(visit.device)
                items += [(STOP, 1), (WAIT, timing.wait > 0), (DRIVING_MINUTE, max(driving, 0))]
    if fleet.chooses:
        items.append((STOP, len(minutes_of(plan.control_room))))
    if fleet.deadlines is not None:
        restored = minutes_of(plan.response, RESTORE)
        for device, minute in minutes_of(plan.response).items():
            end = restored.get(device, last_minute)
            if device in fleet.holding:
                items.append((RELEASED_HOUR, max(last_minute - end, 0) / 60))
            else:
                hourly = FLUSHING_HOUR if fleet.needs_ending(device) else CLOSED_HOUR
                items.append((hourly, max(end - minute, 0) / 60))
    return Price(
        sum(price.share * count for price, count in items),
        sum(price.litres * count for price, count in items),
    )


def effort_of(plan: Plan, fleet: Fleet, ordered: Mapping[Task, int]) -> float:
    """Count what ``plan`` asks of ``fleet``, in devices. A long wait is as much as one.

    A device that every plan must operate is free. So is a visit that is already ``ordered`` for
    its minute, and it is then changing or dropping the visit that counts.
    """
    minutes = {(visit.device, visit.action): visit.minute for visit in plan.visits}
    effort = _CHANGED_ORDER * sum(minutes.get(task) != minute for task, minute in ordered.items())
    if fleet.chooses:
        effort += sum((d, OPERATE) not in ordered for d in set(plan.operated) - set(fleet.due))
    return effort + sum(
        ordered.get((device, OPERATE)) != minutes[device, OPERATE]
        for device in long_waits(plan, fleet)
    )


def long_waits(plan: Plan, fleet: Fleet) -> list[int]:
    """List the devices in ``plan`` before whose operation a crew of ``fleet`` is idle for long."""
    return [
        visit.device
        for crew, day in enumerate(plan.days)
        for visit, timing in zip(day, fleet.time_route(crew, day), strict=True)
        if visit.action == OPERATE and timing.wait > LONG_WAIT_MINUTES
    ]

"""What the field reports, checked against the scenario."""

import logging
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from cpsched.clock import past_midnight
from cpsched.errors import argument, did_you_mean
from cpsched.files.fields import Fields
from cpsched.files.scenario.progress import Mention, Task, crew_at, devices_with_id, find_mention
from cpsched.problem.devices import KINDS
from cpsched.problem.scenario import Scenario

Moment = str | int
"""As a scenario writes a time, or in minutes after the departure."""
Pairs = Iterable[tuple[str, Moment]]
_DAY_MINUTES, _SLIP_MINUTES = 24 * 60, 3 * 60

log = logging.getLogger(__name__)


class News(NamedTuple):
    """What the field reports. Times are in minutes after the departure.

    Attributes:
        now: The moment of the replanning.
        failed: What cannot be carried out. For a bare name the action is left open.
        done: When actions were really carried out.
        not_done: The actions whose crews are behind.
        crews: By a crew's name, the node or device at which it is.
    """

    now: int
    failed: list[Mention]
    done: dict[Mention, int]
    not_done: list[Mention]
    crews: Mapping[str, str]

    @property
    def minutes(self) -> dict[Task, int]:
        """``done``, whichever asset was named."""
        return {mention.task: minute for mention, minute in self.done.items()}


def read_news(
    scenario: Scenario,
    now: Moment,
    failed: Iterable[str] = (),
    done: Pairs = (),
    not_done: Iterable[str] = (),
    crews: Iterable[tuple[str, str]] = (),
) -> News:
    """Check what the user typed. Raise ``InputError`` if it cannot be so.

    A step is a device or one of its assets, perhaps after a verb: ``V-1`` or ``shut H-1``.

    Args:
        scenario: As it was when the crews got their orders.
        now: The moment of the replanning.
        failed: The steps that cannot be carried out.
        done: Pairs of a step and when it was really done. With no verb it is the operation.
        not_done: The steps whose crews are behind. Likewise.
        crews: Pairs of a crew and the place or device at which it is.
    """
    flags = Fields({}, scenario.path)
    told: dict[Task, tuple[str, int | None]] = {}

    def step(flag: str, text: str, minute: int | None = None) -> Mention:
        mention = _mention(flags, flag, text, scenario)
        earlier = told.setdefault(mention.task, (flag, minute))
        if earlier != (flag, minute):
            name = scenario.devices[mention.device].name
            flags.fail(f"{name} is also given as {earlier[0]}.", flag)
        return mention

    minute = _now(flags, now, scenario)
    failures = dict.fromkeys(_mention(flags, argument("failed"), text, scenario) for text in failed)
    reported = [
        (text, past_minute(flags, argument("done"), at, minute, scenario)) for text, at in done
    ]
    return News(
        minute,
        list(failures),
        {step(argument("done"), text, at): at for text, at in reported},
        [step(argument("not_done"), text) for text in not_done],
        _crews(flags, crews, scenario),
    )


def _mention(flags: Fields, flag: str, text: object, scenario: Scenario) -> Mention:
    """Read a step. An asset's ID may itself begin with a word such as "Open"."""
    label = str(text).strip()
    words = label.split(maxsplit=1)
    verbs = {verb.order for kind in KINDS for verb in kind.verbs}
    if len(words) == 2 and words[0].lower() in verbs and not devices_with_id(label, scenario):
        return find_mention(flags, flag, words[1], words[0], scenario)
    return find_mention(flags, flag, label, "", scenario)


def spoken(minute: int, scenario: Scenario) -> str:
    """Write a ``minute`` after the departure as ``scenario`` would, and as a time of day."""
    return scenario.moment(scenario.departure_s + 60 * minute)


def _minute(key: str, moment: Moment, scenario: Scenario, after: int, follows: int) -> int:
    """Read ``moment``. A time of day is the first from the minute ``after``.

    Hours and minutes that are long before the minute ``follows`` are those of a later day.
    """
    if isinstance(moment, int):
        return moment
    after_s, clock_s = scenario.departure_s + 60 * after, scenario.network.start_clock_s
    flags = Fields({key: moment}, scenario.path, date=scenario.labels.date)
    second = flags.moment(key, clock_s, after_s=after_s)
    meant_s = past_midnight(str(moment), second, scenario.departure_s + 60 * follows)
    if meant_s != second:
        log.warning("%s %s is taken to be %s.", key, moment, scenario.moment(meant_s))
    return math.ceil((meant_s - scenario.departure_s) / 60)


def _now(flags: Fields, moment: Moment, scenario: Scenario) -> int:
    first = scenario.alarm_minute
    last = first if scenario.progress.now is None else scenario.progress.now
    # A time of day a little in the past is a slip, not a moment on the next day.
    now = _minute(argument("now"), moment, scenario, last - _SLIP_MINUTES, last)
    if scenario.progress.now is not None and max(now, first) < last:
        flags.fail(
            f"{spoken(now, scenario)} is before the last replanning, at {spoken(last, scenario)}. "
            "To correct that one, replan from the folder that it came from.",
            argument("now"),
        )
    if now < first:
        log.warning(
            "%s %s is before the %s, %s. No crew has left yet.",
            *(argument("now"), spoken(now, scenario)),
            *("alarm" if first else "departure", spoken(first, scenario)),
        )
    return max(now, first)


def past_minute(flags: Fields, key: str, moment: Moment, now: int, scenario: Scenario) -> int:
    """Read when something was done. A time that names no day is the last such by ``now``."""
    earliest = now + _SLIP_MINUTES - _DAY_MINUTES
    minute = _minute(key, moment, scenario, earliest, max(now - _DAY_MINUTES // 2 + 1, 0))
    if minute > now:
        cause = f"is after {argument('now')}, {spoken(now, scenario)}."
        flags.fail(f"{spoken(minute, scenario)} {cause}", key)
    return minute


def _crews(flags: Fields, given: Iterable[tuple[str, str]], scenario: Scenario) -> dict[str, str]:
    names = {crew.name.casefold(): crew.name for crew in scenario.roster}
    places: dict[str, str] = {}
    for label, place in given:
        word = label.strip().casefold()
        name = names.get(word) or names.get(word.removeprefix("crew").strip())
        if name is None:
            known = f" The crews are {', '.join(names.values())}."
            flags.fail(
                f'no crew "{label}".{did_you_mean(label, names.values()) or known}',
                argument("crew"),
            )
        origin = crew_at(scenario, name, place.strip(), 0).origin
        if places.setdefault(name, origin) != origin:
            flags.fail(f"crew {name} is given two places.", argument("crew"))
    return places

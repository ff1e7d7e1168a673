"""Calendar dates as people write them, alone or before a time of day.

dateutil reads them. It would pick one of 3 April and 4 March for ``3/4/2026``, and fill in a
missing day or year. So each text is read in every way, and the rest of the input must settle it.
"""

import contextlib
import datetime
import functools
import re
from collections.abc import Collection

from dateutil import parser

_TIME = re.compile(
    r"(?:(?<=\d)t|(?<=\d{4}):|[\s,]++(?:at\s+)?)"
    r"(?=\d\d?:\d\d|\d\d?(\.\d\d){0,2}\s?[ap]\.?\s?m|\d\d?\.\d\d$|noon|midday|midnight)"
    r"|(?:(?<=\d{4})|(?<=\d[-/.]\d\d))[ t](?=\d{4})"  # as in 2026-03-14 0930
)
_TIME_FIRST = re.compile(r"(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (?:on )?(.*)")
_IN_NUMBERS = re.compile(r"(?<!\d)(\d{1,4})([-/.]) ?\d\d?\2 ?\d{1,4}|^(?:19|20)\d{6}$")
_NEAR_DAYS = 31  # no incident is simulated for longer
_HINT = 'Write it as "2026-03-14".'


class AmbiguousDateError(ValueError):
    """A date could be either of two, and nothing says which."""


def parse_date(text: str) -> datetime.date:
    """Return the date in ``text``, such as ``2026-03-14``, ``14 Mar 2026`` or ``3/14/2026``.

    Raise ``ValueError``, with a message for the user, if it is no date or could be either of two.
    """
    date, rest = split_date(text)
    if date is None or rest:
        raise ValueError(f'"{text[:60]}" is not a date. {_HINT}')
    return date


def split_date(text: str, near: datetime.date | None = None) -> tuple[datetime.date | None, str]:
    """Return the date that ``text`` begins with, if it does, and the rest in lower case.

    Args:
        text: Such as ``2026-03-14 09:30`` or ``Mar 14 9:30 am``.
        near: A day within a month of the date. It supplies a missing year, and settles whether
            ``3/4/2026`` is in March or in April.

    Raises:
        ValueError: There is no such date, or it could be either of two.
    """
    date, rest = date_and_time(text)
    return (Calendar([date], near).date(date) if date else None), rest


def date_and_time(text: str) -> tuple[str, str]:
    """Part ``text``, in lower case, into what looks like a date, if any, and the rest."""
    words = " ".join(text.lower().split())[:80]
    time = _TIME.search(words)
    date, rest = (words[: time.start()], words[time.end() :]) if time else (words, "")
    if not time and (first := _TIME_FIRST.fullmatch(words)):
        rest, date = first.groups()
    return (date, rest) if _looks_like_a_date(date) else ("", words)


class Calendar:
    """Reads the dates of one file, all of which have the day and the month in the same order.

    Args:
        texts: Its dates, as ``date_and_time`` gives them.
        near: A day within a month of them. By default it is any that they state beyond doubt.
    """

    def __init__(self, texts: Collection[str], near: datetime.date | None = None) -> None:
        sure = {text: found[0] for text in texts if len(set(found := _either_order(text))) == 1}
        # A date such as 2/2/2026 is sure, but says nothing about the order of the others.
        sure = {text: date for text, date in sure.items() if date.day != date.month}
        self._near = near or max(sure.values(), default=None)
        self._day_first = {
            int(numbers[1]) == date.day
            for text, date in sure.items()
            if (numbers := _IN_NUMBERS.search(text)) and len(numbers[1] or "") in (1, 2)
        }

    def date(self, text: str) -> datetime.date:
        """Return the date in one of the texts, or raise ``ValueError`` with a message."""
        found, near = _either_order(text), self._near
        if found and len(self._day_first) == 1:
            return found[True in self._day_first]
        if not found and near:
            years = range(near.year - 1, near.year + 2)
            found = tuple(filter(None, (_whole(f"{text} {year}") for year in years)))
        dates = sorted(set(found))
        if not dates:
            raise ValueError(f'"{text}" is not a whole date of the calendar. {_HINT}')
        nearest = min(dates, key=lambda date: abs(date - (near or date)))
        if dates[1:] and not (near and abs(nearest - near).days <= _NEAR_DAYS):
            raise AmbiguousDateError(f'"{text}" could be {dates[0]} or {dates[1]}. Write which.')
        return nearest


@functools.lru_cache(maxsize=4096)
def _looks_like_a_date(words: str) -> bool:
    """dateutil would take ``9`` or ``1 h 30 min`` for a moment of today."""
    months = map(parser.DEFAULTPARSER.info.month, re.findall("[a-z]+", words))
    return bool(_IN_NUMBERS.search(words)) or any(months)


@functools.lru_cache(maxsize=4096)
def _either_order(text: str) -> tuple[datetime.date, ...]:
    """Return the date with the month first and with the day first, or nothing if it is none."""
    numbers = _IN_NUMBERS.search(text)
    is_open = bool(numbers and numbers[1] and len(numbers[1]) < 4)
    has_points = bool(is_open and numbers and numbers[2] == ".")  # such dates have the day first
    month_first, day_first = _whole(text, has_points), _whole(text, is_open)
    return (month_first, day_first) if month_first and day_first else ()


def _whole(text: str, day_first: bool = False) -> datetime.date | None:
    """Return the date in ``text`` if it states a year, a month and a day, and no time."""
    with contextlib.suppress(ValueError, OverflowError):
        one, other = (
            parser.parse(text, default=filler, dayfirst=day_first, ignoretz=True)
            for filler in (datetime.datetime(2000, 1, 1, 1), datetime.datetime(2004, 3, 2, 2))
        )
        if one.date() == other.date() and one != other and 1900 <= one.year < 3000:
            return one.date()
    return None

"""Calendar dates as people write them, alone or before a time of day."""

import contextlib
import datetime
import re

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_MONTH = r"(?P<month>[a-z]{3,9})\.?"
_YEAR = r"(?P<year>\d{4})"
_END = r"(?![\d:])"
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CERTAIN = (
    re.compile(rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.]{_DAY}{_END}"),
    re.compile(rf"{_DAY}\.?[- ]{_MONTH}(?:,?[- ]{_YEAR})?{_END}"),
    re.compile(rf"{_MONTH} {_DAY}(?:,? {_YEAR})?{_END}"),
)
_EITHER_ORDER = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d){_END}")
_BEFORE_TIME = re.compile(r"t(?=\d)|[\s,]*(?:at\s+)?")
_NEAR_DAYS = 31  # no incident is simulated for longer
_HINT = 'Write it as "2026-03-14".'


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
    words = " ".join(text.lower().split())
    weekday = _WEEKDAY.match(words)
    dates, end = _dates(words, weekday.end() if weekday else 0, near)
    if not end:
        return None, words
    if near and len(dates) > 1:
        dates.sort(key=lambda date: abs(date - near))
        if abs(dates[0] - near).days <= _NEAR_DAYS:
            dates = dates[:1]
    if not dates:
        raise ValueError(f'"{text[:60]}" is not a whole date of the calendar. {_HINT}')
    if len(dates) > 1:
        raise ValueError(f'"{text[:60]}" could be {dates[0]} or {dates[1]}. Write which.')
    separator = _BEFORE_TIME.match(words, end)
    return dates[0], words[separator.end() if separator else end :]


def _dates(words: str, start: int, near: datetime.date | None) -> tuple[list[datetime.date], int]:
    """List the dates that ``words`` may mean from ``start`` on, and return where they end."""
    for pattern in _CERTAIN:
        match = pattern.match(words, start)
        month = _month(match["month"]) if match else None
        if match is None or month is None:
            continue
        years = [near.year - 1, near.year, near.year + 1] if near else []
        if match["year"]:
            years = [int(match["year"])]
        return _existing([(year, month, int(match["day"])) for year in years]), match.end()
    match = _EITHER_ORDER.match(words, start)
    if match is None:
        return [], 0
    first, second, year = int(match[1]), int(match[3]), int(match[4])
    if year < 100:
        year += 2000
    orders = [(year, second, first)]
    if match[2] != ".":  # those who write points put the day first
        orders.append((year, first, second))
    return _existing(orders), match.end()


def _month(word: str) -> int | None:
    if word.isdigit():
        return int(word)
    return next((n for n, name in enumerate(_MONTHS, 1) if name.startswith(word)), None)


def _existing(triples: list[tuple[int, int, int]]) -> list[datetime.date]:
    dates = set()
    for year, month, day in triples:
        with contextlib.suppress(ValueError):
            if 1900 <= year < 3000:
                dates.add(datetime.date(year, month, day))
    return sorted(dates)

"""Times as people write them, to and from seconds."""

import datetime
import re

from cpsched.dates import split_date
from cpsched.errors import argument

_COLONS = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?(?:\s*h)?")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?)\s*([a-z]+)\s*")
UNIT_S = {
    **dict.fromkeys(("d", "day", "days"), 86400),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
}
_LONGEST = 60  # characters
_DAY = re.compile(r"\(?\bday\s*(\d{1,3})\b(?![:.]\d)\)?")
_TIME_OF_DAY = re.compile(r"(\d\d?)(?:[:.]([0-5]\d)(?:[:.]([0-5]\d))?)?\s*(?:([ap])\.?\s?m\.?)?")
_NAMED_TIMES = {"noon": "12 pm", "midday": "12 pm", "midnight": "12 am"}


def parse_duration(text: str) -> int:
    """Return the seconds in ``text``, such as ``5:00``, ``05:00:00``, ``5 h`` or ``1 h 30 min``.

    Raise ``ValueError``, with a message for the user, if it is none of these.
    """
    text = text.strip().lower()
    if len(text) > _LONGEST:
        raise ValueError(f'"{text[:_LONGEST]}..." is not a length of time.')
    match = _COLONS.fullmatch(text)
    if match:
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        return hours * 3600 + minutes * 60 + seconds
    amounts = _AMOUNT.findall(text)
    if amounts and not _AMOUNT.sub("", text) and all(unit in UNIT_S for _, unit in amounts):
        return round(sum(float(n.replace(",", ".")) * UNIT_S[unit] for n, unit in amounts))
    cause = "has no unit" if re.fullmatch(r"[\d.,]+", text) else "is not a length of time"
    raise ValueError(f'"{text}" {cause}. Write it as "5:00", "05:00:00", "5 h" or "90 min".')


def parse_moment(
    text: str, start_clock_s: int, after_s: int = 0, date: datetime.date | None = None
) -> int:
    """Return the seconds from the model's start, given as such or as a time of day.

    Args:
        text: ``9:30`` is a length of time. ``9:30 am`` is the first such time at or after
            ``after_s``. ``day 2 06:00`` is on the day after that on which the model starts.
        start_clock_s: The model's start, in seconds from midnight.
        after_s: In seconds from the model's start.
        date: The day on which the model starts. With it, ``2026-03-14 09:30`` is a time too.
    """
    words = text.strip().lower()[: _LONGEST + 1]
    if split_date(words, date)[0]:
        return _dated_moment(text.strip(), start_clock_s, date)
    counts_days = re.match(r"[\d.,]+\s*day", words)
    day = None if counts_days else _DAY.search(words)
    if day:
        words = _DAY.sub("", words, 1).strip(" ,")
    if not day and words not in _NAMED_TIMES and not re.search(r"\d\s*[ap]\.?\s?m\.?$", words):
        try:
            return parse_duration(text)
        except ValueError as error:
            raise ValueError(f'{error} A time of day is "9:30 am" or "day 2 06:00".') from None
    second = second_of_day(words)
    if second is None:
        raise ValueError(f'"{text}" is not a time of day. Write it as "9:30 am" or "day 2 06:00".')
    if not day:
        earliest_s = max(after_s, 0)
        return earliest_s + (second - start_clock_s - earliest_s) % 86400
    second += (int(day[1]) - 1) * 86400
    if second < start_clock_s:
        raise ValueError(
            f'"{text}" is before the model starts, on day 1 at {format_clock(start_clock_s)}.'
        )
    return second - start_clock_s


def past_midnight(text: str, second: int, reference_s: int) -> int:
    """Return ``second``, or the same hour on a later day where ``text`` must mean that.

    ``01:00`` counts from the model's start. But one who types it for something that follows
    ``22:00`` means the next 01:00, which is far nearer.

    Args:
        text: The time as it was typed. Only hours and minutes under 24:00 are moved.
        second: What it is when counted from the model's start.
        reference_s: Likewise, the moment that it is expected to follow.
    """
    if not _COLONS.fullmatch(text.strip()) or second >= 86400:
        return second
    return second + 86400 * max((reference_s - second + 43199) // 86400, 0)


def format_day(seconds: int, start_clock_s: int) -> str:
    """Write ``seconds`` from the model's start as it can be typed: ``day 2 01:00``."""
    days, rest = divmod(start_clock_s + seconds, 86400)
    return f"day {days + 1} {format_clock(rest)}"


def _dated_moment(text: str, start_clock_s: int, date: datetime.date | None) -> int:
    day, words = split_date(text[: _LONGEST + 1], date)
    second = second_of_day(words)
    if day is None or second is None:
        raise ValueError(f'"{text}" is not a date with a time. Write it as "2026-03-14 09:30".')
    if date is None:
        raise ValueError(
            f'"{text}" has a date, but the incident has none. Give the day on which the model '
            f'starts, with {argument("date", str(day))} or as date = "{day}" in the scenario.'
        )
    second += (day - date).days * 86400
    if second < start_clock_s:
        raise ValueError(
            f'"{text}" is before the model starts, on {date} at {format_clock(start_clock_s)}.'
        )
    return second - start_clock_s


def second_of_day(words: str) -> int | None:
    """Return the seconds from midnight in lower-case ``words``, if they are a time of day."""
    match = _TIME_OF_DAY.fullmatch(_NAMED_TIMES.get(words, words))
    if not match:
        return None
    has_minutes, half_of_day = bool(match[2]), match[4]
    if not (has_minutes or half_of_day):
        return None
    hours, minutes, seconds = (int(part or 0) for part in match.groups()[:3])
    if hours > (12 if half_of_day == "a" else 23):
        return None
    if half_of_day:
        hours %= 12
    if half_of_day == "p":
        hours += 12
    return hours * 3600 + minutes * 60 + seconds


def format_moment(seconds: int, start_clock_s: int, date: datetime.date | None = None) -> str:
    """Write ``seconds`` from the model's start with the time of day: ``9:30 (15:30 on the clock)``.

    The model starts ``start_clock_s`` seconds after midnight. With the ``date`` of that day, the
    calendar is all that a reader needs: ``15:30 on Sat 14 Mar``.
    """
    days, rest = divmod(start_clock_s + seconds, 86400)
    if date:
        day = date + datetime.timedelta(days)
        return f"{format_clock(rest)} on {day:%a} {day.day} {day:%b}"
    clock = f"day {days + 1} {format_clock(rest)}" if days else f"{format_clock(rest)} on the clock"
    return f"{format_duration(seconds)} ({clock})"


def format_dated(seconds: int, start_clock_s: int, date: datetime.date | None) -> str:
    """Write ``seconds`` from the model's start as a time of day, after its date if that is known.

    The model starts ``start_clock_s`` seconds after midnight of ``date``.
    """
    days, rest = divmod(start_clock_s + seconds, 86400)
    if date is None:
        return format_clock(start_clock_s + seconds)
    return f"{date + datetime.timedelta(days)} {format_clock(rest)}"


def format_duration(seconds: int) -> str:
    """Write ``seconds`` as ``h:mm``, or as ``h:mm:ss`` where needed. Hours may pass 24."""
    text = f"{seconds // 3600}:{seconds // 60 % 60:02}"
    return f"{text}:{seconds % 60:02}" if seconds % 60 else text


def format_span(minutes: int) -> str:
    """Write a length of time for people, such as "1 h 30 min"."""
    hours, rest = divmod(minutes, 60)
    return f"{hours} h {rest} min" if hours and rest else f"{hours} h" if hours else f"{rest} min"


def format_clock(seconds: int, date: datetime.date | None = None, always: bool = False) -> str:
    """Write the time of day that is ``seconds`` after midnight of the first day.

    A later day reads "06:00 (day 2)" or, given the first day's ``date``, "06:00 (Fri 13 Mar)".
    With ``always``, so does the first.
    """
    days, rest = divmod(seconds, 86400)
    text = f"{rest // 3600:02}:{rest // 60 % 60:02}"
    if not (days or always):
        return text
    if date:
        day = date + datetime.timedelta(days)
        return f"{text} ({day:%a} {day.day} {day:%b})"
    return f"{text} (day {days + 1})"

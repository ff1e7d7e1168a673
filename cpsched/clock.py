"""Times as people write them, to and from seconds."""

import re

_COLONS = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?(?:\s*h)?")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?)\s*([a-z]+)\s*")
_UNIT_S = {
    **dict.fromkeys(("d", "day", "days"), 86400),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
}


def parse_duration(text: str) -> int:
    """Return the seconds in ``5:00``, ``05:00:00``, ``5 h`` or ``1 h 30 min``."""
    text = text.strip().lower()
    if match := _COLONS.fullmatch(text):
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        return hours * 3600 + minutes * 60 + seconds
    amounts = _AMOUNT.findall(text)
    if amounts and not _AMOUNT.sub("", text) and all(unit in _UNIT_S for _, unit in amounts):
        return round(sum(float(n.replace(",", ".")) * _UNIT_S[unit] for n, unit in amounts))
    cause = "has no unit" if re.fullmatch(r"[\d.,]+", text) else "is not a length of time"
    raise ValueError(f'"{text}" {cause}. Write it as "5:00", "05:00:00", "5 h" or "90 min".')


def format_duration(seconds: int) -> str:
    """Write ``h:mm``, with seconds only where there are any. Hours may pass 24."""
    text = f"{seconds // 3600}:{seconds // 60 % 60:02}"
    return f"{text}:{seconds % 60:02}" if seconds % 60 else text


def format_clock(seconds: int) -> str:
    """Write a time of day, counted from midnight of the first day."""
    days, rest = divmod(seconds, 86400)
    text = f"{rest // 3600:02}:{rest // 60 % 60:02}"
    return f"{text} (day {days + 1})" if days else text

"""Typed reads from a table of a user's file, with errors that name the file and the item."""

import datetime
import math
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NoReturn

from cpsched.clock import format_day, parse_duration, parse_moment, past_midnight
from cpsched.dates import parse_date
from cpsched.epanet.network import Network
from cpsched.epanet.units import METRES_PER_FOOT, PSI_PER_METRE
from cpsched.errors import InputError, did_you_mean

_METRES = {"m|met(er|re)s?": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0}
_METRES |= {"ft|f[eo][eo]t|'": METRES_PER_FOOT, "in|inch(es)?": METRES_PER_FOOT / 12}
_METRES_OF_HEAD = {"psi": 1 / PSI_PER_METRE, "kpa": 1 / 9.80665, "bar": 100 / 9.80665}
_QUANTITY = re.compile(r"(.*?)\s*([a-z']*)\.?", re.S)


def unit_of_length(text: str, is_head: bool = False) -> float | None:
    """Return the metres in the unit that ``text`` ends on, if any. A head may be a pressure."""
    match = _QUANTITY.fullmatch(text.lower()[-80:])
    units = _METRES | _METRES_OF_HEAD if is_head else _METRES
    return next((m for unit, m in units.items() if match and re.fullmatch(unit, match[2])), None)


class Fields:
    """A TOML table, a JSON object, a CSV row or a command's options, read a key at a time.

    Each read checks its value, and raises an ``InputError`` that names the file, the item and the
    key. A read with no ``default`` demands its key. The letter case of keys makes no difference.

    Args:
        values: By key, as parsed. A number may be given as text.
        path: The file, which errors name and against which paths are resolved.
        item: Where the values are in it, such as ``valves[3]`` or ``line 3``.
        date: The day on which the model starts. With it a time may have a date, here and in the
            tables within.
    """

    def __init__(
        self,
        values: Mapping[str, Any],
        path: Path,
        item: str = "",
        date: datetime.date | None = None,
    ) -> None:
        self.date = date
        self.path = path
        self.item = item
        self._values = {key.lower(): value for key, value in values.items()}
        self._spellings = {key.lower(): key for key in values}
        if len(self._values) < len(values):
            self.fail("a key is given twice, in different letter case.")

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def keys(self) -> list[str]:
        """List the keys, in lower case."""
        return list(self._values)

    def spelling(self, key: str) -> str:
        """Return ``key`` in the letter case that it was given in, which an ID keeps."""
        return self._spellings[key]

    def dated(self, date: datetime.date | None) -> "Fields":
        """Return the same values, for a model that starts on ``date``."""
        return Fields(self._values, self.path, self.item, date)

    def changed(self, key: str, value: Any) -> "Fields":
        """Return the same values, but with this ``value`` for ``key``."""
        return Fields(self._values | {key: value}, self.path, self.item, self.date)

    def holding(self, key: str, value: Any) -> "Fields":
        """Return fields at the same place with just this ``value``, such as one of a list."""
        return Fields({key: value}, self.path, self.item, self.date)

    def fail(self, cause: str, key: str = "") -> NoReturn:
        """Raise ``InputError`` with the sentence ``cause``, about ``key`` or else the item."""
        is_row = " " in self.item  # "line 3", not "valves[3]"
        separator = ": " if is_row else "."
        item = separator.join(filter(None, (self.item, key)))
        raise InputError(": ".join(filter(None, (str(self.path), item, cause))))

    def allow(self, *keys: str) -> None:
        """Refuse any key but ``keys``, and suggest the one that was probably meant."""
        for key in self._values:
            if key not in keys:
                hint = did_you_mean(key, keys) or f" The keys here are {', '.join(keys)}."
                self.fail(f'unknown key "{key}".{hint}')

    def _get(self, key: str, default: Any = None) -> Any:
        if key not in self._values and default is None:
            self.fail(f'"{key}" is missing.')
        return self._values.get(key, default)

    def text(self, key: str, default: str | None = None) -> str:
        """Read text, without the spaces around it. A whole number counts, as IDs often are."""
        value = self._get(key, default)
        if isinstance(value, bool) or not isinstance(value, str | int):
            self.fail(f"expected text in quotes, not {value!r}.", key)
        return str(value).strip()

    def as_typed(self, key: str) -> str:
        """Return a value of any type as text. A missing one is blank."""
        return str(self._get(key, "")).strip()

    def texts(self, key: str) -> list[str]:
        """Read a list of texts. One alone is a list of one, and a missing list is empty."""
        value = self._get(key, [])
        items = value if isinstance(value, list) else [value]
        return [self.holding(key, item).text(key) for item in items]

    def choice(self, key: str, options: Iterable[str], default: str | None = None) -> str:
        """Read one of the lower-case ``options``, in any letter case."""
        value = self.text(key, default)
        if value.lower() not in options:
            self.fail(f'"{value}" is not one of {", ".join(options)}.', key)
        return value.lower()

    def switch(self, key: str) -> bool | None:
        """Return the value of ``key`` if it is true or false, and else None."""
        value = self._values.get(key)
        return value if isinstance(value, bool) else None

    def flag(self, key: str, default: bool = False) -> bool:
        """Read true or false."""
        value = self._get(key, default)
        if not isinstance(value, bool):
            self.fail(f"expected true or false, not {value!r}.", key)
        return value

    def number(
        self, key: str, default: float | None = None, *, zero: bool = False, most: float = 1e15
    ) -> float:
        """Read a number up to ``most``: above zero or, with ``zero``, not below it."""
        value = self._get(key, default)
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if math.isnan(number):
            self.fail(f"expected a number, not {value!r}.", key)
        if number < 0 or (number == 0 and not zero):
            self.fail(f"must be {'0 or more' if zero else 'above 0'}, not {value}.", key)
        if number > most:
            self.fail(f"{value} is above the limit of {most:g}.", key)
        return number

    def metres(
        self,
        key: str,
        default: float | None = None,
        *,
        zero: bool = False,
        most: float = 1e15,
        is_head: bool = False,
    ) -> float:
        """Read a length as ``number`` does. It may carry its unit, or as a head a pressure's."""
        value = self._get(key, default)
        match = _QUANTITY.fullmatch(value.strip().lower()[:80]) if isinstance(value, str) else None
        if not (match and match[1]):
            return self.number(key, default, zero=zero, most=most)
        unit_m = unit_of_length(match[2], is_head) if match[2] else 1.0
        if unit_m is None:
            units = "m, ft, psi, kPa or bar" if is_head else "m or ft"
            self.fail(f'"{value}" has no unit that is known here. Use {units}.', key)
        text = re.sub(r"^(\d+),(\d\d?)$", r"\1.\2", match[1])  # a decimal comma
        return unit_m * self.holding(key, text).number(key, zero=zero, most=most / unit_m)

    def signed(self, key: str) -> float:
        """Read a number that may be below zero."""
        value = self._get(key)
        if isinstance(value, bool) or not isinstance(value, str | int):
            self.fail(f"expected a number, not {value!r}.", key)
        text = str(value).strip()
        unsigned = Fields({key: text.removeprefix("-")}, self.path, self.item)
        size = unsigned.number(key, zero=True)
        return -size if text.startswith("-") else size

    def share(self, key: str, default: float) -> float:
        """Read a number from 0 to 1."""
        if key not in self:
            return default
        number = self.signed(key)
        if not 0 <= number <= 1:
            hint = f" For {number:g}%, write {number / 100:g}." if 1 < number <= 100 else ""
            self.fail(f"must be a share from 0 to 1, not {number:g}.{hint}", key)
        return abs(number)  # "-0" is 0

    def whole(
        self, key: str, default: int | None = None, *, zero: bool = False, most: float = 1e15
    ) -> int:
        """Read a whole number up to ``most``: from 1 or, with ``zero``, from 0."""
        number = self.number(key, default, zero=zero, most=most)
        if not number.is_integer():
            self.fail(f"expected a whole number, not {number}.", key)
        return int(number)

    def seconds(self, key: str, default: int | None = None, *, zero: bool = False) -> int:
        """Read a length of time, in seconds. It may be 0 only with ``zero``."""
        if key not in self and default is not None:
            return default
        text = str(self._get(key))
        try:
            seconds = parse_duration(text)
        except (ValueError, OverflowError) as error:
            self.fail(str(error), key)
        if seconds == 0 and not zero:
            self.fail("must be longer than 0:00.", key)
        return seconds

    def moment(
        self, key: str, start_clock_s: int, default: int | None = None, *, after_s: int = 0
    ) -> int:
        """Read a time, in seconds from the model's start.

        Args:
            key: Its value is a length of time from that start, or a time of day.
            start_clock_s: The time of day at which the model starts, in seconds from midnight.
            default: In seconds from the model's start.
            after_s: Likewise. A time of day without a day is the first one from then on.
        """
        if key not in self and default is not None:
            return default
        text = str(self._get(key))
        try:
            return parse_moment(text, start_clock_s, after_s, self.date)
        except (ValueError, OverflowError) as error:
            self.fail(str(error), key)

    def next_day_hint(self, key: str, second: int, reference_s: int, start_clock_s: int) -> str:
        """Return a sentence on how to write ``key``, if it seems to be meant past midnight.

        It was read as ``second``, and should follow ``reference_s``. Both count from the model's
        start, which is ``start_clock_s`` after midnight.
        """
        meant_s = past_midnight(self.text(key), second, reference_s)
        if meant_s == second:
            return ""
        return f' For a later day, write "{format_day(meant_s, start_clock_s)}".'

    def day(self, key: str) -> datetime.date | None:
        """Read a calendar date. A missing one is None."""
        if key not in self:
            return None
        try:
            return parse_date(str(self._get(key)))
        except ValueError as error:
            self.fail(str(error), key)

    def file(self, key: str) -> Path:
        """Read the path of an existing file, relative to this one, with either kind of slash."""
        path = self.path.parent / self.text(key).replace("\\", "/")
        if not os.path.exists(path):  # unlike Path.exists, false for a name that cannot be
            self.fail(f"no such file: {path}", key)
        short = Path(os.path.normpath(path))  # elsewhere if ".." follows a symbolic link
        return short if os.path.exists(short) and short.samefile(path) else path

    def node(self, key: str, network: Network) -> str:
        """Read the ID of a node of ``network``."""
        return self._known_id(key, "node", network.nodes, network)

    def link(self, key: str, network: Network) -> str:
        """Read the ID of a link of ``network``."""
        return self._known_id(key, "link", network.links, network)

    def _known_id(self, key: str, kind: str, known: Mapping[str, int], network: Network) -> str:
        name = self.text(key)
        if name not in known:
            hint = did_you_mean(name, known)
            if not name.isascii():
                hint += ' If a file is in a Windows code page, name it: encoding = "cp1250".'
            self.fail(f'no {kind} "{name}" in {network.name}.{hint}')
        return name

    def table(self, key: str) -> "Fields":
        """Read a table. A missing one is empty."""
        value = self._get(key, {})
        if not isinstance(value, dict):
            self.fail(f"expected one table, written [{key}].", key)
        return Fields(value, self.path, key, self.date)

    def tables(self, key: str) -> list["Fields"]:
        """Read an array of tables, which messages count from 1."""
        values = self._get(key, [])
        if not isinstance(values, list) or not all(isinstance(v, dict) for v in values):
            self.fail(f"expected a list of tables, each written [[{key}]].", key)
        name = f"{self.item}.{key}" if self.item else key
        return [
            Fields(value, self.path, f"{name}[{i}]", self.date) for i, value in enumerate(values, 1)
        ]

    def check_format(self, newest: int) -> None:
        """Refuse a file whose ``format`` is later than the ``newest`` that can be read."""
        found = self.whole("format", 1)
        if found > newest:
            self.fail(f"{found} is newer than this cpsched reads ({newest}). Upgrade it.", "format")

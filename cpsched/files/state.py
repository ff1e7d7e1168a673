"""Today's network as a user states it: links, pumps and tanks by name, and tables of them."""

import datetime
import logging
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from cpsched import limits
from cpsched.clock import format_moment
from cpsched.epanet.network import Network
from cpsched.epanet.units import METRES_PER_FOOT
from cpsched.errors import InputError, argument, did_you_mean, some, some_of
from cpsched.files.fields import Fields, unit_of_length
from cpsched.files.registers.read import RegisterOutcome
from cpsched.files.tables import headings
from cpsched.files.tables.columns import Columns, yes_or_no
from cpsched.files.tables.ids import Ids, canonical_name, is_device_name
from cpsched.files.tables.meanings import UNUSABLE, Meanings, how_to_say, value_key
from cpsched.files.tables.outcomes import RowWarnings
from cpsched.files.tables.sheet import Sheet, is_blank, read_sheet
from cpsched.files.tables.times import DAY_S, TIME_COLUMNS, read_times
from cpsched.problem.devices import Device
from cpsched.problem.readings import ReadingOptions
from cpsched.problem.state import Observation, State, Status

_WORDS: dict[Status, str] = {
    "closed": "closed|close|shut|isolated|out of service|oos|locked out|unavailable",
    "open": "open|opened|in service|back in service|reopened",
    "stopped": "stopped|stop|off|idle|not running",
    "running": "running|run|on|started",
    "tank cleaned": "tank cleaned",
    "main cleaned": "main cleaned",
}
_COLUMNS = {
    "place": "id (model|asset|facility|element|equipment|tag|point)(id|name|no)? name place "
    "(link|pipe|pump|valve|tank|node|device|site|location)(id|name|no)?",
    "result": "(current|present|measured|observed|water|tank)?"
    "(value|level|depth|reading|state|status|position|result)(m|ft|feet|metres|meters|pct|percent)?",
    "unit": "(eng|engineering)?(unit|uom)s?(ofmeasure)?",
    **TIME_COLUMNS,
}
_DEMAND = "demand"
_MOST_DEMAND = 10
_ROUNDING_M = 0.005  # by which a typed level may pass the tank's own limit

log = logging.getLogger(__name__)


def state_in(
    registers: Iterable[RegisterOutcome], devices: Iterable[Device] = (), shuts: bool = True
) -> State:
    """Return what ``registers`` know of today: which valves are shut, and what each is called.

    ``devices`` may have assets of their own. Without ``shuts`` only the names are taken.
    """
    rows = [row for each in registers for table in each.tables for row in table.valves]
    named = [(row.asset.id, row.site) for row in rows]
    named += [(a.id, device.site) for device in devices if device.on_link for a in device.assets]
    assets: dict[str, set[str]] = {}
    for name, link in named:
        assets.setdefault(name, set()).add(link)
    assets.pop("", None)
    shut = [Observation(0, "closed", row.site) for row in rows if row.is_shut and shuts]
    return State(assets=assets).updated(shut)


class StateReader:
    """Gathers what one statement adds to the ``known`` state of ``network``.

    Each method checks what it is given, and names ``key`` of ``fields`` in its error.

    Args:
        network: The model.
        known: What has been stated before, which the news overrules.
        prefers_model: Whether a link's own ID means that link even where an asset on another is
            called the same, as in a scenario. Otherwise the user is asked which.
    """

    def __init__(self, network: Network, known: State, prefers_model: bool = False) -> None:
        self._network, self._known, self._prefers_model = network, known, prefers_model
        self._links, self._assets = Ids(network.links), Ids(known.assets)
        self._tanks = Ids(network.tank_ranges_m)
        self._news: dict[tuple[int, str, str], tuple[Observation, Fields, str]] = {}

    def add(self, fields: Fields, key: str, name: str, status: Status, second: int) -> None:
        """Note that the link, pump, asset or tank ``name`` has this ``status`` at ``second``."""
        find = self.tank if status == "tank cleaned" else self.link
        site = find(fields, key, name)
        if status in ("stopped", "running") and site not in self._network.pump_ids:
            cause = f'"{name}" is not a pump, so it cannot be {status}.'
            fields.fail(f'{cause} Any other link is "closed" or "open".', key)
        self._note(Observation(second, status, site), fields, key)

    def add_level(self, fields: Fields, key: str, name: str, second: int) -> None:
        """Note that the tank ``name`` has the level under ``key`` at ``second``."""
        tank, text = self.tank(fields, key, name), fields.as_typed(key)
        low_m, high_m = self._network.tank_ranges_m[tank]
        if text.endswith("%"):
            percent = fields.holding(key, text[:-1].replace(",", ".")).number(key, zero=True)
            metres = low_m + percent / 100 * (high_m - low_m)
        else:
            metres = fields.metres(key, zero=True)
        is_bare = not text.endswith("%") and not unit_of_length(text)
        in_feet = is_bare and not self._network.units.metric
        if not low_m - _ROUNDING_M <= metres <= high_m + _ROUNDING_M:
            is_high = metres > high_m
            side, limit_m = ("above the top", high_m) if is_high else ("under the bottom", low_m)
            advice = f'If it is {"full" if is_high else "empty"}, write "{100 * is_high}%".'
            if in_feet:
                advice = f'A bare number is metres: for feet, write "{text} ft".'
            fields.fail(
                f"{text} is {side} of tank {tank}'s range, {limit_m:.4g} m "
                f"({limit_m / METRES_PER_FOOT:.4g} ft) above its floor. {advice}",
                key,
            )
        if in_feet and not self._prefers_model:
            log.warning(
                'Tank %s\'s level, %s, is taken as metres. For feet, write "%s ft".',
                *(tank, text, text),
            )
        metres = round(min(max(metres, low_m), high_m), 9)
        self._note(Observation(second, "level", tank, metres), fields, key)

    def add_row(self, fields: Fields, second: int, unit: str = "") -> None:
        """Note a row of ``id`` and ``value``. A bare level is in ``unit``, if there is one."""
        name, text = fields.text("id"), fields.as_typed("value")
        words = " ".join(headings.words(text))
        status = next((s for s, known in _WORDS.items() if re.fullmatch(known, words)), None)
        if status:
            self.add(fields, "id", name, status, second)
        elif name.lower() == _DEMAND:
            self.set_demand(fields.holding("value", text + unit * (unit == "%")), "value")
        elif not self.find_tank(name) and self._links.find(name) in self._network.pump_ids:
            if (runs := yes_or_no(text)) is None:
                fields.fail(f'"{text}" is none of running, stopped, closed and open.', "value")
            self.add(fields, "id", name, "running" if runs else "stopped", second)
        elif re.match(r"[-+.\d]", text):
            is_bare = text[-1].isdigit()
            self.add_level(fields.holding("value", text + unit * is_bare), "value", name, second)
        else:
            fields.fail(
                f'"{text}" is neither a level nor one of closed, open, stopped and running.',
                "value",
            )

    def set_demand(self, fields: Fields, key: str) -> None:
        """Note today's demand, over the model's."""
        text = fields.as_typed(key)
        scale = 100 if text.endswith("%") else 1
        number = fields.holding(key, text.rstrip("%")).number(key, most=_MOST_DEMAND * scale)
        self._known = replace(self._known, demand=number / scale)

    def link(self, fields: Fields, key: str, name: str) -> str:
        """Return the ID of the link that ``name`` means: its own, a device's or an asset's."""
        network, (prefix, _, rest) = self._network, canonical_name(name).partition(":")
        if name in network.links or not (is_device_name(name) or prefix in ("link", "asset")):
            prefix, rest = "", name
        link = self._links.find(rest) if prefix != "asset" else None
        if link == rest and (prefix or self._prefers_model):
            return rest
        links = {link} if link else set()
        if prefix in ("", "asset") or not link:
            links.update(self._known.assets.get(self._assets.find(rest) or "", ()))
        if len(links) > 1:
            choices = " or ".join(f'"link:{each}"' for each in sorted(links))
            fields.fail(f'"{name}" is the ID of things on different links. Write {choices}.', key)
        if not links:
            hint = did_you_mean(rest, [*network.links, *self._known.assets])
            where = f"{network.name} or a register" if self._known.assets else network.name
            fields.fail(f'no link, pump or valve "{name}" in {where}.{hint}', key)
        return links.pop()

    def tank(self, fields: Fields, key: str, name: str) -> str:
        """Return the ID of the tank that ``name`` means."""
        tank, tanks = self.find_tank(name), list(self._network.tank_ranges_m)
        if tank is None:
            known = f"Its tanks are {some(tanks)}." if tanks else "It has none."
            fields.fail(f'no tank "{name}" in {self._network.name}. {known}', key)
        return tank

    def state(self, fields: Fields) -> State:
        """Return all that is now known. ``fields`` is named if it cannot be so as a whole."""
        state = self._known.updated(each for each, _, _ in self._news.values())
        if len(state.of("level")) > limits.LEVELS:
            fields.fail(
                f"there are more than the limit of {limits.LEVELS} levels. Keep one an hour, or "
                "the latest of each tank."
            )
        for each, where, key in self._news.values():
            if each.status == "running" and each.site in state.closed_at(each.second):
                where.fail(f"pump {each.site} cannot be both running and closed.", key)
        network = self._network
        served = (network.mean_demands_lps > 0) & ~network.stranded
        for second in dict.fromkeys(each.second for each in state.of("closed")):
            cut_off = state.cut_off_at(second, network)
            if cut_off.any() and np.array_equal(cut_off, served):
                links = some_of(state.closures_around(cut_off, second, network))
                fields.fail(
                    f"with link {links} closed, no customer has a way to any tank or source of "
                    "supply. Check which links are closed."
                )
        return state

    def find_tank(self, name: str) -> str | None:
        """Do as ``tank`` does, but return None where there is no such tank."""
        return self._tanks.find(name) or self._tanks.find(re.sub(r"(?i)^tank[: ]\s*", "", name))

    def _note(self, news: Observation, fields: Fields, key: str) -> None:
        earlier = self._news.setdefault(news.subject, (news, fields, key))[0]
        if earlier.status != news.status:
            fields.fail(f"{news.site} cannot be both {earlier.status} and {news.status}.", key)
        if earlier != news:
            both = f"{earlier.metres:.4g} m and {news.metres:.4g} m"
            fields.fail(f"tank {news.site} cannot be at both {both} at one time.", key)

    def add_table(
        self,
        path: Path,
        at_s: int,
        date: datetime.date | None,
        encoding: str | None,
        options: ReadingOptions,
    ) -> None:
        """Note each row of a table of id, value and time.

        Args:
            path: Its file, in any form that ``read_sheet`` takes.
            at_s: When readings without a time were taken, from the model's start. A link that is
                closed or open without a time is so throughout.
            date: The day on which the model starts, if that is known.
            encoding: The file's code page, or None to detect it.
            options: What the user says of its columns and its time zone.
        """
        meanings = Meanings((*options.meanings, *options.own_meanings))

        def is_header(cells: list[str]) -> bool:
            columns = Columns(Sheet(path, "", cells, []), meanings, _COLUMNS)
            return bool(columns.of("place") and columns.of("result"))

        expected = (
            'the columns "id" and "value", and perhaps "time". Name any others with '
            f"{how_to_say('COLUMN', None, 'place')} and {how_to_say('COLUMN', None, 'result')}"
        )
        sheet = read_sheet(path, encoding, is_header, expected)
        columns, warnings = Columns(sheet, meanings, _COLUMNS), RowWarnings(sheet)
        seconds = _row_seconds(columns, self._network.start_clock_s, at_s, date, options.time_zone)
        count = 0
        for line, cells in sheet.rows:
            names = [cells[column] for column in columns.of("place") if cells[column]]
            filled = [column for column in columns.of("result") if not is_blank(cells[column])]
            said = [columns.said[c].get(value_key(cell)) for c, cell in enumerate(cells)]
            if not (names and filled) or UNUSABLE in said:
                cause = "as it is said to be unusable" if names and filled else "with a blank cell"
                warnings.add(f"left out, {cause}", line, "".join(names[:1]))
                continue
            if line in sheet.hidden:
                warnings.add("used, although the workbook hides the row", line, names[0])
            count += 1
            for column in filled:
                units = [cells[c] for c in columns.of("unit") if not is_blank(cells[c])]
                unit = units[0] if units else _unit_in(sheet.header[column])
                value = sheet.decimal(line, cells[column])
                row = Fields({"id": names[0], "value": value}, path, sheet.item(line))
                lasts = re.fullmatch(
                    f"{_WORDS['closed']}|{_WORDS['open']}", " ".join(headings.words(value))
                )
                second = seconds.get(line, 0 if lasts else at_s)
                if second < 0 and not lasts:
                    warnings.add("left out, as it is from before the model starts", line, names[0])
                else:
                    self.add_row(row, second, "%" if _is_percent(unit) else unit)
        if not count:
            raise InputError(f"{sheet.label}: no row has both an id and a value.")
        self._from_the_start()
        warnings.ignore_columns(columns.taken() | columns.ignored)
        warnings.warn()

    def _from_the_start(self) -> None:
        """What was last closed or opened before the model starts is so from its start."""
        early = sorted(subject for subject in self._news if subject[0] < 0)
        for subject in reversed(early):
            news, fields, key = self._news.pop(subject)
            news = news._replace(second=0)
            self._news.setdefault(news.subject, (news, fields, key))


def _is_percent(unit: str) -> bool:
    return bool(re.search(r"%|\b(pct|per ?cent)\b", unit.lower()))


def _unit_in(heading: str) -> str:
    """Return the unit that a heading such as ``Level (ft)`` or ``level_pct`` ends on, if any."""
    last = "".join(headings.words(heading)[1:][-1:])
    if _is_percent(heading) or _is_percent(last):
        return "%"
    return last if unit_of_length(last) else ""


def _row_seconds(
    columns: Columns, clock_s: int, at_s: int, date: datetime.date | None, time_zone: str
) -> dict[int, int]:
    """Return, by the line of each row that has a time, its seconds from the model's start."""
    sheet, of_time = columns.sheet, [*columns.of("time"), *columns.of("date")]
    rows = [row for row in sheet.rows if not all(is_blank(row[1][column]) for column in of_time)]
    if not rows:
        return {}
    series = [cells[columns.of("place")[0]] for _, cells in rows]
    times = read_times(columns, rows, series, clock_s, date, time_zone)
    seconds, remarks = times.seconds, list(times.remarks)
    if times.first_day and date:
        seconds = seconds + DAY_S * (times.first_day - date).days - clock_s
    elif times.first_day:
        seconds = seconds - clock_s + DAY_S * round((at_s + clock_s - seconds.max()) / DAY_S)
        last = format_moment(int(seconds.max()), clock_s)
        remarks.append(
            f"the model has no date, so the latest row is taken to be at {last}. If it is not, "
            f"give the day that the model starts with {argument('date')}."
        )
    elif not any("day" in cells[column].lower() for _, cells in rows for column in of_time):
        # A time that names no day is the last such, once it has come round again.
        days = (at_s - int(seconds.max())) // DAY_S
        if days > 0 and (times.are_of_day or seconds.min() < DAY_S):
            seconds = seconds + DAY_S * days
            last = format_moment(int(seconds.max()), clock_s, date)
            remarks.append(f"the times name no day, so the latest is taken to be {last}.")
    for remark in remarks:
        log.warning("%s: %s", sheet.label, remark)
    return dict(zip((line for line, _ in rows), seconds.tolist(), strict=True))

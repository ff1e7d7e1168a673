"""What a reading found, from its result and from all in its row that qualifies that."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from cpsched.errors import InputError, argument, some_of
from cpsched.files.samples.layout import SampleColumns, Series
from cpsched.files.samples.units import concentration_unit, split_unit, units_in
from cpsched.files.samples.vocabulary import (
    ANSWERS,
    AWAITED,
    FOUND,
    OVER,
    QUALIFYING,
    UNDER,
    doubt,
    says,
)
from cpsched.files.tables import headings
from cpsched.files.tables.columns import Value, yes_or_no
from cpsched.files.tables.meanings import (
    NEGATIVE,
    POSITIVE,
    UNUSABLE,
    USABLE,
    how_to_ignore,
    how_to_say,
)
from cpsched.files.tables.outcomes import Reason, not_understood, ruled_out
from cpsched.files.tables.sheet import is_blank
from cpsched.problem.contaminant import MG_L
from cpsched.problem.readings import ReadingOptions

_AMOUNT = re.compile(
    r"(?P<before>[a-z][a-z. ]*?)?? ?\(?(?P<sign>[<>\u2264\u2265]?)=? ?"
    r"(?P<number>[-+\u2212]?[.,]?\d(?:[\d.,' ]*\d)?\.?(?:e[-+]?\d+)?) ?(?P<rest>\D.*?)??\)?"
)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_BINARY = re.compile(r"[01]([.,]0+)?")
_LONGEST = 60  # characters
_NO_DATA = (9999, 32767, 65535, 99999, 999999)  # what loggers write, or the most that a word holds
_OVERFLOW = 1e15
_NO_RESULT = Reason("as it has no result")
_IF_QUALIFIER = (
    ("the result stands", USABLE),
    ("nothing was detected", NEGATIVE),
    ("the row should not count", UNUSABLE),
)
_IF_RESULT = (
    ("it is a positive", POSITIVE),
    ("it is a negative", NEGATIVE),
    ("it is neither", UNUSABLE),
)


class SampleResult(NamedTuple):
    """One result.

    Attributes:
        is_positive: Whether the contaminant was found.
        amount: How much was found or, for a negative, the limit of detection. NaN if not stated.
        unit: That of the amount: mg/L, or a count such as ``CFU/100 mL``.
    """

    is_positive: bool
    amount: float = math.nan
    unit: str = MG_L


class _Said(NamedTuple):
    """What one cell says: any ``effects`` of the vocabulary, any ``number``, and its ``unit``."""

    effects: frozenset[str] = frozenset()
    number: float = math.nan
    unit: str = ""


class _LeftOut(Exception):
    """Carries the ``Reason`` why a row has no result."""


class ResultReader:
    """Reads the results under some columns.

    Args:
        columns: Those of the table.
        options: What the user says.
        cells: The results that are to be read. Some spellings are known only by their company.
        indicator: The analyte, if clean water has it too.
    """

    def __init__(
        self, columns: SampleColumns, options: ReadingOptions, cells: set[str], indicator: str
    ) -> None:
        self._columns, self._sheet, self._indicator = columns, columns.sheet, indicator
        self._usual_unit = options.unit
        self._below, self._above = read_alarm(options.alarm_below), read_alarm(options.alarm_above)
        self._has_signs = "+" in cells  # without it, a dash is a blank
        self._is_binary = all(_BINARY.fullmatch(c) for c in cells if re.match(r"[-+]?[.,]?\d", c))
        self._unsure = _maybe_thousands(cells)
        notes = (filled for _, row in self._sheet.rows if len(filled := set(row) - {""}) == 1)
        stated = units_in(" ".join([self._sheet.title, *(note.pop() for note in notes)]))
        self._of_title = list({concentration_unit(unit): unit for unit in stated}.values())
        self._watched = [] if columns.is_of_complaints else self._columns_to_watch()
        self._with_units = [c for c in columns.unread() if any(map(units_in, columns.values(c)))]
        self._explained = [c for c, said in enumerate(columns.said) if UNUSABLE in said.values()]
        self._of_results = {column for series in columns.series for column in series.results}
        self._alarm_units: set[object] = set()
        self._read: dict[tuple[int, ...], list[int]] = {}
        self._known: dict[tuple[object, ...], SampleResult | Reason] = {}

    def read(
        self, series: Series, line: int, row: list[str], analyte: str
    ) -> SampleResult | Reason:
        """Return the result of ``series`` in ``row``, at ``line``, or why there is none.

        The name of its ``analyte`` may give its unit.
        """
        if series.results not in self._read:
            beside = [column for found in series.beside.values() for column in found]
            self._read[series.results] = [
                *series.results,
                *beside,
                *self._watched,
                *self._with_units,
                *self._explained,
            ]
        key = (series.results, analyte, *(row[column] for column in self._read[series.results]))
        if key not in self._known:
            try:
                self._known[key] = self._result(series, line, row, split_unit(analyte)[1])
            except _LeftOut as left_out:
                self._known[key] = left_out.args[0]
        return self._known[key]

    def _result(self, series: Series, line: int, row: list[str], named: str) -> SampleResult:
        effects = self._qualifiers(series, row)
        cells = {column: self._cell(column, line, row[column]) for column in series.results}
        # A row that has both a concentration and a verdict is read by its concentration.
        column = min(cells, key=lambda c: (math.isnan(cells[c].number), not row[c]), default=None)
        if column is None:
            return SampleResult(not effects & {NEGATIVE, UNDER})
        said = cells[column]
        effects |= said.effects | {UNDER for other in cells.values() if UNDER in other.effects}
        if AWAITED in effects or (not effects and math.isnan(said.number)):
            raise _LeftOut(_NO_RESULT)
        if not math.isnan(said.number):
            said = said._replace(unit=said.unit or self._unit(series, column, line, row, named))
        if UNDER in effects and not said.number > 0:
            said = self._limit(series, column, line, row, named) or said
        value = self._columns.value(column, row[column])
        if (self._below or self._above) and not effects & {POSITIVE, NEGATIVE}:
            result = SampleResult(self._is_alarm(said, effects, value))
        else:
            result = self._of_contaminant(said, effects, value)
        self._require_agreement(result, said.number, row)
        return result

    def _qualifiers(self, series: Series, row: list[str]) -> set[str]:
        """Return what the row's other columns say, unless they rule it out or are unclear."""
        columns = self._columns
        for value in (columns.value(column, row[column]) for column in self._explained):
            is_anothers = value.column in self._of_results and value.column not in series.results
            if value.said == UNUSABLE and not is_anothers:
                raise _LeftOut(ruled_out(value))
        found = [
            (self._effect(value := columns.value(column, row[column]), role), value)
            for role in QUALIFYING
            for column in series.beside[role]
            if not is_blank(row[column])
        ]
        for effect, value in found:
            if effect == UNUSABLE:
                raise _LeftOut(Reason(f"as {value.clause}"))
        for effect, value in found:
            if not effect:
                reason = not_understood(value, _IF_QUALIFIER)
                advice = f"{reason.advice} {how_to_ignore(value.heading)}"
                raise _LeftOut(reason._replace(advice=advice, is_mistake=True))
        return {effect for effect, _ in found} - {USABLE}

    def _effect(self, value: Value, role: str) -> str:
        if value.said in (POSITIVE, NEGATIVE, USABLE):
            return value.said
        answer = yes_or_no(value.cell)
        if role in ANSWERS and answer is not None:
            return ANSWERS[role][not answer]
        for cell, meaning in self._columns.said[value.column].items():
            if meaning == NEGATIVE and {answer, yes_or_no(cell)} == {True, False}:
                return USABLE
        is_opc = "opc" in self._columns.name(value.column) or "192" in self._columns.values(
            value.column
        )
        if role == "quality" and value.cell == "0" and is_opc:
            return UNUSABLE
        return says(value.words, role) or (says(value.words, "result") if role in ANSWERS else "")

    def _cell(self, column: int, line: int, cell: str) -> _Said:
        value = self._columns.value(column, cell)
        text = " ".join(unicodedata.normalize("NFKC", cell).lower().split())[:_LONGEST]
        if value.said in (POSITIVE, NEGATIVE):
            return _Said(frozenset([value.said]))
        if self._has_signs and text in ("+", "-", "\u2013", "\u2212"):
            return _Said(frozenset([POSITIVE if text == "+" else NEGATIVE]))
        if is_blank(cell):
            return _Said()
        if cell in self._unsure:
            both = f"{re.sub('[.,]', '', cell)} or {cell.replace(',', '.').rstrip('0').rstrip('.')}"
            self._sheet.fail(line, f'"{cell}" could be {both}. Write which.')
        said = self._amount(line, text)
        if said is None:
            verdict = re.sub(r"(?<=[a-z])\s*(:.*|\([a-z][^\d]*\))$", "", text)  # "complaint: odour"
            said = _Said(frozenset([says(verdict, "result")]))
        if UNUSABLE in said.effects:
            raise _LeftOut(Reason(f"as {value.clause}"))
        may_drift = self._above and not self._below and said.number > -self._above[0]
        is_code = not (said.effects or said.unit) and said.number in _NO_DATA
        is_impossible = said.number > _OVERFLOW or (said.number < 0 and not may_drift)
        if "" in said.effects or is_code or is_impossible:
            raise _LeftOut(not_understood(value, _IF_RESULT)._replace(is_mistake=True))
        return said

    def _amount(self, line: int, text: str) -> _Said | None:
        """Read a number with any sign, unit and codes, such as ``<5 ug/L`` or ``5.0 U``."""
        amount = _AMOUNT.fullmatch(text)
        try:
            number = float(self._sheet.decimal(line, amount["number"])) if amount else math.nan
        except InputError:
            raise
        except ValueError:
            return None
        if amount is None or not math.isfinite(number):
            return None
        rest, unit = (amount["rest"] or "").strip(), ""
        if rest and not says(rest.strip("()"), "qualifier"):
            name, unit = split_unit(rest)
            rest, unit = (name, unit) if unit else ("", rest)
        codes = filter(None, (amount["before"], amount["sign"], rest.strip("() ")))
        return _Said(frozenset(says(code, "qualifier") for code in codes) - {USABLE}, number, unit)

    def _unit(self, series: Series, column: int, line: int, row: list[str], named: str) -> str:
        """Return the unit that a row gives, or else its heading, the other rows or the title.

        After the heading's comes any that is ``named`` with the analyte.
        """
        own = next((c for c in series.beside["unit"] if not is_blank(row[c])), None)
        heading = self._sheet.header[column]
        if own is not None:
            return (own in self._columns.stated and split_unit(row[own])[1]) or row[own]
        if stated := split_unit(heading)[1] or named:
            return stated
        others = {unit for c in series.beside["unit"] for unit in self._columns.values(c)}
        units = list({concentration_unit(u) or u: u for u in others}.values()) or self._of_title
        if units[1:]:
            self._sheet.fail(
                line,
                f'the result "{row[column]}" has no unit, and could be in '
                f"{some_of(sorted(units), 5).replace(' and ', ' or ')}. Give its unit.",
            )
        if not units:
            self._require_no_unit_elsewhere(row)
        remark = headings.remark(heading)  # which is a unit that is not known, unless a key
        return next(iter(units), remark if re.fullmatch(r"[^=]*([a-z]{2}|%)[^=]*", remark) else "")

    def _require_no_unit_elsewhere(self, row: list[str]) -> None:
        """Stop at a cell such as a tag's description, if it names another unit than the usual."""
        for value in (self._columns.value(column, row[column]) for column in self._with_units):
            units = set(map(concentration_unit, units_in(value.cell)))
            if units - {concentration_unit(self._usual_unit)}:
                advice = f"If it does: {how_to_say(value.heading, None, 'unit')}. "
                cause = f"as {value.clause}, which may give the result's unit"
                raise _LeftOut(
                    Reason(cause, advice + how_to_ignore(value.heading), is_mistake=True)
                )

    def _limit(
        self, series: Series, result: int, line: int, row: list[str], named: str
    ) -> _Said | None:
        """Return the limit of detection that a row gives in a column of its own."""
        for column in series.beside["limit"]:
            said = self._amount(line, row[column].lower())
            if said and said.number > 0:
                units = (row[each] for each in series.beside["limit_unit"])
                unit = said.unit or next(units, "") or split_unit(self._sheet.header[column])[1]
                return said._replace(unit=unit or self._unit(series, result, line, row, named))
        return None

    def _of_contaminant(self, said: _Said, effects: set[str], value: Value) -> SampleResult:
        if self._indicator and not effects & {POSITIVE, NEGATIVE}:
            raise InputError(
                f'{self._sheet.label}: the results are of "{self._indicator}", which clean water '
                f"has too. Say which of them are alarms, as in {argument('alarm_below', 0.2)} or "
                f"with {argument('alarm_above')}. Or name the contaminant with "
                f"{argument('analyte')}."
            )
        if self._is_binary and not (said.unit or effects):
            return SampleResult(said.number == 1)
        is_positive = POSITIVE in effects or not (
            effects & {NEGATIVE, UNDER} or (said.number == 0 and not effects)
        )
        if not said.number > 0 or (is_positive and effects & {OVER, UNDER}):
            return SampleResult(is_positive)
        unit = concentration_unit(said.unit or self._usual_unit)
        if unit is None:
            raise _LeftOut(
                Reason(
                    f'as the result "{value.cell[:_LONGEST]}" is in "{said.unit[:_LONGEST]}", '
                    "which is not mg/L, ug/L or a count such as CFU/100 mL",
                    f"Convert it, or say which results are alarms with {argument('alarm_above')} "
                    f"or {argument('alarm_below')}.",
                    is_mistake=True,
                )
            )
        return SampleResult(is_positive, float(f"{said.number * unit.size:.12g}"), unit.name)

    def _is_alarm(self, said: _Said, effects: set[str], value: Value) -> bool:
        """Compare with the alarms all that a result may be: "<0.1" is anything from 0 to 0.1."""
        low = high = said.number
        if UNDER in effects:
            low, high = 0.0, math.nextafter(said.number, 0) if said.number > 0 else 0.0
        elif OVER in effects or (FOUND in effects and math.isnan(low)):
            low, high = math.nextafter(said.number, math.inf) if said.number > 0 else 0.0, math.inf
        below = self._in_unit(self._below, said, "alarm_below") if self._below else -math.inf
        above = self._in_unit(self._above, said, "alarm_above") if self._above else math.inf
        if high < below or low > above:
            return True
        if below <= low and high <= above:
            return False
        raise _LeftOut(Reason(f"as {value.clause}, which may be either side of the alarm"))

    def _in_unit(self, alarm: tuple[float, str], said: _Said, name: str) -> float:
        """Return an alarm's level in the unit of a result."""
        level, own = alarm
        unit, target = concentration_unit(own), concentration_unit(said.unit or self._usual_unit)
        if math.isnan(said.number) or (own and own.lower() == said.unit.lower()):
            return level
        if unit and target and unit.converts_to(target.name):
            return float(f"{level * unit.size / target.size:.12g}")
        self._alarm_units.add(target or said.unit.lower())
        if (own and said.unit) or len(self._alarm_units) > 1:
            raise InputError(
                f'{self._sheet.label}: some results are in "{said.unit or self._usual_unit}". Give '
                f'{argument(name)} a unit that all of them convert to, as in "0.2 mg/L".'
            )
        return level

    def _columns_to_watch(self) -> list[int]:
        """Return the unread columns in which some value sounds like a qualifier."""
        return [
            column
            for column in self._columns.unread()
            if any(doubt(cell) or cell.startswith("<") for cell in self._columns.values(column))
        ]

    def _require_agreement(self, result: SampleResult, number: float, row: list[str]) -> None:
        """Stop at a cell of such a column that would change ``result``, if it is a qualifier.

        For a non-detect, a laboratory's ``number`` is often the limit or half of it.
        """
        for value in (self._columns.value(column, row[column]) for column in self._watched):
            effect, limit = doubt(value.cell), re.match(r"< ?(\d*[.,]?\d+)", value.cell)
            role = "qualifier"
            if limit and float(limit[1].replace(",", ".")) in (number, 2 * number):
                effect, role = UNDER, "result"
            if effect == UNUSABLE or (effect and result.is_positive and not self._below):
                advice = (
                    f"If it does: {how_to_say(value.heading, None, role)}. To leave out "
                    f"such rows: {how_to_say(value.heading, value.cell, UNUSABLE)}. "
                    f"{how_to_ignore(value.heading)}"
                )
                cause = f"as {value.clause}, which may qualify the result"
                raise _LeftOut(Reason(cause, advice, is_mistake=True))


def read_alarm(text: str) -> tuple[float, str] | None:
    """Return the level and any unit in ``text``, or raise ``ValueError``. A blank one is None."""
    if not text:
        return None
    parts = re.fullmatch(r"(\d+[.,]?\d*(?:e[-+]?\d\d?)?|\.\d+) *([^\d\s.,].*)?", text.strip(), re.I)
    if parts is None or len(text) > _LONGEST:
        raise ValueError(f'"{text[:_LONGEST]}" is not a level, such as 0.2 or "5 ug/L".')
    return float(parts[1].replace(",", ".")), parts[2] or ""


def alarm_rule(options: ReadingOptions) -> Iterable[str]:
    """Yield a sentence on what the alarms of ``options`` make of results, if there are any."""
    sides = {"under": options.alarm_below, "over": options.alarm_above}
    rule = " or ".join(f"{side} {level}" for side, level in sides.items() if level)
    if rule:
        yield f"a result {rule} is a positive, and any other a negative."


def _maybe_thousands(cells: set[str]) -> set[str]:
    """Return the ``cells`` such as 2.000, if the others suggest that the mark is of thousands."""
    unsure = set(filter(_THOUSANDS.fullmatch, cells))
    others = " ".join(cells - unsure)
    marks = {mark for mark in ".," if re.search(rf"[{mark}]\d++(?![.,]\d)", others)}
    if not (marks or re.search(r"\d{3}", others)):
        return set()
    return {cell for cell in unsure if cell[-4] not in marks}

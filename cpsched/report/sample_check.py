"""What ``check`` says of a table of readings: how its columns were read, and every row."""

import datetime
from collections import Counter
from collections.abc import Iterator

from cpsched.clock import format_dated
from cpsched.errors import argument
from cpsched.files.samples.read import SamplesOutcome
from cpsched.files.samples.rows import SampleRow
from cpsched.report import terminal
from cpsched.report.wording import counted
from cpsched.writing import csv_text

TABLE = "samples_check.csv"
_HEADER = (
    *("row", "column", "place", "analyte", "cell", "became", "node", "time", "amount", "unit"),
    *("reason", "advice"),
)
_MOST_SHOWN = 50
_USES = {
    "node": "place",
    "owner": "place",
    "date": "time",
    "half_of_day": "time",
    "limit": "limit of detection",
    "limit_unit": "limit of detection",
    "kind": "kind of sample",
    **dict.fromkeys(("quality", "detected", "undetected", "doubted", "trusted"), "qualifier"),
}


def samples_text(outcome: SamplesOutcome, start_clock_s: int) -> str:
    """Lay out ``outcome`` for the terminal, for a model that starts at ``start_clock_s``."""
    counts = Counter(map(_became, outcome.rows))
    parts = ", ".join(f"{count:,} {became}" for became, count in sorted(counts.items())[::-1])
    rows = [
        (str(row[0]), row[2], row[7], row[4], row[5], f"{row[8]} {row[9]}".strip(), row[10])
        for row in _rows(outcome, start_clock_s, _MOST_SHOWN)
    ]
    heads = ("Row", "Place", "Time", "Result", "Became", "Amount", "Reason")
    more = len(outcome.rows) - len(rows)
    blocks = [
        f"{counted(len(outcome.rows), 'result')}: {parts or 'the table is empty'}.",
        terminal.table([("Read as", "Columns"), *_columns_by_use(outcome)]),
        terminal.table([heads, *rows], right=(0,)),
        f"There are {more:,} more. With {argument('out')}, {TABLE} has them all." if more else "",
    ]
    return "\n\n".join(filter(None, blocks))


def samples_table(outcome: SamplesOutcome, start_clock_s: int) -> bytes:
    """Return the content of ``TABLE``. The arguments are those of ``samples_text``."""
    return csv_text([_HEADER, *_rows(outcome, start_clock_s, None)]).encode("utf-8-sig")


def _rows(outcome: SamplesOutcome, start_clock_s: int, most: int | None) -> Iterator[list[str]]:
    header = outcome.columns.sheet.header
    for row in outcome.rows[:most]:
        filled = [c for c in row.series.results if row.cells[c]] or row.series.results[:1]
        cause = row.reason.cause.removeprefix("as ") if row.reason else ""
        yield [
            str(row.line),
            "; ".join(header[column] for column in filled),
            row.place,
            row.analyte,
            "; ".join(row.cells[column] for column in filled),
            _became(row),
            row.node,
            _time(row, start_clock_s, outcome.date),
            *_amount(row),
            cause and f"{cause[0].upper()}{cause[1:]}.",
            row.reason.advice if row.reason else "",
        ]


def _became(row: SampleRow) -> str:
    if row.reason or not row.result:
        return "not understood" if row.reason and row.reason.is_mistake else "left out"
    return "positive" if row.result.is_positive else "negative"


def _time(row: SampleRow, start_clock_s: int, date: datetime.date | None) -> str:
    return "" if row.second is None or row.reason else format_dated(row.second, start_clock_s, date)


def _amount(row: SampleRow) -> tuple[str, str]:
    if row.reason or not (row.result and row.result.amount > 0):
        return "", ""
    return f"{'' if row.result.is_positive else '<'}{row.result.amount:g}", row.result.unit


def _columns_by_use(outcome: SamplesOutcome) -> list[tuple[str, str]]:
    columns, uses = outcome.columns, dict[str, list[int]]()
    for role, found in columns.roles.items():
        uses.setdefault(_USES.get(role, role), []).extend(found)
    uses["result"] = sorted({c for row in outcome.rows for c in row.series.results})
    uses["not read"] = sorted(set(range(len(columns.sheet.header))).difference(*uses.values()))
    named = {use: [columns.sheet.header[c] for c in found] for use, found in uses.items()}
    return [(use, ", ".join(filter(None, names))) for use, names in named.items() if any(names)]

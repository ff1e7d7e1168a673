"""What a reading found: yes or no in the usual spellings, or a concentration."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from cpsched.files.tables.headings import words
from cpsched.files.tables.sheet import Sheet, is_blank

_YES = {
    *("positive", "pos", "yes", "y", "true", "detected", "detect", "detection", "present"),
    *("presence", "p", "alarm", "hit", "complaint", "customercomplaint", "contaminated"),
    *("fail", "failed", "unsatisfactory", "trace"),
}
_NO = {
    *("negative", "neg", "no", "n", "false", "nd", "notdetected", "nonedetected", "nondetect"),
    *("nondetected", "nodetect", "nodetection", "undetected", "absent", "absence", "a", "bdl"),
    *("belowdetection", "belowdetectionlimit", "notpresent", "noalarm", "nocomplaint", "clean"),
    *("clear", "normal", "ok", "pass", "passed", "satisfactory"),
}
_AWAITED = {
    "pending",
    "awaited",
    "awaiting",
    "tbd",
    "inprogress",
    "notsampled",
    "nottested",
    "noresult",
    "nodata",
}
_LIMIT_NAMES = {"dl", "lod", "loq", "mdl", "mrl", "rl", "pql"}
_MG_L = {"mgl": 1.0, "ppm": 1.0, "gm3": 1.0, "ugl": 1e-3, "ppb": 1e-3, "ngl": 1e-6, "gl": 1e3}
_AMOUNT = re.compile(
    r"(?:n\.?d\.?\s*)?\(?(?P<sign>[<>\u2264\u2265]?)=?\s*"
    r"(?P<number>[-+\u2212]?[.,]?\d(?:[\d.,' ]*\d)?\.?(?:e[-+]?\d+)?)\s*(?P<unit>[^\d)][^)]*)?\)?"
)
_LONGEST = 60  # characters


class SampleResult(NamedTuple):
    """One result.

    Attributes:
        is_positive: Whether the contaminant was found.
        mg_l: How much was found or, for a negative, the limit of detection. NaN if not stated.
    """

    is_positive: bool
    mg_l: float = math.nan


def unit_mg_l(unit: str) -> float | None:
    """Return the mg/L in one ``unit``, such as ``ug/L`` or ``ppm``, or None if it is no such."""
    spelt = unicodedata.normalize("NFKC", unit).lower().replace("\u03bc", "u")
    return _MG_L.get("".join(word for word in words(spelt) if word != "per"))


def split_unit(heading: str) -> tuple[str, str]:
    """Part a ``heading`` such as ``conc_ug_l`` into its plain name and its unit, if it has one."""
    parts = [part for word in words(heading) for part in re.split(r"(?=[mun]gl$)", word) if part]
    for length in (3, 2, 1):
        unit = " ".join(parts[-length:])
        if unit_mg_l(unit):
            return "".join(parts[:-length]), unit
    return "".join(parts), ""


def read_findings(
    sheet: Sheet, cells: Sequence[str], units: Sequence[str]
) -> list[SampleResult | None]:
    """Read a result for each row of ``sheet``. One that is blank or awaited is None.

    Args:
        sheet: The table.
        cells: Each row's result.
        units: The unit that each row's column or heading gives it. Blank is mg/L, unless the
            only numbers are 0 and 1, which are then no and yes.
    """
    distinct = set(cells)
    numbers = {cell for cell in distinct if re.match(r"[-+]?[.,]?\d", cell)}
    is_binary = not any(units) and all(re.fullmatch(r"[01]([.,]0+)?", cell) for cell in numbers)
    known: dict[tuple[str, str], SampleResult | None] = {}
    if is_binary:
        known |= {(cell, ""): SampleResult(cell[0] == "1") for cell in numbers}
    if "+" in distinct:  # without it, a dash is a blank
        for unit in set(units):
            known |= {(dash, unit): SampleResult(False) for dash in "-\u2013\u2212"}
            known["+", unit] = SampleResult(True)
    findings = []
    for (line, _), cell, unit in zip(sheet.rows, cells, units, strict=True):
        if (cell, unit) not in known:
            known[cell, unit] = _finding(sheet, line, cell, unit)
        findings.append(known[cell, unit])
    return findings


def _finding(sheet: Sheet, line: int, cell: str, unit: str) -> SampleResult | None:
    text = " ".join(unicodedata.normalize("NFKC", cell).lower().split())[:_LONGEST]
    verdict = re.sub(r"(?<=[a-z])\s*(:.*|\([a-z][^\d]*\))$", "", text)  # "complaint: odour"
    letters = "".join(words(verdict))
    if is_blank(cell) or letters in _AWAITED:
        return None
    if letters in _YES:
        return SampleResult(True)
    if letters in _NO or (text.startswith("<") and letters in _LIMIT_NAMES):
        return SampleResult(False)
    amount = _AMOUNT.fullmatch(text)
    mg_l = _amount_mg_l(sheet, line, amount, unit) if amount else math.nan
    if amount is None or not 0 <= mg_l < math.inf:
        sheet.fail(
            line,
            f'the result "{cell[:_LONGEST]}" cannot be read. Write positive, negative, complaint, '
            "ND, <0.01, or a concentration of 0 mg/L or more.",
        )
    if amount["sign"] in (">", "\u2265"):
        return SampleResult(True)
    if mg_l == 0:
        return SampleResult(False)
    return SampleResult(not (amount["sign"] or text.startswith("n")), mg_l)


def _amount_mg_l(sheet: Sheet, line: int, amount: re.Match[str], unit: str) -> float:
    """Return NaN if the number is none. Its own unit comes before the column's ``unit``."""
    unit = (amount["unit"] or unit or "mg/L").strip()
    factor = unit_mg_l(unit)
    if factor is None:
        sheet.fail(
            line,
            f'the result "{amount[0]}" is in "{unit[:_LONGEST]}", which is not mg/L, ug/L or ng/L. '
            "Convert it, or write positive or negative.",
        )
    number = sheet.decimal(line, amount["number"])
    try:
        return float(number) * factor
    except ValueError:
        return math.nan

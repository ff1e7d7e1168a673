"""Rows that cpsched passes over or understands, but for which other programs refuse a model."""

import math

from cpsched.epanet.inp import LINKS, NODES, Inp, Row, engine_id

_LONGEST_TEXT = 200  # bytes: EPANET takes the rest of a long line for a new row


def make_portable(inp: Inp) -> None:
    _mend_drawing(inp)
    if (default := inp.option("PATT").word(1)) and default not in inp.ids("PATTERNS"):
        inp.add("PATTERNS", default, 1)
    for section in ("RULES", "CONTROLS"):
        inp.edit(section, _with_minutes)
    inp.edit("OPTIONS", lambda row: row.with_word(1, "LPS") if row.starts("UNIT", "SI") else row)
    inp.sections["RESERVOIRS"] = inp["RESERVOIRS"] + [r for r in inp["TANKS"] if len(r.words) <= 3]
    inp.keep("TANKS", lambda row: len(row.words) > 3)
    for section in (*NODES, *LINKS):
        inp.edit(section, _with_full_id)


def _mend_drawing(inp: Inp) -> None:
    known = {"NODE": inp.ids(*NODES), "LINK": inp.ids(*LINKS)}
    for section, kind in (("COORDINATES", "NODE"), ("VERTICES", "LINK")):
        points = inp.points(section)
        inp.sections[section] = [
            Row((name, repr(x), repr(y)))
            for name in points
            if name in known[kind]
            for x, y in points[name]
        ]
    inp.keep("TAGS", lambda row: row.word(2) and row.word(1) in known.get(row.word(0).upper(), ()))
    inp.keep("LABELS", lambda row: row.word(2) and math.isfinite(row.number(0) + row.number(1)))
    for section in ("TITLE", "TAGS", "LABELS", "BACKDROP"):
        inp.keep(section, lambda row: len(" ".join(row.words).encode()) <= _LONGEST_TEXT)


def _with_minutes(row: Row) -> Row:
    """Spell "6 AM" as "6:00 AM", which WNTR needs."""
    *_, hour, half = "", *row.words
    is_bare = half.upper() in ("AM", "PM") and hour.isdigit()
    return row.with_word(len(row.words) - 2, f"{hour}:00") if is_bare else row


def _with_full_id(row: Row) -> Row:
    name = row.words[0]
    return row if engine_id(name) == name else row._replace(comment=name)

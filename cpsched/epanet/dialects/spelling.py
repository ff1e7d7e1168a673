"""One spelling for the headings, keywords and IDs that EPANET's versions take in several."""

from collections.abc import Iterator

from cpsched.epanet.inp import LINKS, PROSE, SECTIONS, Inp, InpRow

# Before 2.3, four letters were enough for these.
_HEADINGS = {name[:4]: name for name in SECTIONS}
_KEYWORDS = {
    word[:4]: word
    for word in ("DEMAND", "PRESSURE", "POWER", "SYSTEM", "SETTING", "FILLTIME", "DRAINTIME")
}


def respelt(as_written: Inp) -> Inp:
    """Copy ``as_written`` with full headings and keywords, no quotes, and one link a status."""
    inp = Inp({})
    for heading, rows in as_written.sections.items():
        name = _HEADINGS.get(heading[:4], heading)
        plain = rows if name in PROSE else map(_unquoted, rows)
        inp.sections[name] = sorted([*inp[name], *plain], key=lambda row: row.line)
    inp.edit("OPTIONS", lambda row: _in_full(row, 0))
    inp.edit("PUMPS", lambda row: _in_full(row, *range(3, len(row.words), 2)))
    inp.edit("RULES", _rule_in_full)
    inp.sections["STATUS"] = [single for row in inp["STATUS"] for single in _each_link(row, inp)]
    return inp


def _unquoted(row: InpRow) -> InpRow:
    if '"' not in "".join(row.words):
        return row
    return row.with_words(*(w[1:].removesuffix('"') if w[0] == '"' else w for w in row.words))


def _in_full(row: InpRow, *positions: int) -> InpRow:
    for position in positions:
        word = row.word(position).upper()
        full = _KEYWORDS.get(word[:4], word)
        if full != word:
            row = row.with_word(position, full)
    return row


def _rule_in_full(row: InpRow) -> InpRow:
    if row.starts("RULE"):  # a label had any number of words
        return row.with_words("RULE", "_".join(" ".join(row.words[1:]).split()) or row.line)
    row = _in_full(row, 1)
    return _in_full(row, 2 if row.word(1).upper() == "SYSTEM" else 3)


def _each_link(row: InpRow, inp: Inp) -> Iterator[InpRow]:
    """Spell out a range of IDs, which would otherwise take in the links that are added later."""
    if len(row.words) < 3:
        yield row
        return
    first, last, status = *row.words[:2], row.words[-1]
    low, high = _leading_integer(first), _leading_integer(last)
    is_number = not status.upper().startswith(("OPEN", "CLOSED"))
    for link in inp.rows(*LINKS):
        name = link.words[0]
        inside = low <= _leading_integer(name) <= high if low and high else first <= name <= last
        kinds = {word.upper() for word in link.words[3:]}
        if inside and "CV" not in kinds and not (is_number and "GPV" in kinds):
            yield row.with_words(name, status)


def _leading_integer(word: str) -> int:
    return int(word[: len(word) - len(word.lstrip("0123456789"))][:18] or 0)

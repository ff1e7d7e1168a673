"""Why a model is refused, with the line to change."""

import itertools
import re
from pathlib import Path

from cpsched.epanet.inp import LINKS, MAX_ID_BYTES, NODES, Inp, InpRow, engine_id
from cpsched.epanet.rules import split_rules
from cpsched.epanet.toolkit import EpanetError
from cpsched.errors import InputError

_MAX_WORD, _MAX_LINE, _MAX_WORDS = 200, 1000, 40  # beyond these EPANET overruns or drops data
_SHOWN_ERRORS = 5
_FOUR_PART_TIME = re.compile(r":*([-+.\deE]+:+){3}[^:]")
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity|[\d.]+e\+?0*[1-9]\d{2,})", re.IGNORECASE)


def refuse_unsafe_rows(path: Path, inp: Inp) -> None:
    """Raise ``InputError`` for a row of ``inp`` that would crash EPANET, or give nonsense.

    The message names ``path`` and the line.
    """
    _refuse_unusable_node_ids(path, inp)
    _refuse_falling_volumes(path, inp)
    ids = inp.ids(*NODES, *LINKS, "PATTERNS", "CURVES")
    for section, rows in inp.sections.items():
        for row in rows:
            cause = _why_unsafe(section, row, ids)
            if cause:
                raise InputError(f"{path}: line {row.line}: {cause}: {' '.join(row.words)[:60]}")


def _refuse_unusable_node_ids(path: Path, inp: Inp) -> None:
    """EPANET reports these too, but reads on with its nodes out of step, and corrupts memory."""
    lines: dict[str, int] = {}
    for row in inp.rows(*NODES):
        name, where = row.words[0], f"{path}: line {row.line}"
        if name in lines:
            raise InputError(f'{where}: node "{name}" is a duplicate of line {lines[name]}.')
        if not 0 < len(engine_id(name).encode()) <= MAX_ID_BYTES:
            raise InputError(f'{where}: EPANET cannot take "{name[:60]}" as an ID.')
        lines[name] = row.line


def _refuse_falling_volumes(path: Path, inp: Inp) -> None:
    """EPANET accepts such a curve, and its tank then empties as water flows in."""
    for tank in inp.rows("TANKS", "RESERVOIRS"):
        points = [row for row in inp["CURVES"] if row.words[0] == tank.word(7)]
        falls = [b for a, b in itertools.pairwise(points) if b.number(2) < a.number(2)]
        if falls or (points and points[-1].number(2) == points[0].number(2)):
            raise InputError(
                f'{path}: line {(falls or points)[0].line}: curve "{tank.words[7]}" is the volume '
                f'of tank "{tank.words[0]}", so it must rise with the level.'
            )


def _why_unsafe(section: str, row: InpRow, ids: set[str]) -> str | None:
    size = len(" ".join(row.words).encode())
    longest = max(len(word.encode()) for word in row.words) if size > _MAX_WORD else 0
    if longest > _MAX_WORD or len(row.words) > _MAX_WORDS or size > _MAX_LINE:
        return "too long for EPANET"
    if section == "RULES" and row.starts("RULE"):
        return None
    if section == "RULES" and row.starts("PRIO") and len(row.words) == 1:
        return "the priority has no value"
    for word in row.words:
        if _NOT_FINITE.fullmatch(word) and word not in ids:
            return f'"{word}" is not a usable number'
        if ":" in word and _FOUR_PART_TIME.match(word) and word not in ids:
            return f'"{word}" is not a time'
    return None


def explain(path: Path, error: EpanetError, inp: Inp) -> str:
    """Pair each error in EPANET's report with the line that it quotes or the ID that it names.

    Args:
        path: The user's file.
        error: What EPANET raised on opening the model.
        inp: The model that it was given.
    """
    quoted = {row.data.replace('"', ""): row for row in reversed(list(inp))}
    named = {engine_id(row.words[0]): row for row in reversed(list(inp))}
    problems = []
    for message, following in itertools.pairwise((*error.report, "")):
        if re.match(r"(Input )?Error (?!200|233|110)\d+", message):
            echo = following.replace('"', "").rstrip("; ")
            rule = re.search(r"line of Rule (.+):$", message)
            if rule:
                row = _row_of_rule(inp, rule[1], echo)
            else:
                row = quoted.get(echo) or named.get(message.split()[-1])
            cause = " ".join(message.rstrip(":").split())
            problems.append(f"line {row.line}: {cause}\n    {row.data}" if row else cause)
    lines = [f"{path}: {problem}" for problem in problems[:_SHOWN_ERRORS] or [str(error)]]
    if len(problems) > _SHOWN_ERRORS:
        lines.append(f"... and {len(problems) - _SHOWN_ERRORS} more.")
    return "\n".join(lines)


def _row_of_rule(inp: Inp, label: str, echo: str) -> InpRow | None:
    """Find the row that EPANET quotes as ``echo``. It cuts a time that it has read at the colon."""

    def cut(line: str) -> list[str]:
        return [word.partition(":")[0] for word in line.replace('"', "").split()]

    rules = [rule for rule in split_rules(inp) if engine_id(rule[0].word(1)) == label]
    rows = [row for rule in rules or [inp["RULES"]] for row in rule if cut(row.data) == cut(echo)]
    return rows[0] if rows else None

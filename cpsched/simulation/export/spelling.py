"""Of the many spellings that EPANET takes, the one that WNTR reads in the same way.

EPANET knows a keyword by its first letters, skips some words unread, and takes times in any unit.
WNTR refuses most of that, and silently misreads the rest.
"""

import functools

from cpsched.clock import format_duration
from cpsched.epanet.inp import Inp, InpRow
from cpsched.epanet.timers import timer_hours

_DAY_S, _HALF_DAY_S = 86_400, 43_200
# Each keyword in full. The capitals are what EPANET reads of it.
_STATUSES = "OPEN CLOSED ACTIVE CV"
_OPTIONS = (
    "UNITs HEADLoss HEADERROR VISCosity DIFFusivity ACCUracy TOLERance PATTern FLOWCHANGE "
    "CHECKFREQ MAXCHECK DAMPLIMIT"
)
_OPTIONS_OF_TWO_WORDS = {
    "SPEC": "SPECIFIC GRAVITY",
    "EMIT": "EMITTER EXPONENT",
    "MINI": "MINIMUM PRESSURE",
    "REQ": "REQUIRED PRESSURE",
    "PRES": "PRESSURE EXPONENT",
}
_OBJECTS = "JUNCtion RESERvoir TANK PIPE PUMP VALVE NODE LINK SYSTEM"
_VARIABLES = "DEMAND HEAD GRADE LEVEL PRESSURE FLOW STATUS SETTING"


def respell(inp: Inp, start_clock_s: int) -> None:
    """Respell the rows of ``inp``, a model that starts so many seconds after midnight."""
    pipes = inp.ids("PIPES")
    inp.edit("PIPES", _pipe)
    inp.edit("PUMPS", lambda row: _in_full(row, "HEAD SPEEd PATTern", *range(3, len(row.words), 2)))
    inp.edit("VALVES", lambda row: _in_full(row, "PRV PSV PBV FCV TCV GPV", 4))
    inp.edit("MIXING", _mixing)
    inp.keep("STATUS", lambda row: not (row.words[0] in pipes and row.number(1) >= 0))  # ignored
    inp.edit("STATUS", lambda row: _in_full(row, _STATUSES, 1))
    inp.edit("CONTROLS", functools.partial(_control, pipes))
    inp.edit("OPTIONS", _option)
    inp.sections["RULES"] = _rules(pipes, inp["RULES"])
    # WNTR takes a bare 12:00 for midnight.
    half, rest_s = divmod(start_clock_s, _HALF_DAY_S)
    clock = f"{format_duration(rest_s)} {'PM' if half else 'AM'}"
    inp.edit(
        "TIMES", lambda row: InpRow(("START CLOCKTIME", clock)) if row.starts("START") else row
    )


def _in_full(row: InpRow, keywords: str, *positions: int) -> InpRow:
    for position in positions:
        word = row.word(position).upper()
        for keyword in keywords.split():
            if word.startswith("".join(letter for letter in keyword if not letter.islower())):
                row = row.with_word(position, keyword.upper())
    return row


def _setting(row: InpRow, position: int, of_pipe: bool) -> str:
    """A number opens a pipe, unless it is 0."""
    if of_pipe and row.number(position) >= 0:
        return "OPEN" if row.number(position) else "CLOSED"
    return _in_full(row, _STATUSES, position).word(position)


def _pipe(row: InpRow) -> InpRow:
    if len(row.words) == 7 and row.words[6][0].isalpha():  # a status with no minor loss
        row = row.with_words(*row.words[:6], 0, row.words[6])
    return _in_full(row.with_words(*row.words[:8]), _STATUSES, 7) if row.word(7) else row


def _mixing(row: InpRow) -> InpRow:
    row = _in_full(row, "MIXED 2COMP FIFO LIFO", 1)
    return row.with_word(2, 1) if row.words[1:] == ("2COMP",) else row


def _option(row: InpRow) -> InpRow:
    if row.starts("UNIT", "SI"):
        return row.with_words("UNITS", "LPS")
    if len(row.words) > 2:
        if row.starts("DEMAND") and not row.starts("DEMAND", "MODEL"):
            return row.with_word(1, "MULTIPLIER")
        for start, name in _OPTIONS_OF_TWO_WORDS.items():
            if row.starts(start) and row.number(2) >= 0:
                return row.with_words(*name.split(), row.words[2])
    return _in_full(row, _OPTIONS, 0) if len(row.words) > 1 else row


def _control(pipes: set[str], row: InpRow) -> InpRow:
    action = "LINK", row.words[1], _setting(row, 2, row.words[1] in pipes)
    if row.word(4).upper().startswith("TIME"):
        is_in_hours = len(row.words) == 6 and row.number(5) >= 0
        hours = row.words[5] if is_in_hours else timer_hours(row.seconds(5))
        return row.with_words(*action, "AT", "TIME", hours)
    if row.word(4).upper().startswith("CLOCKTIME"):
        clock = format_duration(row.seconds(5) % _DAY_S)
        return row.with_words(*action, "AT", "CLOCKTIME", clock)
    return row.with_words(*action, "IF", "NODE", *_in_full(row, "ABOVE BELOW", 6).words[5:8])


def _rules(pipes: set[str], rows: list[InpRow]) -> list[InpRow]:
    respelt, is_action = [], False
    for row in rows:
        if row.starts("RULE") or row.starts("PRIORITY"):
            is_action = False
            respelt.append(row)
            continue
        is_action |= row.starts("THEN") or row.starts("ELSE")
        if is_action:  # EPANET reads only the link and the value
            value = _setting(row, 5, row.words[2] in pipes)
            variable = "STATUS" if value.isalpha() else "SETTING"
            respelt.append(
                row.with_words(row.words[0], "LINK", row.words[2], variable, "IS", value)
            )
        else:
            respelt.append(_premise(_in_full(row, _OBJECTS, 1)))
    return respelt


def _premise(row: InpRow) -> InpRow:
    if row.starts("", "SYSTEM", "TIME"):
        return row.with_words(*row.words[:2], "TIME", row.words[3], format_duration(row.seconds(4)))
    if row.starts("", "SYSTEM", "CLOCKTIME"):  # WNTR would save 24:00 as noon
        clock = format_duration(min(row.seconds(4), _DAY_S - 1))
        return row.with_words(*row.words[:2], "CLOCKTIME", row.words[3], clock)
    row = _in_full(_in_full(row, _VARIABLES, 3), _STATUSES, 5)
    return row.with_word(3, "HEAD") if row.word(3) == "GRADE" else row

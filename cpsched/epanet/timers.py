"""Controls and rules that go by the time since the model's start, beyond the model's duration.

Patterns start again when they run out, but timers do not. A one-day model whose pump runs from hour
6 to hour 18 would leave it off on the second day, and the town would run dry. So where the model
lasts whole days, its timers repeat with that period.
"""

import math
from collections.abc import Iterator

from cpsched.clock import format_duration
from cpsched.epanet.dialects import normalised
from cpsched.epanet.inp import DRAWING, Inp, InpRow
from cpsched.epanet.network import Network
from cpsched.epanet.rules import is_premise, split_rules

_DAY_S = 86400


def repeat_timers(inp: Inp, network: Network, horizon_s: int) -> None:
    """Extend the timers in ``inp``, the rows of ``network``, to ``horizon_s``, if they repeat."""
    if not _repeats(inp, network) or horizon_s <= network.duration_s:
        return
    starts_s = range(0, horizon_s, network.duration_s)
    resets = list(_resets(inp, network.duration_s))
    inp.sections["CONTROLS"] = [
        _later(row, 5, start_s) if start_s else row
        for start_s in starts_s
        for row in ([*resets, *filter(_is_timer, inp["CONTROLS"])] if start_s else inp["CONTROLS"])
    ]
    inp.sections["RULES"] = [
        row for rule in split_rules(inp) for row in _repeated_rule(rule, starts_s)
    ]


def timer_notices(network: Network, horizon_s: int) -> tuple[str, ...]:
    """Say what becomes of the timers of ``network``, if ``horizon_s`` is past its duration."""
    if not 0 < network.duration_s < horizon_s:
        return ()
    inp, _ = normalised(Inp.parse(network.text, skipped=DRAWING))
    if max(_times_s(inp), default=math.inf) > network.duration_s:
        return ()
    start = f"{network.name}: the model lasts {format_duration(network.duration_s)}"
    if _repeats(inp, network):
        return (f"{start}, so its AT TIME controls and rules on TIME repeat with that period.",)
    return (
        f"{start}, which is not whole days, so its AT TIME controls and rules on TIME cannot be "
        "repeated. Their links stay as they were last set. Those that use CLOCKTIME act every day.",
    )


def timer_hours(second: int) -> str:
    """Write the time of a timer control.

    EPANET truncates hours to seconds, so 5:14 can become 5:13:59. Half a second prevents it.
    """
    return f"{(second + 0.5) / 3600:.6f}"


def _repeats(inp: Inp, network: Network) -> bool:
    """A timer after the duration shows that the author has provided for a longer run."""
    is_whole_days = network.duration_s > 0 and network.duration_s % _DAY_S == 0
    return is_whole_days and max(_times_s(inp), default=math.inf) <= network.duration_s


def _times_s(inp: Inp) -> list[int]:
    controls = [row.seconds(5) for row in inp["CONTROLS"] if _is_timer(row)]
    return controls + [row.seconds(4) for row in inp["RULES"] if _reads_time(row)]


def _is_timer(control: InpRow) -> bool:
    return control.word(4).upper().startswith("TIME")


def _reads_time(row: InpRow) -> bool:
    return row.starts("", "SYST", "TIME") and not row.starts("RULE")


def _later(row: InpRow, position: int, by_s: int) -> InpRow:
    return row.with_words(*row.words[:position], _hours(row.seconds(position) + by_s))


def _hours(second: int) -> float:
    """EPANET truncates hours to seconds, so 5:14 can become 5:13:59. Half a second prevents it."""
    return (second + 0.5) / 3600 if second % 900 else second / 3600


def _resets(inp: Inp, duration_s: int) -> Iterator[InpRow]:
    """Yield controls at time 0 that put the links which only timers switch as they start."""
    others = {
        row.word(2)
        for rule in split_rules(inp)
        for row, premise in zip(rule, is_premise(rule), strict=True)
        if not premise
    }
    others |= {
        row.word(1) for row in inp["CONTROLS"] if not _is_timer(row) or row.seconds(5) == duration_s
    }
    first = {row.words[0]: "OPEN" for row in inp.rows("PIPES", "PUMPS", "VALVES")}
    for row in inp["PIPES"]:
        if len(row.words) > 6 and row.words[-1].upper().startswith("CLOSED"):
            first[row.words[0]] = "CLOSED"
    for row in inp["PUMPS"]:
        keywords = dict(zip(map(str.upper, row.words[3::2]), row.words[4::2], strict=False))
        first[row.words[0]] = keywords.get("SPEED", "OPEN")
    first |= {row.words[0]: row.words[5] for row in inp["VALVES"] if row.words[4].upper() != "GPV"}
    first |= {row.words[0]: row.word(1) for row in inp["STATUS"] if not row.starts("", "ACTIVE")}
    for link in dict.fromkeys(row.word(1) for row in inp["CONTROLS"]):
        if link in first and link not in others:
            yield InpRow(("LINK", link, first[link], "AT", "TIME", "0"))


def _repeated_rule(rule: list[InpRow], starts_s: range) -> Iterator[InpRow]:
    """Yield the rows of ``rule``, with its premises on time holding anew from each of ``starts_s``.

    OR binds more tightly than AND, so a rule's premises are clauses that must all hold. One that
    reads the time is written once for each cycle, and holds outside that cycle.
    """
    clauses: list[list[InpRow]] = []
    for row, premise in zip(rule, is_premise(rule), strict=True):
        if premise and row.starts("OR"):
            clauses[-1].append(row)
        else:
            clauses.append([row])
    for clause in clauses:
        if not any(map(_reads_time, clause)):
            yield from clause
            continue
        for start_s in starts_s:
            keyword = "AND" if start_s else clause[0].words[0]
            yield clause[0].with_words(
                keyword, "SYSTEM", "TIME", ">", _hours(start_s + starts_s.step)
            )
            if start_s:
                yield clause[0].with_words("OR", "SYSTEM", "TIME", "<=", _hours(start_s))
            for row in clause:
                yield (_later(row, 4, start_s) if _reads_time(row) else row).with_word(0, "OR")

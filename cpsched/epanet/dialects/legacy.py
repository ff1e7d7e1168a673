"""What EPANET 2.0 or 2.2 reads, and 2.3 refuses or takes for something else."""

import math
import re

from cpsched.epanet.dialects.thresholds import change_thresholds
from cpsched.epanet.inp import NODES, Inp, InpRow, unused_ids
from cpsched.errors import some_of

_PIPE_STATUS = ("CV", "OPEN", "CLOSED")
_SMOOTH = 1e-9  # stands in for a Darcy-Weisbach roughness of 0


def modernise(inp: Inp, is_recent: bool) -> list[str]:
    """Rewrite such rows of ``inp`` to mean what they meant, and return notices.

    ``is_recent`` says that the model was made for 2.3, whose reading then settles a tie.
    """
    _give_pumps_keywords(inp)
    _move_demand_multiplier(inp)
    _lower_tank_floors(inp)
    _drop_rows_without_effect(inp)
    is_darcy = inp.option("HEADL").starts("", "D-W")
    inp.edit("PIPES", lambda row: _pipe(row, is_darcy))
    inp.edit("TANKS", _tank)
    inp.edit("RESERVOIRS", _tank)
    inp.edit("VALVES", lambda row: row.with_word(6, 0) if row.number(6) < 0 else row)
    return _size_tanks_by_curves(inp) + _choose_power_or_curve(inp, is_recent)


def _size_tanks_by_curves(inp: Inp) -> list[str]:
    """EPANET takes a tank of no diameter for a reservoir, though a curve gives its volume."""
    curves = inp.ids("CURVES")
    rows = inp.rows("TANKS", "RESERVOIRS")
    tanks = [row.words[0] for row in rows if row.number(5) == 0 and row.word(7) in curves]
    if not tanks:
        return []
    for section in ("TANKS", "RESERVOIRS"):
        inp.edit(section, lambda row: row.with_word(5, 1) if row.words[0] in tanks else row)
    return [
        f"for {some_of(tanks)}, a volume curve is given but no diameter. The curve is used. "
        "EPANET alone would take such a tank for a reservoir that never empties."
    ]


def _give_pumps_keywords(inp: Inp) -> None:
    """Version 1 gave a pump's power, one point of its curve, or three, as bare numbers."""
    names = unused_ids("PUMP_CURVE", inp.ids("CURVES"))

    def with_keywords(row: InpRow) -> InpRow:
        match row.words[3:]:
            case _ if math.isnan(row.number(3)):
                return _with_plain_power(row)
            case (power,):
                return row.with_words(*row.words[:3], "POWER", power)
            case (head, flow):
                points = [(flow, head)]
            case (shutoff, head, flow, last_head, last_flow, *_):
                points = [("0", shutoff), (flow, head), (last_flow, last_head)]
            case _:
                return row
        curve = next(names)
        inp.sections["CURVES"] = [*inp["CURVES"], *(row.with_words(curve, *p) for p in points)]
        return row.with_words(*row.words[:3], "HEAD", curve)

    inp.edit("PUMPS", with_keywords)


def _with_plain_power(row: InpRow) -> InpRow:
    """A unit could follow the number, as in "50kW"."""
    for position in range(4, len(row.words), 2):
        found = re.fullmatch(r"([\d.]+)[A-Za-z]+", row.words[position])
        if found and row.words[position - 1].upper() == "POWER":
            row = row.with_word(position, found[1])
    return row


def _choose_power_or_curve(inp: Inp, is_recent: bool) -> list[str]:
    """Of a pump that has both, 2.2 takes the power and 2.3 the curve."""
    unused = "POWER" if is_recent else "HEAD"
    pumps = []

    def with_one(row: InpRow) -> InpRow:
        pairs = list(zip(map(str.upper, row.words[3::2]), row.words[4::2], strict=False))
        if not {"POWER", "HEAD"} <= dict(pairs).keys():
            return row
        pumps.append(row.words[0])
        kept = [word for pair in pairs if pair[0] != unused for word in pair]
        return row.with_words(*row.words[:3], *kept)

    inp.edit("PUMPS", with_one)
    if not pumps:
        return []
    used = "curve is used, as in EPANET 2.3" if is_recent else "power is used, as in EPANET 2.2"
    return [f"for {some_of(pumps)}, both a power and a curve are given. The {used}."]


def _move_demand_multiplier(inp: Inp) -> None:
    junctions = inp.ids("JUNCTIONS")
    rows = {r for r in inp["DEMANDS"] if r.words[0] not in junctions and r.starts("MULT", "")}
    inp.keep("DEMANDS", lambda row: row not in rows)
    options = [row.with_words("DEMAND", "MULTIPLIER", row.words[1]) for row in rows]
    inp.sections["OPTIONS"] = sorted([*inp["OPTIONS"], *options], key=lambda row: row.line)


def _lower_tank_floors(inp: Inp) -> None:
    """In 2.0 levels could be negative. Measure such a tank's levels from its lowest."""
    depths = {row.words[0]: -row.number(3) for row in inp["TANKS"] if row.number(3) < 0}

    def lowered(row: InpRow) -> InpRow:
        depth = depths.get(row.words[0])
        if not depth:
            return row
        for position, sign in ((1, -1), (2, 1), (3, 1), (4, 1)):
            row = row.with_word(position, row.number(position) + sign * depth)
        points = [point for point in inp["CURVES"] if point.words[0] == row.word(7)]
        if points:
            curve = f"{row.words[0]}_{row.words[7]}".replace(" ", "_")
            row = row.with_word(7, curve)
            inp.sections["CURVES"] += [
                point.with_words(curve, point.number(1) + depth, point.word(2)) for point in points
            ]
        return row

    if depths:
        inp.edit("TANKS", lowered)
        change_thresholds(inp, "level", lambda tank, level: level + depths.get(tank, 0))


def _drop_rows_without_effect(inp: Inp) -> None:
    nodes = inp.ids(*NODES)
    inp.keep("MIXING", lambda row: row.words[0] in nodes)
    inp.keep("ENERGY", lambda row: not row.number(len(row.words) - 1) < 0)


def _pipe(row: InpRow, is_darcy: bool) -> InpRow:
    """Before 2.3, a ninth word made EPANET pass over the minor loss and the status."""
    if is_darcy and row.number(5) == 0:
        row = row.with_word(5, _SMOOTH)
    if len(row.words) <= 8:
        return row
    makes_sense = row.number(6) >= 0 and row.words[7].upper().startswith(_PIPE_STATUS)
    return row.with_words(*row.words[: 8 if makes_sense else 6])


def _tank(row: InpRow) -> InpRow:
    """2.0 knew no ninth word, and took a negative minimum volume for none."""
    if len(row.words) > 8 and not row.words[8].upper().startswith(("YES", "NO")):
        row = row.with_words(*row.words[:7])
    return row.with_word(6, 0) if row.number(6) < 0 else row

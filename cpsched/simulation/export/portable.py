"""Edits that let other programs open a model, and move its water as cpsched does."""

import math

import numpy as np

from cpsched.epanet import codes
from cpsched.epanet.inp import LINKS, NODES, Inp, InpRow, engine_id, unused_ids
from cpsched.epanet.network import Network

_LONGEST_TEXT = 200  # bytes: EPANET takes the rest of a long line for a new row
_VALVE_SHARE = 0.001  # of a pipe's length, and so of its travel time


def split_check_valves(inp: Inp, network: Network) -> None:
    """Make each check-valve pipe of ``network`` a short one and then a plain pipe, in ``inp``.

    EPANET gives a pipe with a check valve no volume, so water crosses it at once. The two parts
    have the same head loss in all.
    """
    checked = np.flatnonzero(network.link_kinds == codes.CHECK_VALVE_PIPE)
    wanted = {network.link_ids[link]: link for link in checked.tolist()}
    names = unused_ids("CHECK", inp.ids(*NODES, *LINKS))
    pipes, valves = inp["PIPES"], list[InpRow]()
    for index, row in enumerate(pipes):
        own, start, end = row.words[:3]
        if own not in wanted:
            continue
        link = wanted[own]
        node = network.link_ends[link, 0]
        if network.stranded[node]:
            continue
        name = next(names)
        inp.add("JUNCTIONS", name, float(network.elevations[node]), 0)
        point = network.coordinates[node]
        if np.isfinite(point).all():
            inp.add("COORDINATES", name, *point.tolist())
        # A rule may ask whether the valve is open.
        valve, pipe = (own, name) if network.controlled[link] else (name, own)
        length, size = row.number(3), row.words[4:6]
        loss = row.words[6] if len(row.words) > 7 else 0
        valves.append(row.with_words(valve, start, name, length * _VALVE_SHARE, *size, 0, "CV"))
        pipes[index] = row.with_words(
            pipe, name, end, length * (1 - _VALVE_SHARE), *size, loss, "Open"
        )
    pipes += valves


def make_portable(inp: Inp) -> None:
    """Mend the rows of ``inp`` that cpsched accepts, but for which others refuse a model."""
    _mend_drawing(inp)
    default = inp.option("PATT").word(1)
    if default and default not in inp.ids("PATTERNS"):
        inp.add("PATTERNS", default, 1)
    inp.sections["RESERVOIRS"] = inp["RESERVOIRS"] + [r for r in inp["TANKS"] if len(r.words) <= 3]
    inp.keep("TANKS", lambda row: len(row.words) > 3)
    for section in (*NODES, *LINKS):
        inp.edit(section, _with_full_id)


def _mend_drawing(inp: Inp) -> None:
    known = {"NODE": inp.ids(*NODES), "LINK": inp.ids(*LINKS)}
    for section, kind in (("COORDINATES", "NODE"), ("VERTICES", "LINK")):
        points = inp.points(section)
        inp.sections[section] = [
            InpRow((name, repr(x), repr(y)))
            for name in points
            if name in known[kind]
            for x, y in points[name]
        ]
    inp.keep("TAGS", lambda row: row.word(2) and row.word(1) in known.get(row.word(0).upper(), ()))
    inp.keep("LABELS", lambda row: row.word(2) and math.isfinite(row.number(0) + row.number(1)))
    for section in ("TITLE", "TAGS", "LABELS", "BACKDROP"):
        inp.keep(section, lambda row: len(" ".join(row.words).encode()) <= _LONGEST_TEXT)


def _with_full_id(row: InpRow) -> InpRow:
    name = row.words[0]
    return row if engine_id(name) == name else row._replace(comment=name)

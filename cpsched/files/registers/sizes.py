"""Valves that are too small for the pipe to which their points are nearest.

A model leaves out hydrants' leads, services and often the smallest mains. Their valves lie close to
a pipe that it has, and closing one of them does not shut that pipe.
"""

import contextlib
import math
import re
import statistics
from collections.abc import Sequence

from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.files.registers.outcomes import RowOutcome
from cpsched.files.registers.vocabulary import VALVE
from cpsched.files.tables.meanings import IGNORE, how_to_say

_LEAST_SHARE = 0.55  # of the pipe's diameter: a valve may be a size or two smaller, but not half
_SIZE = re.compile(  # 150, DN 150, 0.15, 6", 1 1/2" or 3/4"
    r'(?:dn ?)?(\d{1,5}(?:[.,]\d{1,20})?)??[ -]?(?:(\d)/([248]))? ?(?:mm|in|inch|inches|")?', re.I
)


def leave_out_small_valves(rows: Sequence[RowOutcome], network: Network) -> bool:
    """Leave out such valves among the ``rows`` of one table, as placed in ``network``.

    Returns whether any had a diameter to compare.
    """
    placed = [row for row in rows if row.kind == VALVE and row.by_point]
    sizes = [(row, _size(row.entry.cell("diameter"))) for row in placed]
    known = [size for _, size in sizes if size]
    if not known:
        return False
    unit_m = _unit_m(statistics.median(known))
    for row, size in sizes:
        link = network.links[row.site]
        is_pipe = network.link_kinds[link] <= codes.PIPE
        if is_pipe and 0 < size * unit_m < _LEAST_SHARE * network.diameters_m[link]:
            heading = row.entry.heading("diameter")
            row.leave_out(
                f'as "{heading}" is about half of the nearest pipe\'s or less, so it is probably '
                "on a pipe that the model leaves out",
                f"To use such valves: {how_to_say(heading, None, IGNORE)}.",
            )
            row.site = ""
    return True


def _size(cell: str) -> float:
    """Return the number in ``cell``, or 0 if it gives no size."""
    with contextlib.suppress(ValueError):
        return float(cell) if 0 < float(cell) < math.inf else 0.0
    number = _SIZE.fullmatch(cell)
    if not number:
        return 0.0
    whole, above, below = number.groups()
    return float((whole or "0").replace(",", ".")) + (int(above) / int(below) if above else 0)


def _unit_m(usual_size: float) -> float:
    """Return the metres in the unit in which a usual valve has this size: 0.15, 6 or 150."""
    if usual_size < 0.7:
        return 1.0
    return 0.0254 if usual_size < 40 else 0.001

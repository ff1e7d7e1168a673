"""The levels, pressures and valve settings that are scattered over a model's sections."""

import math
from collections.abc import Callable, Iterator
from typing import Literal

from cpsched.epanet.inp import Inp, InpRow

Quantity = Literal["level", "pressure", "setting"]


def change_thresholds(
    inp: Inp, quantity: Quantity, change: Callable[[str, float], float]
) -> set[str]:
    """Convert every value of one quantity. Return the IDs of the nodes or links that had one.

    Args:
        inp: The model, which is edited.
        quantity: Which values to convert.
        change: From the ID of a node or link and its value, the new value.
    """
    tanks, found = inp.ids("TANKS", "RESERVOIRS"), set()
    for section in ("VALVES", "STATUS", "CONTROLS", "RULES"):
        rows = inp[section]
        for index, row in enumerate(rows):
            for kind, name, position in _places(section, row, tanks):
                if kind != quantity or math.isnan(row.number(position)):
                    continue
                found.add(name)
                changed = change(name, row.number(position))
                if changed != row.number(position):
                    rows[index] = rows[index].with_word(position, changed)
    return found


def _places(section: str, row: InpRow, tanks: set[str]) -> Iterator[tuple[str, str, int]]:
    """Yield each quantity in a row, whose it is, and the position of its value."""
    if section == "RULES":
        yield row.word(3).lower(), row.word(2), len(row.words) - 1
    elif section == "CONTROLS":
        yield "setting", row.word(1), 2
        yield "level" if row.word(5) in tanks else "pressure", row.word(5), 7
    else:
        yield "setting", row.word(0), 5 if section == "VALVES" else 1

"""A guard against EPANET 2.3 converting a constant-power pump's kW to horsepower twice."""

import functools

from cpsched.network import codes
from cpsched.network.inp import Inp, Row
from cpsched.network.toolkit import Project

_KW_PER_HP = 0.7457
_PROBE = """[JUNCTIONS]
tap 0 100
[RESERVOIRS]
well 0
[PUMPS]
pump well tap POWER 9.81
[OPTIONS]
UNITS LPS
"""


@functools.cache
def _overstates_power() -> bool:
    """Ask the installed EPANET, so that a fixed one is left alone: 9.81 kW lift 100 L/s by 10 m."""
    with Project(_PROBE) as project:
        project.call("openH")
        project.call("initH", codes.RESET_FLOWS)
        project.seconds("runH")
        return project.nodes(codes.HEAD)[0] > 11.5


def correct_pump_power(inp: Inp) -> None:
    """Scale the kW of a metric model's pumps so that EPANET applies the stated power."""
    if inp["PUMPS"] and _overstates_power():
        inp.rewrite("PUMPS", _scaled)


def _scaled(row: Row) -> list[object]:
    words: list[object] = list(row.words)
    for position in range(3, len(words) - 1, 2):
        if row.words[position].upper().startswith("POWE"):
            words[position + 1] = float(row.words[position + 1]) * _KW_PER_HP
    return words

"""A stored source as one that EPANET has: the contaminant is added to its tank's outflow."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpsched.epanet import codes
from cpsched.epanet.inp import Inp, engine_id
from cpsched.epanet.toolkit import EpanetError
from cpsched.problem.scenario import Scenario, Source
from cpsched.simulation.injection import Injection
from cpsched.simulation.prepare import opened_for_hydraulics


class _Period(NamedTuple):
    """A tank's volume at a second, and what enters and leaves it in the period from then."""

    second: int
    mixing: int
    litres: float
    in_litres: float
    out_litres: float


@dataclass
class _Contents:
    mg_l: float
    litres: float
    """How much of that water is left, in a tank that keeps it apart."""

    def release_mg(self, period: _Period) -> float:
        if period.mixing in (codes.FIFO, codes.LIFO):
            on_top = period.litres - self.litres + period.in_litres
            drawn = period.out_litres - (on_top if period.mixing == codes.LIFO else 0.0)
            released = min(max(drawn, 0.0), self.litres)
            self.litres -= released
            return released * self.mg_l
        mean_litres = max(period.litres + (period.in_litres - period.out_litres) / 2, 1.0)
        before = self.mg_l
        self.mg_l *= math.exp(-period.in_litres / mean_litres)
        return period.out_litres * (before + self.mg_l) / 2


def outflow_injection(
    inp: Inp, scenario: Scenario, sources: Sequence[Source], step_s: int
) -> Injection:
    """Return a flow-paced source that gives a tank's outflow the concentration it would have.

    The hydraulics are run once. A mixed tank is diluted by its inflow, and a layered one lets out
    its contaminated water first or last.

    Args:
        inp: The model, with the response in it.
        scenario: Gives the horizon and the units.
        sources: The stored sources in one tank. Each starts on a multiple of ``step_s``.
        step_s: The pattern step, over which the concentration is averaged.
    """
    starts = {source.start_s: source.strength for source in sources}
    contents = _Contents(0.0, 0.0)
    mg, litres = np.zeros((2, scenario.settings.horizon_s // step_s + 1))
    with contextlib.suppress(EpanetError):  # the export says if the hydraulics fail
        for period in _periods(inp, scenario, sources[0].node):
            if period.second in starts:
                contents = _Contents(starts[period.second], period.litres)
            mg[period.second // step_s] += contents.release_mg(period)
            litres[period.second // step_s] += period.out_litres
    strengths = (mg / np.maximum(litres, 1e-9)).tolist()
    return Injection(sources[0].node, "flowpaced", {i * step_s: c for i, c in enumerate(strengths)})


def _periods(inp: Inp, scenario: Scenario, tank_id: str) -> Iterator[_Period]:
    units = scenario.network.units
    with opened_for_hydraulics(inp, scenario.network) as project:
        tank = project.node_index(engine_id(tank_id))
        ends = np.array([project.ends(link) for link in range(project.link_count)])
        inward = (ends[:, 1] == tank) * 1.0 - (ends[:, 0] == tank)
        mixing = int(project.nodes(codes.MIXING_MODEL)[tank])
        span_s = 1
        while span_s:
            second = project.seconds("runH")
            lps = project.links(codes.FLOW) * inward * units.lps_per_flow
            litres = project.nodes(codes.TANK_VOLUME)[tank] * 1000 * units.metres_per_length**3
            span_s = project.seconds("nextH")
            entering, leaving = lps[lps > 0].sum(), -lps[lps < 0].sum()
            yield _Period(second, mixing, litres, entering * span_s, leaving * span_s)

"""What EPANET cannot do in a tank: contaminate it, lose what overflows, and stop at its limits.

All are written out from one run of the hydraulics, so they hold only for that response.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpsched.epanet import codes
from cpsched.epanet.inp import LINKS, NODES, Inp, InpRow, engine_id, unused_ids
from cpsched.epanet.network import Network
from cpsched.epanet.timers import timer_hours
from cpsched.problem.scenario import Scenario, Source
from cpsched.simulation.export.caveats import Caveat, CompartmentsForgotten, OverflowStaysInTanks
from cpsched.simulation.export.solving import add_apart, solutions
from cpsched.simulation.export.today import DRAIN, FILL, FLUSH
from cpsched.simulation.injection import Injection

_SPILL_SHARE = 0.999  # of the overflow. The rest keeps the tank full.
_NUDGE, _MOST_NUDGES = 1e-7, 8  # feet or metres, and tries
_LEAK_LPS = 0.01  # more than passes a closed link
_MOST_TICKS = 1000  # tanks in series can run dry every few seconds
_SPILL_DROP_M = 100.0  # enough to drive any overflow through the valve


class _Period(NamedTuple):
    """A tank's volume at a second, and what enters and leaves it in the period from then."""

    second: int
    mixing: int
    litres: float
    in_litres: float
    out_litres: float
    overflow_lps: float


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
    cleaned = scenario.state.of("tank cleaned")
    starts |= {each.second: 0.0 for each in cleaned if each.site == sources[0].node}
    contents = _Contents(0.0, 0.0)
    mg, litres = np.zeros((2, scenario.settings.horizon_s // step_s + 1))
    periods, start_s = _periods(inp, scenario, sources[0].node), 0
    for period, after in zip(periods, [*periods[1:], periods[-1]], strict=True):
        if period.second in starts:
            contents, start_s = _Contents(starts[period.second], period.litres), period.second
        age_s = (period.second + after.second) / 2 - start_s
        kept = math.exp(-scenario.contaminant.decay_rate * age_s)
        mg[period.second // step_s] += contents.release_mg(period) * kept
        litres[period.second // step_s] += period.out_litres
    strengths = (mg / np.maximum(litres, 1e-9)).tolist()
    return Injection(sources[0].node, "flowpaced", {i * step_s: c for i, c in enumerate(strengths)})


def add_spills(inp: Inp, scenario: Scenario) -> list[Caveat]:
    """Let what overflows leave each tank of ``inp`` through a valve that timer controls set.

    EPANET 2.2 spills the water but keeps its contaminant in the tank. A pipe takes the right water
    from a mixed tank, and from one that is first in, first out. Return a caveat for any others.
    """
    others = []
    for tank in [row.words[0] for row in inp["TANKS"] if row.word(8).upper().startswith("YES")]:
        periods = _periods(inp, scenario, tank)
        if not any(period.overflow_lps for period in periods):
            continue
        if periods[0].mixing not in (codes.MIXED, codes.FIFO):
            others.append(tank)
            continue
        valve, before = _add_spillway(inp, scenario, tank), 0.0
        for period in periods:
            flow = _SPILL_SHARE * period.overflow_lps / scenario.network.units.lps_per_flow
            if not math.isclose(flow, before, rel_tol=1 - _SPILL_SHARE):
                hours, before = timer_hours(period.second), flow
                inp.add("CONTROLS", "LINK", valve, flow or "CLOSED", "AT", "TIME", hours)
    return [OverflowStaysInTanks(tuple(others))] if others else []


def still_compartments(inp: Inp, scenario: Scenario) -> list[Caveat]:
    """Return a caveat if tanks of ``inp`` that have two compartments stand still in some period."""
    tanks = [
        row.words[0]
        for row in inp["MIXING"]
        if row.starts("", "2COMP")
        and any(p.in_litres == p.out_litres for p in _periods(inp, scenario, row.words[0]))
    ]
    return [CompartmentsForgotten(tuple(tanks))] if tanks else []


def _add_spillway(inp: Inp, scenario: Scenario, tank: str) -> str:
    """Return the ID of its valve. EPANET allows no such valve right at a tank or a reservoir."""
    network, units = scenario.network, scenario.network.units
    names = unused_ids("SPILL", inp.ids(*NODES, *LINKS))
    inlet, outlet, drain = next(names), next(names), next(names)
    level = float(network.elevations[network.nodes[tank]]) - _SPILL_DROP_M / units.metres_per_length
    point, diameter = network.coordinates[network.nodes[tank]], 1 / units.metres_per_diameter
    for section, name in (("JUNCTIONS", inlet), ("JUNCTIONS", outlet), ("RESERVOIRS", drain)):
        inp.add(section, name, level)
        if np.isfinite(point).all():
            inp.add("COORDINATES", name, *point.tolist())
    size = 0.01, diameter, 1  # so short that a roughness of 1 does for any formula
    inp.add("PIPES", inlet, tank, inlet, *size)
    inp.add("VALVES", outlet, inlet, outlet, diameter, "FCV", 0, 0)
    inp.add("STATUS", outlet, "CLOSED")
    inp.add("PIPES", drain, outlet, drain, *size)
    return outlet


def make_limits_reachable(inp: Inp, scenario: Scenario) -> None:
    """Move by a hair the limits of each tank of ``inp`` that EPANET 2.3 would not close there.

    It closes a tank by its head, which it works out from the volume. If that rounds to just inside
    the limit, a full tank goes on swallowing water. Another limit rounds another way.
    """
    for _ in range(_MOST_NUDGES):
        overrun = _overrun_tanks(inp, scenario)
        if not overrun:
            return
        inp.sections["TANKS"] = [
            _nudged(row) if row.words[0] in overrun else row for row in inp["TANKS"]
        ]


def _overrun_tanks(inp: Inp, scenario: Scenario) -> set[str]:
    overrun, names = set[str](), _tank_ids(scenario.network)
    for second, project in solutions(inp, scenario) if names else ():
        if not second:
            tanks = [project.node_index(engine_id(name)) for name in names]
            least = project.nodes(codes.MIN_VOLUME)[tanks]
            most = project.nodes(codes.MAX_VOLUME)[tanks]
            is_closed_on_top = project.nodes(codes.CAN_OVERFLOW)[tanks] == 0
        volumes, rounding = project.nodes(codes.TANK_VOLUME)[tanks], 1e-12 * most
        lps = project.nodes(codes.DEMAND)[tanks] * scenario.network.units.lps_per_flow
        swallows = (volumes >= most - rounding) & (lps > _LEAK_LPS) & is_closed_on_top
        supplies = (volumes <= least + rounding) & (lps < -_LEAK_LPS)
        overrun.update(itertools.compress(names, swallows | supplies))
    return overrun


def _tank_ids(network: Network) -> list[str]:
    return [network.node_ids[node] for node in np.flatnonzero(network.node_kinds == codes.TANK)]


def _nudged(tank: InpRow) -> InpRow:
    lowest, highest = tank.number(3) + _NUDGE, tank.number(4) - _NUDGE
    if lowest >= highest:
        return tank
    level = min(max(tank.number(2), lowest), highest)
    return tank.with_words(*tank.words[:2], level, lowest, highest, *tank.words[5:])


def stop_at_empty_tanks(inp: Inp, scenario: Scenario) -> None:
    """End a period of ``inp`` a second after each time that a tank all but runs dry.

    EPANET rounds that time to a second. If that leaves a few litres, the tank goes on supplying
    until the next period. Timer controls on a pipe of their own start one.
    """
    units, names, ticks_s = scenario.network.units, _tank_ids(scenario.network), list[int]()
    for second, project in solutions(inp, scenario):
        if not second:
            tanks = [project.node_index(engine_id(name)) for name in names]
            least = project.nodes(codes.MIN_VOLUME)[tanks]
            step_s = project.seconds("gettimeparam", codes.HYDRAULIC_STEP)
        litres = (
            (project.nodes(codes.TANK_VOLUME)[tanks] - least) * 1000 * units.metres_per_length**3
        )
        out_lps = -project.nodes(codes.DEMAND)[tanks] * units.lps_per_flow
        is_last_second = ((litres > 0) & (litres < out_lps)).any() and len(ticks_s) < _MOST_TICKS
        if is_last_second:
            ticks_s.append(second + 1)
        project.set_time(codes.HYDRAULIC_STEP, 1 if is_last_second else step_s)
    if not ticks_s:
        return
    pipe = add_apart(inp, scenario, "CLOCK")
    for second, status in zip(ticks_s, itertools.cycle(("CLOSED", "OPEN"))):
        inp.add("CONTROLS", "LINK", pipe, status, "AT", "TIME", timer_hours(second))


def _periods(inp: Inp, scenario: Scenario, tank_id: str) -> list[_Period]:
    units, seconds, readings = scenario.network.units, [], []
    litres_per_volume = 1000 * units.metres_per_length**3
    for second, project in solutions(inp, scenario):
        if not second:
            tank = project.node_index(engine_id(tank_id))
            ends = np.array([project.ends(link) for link in range(project.link_count)])
            inward = (ends[:, 1] == tank) * 1.0 - (ends[:, 0] == tank)
            for pipe in inp.ids("PIPES") - scenario.network.links.keys():
                if pipe.startswith((FILL, DRAIN, FLUSH)):  # which are no part of its turnover
                    inward[project.link_index(pipe)] = 0.0
            mixing = int(project.nodes(codes.MIXING_MODEL)[tank])
            most_litres = project.nodes(codes.MAX_VOLUME)[tank] * litres_per_volume
        lps = project.links(codes.FLOW) * inward * units.lps_per_flow
        litres = project.nodes(codes.TANK_VOLUME)[tank] * litres_per_volume
        seconds.append(second)
        readings.append((litres, lps[lps > 0].sum(), -lps[lps < 0].sum()))
    periods, spans_s = [], np.diff([*seconds, scenario.settings.horizon_s])
    for second, span_s, (litres, entering, leaving) in zip(seconds, spans_s, readings, strict=True):
        net_lps = float(entering - leaving)
        overflow_lps = net_lps if net_lps > 0 and litres + net_lps >= most_litres else 0.0
        periods.append(
            _Period(second, mixing, litres, entering * span_s, leaving * span_s, overflow_lps)
        )
    return periods

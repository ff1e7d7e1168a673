"""What EPANET cannot do in the middle of a run: set a tank's level, and clean a tank or a main.

A tank is filled or drained through a valve in the last seconds before its level is read, and one
that is cleaned is flushed likewise. A main that is cleaned is swapped for a clean twin. The flows
are worked out from one run of the model, so they hold only for that response.
"""

import math

import numpy as np

from cpsched.epanet import codes
from cpsched.epanet.inp import DRAWING, LINKS, NODES, Inp, engine_id, unused_ids
from cpsched.epanet.timers import timer_hours
from cpsched.epanet.toolkit import Project
from cpsched.problem.scenario import Scenario
from cpsched.simulation.export.solving import solutions
from cpsched.simulation.hydraulics.graph import litres_per_volume
from cpsched.simulation.prepare import correct_pump_power

FILL, DRAIN, FLUSH = "LEVEL_FILL", "LEVEL_DRAIN", "CLEAN_FLUSH"
"""How the IDs of the added pipes, valves and reservoirs start."""

_RAMP_S = 12
_FLUSH_S, _FLUSH_VOLUMES = 8, 4  # each second leaves a fifth of the contaminant
_DROP_M = 100.0  # enough to drive the flow through the valve
_STUB_SHARE = 1e-4
_SMOOTH = (140.0, 0.001, 0.011)  # roughness for Hazen-Williams, Darcy-Weisbach and Manning


def add_level(inp: Inp, scenario: Scenario, tank: str, metres: float, second: int) -> None:
    """Bring ``tank`` to so many ``metres`` at ``second``. ``inp`` must have all that comes earlier.

    EPANET lets a control act when a second's flow would reach its level. So each second moves only
    half of the water that is left to move.
    """
    units = scenario.network.units
    row = next(row for row in inp["TANKS"] if row.words[0] == tank)
    level = min(max(metres / units.metres_per_length, row.number(3)), row.number(4))
    if second == 0:
        inp.edit("TANKS", lambda each: each.with_word(2, level) if each is row else each)
        return
    litres = _lacking_litres(inp, scenario, tank, level, second)
    seconds = range(max(second - _RAMP_S, 0), second)
    shares = 0.5 ** np.arange(1, len(seconds) + 1)
    flows_lps = dict(zip(seconds, (abs(litres) * shares / shares.sum()).tolist(), strict=True))
    if abs(litres) >= 1:
        _add_flow(inp, scenario, tank, FILL if litres > 0 else DRAIN, flows_lps)


def add_cleaning(inp: Inp, scenario: Scenario) -> None:
    """Have the tanks and the mains of ``inp`` clean at the times when they were disinfected."""
    for second, _, tank, _ in scenario.state.of("tank cleaned"):
        if 0 < second < scenario.settings.horizon_s:
            _add_flush(inp, scenario, tank, second)
    _add_clean_twins(inp, scenario)


def _add_flush(inp: Inp, scenario: Scenario, tank: str, second: int) -> None:
    """Run so much clean water through ``tank``, just before ``second``, that it is clean then."""
    with Project(inp.text()) as project:
        most = project.nodes(codes.MAX_VOLUME)[project.node_index(engine_id(tank))]
    lps = _FLUSH_VOLUMES * float(most) * litres_per_volume(scenario.network.units)
    flows_lps = dict.fromkeys(range(max(second - _FLUSH_S, 0), second), lps)
    for stem in (FLUSH, DRAIN):
        _add_flow(inp, scenario, tank, stem, flows_lps)


def _lacking_litres(inp: Inp, scenario: Scenario, tank: str, level: float, second: int) -> float:
    units, held, lps, since_s = scenario.network.units, 0.0, 0.0, 0
    per_volume = litres_per_volume(units)
    for now_s, project in solutions(inp, scenario):
        if now_s == 0:
            node = project.node_index(engine_id(tank))
        if now_s > second:
            break
        held, since_s = project.number("getnodevalue", node + 1, codes.TANK_VOLUME), now_s
        lps = project.number("getnodevalue", node + 1, codes.DEMAND) * units.lps_per_flow
    held += lps * (second - since_s) / per_volume
    with Project(inp.without("CONTROLS", *DRAWING).text()) as project:
        node = project.node_index(engine_id(tank))
        project.set_node(node, codes.INITIAL_LEVEL, level)
        least, wanted, most = (
            project.number("getnodevalue", node + 1, code)
            for code in (codes.MIN_VOLUME, codes.TANK_VOLUME, codes.MAX_VOLUME)
        )
    return (wanted - min(max(held, least), most)) * per_volume


def _add_flow(
    inp: Inp, scenario: Scenario, tank: str, stem: str, flows_lps: dict[int, float]
) -> None:
    """Join ``tank`` to a reservoir of its own, by a valve that passes these L/s at these times."""
    network, units = scenario.network, scenario.network.units
    node, names = network.nodes[tank], unused_ids(stem, inp.ids(*NODES, *LINKS))
    near, far, reservoir = next(names), next(names), next(names)
    floor, drop = float(network.elevations[node]), _DROP_M / units.metres_per_length
    top = floor + network.tank_ranges_m[tank][1] / units.metres_per_length
    head = floor - drop if stem == DRAIN else top + drop
    inp.add("RESERVOIRS", reservoir, head)
    for name in (near, far):
        inp.add("JUNCTIONS", name, floor - drop)
    for name in (near, far, reservoir) if np.isfinite(network.coordinates[node]).all() else ():
        inp.add("COORDINATES", name, *network.coordinates[node].tolist())
    diameter = max(math.sqrt(max(flows_lps.values())) / 1000, 0.3) / units.metres_per_diameter
    size = 0.01, diameter, _SMOOTH[network.headloss_formula]
    inp.add("PIPES", near, tank, near, *size)
    inp.add("PIPES", reservoir, far, reservoir, *size)
    inp.add("VALVES", far, *((near, far) if stem == DRAIN else (far, near)), diameter, "FCV", 0, 0)
    inp.add("STATUS", far, "CLOSED")
    for second, lps in (*flows_lps.items(), (max(flows_lps) + 1, 0.0)):
        setting = lps / units.lps_per_flow or "CLOSED"
        inp.add("CONTROLS", "LINK", far, setting, "AT", "TIME", timer_hours(second))


def match_fills(inp: Inp, scenario: Scenario) -> None:
    """Give the water that fills a tank of ``inp`` the concentration which the tank has by then.

    The model must have its sources.
    """
    fills = {}
    for valve in (row.words for row in inp["VALVES"] if row.words[0].startswith(FILL)):
        tank = next(row.words[1] for row in inp["PIPES"] if row.words[0] == valve[2])
        reservoir = next(row.words[2] for row in inp["PIPES"] if row.words[1] == valve[0])
        first = next(row for row in inp["CONTROLS"] if row.word(1) == valve[0])
        fills[reservoir] = tank, int(first.number(5) * 3600)
    if not fills:
        return
    trial = inp.without()
    trial.add("REPORT", "MESSAGES NO")
    if scenario.network.units.metric:
        correct_pump_power(trial)
    with Project(trial.text(), saves_flows=True) as project:
        project.call("solveH")
        project.set_time(codes.QUALITY_STEP, min(scenario.settings.quality_step_s, 30))
        project.open_quality()
        project.call("initQ", 0)
        while fills:
            now_s = project.seconds("runQ")
            for reservoir in [name for name, (_, second) in fills.items() if second <= now_s]:
                node = project.node_index(engine_id(fills.pop(reservoir)[0]))
                mg_l = float(project.nodes(codes.QUALITY)[node])
                project.set_node(project.node_index(reservoir), codes.SOURCE_STRENGTH, mg_l)
                inp.add("QUALITY", reservoir, mg_l)
            if not project.seconds("nextQ"):
                break
        project.close_quality()


def _add_clean_twins(inp: Inp, scenario: Scenario) -> None:
    """Swap each main of ``inp`` for a twin full of clean water, at the time that it is cleaned.

    A stub keeps the main's ID, and with that its status, its controls and the crews' valves.
    """
    network, times_s = scenario.network, dict[str, list[int]]()
    for second, _, main, _ in scenario.state.of("main cleaned"):
        if 0 < second < scenario.settings.horizon_s:
            times_s.setdefault(main, []).append(second)
    names, pipes = unused_ids("CLEAN", inp.ids(*NODES, *LINKS)), inp["PIPES"]
    for index, row in enumerate(list(pipes)):
        if row.words[0] not in times_s:
            continue
        # EPANET's timers pass over a pipe that a tank has shut, so the stub is the one at a tank.
        side = 1 if network.is_junction(_own_node(scenario, row.words[0], 1)) else 0
        middle, end = next(names), row.words[side + 1]
        node = network.nodes[_own_node(scenario, row.words[0], side)]
        inp.add("JUNCTIONS", middle, float(network.elevations[node]))
        if np.isfinite(network.coordinates[node]).all():
            inp.add("COORDINATES", middle, *network.coordinates[node].tolist())
        pipes[index] = row.with_word(side + 1, middle).with_word(3, row.number(3) * _STUB_SHARE)
        size = row.number(3) * (1 - _STUB_SHARE), *row.words[4:6], 0
        old = middle
        inp.add("PIPES", old, middle, end, *size, "Open")
        for second in times_s[row.words[0]]:
            new = next(names)
            inp.add("PIPES", new, middle, end, *size, "Closed")
            for twin, status in ((old, "CLOSED"), (new, "OPEN")):
                inp.add("CONTROLS", "LINK", twin, status, "AT", "TIME", timer_hours(second))
            old = new


def _own_node(scenario: Scenario, link: str, side: int) -> str:
    network = scenario.network
    return network.node_ids[network.link_ends[network.links[link], side]]

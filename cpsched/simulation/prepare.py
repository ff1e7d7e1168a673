"""A user's model with a scenario's times and options: the base of the evaluator and the export."""

import contextlib
import functools
from collections.abc import Iterator

import numpy as np

from cpsched.clock import format_duration
from cpsched.epanet import codes
from cpsched.epanet.dialects import normalised
from cpsched.epanet.inp import DRAWING, LINKS, NODES, Inp, InpRow, unused_ids
from cpsched.epanet.load import hydraulic_model
from cpsched.epanet.network import Network
from cpsched.epanet.timers import repeat_timers
from cpsched.epanet.toolkit import Project
from cpsched.epanet.units import KW_PER_HP
from cpsched.problem.scenario import Scenario
from cpsched.simulation.fittings import Fitter, has_square_root_emitters
from cpsched.simulation.today import add_state

REQUIRED_PRESSURE_M = 14.0  # 20 psi, the usual floor for service
_TRIALS = 200  # closed-off districts converge slowly
_MAP = ("COORDINATES", "VERTICES")


def prepared_model(scenario: Scenario, drawn: bool = True) -> Inp:
    """Return the network of ``scenario`` with its times, demand model and solver options.

    It has no source and no device yet, and EPANET 2.2 and 2.3 both read it. Unless it is to be
    ``drawn``, its map is not read, which can be most of the file.
    """
    as_written = Inp.parse(scenario.network.text, skipped=() if drawn else _MAP)
    inp = hydraulic_model(normalised(as_written)[0])
    set_times(inp, scenario, scenario.network.pattern_step_s, scenario.network.pattern_start_s)
    repeat_timers(inp, scenario.network, scenario.settings.horizon_s)
    for node in scenario.network.wells:
        Fitter(inp, scenario.network).well(node)
    add_state(inp, scenario.network, scenario.state)
    _set_demand_model(inp, scenario)
    anchor_fragments(inp, scenario.network)
    # EPANET merges parcels of water that differ by less than the tolerance.
    tolerance = min(0.01, max(scenario.counting.threshold / 30, 1e-6))
    for option in ("UNBA", "TRIAL", "BACK"):
        inp.drop("OPTIONS", option)
    inp.add("OPTIONS", "QUALITY Contaminant mg/L")
    inp.add("OPTIONS", "TOLERANCE", tolerance)
    if rate := scenario.contaminant.decay_rate:
        inp.add("REACTIONS", "ORDER", "BULK", 1)
        inp.add("REACTIONS", "ORDER", "TANK", 1)
        inp.add("REACTIONS", "GLOBAL", "BULK", -rate * 86400)  # a day
    inp.add("OPTIONS", "TRIALS", max(scenario.network.trials, _TRIALS))
    inp.add("OPTIONS", "UNBALANCED CONTINUE 10")
    if has_square_root_emitters(scenario.network):
        inp.drop("OPTIONS", "EMIT")
    return inp


def set_times(inp: Inp, scenario: Scenario, pattern_step_s: int, pattern_start_s: int) -> None:
    """Replace the ``[TIMES]`` of a model.

    Args:
        inp: The model, which is edited.
        scenario: Gives the horizon and the steps.
        pattern_step_s: How long each multiplier of a pattern lasts.
        pattern_start_s: How far into its patterns the model starts.
    """
    settings = scenario.settings
    inp.sections["TIMES"] = []
    for name, seconds in {
        "DURATION": settings.horizon_s,
        "HYDRAULIC TIMESTEP": settings.hydraulic_step_s,
        "QUALITY TIMESTEP": settings.quality_step_s,
        "PATTERN TIMESTEP": pattern_step_s,
        "PATTERN START": pattern_start_s,
        "REPORT TIMESTEP": settings.hydraulic_step_s,
        "RULE TIMESTEP": min(scenario.network.rule_step_s, settings.hydraulic_step_s),
        "START CLOCKTIME": scenario.network.start_clock_s,
    }.items():
        inp.add("TIMES", name, format_duration(seconds))


def _set_demand_model(inp: Inp, scenario: Scenario) -> None:
    settings = scenario.settings
    inp.drop("OPTIONS", "DEMAND", "MODEL")
    inp.add("OPTIONS", "DEMAND MODEL", "PDA" if settings.demand_model == "pressure" else "DDA")
    if settings.required_pressure_m is not None or not inp.option("REQ").words:
        metres = settings.required_pressure_m or REQUIRED_PRESSURE_M
        inp.drop("OPTIONS", "REQ")
        inp.drop("OPTIONS", "MINI")
        inp.add("OPTIONS", "MINIMUM PRESSURE", 0)
        inp.add("OPTIONS", "REQUIRED PRESSURE", metres * scenario.network.units.pressure_per_metre)


@contextlib.contextmanager
def opened_for_hydraulics(inp: Inp, network: Network) -> Iterator[Project]:
    """Open ``inp``, a prepared model of ``network``, in EPANET, ready for its first ``runH``."""
    inp = inp.without(*DRAWING)
    inp.add("REPORT", "MESSAGES NO")
    if network.units.metric:
        correct_pump_power(inp)
    with Project(inp.text()) as project:
        project.call("openH")
        project.call("initH", codes.RESET_FLOWS)
        yield project


_SHUT_PIPE = (1, 1, 1, 0, "Closed")  # its size and roughness have no effect


def anchor_fragments(inp: Inp, network: Network) -> None:
    """Make the fragments of ``network`` solvable, by editing its rows, ``inp``.

    Each is tied by a closed pipe to a reservoir of its own, too low to supply it.
    """
    if not network.fragments:
        return
    _shut_links(inp, {network.node_ids[node] for node in np.flatnonzero(network.stranded)})
    names = unused_ids("NO_SOURCE", inp.ids(*NODES, *LINKS))
    for fragment, name in zip(network.fragments, names, strict=False):
        lowest = min(fragment, key=lambda node: network.elevations[node])
        inp.add("RESERVOIRS", name, float(network.elevations[lowest]))
        inp.add("PIPES", name, name, network.node_ids[lowest], *_SHUT_PIPE)
        point = network.coordinates[lowest]
        if np.isfinite(point).all():
            inp.add("COORDINATES", name, *point.tolist())


def _shut_links(inp: Inp, nodes: set[str]) -> None:
    """An open pipe with no flow, between closed ones, would make the equations singular."""
    links = [row for row in inp.rows(*LINKS) if row.words[1] in nodes]
    names = {row.words[0] for row in links}
    for section in (*LINKS, "STATUS", "LEAKAGE"):
        inp.keep(section, lambda row: row.words[0] not in names)
    inp.sections["PIPES"] += [row.with_words(*row.words[:3], *_SHUT_PIPE) for row in links]
    inp.keep("CONTROLS", lambda row: row.word(1) not in names)
    inp.keep("ENERGY", lambda row: not (row.starts("PUMP") and row.word(1) in names))
    inp.keep("EMITTERS", lambda row: row.words[0] not in nodes)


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
    """Scale the kW of the pumps in ``inp``, a metric model, so that EPANET applies that power.

    EPANET 2.3.5 converts it to horsepower twice.
    """
    if inp["PUMPS"] and _overstates_power():
        inp.rewrite("PUMPS", _with_corrected_power)


def _with_corrected_power(row: InpRow) -> list[object]:
    words: list[object] = list(row.words)
    for position in range(3, len(words) - 1, 2):
        if row.words[position].upper().startswith("POWE"):
            words[position + 1] = float(row.words[position + 1]) * KW_PER_HP
    return words

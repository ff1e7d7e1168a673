"""A contamination as EPANET's sources and patterns."""

import bisect
import math

from cpsched.epanet import codes
from cpsched.epanet.inp import Inp, unused_ids
from cpsched.errors import InputError
from cpsched.problem.scenario import Alternative, Scenario
from cpsched.simulation.export.tanks import outflow_injection
from cpsched.simulation.injection import Injection, injections
from cpsched.simulation.prepare import set_times

_MOST_MULTIPLIERS = 20_000_000
_LEAST_MULTIPLIER = 1e-6  # other programs save patterns with six decimals
_LAYERED_STEP_S = 300  # what leaves a tank changes quickly if it does not mix, or decays
_RESERVOIR_BASE = 1e-3  # times the least multiplier, a strength that no threshold notices


def add_sources(inp: Inp, scenario: Scenario, alternative: Alternative, step_s: int) -> None:
    """Add the sources of ``alternative`` to ``inp``, whose patterns have steps of ``step_s``.

    Add the response first: a stored source depends on the flows.
    """
    network, horizon_s = scenario.network, scenario.settings.horizon_s
    flowing = injections(alternative.sources, network)
    stored = [source for source in alternative.sources if source.type == "stored"]
    for tank in dict.fromkeys(source.node for source in stored):
        here = [source for source in stored if source.node == tank]
        flowing.append(outflow_injection(inp, scenario, here, step_s))
    names = unused_ids("SOURCE", inp.ids("PATTERNS"))
    for source, name in zip(flowing, names, strict=False):
        at_reservoir = network.node_kinds[network.nodes[source.node]] == codes.RESERVOIR
        base, levels = _scaled(source, at_reservoir)
        seconds, steps = list(source.strengths), range(0, horizon_s + 1, step_s)
        _add_pattern(inp, name, [levels[bisect.bisect_right(seconds, t)] for t in steps])
        inp.add("SOURCES", source.inlet(network), source.type.upper(), base, name)


def _pattern_step_s(inp: Inp, scenario: Scenario, alternative: Alternative) -> int:
    network, sources = scenario.network, alternative.sources
    changes_s = [second for source in sources for second in (source.start_s, source.end_s)]
    stored = {source.node for source in sources if source.type == "stored"}
    changes_s += [each.second for each in scenario.state.of("tank cleaned") if each.site in stored]
    changes_s = [second for second in changes_s if second < scenario.settings.horizon_s]
    layered = {row.words[0] for row in inp["MIXING"] if row.word(1).upper() in ("FIFO", "LIFO")}
    stored = {source.node for source in sources if source.type == "stored"}
    if stored & layered or (stored and scenario.contaminant.half_life_s):
        changes_s.append(_LAYERED_STEP_S)
    return math.gcd(network.pattern_step_s, network.pattern_start_s, *changes_s)


def _scaled(source: Injection, at_reservoir: bool) -> tuple[float, list[float]]:
    """Return a base strength, and its multiplier before the first change and after each."""
    peak = max(source.strengths.values()) or 1.0
    # A reservoir keeps its last concentration once its source is 0, so it gets a trace instead.
    base = _RESERVOIR_BASE * min(peak, 1.0) if at_reservoir else peak
    least = _LEAST_MULTIPLIER if at_reservoir else 0.0
    return base, [0.0, *(max(strength / base, least) for strength in source.strengths.values())]


def refine_patterns(inp: Inp, scenario: Scenario, alternative: Alternative) -> int:
    """Shorten the pattern step of ``inp`` until each source starts and ends on it, and return it.

    A source follows a pattern, and all patterns share one step.
    """
    step_s = _pattern_step_s(inp, scenario, alternative)
    network, patterns = scenario.network, dict[str, list[object]]()
    for row in inp["PATTERNS"]:
        patterns.setdefault(row.words[0], []).extend(row.words[1:])
    repeats, offset = network.pattern_step_s // step_s, network.pattern_start_s // step_s
    size = repeats * sum(map(len, patterns.values())) + scenario.settings.horizon_s // step_s
    if size > _MOST_MULTIPLIERS:
        raise InputError(
            f"{scenario.path}: to export it, start and end the sources on rounder times."
        )
    inp.sections["PATTERNS"] = []
    for name, values in patterns.items():
        steps = range(offset, offset + len(values) * repeats)
        _add_pattern(inp, name, [values[step // repeats % len(values)] for step in steps] or [1])
    set_times(inp, scenario, step_s, 0)
    return step_s


def _add_pattern(inp: Inp, name: str, values: list[object]) -> None:
    for start in range(0, len(values), 12):
        inp.add("PATTERNS", name, *values[start : start + 12])

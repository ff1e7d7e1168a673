"""A contamination and a response as a plain EPANET 2.2 model."""

import bisect
import logging
import math
import re

from cpsched.clock import format_duration
from cpsched.errors import InputError
from cpsched.network.inp import Inp, Row
from cpsched.scenario.model import Alternative, Scenario, Valve
from cpsched.schedule import Schedule, operated
from cpsched.simulation.fittings import Fitter
from cpsched.simulation.injection import Injection, injections
from cpsched.simulation.prepare import prepared_model, set_times

_MOST_MULTIPLIERS = 20_000_000
_LEAST_MULTIPLIER = 1e-6  # other programs save patterns with six decimals

log = logging.getLogger(__name__)


def export_text(
    scenario: Scenario, schedule: Schedule | None, alternative: Alternative | None = None
) -> str:
    """With several alternatives, the default is the one of most weight."""
    alternative = alternative or max(scenario.alternatives, key=lambda a: a.weight)
    inp = prepared_model(scenario)
    title = " ".join(re.sub(r"[;\[\]]", " ", f"{scenario.name} {alternative.name}").split())
    inp.sections["TITLE"] = [Row((f"cpsched: {title}"[:79],)), *inp["TITLE"]]
    _add_sources(inp, scenario, injections(alternative.sources, scenario.network))
    if schedule is not None:
        _add_response(inp, scenario, schedule)
    for section in ("RULES", "CONTROLS"):
        inp.rewrite(section, _with_minutes)
    if _needs_epanet_23(inp):
        log.warning(
            "%s uses features of EPANET 2.3, so its export does too.", scenario.network.name
        )
    return inp.text(comments=True)


def _add_response(inp: Inp, scenario: Scenario, schedule: Schedule) -> None:
    fitter = Fitter(inp, scenario.network)
    links = [
        fitter.valve_links(d) if isinstance(d, Valve) else [fitter.hydrant_link(d)]
        for d in scenario.devices
    ]
    for second, index, active in scenario.actions(operated(schedule.times)):
        opens = active and not isinstance(scenario.devices[index], Valve)
        # EPANET truncates hours to seconds, so 5:14 can become 5:13:59. Half a second prevents it.
        hours = f"{(second + 0.5) / 3600:.6f}"
        for link in links[index]:
            words = ("LINK", link, "OPEN" if opens else "CLOSED", "AT", "TIME", hours)
            inp.sections.setdefault("CONTROLS", []).append(
                Row(words, f"{scenario.devices[index].name} at {format_duration(second)}")
            )


def _add_sources(inp: Inp, scenario: Scenario, sources: list[Injection]) -> None:
    """A source follows a pattern, and all patterns share one step, so refine it until it fits."""
    network, horizon_s = scenario.network, scenario.settings.horizon_s
    changes_s = [second for source in sources for second in source.strengths if second < horizon_s]
    step_s = math.gcd(network.pattern_step_s, network.pattern_start_s, *changes_s)
    patterns: dict[str, list[object]] = {}
    for row in inp["PATTERNS"]:
        patterns.setdefault(row.words[0], []).extend(row.words[1:])
    repeats, offset = network.pattern_step_s // step_s, network.pattern_start_s // step_s
    if repeats * sum(map(len, patterns.values())) + horizon_s // step_s > _MOST_MULTIPLIERS:
        raise InputError(
            f"{scenario.path}: to export it, start and end the sources on rounder times."
        )
    inp.sections["PATTERNS"] = []
    for name, values in patterns.items():
        refined = [
            values[(i + offset) // repeats % len(values)] for i in range(len(values) * repeats)
        ]
        _add_pattern(inp, name, refined or [1])
    names = (name for n in range(1, 10**6) if (name := f"SOURCE_{n}") not in patterns)
    for source, name in zip(sources, names, strict=False):
        peak, seconds = max(source.strengths.values()), list(source.strengths)
        levels = [0.0, *(s and max(s / peak, _LEAST_MULTIPLIER) for s in source.strengths.values())]
        _add_pattern(
            inp,
            name,
            [levels[bisect.bisect_right(seconds, t)] for t in range(0, horizon_s + 1, step_s)],
        )
        inp.add("SOURCES", source.node, source.type.upper(), peak, name)
    set_times(inp, scenario, step_s, 0)


def _add_pattern(inp: Inp, name: str, values: list[object]) -> None:
    for start in range(0, len(values), 12):
        inp.add("PATTERNS", name, *values[start : start + 12])


def _with_minutes(row: Row) -> list[str]:
    """Spell "6 AM" as "6:00 AM", which WNTR needs."""
    words = list(row.words)
    if len(words) > 2 and words[-1].upper() in ("AM", "PM") and words[-2].isdigit():
        words[-2] += ":00"
    return words


def _needs_epanet_23(inp: Inp) -> bool:
    rows = [*inp["VALVES"], *inp["OPTIONS"], *inp["CONTROLS"], *inp["RULES"]]
    novelties = {"PCV", "CMS", "BAR", "FEET", "DISABLED"}
    return bool(inp["LEAKAGE"]) or any(word.upper() in novelties for r in rows for word in r.words)

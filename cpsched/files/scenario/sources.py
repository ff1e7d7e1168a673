"""Threat scenario (TSG) files of the Water Security Toolkit.

A line is ``<node>... <type> [<species>] <strength> <start s> <stop s>``. ``ALL`` stands for each
junction in turn and ``NZD`` for each junction with demand.
"""

import itertools
import math
from pathlib import Path

from cpsched import limits
from cpsched.clock import format_duration
from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.errors import InputError
from cpsched.files.fields import Fields
from cpsched.problem.scenario import Alternative, Source
from cpsched.reading import read_text


def read_tsg(path: Path, network: Network, encoding: str | None) -> list[list[Fields]]:
    """Return, for each incident, the fields of its sources."""
    junctions = [node for node in network.node_ids if network.is_junction(node)]
    groups = {
        "ALL": junctions,
        "NZD": [n for n in junctions if network.has_demand[network.nodes[n]]],
    }
    incidents: list[list[Fields]] = []
    for number, line in enumerate(read_text(path, encoding).split("\n"), 1):
        if not (words := line.partition(";")[0].split()):
            continue
        places, values = _split(words, f"{path}: line {number}")
        choices = [groups.get(place.upper(), [place]) for place in places]
        if len(incidents) + math.prod(map(len, choices)) > limits.ALTERNATIVES:
            raise InputError(
                f"{path}: line {number}: more alternatives than the limit of {limits.ALTERNATIVES}."
            )
        incidents += [
            [
                Fields({"node": node, **values}, path, f"line {number}")
                for node in dict.fromkeys(nodes)
            ]
            for nodes in itertools.product(*choices)
        ]
    if not incidents:
        raise InputError(f"{path}: it lists no incident.")
    return incidents


def _split(words: list[str], where: str) -> tuple[list[str], dict[str, str]]:
    for position in (len(words) - 4, len(words) - 5):
        if position > 0 and words[position].lower() in codes.SOURCE_TYPES:
            strength, start, stop = words[-3:]
            values = {"strength": strength, "start": f"{start} s", "end": f"{stop} s"}
            return words[:position], {"type": words[position], **values}
    raise InputError(
        f"{where}: expected a node, a type (MASS, CONCEN, SETPOINT or FLOWPACED), a strength, "
        f"and start and stop in seconds, not: {' '.join(words)[:100]}"
    )


STORED = "stored"


def first_start_s(top: Fields, network: Network) -> int:
    """Return when the first source that the file itself lists begins."""
    tables = [s for parent in (top, *top.tables("alternatives")) for s in parent.tables("sources")]
    return min((fields.moment("start", network.start_clock_s, 0) for fields in tables), default=0)


def read_alternatives(
    top: Fields, network: Network, horizon_s: int, encoding: str | None
) -> tuple[Alternative, ...]:
    tables = top.tables("alternatives")
    if "sources" in top and (tables or "tsg" in top):
        top.fail(
            "give [[sources]] for a known source, or alternatives for an uncertain one, not both."
        )
    if not tables and "tsg" not in top:
        return (Alternative("", 1.0, _sources(top, network, horizon_s)),)
    incidents = read_tsg(top.file("tsg"), network, encoding) if "tsg" in top else []
    if (count := len(tables) + len(incidents)) > limits.ALTERNATIVES:
        top.fail(f"{count} alternatives are more than the limit of {limits.ALTERNATIVES}.")
    alternatives = []
    for fields in tables:
        fields.allow("name", "weight", "sources")
        sources = _sources(fields, network, horizon_s)
        name = fields.text("name", _describe(sources))
        alternatives.append(Alternative(name, fields.number("weight", 1.0), sources))
    for incident in incidents:
        sources = _together(incident, network, horizon_s)
        alternatives.append(Alternative(_describe(sources), 1.0, sources))
    return tuple(alternatives)


def _describe(sources: tuple[Source, ...]) -> str:
    return ", ".join(f"{source.node} from {format_duration(source.start_s)}" for source in sources)


def _sources(parent: Fields, network: Network, horizon_s: int) -> tuple[Source, ...]:
    if not (tables := parent.tables("sources")):
        parent.fail("there are no [[sources]]: give at least one.")
    return _together(tables, network, horizon_s)


def _together(tables: list[Fields], network: Network, horizon_s: int) -> tuple[Source, ...]:
    sources = tuple(_source(fields, network, horizon_s) for fields in tables)
    types: dict[str, str] = {}
    for fields, source in zip(tables, sources, strict=True):
        if types.setdefault(source.node, source.type) != source.type:
            fields.fail(f'node "{source.node}" has sources of two types. EPANET allows one a node.')
    return sources


def _source(fields: Fields, network: Network, horizon_s: int) -> Source:
    fields.allow("node", "type", "strength", "start", "end")
    node, kind = fields.node("node", network), fields.choice("type", (*codes.SOURCE_TYPES, STORED))
    strength, start_s = fields.number("strength"), fields.moment("start", network.start_clock_s)
    start = format_duration(start_s)
    if kind == STORED:
        _check_stored(fields, node, network)
        end_s = start_s
    elif (end_s := fields.moment("end", network.start_clock_s, after_s=start_s + 1)) <= start_s:
        fields.fail(f"{format_duration(end_s)} is not after the start, {start}.", "end")
    if start_s >= horizon_s:
        fields.fail(f"{start} is not before the horizon, {format_duration(horizon_s)}.", "start")
    return Source(node, kind, strength, start_s, end_s)


def _check_stored(fields: Fields, node: str, network: Network) -> None:
    if network.node_kinds[network.nodes[node]] != codes.TANK:
        fields.fail(f'node "{node}" is not a tank, as a stored source needs. Try "setpoint".')
    if "end" in fields:
        fields.fail("a stored source has no end: it lasts until its water has left.", "end")

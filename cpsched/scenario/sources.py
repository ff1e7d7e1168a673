"""The contamination: certain sources, or weighted alternatives."""

from cpsched import limits
from cpsched.clock import format_duration
from cpsched.network import codes
from cpsched.network.model import Network
from cpsched.scenario.fields import Fields
from cpsched.scenario.model import Alternative, Source
from cpsched.scenario.tsg import read_tsg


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
    source = Source(
        fields.node("node", network),
        fields.choice("type", codes.SOURCE_TYPES),
        fields.number("strength"),
        fields.seconds("start", zero=True),
        fields.seconds("end", zero=True),
    )
    start = format_duration(source.start_s)
    if source.end_s <= source.start_s:
        fields.fail(f"{format_duration(source.end_s)} is not after the start, {start}.", "end")
    if source.start_s >= horizon_s:
        fields.fail(f"{start} is not before the horizon, {format_duration(horizon_s)}.", "start")
    return source

"""The contamination: ``[[sources]]``, or ``[[alternatives]]`` where the source is uncertain."""

from cpsched import limits
from cpsched.clock import format_duration
from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.files.fields import Fields
from cpsched.files.scenario.contaminant import read_concentration
from cpsched.files.scenario.nodes import read_node
from cpsched.files.scenario.tsg import read_tsg
from cpsched.problem.scenario import ENDLESS_S, Alternative, Scenario, Source

STORED = "stored"
"""The type of source that is a tank's contaminated water. The other types are EPANET's."""


def first_start_s(top: Fields, network: Network) -> int:
    """Return the second at which the first source in the file's ``top`` table begins."""
    parents = [top, *top.tables("alternatives")]
    tables = [source for parent in parents for source in parent.tables("sources")]
    return min((fields.moment("start", network.start_clock_s, 0) for fields in tables), default=0)


def read_alternatives(top: Fields, scenario: Scenario) -> tuple[Alternative, ...]:
    """Read the accounts of the contamination. A known source gives just one.

    Args:
        top: The scenario's top table.
        scenario: It has its model, its horizon, and the devices whose assets may name a place.
    """
    tables = top.tables("alternatives")
    if "sources" in top and (tables or "tsg" in top):
        top.fail(
            "give [[sources]] for a known source, or alternatives for an uncertain one, not both."
        )
    if not tables and "tsg" not in top:
        return (Alternative("", 1.0, _sources(top, scenario)),)
    encoding = scenario.labels.encoding
    incidents = read_tsg(top.file("tsg"), scenario.network, encoding) if "tsg" in top else []
    count = len(tables) + len(incidents)
    if count > limits.ALTERNATIVES:
        top.fail(f"{count} alternatives are more than the limit of {limits.ALTERNATIVES}.")
    alternatives = []
    for fields in tables:
        fields.allow("name", "weight", "sources")
        sources = _sources(fields, scenario)
        name = fields.text("name", describe(sources))
        alternatives.append(Alternative(name, fields.number("weight", 1.0), sources))
    for incident in incidents:
        sources = _together(incident, scenario)
        alternatives.append(Alternative(describe(sources), 1.0, sources))
    return tuple(alternatives)


def describe(sources: tuple[Source, ...]) -> str:
    """Name an alternative by its ``sources``, for one that the user has not named."""
    return ", ".join(f"{source.node} from {format_duration(source.start_s)}" for source in sources)


def _sources(parent: Fields, scenario: Scenario) -> tuple[Source, ...]:
    tables = parent.tables("sources")
    if not tables:
        parent.fail("there are no [[sources]]: give at least one.")
    return _together(tables, scenario)


def _together(tables: list[Fields], scenario: Scenario) -> tuple[Source, ...]:
    """Read sources that are active together."""
    sources = tuple(_source(fields, scenario) for fields in tables)
    types: dict[str, str] = {}
    for fields, source in zip(tables, sources, strict=True):
        if types.setdefault(source.node, source.type) != source.type:
            fields.fail(f'node "{source.node}" has sources of two types. EPANET allows one a node.')
    return sources


def _source(fields: Fields, scenario: Scenario) -> Source:
    fields.allow("node", "type", "strength", "start", "end")
    network, horizon_s = scenario.network, scenario.settings.horizon_s
    node = read_node(fields, "node", network, scenario.devices)
    kind = fields.choice("type", (*codes.SOURCE_TYPES, STORED))
    contaminant = scenario.contaminant
    if kind != "mass":
        strength = read_concentration(fields, "strength", contaminant)
    elif contaminant.is_count:
        cause = f"a mass source is in mg/min, but contaminant.unit is {contaminant.unit}."
        fields.fail(f'{cause} Give its concentration, as "setpoint" or "flowpaced".', "type")
    else:
        strength = fields.number("strength")
    start_s = fields.moment("start", network.start_clock_s)
    start = format_duration(start_s)
    if kind == STORED:
        _check_stored(fields, node, network)
        end_s = start_s
    else:
        end_s = fields.moment("end", network.start_clock_s, ENDLESS_S, after_s=start_s + 1)
        if end_s <= start_s:
            hint = fields.next_day_hint("end", end_s, start_s, network.start_clock_s)
            fields.fail(f"{format_duration(end_s)} is not after the start, {start}.{hint}", "end")
    if start_s >= horizon_s:
        fields.fail(f"{start} is not before the horizon, {format_duration(horizon_s)}.", "start")
    return Source(node, kind, strength, start_s, end_s)


def _check_stored(fields: Fields, node: str, network: Network) -> None:
    if not network.is_tank(node):
        fields.fail(f'node "{node}" is not a tank, as a stored source needs. Try "setpoint".')
    if "end" in fields:
        fields.fail("a stored source has no end: it lasts until its water has left.", "end")

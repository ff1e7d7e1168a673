"""People by node, from a table."""

import logging
import re
from pathlib import Path

from cpsched.epanet.network import Network
from cpsched.errors import InputError, some
from cpsched.files.fields import Fields
from cpsched.files.tables.headings import find_columns
from cpsched.files.tables.ids import Ids
from cpsched.files.tables.sheet import Sheet, is_blank, read_sheet
from cpsched.files.tables.warnings import Notices

_COLUMNS = {
    "node": "node nodeid nodename junction junctionid modelid id name",
    "people": "population people pop persons residents inhabitants populationserved",
}

log = logging.getLogger(__name__)


def read_population(path: Path, network: Network, encoding: str | None) -> tuple[float, ...]:
    """Return people in the order of the nodes. Rows for one node add up.

    Args:
        path: A table of nodes and their people.
        network: The model.
        encoding: The table's code page, if the scenario names one.
    """
    sheet = read_sheet(path, encoding, _is_header, 'the columns "node" and "population"')
    columns = _columns(sheet.header)
    notices = Notices(sheet)
    ids = Ids(network.nodes)
    notices.ignore_columns(columns)
    people: dict[str, float] = {}
    for line, cells in sheet.rows:
        name, count = (cells[column] for column in columns)
        node = ids.find(name)
        if node is None:
            notices.add(f"left out, with no such node in {network.name}", line, name)
        elif not is_blank(count):
            people[node] = people.get(node, 0.0) + _count(sheet, line, count)
    if not people:
        raise InputError(f"{sheet.label}: no row gives the population of a node of {network.name}.")
    notices.warn()
    consumers = zip(network.node_ids, network.has_demand, strict=True)
    missing = [node for node, has_demand in consumers if has_demand and node not in people]
    if missing:
        log.warning(
            "%s: counting nobody at nodes that have demand but no population: %s.",
            sheet.label,
            some(missing),
        )
    return tuple(people.get(node, 0.0) for node in network.node_ids)


def _is_header(cells: list[str]) -> bool:
    return bool(_columns(cells))


def _columns(header: list[str]) -> tuple[int, ...]:
    """Return the positions of the node's column and the people's, or nothing."""
    found = find_columns(header, _COLUMNS)
    if header in (["", "0"], ["name", "0"]):  # WNTR's population(), saved by pandas
        return 0, 1
    if "people" in found and "node" not in found and not header[0]:
        found["node"] = [found["people"][0] - 1]
    return (found["node"][0], found["people"][0]) if len(found) == len(_COLUMNS) else ()


def _count(sheet: Sheet, line: int, cell: str) -> float:
    if sheet.separator == ";" and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
        sheet.fail(line, f'"{cell}" could be {cell.replace(".", "")}. Write it with no point.')
    fields = Fields({"": sheet.decimal(line, cell)}, sheet.path, sheet.item(line))
    return fields.number("", zero=True, most=1e9)

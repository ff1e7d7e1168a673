"""People by node, from a table."""

import logging
import re
from pathlib import Path

from cpsched.epanet.network import Network
from cpsched.errors import InputError, some
from cpsched.files.fields import Fields
from cpsched.files.tables.headings import find_columns, without_remark, words
from cpsched.files.tables.ids import Ids
from cpsched.files.tables.outcomes import RowWarnings
from cpsched.files.tables.sheet import Sheet, is_blank, read_sheet

_COLUMNS = {
    "node": "node nodeid nodename junction junctionid modelid id name",
    "people": "population people pop persons residents inhabitants populationserved",
}
_QUALIFIER = re.compile(
    r"\d+|total|tot|sum|est|estimated|census|served|count|number|no|of|resident"
)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")

log = logging.getLogger(__name__)


def read_population(path: Path, network: Network, encoding: str | None) -> tuple[float, ...]:
    """Return people in the order of the nodes. Rows for one node add up.

    Args:
        path: A table of nodes and their people.
        network: The model.
        encoding: The table's code page, if the scenario names one.
    """
    sheet = read_sheet(path, encoding, _is_header, 'the columns "node" and "population"')
    nodes, counts = _columns(sheet.header)
    if len(counts) > 1:
        names = " or ".join(f'"{sheet.header[column]}"' for column in counts[:5])
        raise InputError(
            f'{sheet.label}: the people could be in {names}. Call the right column "population".'
        )
    columns = nodes[0], counts[0]
    marks_thousands = _marks_thousands(sheet, {cells[counts[0]] for _, cells in sheet.rows})
    warnings = RowWarnings(sheet)
    ids = Ids(network.nodes)
    warnings.ignore_columns(columns)
    people: dict[str, float] = {}
    for line, cells in sheet.rows:
        name, count = (cells[column] for column in columns)
        node = ids.find(name)
        if node is None:
            warnings.add(f"left out, with no such node in {network.name}", line, name)
        elif count.startswith("-") and network.has_inflow[network.nodes[node]]:
            continue  # WNTR counts people by demand, and a well's is negative
        elif not is_blank(count):
            count = (
                count.replace(",", "") if marks_thousands and _THOUSANDS.fullmatch(count) else count
            )
            people[node] = people.get(node, 0.0) + _count(sheet, line, count)
    if not people:
        raise InputError(f"{sheet.label}: no row gives the population of a node of {network.name}.")
    warnings.warn()
    consumers = zip(network.node_ids, network.mean_demands_lps > 0, strict=True)
    missing = [node for node, has_demand in consumers if has_demand and node not in people]
    if missing:
        log.warning(
            "%s: counting nobody at nodes that have demand but no population: %s.",
            sheet.label,
            some(missing),
        )
    return tuple(people.get(node, 0.0) for node in network.node_ids)


def _is_header(cells: list[str]) -> bool:
    return all(_columns(cells))


def _columns(header: list[str]) -> tuple[list[int], list[int]]:
    """Return the positions of the columns that could hold the nodes, and those for the people."""
    if header in (["", "0"], ["name", "0"]):  # WNTR's population(), saved by pandas
        return [0], [1]
    found = find_columns(header, _COLUMNS)
    people = found.get("people", [])[:1] or [c for c, name in enumerate(header) if _is_people(name)]
    if people and "node" not in found and not header[0]:
        return [people[0] - 1], people
    return found.get("node", []), people


def _is_people(heading: str) -> bool:
    """Tell whether ``heading`` is like ``Pop_2020`` or ``TOTPOP``, and not like ``Pop density``."""
    apart = re.sub(r"(?i)\d+|pop(ulation)?", r" \g<0> ", without_remark(heading))
    rest = [word for word in words(apart) if not _QUALIFIER.fullmatch(word)]
    return "".join(rest) in _COLUMNS["people"].split()


def _marks_thousands(sheet: Sheet, cells: set[str]) -> bool:
    """Tell whether the comma of 1,250 marks thousands, and warn where 1.250 may be meant so.

    People come in whole numbers, so it does unless the file has decimal commas.
    """
    marked = sorted(filter(_THOUSANDS.fullmatch, cells))
    fractions = [
        cell for cell in cells if re.fullmatch(r"(\d*[.,](\d{1,2}|\d{4,})|0[.,]\d+)", cell)
    ]
    decimal_mark = "," if sheet.separator == ";" else "."
    doubtful = [cell for cell in marked if decimal_mark in cell]
    if doubtful and sheet.separator and not fractions:
        log.warning(
            '%s: reading "%s" as a fraction. If it marks thousands, write numbers with no marks.',
            sheet.label,
            doubtful[0],
        )
    return decimal_mark == "." and not any("," in cell for cell in fractions)


def _count(sheet: Sheet, line: int, cell: str) -> float:
    if sheet.separator == ";" and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
        sheet.fail(line, f'"{cell}" could be {cell.replace(".", "")}. Write it with no point.')
    fields = Fields({"": sheet.decimal(line, cell)}, sheet.path, sheet.item(line))
    return fields.number("", zero=True, most=1e9)

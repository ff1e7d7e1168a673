"""Valves and hydrants, from a scenario's tables or from a CSV."""

import logging
import math
import re
from pathlib import Path

from cpsched import limits
from cpsched.errors import InputError
from cpsched.network.model import Network
from cpsched.scenario.fields import Fields
from cpsched.scenario.model import Device, Hydrant, Valve
from cpsched.scenario.sheet import Sheet, read_sheet

VALVE_MINUTES, HYDRANT_MINUTES, HYDRANT_COEFFICIENT = 7, 3, 8.0
_COLUMNS = ("type", "id", "link", "node", "device", "minutes", "coefficient", "open_for")
_SYNONYMS = {"kind": "type", "device_type": "type", "link_id": "link", "node_id": "node"}

log = logging.getLogger(__name__)


def read_devices(top: Fields, network: Network, encoding: str | None) -> tuple[Device, ...]:
    """Return valves, then hydrants, each kind in file order."""
    entries = [("valve", fields) for fields in top.tables("valves")]
    entries += [("hydrant", fields) for fields in top.tables("hydrants")]
    if "devices" in top:
        entries += _csv_entries(top.file("devices"), encoding)
    if len(entries) > limits.DEVICES:
        top.fail(f"{len(entries)} devices are more than the limit of {limits.DEVICES}.")
    return _devices(entries, network)


def read_device_csv(path: Path, network: Network, encoding: str | None) -> tuple[Device, ...]:
    return _devices(_csv_entries(path, encoding), network)


def canonical_name(label: str) -> str:
    """Spell ``Valve : 177`` as ``valve:177``. The ID keeps its case, as in EPANET."""
    kind, colon, name = label.partition(":")
    return kind.strip().lower() + colon + name.strip()


def _devices(entries: list[tuple[str, Fields]], network: Network) -> tuple[Device, ...]:
    seen: dict[str, Fields] = {}
    devices: list[Device] = []
    for kind, fields in entries:
        device = _valve(fields, network) if kind == "valve" else _hydrant(fields, network)
        if first := seen.get(device.name):
            fields.fail(f"{device.name} is a duplicate: it is already listed at {first.item}.")
        seen[device.name] = fields
        devices.append(device)
    return tuple(sorted(devices, key=lambda device: isinstance(device, Hydrant)))


def _minutes(fields: Fields) -> int:
    return math.ceil(fields.number("minutes", zero=True, most=limits.LEG_MINUTES))


def _valve(fields: Fields, network: Network) -> Valve:
    fields.allow("link", "minutes")
    return Valve(fields.link("link", network), _minutes(fields))


def _hydrant(fields: Fields, network: Network) -> Hydrant:
    fields.allow("node", "minutes", "coefficient", "open_for")
    node = fields.node("node", network)
    if not network.is_junction(node):
        fields.fail(f'node "{node}" is a tank or reservoir. A hydrant needs a junction.')
    open_for_s = fields.seconds("open_for") if "open_for" in fields else None
    return Hydrant(node, _minutes(fields), fields.number("coefficient", most=1e6), open_for_s)


def _column(title: str) -> str:
    name = re.sub(r"[\s_-]+", "_", title.lower())
    return _SYNONYMS.get(name, name)


def _is_header(cells: list[str]) -> bool:
    names = set(map(_column, cells))
    return bool(names & {"link", "node", "device"}) or {"type", "id"} <= names


def _csv_entries(path: Path, encoding: str | None) -> list[tuple[str, Fields]]:
    sheet = read_sheet(path, encoding, _is_header, 'the columns "type" and "id"')
    columns = list(map(_column, sheet.header))
    if repeated := [name for name in _COLUMNS if columns.count(name) > 1]:
        raise InputError(f'{path}: the column "{repeated[0]}" appears twice.')
    if not sheet.rows:
        raise InputError(f"{path}: there are no devices below the header.")
    assumed: set[str] = set()
    entries = [
        _csv_entry(sheet, line, {k: v for k, v in zip(columns, cells, strict=True) if v}, assumed)
        for line, cells in sheet.rows
    ]
    if assumed:
        log.warning("%s: where a row gives none, using %s.", path, ", ".join(sorted(assumed)))
    return entries


def _csv_entry(
    sheet: Sheet, line: int, row: dict[str, str], assumed: set[str]
) -> tuple[str, Fields]:
    if ":" in row.get("device", ""):
        row["type"], _, row["id"] = canonical_name(row["device"]).partition(":")
    if "type" not in row and ("link" in row) != ("node" in row):
        row["type"] = "valve" if "link" in row else "hydrant"
    cells = Fields(row, sheet.path, f"line {line}")
    kind = cells.choice("type", ("valve", "hydrant"))
    key = "link" if kind == "valve" else "node"
    values: dict[str, object] = {
        key: row.get(key) or row.get("id") or row.get("device") or cells.text("id")
    }
    defaults: dict[str, float] = {"minutes": VALVE_MINUTES}
    if kind == "hydrant":
        defaults = {"minutes": HYDRANT_MINUTES, "coefficient": HYDRANT_COEFFICIENT}
        values |= {"open_for": row["open_for"]} if "open_for" in row else {}
    for name, default in defaults.items():
        values[name] = sheet.decimal(line, row[name]) if name in row else default
        if name not in row:
            assumed.add(f"{kind} {name} = {default:g}")
    return kind, Fields(values, sheet.path, f"line {line}")

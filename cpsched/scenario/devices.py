"""Valves and hydrants, from a scenario's tables or from a CSV."""

import logging
import math
import re
from pathlib import Path
from typing import NamedTuple

from cpsched import limits
from cpsched.errors import InputError, did_you_mean
from cpsched.network.model import Network
from cpsched.scenario.fields import Fields
from cpsched.scenario.model import Asset, Device, Hydrant, Scenario, Valve
from cpsched.scenario.sheet import Sheet, read_sheet

VALVE_MINUTES, HYDRANT_MINUTES, HYDRANT_COEFFICIENT = 7, 3, 8.0
_COLUMNS = ("type", "id", "link", "node", "device", "minutes", "coefficient", "open_for")
_SYNONYMS = {"kind": "type", "device_type": "type", "link_id": "link", "node_id": "node"}

log = logging.getLogger(__name__)


class Defaults(NamedTuple):
    """For a device of which a register or the model does not say."""

    valve_minutes: int = VALVE_MINUTES
    hydrant_minutes: int = HYDRANT_MINUTES
    coefficient: float = HYDRANT_COEFFICIENT
    open_for_s: int | None = None


def read_defaults(fields: Fields) -> Defaults:
    return Defaults(
        _minutes(fields, "valve_minutes", VALVE_MINUTES),
        _minutes(fields, "hydrant_minutes", HYDRANT_MINUTES),
        fields.number("coefficient", HYDRANT_COEFFICIENT, most=1e6),
        fields.seconds("open_for") if "open_for" in fields else None,
    )


def find_device(fields: Fields, key: str, label: object, scenario: Scenario) -> int:
    """Return the position of ``valve:177``, or of the one device with that asset or model ID."""
    if (name := canonical_name(str(label))) in scenario.device_index:
        return scenario.device_index[name]
    found = scenario.devices_by_id.get(str(label).strip(), [])
    if len(found) > 1:
        names = " or ".join(scenario.devices[device].name for device in found[:5])
        fields.fail(f'"{label}" could be {names}. Write which.', key)
    if not found:
        known = scenario.device_index if ":" in name else scenario.devices_by_id
        fields.fail(f'no device "{label}" in {scenario.path.name}.{did_you_mean(name, known)}', key)
    return found[0]


def read_devices(top: Fields, network: Network, encoding: str | None) -> tuple[Device, ...]:
    """Return valves, then hydrants, each kind in file order."""
    entries = [("valve", fields) for fields in top.tables("valves")]
    entries += [("hydrant", fields) for fields in top.tables("hydrants")]
    if "devices" in top:
        entries += _csv_entries(top.file("devices"), encoding)
    if len(entries) > limits.DEVICES:
        top.fail(f"{len(entries)} devices are more than the limit of {limits.DEVICES}.")
    return _devices(entries, network)


def read_device_csv(
    path: Path, network: Network, encoding: str | None, defaults: Defaults | None = None
) -> tuple[Device, ...]:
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


def _minutes(fields: Fields, key: str = "minutes", default: int | None = None) -> int:
    return math.ceil(fields.number(key, default, zero=True, most=limits.LEG_MINUTES))


def _valve(fields: Fields, network: Network) -> Valve:
    fields.allow("link", "minutes", "required", "assets")
    link = fields.link("link", network)
    return Valve(link, _minutes(fields), fields.flag("required"), _assets(fields, network))


def _hydrant(fields: Fields, network: Network) -> Hydrant:
    fields.allow("node", "minutes", "coefficient", "open_for", "required", "assets")
    node = fields.node("node", network)
    if not network.is_junction(node):
        fields.fail(f'node "{node}" is a tank or reservoir. A hydrant needs a junction.')
    return Hydrant(
        node,
        _minutes(fields),
        fields.number("coefficient", most=1e6),
        fields.seconds("open_for") if "open_for" in fields else None,
        fields.flag("required"),
        _assets(fields, network),
    )


def _assets(device: Fields, network: Network) -> tuple[Asset, ...]:
    assets = []
    for fields in device.tables("assets"):
        fields.allow("id", "address", "note", "x", "y", "node")
        point = (fields.signed("x"), fields.signed("y")) if "x" in fields or "y" in fields else None
        node = fields.node("node", network) if "node" in fields else ""
        name, address, note = (fields.text(key, "") for key in ("id", "address", "note"))
        assets.append(Asset(name, address, note, point, node))
    return tuple(assets)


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

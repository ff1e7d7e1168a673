"""The valves and hydrants that a scenario lists."""

from cpsched import limits
from cpsched.epanet.network import Network
from cpsched.errors import did_you_mean
from cpsched.files.defaults import (
    read_coefficient,
    read_defaults,
    read_minutes,
)
from cpsched.files.fields import Fields
from cpsched.files.registers.read import read_register
from cpsched.files.tables.ids import canonical_name
from cpsched.problem.devices import Asset, Device, Hydrant, Valve
from cpsched.problem.scenario import Scenario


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
    valves, hydrants = top.tables("valves"), top.tables("hydrants")
    devices: list[Device] = [_valve(fields, network) for fields in valves]
    devices += [_hydrant(fields, network) for fields in hydrants]
    tables = [*valves, *hydrants]
    if "devices" in top:
        devices += read_register(top.file("devices"), network, encoding, read_defaults(top))
        tables += [Fields({}, top.file("devices"))] * (len(devices) - len(tables))
    if len(devices) > limits.DEVICES:
        top.fail(
            f"{len(devices)} devices are more than the limit of {limits.DEVICES}. To have the best "
            'of a register picked, name it under [choose] as from = "FILE".'
        )
    seen: dict[str, Fields] = {}
    for device, fields in zip(devices, tables, strict=True):
        if (first := seen.setdefault(device.name, fields)) is not fields:
            fields.fail(f"{device.name} is a duplicate: it is already listed at {first.item}.")
    return tuple(sorted(devices, key=lambda device: isinstance(device, Hydrant)))


def _valve(fields: Fields, network: Network) -> Valve:
    fields.allow("link", "minutes", "required", "assumed", "assets")
    link = fields.link("link", network)
    required, assumed = fields.flag("required"), fields.flag("assumed")
    return Valve(
        link,
        read_minutes(fields),
        required=required,
        assets=_assets(fields, network),
        assumed=assumed,
    )


def _hydrant(fields: Fields, network: Network) -> Hydrant:
    fields.allow("node", "minutes", "coefficient", "open_for", "required", "assumed", "assets")
    node = fields.node("node", network)
    if not network.is_junction(node):
        fields.fail(f'node "{node}" is a tank or reservoir. A hydrant needs a junction.')
    return Hydrant(
        node,
        read_minutes(fields),
        read_coefficient(fields),
        fields.seconds("open_for") if "open_for" in fields else None,
        required=fields.flag("required"),
        assets=_assets(fields, network),
        assumed=fields.flag("assumed"),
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

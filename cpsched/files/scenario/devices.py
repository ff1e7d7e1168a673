"""The devices that a scenario lists, and finding one by any of its names.

Every kind in ``KINDS`` has a list of tables under its plural, such as ``[[valves]]``. Each has a
``link`` or a ``node``, the keys that all kinds share, and those of its ``own_fields``.
"""

from dataclasses import MISSING
from pathlib import Path
from typing import Any

from cpsched import limits
from cpsched.epanet.network import Network
from cpsched.errors import did_you_mean
from cpsched.files.defaults import read_minutes
from cpsched.files.fields import Fields
from cpsched.files.registers.read import RegisterOutcome
from cpsched.files.tables.ids import canonical_name
from cpsched.problem.devices import KINDS, Asset, Device, in_order_of_kind
from cpsched.problem.scenario import Scenario


def table_name(kind: type[Device]) -> str:
    """Return the name of the tables that list devices of this ``kind``: ``valves``."""
    return f"{kind.kind}s"


def site_key(kind: type[Device]) -> str:
    """Return the key that says where a device of this ``kind`` is."""
    return "link" if kind.on_link else "node"


def find_device(fields: Fields, key: str, label: object, scenario: Scenario) -> int:
    """Return the position of the device that a user names.

    Args:
        fields: Where the name stands, for an error.
        key: Likewise. It may be blank.
        label: A name such as ``valve:177``, or an asset's or the model's ID that only one fits.
        scenario: Whose devices are meant.
    """
    name = canonical_name(str(label))
    if name in scenario.device_index:
        return scenario.device_index[name]
    found = scenario.devices_by_id.get(str(label).strip(), [])
    if len(found) > 1:
        names = " or ".join(scenario.devices[device].name for device in found[:5])
        fields.fail(f'"{label}" could be {names}. Write which.', key)
    if not found:
        known = scenario.device_index if ":" in name else scenario.devices_by_id
        fields.fail(f'no device "{label}" in {scenario.path.name}.{did_you_mean(name, known)}', key)
    return found[0]


def register_files(fields: Fields, key: str) -> list[Path]:
    """Read ``key`` of ``fields`` as the path of one register, or as a list of them."""
    names = fields.texts(key)
    if not names:
        fields.fail("the list names no register.", key)
    return [Fields({key: name}, fields.path, fields.item).file(key) for name in names]


def read_devices(
    top: Fields, network: Network, register: RegisterOutcome | None
) -> tuple[Device, ...]:
    """Read the listed devices, in the order of ``KINDS`` and within a kind in that of the file.

    Args:
        top: The scenario's top table.
        network: The model.
        register: Those under its key ``devices``, which add to them.
    """
    listed = [(kind, fields) for kind in KINDS for fields in top.tables(table_name(kind))]
    devices = [_device(kind, fields, network) for kind, fields in listed]
    tables = [fields for _, fields in listed]
    if register:
        files, found = register.paths, register.devices()
        devices += found
        tables += [Fields({}, files[0]) if len(files) == 1 else top] * len(found)
    if len(devices) > limits.DEVICES:
        top.fail(
            f"{len(devices)} devices are more than the limit of {limits.DEVICES}. To have the best "
            'of a register picked, name it under [choose] as from = "FILE".'
        )
    seen: dict[str, Fields] = {}
    for device, fields in zip(devices, tables, strict=True):
        if device.name in seen:
            first = seen[device.name].item
            fields.fail(f"{device.name} is a duplicate: it is already listed at {first}.")
        seen[device.name] = fields
    return in_order_of_kind(devices)


def _device(kind: type[Device], fields: Fields, network: Network) -> Device:
    shared = ("required", "remote", "assumed", "assets")
    fields.allow(site_key(kind), "minutes", *kind.own_fields(), *shared)
    own: dict[str, Any] = {
        field.name: fields.number(key, most=1e6) if key == field.name else fields.seconds(key)
        for key, field in kind.own_fields().items()
        if key in fields or field.default is MISSING
    }
    return kind(
        read_site(kind, fields, site_key(kind), network),
        read_minutes(fields, default=kind.usual_minutes),
        **own,
        required=fields.flag("required"),
        assets=_assets(fields, network),
        assumed=fields.flag("assumed"),
        remote=fields.flag("remote", kind.remote),
    )


def read_site(kind: type[Device], fields: Fields, key: str, network: Network) -> str:
    """Read ``key`` of ``fields`` as the ID of a link or a node that can have such a device."""
    site = fields.link(key, network) if kind.on_link else fields.node(key, network)
    if cause := kind.misfit(site, network):
        fields.fail(cause)
    return site


def _assets(device: Fields, network: Network) -> tuple[Asset, ...]:
    assets = []
    for fields in device.tables("assets"):
        fields.allow("id", "address", "note", "x", "y", "node")
        point = (fields.signed("x"), fields.signed("y")) if "x" in fields or "y" in fields else None
        node = fields.node("node", network) if "node" in fields else ""
        name, address, note = (fields.text(key, "") for key in ("id", "address", "note"))
        assets.append(Asset(name, address, note, point, node))
    return tuple(assets)

"""``[choose]``: the candidates among which a search may pick its devices."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cpsched import limits
from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.files.defaults import Defaults, read_defaults
from cpsched.files.fields import Fields
from cpsched.files.registers.read import RegisterOutcome, match_registers
from cpsched.files.scenario.devices import read_site, register_files, table_name
from cpsched.files.tables.meanings import read_meanings
from cpsched.problem.devices import Device, Hydrant, Pump, Valve
from cpsched.problem.scenario import Choose

MAX_DEVICES = 13  # where none is listed: the size of the paper's instances
ORIGINS = ("network", "listed")
_THROTTLE_VALVE = 7  # EPANET's TCV, as which modellers enter isolation valves
# A model with fewer throttle valves, or fewer for each pipe, has them to control the flow.
_LEAST_VALVES = 3
_LEAST_SHARE = 0.05


def read_choose(
    top: Fields, network: Network, listed: Sequence[Device], register: RegisterOutcome | None
) -> tuple[Choose, list[Device]]:
    """Return the table's settings, and the listed devices followed by the other candidates.

    Args:
        top: The scenario's top table.
        network: The model.
        listed: The devices that the scenario lists.
        register: Those that the table names, if any.
    """
    fields = top.table("choose")
    fields.allow(
        "from",
        "max_devices",
        "valve_minutes",
        "hydrant_minutes",
        "coefficient",
        "open_for",
        *(table_name(kind) for kind in (Valve, Hydrant, Pump)),
    )
    origin = _origin(fields)
    defaults = read_defaults(top, fields)
    found: Sequence[Device]
    if register:
        found = register.devices()
    else:
        found = network_devices(network, defaults) if origin == "network" else ()
    pumps = read_pumps(fields, "pumps", network)
    others = {device.name: device for device in (*found, *pump_devices(pumps, network))}
    listed = [_described(device, others.pop(device.name, device)) for device in listed]
    without = frozenset(
        kind.kind
        for kind in (Valve, Hydrant)
        if fields.choice(table_name(kind), ("all", "none"), "all") == "none"
    )
    candidates = [device for device in others.values() if device.kind not in without]
    if len(candidates) > limits.CANDIDATES:
        fields.fail(
            f"{len(candidates):,} candidates are more than the limit of {limits.CANDIDATES:,}. "
            "Give a register of the valves and hydrants in the district.",
            "from",
        )
    if not listed and not candidates:
        fields.fail("there are no devices to choose from.", "from")
    most = fields.whole("max_devices", len(listed) or MAX_DEVICES)
    if most > limits.DEVICES:
        fields.fail(f"{most} is above the limit of {limits.DEVICES}.", "max_devices")
    required = sum(device.required for device in (*listed, *candidates))
    if required > most:
        fields.fail(f"{most} is fewer than the {required} required devices.", "max_devices")
    return Choose(origin, most, len(listed), without, pumps), [*listed, *candidates]


def read_pumps(fields: Fields, key: str, network: Network) -> str | tuple[str, ...]:
    """Read which pumps of ``network`` a plan may stop: ``all``, ``none``, or their IDs."""
    names = fields.texts(key) or ["none"]
    if len(names) == 1 and names[0].lower() in ("all", "none"):
        return names[0].lower()
    item = ".".join(filter(None, (fields.item, key)))
    each = [Fields({"": name.removeprefix("pump:")}, fields.path, item) for name in names]
    return tuple(dict.fromkeys(read_site(Pump, one, "", network) for one in each))


def pump_devices(pumps: str | tuple[str, ...], network: Network) -> list[Device]:
    """Return the candidates for what ``read_pumps`` has read."""
    links = {"all": network.pump_ids, "none": []}[pumps] if isinstance(pumps, str) else pumps
    return [Pump(link, Pump.usual_minutes) for link in links]


def register_outcomes(
    top: Fields, network: Network, encoding: str | None
) -> dict[str, RegisterOutcome]:
    """Match the registers under the keys ``devices`` and ``choose``, even if no row can be used.

    Args:
        top: The scenario's top table.
        network: The model.
        encoding: The code page of a register, if the scenario names one.
    """
    choose, named = top.table("choose"), {}
    if "devices" in top:
        named["devices"] = register_files(top, "devices"), read_defaults(top)
    if _origin(choose) not in ORIGINS:
        named["choose"] = register_files(choose, "from"), read_defaults(top, choose)
    meanings = read_meanings(top)
    return {
        key: match_registers(files, network, encoding, given, meanings)
        for key, (files, given) in named.items()
    }


def _origin(choose: Fields) -> str:
    origin = ", ".join(choose.texts("from")) if "from" in choose else "network"
    return origin.lower() if origin.lower() in ORIGINS else origin


def _described(listed: Device, candidate: Device) -> Device:
    """Add what the register knows of a listed device."""
    assets = listed.assets or candidate.assets
    required = listed.required or candidate.required
    return replace(listed, assets=assets, required=required, assumed=listed.assumed and not assets)


def isolation_valves(network: Network) -> list[str]:
    """Return the IDs of the isolation valves, if ``network`` has them as links of their own."""
    links = list(itertools.compress(network.link_ids, network.link_kinds == _THROTTLE_VALVE))
    pipes = np.count_nonzero(network.link_kinds <= codes.PIPE)
    return links if len(links) >= max(_LEAST_VALVES, _LEAST_SHARE * pipes) else []


def network_devices(network: Network, defaults: Defaults | None = None) -> list[Device]:
    """Return the candidates where there is no register.

    These are the isolation valves of ``network`` or else a valve on every link but the pumps, and
    a hydrant at every junction. ``defaults`` gives their minutes and sizes.
    """
    given = defaults or Defaults()
    all_but_pumps = itertools.compress(network.link_ids, network.link_kinds != codes.PUMP)
    links = isolation_valves(network) or all_but_pumps
    is_pipe = (network.link_kinds <= codes.PIPE).tolist()
    nodes = itertools.compress(network.node_ids, network.node_kinds == codes.JUNCTION)
    flushing = given.hydrant_minutes, given.coefficient, given.open_for_s
    return [
        *(Valve(link, given.valve_minutes, assumed=is_pipe[network.links[link]]) for link in links),
        *(Hydrant(node, *flushing, assumed=True) for node in nodes),
    ]

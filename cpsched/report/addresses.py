"""Nodes by the addresses that a register gives to the assets at them, and the streets of those."""

import re
from collections.abc import Iterator, Sequence

from cpsched.epanet import codes
from cpsched.problem.devices import Asset, Device
from cpsched.problem.scenario import Scenario

_HOUSE = r"\d+[a-zA-Z]?(?:\s*[-/]\s*\d+[a-zA-Z]?)?"
_LEADING_NUMBER = re.compile(rf"^{_HOUSE},?\s+(?=\w{{2}}|\w\.?\s+\w)")
_TRAILING_NUMBER = re.compile(rf",?\s+{_HOUSE}$")
_NUMBERED_ROAD = re.compile(r"\b(route|highway|hwy|road|rd|street|avenue|sr|us|fm|cr)\b", re.I)


def nodes_at(scenario: Scenario, device: Device, asset: Asset) -> list[int]:
    """Give the positions of the nodes that an ``asset`` of ``device`` is at, or between."""
    network = scenario.network
    if asset.node in network.nodes:
        return [network.nodes[asset.node]]
    is_link, position = device.place(network)
    return network.link_ends[position].tolist() if is_link else [position]


def addressed_nodes(scenario: Scenario) -> Iterator[tuple[int, str]]:
    """Pair each address in the register with the nodes that it is at, those at junctions first."""
    for device in sorted(scenario.devices, key=lambda each: each.on_link):
        for asset in device.assets:
            if asset.address:
                yield from ((node, asset.address) for node in nodes_at(scenario, device, asset))


def street_of(address: str) -> str:
    """Take the house number off an ``address``, whether it comes first or last."""
    address = " ".join(address.split())
    street = _LEADING_NUMBER.sub("", address)
    if street != address:
        # In "5 Avenue", the number is the street's own.
        return address if _NUMBERED_ROAD.fullmatch(street) else street
    return address if _NUMBERED_ROAD.search(address) else _TRAILING_NUMBER.sub("", address)


class PlaceNames:
    """Names the nodes of a ``scenario``, by their positions, with an address where one is known."""

    def __init__(self, scenario: Scenario) -> None:
        self._network = scenario.network
        self._addresses = dict(reversed(list(addressed_nodes(scenario))))

    def node(self, node: int) -> str:
        """Write "3 High St (node C)", or "node C", or "tank T"."""
        is_tank = self._network.node_kinds[node] == codes.TANK
        name = f"{'tank' if is_tank else 'node'} {self._network.node_ids[node]}"
        return f"{self._addresses[node]} ({name})" if node in self._addresses else name

    def of_device(self, device: Device) -> str:
        """Give its own address. A service that has none is near one at its junction, if any."""
        if device.assets:
            return device.assets[0].address
        nearby = device.ends_source and self._addresses.get(self._network.nodes[device.site])
        return f"near {nearby}" if nearby else ""

    def named(self, node: str) -> str:
        """Do the same for a node's ID, which an edited model may lack."""
        nodes = self._network.nodes
        return self.node(nodes[node]) if node in nodes else f"node {node}"

    def area(self, nodes: Sequence[str]) -> str:
        """Name an area by the first of its ``nodes`` that has an address, or else by the first."""
        known = self._network.nodes
        return self.named(next((n for n in nodes if known.get(n) in self._addresses), nodes[0]))

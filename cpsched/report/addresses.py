"""Nodes by the addresses that a register gives to the assets at them."""

from collections.abc import Iterator, Sequence

from cpsched.problem.scenario import Scenario


def addressed_nodes(scenario: Scenario) -> Iterator[tuple[int, str]]:
    """Pair each address in the register with the nodes that it is at, those at junctions first."""
    network = scenario.network
    for device in sorted(scenario.devices, key=lambda each: each.on_link):
        for asset in device.assets:
            if asset.address:
                is_link, position = device.place(network)
                nodes = network.link_ends[position].tolist() if is_link else [position]
                for node in [network.nodes[asset.node]] if asset.node in network.nodes else nodes:
                    yield node, asset.address


class PlaceNames:
    """Names the nodes of a ``scenario``, by their positions, with an address where one is known."""

    def __init__(self, scenario: Scenario) -> None:
        self._ids = scenario.network.node_ids
        self._addresses = dict(reversed(list(addressed_nodes(scenario))))

    def node(self, node: int) -> str:
        """Write "3 High St (node C)", or "node C"."""
        name = f"node {self._ids[node]}"
        return f"{self._addresses[node]} ({name})" if node in self._addresses else name

    def area(self, nodes: Sequence[int]) -> str:
        """Name an area by the first of its ``nodes`` that has an address, or else by the first."""
        return self.node(next((node for node in nodes if node in self._addresses), nodes[0]))

"""A key or an option that asks for a node, and takes any PLACE."""

from collections.abc import Sequence

from cpsched.epanet.network import Network
from cpsched.files.fields import Fields
from cpsched.files.places import PlaceFinder
from cpsched.problem.devices import Device


def read_node(
    fields: Fields,
    key: str,
    network: Network,
    devices: Sequence[Device] = (),
    either_end: bool = False,
) -> str:
    """Read the ID of a node, an asset's ID or address, or ``X,Y``, and return the node's ID.

    A node's own ID always means that node, even where an asset is called the same.

    Args:
        fields: The table or the options.
        key: The one to read.
        network: The model.
        devices: Those whose assets may be named.
        either_end: Whether either end of a valve's link will do, as it does for a drive's start.
    """
    place = fields.text(key)
    if place in network.nodes:
        return place
    is_point_or_prefixed = any(mark in place for mark in ",;:")
    if is_point_or_prefixed or any(device.assets for device in devices):
        return PlaceFinder(network, devices).find(place, fields, key, either_end=either_end)
    return fields.node(key, network)

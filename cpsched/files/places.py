"""A PLACE: the node that a user means by an ID, an address or a point on the map."""

import re
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.errors import did_you_mean, some
from cpsched.files.crs import LONLAT, reproject
from cpsched.files.fields import Fields
from cpsched.files.registers.snapping import Map
from cpsched.files.tables.ids import canonical_name
from cpsched.problem.devices import Asset, Device

REACH_M = 500.0
"""How far a point may lie from its junction. Models leave out the smallest mains."""
_TIE_M = 0.01
_NODE = "node:"
_NUMBER = r"[-+]?(?:\d{1,12}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d\d?)?"
_POINT = re.compile(rf"\(?\s*({_NUMBER})\s*[,;]\s*({_NUMBER})\s*\)?")


class PlaceFinder:
    """Finds the node of a place.

    A place is a node's ID, an asset's ID or address, or ``X,Y`` in the model's coordinates, which
    stands for the nearest junction. Where the model has a ``crs``, that may also be a longitude and
    a latitude. ``node:12`` is always the node, whatever else is called 12.
    The letter case and punctuation of an asset's ID or address matter only to tell two apart.

    Args:
        network: The model.
        devices: Those whose assets may be named.
    """

    def __init__(self, network: Network, devices: Iterable[Device] = ()) -> None:
        self._network = network
        self._assets: dict[str, list[tuple[Device, Asset]]] = {}
        for device in devices:
            for asset in device.assets:
                for words in {_words(asset.id), _words(asset.address)} - {""}:
                    self._assets.setdefault(words, []).append((device, asset))

    def find(self, place: str, fields: Fields, key: str, either_end: bool = False) -> str:
        """Return the ID of the node that ``place`` means.

        Args:
            place: As the user wrote it.
            fields: Where it stands, for an error.
            key: Likewise.
            either_end: Whether, for a valve with no point, the first node of its link will do. It
                will for a place to drive from, and not for a source.

        Raises:
            InputError: If the place is unknown, ambiguous, or far from the network.
        """
        place = place.strip()
        meanings = self._meanings(place, either_end)
        if len(meanings) == 1:
            return next(iter(meanings))
        if meanings:
            choices = some([f"{_NODE}{node}{reason}" for node, reason in meanings.items()], 5)
            fields.fail(f'"{place}" could be any of {choices}. Write which.', key)
        point = _POINT.fullmatch(place)
        if point:
            return self._nearest_junction((float(point[1]), float(point[2])), place, fields, key)
        fields.fail(f'no node, asset or address "{place}".{self._hint(place)}', key)

    def knows(self, place: str) -> bool:
        """Tell whether ``place`` is a point, or the name of some node, asset or address."""
        return is_point(place) or bool(self._meanings(place))

    def address(self, node: str) -> str:
        """Return the address of a hydrant at ``node``, or else of a valve beside it, if any."""
        found = [
            (device.on_link, asset.address)
            for named in self._assets.values()
            for device, asset in named
            if asset.address and self._nodes_of(device, asset) == [node]
        ]
        return min(found, key=lambda each: each[0], default=(False, ""))[1]

    def spelling(self, node: str) -> str:
        """Return the shortest place that means ``node`` and nothing else."""
        return node if len(self._meanings(node)) == 1 else f"{_NODE}{node}"

    def _meanings(self, place: str, either_end: bool = False) -> dict[str, str]:
        """Return the nodes that a name could mean, each with a remark on why."""
        nodes = self._network.nodes
        name = canonical_name(place)
        if name.startswith(_NODE) and name.removeprefix(_NODE) in nodes:
            return {name.removeprefix(_NODE): ""}
        meanings = {place: ""} if place in nodes else {}
        alike = self._assets.get(_words(place), [])
        exact = [(device, asset) for device, asset in alike if place in (asset.id, asset.address)]
        named = exact if exact or meanings else alike
        nodes_by_asset = [self._nodes_of(device, asset) for device, asset in named]
        # Assets at one address are at the node that they share, if they share any.
        shared = [
            n for own in nodes_by_asset[:1] for n in own if all(n in o for o in nodes_by_asset)
        ]
        if either_end:
            shared = shared[:1]
        for (device, asset), own in zip(named, nodes_by_asset, strict=True):
            for node in shared or own:
                meanings.setdefault(node, f" (at {device.kind} {asset.id or device.site})")
        return meanings

    def _nodes_of(self, device: Device, asset: Asset) -> list[str]:
        """Return an asset's node, or both ends of its link if nothing says which it is at."""
        if not device.on_link:
            return [device.site]
        if asset.node:
            return [asset.node]
        network = self._network
        ends = network.link_ends[network.links[device.site]].tolist()
        if asset.point:
            first, second = np.hypot(*(network.coordinates[ends] - asset.point).T)
            if first < second:
                ends = ends[:1]
            elif second < first:
                ends = ends[1:]
        return [network.node_ids[end] for end in ends]

    @cached_property
    def _map(self) -> Map:
        return Map(self._network)

    def _nearest_junction(
        self, point: tuple[float, float], place: str, fields: Fields, key: str
    ) -> str:
        network, scale = self._network, self._map.scale
        point = self._on_the_map(point)
        metres = np.hypot(*((network.coordinates - point) * scale).T)
        metres[np.isnan(metres) | (network.node_kinds != codes.JUNCTION)] = np.inf
        least_m = metres.min()
        if not scale.all() or least_m == np.inf:
            fields.fail(f'"{place}" is a point, but {network.name} has no map. Name a node.', key)
        nearest = [network.node_ids[node] for node in np.flatnonzero(metres <= least_m + _TIE_M)]
        if least_m > REACH_M:
            fields.fail(
                f'"{place}" is {least_m:,.0f} m from the nearest junction, {nearest[0]}, and may '
                f"be at most {REACH_M:g} m. Give X,Y in the coordinates of {network.name}.",
                key,
            )
        if len(nearest) > 1:
            fields.fail(f'"{place}" is equally near nodes {some(nearest, 5)}. Write which.', key)
        return nearest[0]

    def _on_the_map(self, point: tuple[float, float]) -> tuple[float, float]:
        """Take a point that is off the model's map for degrees, in either order, if they fit."""
        system = self._network.crs
        if system and not self._map.covers(np.array(point)):
            for degrees in (point, point[::-1]):
                moved = reproject(degrees, LONLAT, system)
                if abs(degrees[0]) <= 180 and self._map.covers(moved):
                    return float(moved[0]), float(moved[1])
        return point

    def _hint(self, place: str) -> str:
        assets = [asset for found in self._assets.values() for _, asset in found]
        names = [name for asset in assets for name in (asset.id, asset.address) if name]
        return did_you_mean(place, [*self._network.node_ids, *names]) or (
            f" Give the ID of a node of {self._network.name}, an ID or address from the register, "
            "or X,Y."
        )


def is_point(place: str) -> bool:
    """Tell whether ``place`` is written as X,Y."""
    return bool(_POINT.fullmatch(place))


def _words(name: str) -> str:
    """Spell a name without its letter case and punctuation. A point has no such spelling."""
    return name if is_point(name) else " ".join(re.findall(r"[^\W_]+", name.casefold()))

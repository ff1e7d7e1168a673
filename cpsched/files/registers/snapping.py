"""The pipe or junction that is nearest to a point on the model's map."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats, Ints
from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.problem.streets import Place

_DEGREE_M = 111_200
_PIECES = 200_000  # into which long pipes are cut at most, beyond one for each bend
_BATCH = 2_000  # points, whose neighbours are held at once
_DETOUR = 10  # times a link's length: bends that make it longer are on another map
_MARGIN_M = 500  # around the nodes, within which a point is still on the map
_VALVE_LEAD_M = 0.5  # a valve of the model beats the pipes that end at it


class Segments(NamedTuple):
    """Straight pieces of links, in metres or in the map's units.

    Attributes:
        starts: The x and y at which each begins.
        ends: Those at which it ends.
        links: The position of its link in the model.
    """

    starts: Floats
    ends: Floats
    links: Ints

    @property
    def lengths(self) -> Floats:
        """The length of each."""
        return np.hypot(*(self.ends - self.starts).T)

    def cut(self, longest: float) -> "Segments":
        """Cut each into equal pieces that are no longer than ``longest``."""
        counts = np.maximum(np.ceil(self.lengths / longest), 1).astype(int)
        owner = np.repeat(np.arange(len(counts)), counts)
        rank = (np.arange(len(owner)) - (counts.cumsum() - counts)[owner])[:, None]
        step = ((self.ends - self.starts) / counts[:, None])[owner]
        starts = self.starts[owner] + rank * step
        return Segments(starts, starts + step, self.links[owner])

    def distances(self, pieces: Ints, points: Floats) -> Floats:
        """Return how far each of ``points`` is from the segment whose index ``pieces`` gives."""
        along, to_point = self.ends[pieces] - self.starts[pieces], points - self.starts[pieces]
        share = (along * to_point).sum(1) / np.maximum((along * along).sum(1), 1e-12)
        return np.hypot(*(to_point - share.clip(0, 1)[:, None] * along).T)


class Map:
    """The drawing of ``network``, in metres.

    A model states no scale, so it is taken from the pipes' lengths as given and as drawn.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        drawn = _drawn(network, link_bends(network))
        self.scale = _metres_per_unit(network, drawn)
        """Metres per unit of the map, along x and y. Zero for a model with no map."""
        self._segments = Segments(drawn.starts * self.scale, drawn.ends * self.scale, drawn.links)
        self._nodes = network.coordinates * self.scale

    def nearest_links(self, points: Floats, within_m: float) -> tuple[Ints, Floats]:
        """Return the position of the link nearest to each of ``points``, and the metres to it.

        The position is -1 if none lies within ``within_m`` metres. Pumps are passed over.

        A k-d tree holds only points, so links are cut into short pieces and it holds their middles.
        The nearest middle bounds how far off the nearest piece's middle can be, and every piece
        within that bound is measured exactly.
        """
        from scipy.spatial import KDTree

        links, metres = np.full(len(points), -1), np.full(len(points), np.inf)
        kinds, whole = self._network.link_kinds, self._segments
        longest = max(within_m / 2, whole.lengths.sum() / _PIECES)
        pieces = Segments(*(part[kinds[whole.links] != codes.PUMP] for part in whole)).cut(longest)
        if not self.scale.all() or not len(pieces.links):
            return links, metres
        tree = KDTree((pieces.starts + pieces.ends) / 2)
        points = points * self.scale
        reach = longest / 2 + _VALVE_LEAD_M  # a nearer piece has its middle no farther than this
        to_middle = tree.query(points, distance_upper_bound=within_m + reach)[0]
        near = np.flatnonzero(np.isfinite(to_middle))
        for first in range(0, len(near), _BATCH):
            batch = near[first : first + _BATCH]
            found = tree.query_ball_point(points[batch], to_middle[batch] + reach)
            owner = np.repeat(batch, [len(each) for each in found])
            piece = np.concatenate(found)
            distances = pieces.distances(piece, points[owner])
            lead = _VALVE_LEAD_M * (kinds[pieces.links[piece]] > codes.PUMP)
            order = np.lexsort((piece, distances - lead, owner))
            best = order[np.unique(owner[order], return_index=True)[1]]
            links[batch], metres[batch] = pieces.links[piece[best]], distances[best]
        return np.where(metres <= within_m, links, -1), metres

    def nearest_junctions(self, points: Floats, within_m: float) -> tuple[Ints, Floats]:
        """Return the position of the junction nearest to each of ``points``, and the metres to it.

        The position is -1 if none lies within ``within_m`` metres.
        """
        from scipy.spatial import KDTree

        drawn = np.isfinite(self._nodes).all(1) & self.scale.all()
        junctions = np.flatnonzero(drawn & (self._network.node_kinds == codes.JUNCTION))
        metres, found = KDTree(self._nodes[junctions]).query(points * self.scale)
        return np.where(metres <= within_m, np.append(junctions, -1)[found], -1), metres

    @property
    def in_degrees(self) -> bool:
        """Whether the model is drawn in longitude and latitude."""
        return bool(self.scale[1] == _DEGREE_M)

    @cached_property
    def extent(self) -> tuple[Floats, Floats]:
        """The least and the greatest x and y of the nodes. The model must have a map."""
        return np.nanmin(self._network.coordinates, 0), np.nanmax(self._network.coordinates, 0)

    def covers(self, points: Floats) -> NDArray[np.bool_]:
        """Tell which of ``points``, in the model's coordinates, lie among its nodes or close by."""
        if not self.scale.all():
            return np.zeros(points.shape[:-1], bool)
        low, high = self.extent
        margin = _MARGIN_M / self.scale
        return np.asarray(((low - margin <= points) & (points <= high + margin)).all(-1))

    def metres_to_node(self, point: tuple[float, float], node: int) -> float:
        """Return how far ``point`` is from the node at position ``node``. NaN if not drawn."""
        return math.dist((self.scale * point).tolist(), self._nodes[node].tolist())

    def least_metres(self, point: tuple[float, float], place: Place) -> float:
        """Return how far ``point`` is from the box around ``place``. Infinite if not drawn."""
        left, low, right, high = self._boxes[place.is_link][place.position].tolist()
        x, y = (self.scale * point).tolist()
        metres = math.hypot(max(left - x, x - right, 0), max(low - y, y - high, 0))
        return metres if self.scale[0] and math.isfinite(left) else math.inf

    @cached_property
    def _boxes(self) -> tuple[Floats, Floats]:
        starts, ends, links = self._segments
        low = np.full((len(self._network.link_ids), 2), np.inf)
        high = -low
        np.minimum.at(low, links, np.minimum(starts, ends))
        np.maximum.at(high, links, np.maximum(starts, ends))
        return np.tile(self._nodes, 2), np.hstack([low, high])


def link_bends(network: Network) -> dict[str, list[tuple[float, float]]]:
    """Return the bends of the links of ``network`` by their IDs, in its own coordinates.

    When a model's nodes are moved to another coordinate system, its ``[VERTICES]`` are often
    forgotten. A link whose bends lead far away, by the nodes' own scale, is taken to have none.
    """
    bends = network.inp().points("VERTICES")
    if not bends:
        return {}
    straight, bent = _drawn(network, {}), _drawn(network, bends)
    scale = _metres_per_unit(network, straight).max()
    if not scale:
        return bends
    count = len(network.link_ids)
    chords_m = scale * np.bincount(straight.links, straight.lengths, count)
    drawn_m = scale * np.bincount(bent.links, bent.lengths, count)
    usual_m = np.median(network.lengths_m[network.lengths_m > 0])
    strays = drawn_m > _DETOUR * np.maximum(np.maximum(chords_m, network.lengths_m), usual_m)
    for link in np.flatnonzero(strays):
        bends.pop(network.link_ids[link], None)
    return bends


def _drawn(network: Network, bends: Mapping[str, Sequence[tuple[float, float]]]) -> Segments:
    """Return the links' segments, with these ``bends``, in the model's own coordinates."""
    nodes = network.coordinates.tolist()
    rows = [
        (*start, *end, link)
        for link, (first, last) in enumerate(network.link_ends.tolist())
        for start, end in itertools.pairwise(
            [nodes[first], *bends.get(network.link_ids[link], ()), nodes[last]]
        )
    ]
    table = np.array(rows).reshape(-1, 5)
    table = table[(np.abs(table) < 1e12).all(1)]
    return Segments(table[:, 0:2], table[:, 2:4], table[:, 4].astype(int))


def _metres_per_unit(network: Network, drawn: Segments) -> Floats:
    units = np.bincount(drawn.links, drawn.lengths, len(network.link_ids))
    usable = (units > 1e-12) & (network.lengths_m > 0)
    if not usable.any():
        return np.zeros(2)
    scale = float(np.median(network.lengths_m[usable] / units[usable]))
    if _DEGREE_M / 3 < scale < 2 * _DEGREE_M and (np.abs(drawn.starts) <= (180, 90)).all():
        latitude = math.radians(np.median(drawn.starts[:, 1]))
        return np.array([_DEGREE_M * math.cos(latitude), _DEGREE_M])
    return np.array([scale, scale])

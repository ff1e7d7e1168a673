"""Find the link or junction of each row of a register: by its ID, or else by its point."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpsched.epanet.network import Network
from cpsched.errors import did_you_mean
from cpsched.files.registers.entries import Entry
from cpsched.files.registers.snapping import Map
from cpsched.files.registers.vocabulary import HYDRANT, NEITHER, VALVE, kind_implied, kind_of
from cpsched.files.tables.ids import Ids, canonical_name, is_device_name
from cpsched.files.tables.sheet import is_blank
from cpsched.files.tables.warnings import Notices
from cpsched.problem.devices import Asset
from cpsched.problem.streets import Place

_STRAY = 10  # times the snapping distance: a point farther from its own pipe is on another map
_HINTS = 3  # each one searches all of the model's IDs

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Match:
    """A row on its way to a link or junction.

    Attributes:
        entry: The row.
        kind: ``VALVE`` or ``HYDRANT``.
        point: Where the row says it is, in the model's coordinates.
        snapped: The ID of the link or junction nearest to that point, if one is near enough.
        snapped_m: How many metres away that is.
    """

    entry: Entry
    kind: str
    point: tuple[float, float] | None
    snapped: str = ""
    snapped_m: float = 0.0


class Matcher:
    """Places rows in ``network``. A point may lie ``snap_m`` metres from its pipe or junction.

    An ID of the model comes before a point. A column called just ``id`` may hold the model's IDs or
    the utility's own, which can look alike. It counts as the model's if it agrees with most of the
    rows that can be placed another way, or if none can.
    """

    def __init__(self, network: Network, snap_m: float) -> None:
        self._network, self._snap_m = network, snap_m
        self._ids = {VALVE: Ids(network.links), HYDRANT: Ids(network.nodes)}
        self._hints_left = _HINTS

    @cached_property
    def _map(self) -> Map:
        return Map(self._network)

    def match(
        self, entries: Sequence[Entry], notices: Notices
    ) -> Iterator[tuple[Entry, str, str, Asset]]:
        """Yield each of ``entries`` that fits the model, with its kind, site's ID and asset.

        The others go to ``notices``, with the reason.
        """
        rows = []
        for entry in entries:
            kind = self._kind(entry, notices)
            if kind:
                rows.append(Match(entry, kind, entry.point()))
        self._snap([row for row in rows if row.point and not self._stated(row, False)])
        by_id = self._id_is_the_models(rows)
        snapped_m = []
        for row in rows:
            stated = self._stated(row, by_id)
            element = self._by_id(row, stated, notices) if stated else self._by_point(row, notices)
            if not element:
                continue
            if not stated:
                snapped_m.append(row.snapped_m)
            yield row.entry, row.kind, element, self._asset(row, element, stated, notices)
        if snapped_m:
            log.warning(
                "%s: placed %s by position, up to %.0f m from the model's pipe or junction "
                "(snap_metres = %g).",
                entries[0].sheet.label,
                f"{len(snapped_m):,}",
                max(snapped_m),
                self._snap_m,
            )

    def _kind(self, entry: Entry, notices: Notices) -> str:
        device, type_name = entry.cells.get("device", ""), entry.text("type")
        kinds = [kind_of(part) for part in type_name.split("; ")]
        if is_device_name(device):
            kind = canonical_name(device).partition(":")[0]
            if kind in self._ids:
                return kind
            notices.add(
                "left out, as a register holds only valves and hydrants", entry.line, device
            )
            return ""
        if NEITHER in kinds:
            notices.add(
                "left out, as of a type that neither shuts nor flushes a main",
                entry.line,
                type_name,
            )
            return ""
        kind = next(filter(None, kinds), "") or self._kind_implied(entry)
        if not kind:
            what = type_name or entry.label
            notices.add('left out, with no "type" that says valve or hydrant', entry.line, what)
        return kind

    def _kind_implied(self, entry: Entry) -> str:
        sheet, names = entry.sheet, entry.headings
        for role, kind in (("link", VALVE), ("node", HYDRANT)):
            if self._cell(entry, role, kind):
                return kind
        name = entry.text("model_id") or entry.text("device")
        kinds = [kind for kind, ids in self._ids.items() if ids.find(name)]
        if len(kinds) == 1:
            return kinds[0]
        return kind_implied(
            names.get("type", ""), sheet.tab, names.get("asset", ""), sheet.path.stem
        )

    def _cell(self, entry: Entry, role: str, kind: str) -> str:
        cell = entry.cells.get(role, "")
        return "" if is_blank(cell) and cell not in self._ids[kind].known else cell

    def _stated(self, row: Match, by_id: bool) -> str:
        """Return the model's ID that the row gives, if any."""
        device = row.entry.cells.get("device", "")
        if is_device_name(device):
            return canonical_name(device).partition(":")[2]
        site = "link" if row.kind == VALVE else "node"
        roles = (site, "model_id", "id", "device") if by_id else (site, "model_id", "device")
        return next(filter(None, (self._cell(row.entry, role, row.kind) for role in roles)), "")

    def _id_is_the_models(self, rows: Sequence[Match]) -> bool:
        """Tell whether the column ``id`` holds the model's IDs, and not the utility's own."""
        votes = []
        for row in rows:
            if "id" in row.entry.cells and (row.point or self._stated(row, False)):
                known = self._ids[row.kind].find(row.entry.cells["id"])
                other = self._ids[row.kind].find(self._stated(row, False)) or row.snapped or known
                votes.append(known is not None and known == other)
        return 2 * sum(votes) > len(votes) or not votes

    def _snap(self, rows: Sequence[Match]) -> None:
        for kind, ids in ((VALVE, self._network.link_ids), (HYDRANT, self._network.node_ids)):
            own = [row for row in rows if row.kind == kind]
            if own:
                nearest = self._map.nearest_links if kind == VALVE else self._map.nearest_junctions
                found, metres = nearest(np.array([row.point for row in own]), self._snap_m)
                for row, position, distance in zip(own, found, metres.tolist(), strict=True):
                    row.snapped = ids[position] if position >= 0 else ""
                    row.snapped_m = distance

    def _by_id(self, row: Match, stated: str, notices: Notices) -> str:
        entry, network = row.entry, self._network
        element = self._ids[row.kind].find(stated)
        if element is None:
            self._hints_left -= 1
            hint = did_you_mean(stated, self._ids[row.kind].known) if self._hints_left >= 0 else ""
            cause = f"no such {'link' if row.kind == VALVE else 'node'} in {network.name}"
            what = f"{entry.label}.{hint}" if hint else entry.label
            notices.add(f"left out, with {cause}", entry.line, what)
        elif row.kind == HYDRANT and not network.is_junction(element):
            notices.add("left out, as a hydrant needs a junction", entry.line, entry.label)
            return ""
        return element or ""

    def _by_point(self, row: Match, notices: Notices) -> str:
        if row.snapped:
            return row.snapped
        id_name, near = ("link", "pipe") if row.kind == VALVE else ("node", "junction")
        cause = f"with no {near} within snap_metres = {self._snap_m:g}"
        if row.point is None:
            cause = f"with neither a {id_name} of the model nor a point"
        elif not self._map.scale.all():
            cause = f"as {self._network.name} has no coordinates by which to place a point"
        elif self._map.is_other_system(row.point):
            cause = "as longitude and latitude. Export the points in the model's coordinate system"
        notices.add(f"left out, {cause}", row.entry.line, row.entry.label)
        return ""

    def _asset(self, row: Match, element: str, stated: str, notices: Notices) -> Asset:
        entry, network, point = row.entry, self._network, row.point
        is_valve = row.kind == VALVE
        place = Place(is_valve, (network.links if is_valve else network.nodes)[element])
        if point and stated and self._map.least_metres(point, place) > _STRAY * self._snap_m:
            cause = "using the ID but not the point, which is far from it on the model's map"
            notices.add(cause, entry.line, entry.label)
            point = None
        end = self._cell(entry, "node", HYDRANT) if is_valve else ""
        node = self._ids[HYDRANT].find(end) or ""
        if end and network.nodes.get(node) not in network.link_ends[place.position].tolist():
            notices.add(
                "using the link but not the node, which is not its end", entry.line, entry.label
            )
            node = ""
        own_id = entry.text("id") if entry.cells.get("id") not in (stated, element) else ""
        name = entry.text("asset") or own_id or entry.text("serial")
        return Asset(name, entry.text("address"), entry.text("note"), point, node)

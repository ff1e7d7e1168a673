"""Find the link or junction of each row of a register: by its ID, or else by its point."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.errors import did_you_mean
from cpsched.files.registers.entries import Entry
from cpsched.files.registers.outcomes import RowOutcome
from cpsched.files.registers.snapping import Map
from cpsched.files.registers.vocabulary import HYDRANT, VALVE
from cpsched.files.tables.ids import Ids, canonical_name, is_device_name
from cpsched.files.tables.meanings import IGNORE, how_to_say
from cpsched.files.tables.outcomes import Reason
from cpsched.files.tables.sheet import is_blank
from cpsched.problem.devices import Asset
from cpsched.problem.streets import Place

_STRAY = 10  # times the snapping distance: a point farther from its own pipe contradicts the ID
_HINTS = 3  # each one searches all of the model's IDs
_TIE_M = 0.05  # a valve that is no nearer to a pipe than to its end is at that end
_GISWATER_LINK = "{}_n2a"  # as which Giswater exports a valve that is drawn as a node
_AT_A_BRANCH = "as it is at a junction of three or more pipes, and which one it shuts is not known"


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
    def drawing(self) -> Map:
        """The model's map."""
        return Map(self._network)

    @cached_property
    def _links_at(self) -> list[list[int]]:
        """By node, the positions of its links. Those that start there come first."""
        links: list[list[int]] = [[] for _ in self._network.node_ids]
        for ends in self._network.link_ends.T.tolist():
            for link, node in enumerate(ends):
                links[node].append(link)
        return links

    def kind_by_site(self, entry: Entry) -> str:
        """Return the kind that belongs on the link or at the node that ``entry`` names, if any."""
        for role, kind in (("link", VALVE), ("node", HYDRANT)):
            if self._cell(entry, role, kind):
                return kind
        name = entry.text("model_id") or entry.text("device")
        kinds = [kind for kind, ids in self._ids.items() if ids.find(name)]
        return kinds[0] if len(kinds) == 1 else ""

    def place(
        self, rows: Sequence[RowOutcome], fault: Reason | None, by_id: bool | None = None
    ) -> bool:
        """Give each of ``rows`` its site and its asset, or a reason why it has none.

        ``fault`` is why the table's points cannot be used, if that is so. Return whether its
        column ``id`` is the model's, which for more rows of that table is given as ``by_id``.
        """
        if not fault:
            self._snap([row for row in rows if row.point and not self._role_of_id(row, False)])
        by_id = self._id_is_the_models(rows) if by_id is None else by_id
        roles = [self._role_of_id(row, by_id) for row in rows]
        with_both = []
        for row, role in zip(rows, roles, strict=True):
            if role:
                self._by_id(row, role)
            elif self._has_node(row):
                self._by_node(row, row.entry.cell("node"))
            else:
                self._by_point(row, fault)
                continue
            if row.point and not row.by_point:
                with_both.append(row)
            elif not row.point and _point_cells(row.entry):
                row.add_caveat("using the ID but not the point, which cannot be read")
        self._compare_with_points(with_both, fault)
        for row, role in zip(rows, roles, strict=True):
            if not row.reasons:
                row.asset = self._asset(row, role)
        return by_id

    def _cell(self, entry: Entry, role: str, kind: str) -> str:
        cell = entry.cell(role)
        return "" if is_blank(cell) and cell not in self._ids[kind].known else cell

    def _has_node(self, row: RowOutcome) -> bool:
        return bool(self._cell(row.entry, "node", HYDRANT))

    def _role_of_id(self, row: RowOutcome, by_id: bool) -> str:
        """Return the role of the column in which the row gives its site's ID, if it does."""
        if is_device_name(row.entry.cell("device")):
            return "device"
        site = "link" if row.kind == VALVE else "node"
        roles = (site, "model_id", "id", "device") if by_id else (site, "model_id", "device")
        return next((role for role in roles if self._cell(row.entry, role, row.kind)), "")

    def _stated(self, row: RowOutcome, role: str) -> str:
        cell = row.entry.cell(role)
        is_name = role == "device" and is_device_name(cell)
        return canonical_name(cell).partition(":")[2] if is_name else cell

    def _id_is_the_models(self, rows: Sequence[RowOutcome]) -> bool:
        """Tell whether the column ``id`` holds the model's IDs, and not the utility's own."""
        votes = []
        for row in rows:
            if not row.entry.cell("id"):
                continue
            role, ids = self._role_of_id(row, False), self._ids[row.kind]
            if row.point or role or self._has_node(row):
                known = ids.find(row.entry.cell("id"))
                other = ids.find(self._stated(row, role)) or row.nearest
                votes.append(known is not None and known == (other or self._if_near(row, known)))
        return 2 * sum(votes) > len(votes) or not votes

    def _if_near(self, row: RowOutcome, site: str) -> str:
        """Return ``site`` if the row's point bears it out, though it is too far to snap."""
        return site if row.point and not self._is_far(row, site) else ""

    def _is_far(self, row: RowOutcome, site: str) -> bool:
        assert row.point
        is_valve = row.kind == VALVE
        position = (self._network.links if is_valve else self._network.nodes)[site]
        metres = self.drawing.least_metres(row.point, Place(is_valve, position))
        return metres > _STRAY * self._snap_m

    def _snap(self, rows: Sequence[RowOutcome]) -> None:
        for kind, ids in ((VALVE, self._network.link_ids), (HYDRANT, self._network.node_ids)):
            own = [row for row in rows if row.kind == kind]
            if own:
                drawing = self.drawing
                nearest = drawing.nearest_links if kind == VALVE else drawing.nearest_junctions
                found, metres = nearest(np.array([row.point for row in own]), self._snap_m)
                for row, position, distance in zip(own, found, metres.tolist(), strict=True):
                    row.nearest = ids[position] if position >= 0 else ""
                    row.metres = distance

    def _by_id(self, row: RowOutcome, role: str) -> None:
        stated = self._stated(row, role)
        site = self._ids[row.kind].find(stated)
        if site and row.kind == HYDRANT and not self._network.is_junction(site):
            row.leave_out("as a hydrant needs a junction")
        elif site:
            row.site = site
        elif row.kind == VALVE and role == "model_id" and self._ids[HYDRANT].find(stated):
            self._by_node(row, stated)
        else:
            self._unknown_id(row, role, row.kind)

    def _unknown_id(self, row: RowOutcome, role: str, kind: str) -> None:
        cause = f"with no such {'link' if kind == VALVE else 'node'} in {self._network.name}"
        if row.point:
            heading = row.entry.heading(role)
            row.leave_out(
                cause,
                f'If "{heading}" does not hold the model\'s IDs, this places the rows by their '
                f"points: {how_to_say(heading, None, IGNORE)}.",
            )
            return
        self._hints_left -= 1
        known = self._ids[kind].known if self._hints_left >= 0 else ()
        hint = did_you_mean(self._stated(row, role), known)
        row.reasons += (Reason(cause, what=f"{row.label}.{hint}" if hint else "", is_mistake=True),)

    def _by_node(self, row: RowOutcome, stated: str) -> None:
        """Place a valve that is drawn as a node on a link whose closing stops the flow there."""
        network = self._network
        node = self._ids[HYDRANT].find(stated)
        row.site = self._ids[VALVE].find(_GISWATER_LINK.format(stated)) or ""
        if row.site:
            return
        links = self._links_at[network.nodes[node]] if node else []
        closable = [link for link in links if network.link_kinds[link] != codes.PUMP]
        if row.nearest and (not node or network.links[row.nearest] in links):
            self._by_point(row, None)
        elif not node:
            self._unknown_id(row, "node", HYDRANT)
        elif len(links) > 2:
            row.leave_out(_AT_A_BRANCH, 'Give that pipe in a column "link".')
        elif closable:
            # A valve of the model itself is the likelier one.
            link = max(closable, key=lambda each: bool(network.link_kinds[each] > codes.PUMP))
            row.site = network.link_ids[link]
        else:
            row.leave_out("as its node has no pipe to close")

    def _by_point(self, row: RowOutcome, fault: Reason | None) -> None:
        id_name, near = ("link", "pipe") if row.kind == VALVE else ("node", "junction")
        if row.point is None and _point_cells(row.entry):
            what = " ".join([row.label, *_point_cells(row.entry)]).strip()
            row.leave_out("with a point that cannot be read", what=what)
        elif row.point is None:
            row.leave_out(f"with neither a {id_name} of the model nor a point")
        elif fault:
            row.reasons += (fault,)
        elif not row.nearest:
            row.leave_out(f"with no {near} within snap_metres = {self._snap_m:g}")
        elif row.kind == VALVE and self._is_at_a_branch(row):
            row.leave_out(_AT_A_BRANCH, 'Give that pipe in a column "link".')
        else:
            row.site, row.by_point = row.nearest, True

    def _is_at_a_branch(self, row: RowOutcome) -> bool:
        """Tell whether a valve's point is as near to several pipes as to the nearest."""
        assert row.point
        link = self._network.links[row.nearest]
        if self._network.link_kinds[link] > codes.PUMP:
            return False
        return any(
            len(self._links_at[end]) > 2
            and self.drawing.metres_to_node(row.point, end) <= row.metres + _TIE_M
            for end in self._network.link_ends[link].tolist()
        )

    def _compare_with_points(self, rows: Sequence[RowOutcome], fault: Reason | None) -> None:
        """Set aside the points that are far from where the IDs of ``rows`` have placed them.

        If the model lacks most of the IDs, they are the utility's own, and the rest fit by chance.
        """
        placed = [row for row in rows if row.site]
        by_chance = not fault and 2 * len(placed) < len(rows)
        for row in placed:
            if not fault and not self._is_far(row, row.site):
                continue
            if by_chance:
                row.leave_out("as its point is far from its ID, and most IDs are not the model's")
                row.site = ""
            else:
                cause = "using the ID but not the point, which is far from it on the model's map"
                row.add_caveat(cause, fault.advice if fault else "")
                row.point = None

    def _asset(self, row: RowOutcome, role: str) -> Asset:
        entry, network = row.entry, self._network
        node = ""
        if row.kind == VALVE and self._has_node(row):
            node = self._ids[HYDRANT].find(entry.cell("node")) or ""
            if network.nodes.get(node) not in network.link_ends[network.links[row.site]].tolist():
                node = ""
                if role:
                    row.add_caveat("using the link but not the node, which is not its end")
        own_id = "" if entry.cell("id") in (self._stated(row, role), row.site) else entry.text("id")
        name = entry.asset_id(row.kind) or own_id or entry.text("serial")
        return Asset(name, entry.text("address"), entry.note, row.point, node)


def _point_cells(entry: Entry) -> list[str]:
    return [entry.text(role) for role in ("x", "y", "wkt") if entry.cell(role)]

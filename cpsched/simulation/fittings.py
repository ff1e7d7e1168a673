"""The pipes and junctions added to a model so that a device obeys its crew and nothing else."""

import functools
import math
from typing import NamedTuple

from cpsched.epanet import codes
from cpsched.epanet.inp import LINKS, MAX_ID_BYTES, Inp, InpRow, unused_ids
from cpsched.epanet.network import Network
from cpsched.epanet.rules import edit_clauses, names_link, read_by_rules

_SMOOTH = (140.0, 0.001, 0.011)  # roughness for Hazen-Williams, Darcy-Weisbach and Manning
_LENGTH_M, _DIAMETER_M, _GRAVITY = 0.3, 0.3, 9.81456  # EPANET's 32.2 ft/s2
_FREE_OUTLET = 1e4  # L/s per root metre: an emitter that resists next to nothing


class Override(NamedTuple):
    """The links by which an operator overrules the model on one of its own.

    Attributes:
        gate: Closed while the model is overruled.
        twin: Opened to hold the link open.
        setting: The speed or the valve's setting that opens ``twin``. NaN is a plain OPEN.
    """

    gate: str
    twin: str
    setting: float


class Fitter:
    """Edits ``inp``, the rows of ``network``, giving each addition an ID that is not in use."""

    def __init__(self, inp: Inp, network: Network) -> None:
        self._inp, self._network = inp, network
        self._taken = {*network.node_ids, *network.link_ids}

    def valve_links(self, link_id: str) -> list[str]:
        """Return the links that close ``link_id``, adding a gate in series if it could reopen.

        Controls, rules and speed patterns reopen a link, EPANET will not close a check valve, and
        its timer controls pass over a pipe that a full or empty tank has shut for the moment.
        The gate comes first. A pump follows it, as it must also be stopped, unless a rule reads
        its state: no rule can tell that a crew has closed a valve beside a link.
        """
        network, link = self._network, self._network.links[link_id]
        kind, ends = network.link_kinds[link], network.link_ends[link]
        at_tank = network.node_kinds[ends] == codes.TANK
        if kind == codes.PIPE and not network.controlled[link] and not at_tank.any():
            return [link_id]
        gate = self._gate(link_id)
        stops = kind == codes.PUMP and link_id not in read_by_rules(self._inp, "STATUS", "SETTING")
        return [gate, link_id] if stops else [gate]

    def override(self, link_id: str) -> Override:
        """Let an operator take ``link_id`` out of the model's hands. Fit any valve to it first.

        The model's controls go on working the link behind a gate, so that it is handed back as
        they would have it by then. A twin beside it obeys only the operator, and the rules read
        that twin while the gate is closed. A pipe keeps its one body of water: it stays open, and
        a short piece in series takes its controls.
        """
        inp, network, link = self._inp, self._network, self._network.links[link_id]
        kind, row = network.link_kinds[link], self._row(link_id)
        gate, twin, setting = self._gate(link_id), self._name(f"MANUAL_{link_id}"), math.nan
        if kind == codes.PIPE:
            link_id = self._hand_controls(link_id, self._gate(link_id))
            start, diameter_m = (
                self._row(gate).words[1],
                max(network.diameters_m[link], _DIAMETER_M),
            )
            self._pipe(twin, start, link_id, "Closed", diameter_m)
        elif kind == codes.PUMP:
            pairs = zip(row.words[3::2], row.words[4::2], strict=False)
            curve = next(pair for pair in pairs if pair[0].upper().startswith(("HEAD", "POWE")))
            inp.add("PUMPS", twin, *row.words[1:3], *curve)
            inp.add("STATUS", twin, 0)
            setting = 1.0
        else:  # EPANET lets no two valves regulate one node
            nodes = [network.node_ids[node] for node in network.link_ends[link]]
            ends = [self._junction(twin, node) for node in nodes]
            for end, node in zip(ends, row.words[1:3], strict=True):
                self._pipe(end, node, end, "Open", max(network.diameters_m[link], _DIAMETER_M))
            inp.add("VALVES", twin, *ends, *row.words[3:])
            inp.add("STATUS", twin, "Closed")
            setting = math.nan if kind == codes.GENERAL_PURPOSE_VALVE else row.number(5)
        edit_clauses(inp, functools.partial(_reading_twin, link_id, gate, twin))
        return Override(gate, twin, setting)

    def _row(self, link_id: str) -> InpRow:
        return next(row for row in self._inp.rows(*LINKS) if row.words[0] == link_id)

    def _gate(self, link_id: str) -> str:
        """Add an open pipe in series, between ``link_id`` and any gate that it has already."""
        network, link = self._network, self._network.links[link_id]
        ends = network.link_ends[link]
        side = 0 if network.node_kinds[ends[1]] != codes.JUNCTION else 1
        own, node = network.node_ids[ends[side]], self._row(link_id).words[side + 1]
        diameter_m = max(network.diameters_m[link], _DIAMETER_M)
        gate = self._junction(f"GATE_{link_id}", own)
        # Neither end is a junction, and the gate must not touch the tank.
        if node == own and network.is_tank(own):
            node = self._junction(f"GATE_{link_id}", own)
            self._pipe(node, own, node, "Open", diameter_m)
        self._pipe(gate, node, gate, "Open", diameter_m)
        for section in LINKS:
            self._inp.edit(
                section,
                lambda row: row.with_word(side + 1, gate) if row.words[0] == link_id else row,
            )
        return gate

    def _hand_controls(self, pipe: str, piece: str) -> str:
        """Give ``piece`` the status, controls and rules of ``pipe``, which then stays open."""
        inp = self._inp
        if starts_closed(inp, pipe):
            inp.add("STATUS", piece, "Closed")
            inp.add("STATUS", pipe, "Open")
        inp.edit("CONTROLS", lambda row: row.with_word(1, piece) if row.word(1) == pipe else row)

        def handed(row: InpRow) -> InpRow:
            reads_flow = row.word(3).upper().startswith("FLOW")
            return row.with_word(2, piece) if names_link(row, pipe) and not reads_flow else row

        inp.edit("RULES", handed)
        return piece

    def hydrant_link(self, node: str, coefficient: float) -> str:
        """Add a closed branch, with a check valve, to an emitter. Return the link to open.

        Args:
            node: The ID of the junction that it branches from.
            coefficient: Its L/s per square root of a metre of pressure.
        """
        barrel = self._junction(f"HYD_{node}_cv", node)
        outlet = self._junction(f"HYD_{node}", node)
        loss = 0.0
        if not has_square_root_emitters(self._network):
            # A model has one emitter exponent, so here a minor loss gives the square-root law.
            area_m2 = math.pi * _DIAMETER_M**2 / 4
            loss = 2 * _GRAVITY * (1000 * area_m2 / coefficient) ** 2
            coefficient = _FREE_OUTLET
        self._pipe(barrel, node, barrel, "CV")
        self._pipe(outlet, barrel, outlet, "Closed", loss=loss)
        self._inp.add("EMITTERS", outlet, self._network.units.emitter(coefficient))
        return outlet

    def well(self, node: str) -> None:
        """Move the inflow at ``node``, which also has customers, to a junction of its own."""
        junction, categories = self._network.wells[node]
        self._pipe(self._junction(junction, node), junction, node, "Open")
        rows = self._inp["DEMANDS"]
        own = [index for index, row in enumerate(rows) if row.words[0] == node]
        for category in categories:
            rows[own[category - 1]] = rows[own[category - 1]].with_word(0, junction)

    def relief(self, node: str, head: float) -> None:
        """Let water escape from ``node`` rather than rise above ``head``, in the model's units."""
        name = self._name(f"RELIEF_{node}")
        self._inp.add("RESERVOIRS", name, head)
        self._pipe(name, node, name, "CV")

    def _name(self, wanted: str) -> str:
        stem = wanted.replace(" ", "_").encode()[: MAX_ID_BYTES - 4].decode(errors="ignore")
        name = next(unused_ids(stem, self._taken)) if stem in self._taken else stem
        self._taken.add(name)
        return name

    def _junction(self, wanted: str, beside: str) -> str:
        name = self._name(wanted)
        node = self._network.nodes[beside]
        self._inp.add("JUNCTIONS", name, float(self._network.elevations[node]), 0)
        point = self._network.coordinates[node]
        if not math.isnan(point[0]):
            self._inp.add("COORDINATES", name, *map(float, point))
        return name

    def _pipe(
        self,
        name: str,
        start: str,
        end: str,
        status: str,
        diameter_m: float = _DIAMETER_M,
        loss: float = 0.0,
    ) -> None:
        units = self._network.units
        size = _LENGTH_M / units.metres_per_length, float(diameter_m) / units.metres_per_diameter
        roughness = _SMOOTH[self._network.headloss_formula]
        self._inp.add("PIPES", name, start, end, *size, roughness, loss, status)


def _reading_twin(link: str, gate: str, twin: str, clause: list[InpRow]) -> list[list[InpRow]]:
    """Make of ``clause`` one that counts while ``gate`` is open, and one on ``twin`` while not."""
    on_twin = [row.with_word(2, twin) if names_link(row, link) else row for row in clause]
    if on_twin == clause:
        return [clause]
    gate_is = "OR", "PIPE", gate, "STATUS", "IS"
    return [[*clause, InpRow((*gate_is, "CLOSED"))], [*on_twin, InpRow((*gate_is, "OPEN"))]]


def starts_closed(inp: Inp, pipe: str) -> bool:
    """Tell whether ``pipe`` does. A row of ``[STATUS]`` overrides its own, and any earlier one."""
    words = [word for row in inp["PIPES"] if row.words[0] == pipe for word in row.words[6:]]
    words += [row.word(1) for row in inp["STATUS"] if row.words[0] == pipe]
    statuses = [word.upper() for word in words if word.upper().startswith(("OPEN", "CLOSED"))]
    return bool(statuses) and statuses[-1].startswith("CLOSED")


def has_square_root_emitters(network: Network) -> bool:
    """Tell whether the emitter exponent of ``network`` is 0.5, or is free to be set so."""
    return math.isclose(network.emitter_exponent, 0.5) or not network.has_emitter.any()

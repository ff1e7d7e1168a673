"""The pipes and junctions added to a model so that a device obeys its crew and nothing else."""

import math

from cpsched.epanet import codes
from cpsched.epanet.inp import LINKS, MAX_ID_BYTES, Inp, InpRow, unused_ids
from cpsched.epanet.network import Network
from cpsched.epanet.rules import read_by_rules

_SMOOTH = (140.0, 0.001, 0.011)  # roughness for Hazen-Williams, Darcy-Weisbach and Manning
_LENGTH_M, _DIAMETER_M, _GRAVITY = 0.3, 0.3, 9.81456  # EPANET's 32.2 ft/s2
_FREE_OUTLET = 1e4  # L/s per root metre: an emitter that resists next to nothing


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
        side = 0 if network.node_kinds[ends[1]] != codes.JUNCTION else 1
        node = network.node_ids[ends[side]]
        diameter_m = max(network.diameters_m[link], _DIAMETER_M)
        gate = self._junction(f"GATE_{link_id}", node)
        if at_tank[side]:  # neither end is a junction, and the gate must not touch the tank
            tank, node = node, self._junction(f"GATE_{link_id}", node)
            self._pipe(node, tank, node, "Open", diameter_m)
        self._pipe(gate, node, gate, "Open", diameter_m)

        def reconnected(row: InpRow) -> InpRow:
            return row.with_word(side + 1, gate) if row.words[0].strip('"') == link_id else row

        for section in LINKS:
            self._inp.edit(section, reconnected)
        stops = kind == codes.PUMP and link_id not in read_by_rules(self._inp, "STATUS", "SETTING")
        return [gate, link_id] if stops else [gate]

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


def has_square_root_emitters(network: Network) -> bool:
    """Tell whether the emitter exponent of ``network`` is 0.5, or is free to be set so."""
    return math.isclose(network.emitter_exponent, 0.5) or not network.has_emitter.any()

"""From a network's rows to the pipes that may be merged, and from merged pipes back to rows."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.epanet.inp import DRAWING, Inp, InpRow, unused_ids
from cpsched.epanet.load import hydraulic_model
from cpsched.epanet.network import Network
from cpsched.simulation.screening.contraction import EXPONENT, Contracted, Main

_HAZEN_WILLIAMS, _DARCY_WEISBACH = 0, 1
_DIAMETER_POWERS = (4.871, 5.0, 5.333)  # in the head loss, by formula
_FRICTION = 0.02  # Darcy's factor. Only the ratios between pipes rest on it.
_NODE_WORDS = ("NODE", "JUNCTION", "TANK", "RESERVOIR")


class NetworkRows:
    """The rows of ``network``, read once for all the screening models that are made of it.

    Attributes:
        fixed_links: The links that are more than a plain open pipe.
        fixed_nodes: Their ends, and the nodes that are more than a junction with a demand.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._inp = inp = hydraulic_model(network.inp()).without(*DRAWING)
        self._pipes = {network.links[_name(row)]: row for row in inp["PIPES"]}
        self.fixed_links: NDArray[np.bool_] = (
            network.link_kinds != codes.PIPE
        ) | network.controlled
        closed = [row for row in inp["PIPES"] if row.words[-1].upper() == "CLOSED"]
        for row in (*closed, *inp.rows("STATUS", "LEAKAGE", "ROUGHNESS")):
            if _name(row) in network.links:
                self.fixed_links[network.links[_name(row)]] = True
        self.fixed_nodes: NDArray[np.bool_] = network.node_kinds != codes.JUNCTION
        self.fixed_nodes |= network.has_emitter | network.has_inflow
        self.fixed_nodes[network.link_ends[self.fixed_links]] = True
        self.fixed_nodes[list(self._watched_nodes())] = True

    def mains(self, links: NDArray[np.bool_], flows_lps: Floats) -> list[Main]:
        """Describe the pipes that ``links`` flags. ``flows_lps`` has a row for each link."""
        network, mains = self._network, []
        for link in np.flatnonzero(links).tolist():
            start, end = network.link_ends[link].tolist()
            length_m, diameter_m = float(network.lengths_m[link]), float(network.diameters_m[link])
            minor_loss = self._pipes[link].number(6)
            fittings_m = minor_loss * diameter_m / _FRICTION if minor_loss > 0 else 0.0
            resistance = self._friction(link) * (length_m + fittings_m) / diameter_m**self._power
            litres = 1000 * math.pi / 4 * diameter_m**2 * length_m
            mains.append(Main(start, end, resistance, litres, flows_lps[link], [link]))
        return mains

    def text(self, contracted: Contracted, links: NDArray[np.bool_]) -> str:
        """Write the model in which ``contracted`` replaces the pipes that ``links`` flags.

        A node keeps its ID, and so does a pipe that stands for just one.
        """
        network, groups = self._network, contracted.groups
        inp = self._inp.without("DEMANDS")
        inp.keep("JUNCTIONS", lambda row: groups[node := network.nodes[_name(row)]] == node)
        inp.rewrite("JUNCTIONS", lambda row: row.words[:2])
        inp.keep("EMITTERS", lambda row: network.has_emitter[network.nodes[_name(row)]])
        inp.keep("PIPES", lambda row: not links[network.links[_name(row)]])
        bases: dict[tuple[int, tuple[str, ...]], float] = defaultdict(float)
        for node, base, pattern in self._demands():
            bases[int(groups[node]), pattern] += base
        for (node, pattern), base in bases.items():
            inp.add("DEMANDS", network.node_ids[node], base, *pattern)
        names = unused_ids("BUNDLE", network.links)
        for main in contracted.mains:
            name = network.link_ids[main.pipes[0]] if len(main.pipes) == 1 else next(names)
            self._add_pipe(inp, name, main)
        return inp.text()

    def _watched_nodes(self) -> Iterator[int]:
        for row in self._inp.rows("CONTROLS", "RULES"):
            for word, name in zip(row.words, row.words[1:], strict=False):
                if word.upper() in _NODE_WORDS and name.strip('"') in self._network.nodes:
                    yield self._network.nodes[name.strip('"')]

    def _demands(self) -> Iterator[tuple[int, float, tuple[str, ...]]]:
        """Yield each node, base demand and pattern. [DEMANDS] replaces a junction's own."""
        listed = self._inp.ids("DEMANDS")
        own = [(row, 2) for row in self._inp["JUNCTIONS"] if row.words[0] not in listed]
        for row, column in (*own, *((row, 1) for row in self._inp["DEMANDS"])):
            base = row.number(column)
            if base and not math.isnan(base) and _name(row) in self._network.nodes:
                yield self._network.nodes[_name(row)], base, row.words[column + 1 : column + 2]

    @property
    def _power(self) -> float:
        return _DIAMETER_POWERS[self._network.headloss_formula]

    def _friction(self, link: int) -> float:
        """Return the metres lost at 1 L/s in a metre of this pipe, were it a metre wide."""
        formula, roughness = self._network.headloss_formula, self._pipes[link].number(5)
        if formula == _HAZEN_WILLIAMS:
            at_a_cubic_metre = 10.67 / roughness**EXPONENT
        elif formula == _DARCY_WEISBACH:
            at_a_cubic_metre = 0.0826 * _FRICTION
        else:
            at_a_cubic_metre = 10.29 * roughness**2
        return at_a_cubic_metre / 1000**EXPONENT

    def _add_pipe(self, inp: Inp, name: str, main: Main) -> None:
        """Choose the length and the diameter that give both its resistance and its volume."""
        network, first = self._network, main.pipes[0]
        length_by_diameter_squared = main.litres / (1000 * math.pi / 4)
        diameter_m = (self._friction(first) * length_by_diameter_squared / main.resistance) ** (
            1 / (self._power + 2)
        )
        length = length_by_diameter_squared / diameter_m**2 / network.units.metres_per_length
        ends = network.node_ids[main.start], network.node_ids[main.end]
        diameter = diameter_m / network.units.metres_per_diameter
        inp.add("PIPES", name, *ends, length, diameter, self._pipes[first].words[5])


def _name(row: InpRow) -> str:
    return row.words[0].strip('"')

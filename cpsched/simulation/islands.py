"""Fragments without a source, made into something that EPANET can solve."""

import numpy as np

from cpsched.network.inp import LINKS, NODES, Inp
from cpsched.network.model import Network

_SHUT_PIPE = (1, 1, 1, 0, "Closed")  # its size and roughness have no effect


def anchor_fragments(inp: Inp, network: Network) -> None:
    """Tie each fragment by a closed pipe to a reservoir of its own, too low to supply it."""
    if not network.fragments:
        return
    _shut_links(inp, {network.node_ids[node] for node in np.flatnonzero(network.stranded)})
    taken = inp.ids(*NODES, *LINKS)
    names = (name for n in range(1, 10**9) if (name := f"NO_SOURCE_{n}") not in taken)
    for fragment, name in zip(network.fragments, names, strict=False):
        lowest = min(fragment, key=lambda node: network.elevations[node])
        inp.add("RESERVOIRS", name, float(network.elevations[lowest]))
        inp.add("PIPES", name, name, network.node_ids[lowest], *_SHUT_PIPE)
        if np.isfinite(point := network.coordinates[lowest]).all():
            inp.add("COORDINATES", name, *point.tolist())


def _shut_links(inp: Inp, nodes: set[str]) -> None:
    """An open pipe with no flow, between closed ones, would make the equations singular."""
    links = [row for row in inp.rows(*LINKS) if row.words[1] in nodes]
    names = {row.words[0] for row in links}
    for section in (*LINKS, "STATUS", "LEAKAGE"):
        inp.keep(section, lambda row: row.words[0] not in names)
    inp.sections["PIPES"] += [row.with_words(*row.words[:3], *_SHUT_PIPE) for row in links]
    inp.keep("CONTROLS", lambda row: row.word(1) not in names)
    inp.keep("ENERGY", lambda row: not (row.starts("PUMP") and row.word(1) in names))
    inp.keep("EMITTERS", lambda row: row.words[0] not in nodes)

"""EPANET gives a pipe with a check valve no volume, so that water crosses it at once."""

import itertools

import numpy as np

from cpsched.epanet import codes
from cpsched.epanet.inp import LINKS, NODES, Inp, Row
from cpsched.epanet.network import Network

_VALVE_SHARE = 0.001  # of the pipe's length, and so of its travel time


def split_check_valves(inp: Inp, network: Network) -> None:
    """Make each a short check valve and then a plain pipe, with the same head loss in all."""
    checked = np.flatnonzero(network.link_kinds == codes.CHECK_VALVE_PIPE)
    wanted = {network.link_ids[link]: link for link in checked.tolist()}
    taken = inp.ids(*NODES, *LINKS)
    names = (name for n in itertools.count(1) if (name := f"CHECK_{n}") not in taken)
    pipes, valves = inp["PIPES"], list[Row]()
    for index, row in enumerate(pipes):
        link = wanted.get(row.words[0])
        if link is None or network.stranded[node := network.link_ends[link, 0]]:
            continue
        name, (own, start, end), length = next(names), row.words[:3], row.number(3)
        inp.add("JUNCTIONS", name, float(network.elevations[node]), 0)
        if np.isfinite(point := network.coordinates[node]).all():
            inp.add("COORDINATES", name, *point.tolist())
        # A rule may ask whether the valve is open.
        valve, pipe = (own, name) if network.controlled[link] else (name, own)
        size, loss = row.words[4:6], row.words[6] if len(row.words) > 7 else 0
        valves.append(row.with_words(valve, start, name, length * _VALVE_SHARE, *size, 0, "CV"))
        pipes[index] = row.with_words(
            pipe, name, end, length * (1 - _VALVE_SHARE), *size, loss, "Open"
        )
    pipes += valves

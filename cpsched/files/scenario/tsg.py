"""Threat scenario (TSG) files of the Water Security Toolkit.

A line is ``<node>... <type> [<species>] <strength> <start s> <stop s>``. ``ALL`` stands for each
junction in turn and ``NZD`` for each junction with demand.
"""

import itertools
import math
from pathlib import Path

from cpsched import limits
from cpsched.epanet import codes
from cpsched.epanet.network import Network
from cpsched.errors import InputError
from cpsched.files.fields import Fields
from cpsched.reading import read_text


def read_tsg(path: Path, network: Network, encoding: str | None) -> list[list[Fields]]:
    """Return, for each incident, its sources as the fields of ``[[sources]]``.

    Args:
        path: The TSG file.
        network: The model whose junctions ``ALL`` and ``NZD`` stand for.
        encoding: The file's code page, if the scenario names one.
    """
    junctions = [node for node in network.node_ids if network.is_junction(node)]
    groups = {
        "ALL": junctions,
        "NZD": [n for n in junctions if network.has_demand[network.nodes[n]]],
    }
    incidents: list[list[Fields]] = []
    for number, line in enumerate(read_text(path, encoding).split("\n"), 1):
        words = line.partition(";")[0].split()
        if not words:
            continue
        places, values = _split(words, f"{path}: line {number}")
        choices = [groups.get(place.upper(), [place]) for place in places]
        if len(incidents) + math.prod(map(len, choices)) > limits.ALTERNATIVES:
            raise InputError(
                f"{path}: line {number}: more alternatives than the limit of {limits.ALTERNATIVES}."
            )
        for nodes in itertools.product(*choices):
            sources = [{"node": node, **values} for node in dict.fromkeys(nodes)]
            incidents.append([Fields(source, path, f"line {number}") for source in sources])
    if not incidents:
        raise InputError(f"{path}: it lists no incident.")
    return incidents


def _split(words: list[str], where: str) -> tuple[list[str], dict[str, str]]:
    """Split a line into its nodes and its other values. A species is passed over."""
    for position in (len(words) - 4, len(words) - 5):
        if position > 0 and words[position].lower() in codes.SOURCE_TYPES:
            strength, start, stop = words[-3:]
            values = {"strength": strength, "start": f"{start} s", "end": f"{stop} s"}
            return words[:position], {"type": words[position], **values}
    raise InputError(
        f"{where}: expected a node, a type (MASS, CONCEN, SETPOINT or FLOWPACED), a strength, "
        f"and start and stop in seconds, not: {' '.join(words)[:100]}"
    )

"""Where contaminated water flows once crews could be there."""

from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.network import codes
from cpsched.network.inp import engine_id
from cpsched.schedule import Times
from cpsched.simulation.evaluator import Evaluator


class Plume(NamedTuple):
    """The contaminated volume through each link and into each node, in the model's units."""

    through_links: Floats
    through_nodes: Floats
    link_reached_s: Floats
    """When each link first carries it, from the start of the model; infinite if never."""


def trace_plume(evaluator: Evaluator, times: Times | None, after_s: int) -> Plume:
    scenario, project = evaluator.scenario, evaluator.project
    network = scenario.network
    nodes = evaluator.node_columns()
    links = [project.link_index(engine_id(name)) for name in network.link_ids]
    plume = Plume(np.zeros(len(links)), np.zeros(len(nodes)), np.full(len(links), np.inf))
    first, second = network.link_ends.T
    last_s = 0

    def watch(end_s: int, _litres: float, quality: Floats) -> None:
        nonlocal last_s
        flows = project.links(codes.FLOW)[links]
        dirty = quality[nodes][np.where(flows > 0, first, second)] > scenario.counting.threshold
        carried = abs(flows) * dirty * max(end_s - max(last_s, after_s), 0)
        plume.through_links[:] += carried
        np.add.at(plume.through_nodes, np.where(flows > 0, second, first), carried)
        np.minimum(plume.link_reached_s, np.where(dirty, end_s, np.inf), out=plume.link_reached_s)
        last_s = end_s

    evaluator.exposures(times, [watch])
    return plume

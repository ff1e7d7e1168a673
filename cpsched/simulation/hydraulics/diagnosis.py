"""Where in the network EPANET's solver fails."""

import ctypes
import re

import numpy as np

from cpsched.epanet import codes
from cpsched.epanet.inp import engine_id
from cpsched.epanet.toolkit import Project
from cpsched.simulation.hydraulics.model import Model


def trouble_spot(model: Model) -> str:
    """Name a node near which a run on ``model`` has just failed. The model is then spent.

    One more trial is made. The node is the one that EPANET calls ill-conditioned, or else an end of
    the link whose flow swings most.
    """
    project, network = model.project, model.scenario.network
    before = project.links(codes.FLOW)
    named = re.search(r"ill-conditioned at node (.*\S)", _report_of_one_more_trial(project))
    if named:
        return {engine_id(name): name for name in network.node_ids}.get(named[1], named[1])
    swings = np.nan_to_num(abs(project.links(codes.FLOW) - before), nan=np.inf)[model.links]
    ends = network.link_ends[swings.argmax()]
    return network.node_ids[ends[network.node_kinds[ends].argmin()]]


def _report_of_one_more_trial(project: Project) -> str:
    lines = project.listen()
    project.call("setreport", b"MESSAGES YES")
    for option, value in ((codes.TRIALS, 1), (codes.EXTRA_TRIALS, 0)):
        project.call("setoption", option, ctypes.c_double(value))
    project.function("runH")(ctypes.byref(ctypes.c_long()))
    return "\n".join(lines)

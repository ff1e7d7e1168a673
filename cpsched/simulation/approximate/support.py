"""Which models the approximate solver can run."""

import math

import numpy as np

from cpsched.epanet import codes
from cpsched.simulation.fittings import has_square_root_emitters
from cpsched.simulation.hydraulics.controls import ask
from cpsched.simulation.hydraulics.model import Model

_KINDS = (
    codes.CHECK_VALVE_PIPE,
    codes.PIPE,
    codes.PUMP,
    codes.REDUCING_VALVE,
    codes.SUSTAINING_VALVE,
    codes.FLOW_CONTROL_VALVE,
    codes.THROTTLE_VALVE,
)


def is_supported(model: Model) -> bool:
    """Tell whether ``model`` has no rules, no leaking pipes, and only the usual valves and laws."""
    project = model.project
    by_pressure, _, _, exponent = ask(project, "getdemandmodel", [], "iddd")
    return (
        project.integer("getcount", codes.RULE_COUNT) == 0
        and not _has_controls_on_every_period(model)
        and bool(np.isin(model.graph.links["kind"], _KINDS).all())
        and not any(project.links(code).any() for code in (codes.LEAK_AREA, codes.LEAK_EXPANSION))
        and has_square_root_emitters(model.scenario.network)
        and (not by_pressure or math.isclose(exponent, 0.5))
    )


def _has_controls_on_every_period(model: Model) -> bool:
    """Tell whether what a control does hangs on where EPANET happens to end its periods.

    A speed pattern sets its pump again in every period, and so undoes a control. A control on a
    reservoir acts in every period, whatever the level.
    """
    project, kinds = model.project, model.graph.nodes["kind"]
    patterned = np.flatnonzero(project.links(codes.SPEED_PATTERN)).tolist()
    watched = project.nodes(codes.NODE_IN_CONTROL) > 0
    return any(link in model.controls.simple for link in patterned) or bool(
        watched[kinds == codes.RESERVOIR].any()
    )

"""Which models the approximate solver can run."""

import math

import numpy as np

from cpsched.epanet import codes
from cpsched.simulation.approximate.rules import Rules, read_rules
from cpsched.simulation.approximate.tanks import Tanks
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
    """Tell whether ``model`` has no leaking pipes, and only the usual rules, valves and laws."""
    project = model.project
    by_pressure, _, _, exponent = ask(project, "getdemandmodel", [], "iddd")
    rules = read_rules(model, Tanks(model, []))
    return (
        rules is not None
        and not _has_controls_on_every_period(model, rules)
        and bool(np.isin(model.graph.links["kind"], _KINDS).all())
        and not any(project.links(code).any() for code in (codes.LEAK_AREA, codes.LEAK_EXPANSION))
        and has_square_root_emitters(model.scenario.network)
        and (not by_pressure or math.isclose(exponent, 0.5))
    )


def _has_controls_on_every_period(model: Model, rules: Rules) -> bool:
    """Tell whether what a control does hangs on where EPANET happens to end its periods.

    A speed pattern sets its pump again in every period, and so undoes a control. A control on a
    reservoir acts in every period, whatever the level.
    """
    project, kinds = model.project, model.graph.nodes["kind"]
    patterned = np.flatnonzero(project.links(codes.SPEED_PATTERN)).tolist()
    watched = project.nodes(codes.NODE_IN_CONTROL) > 0
    switched = {*model.controls.simple, *rules.actions["link"].tolist()}
    return bool(switched.intersection(patterned) or watched[kinds == codes.RESERVOIR].any())

"""Each kind of EPANET pump as one curve of straight pieces."""

import math
from typing import NamedTuple

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.epanet.units import KW_PER_HP
from cpsched.simulation.approximate.curves import read_curve
from cpsched.simulation.hydraulics.model import Model

_PIECES = 16  # of a smooth curve
_SHUTOFF_PER_DESIGN_HEAD = 1.33334  # EPANET's, for a curve of one point
_LPS_METRES_PER_HP = 8.814 * 0.3048 * 28.317
_POWER_LIFTS_M = np.geomspace(600.0, 1.0, 36)
_USUAL_LIFT_M = 50.0


class PumpCurve(NamedTuple):
    """A pump at full speed.

    Attributes:
        flows_lps: In rising order, from 0.
        lifts_m: At each of those.
        design_lps: A likely flow, from which to start iterations.
    """

    flows_lps: Floats
    lifts_m: Floats
    design_lps: float


def pump_curve(model: Model, link: int) -> PumpCurve:
    """Read the curve of the pump that is the ``link`` with this index in ``model``."""
    project, units = model.project, model.scenario.network.units
    kind = project.integer("getpumptype", link + 1)
    if kind == codes.CONSTANT_POWER:
        power = project.number("getlinkvalue", link + 1, codes.PUMP_POWER)
        work = _LPS_METRES_PER_HP * (power / KW_PER_HP if units.metric else power)
        return _from_no_flow(work / _POWER_LIFTS_M, _POWER_LIFTS_M, work / _USUAL_LIFT_M)
    flows, lifts = read_curve(project, project.integer("getheadcurveindex", link + 1))
    flows, lifts = flows * units.lps_per_flow, lifts * units.metres_per_length
    if kind != codes.POWER_FUNCTION:
        return _from_no_flow(flows, lifts, (flows[0] + flows[-1]) / 2)
    if len(flows) == 1:
        flows = flows[0] * np.array([0.0, 1.0, 2.0])
        lifts = lifts[0] * np.array([_SHUTOFF_PER_DESIGN_HEAD, 1.0, 0.0])
    shutoff, (near, far) = lifts[0], lifts[0] - lifts[1:]
    exponent = math.log(far / near) / math.log(flows[2] / flows[1])
    runout_lps = min(flows[1] * (shutoff / near) ** (1 / exponent), 2 * flows[2])
    sampled = np.linspace(0.0, runout_lps, _PIECES + 1)
    return PumpCurve(sampled, shutoff - near * (sampled / flows[1]) ** exponent, flows[1])


def _from_no_flow(flows_lps: Floats, lifts_m: Floats, design_lps: float) -> PumpCurve:
    """EPANET lets no pump lift more than at its first point, so the curve is flat up to there."""
    if flows_lps[0] > 0.0:
        flows_lps, lifts_m = np.append(0.0, flows_lps), np.append(1.001 * lifts_m[0], lifts_m)
    return PumpCurve(flows_lps, lifts_m, design_lps)

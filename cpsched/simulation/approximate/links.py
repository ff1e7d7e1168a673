"""Reads a model's pipes, pumps and valves into litres a second and metres."""

import math

import numpy as np

from cpsched.arrays import Floats
from cpsched.epanet import codes
from cpsched.simulation.approximate.pumps import pump_curve
from cpsched.simulation.approximate.state import FULLY_OPEN, OFF, OPEN, SWITCH, Net
from cpsched.simulation.hydraulics.actuators import initial_link_states
from cpsched.simulation.hydraulics.model import Model
from cpsched.simulation.kernels import Structs

FRICTION_POWER = 1 + 109 / 128
"""Hazen and Williams's 1.852, as a fraction that square roots can reach."""
_GRAVITY = 9.81
_VISCOSITY = 1.02e-6  # m²/s
_RELATIVE_VISCOSITY = 13  # an option of the toolkit
_USUAL_M_S = 0.3


class Pipes:
    """The friction in the pipes of ``model``.

    Attributes:
        roughness: By link, as the model gives it.
    """

    def __init__(self, model: Model) -> None:
        project, network = model.project, model.scenario.network
        self._formula, self._units = network.headloss_formula, network.units
        self._is_pipe = model.graph.links["kind"] <= codes.PIPE
        self._diameters_m = _diameters_m(model)[self._is_pipe]
        self._lengths_m = project.links(codes.LENGTH)[self._is_pipe] * self._units.metres_per_length
        self._viscosity = _VISCOSITY * project.number("getoption", _RELATIVE_VISCOSITY)
        self.roughness = project.links(codes.ROUGHNESS)

    def set_friction(self, net: Net, roughness: Floats) -> None:
        """Give the links of ``net`` the friction that goes with their ``roughness``."""
        pipes, diameters = self._is_pipe, self._diameters_m
        roughness, areas_m2 = roughness[pipes], math.pi / 4 * diameters**2
        if self._formula == codes.HAZEN_WILLIAMS:
            flows = _USUAL_M_S * areas_m2  # at which the two powers give the same loss
            slopes = 10.67 * (flows / roughness) ** 1.852 / diameters**4.871
            resistances = slopes * self._lengths_m / (1000 * flows) ** FRICTION_POWER
        elif self._formula == codes.DARCY_WEISBACH:
            resistances = self._lengths_m / (2 * _GRAVITY * diameters * (1000 * areas_m2) ** 2)
            net.grains[pipes] = roughness * self._units.metres_per_length / 1000 / diameters
            net.reynolds[pipes] = diameters / (1000 * areas_m2 * self._viscosity)
        else:
            resistances = 10.24 * (roughness / 1000) ** 2 / diameters**5.333 * self._lengths_m
        net.resistances[pipes] = resistances


def read_switches(model: Model, points: list[tuple[float, float]]) -> Structs:
    """Return each link's ``SWITCH`` record as ``model`` starts. Add pumps' curves to ``points``."""
    kinds = model.graph.links["kind"]
    switches = np.zeros(len(kinds), SWITCH)
    areas_m2 = math.pi / 4 * np.where(kinds == codes.PUMP, 1.0, _diameters_m(model)) ** 2
    switches["state"] = OPEN
    switches["start_lps"] = 1000 * _USUAL_M_S * areas_m2
    switches["minor_per_loss"] = 1 / (2 * _GRAVITY * (1000 * areas_m2) ** 2)
    switches["minor"] = model.project.links(codes.MINOR_LOSS) * switches["minor_per_loss"]
    given = initial_link_states(model)
    switches["setting"] = np.where(given["status"] > 0, FULLY_OPEN, OFF)
    for link in np.flatnonzero(~np.isnan(given["setting"])).tolist():
        switches["setting"][link] = setting_of(model, link, given["setting"][link])
    for link in np.flatnonzero(kinds == codes.PUMP).tolist():
        curve, pump = pump_curve(model, link), switches[link]
        pump["first"], pump["count"] = len(points), len(curve.flows_lps)
        pump["start_lps"] = curve.design_lps
        points += zip(curve.flows_lps.tolist(), curve.lifts_m.tolist(), strict=True)
    return switches


def setting_of(model: Model, link: int, given: float) -> float:
    """Convert a setting that ``model`` has ``given`` to its ``link`` into that of a ``SWITCH``."""
    record, units = model.graph.links[link], model.scenario.network.units
    kind = record["kind"]
    if given <= codes.NO_SETTING or (kind <= codes.PUMP and given <= 0.0):
        return OFF
    if kind <= codes.PIPE:
        return FULLY_OPEN
    if given >= codes.CONTROL_OPENS:
        return 1.0 if kind == codes.PUMP else FULLY_OPEN
    if kind in (codes.REDUCING_VALVE, codes.SUSTAINING_VALVE):
        held = int(record["end" if kind == codes.REDUCING_VALVE else "start"])
        elevation = model.project.number("getnodevalue", held + 1, codes.ELEVATION)
        return elevation * units.metres_per_length + given / units.pressure_per_metre
    return given * units.lps_per_flow if kind == codes.FLOW_CONTROL_VALVE else given


def _diameters_m(model: Model) -> Floats:
    return model.project.links(codes.DIAMETER) * model.scenario.network.units.metres_per_diameter

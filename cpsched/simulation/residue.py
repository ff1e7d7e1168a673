"""The contaminant that is still in the network, and whether it can still matter."""

import math

import numpy as np

from cpsched.network import codes
from cpsched.network.toolkit import Project
from cpsched.network.units import Units

_FLOWING_LPS = 0.01


class Residue:
    def __init__(self, project: Project, units: Units) -> None:
        self._project, self._units = project, units
        areas_m2 = math.pi / 4 * (project.links(codes.DIAMETER) * units.metres_per_diameter) ** 2
        self._link_litres = 1000 * areas_m2 * project.links(codes.LENGTH) * units.metres_per_length
        kinds = np.array([project.integer("getnodetype", n + 1) for n in range(project.node_count)])
        self._tanks = np.flatnonzero(kinds == codes.TANK)
        self._stratified = bool(project.nodes(codes.MIXING_MODEL).any())

    def mass_mg(self, shut_links: list[int]) -> float:
        """Bound the mass that can still reach a consumer."""
        if self._stratified:  # EPANET shows only such a tank's outlet
            return math.inf
        project = self._project
        in_links = project.links(codes.LINK_QUALITY) * self._link_litres
        in_links[shut_links] = 0.0
        in_tanks = (project.nodes(codes.TANK_VOLUME) * project.nodes(codes.QUALITY))[self._tanks]
        return float(in_links.sum() + in_tanks.sum() * 1000 * self._units.metres_per_length**3)

    def is_above(self, threshold: float) -> bool:
        """Tell whether a tank or a flowing pipe is contaminated. Shut-in water harms nobody."""
        flowing = abs(self._project.links(codes.FLOW)) * self._units.lps_per_flow > _FLOWING_LPS
        moving = self._project.links(codes.LINK_QUALITY)[flowing]
        stored = self._project.nodes(codes.QUALITY)[self._tanks]
        return bool((moving > threshold).any() or (stored > threshold).any())

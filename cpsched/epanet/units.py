"""Conversions from a model's own units."""

from dataclasses import dataclass

METRES_PER_FOOT = 0.3048
KW_PER_HP = 0.7457
PSI_PER_METRE = 0.4333 / METRES_PER_FOOT
_LITRES_PER_CUBIC_FOOT = 28.317
# EPANET's own rounded factors, in the order of its codes: CFS, GPM, MGD, IMGD, AFD, then metric.
_PER_CFS = (1.0, 448.831, 0.64632, 0.5382, 1.9837, 28.317, 1699.0, 2.4466, 101.94, 2446.6, 0.028317)
_FIRST_METRIC = 5


@dataclass(frozen=True)
class Units:
    """The factors between a model's units and litres, seconds and metres.

    Attributes:
        flow_code: EPANET's code for the unit of flow, which fixes all other units.
        specific_gravity: Of the fluid, relative to water.
    """

    flow_code: int
    specific_gravity: float

    @property
    def metric(self) -> bool:
        """Whether lengths are in metres, or else in feet."""
        return self.flow_code >= _FIRST_METRIC

    @property
    def lps_per_flow(self) -> float:
        """The L/s in one of the model's units of flow."""
        return _LITRES_PER_CUBIC_FOOT / _PER_CFS[self.flow_code]

    @property
    def metres_per_length(self) -> float:
        """The metres in one of its units of length, elevation and head."""
        return 1.0 if self.metric else METRES_PER_FOOT

    @property
    def metres_per_diameter(self) -> float:
        """The metres in one of its units of pipe diameter: a millimetre or an inch."""
        return 0.001 if self.metric else 0.0254

    @property
    def pressure_per_metre(self) -> float:
        """One metre of head in the pressure unit of the normalised model: metres, or psi."""
        return 1.0 if self.metric else PSI_PER_METRE * self.specific_gravity

    def emitter(self, lps_per_root_metre: float) -> float:
        """Convert an emitter's coefficient from ``lps_per_root_metre`` to the model's units."""
        return lps_per_root_metre / self.lps_per_flow / self.pressure_per_metre**0.5

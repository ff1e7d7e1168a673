"""Conversions from a model's own units."""

from dataclasses import dataclass

_METRES_PER_FOOT = 0.3048
_PSI_PER_FOOT = 0.4333
_LITRES_PER_CUBIC_FOOT = 28.317
# EPANET's own rounded factors, in the order of its codes: CFS, GPM, MGD, IMGD, AFD, then metric.
_PER_CFS = (1.0, 448.831, 0.64632, 0.5382, 1.9837, 28.317, 1699.0, 2.4466, 101.94, 2446.6, 0.028317)
_FIRST_METRIC = 5


@dataclass(frozen=True)
class Units:
    flow_code: int
    pressure_code: int
    specific_gravity: float

    @property
    def metric(self) -> bool:
        return self.flow_code >= _FIRST_METRIC

    @property
    def lps_per_flow(self) -> float:
        return _LITRES_PER_CUBIC_FOOT / _PER_CFS[self.flow_code]

    @property
    def metres_per_length(self) -> float:
        return 1.0 if self.metric else _METRES_PER_FOOT

    @property
    def metres_per_diameter(self) -> float:
        return 0.001 if self.metric else 0.0254

    @property
    def pressure_per_metre(self) -> float:
        """One metre of head in the model's pressure unit: psi, kPa, metres, bar or feet."""
        psi = _PSI_PER_FOOT * self.specific_gravity / _METRES_PER_FOOT
        return (psi, psi * 6.895, 1.0, psi * 0.068948, 1 / _METRES_PER_FOOT)[self.pressure_code]

    def emitter(self, lps_per_root_metre: float) -> float:
        """Convert an emitter coefficient, which goes by psi in US models whatever their setting."""
        psi = _PSI_PER_FOOT * self.specific_gravity / _METRES_PER_FOOT
        return lps_per_root_metre / self.lps_per_flow / (1.0 if self.metric else psi**0.5)

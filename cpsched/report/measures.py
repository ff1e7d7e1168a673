"""The units that people read. Everything is worked out and stored in metric ones."""

from typing import NamedTuple

from scipy import constants

from cpsched.epanet.units import PSI_PER_METRE
from cpsched.problem.scenario import Scenario

_IMPERIAL_MGD = 3  # EPANET's code for that unit of flow


class Measures(NamedTuple):
    """One system of units.

    Attributes:
        volume: The name of one unit of volume.
        litres: How many litres that is.
        pressure: The symbol of the unit of pressure.
        metres: The metres of head in one of those.
        speed: The symbol of the unit of speed.
        kmh: The km/h in one of those.
    """

    volume: str
    litres: float
    pressure: str
    metres: float
    speed: str
    kmh: float


METRIC = Measures("litre", 1.0, "m", 1.0, "km/h", 1.0)
US = Measures(
    "gallon",
    constants.gallon / constants.liter,
    "psi",
    1 / PSI_PER_METRE,  # EPANET's own factor, so that pressures read as they do there
    "mph",
    constants.mph / constants.kmh,
)
IMPERIAL = US._replace(volume="imperial gallon", litres=constants.gallon_imp / constants.liter)


def measures_of(scenario: Scenario) -> Measures:
    """Return the units that ``scenario`` asks for, or else those of its model."""
    if scenario.labels.units is not None:
        return US if scenario.labels.units == "us" else METRIC
    units = scenario.network.units
    if units.flow_code == _IMPERIAL_MGD:
        return IMPERIAL
    return METRIC if units.metric else US

"""Travel times between the depot and the devices."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpsched import limits
from cpsched.arrays import Floats
from cpsched.epanet.network import Network
from cpsched.errors import some
from cpsched.files.fields import Fields
from cpsched.files.scenario.progress import depot_origin
from cpsched.files.travel.labels import DEPOT
from cpsched.files.travel.table import Table, read_table
from cpsched.problem.devices import Device
from cpsched.problem.drives import Drives, Origin, leg_minutes
from cpsched.problem.plan import Travel
from cpsched.problem.scenario import Scenario
from cpsched.problem.streets import Place, Streets, distance_table_m

SPEED_KMH = 30.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Plausible:
    slowest_kmh: float = 5.0
    """A walk."""
    delay_minutes: float = 15.0
    """Parking, traffic, or a way round by the next bridge."""
    fastest_kmh: float = 200.0
    """A main road that is half as long as the pipes."""
    rounding_minutes: float = 0.5
    """A table in whole minutes may be short by this."""


_PLAUSIBLE = _Plausible()


class Roads(NamedTuple):
    """All that is known of driving.

    Attributes:
        streets: The pipes, taken as streets for any drive that the table lacks.
        speed_kmh: The speed along them.
        table: The user's driving minutes, which may be empty.
    """

    streets: Streets
    speed_kmh: float
    table: Table

    def to(self, scenario: Scenario) -> Drives:
        """Return the drives to the devices of ``scenario``."""
        index, devices = scenario.device_index, scenario.devices
        measured = {}
        for origin, row in self.table.items():
            kept = [name for name in row if name in index]
            positions = np.array([index[name] for name in kept], dtype=int)
            measured[origin] = positions, np.array([row[name] for name in kept])
        goals = [Origin(device.name, device.place(scenario.network)) for device in devices]
        return Drives(self.streets, self.speed_kmh, goals, [d.minutes for d in devices], measured)


def read_roads(
    response: Fields,
    scenario: Scenario,
    origins: Sequence[Origin],
    settled: Collection[str],
    encoding: str | None,
) -> Roads:
    """Read the speed and any travel table, and warn of missing or implausible drives.

    Args:
        response: The scenario's table that holds ``speed_kmh`` and ``travel``.
        scenario: Its network, depot and devices.
        origins: Where the crews start.
        settled: The names of the devices that nobody need drive to, being done or failed.
        encoding: The table's code page, or None to detect it.
    """
    speed_kmh = max(response.number("speed_kmh", SPEED_KMH), 1e-9)  # less would overflow
    roads = Roads(Streets(scenario.network), speed_kmh, {})
    if "travel" not in response:
        return roads
    path = response.file("travel")
    # A table is made before the incident, when nobody knows where the source will be.
    listed = [d.name for d in scenario.devices[: scenario.listed] if not d.ends_source]
    goals = [name for name in listed if name not in settled]
    starts = [DEPOT] if any(origin.label == DEPOT for origin in origins) else []
    roads = roads._replace(table=read_table(path, scenario, starts, goals, encoding))
    others = [d.name for d in scenario.devices if d.needs_crew and d.name not in listed]
    wanted = dict.fromkeys([*(origin.label for origin in origins), *others])
    absent = [label for label in wanted if label not in roads.table]
    if absent:
        log.warning(
            "%s: no drives from %s. Going along the pipes at %g km/h for those.",
            path,
            some(absent),
            roads.speed_kmh,
        )
    implausible = _implausible(roads, scenario)
    if implausible:
        log.warning(
            "%s: drives that are implausible for their distance along the pipes: %s. "
            'Times are in minutes, unless the header names a unit such as "seconds".',
            path,
            some(implausible, 3),
        )
    return roads


def _implausible(roads: Roads, scenario: Scenario, bounds: _Plausible = _PLAUSIBLE) -> list[str]:
    drives = roads.to(scenario)
    found = []
    origins = [
        o for o in (depot_origin(scenario), *drives.goals) if o.place and o.label in roads.table
    ]
    for origin in origins[: limits.DEVICES]:  # each takes a search of the whole network
        minutes = drives.driving(origin)
        along_pipes_minutes = drives.driving(origin._replace(label=""))
        km = along_pipes_minutes * roads.speed_kmh / 60
        slow = minutes > bounds.delay_minutes + 60 * km / bounds.slowest_kmh
        fast = np.isfinite(km) & (minutes + bounds.rounding_minutes < 60 * km / bounds.fastest_kmh)
        for goal in np.flatnonzero(slow | fast).tolist():
            name = drives.goals[goal].label
            if name in roads.table[origin.label]:
                found.append(
                    f"{origin.label} to {name} in {minutes[goal]:.3g} minutes for {km[goal]:.1f} km"
                )
    return found


def along_pipes(
    network: Network, depot: str, devices: Sequence[Device], speed_kmh: float
) -> Floats:
    """Return the driving minutes between all places, along the pipes.

    Args:
        network: The model.
        depot: The ID of the node that is the first row and column.
        devices: The other rows and columns.
        speed_kmh: The speed of driving.
    """
    places = [Place(False, network.nodes[depot]), *(device.place(network) for device in devices)]
    return distance_table_m(network, places) * 60 / (1000 * speed_kmh)


def with_operations(driving_minutes: Floats, devices: Sequence[Device]) -> Travel:
    """Add the time to work each of ``devices`` to ``driving_minutes``, in whole minutes.

    The depot is the first row and column of both tables.
    """
    minutes = leg_minutes(driving_minutes, np.array([d.minutes for d in devices], dtype=int))
    np.fill_diagonal(minutes, 0)
    return tuple(map(tuple, minutes.tolist()))

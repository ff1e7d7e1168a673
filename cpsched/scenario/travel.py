"""Travel times between the depot and the devices."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cpsched import limits
from cpsched.arrays import Floats
from cpsched.errors import InputError, did_you_mean
from cpsched.network.model import Network
from cpsched.network.streets import Place, Streets, distance_table_m
from cpsched.scenario.devices import canonical_name
from cpsched.scenario.drives import Drives, Origin, leg_minutes
from cpsched.scenario.fields import Fields
from cpsched.scenario.model import Device, Scenario
from cpsched.scenario.sheet import read_sheet
from cpsched.schedule import Travel

SPEED_KMH = 30.0


class Roads(NamedTuple):
    """All that is known of driving."""

    streets: Streets
    speed_kmh: float
    table: dict[str, dict[str, float]]
    """Measured minutes, by origin and device."""

    def to(self, scenario: Scenario) -> Drives:
        index, devices = scenario.device_index, scenario.devices
        measured = {}
        for origin, row in self.table.items():
            kept = [name for name in row if name in index]
            positions = np.array([index[name] for name in kept], dtype=int)
            measured[origin] = positions, np.array([row[name] for name in kept])
        goals = [Origin(device.name, device.place(scenario.network)) for device in devices]
        return Drives(self.streets, self.speed_kmh, goals, [d.minutes for d in devices], measured)


def read_roads(
    response: Fields, scenario: Scenario, origins: Sequence[Origin], encoding: str | None
) -> Roads:
    roads = Roads(Streets(scenario.network), response.number("speed_kmh", SPEED_KMH), {})
    if "travel" not in response:
        return roads
    names = scenario.device_names[: scenario.listed]
    minutes = _measured(response.file("travel"), scenario.devices[: scenario.listed], encoding)
    rows = zip(["depot", *names], minutes[:, 1:].tolist(), strict=True)
    return roads._replace(table={o: dict(zip(names, row, strict=True)) for o, row in rows})


def along_pipes(
    network: Network, depot: str, devices: Sequence[Device], speed_kmh: float
) -> Floats:
    """Return driving minutes, depot first."""
    places = [Place(False, network.nodes[depot]), *(device.place(network) for device in devices)]
    return distance_table_m(network, places) * 60 / (1000 * speed_kmh)


def with_operations(driving_minutes: Floats, devices: Sequence[Device]) -> Travel:
    minutes = leg_minutes(driving_minutes, np.array([d.minutes for d in devices], dtype=int))
    np.fill_diagonal(minutes, 0)
    return tuple(map(tuple, minutes.tolist()))


def _is_header(cells: list[str]) -> bool:
    names = [canonical_name(cell) for cell in cells]
    return len(cells) > 1 and any(name.startswith(("valve:", "hydrant:")) for name in names[1:])


def _measured(path: Path, devices: Sequence[Device], encoding: str | None) -> Floats:
    sheet = read_sheet(
        path, encoding, _is_header, "a row naming depot, valve:<link>, hydrant:<node>"
    )
    names = ["depot", *(device.name for device in devices)]
    margin = (
        min(i for i in range(len(sheet.header)) if any(cells[i] for _, cells in sheet.rows))
        if sheet.rows
        else 0
    )
    labels = [""] * (margin + 1) + sheet.header[margin + 1 :]
    columns = _positions(path, "column", labels, names)
    rows = _positions(path, "row", [cells[margin] for _, cells in sheet.rows], names)
    minutes = np.zeros((len(names), len(names)))
    for i, origin in enumerate(names):
        line, cells = sheet.rows[rows[i]]
        for j in set(range(1, len(names))) - {i}:
            item = f"line {line}, from {origin} to {names[j]}"
            if not cells[columns[j]]:
                raise InputError(f"{path}: {item}: the cell is empty.")
            cell = Fields({"": sheet.decimal(line, cells[columns[j]])}, path, item)
            minutes[i, j] = cell.number("", zero=True, most=limits.LEG_MINUTES)
    return minutes


def _positions(path: Path, kind: str, labels: list[str], names: list[str]) -> list[int]:
    found = [canonical_name(label) for label in labels]
    for name in names:
        if name not in found:
            others = set(found) - set(names)
            raise InputError(f'{path}: no {kind} for "{name}".{did_you_mean(name, others)}')
        if found.count(name) > 1:
            raise InputError(f'{path}: more than one {kind} for "{name}".')
    return [found.index(name) for name in names]

"""Travel times between the depot and the devices."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cpsched import limits
from cpsched.arrays import Floats
from cpsched.errors import InputError, did_you_mean
from cpsched.network.model import Network
from cpsched.network.streets import Place, distance_table_m
from cpsched.scenario.devices import canonical_name
from cpsched.scenario.fields import Fields
from cpsched.scenario.model import Device
from cpsched.scenario.sheet import read_sheet
from cpsched.schedule import Travel

SPEED_KMH = 30.0


def read_travel(
    response: Fields,
    network: Network,
    depot: str | None,
    devices: Sequence[Device],
    encoding: str | None,
) -> Travel:
    speed_kmh = response.number("speed_kmh", SPEED_KMH)
    if "travel" in response:
        return with_operations(_measured(response.file("travel"), devices, encoding), devices)
    if depot is None:
        response.fail('"depot" is missing.')
    minutes = along_pipes(network, depot, devices, speed_kmh)
    for device, drive in zip(devices, minutes[0, 1:], strict=True):
        if math.isinf(drive):
            response.fail(
                f'{device.name} is unreachable: no pipes join it to the depot "{depot}". '
                'Give driving times with travel = "travel.csv".'
            )
    if minutes.max() > limits.LEG_MINUTES:
        response.fail(f"a drive would take over {limits.LEG_MINUTES} minutes.", "speed_kmh")
    return with_operations(minutes, devices)


def along_pipes(
    network: Network, depot: str, devices: Sequence[Device], speed_kmh: float
) -> Floats:
    """Return driving minutes, depot first."""
    places = [Place(False, network.nodes[depot]), *(device.place(network) for device in devices)]
    return distance_table_m(network, places) * 60 / (1000 * speed_kmh)


def with_operations(driving_minutes: Floats, devices: Sequence[Device]) -> Travel:
    # Rounding first keeps a drive of exactly 2 minutes at 2 in any units.
    drives = np.ceil(driving_minutes.round(4)).astype(int)
    minutes = np.maximum(drives + np.array([0, *(device.minutes for device in devices)]), 1)
    minutes[:, 0] = 0  # routes are open: nobody drives back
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

"""How the time and memory of reading a register grow with its rows, in a model that grows too.

Usage: python bench/registers.py
"""

import csv
import json
import logging
import random
import struct
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio

from cpsched.epanet.load import load_network
from cpsched.epanet.network import Network
from cpsched.experiments.markdown import table
from cpsched.files.registers.read import read_register

FEW, MANY = 12_500, 50_000
STREET, BLOCK_M = 200, 100  # junctions in a street, and metres between them
HEADER = ("FacilityID", "AssetType", "Address", "Operable", "X", "Y", "Model ID")

Row = tuple[str, str, str, str, float, float, str]


def point(junction: int) -> tuple[int, int]:
    """Return the x and y of the junction numbered ``junction``, in metres."""
    return BLOCK_M * (junction % STREET), BLOCK_M * (junction // STREET)


def town(folder: Path, junctions: int) -> Network:
    """Write into ``folder`` a model of so many ``junctions``, and load it.

    Its streets branch from one main. Pipe i ends at junction i.
    """
    every = range(junctions)
    lines = [
        "[JUNCTIONS]",
        *(f"J{i} 0 0.01" for i in every),
        "[RESERVOIRS]\nR 90\n[PIPES]\nP0 R J0 100 900 130",
        *(f"P{i} J{i - (1 if i % STREET else STREET)} J{i} {BLOCK_M} 300 130" for i in every[1:]),
        "[OPTIONS]\nUnits LPS\n[COORDINATES]\nR -100 0",
        *("J{} {} {}".format(i, *point(i)) for i in every),
    ]
    (folder / "town.inp").write_text("\n".join(lines))
    return load_network(folder / "town.inp")


def assets(junctions: int) -> list[Row]:
    """Return a valve and a hydrant for each of so many ``junctions``, surveyed to a few metres."""
    rng, rows = random.Random(0), []
    for i in range(junctions):
        x, y = (round(value + rng.uniform(-5, 5), 2) for value in point(i))
        valve = (x - 20, y) if i % STREET or not i else (x, y - 20)
        rows.append((f"V-{i}", "Gate Valve", f"{i} Mill Road", "Yes", *valve, f"P{i}"))
        rows.append((f"H-{i}", "Fire Hydrant", f"{i} Mill Road", "Yes", x, y, f"J{i}"))
    return rows


def save_csv(path: Path, rows: list[Row], width: int = -1) -> None:
    """Save ``rows`` at ``path``, up to column ``width``: by default, without the model's IDs."""
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(row[:width] for row in (HEADER, *rows))


def save_workbook(path: Path, rows: list[Row]) -> None:
    """Save ``rows`` at ``path`` as a workbook, without the model's IDs."""
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (HEADER, *rows):
        sheet.append(row[:-1])
    book.save(path)


def save_geojson(path: Path, rows: list[Row]) -> None:
    """Save ``rows`` at ``path`` as point features, without the model's IDs."""
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": row[4:6]},
            "properties": dict(zip(HEADER[:4], row[:4], strict=True)),
        }
        for row in rows
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def save_geopackage(path: Path, rows: list[Row]) -> None:
    """Save ``rows`` at ``path`` as a layer of points, without the model's IDs."""
    points = np.array([struct.pack("<BIdd", 1, 1, *row[4:6]) for row in rows], object)
    fields = [np.array([row[column] for row in rows], object) for column in range(4)]
    saved = path.with_suffix(".gpkg")
    pyogrio.raw.write(saved, points, fields, HEADER[:4], geometry_type="Point", crs="EPSG:32616")
    saved.replace(path)


FORMS = {
    "CSV with the model's IDs": lambda path, rows: save_csv(path, rows, len(HEADER)),
    "CSV of points": save_csv,
    "Workbook of points": save_workbook,
    "GeoJSON": save_geojson,
    "GeoPackage": save_geopackage,
}


def cost(path: Path, network: Network, rows: list[Row]) -> tuple[float, float]:
    """Return the CPU seconds to read ``path``, and the peak megabytes of a second reading.

    Each asset must land where ``rows`` put it in ``network``.
    """
    started = time.process_time()
    devices = read_register(path, network)
    seconds = time.process_time() - started
    found = {device.assets[0].id: device.name.partition(":")[2] for device in devices}
    assert found == {row[0]: row[-1] for row in rows}
    tracemalloc.start()
    read_register(path, network)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def main() -> None:
    """Print the table."""
    logging.disable(logging.WARNING)
    lines = [["Register", f"Time, {MANY:,} rows", f"Ratio to {FEW:,}", "Memory", "Ratio"]]
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "register")
        towns = [(town(path.parent, n // 2), assets(n // 2)) for n in (2 * STREET, FEW, MANY)]
        for form, save in FORMS.items():
            costs = []
            for network, rows in towns:  # the first pays for the imports
                save(path, rows)
                costs.append(cost(path, network, rows))
            (few_s, few_mb), (many_s, many_mb) = costs[1:]
            times = [f"{many_s:.1f} s", f"{many_s / few_s:.1f}"]
            lines.append([form, *times, f"{many_mb:.0f} MB", f"{many_mb / few_mb:.1f}"])
    print(table(lines[0], lines[1:]))


if __name__ == "__main__":
    main()

"""How the time and memory of reading 100 sensors, each every 5 minutes, grow with the days.

Usage: python bench/readings.py
"""

import csv
import datetime
import random
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

from cpsched.epanet.network import Network
from cpsched.experiments.markdown import table
from cpsched.files.samples.read import read_samples
from cpsched.problem.readings import ReadingOptions
from registers import town

SENSORS = [f"J{number}" for number in range(100)]
WEEK = 7 * 24 * 12
START = datetime.datetime(2026, 3, 5)  # the clocks change on the fourth day
OPTIONS = ReadingOptions(analyte="benzene", time_zone="America/New_York")


def stamp(step: int, delay_s: int = 0) -> str:
    """Write the time of a ``step`` of 5 minutes, ``delay_s`` seconds late."""
    return f"{START + datetime.timedelta(seconds=300 * step + delay_s):%Y-%m-%dT%H:%M:%S}Z"


def long_rows(steps: int, draw: random.Random) -> Iterator[list[str]]:
    """Yield a row for each sensor in each of ``steps``, with its own second, from ``draw``."""
    yield ["DateTime", "TagName", "Value", "Units", "Quality"]
    for step in range(steps):
        for delay_s, sensor in enumerate(SENSORS):
            yield [stamp(step, delay_s), sensor, f"{draw.uniform(1, 900):.3f}", "ug/L", "Good"]


def wide_rows(steps: int, draw: random.Random) -> Iterator[list[str]]:
    """Yield a row for each of ``steps``, with a column for each sensor, from ``draw``."""
    yield ["Timestamp", *(f"{sensor} (ug/L)" for sensor in SENSORS)]
    for step in range(steps):
        yield [stamp(step), *(f"{draw.uniform(1, 900):.3f}" for _ in SENSORS)]


def cost(path: Path, network: Network, steps: int) -> tuple[float, float]:
    """Return the CPU seconds to read ``path``, and the peak megabytes of a second reading.

    It must give a reading at each sensor of ``network`` in each of ``steps``.
    """
    started = time.process_time()
    count = len(read_samples(path, network, options=OPTIONS).readings)
    seconds = time.process_time() - started
    assert count == steps * len(SENSORS)
    tracemalloc.start()
    read_samples(path, network, options=OPTIONS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def main() -> None:
    """Print the table."""
    lines = []
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "readings.csv")
        network = town(path.parent, len(SENSORS))
        for form, rows in {"Long": long_rows, "Wide": wide_rows}.items():
            costs = []
            for steps in (2, WEEK // 4, WEEK):  # the first pays for the imports
                with path.open("w", newline="") as file:
                    csv.writer(file).writerows(rows(steps, random.Random(0)))
                costs.append(cost(path, network, steps))
            (few_s, few_mb), (many_s, many_mb) = costs[1:]
            times = [f"{many_s:.1f} s", f"{many_s / few_s:.1f}"]
            lines.append([form, *times, f"{many_mb:.0f} MB", f"{many_mb / few_mb:.1f}"])
    print(table(["A week", "Time", "Ratio to a quarter of it", "Memory", "Ratio"], lines))


if __name__ == "__main__":
    main()

"""How often the likely sources hold the true one, and how much the suggested samples narrow them.

Usage: python bench/locating.py [--tuning] [--workers N] [--out DIR]
"""

import random
import statistics
import tempfile
from pathlib import Path

from cpsched import Located
from cpsched.incident.locate.run import locate_on
from locating_incidents import (
    JOB,
    KINDS,
    NETWORKS,
    MadeUp,
    Row,
    made_up,
    taps,
    write_readings,
)
from measured import measured_rows, parser

EACH = 70  # incidents in a network


def located_with(incident: MadeUp, more: list[Row]) -> Located:
    with tempfile.TemporaryDirectory() as folder:
        path = write_readings(Path(folder, "samples.csv"), incident.rows + more)
        return locate_on(incident.given.network, path)


def measure(job: tuple[str, str, int]) -> dict[str, object]:
    """Locate; then again with the suggested samples, and with three at any taps at those times."""
    incident = made_up(*job)
    first = located_with(incident, [])
    kind = KINDS[job[2] % len(KINDS)]
    times_s = [sample.at_s for sample in first.next_samples]
    times_s += [first.last_reading_s // 900 * 900 + 3600] * (3 - len(times_s))
    suggested = [sample.node for sample in first.next_samples]
    at_random = random.Random(incident.name).sample(taps(incident.given.network), 3)
    found = {"first": first}
    for name, nodes in (("suggested", suggested), ("random", at_random)):
        samples = zip(nodes, times_s, strict=False)
        more = [incident.reading(node, at_s, kind == "laboratory") for node, at_s in samples]
        found[name] = located_with(incident, more)
    row: dict[str, object] = {"kind": kind, "source": incident.source.node}
    for name, located in found.items():
        row[f"{name}_size"] = len(located.likely)
        row[f"{name}_holds"] = int(incident.source.node in [each.node for each in located.likely])
    row["claimed"] = round(sum(each.probability for each in first.likely), 3)
    row["warned"] = int(any("no single source" in warning for warning in first.warnings))
    return row


def line(name: str, rows: list[dict[str, str]]) -> str:
    cells = [name, str(len(rows))]
    for stage in ("first", "suggested", "random"):
        cells.append(f"{statistics.fmean(int(row[f'{stage}_holds']) for row in rows):.0%}")
        cells.append(f"{statistics.median(int(row[f'{stage}_size']) for row in rows):g}")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    declared = parser(__doc__)
    declared.add_argument("--tuning", action="store_true", help="other incidents, to tune on")
    options = declared.parse_args()
    purpose = "tuning" if options.tuning else "reporting"
    names = [name for name in NETWORKS if options.only in name]
    jobs = [(name, purpose, number) for number in range(EACH) for name in names]
    rows = measured_rows(options.out / "locating.csv", JOB, measure, jobs, options.workers)
    print("| Incidents | Count | Holds | Size | Suggested: holds | Size | Random: holds | Size |")
    print(f"|---|{'--:|' * 7}")
    print(line("All", rows))
    for column, values in (("network", names), ("kind", KINDS)):
        for value in values:
            print(line(value, [row for row in rows if row[column] == value]))
    claimed = statistics.fmean(float(row["claimed"]) for row in rows)
    warned = statistics.fmean(int(row["warned"]) for row in rows)
    print(f"\nThe sets claim {claimed:.1%}. {warned:.0%} warn that no single source explains all.")


if __name__ == "__main__":
    main()

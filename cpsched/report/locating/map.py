"""What is on the map of readings, likely sources and next samples."""

import math

from markupsafe import Markup

from cpsched.incident.locate.located import Located
from cpsched.report.geometry import Geometry
from cpsched.report.locating.text import shown
from cpsched.report.maps import Lines, Mark, Marks, key_symbol, printable
from cpsched.report.wording import percent

_MOST_LABELS = 6  # of sources, and of positives


def readings_map(located: Located) -> Markup:
    """Return a ``figure`` that frames the likely sources, the positives and the next samples."""
    network, geometry = located.network, Geometry(located.network)
    nodes = [source.node for source in located.likely]
    nodes += [sample.node for sample in located.next_samples]
    nodes += [reading.node for reading in located.samples.readings if reading.is_positive]
    marks = _marks(located, geometry)
    drawing = printable(
        [Lines("Pipes", geometry.lines, "#9aa5b3", 1), *marks],
        geometry.nodes[[network.nodes[node] for node in nodes]],
        geometry.nodes,
        (600, 500),
        "Map of the readings, the likely sources and where to sample next",
        inset_id="locating-pipes",
    )
    key = [Markup("<span>{} {}</span>").format(key_symbol(each), each.name) for each in marks]
    if geometry.is_sketch:
        key.append(Markup("<span>The model has no map, so this is a sketch.</span>"))
    return Markup("<figure>{}<figcaption>{}</figcaption></figure>").format(
        drawing, Markup(" ").join(key)
    )


def _marks(located: Located, geometry: Geometry) -> list[Marks]:
    def mark(node: str, title: str, label: str = "", size: float = 0) -> Mark:
        return Mark(geometry.nodes[located.network.nodes[node]], title, label, size=size)

    sources, positives, samples = [], [], []
    for rank, source in enumerate(located.sources[: max(len(located.likely), len(shown(located)))]):
        text = f"{source.node}: {percent(source.probability)}"
        label, size = text if rank < _MOST_LABELS else "", 8 + 40 * math.sqrt(source.probability)
        sources.append(mark(source.node, f"Source {text}", label, size))
    readings = located.samples.readings
    first_positives = {r.node: r for r in reversed(readings) if r.is_positive}
    last_negatives = {r.node: r for r in readings if r.node not in first_positives}
    negatives = [
        mark(node, f"{reading.place}: negative, last at {located.clock(reading.second)}")
        for node, reading in last_negatives.items()
    ]
    for rank, reading in enumerate(sorted(first_positives.values(), key=lambda r: r.second)):
        title = f"{reading.place}: first positive at {located.clock(reading.second)}"
        positives.append(
            mark(reading.node, title, reading.place[:20] if rank < _MOST_LABELS else "")
        )
    for letter, sample in zip("ABC", located.next_samples, strict=False):
        title = f"Sample {sample.node} at {located.clock(sample.at_s)}"
        samples.append(mark(sample.node, title, f"{letter}: {sample.node}"))
    likely = "Likely source: larger is likelier"
    return [
        Marks(likely, sources, "circle", "#f59e0b8c", outline=("#92400e", 1), ink="#78350f"),
        Marks("Only negative", negatives, "square", "white", 12, ("#047857", 2)),
        Marks("Positive", positives, "triangle-up", "#be123c", 14, ink="#be123c"),
        Marks("Sample next", samples, "diamond", "none", 22, ("#1d4ed8", 2.5), "#1d4ed8"),
    ]

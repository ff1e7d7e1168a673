"""Made-up towns for the suite: looped streets, two reservoirs and no tank, so plumes clear."""

import itertools
import math
import random
from dataclasses import dataclass

Corner = tuple[int, int]
Street = tuple[Corner, Corner]


@dataclass(frozen=True)
class Town:
    """The recipe for a town on a grid.

    Attributes:
        side: The junctions along each edge.
        block_m: The distance between neighbouring junctions.
        jitter_m: How far each junction may be moved, so that few drives or paths are equal.
        trunk_every: Every so many streets, one is a trunk main.
        trunk_mm: A trunk main's diameter.
        street_mm: The diameters from which each other pipe's is drawn.
        missing: The share of side streets left out, as long as no junction is left at a dead end.
        demand_lps: The range of a junction's demand. On average that is 230 people.
        head_m: The head of both reservoirs.
    """

    side: int
    block_m: float = 600.0
    jitter_m: float = 180.0
    trunk_every: int = 3
    trunk_mm: int = 300
    street_mm: tuple[int, ...] = (100, 150, 150)
    missing: float = 0.25
    demand_lps: tuple[float, float] = (0.5, 3.5)
    head_m: float = 60.0


# Hourly, with peaks at breakfast and in the evening.
DAY = "0.5 0.4 0.4 0.4 0.5 0.7 1.2 1.6 1.5 1.2 1.1 1.1 1.2 1.1 1 1 1.1 1.3 1.5 1.5 1.3 1 0.8 0.6"


def town_text(town: Town, rng: random.Random) -> str:
    """Draw a ``town`` with ``rng``, and return its EPANET model."""
    corners = list(itertools.product(range(town.side), repeat=2))
    names = {corner: f"J{number}" for number, corner in enumerate(corners, 1)}
    points = {
        corner: [round(town.block_m * i + rng.uniform(-1, 1) * town.jitter_m) for i in corner]
        for corner in corners
    }
    junctions = [f"{names[c]} 0 {rng.uniform(*town.demand_lps):.2f} day" for c in corners]
    pipes = [
        f"P{number} {names[a]} {names[b]} {math.dist(points[a], points[b]):.0f} "
        f"{town.trunk_mm if _is_trunk(town, (a, b)) else rng.choice(town.street_mm)} 120"
        for number, (a, b) in enumerate(_streets(town, corners, rng), 1)
    ]
    coordinates = [f"{names[corner]} {x} {y}" for corner, (x, y) in points.items()]
    far = (town.side - 1) // town.trunk_every * town.trunk_every
    feeds = {"R1": ((0, 0), -town.block_m), "R2": ((far, town.side - 1), town.block_m)}
    for name, (corner, offset) in feeds.items():
        pipes.append(f"{name}-main {name} {names[corner]} {abs(offset):.0f} {town.trunk_mm} 120")
        coordinates.append(f"{name} {points[corner][0]} {points[corner][1] + offset:.0f}")
    sections = {
        "TITLE": ["A made-up town, written by bench/make_suite.py"],
        "JUNCTIONS": junctions,
        "RESERVOIRS": [f"{name} {town.head_m:g}" for name in feeds],
        "PIPES": pipes,
        "PATTERNS": [f"day {DAY}"],
        "TIMES": ["Duration 24:00", "Hydraulic Timestep 1:00", "Pattern Timestep 1:00"],
        "OPTIONS": ["Units LPS"],
        "COORDINATES": coordinates,
        "END": [],
    }
    return "".join("\n".join([f"[{name}]", *rows, ""]) for name, rows in sections.items())


def _is_trunk(town: Town, street: Street) -> bool:
    return any(a == b and a % town.trunk_every == 0 for a, b in zip(*street, strict=True))


def _streets(town: Town, corners: list[Corner], rng: random.Random) -> list[Street]:
    streets = [(a, b) for a, b in itertools.combinations(corners, 2) if math.dist(a, b) == 1]
    for street in list(streets):
        looped = all(sum(end in other for other in streets) > 2 for end in street)
        if looped and not _is_trunk(town, street) and rng.random() < town.missing:
            streets.remove(street)
    return streets

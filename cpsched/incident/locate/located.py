"""What the readings say about the source."""

import datetime
import itertools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cpsched.clock import format_dated, format_duration
from cpsched.epanet.network import Network
from cpsched.files.samples.read import Reading, Samples
from cpsched.problem.findings import Finding
from cpsched.problem.scenario import Source
from cpsched.problem.uncertainty import Realisation

LIKELY = 0.9
"""The probability that the likely sources have together, at least."""


class LikelySource(NamedTuple):
    """One node at which the contaminant may have entered.

    Attributes:
        node: The model's ID.
        probability: That it is the source.
        start_s: If it is, its likeliest start, in seconds from the model's start.
        still_running: If it is, the chance that it still ran at the last reading.
        earliest_s: The 10th percentile of its start.
        latest_s: The 90th.
    """

    node: str
    probability: float
    start_s: int
    still_running: float
    earliest_s: int
    latest_s: int


class NextSample(NamedTuple):
    """A sample whose result would help to tell the likely sources apart.

    Attributes:
        node: Where to take it.
        at_s: When, in seconds from the model's start.
        chance_positive: That it finds the contaminant.
        address: That of a hydrant or valve at the node, if a register has one.
    """

    node: str
    at_s: int
    chance_positive: float
    address: str = ""


class Draw(NamedTuple):
    """One whole account that fits the readings.

    Attributes:
        weight: The probability of the accounts that it stands for.
        source: If it never stops, it ends at the longest horizon that a scenario may have.
        realisation: How the network differs from the model as given, if it does.
    """

    weight: float
    source: Source
    realisation: Realisation | None


@dataclass(frozen=True)
class Located:
    """The sources that fit some readings. ``locate`` makes one.

    Only ``sources``, ``likely``, ``probabilities``, ``next_samples``, ``date``, ``warnings`` and
    ``to_json`` are public.

    Attributes:
        sources: Each node that may be the source, likeliest first. The probabilities add up to 1.
        next_samples: Where and when to sample next, in an order that one sampler can drive.
        warnings: What the user should check, in whole sentences.
        error_rate: The chance that any one reading was taken to be wrong.
        measured: Whether concentrations were read, so that the strength is no mere guess.
        network: The model.
        samples: The readings, on the model's clock.
        at_odds: The readings that even the best fitting source does not explain.
        draws: Accounts that stand for the likely sources, with at least one for each.
        typical: By node, the account to plan for if that node turns out to be the source.
        findings: The warnings as data.
    """

    sources: tuple[LikelySource, ...]
    next_samples: tuple[NextSample, ...]
    warnings: list[str]
    error_rate: float
    measured: bool
    network: Network = field(repr=False, compare=False)
    samples: Samples = field(repr=False, compare=False)
    at_odds: tuple[Reading, ...] = field(repr=False, compare=False)
    draws: tuple[Draw, ...] = field(repr=False, compare=False)
    typical: dict[str, Source] = field(repr=False, compare=False)
    findings: tuple[Finding, ...] = field(default=(), repr=False, compare=False)

    @property
    def likely(self) -> tuple[LikelySource, ...]:
        """The fewest sources that together have a probability of 90% or more."""
        return self.sources[: likely_count([source.probability for source in self.sources])]

    @property
    def probabilities(self) -> dict[str, float]:
        """Each source's probability, by its node, likeliest first."""
        return {source.node: source.probability for source in self.sources}

    @property
    def still_running(self) -> float:
        """The chance that the source, wherever it is, still ran at the last reading."""
        return min(sum(each.probability * each.still_running for each in self.sources), 1.0)

    @property
    def date(self) -> datetime.date | None:
        """The calendar day on which the model starts, if that is known."""
        return self.samples.date

    @property
    def last_reading_s(self) -> int:
        """When the last reading was taken, in seconds from the model's start."""
        return self.samples.readings[-1].second

    def clock(self, second: int) -> str:
        """Write ``second`` from the model's start as a time of day, with its date if known."""
        return format_dated(second, self.network.start_clock_s, self.date)

    def to_json(self) -> dict[str, Any]:
        """Return what ``locate --json`` prints. ``start`` and ``at`` are times of the model."""
        return {
            "format": 1,
            "sources": [
                {
                    "node": source.node,
                    "probability": source.probability,
                    "start": format_duration(source.start_s),
                    "start_clock": self.clock(source.start_s),
                    "still_running": round(source.still_running, 3),
                }
                for source in self.sources
            ],
            "next_samples": [
                {
                    "node": sample.node,
                    "address": sample.address or None,
                    "at": format_duration(sample.at_s),
                    "at_clock": self.clock(sample.at_s),
                    "chance_positive": round(sample.chance_positive, 3),
                }
                for sample in self.next_samples
            ],
            "likely": [source.node for source in self.likely],
            "date": self.date and self.date.isoformat(),
            "readings": len(self.samples.readings),
            "error_rate": self.error_rate,
            "warnings": self.warnings,
        }


def likely_count(probabilities: list[float]) -> int:
    """Count how many of ``probabilities``, which are in falling order, it takes to reach 90%."""
    short = sum(total < LIKELY for total in itertools.accumulate(probabilities))
    return min(short + 1, len(probabilities))

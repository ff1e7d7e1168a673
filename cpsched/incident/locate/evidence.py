"""The readings as evidence: which are traced, what each weighs, and how likely each result is."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from cpsched.arrays import Floats
from cpsched.files.samples.read import Reading
from cpsched.incident.locate.beliefs import HOUR_S, Beliefs
from cpsched.simulation.backward.origins import SLOT_S

LEVELS = 57
LEVELS_PER_LOG = 4.0
"""A share of a sample is rounded to a level: 0 for all of it, and the last for a millionth."""

MOST_TRACES = 4000
_FINE_S = 6 * HOUR_S  # further than this from the onset, a thinned series gets ever sparser
_OUTVOTED = 0.2  # the share of a thinned block of readings under which a result is dropped
_BY_CHANCE = 0.05  # how often a run of false positives may pass for the onset
_FAINT_MG_L, _FAINT_SHARE = 1e-3, 1e-3  # a measurement under both counts as a negative
_AMOUNT_LOGS = math.log(1e4)  # the range over which a stray concentration may lie
_STRENGTHS, _MEASURED_STRENGTHS = 4, 8


class WeightedReading(NamedTuple):
    """A ``reading`` that is traced, and its ``weight``: 1 if its error is all its own."""

    reading: Reading
    weight: float


class Evidence:
    """Weighs ``readings``, which are in order of time.

    Args:
        readings: At least one is positive.
        error_rate: The chance that any one is wrong.
        threshold: The mg/L that a reading detects, unless the readings show that they detect less.
        beliefs: What is assumed.

    Attributes:
        onset_s: When the first positive reading was taken that is not a sensor's stray one.
        is_measured: Whether any reading has a concentration.
        limit_mg_l: What a reading detects, unless it states its own limit.
        strengths: The mg/L that the source may have. Each is as likely as another.
        weighted: The readings that are traced, the positive ones first.
    """

    def __init__(
        self, readings: Sequence[Reading], error_rate: float, threshold: float, beliefs: Beliefs
    ) -> None:
        self.error_rate, self._beliefs = error_rate, beliefs
        readings = _without_traces(readings)
        stated = [reading.amount for reading in readings if not math.isnan(reading.amount)]
        found = [r.amount for r in readings if r.is_positive and not math.isnan(r.amount)]
        self.is_measured = bool(found)
        self.limit_mg_l = min([threshold, *stated]) if found else threshold
        if found:
            typical = float(np.median(found))
            most = max(typical * beliefs.most_dilution, 3 * float(np.quantile(found, 0.9)))
            self.strengths = np.geomspace(typical, most, _MEASURED_STRENGTHS)
        else:
            self.strengths = threshold * np.geomspace(*beliefs.over_limit, _STRENGTHS)
        self.onset_s = _onset_s(readings, error_rate)
        self.weighted = _tempered(_weighted(readings, self.onset_s, beliefs), beliefs)

    def detection(self, reading: Reading, mg_l: Floats) -> Floats:
        """Return the chance that ``reading``, if it is right, is positive in water of ``mg_l``."""
        has_limit = not (reading.is_positive or math.isnan(reading.amount))
        limit = reading.amount if has_limit else self.limit_mg_l
        with np.errstate(divide="ignore"):
            return expit(np.log(mg_l / limit) / self._beliefs.limit_spread)

    def log_ratios(self, traced: WeightedReading) -> Floats:
        """By level of share and strength: how much likelier ``traced`` is than in clean water."""
        reading, error, beliefs = traced.reading, self.error_rate, self._beliefs
        mg_l = np.outer(np.exp(-np.arange(LEVELS) / LEVELS_PER_LOG), self.strengths)
        detected = self.detection(reading, mg_l)
        if not reading.is_positive:
            return traced.weight * np.log1p(-(1 - 2 * error) * detected / (1 - error))
        if not math.isnan(reading.amount):
            misses = np.log(reading.amount / mg_l) / beliefs.amount_spread
            density = np.exp(-(misses**2) / 2) / (beliefs.amount_spread * math.sqrt(2 * math.pi))
            stray = beliefs.stray_amounts
            detected = stray * detected + (1 - stray) * density * _AMOUNT_LOGS
        return traced.weight * np.log1p((1 - 2 * error) * detected / error)


def _without_traces(readings: Sequence[Reading]) -> list[Reading]:
    """Take for negatives the concentrations that are next to nothing beside the others."""
    highest = max((r.amount for r in readings if r.is_positive and r.amount > 0), default=0.0)
    faint = min(_FAINT_MG_L, _FAINT_SHARE * highest)
    return [
        r._replace(is_positive=False, amount=math.nan) if r.is_positive and r.amount < faint else r
        for r in readings
    ]


def _onset_s(readings: Sequence[Reading], error_rate: float) -> int:
    """Return the start of the first run of positives at one place that chance does not explain."""
    counts = Counter(reading.node for reading in readings)
    open_runs: dict[str, list[Reading]] = {}
    runs = []
    for reading in readings:
        if not reading.is_positive:
            open_runs.pop(reading.node, None)
        elif reading.node in open_runs:
            open_runs[reading.node].append(reading)
        else:
            open_runs[reading.node] = [reading]
            runs.append(open_runs[reading.node])
    beyond_chance = math.ceil(math.log(_BY_CHANCE / len(readings)) / math.log(error_rate))
    needed = min(beyond_chance, max(map(len, runs)))
    return next(run[0].second for run in runs if len(run) >= min(needed, counts[run[0].node]))


def _weighted(readings: Sequence[Reading], onset_s: int, beliefs: Beliefs) -> list[WeightedReading]:
    """Let one reading of each result stand for a place's block of time.

    A block is one slot long, or as much longer as keeps the number of traces within the limit.
    """
    readings = [r for r in readings if r.second >= onset_s - beliefs.look_back_s]
    blocks = _blocks(readings, [reading.second // SLOT_S for reading in readings])
    hours = np.array([reading.second - onset_s for reading in readings]) / _FINE_S
    stretched_s = _FINE_S * np.arcsinh(hours)
    block_s = float(SLOT_S)
    while len(blocks) > MOST_TRACES and block_s < beliefs.look_back_s:
        block_s *= max(len(blocks) / MOST_TRACES, 1.25)
        blocks = _blocks(readings, (stretched_s // block_s).tolist())
    by_node = defaultdict(list)
    for block in blocks:
        by_node[block[0].node].append(block)
    weighted = []
    for series in by_node.values():
        seconds = np.array([block[len(block) // 2].second for block in series])
        nearness = np.maximum(1 - np.abs(seconds - seconds[:, None]) / beliefs.shared_s, 0)
        for block, sharing in zip(series, nearness.sum(axis=1).tolist(), strict=True):
            for result in (True, False):
                alike = [reading for reading in block if reading.is_positive == result]
                share = len(alike) / len(block)
                if share >= _OUTVOTED:
                    weighted.append(WeightedReading(alike[len(alike) // 2], share / sharing))
    return sorted(weighted, key=lambda traced: not traced.reading.is_positive)


def _blocks(readings: Sequence[Reading], numbers: Sequence[float]) -> list[list[Reading]]:
    blocks = defaultdict(list)
    for reading, number in zip(readings, numbers, strict=True):
        blocks[reading.node, number].append(reading)
    return list(blocks.values())


def _tempered(weighted: list[WeightedReading], beliefs: Beliefs) -> list[WeightedReading]:
    positives = sum(traced.weight for traced in weighted if traced.reading.is_positive)
    factor = math.sqrt(beliefs.full_positives / max(positives, beliefs.full_positives))
    return [traced._replace(weight=traced.weight * factor) for traced in weighted]

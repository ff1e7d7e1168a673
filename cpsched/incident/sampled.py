"""Keep what each table of readings shows, since notices are lifted by samples over many days."""

import logging
import math
import statistics
from dataclasses import replace
from pathlib import Path

from cpsched import limits
from cpsched.errors import InputError, argument, some_of
from cpsched.files.samples.read import Samples, match_samples
from cpsched.files.tables.times import DAY_S
from cpsched.problem.clearance import Sampled
from cpsched.problem.scenario import Scenario

log = logging.getLogger(__name__)


def samples_in(
    scenario: Scenario, path: Path, encoding: str | None = None, needs_positive: bool = True
) -> Samples:
    """Read the readings at ``path`` on the clock of ``scenario``.

    Where nothing fixes their day, the positive ones fall on the first day of its sources. Clean
    ones alone are refused if they could be of several days, since their day decides a notice.
    """
    labels = scenario.labels
    samples = match_samples(
        *(path, scenario.network, scenario.devices, labels.date),
        *(encoding or labels.encoding, labels.reading, limits.INCIDENT_S),
    ).samples(needs_positive)
    if not samples.readings:
        raise InputError("\n    ".join([f"{path}: there are no results.", *samples.notices]))
    if not samples.is_movable:
        return samples
    start_s = min((s.start_s for each in scenario.alternatives for s in each.sources), default=0)
    positives_s = [reading.second for reading in samples.readings if reading.is_positive]
    if not positives_s and (samples.date or scenario.now_s - start_s > DAY_S):
        raise InputError(
            f'{path}: the day of these samples is not known. Write their times as "day 3 09:00", '
            f"or with dates, and give the day on which the model starts with {argument('date')}."
        )
    typical_s = statistics.median(positives_s or [reading.second for reading in samples.readings])
    return samples.later(max(math.ceil((start_s - typical_s) / DAY_S), 0))


def with_samples(scenario: Scenario, samples: Samples) -> Scenario:
    """Add ``samples`` to what ``scenario`` has on record. A row that is given again counts once."""
    old, limit = scenario.sampled, scenario.counting.threshold
    positives, levels = dict(old.positives), [old.highest] if old.highest else []
    negatives = {node: set(seconds) for node, seconds in old.negatives}
    is_stated, too_coarse = "threshold" not in scenario.labels.guessed and limit > 0, []
    is_stated &= samples.comparable_to(scenario.contaminant) is samples
    for reading in samples.readings:
        node, second = reading.node, reading.second
        if reading.is_positive:
            positives[node] = max(second, positives.get(node, 0))
            levels += [(reading.amount, reading.unit)] if reading.amount > 0 else []
        elif is_stated and reading.amount > limit and not scenario.labels.reading.has_alarm:
            too_coarse.append(reading.item)
        else:
            negatives.setdefault(node, set()).add(second)
    if too_coarse:
        log.warning(
            "%s: %s: the limit of detection is above the threshold, so this lifts no notice.",
            *(samples.path, some_of(too_coarse)),
        )
    since = {
        node: tuple(sorted(second for second in seconds if second > positives.get(node, -1)))
        for node, seconds in negatives.items()
    }
    highest = max((each for each in levels if each[1] == levels[-1][1]), default=None)
    kept = tuple((node, seconds) for node, seconds in since.items() if seconds)
    sampled = Sampled(tuple(positives.items()), kept, highest, old.earliest_s)
    return replace(scenario, sampled=sampled)

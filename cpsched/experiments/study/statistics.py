"""The paper's measures, and tests of its claims in which each scenario counts once."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import stats

from cpsched.arrays import Floats
from cpsched.experiments.study.trial import FIRST_STAGE, METHODS, TrialRow

_LEVEL = 0.05


class Results(NamedTuple):
    """One scenario's results.

    Attributes:
        scenario: Its name.
        volumes: For each method, the litres of each trial.
    """

    scenario: str
    volumes: dict[str, Floats]

    def gains(self, method: str) -> Floats:
        """Return the paper's delta: the litres that ``method`` saves on each first stage."""
        return self.volumes[FIRST_STAGE] - self.volumes[method]

    def percent(self, better: str, worse: str) -> float:
        """Return the mean lead of ``better`` over ``worse``, in percent of the first stage."""
        lead, base = self.volumes[worse] - self.volumes[better], self.volumes[FIRST_STAGE]
        return float(np.mean(100 * lead / np.maximum(base, 1.0)))


class Comparison(NamedTuple):
    """One method against another, over the scenarios.

    Attributes:
        mean: The mean lead, in the unit of the leads.
        interval: Its 95% bootstrap interval, which is NaN for a single scenario.
        wins: The scenarios with a positive lead.
        losses: Those with a negative one.
        p_value: Of Wilcoxon's two-sided signed-rank test.
        verdict: "holds", "reversed" or "not shown", at the 5% level.
    """

    mean: float
    interval: tuple[float, float]
    wins: int
    losses: int
    p_value: float
    verdict: str


def by_scenario(rows: Iterable[TrialRow]) -> list[Results]:
    """Group the ``rows`` of whole trials, sorted by their mean first stage as in the paper."""
    results = []
    for name, group in itertools.groupby(sorted(rows), key=lambda row: row.scenario):
        own = list(group)
        volumes = {m: np.array([r.volume_litres for r in own if r.method == m]) for m in METHODS}
        results.append(Results(name, volumes))
    return sorted(results, key=lambda result: result.volumes[FIRST_STAGE].mean())


def compare(leads: Iterable[float]) -> Comparison:
    """Judge paired ``leads``, one a scenario, by a bootstrap interval and Wilcoxon's test."""
    values = np.array(list(leads))
    interval, p_value, verdict = (math.nan, math.nan), 1.0, "not shown"
    if len(values) > 1:
        means = np.random.default_rng(0).choice(values, (10_000, len(values))).mean(axis=1)
        interval = float(np.quantile(means, _LEVEL / 2)), float(np.quantile(means, 1 - _LEVEL / 2))
    differing = values[values != 0]
    if len(differing) > 1:
        p_value = float(stats.wilcoxon(differing).pvalue)
    if p_value < _LEVEL:
        ahead = (stats.rankdata(abs(differing)) * np.sign(differing)).sum() > 0
        verdict = "holds" if ahead else "reversed"
    return Comparison(
        float(values.mean()),
        interval,
        int((values > 0).sum()),
        int((values < 0).sum()),
        p_value,
        verdict,
    )

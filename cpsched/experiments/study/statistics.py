"""The paper's measures, and tests of its claims in which each scenario counts once."""

import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import stats

from cpsched.arrays import Floats
from cpsched.experiments.study.trial import FIRST_STAGE, METHODS, Row

_LEVEL = 0.05


class Results(NamedTuple):
    """One scenario's volumes: for each method, one a trial."""

    scenario: str
    volumes: dict[str, Floats]

    def gains(self, method: str) -> Floats:
        """Return the paper's delta: the litres that ``method`` saves on each first stage."""
        return self.volumes[FIRST_STAGE] - self.volumes[method]

    def percent(self, better: str, worse: str) -> float:
        """Return the mean lead of one method over another, in percent of the first stage."""
        lead, base = self.volumes[worse] - self.volumes[better], self.volumes[FIRST_STAGE]
        return float(np.mean(100 * lead / np.maximum(base, 1.0)))


class Comparison(NamedTuple):
    mean: float
    interval: tuple[float, float]
    wins: int
    losses: int
    p_value: float
    verdict: str


def by_scenario(rows: Iterable[Row]) -> list[Results]:
    """Group whole trials, and sort the scenarios by their mean first stage as the paper does."""
    results = []
    for name, group in itertools.groupby(sorted(rows), key=lambda row: row.scenario):
        own = list(group)
        volumes = {m: np.array([r.volume_litres for r in own if r.method == m]) for m in METHODS}
        results.append(Results(name, volumes))
    return sorted(results, key=lambda result: result.volumes[FIRST_STAGE].mean())


def compare(leads: Iterable[float]) -> Comparison:
    """Judge paired leads, one a scenario: a bootstrap interval and Wilcoxon's two-sided test."""
    values = np.array(list(leads))
    interval, p_value, verdict = (math.nan, math.nan), 1.0, "not shown"
    if len(values) > 1:
        means = np.random.default_rng(0).choice(values, (10_000, len(values))).mean(axis=1)
        interval = float(np.quantile(means, _LEVEL / 2)), float(np.quantile(means, 1 - _LEVEL / 2))
    if len(differing := values[values != 0]) > 1:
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

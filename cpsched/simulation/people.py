"""How people drink, and how many a dose makes ill."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from cpsched.arrays import Floats
from cpsched.problem.population import population
from cpsched.problem.scenario import Scenario
from cpsched.simulation.impact import Trace

_DAY_S = 86400
_HALVINGS = np.arange(0, 10, 1 / 8)
"""Those who heed a notice are taken in groups, which it reaches between these half-times."""


def exposed(trace: Trace) -> NDArray[np.bool_]:
    """Flag the nodes whose consumers draw water above the threshold in ``trace``."""
    return trace.drunk.litres > 0


def drunk_shares(scenario: Scenario) -> Floats:
    """Give by node the share of its demand that people drink, times a litre's amount at 1 unit.

    So the dose is in mg, or for a count in organisms.
    """
    daily_litres = scenario.network.mean_demands_lps * scenario.state.demand * _DAY_S
    drunk = population(scenario) * scenario.drinking.litres_a_day * scenario.contaminant.per_litre
    return drunk / np.where(daily_litres > 0, daily_litres, np.inf)


def stopping(scenario: Scenario) -> tuple[Floats, Floats]:
    """Return the seconds at which groups of people stop drinking, and each group's share of all.

    The last never stops. There are no groups unless the contaminant has a curve.
    """
    if scenario.contaminant.d50_mg is None:
        return np.zeros(0), np.zeros(0)
    drinking, middles = scenario.drinking, _HALVINGS + _HALVINGS[1] / 2
    shares = -np.diff(0.5**_HALVINGS, append=0.0) * (1 - drinking.never)
    stops_s = scenario.notice_s + drinking.half_reached_s * middles
    return np.append(stops_s, np.inf), np.append(shares, drinking.never)


def made_ill(scenario: Scenario, doses_between: Floats) -> tuple[float, float]:
    """Count the people of ``scenario`` who fall ill: with the notice, and with none.

    The curve is not linear, so the mean dose will not do: each group of ``stopping`` has its own.
    ``doses_between`` has, by node and group, what all the node's people would take in between the
    stop of the group before and its own.
    """
    contaminant, people = scenario.contaminant, population(scenario)
    assert contaminant.d50_mg
    assert contaminant.probit_slope
    dosed = doses_between.any(axis=1)
    each_mg = doses_between[dosed].cumsum(axis=1) / people[dosed, None]
    with np.errstate(divide="ignore"):
        chances = ndtr(contaminant.probit_slope * np.log10(each_mg / contaminant.d50_mg))
    ill = (people[dosed, None] * chances).sum(axis=0)
    return float((ill * stopping(scenario)[1]).sum()), float(ill[-1])


def aggregated(scenario: Scenario, values: Sequence[float]) -> float:
    """Return the weighted mean of ``values`` over the alternatives, or the worst if asked for."""
    if scenario.counting.aggregate == "worst":
        return max(values)
    weights = [alternative.weight for alternative in scenario.alternatives]
    return sum(w * value for w, value in zip(weights, values, strict=True)) / sum(weights)

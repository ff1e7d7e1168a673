"""What calls for a notice, by node: contaminated water, no supply and low pressure."""

import numpy as np

from cpsched.arrays import Flags, Floats
from cpsched.assessment.areas import served_nodes
from cpsched.assessment.expected import Chances
from cpsched.assessment.outlook import BOIL, DO_NOT_DRINK, LEAST_CHANCE, NO_SUPPLY, Extent
from cpsched.incident.locate.exposure import LikelyExposure
from cpsched.problem.scenario import Scenario
from cpsched.simulation.impact import Trace


def causes_as_given(scenario: Scenario, trace: Trace) -> dict[str, Extent]:
    """Give each cause in the model as given, under the name of the notice that it usually gets."""
    low, unmet, drained = trace.under_pressure, trace.unmet, trace.cut_off
    first_s = np.minimum(trace.at_nodes.first_s, trace.drunk.first_s)
    last_s = np.maximum(trace.at_nodes.last_s, trace.drunk.last_s)
    # Water that stops coming because the supply fails is not clean before the supply is back.
    last_s = np.where(unmet.first_s <= last_s, np.maximum(unmet.last_s, last_s), last_s)
    last_s[trace.dirty_tanks] = scenario.settings.horizon_s
    return {
        DO_NOT_DRINK: _extent(served_nodes(scenario) & np.isfinite(first_s), first_s, last_s),
        NO_SUPPLY: _extent(drained, unmet.first_s, unmet.last_s),
        BOIL: _extent(  # those who are cut off must boil the water that comes back
            trace.low_pressure | drained,
            np.where(drained, np.minimum(low.first_s, unmet.first_s), low.first_s),
            np.where(drained, np.maximum(low.last_s, unmet.last_s), low.last_s),
        ),
    }


def widened(
    scenario: Scenario,
    as_given: dict[str, Extent],
    chances: Chances | None,
    likely: LikelyExposure | None,
) -> tuple[dict[str, Extent], dict[str, Floats]]:
    """Add the nodes that the model's error or a likely source may reach, with the widest times.

    Returns:
        Each cause's extent, and its chance at each node if anything uncertain bears on it.
    """
    extents, shares, served = dict(as_given), {}, served_nodes(scenario)
    if chances:
        short_s = chances.short_first_s, chances.short_last_s
        for kind, (share, *times) in {
            DO_NOT_DRINK: (chances.exposed, chances.first_s, chances.last_s),
            NO_SUPPLY: (chances.cut_off, *short_s),
            BOIL: (chances.low_pressure + chances.cut_off, *short_s),
        }.items():
            is_likely = served & (share.round(9) >= LEAST_CHANCE)
            extents[kind] = extents[kind].including(Extent(is_likely, *times))
            shares[kind] = chances.low_pressure if kind == BOIL else share
    if likely:
        reach = _extent(likely.covered, likely.first_s, likely.last_s)
        extents[DO_NOT_DRINK] = extents[DO_NOT_DRINK].including(reach)
        shares[DO_NOT_DRINK] = likely.chance
    elif scenario.sampled.earliest_s is not None and "source_start" in scenario.labels.guessed:
        # The plan is for the start that fits the readings best, and the source may be older.
        start_s = min(source.start_s for each in scenario.alternatives for source in each.sources)
        water, lead_s = extents[DO_NOT_DRINK], max(start_s - scenario.sampled.earliest_s, 0)
        extents[DO_NOT_DRINK] = Extent(water.nodes, water.first_s - lead_s, water.last_s)
    return extents, {kind: share.round(3) for kind, share in shares.items()}


def _extent(nodes: Flags, first_s: Floats, last_s: Floats) -> Extent:
    """Round outwards to whole seconds, which take far less room in a stored result."""
    return Extent(nodes, np.floor(first_s), np.ceil(last_s))

"""What the user should know where the readings and the model do not go together."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import bdtrc

from cpsched.epanet import codes
from cpsched.errors import some_of
from cpsched.files.samples.read import Reading, Samples
from cpsched.incident.locate.evidence import Clue
from cpsched.incident.locate.located import Located
from cpsched.problem.streets import Place, Streets
from cpsched.simulation.backward.flows import KeptFlows

_NAMED = 5
_TRICKLE_LPS = 1e-3  # the solver's rounding sends less than this into a dead end
_BEYOND_CHANCE = 0.01
_MOST_POSITIVES_MISSED = 0.25
_MANY = (
    40  # among so many readings a few wrong ones are to be expected, and are not worth a warning
)


def at_flowing_water(samples: Samples, flows: KeptFlows) -> tuple[list[Reading], list[str]]:
    """Move each positive reading on a dead end without demand to the main that it draws from.

    In the model nothing ever reaches such a node. Return the readings, and a warning for each move.
    """
    model, network = flows.model, flows.model.scenario.network
    highest_lps = np.max([np.abs(batch.flows).max(axis=0) for batch in flows.batches], axis=0)
    moving = highest_lps[model.links] > _TRICKLE_LPS
    is_live = network.node_kinds != codes.JUNCTION
    is_live[network.link_ends[moving]] = True
    positives = dict.fromkeys(r.node for r in samples.readings if r.is_positive)
    mains = {}
    for node in (node for node in positives if not is_live[network.nodes[node]]):
        metres = Streets(network).metres_from(Place(False, network.nodes[node]))[: len(is_live)]
        metres[~is_live] = np.inf
        if metres.min() < np.inf:
            mains[node] = network.node_ids[metres.argmin()]
    readings = [
        r._replace(node=mains[r.node]) if r.is_positive and r.node in mains else r
        for r in samples.readings
    ]
    if not mains:
        return readings, []
    moves = some_of([f"{node} at {main}" for node, main in mains.items()], _NAMED)
    return readings, [
        f"{samples.path}: in the model no water flows at some places with a positive reading. "
        f"Each is taken to be at the nearest node where it does: {moves}."
    ]


def nothing_flows(samples: Samples) -> str:
    """Say that no source at all could reach a positive reading of ``samples``."""
    nodes = list(dict.fromkeys(r.node for r in samples.readings if r.is_positive))
    return (
        f"{samples.path}: no source explains any positive reading: in the model no water reaches "
        f"{some_of(nodes, _NAMED)} by then. Check the places and times, and the model's demands."
    )


def few_models(solved: int, wanted: int) -> list[str]:
    """Warn if half or fewer of the ``wanted`` models were ``solved``."""
    if 2 * solved > wanted:
        return []
    return [
        f"The source was located in only {solved} of {wanted} models, since time ran out or EPANET "
        "did not converge. The probabilities are surer than they should be."
    ]


def moved_to_day_two(path: Path) -> str:
    """Say that the undated readings at ``path`` were put a day later on the model's clock."""
    return (
        f"{path}: the source most likely began the day before these readings, so they are put on "
        'day 2 of the model. Write other times as times of day, such as "7:00 am".'
    )


def unexplained(
    located: Located, node: str, odd: Sequence[Clue], clues: Sequence[Clue]
) -> list[str]:
    """Warn of the ``odd`` ones among ``clues``, which even the best fit, at ``node``, misses."""
    if not odd:
        return []
    by_chance = bdtrc(len(odd) - 1, len(clues), located.error_rate)
    positives = sum(clue.weight for clue in clues if clue.reading.is_positive)
    missed = sum(clue.weight for clue in odd if clue.reading.is_positive)
    false_alarms = 2 * located.error_rate * sum(clue.weight for clue in clues)
    is_grave = by_chance < _BEYOND_CHANCE or missed > max(
        _MOST_POSITIVES_MISSED * positives, false_alarms
    )
    if not is_grave and len(clues) >= _MANY:
        return []
    rows = some_of([_described(clue.reading, located) for clue in odd], _NAMED)
    advice = (
        "There may be a second source, a wrong place or time, or a valve that is not as the model "
        "has it. Trust the probabilities less, and sample those places again."
        if is_grave
        else "A reading can be wrong, and the probabilities allow for that. Sample there again."
    )
    return [
        f"{located.samples.path}: no single source explains all the readings. The best fit, at "
        f"node {node}, is at odds with {rows}. {advice}"
    ]


def _described(reading: Reading, located: Located) -> str:
    result = "positive" if reading.is_positive else "negative"
    return f"{reading.item} ({reading.place}, {result} at {located.clock(reading.second)})"


def starts_with_the_model(located: Located) -> list[str]:
    """Warn if the sources crowd against the model's start, before which none was sought."""
    crowded = sum(source.probability for source in located.sources if source.earliest_s == 0)
    if crowded < 0.5:
        return []
    return [
        f"{located.samples.path}: the source may have begun before the model starts, at "
        f"{located.clock(0)}, and no earlier start was tried. To look further back, give the "
        "readings dates, and leave --date out or name the day before."
    ]

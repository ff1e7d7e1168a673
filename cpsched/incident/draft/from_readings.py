"""A scenario's alternatives from readings: the sources that fit them, or the times of one found."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cpsched.errors import some_of
from cpsched.files.guards import already_warned
from cpsched.files.samples.read import Samples
from cpsched.files.scenario.contaminant import read_half_life
from cpsched.files.scenario.load import read_error_rate
from cpsched.incident.draft.contaminant import typed_unit, with_contaminant
from cpsched.incident.draft.contamination import accounts, posed, with_threshold
from cpsched.incident.draft.interpreter import Interpreter
from cpsched.incident.draft.sources import SOURCE_GUESSES, at_nodes, with_stated
from cpsched.incident.locate.alternatives import stand_ins
from cpsched.incident.locate.located import Located
from cpsched.incident.locate.run import locate_on
from cpsched.incident.options import IncidentOptions
from cpsched.incident.sampled import with_samples
from cpsched.problem.contaminant import MG_L
from cpsched.problem.scenario import Readings, Scenario
from cpsched.problem.state import State

_RECORDED = 0.99  # of the probability: the sources that a later replanning compares with
_MOST_NAMED = 6


def from_samples(
    options: IncidentOptions, interpreter: Interpreter, is_paper: bool, deadline: float
) -> tuple[Scenario, list[str]]:
    """Locate the source, and return the scenario for it, as yet without devices, and warnings.

    Args:
        options: They name the samples, and perhaps the source too.
        interpreter: Reads them. It is given the date that the readings settle.
        is_paper: Whether to pose the paper's problem.
        deadline: In seconds on the monotonic clock. Locating is cut short at it.
    """
    assert options.samples is not None
    nodes = interpreter.source_nodes()

    def today(samples: Samples) -> State:
        interpreter.date, last_s = samples.date, 60 * math.ceil(samples.readings[-1].second / 60)
        with already_warned():
            return posed(interpreter, is_paper, last_s, last_s).state

    located = locate_on(
        interpreter.network,
        options.samples,
        interpreter.devices,
        error_rate=interpreter.read("error_rate", read_error_rate),
        date=interpreter.date,
        encoding=options.encoding,
        options=replace(options.reading(), unit=typed_unit(interpreter) or MG_L),
        half_life_s=interpreter.read("half_life", read_half_life),
        deadline=deadline,
        today=today,
    )
    interpreter.date = located.date
    last_s = 60 * math.ceil(located.last_reading_s / 60)
    scenario = posed(interpreter, is_paper, last_s, last_s)
    scenario = with_contaminant(scenario, interpreter, located.samples.unit)
    scenario, warnings = fitted(scenario, located, options.samples, nodes, interpreter)
    scenario = with_samples(scenario, located.samples)
    return with_stated(scenario, interpreter, after_s=last_s - 86399), warnings


def fitted(
    scenario: Scenario, located: Located, path: Path, nodes: Sequence[str], interpreter: Interpreter
) -> tuple[Scenario, list[str]]:
    """Give ``scenario`` the alternatives that stand for ``located``, and return it with warnings.

    Args:
        scenario: It has its departure, its horizon and the visits made.
        located: What the readings say.
        path: Their file.
        nodes: Where the source has been found, if it has. The readings then give only its times.
        interpreter: Takes a remark on what the alternatives stand for.
    """
    guessed = scenario.labels.guessed - SOURCE_GUESSES | {"source_start", "source_end"}
    if not located.measured:
        guessed |= {"source_strength"}
    scenario = scenario.with_labels(guessed=guessed, date=located.date)
    positives = [reading for reading in located.samples.readings if reading.is_positive]
    scenario = with_threshold(scenario, interpreter, [r.amount for r in positives if r.amount > 0])
    # Notices count from this, also where the source is found later, and without new readings.
    fitting = [each for each in located.sources if each.node in nodes] or located.likely
    earliest_s = min(each.earliest_s for each in fitting)
    scenario = replace(scenario, sampled=replace(scenario.sampled, earliest_s=earliest_s))
    if nodes:
        found = _at_found(scenario, located, nodes, interpreter)
        return found, [*located.warnings, *_against_readings(located, nodes)]
    chosen = stand_ins(located, scenario)
    interpreter.remarks.append(chosen.summary)
    if located.next_samples:
        visits = [
            f"node {s.node}{f' ({s.address})' if s.address else ''} at {located.clock(s.at_s)}"
            for s in located.next_samples
        ]
        interpreter.remarks.append(f"To narrow them down, sample {some_of(visits)}.")
    readings = Readings(path, located.error_rate, chosen.left_out, _likeliest(located))
    return replace(scenario, alternatives=chosen.alternatives, readings=readings), located.warnings


def _at_found(
    scenario: Scenario, located: Located, nodes: Sequence[str], interpreter: Interpreter
) -> Scenario:
    """A node that no reading supports takes the times of the likeliest that does, as a guess."""
    fitting = stand_ins(located, scenario, [*nodes, located.sources[0].node]).alternatives
    known = accounts([each.sources[0] for each in fitting])
    return at_nodes(replace(scenario, alternatives=known), nodes, interpreter)


def _against_readings(located: Located, nodes: Sequence[str]) -> list[str]:
    chance = sum(located.probabilities.get(node, 0.0) for node in nodes)
    if chance >= 0.01 or {source.node for source in located.likely} & set(nodes):
        return []
    likely = some_of([source.node for source in located.likely], _MOST_NAMED)
    return [
        f"The readings give node {some_of(nodes)} under 1% of being the source, and point to "
        f"{likely}. The plan is for the place that you gave. Check it, and whether there is a "
        "second source."
    ]


def _likeliest(located: Located) -> tuple[tuple[str, float], ...]:
    likeliest, total = [], 0.0
    for source in located.sources:
        likeliest.append((source.node, float(f"{source.probability:.4g}")))
        total += source.probability
        if total >= _RECORDED:
            break
    return tuple(likeliest)

"""What has become known of the incident itself since the last plan: above all, of its source."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cpsched.errors import InputError, argument, some_of
from cpsched.files.samples.read import Samples
from cpsched.files.scenario.load import read_error_rate
from cpsched.files.scenario.sources import describe
from cpsched.incident.containment import contained
from cpsched.incident.draft.contaminant import with_contaminant
from cpsched.incident.draft.contamination import title, with_threshold
from cpsched.incident.draft.from_readings import fitted
from cpsched.incident.draft.interpreter import Interpreter
from cpsched.incident.draft.sources import at_nodes, with_stated
from cpsched.incident.draft.summary import source_rows, table_lines
from cpsched.incident.locate.change import what_changed
from cpsched.incident.locate.located import Located
from cpsched.incident.locate.run import locate_in
from cpsched.incident.options import Facts
from cpsched.incident.sampled import samples_in, with_samples
from cpsched.problem.scenario import Scenario

_DAY_S = 86400


class Reconsidered(NamedTuple):
    """A scenario with a new view of its source.

    Attributes:
        scenario: With its new alternatives.
        lines: What they are and how they differ, for the terminal.
        warnings: What the user should check.
    """

    scenario: Scenario
    lines: list[str]
    warnings: list[str]


def reconsidered(scenario: Scenario, facts: Facts, deadline: float = math.inf) -> Reconsidered:
    """Replace the sources of ``scenario`` by what ``facts`` say of them, if they say anything.

    Args:
        scenario: The situation, with all that the crews have done.
        facts: What has become known.
        deadline: In seconds on the monotonic clock. Locating is cut short at it.
    """
    if not facts.change_source:
        readings = scenario.readings and replace(scenario.readings, changes=())
        return Reconsidered(contained(replace(scenario, readings=readings), False), [], [])
    interpreter = Interpreter(
        facts, scenario.path, scenario.network, scenario.devices, scenario.labels.date
    )
    nodes = interpreter.source_nodes()
    samples = facts.samples
    reading = facts.reading(scenario.labels.reading)
    is_read_otherwise = interpreter.has("error_rate") or reading != scenario.labels.reading
    scenario = scenario.with_labels(reading=reading)
    given = _taken_by_now(scenario, samples) if samples else None
    scenario = with_contaminant(scenario, interpreter, given.unit if given else None)
    warnings: list[str] = []
    if given and not (_tell_of_the_source(given, scenario, nodes) or interpreter.has("error_rate")):
        samples, warnings = None, list(given.notices)
        if scenario.readings:
            scenario = replace(scenario, readings=replace(scenario.readings, changes=()))
    if samples is None and scenario.readings and (nodes or is_read_otherwise or facts.half_life):
        samples = scenario.readings.path
    if samples is not None:
        revised, warnings = _located_again(scenario, samples, nodes, interpreter, deadline)
    elif interpreter.has("error_rate"):
        cause = f"needs {argument('samples')}: it is the chance that a reading is wrong."
        interpreter.fail(cause, "error_rate")
    else:
        revised = at_nodes(scenario, nodes, interpreter) if nodes else scenario
        revised = with_threshold(revised, interpreter)
    revised = with_stated(revised, interpreter, after_s=scenario.now_s - _DAY_S + 1)
    revised = contained(revised, is_newly_named=bool(nodes))
    if given:
        revised = with_samples(revised, given)
    model = scenario.name.rpartition(", ")[0]
    if model and scenario.name == title(scenario, model):  # the user has not named it
        revised = revised.with_labels(name=title(revised, model))
    changes = revised.readings.changes if revised.readings else ()
    lines = [*table_lines(source_rows(revised)), *interpreter.remarks, *changes]
    if given and samples is None and revised.alternatives == scenario.alternatives:
        lines = list(interpreter.remarks)
    return Reconsidered(revised, lines, warnings)


def _taken_by_now(scenario: Scenario, path: Path) -> Samples:
    samples = samples_in(scenario, path, needs_positive=False)
    last_s = samples.readings[-1].second
    if last_s > scenario.now_s:
        raise InputError(
            f"{path}: its last reading, at {scenario.moment(last_s)}, is after "
            f"{argument('now')}, {scenario.moment(scenario.now_s)}. Correct the one or the other."
        )
    return samples


def _tell_of_the_source(samples: Samples, scenario: Scenario, nodes: list[str]) -> bool:
    """Tell whether to locate again. Otherwise the ``samples`` only keep and lift notices.

    A source that is known is not moved to fit a positive of days later, which would hide that the
    model cannot explain it. ``nodes`` are those that are now named as the source.
    """
    day_end_s, known = scenario.departure_s + _DAY_S, dict(scenario.sampled.positives)
    early = [r for r in samples.readings if r.is_positive and r.second < day_end_s]
    if scenario.readings or (nodes and scenario.now_s < day_end_s):
        return bool(early)
    if set(nodes) - set(scenario.source_nodes):
        return any(reading.is_positive for reading in samples.readings)
    return scenario.now_s < day_end_s and any(r.second > known.get(r.node, -1) for r in early)


def _located_again(
    scenario: Scenario, path: Path, nodes: list[str], interpreter: Interpreter, deadline: float
) -> tuple[Scenario, list[str]]:
    """Explain all the readings at ``path``, with what the crews have done in the model."""
    earlier, error_rate = scenario.readings, interpreter.read("error_rate", read_error_rate)
    if earlier and not interpreter.has("error_rate"):
        error_rate = earlier.error_rate
    located = locate_in(scenario, path, error_rate, scenario.labels.encoding, deadline)
    revised, warnings = fitted(scenario, located, path, nodes, interpreter)
    revised = _with_what_was_stated(revised, scenario, located)
    if revised.readings is None:
        return revised, warnings
    before = dict(earlier.likely) if earlier and earlier.likely else _chances(scenario)
    readings = replace(revised.readings, changes=tuple(what_changed(before, located)))
    if earlier is None:
        warnings = [
            *warnings,
            f"The sources that fit the readings replace node {some_of(list(before))}. If the "
            f"source is known, name it with {argument('source')} as well.",
        ]
    return replace(revised, readings=readings), warnings


def _chances(scenario: Scenario) -> dict[str, float]:
    """Return by node the share of the weight that the alternatives of ``scenario`` give it."""
    total = sum(each.weight for each in scenario.alternatives)
    chances: dict[str, float] = {}
    for each in scenario.alternatives:
        for node in {source.node: None for source in each.sources}:
            chances[node] = chances.get(node, 0.0) + each.weight / total
    return chances


def _with_what_was_stated(revised: Scenario, old: Scenario, located: Located) -> Scenario:
    """Keep the strength that the user has stated, and the end unless the source has moved."""
    known = max(old.alternatives, key=lambda each: each.weight).sources[0]
    sources = [source for each in revised.alternatives for source in each.sources]
    values: dict[str, Any] = {}
    guessed = revised.labels.guessed
    if not ("source_strength" in old.labels.guessed or located.measured or known.type == "mass"):
        values["strength"] = known.strength
        guessed -= {"source_strength"}
    # An end that was stated for the sources of some readings holds wherever the source is.
    stays = old.readings is not None or (
        revised.readings is None and all(source.node == known.node for source in sources)
    )
    fits = all(source.type == known.type and source.start_s < known.end_s for source in sources)
    if stays and fits and "source_end" not in old.labels.guessed:
        values["end_s"] = known.end_s
        guessed -= {"source_end"}
    alternatives = []
    for each in revised.alternatives:
        stated = tuple(replace(source, **values) for source in each.sources)
        name = describe(stated) if each.name and "end_s" in values else each.name
        alternatives.append(replace(each, name=name, sources=stated))
    return replace(revised, alternatives=tuple(alternatives)).with_labels(guessed=guessed)

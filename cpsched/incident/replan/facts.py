"""What has become known of the incident itself since the last plan: above all, of its source."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from cpsched.files.fields import Fields
from cpsched.files.scenario.load import read_crs, read_units
from cpsched.incident.draft.contamination import Interpreter, title
from cpsched.incident.draft.sources import at_nodes, with_stated
from cpsched.incident.draft.summary import source_rows, table_lines
from cpsched.problem.scenario import Scenario

_DAY_S = 86400


class NewFacts(NamedTuple):
    """The options of ``replan`` that change the scenario, as typed.

    Attributes:
        source: The place where the source was found, or several that are equally likely.
        samples: All the readings so far.
        error_rate: The chance that any one of them is wrong.
        start: When the source started.
        end: When it ended, or will.
        strength: In mg/L.
        crs: The coordinate system of the model's map.
        date: The day on which the model's clock starts.
        incident: The incident's name or number.
        units: Those that people read.
    """

    source: tuple[str, ...] = ()
    samples: Path | None = None
    error_rate: float | None = None
    start: str | None = None
    end: str | None = None
    strength: float | None = None
    crs: str | None = None
    date: str | None = None
    incident: str | None = None
    units: str | None = None

    @property
    def change_source(self) -> bool:
        """Whether they say anything of the contamination."""
        given = (self.samples, self.error_rate, self.start, self.end, self.strength)
        return bool(self.source) or any(value is not None for value in given)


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


def relabelled(scenario: Scenario, facts: NewFacts) -> Scenario:
    """Give ``scenario`` the date, the incident, the units and the ``crs`` among ``facts``."""
    flags = Fields.of_options(facts._asdict(), scenario.path)
    crs = read_crs(flags, "--crs")
    return replace(
        scenario,
        network=replace(scenario.network, crs=crs) if crs else scenario.network,
        date=flags.day("--date") or scenario.date,
        incident=flags.text("--incident", scenario.incident),
        units=read_units(flags, "--units") or scenario.units,
    )


def reconsidered(scenario: Scenario, facts: NewFacts, deadline: float = math.inf) -> Reconsidered:
    """Replace the sources of ``scenario`` by what ``facts`` say of them, if they say anything.

    Args:
        scenario: The situation, with all that the crews have done.
        facts: What has become known.
        deadline: In seconds on the monotonic clock. Locating is cut short at it.
    """
    if not facts.change_source:
        readings = scenario.readings and replace(scenario.readings, changes=())
        return Reconsidered(replace(scenario, readings=readings), [], [])
    network = scenario.network
    flags = Fields.of_options(facts._asdict(), scenario.path).dated(scenario.date)
    interpreter = Interpreter(flags, network, scenario.devices)
    nodes = interpreter.nodes("--source", facts.source)
    revised = scenario
    warnings: list[str] = []
    if nodes:
        revised = at_nodes(revised, nodes, interpreter)
    now_s = scenario.departure_s + 60 * (scenario.now or 0)
    revised = with_stated(revised, interpreter, after_s=now_s - _DAY_S + 1)
    model = scenario.name.rpartition(", ")[0]
    if model and scenario.name == title(scenario, model):  # the user has not named it
        revised = replace(revised, name=title(revised, model))
    changes = revised.readings.changes if revised.readings else ()
    lines = [*table_lines(source_rows(revised)), *interpreter.remarks, *changes]
    return Reconsidered(revised, lines, warnings)

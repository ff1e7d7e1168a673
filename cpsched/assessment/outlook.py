"""What a plan leads to, place by place: the part of a result from which lists and maps are drawn.

Arrays are by node or by link, in the network's own order. Times are in seconds from the model's
start. One that never comes is infinite as a beginning, and minus infinity as an end.
"""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from cpsched.arrays import Flags, Floats, Ints
from cpsched.incident.locate.located import Located
from cpsched.problem.scenario import Scenario
from cpsched.simulation.impact import Discharge

NOTICES = DO_NOT_USE, DO_NOT_DRINK, NO_SUPPLY, BOIL = (
    "do not use",
    "do not drink",
    "no supply",
    "boil",
)
ADVICE = {DO_NOT_USE: 3, DO_NOT_DRINK: 2, BOIL: 1}
"""The notices on drinking, each with its strength. A place has only the strongest."""
LEAST_CHANCE = 0.1
"""A node is warned of what happens to it in at least this share of the realisations."""
DELAYS = (10, 30, 60, 120, 240)
"""The minutes by which a step is put off, in turn, to find its margin."""

NoticeStatus = Literal["issue", "keep", "lift"]
Reason = Literal[
    "contamination",
    "positive",
    "unexplained positive",
    "low pressure",
    "supply fails",
    "precaution",
    "clean samples",
    "supply back",
    "not needed",
]


@dataclass(frozen=True)
class Need:
    """What one sampling point still lacks.

    Attributes:
        node: Its ID.
        samples: How many more clean ones.
        last_minute: The soonest at which the last of them can be taken, after the departure. None
            if the model does not expect the area to be clean by the horizon.
    """

    node: str
    samples: int
    last_minute: int | None


@dataclass(frozen=True)
class Notice:
    """One kind of notice for one area, as one revision has it. Minutes are after the departure.

    Attributes:
        kind: One of ``NOTICES``.
        status: Whether it is new, stands from an earlier revision, or is over.
        nodes: Their IDs, those with the most people first.
        people: How many live there.
        from_minute: When its cause begins.
        sample_at: The nodes and tanks at which to sample before it is lifted.
        area: Its number, which it keeps from revision to revision.
        reason: Why it has this status.
        revision: The one that gave it this status.
        minute: When that was made.
        issued_minute: When it was first issued.
        clear_minute: When the model expects its cause to be over, and samples begin to count. None
            if that is not by the horizon.
        needs: Each sampling point that lacks clean samples.
    """

    kind: str
    status: NoticeStatus
    nodes: tuple[str, ...]
    people: int
    from_minute: int
    sample_at: tuple[str, ...] = ()
    _: KW_ONLY
    area: int = 0
    reason: Reason = "contamination"
    revision: int = 0
    minute: int = 0
    issued_minute: int = 0
    clear_minute: int | None = None
    needs: tuple[Need, ...] = ()


class Extent(NamedTuple):
    """Where and when one kind of notice applies.

    Attributes:
        nodes: Whether it applies.
        first_s: When its cause begins.
        last_s: When that ends.
    """

    nodes: Flags
    first_s: Floats
    last_s: Floats

    def including(self, other: "Extent") -> "Extent":
        """Add the nodes of ``other``, and stretch the times of all that it then applies to."""
        nodes = self.nodes | other.nodes
        return Extent(
            nodes,
            np.where(nodes, np.minimum(self.first_s, other.first_s), self.first_s),
            np.where(nodes, np.maximum(self.last_s, other.last_s), self.last_s),
        )


def joined(extents: Iterable[Extent]) -> Extent:
    """Give the nodes of any of ``extents``, with the first beginning and the last end of theirs."""
    nodes, first_s, last_s = (np.array(part) for part in zip(*extents, strict=True))
    return Extent(
        np.logical_or.reduce(nodes),
        np.where(nodes, first_s, np.inf).min(axis=0),
        np.where(nodes, last_s, -np.inf).max(axis=0),
    )


@dataclass(frozen=True, kw_only=True)
class Warned:
    """Who is under notice, and why.

    Attributes:
        people: At each node.
        extents: Of each cause, by the notice that it usually gets: contaminated water under
            ``DO_NOT_DRINK``, whatever the advice, and then ``NO_SUPPLY`` and ``BOIL``.
        as_given: The same in the model as given alone.
        goes_with: For each node, the customers' node whose notices apply there.
        positive: The nodes under notice at which a reading has found the contaminant.
        unexplained: Those of them at which the model has none at that time.
        knows_earlier: Whether the notices of an earlier revision are known.
        chances: By kind, the share of the realisations in which each node has its cause: is
            exposed, is cut off, or has low pressure. With readings, the first is over the likely
            sources. A kind is absent if nothing uncertain bears on it.
        people_exposed: The 10th and 90th percentiles of their number over the realisations.
    """

    people: Floats
    extents: dict[str, Extent]
    as_given: dict[str, Extent]
    goes_with: Ints
    positive: Flags
    unexplained: Flags
    knows_earlier: bool
    chances: dict[str, Floats]
    people_exposed: tuple[float, float] | None

    def people_at(self, nodes: Flags | Ints) -> int:
        """Count those who live at ``nodes``."""
        return round(float(self.people[nodes].sum()))


@dataclass(frozen=True, kw_only=True)
class Course:
    """The course of the incident under one response, in the model as given.

    Attributes:
        zone: The links that contaminated water reaches.
        arrives_s: When it reaches each node.
        exposed: The nodes whose consumers draw it while counting.
        drunk_litres: How much of it they draw.
        unmet_litres: Each node's unmet demand.
        cut_off: The nodes whose supply the response makes fail.
        low_pressure: The others whose pressure it takes under the minimum.
        frame_litres: Drunk by each of ``frame_seconds``.
        frame_nodes: For each of those, the nodes that are contaminated.
        tank_fill: By frame and tank, its level as a share of its range.
    """

    zone: Flags
    arrives_s: Floats
    exposed: Flags
    drunk_litres: Floats
    unmet_litres: Floats
    cut_off: Flags
    low_pressure: Flags
    frame_litres: Floats
    frame_nodes: Flags
    tank_fill: Floats


class Margin(NamedTuple):
    """What one step is worth, on time and late.

    Attributes:
        saving: How much the plan's harm rises without it.
        is_vital: Whether the rest of the plan, without it, is worse than no response.
        half_minutes: The longest delay up to which every one tried keeps half of the saving.
        helps_minutes: The same for still helping.
    """

    saving: float
    is_vital: bool
    half_minutes: int = 0
    helps_minutes: int = 0


class HeldIn(NamedTuple):
    """What is behind a link that stays closed, at the horizon.

    Attributes:
        pipes: The IDs of the links there that are still contaminated.
        tanks: The same of the tanks.
        sources: The nodes there at which a source still runs.
        people_cut_off: Those there whose supply the plan makes fail.
        hurts_nobody: Whether everybody has supply and pressure in the end.
    """

    pipes: tuple[str, ...]
    tanks: tuple[str, ...]
    sources: tuple[str, ...]
    people_cut_off: int
    hurts_nobody: bool


class Flushed(NamedTuple):
    """A time from which the hydrants that a plan leaves running may be shut.

    Attributes:
        second: From the model's start.
        spared_tanks: The tanks that the plan empties, but not if all is shut by then.
    """

    second: int
    spared_tanks: tuple[str, ...]


class UnderSource(NamedTuple):
    """How a plan does if the source is at one node.

    Attributes:
        node: Its ID.
        probability: That it is the source.
        litres: The contaminated water drunk, as a mean over its likely times and model error.
        no_response_litres: The same if nothing more is done, if that is known.
        is_worse: Whether notably more is drunk than then, by the objective.
        dose_share: The dose after the alarm over what it is then, under the objective ``dose``.
    """

    node: str
    probability: float
    litres: float
    no_response_litres: float | None
    is_worse: bool
    dose_share: float | None = None


@dataclass(frozen=True, kw_only=True)
class SourceOutlook:
    """What the readings say, and what follows from all the sources that fit them.

    Attributes:
        located: The likely sources, and where to sample next.
        under_each: The likeliest first.
        people_exposed: On the mean over them.
        no_response_people_exposed: The same if nothing more is done, unless that is no option or
            time ran out.
        chance_of_more_harm: That the source is one for which the plan does notably more harm than
            no response, unmet demand included.
    """

    located: Located
    under_each: tuple[UnderSource, ...]
    people_exposed: float
    no_response_people_exposed: float | None
    chance_of_more_harm: float


@dataclass(frozen=True, kw_only=True)
class Outlook:
    """What one option leads to. A part is None if it was not asked for, or time ran out.

    Attributes:
        warned: Who is under notice.
        plan: The course of the incident under this option.
        discharges: By the name of each device that lets water out.
        dirty_tanks: By its ID, when each tank that is still contaminated is clean, or the horizon.
        is_gone: Whether nobody draws contaminated water any more, so that nothing was searched for.
        held_in: By the name of each device that stays closed.
        flushed: When what the plan leaves running may be shut.
        sources: With readings, all the sources that fit them.
        lacks_chances: Whether time ran out before the notices could cover the model's errors.
        lacks_sources: Whether the readings could not be read, so that they may miss a source.
        no_response: The course if nothing more is done.
        margins: By device's name, how late its operation may be.
    """

    warned: Warned
    plan: Course
    discharges: dict[str, Discharge] = field(default_factory=dict)
    dirty_tanks: dict[str, int] = field(default_factory=dict)
    is_gone: bool = False
    held_in: dict[str, HeldIn] = field(default_factory=dict)
    flushed: Flushed | None = None
    sources: SourceOutlook | None = None
    lacks_chances: bool = False
    lacks_sources: bool = False
    no_response: Course | None = None
    margins: dict[str, Margin] | None = None


_MOST_FRAMES = 200
_FRAME_MINUTES = (1, 2, 5, 10, 15, 20, 30, 60)


def frame_seconds(scenario: Scenario) -> list[int]:
    """Space the frames of a ``Course`` at round times, from the first injection to the horizon."""
    horizon_s = scenario.settings.horizon_s
    first_s = min(
        scenario.departure_s, *(s.start_s for a in scenario.alternatives for s in a.sources)
    )
    least = (horizon_s - first_s) / _MOST_FRAMES / 60
    stride_s = 60 * next((m for m in _FRAME_MINUTES if m >= least), 60 * int(least // 60 + 1))
    return [*range(first_s // stride_s * stride_s, horizon_s, stride_s), horizon_s]


def critical_nodes(scenario: Scenario) -> list[int]:
    """Return the positions of the nodes that ``[safety]`` names as critical, in its order."""
    names = scenario.safety.critical if scenario.safety else ()
    return [scenario.network.nodes[name] for name in dict.fromkeys(names)]

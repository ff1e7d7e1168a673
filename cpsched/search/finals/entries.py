"""What goes into the finals, and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cpsched.problem.plan import Plan
from cpsched.problem.uncertainty import Realisation
from cpsched.search.finals.checks import Checked
from cpsched.search.goals import Goal
from cpsched.search.scoring import ScoredPlan, Scorer

Trial = Sequence[Sequence[Realisation]]
"""A sample in which a plan must keep the rules, and perhaps a second, for a close call."""


@dataclass(frozen=True)
class Entries:
    """What a search hands to the finals.

    Attributes:
        plans: Those that it simulated in full. Each operates all that the fleet requires.
        simulated_in: The realisations that it simulated them in.
        planned_for: How many of the finals' realisations will do for the side options.
        finalists: How many of them to judge again, for each goal that may be recommended.
        start: The plan that the user wants matched or beaten. It is among ``plans``.
        pruned: Each goal's plan as pruned in a model that only ranks plans, the first goal's
            first. The finals then spare EPANET: they only mend these, and drop the stops that do
            not pay in it.
        is_rehearsed: Whether those come from a rehearsal, so that EPANET has yet to see them.
        extra_realisations: For a stop that does not pay in the few that verified it.
        is_thorough: Whether every option gets its savings, and every way to mend a plan is tried.
        rivals: Plans that need no search, and that the recommended one must not lose to.
        unseen: Trials in realisations that nothing has been chosen in. The recommended plan is
            tried in one after another, and mended, until it keeps the rules often enough.
        larger: Plans from a rehearsal with more devices, which only show what those would buy.
    """

    plans: Sequence[Plan]
    simulated_in: Sequence[Realisation] = ()
    planned_for: int = 0
    finalists: int = 1
    start: Plan | None = None
    pruned: Sequence[Plan] = ()
    is_rehearsed: bool = False
    extra_realisations: Sequence[Realisation] = ()
    is_thorough: bool = True
    rivals: Sequence[Plan] = ()
    unseen: Sequence[Trial] = ()
    larger: Sequence[Plan] = ()


class Skipping(NamedTuple):
    """A ``whole`` plan, and the ``shorter`` one that lacks one stop, in the same realisations."""

    whole: ScoredPlan
    shorter: ScoredPlan


@dataclass
class Decision:
    """The outcome of the finals. Each part is filled in as far as time allows.

    Attributes:
        scorer: The one whose evaluations these are.
        chosen: Each goal's plan.
        shown: The goals whose plans are options. The first is the recommended one.
        no_response: The evaluation of doing nothing more.
        baseline: That of the first steps alone.
        skipping: For some plans, and each device that they operate, the plan without it.
        checked: The recommended plan's checks.
        by_devices: The recommended goal's mean figure, by the number of devices operated.
        complete: Whether time allowed for everything.
    """

    scorer: Scorer
    chosen: dict[Goal, ScoredPlan]
    shown: Sequence[Goal]
    no_response: ScoredPlan
    baseline: ScoredPlan
    skipping: dict[Plan, dict[int, Skipping]] = field(default_factory=dict)
    checked: Checked | None = None
    by_devices: dict[int, float] = field(default_factory=dict)
    complete: bool = False

    @property
    def recommended(self) -> Goal:
        """The goal whose plan is recommended."""
        return self.shown[0]

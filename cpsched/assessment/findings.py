"""What there can be to know about a plan, its checks and its search. ``judging`` finds it.

Those about the scenario alone are in ``incident.findings``, and a broken rule is a ``Breach``.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, NamedTuple

from cpsched.clock import format_span
from cpsched.errors import some, some_of
from cpsched.problem.findings import Finding, Severity, Wording
from cpsched.problem.objective import Objective
from cpsched.problem.plan import RESTORE

CheckName = Literal["late_crews", "fine_hydraulics", "long_horizon"]


class Positive(NamedTuple):
    """A sample that found the contaminant at a ``node``, at a ``second`` from the model's start."""

    node: str
    second: int


@dataclass(frozen=True)
class UnexplainedPositives(Finding):
    """The model has no contaminant where and when these ``samples`` found it."""

    severity = Severity.ALARM
    samples: tuple[Positive, ...]

    def words(self, say: Wording) -> str:
        found = some_of([f"node {node} at {say.clock(second)}" for node, second in self.samples])
        return (
            f"The model cannot explain the positive sample from {found}. The notice there stays. "
            "Look for a source that still runs, a second one, or a tank or dead end that holds the "
            "contaminant. Sample around it, and widen the notice until you know."
        )


@dataclass(frozen=True)
class WorseThanNoResponse(Finding):
    """It would be better to send nobody.

    Attributes:
        drunk: What people take in under the plan, in the objective's unit.
        drunk_anyway: The same with no response.
        added_unmet_litres: The demand that the plan leaves unmet, if that is what makes it worse.
    """

    severity = Severity.ALARM
    drunk: float
    drunk_anyway: float
    added_unmet_litres: float | None = None

    def words(self, say: Wording) -> str:
        return f"This plan is worse than {say.no_response}: {self._cause(say)}."

    def _cause(self, say: Wording) -> str:
        objective, unmet = say.scenario.counting.objective, self.added_unmet_litres
        if objective is Objective.DOSE:
            if unmet is None:
                return f"the dose after the alarm is {_higher(self.drunk, self.drunk_anyway)}"
            share = max(1 - self.drunk / self.drunk_anyway, 0) if self.drunk_anyway else 0
            return f"it leaves {say.volume(unmet)} unmet to save {share:.0%} of the dose"

        def figure(amount: float) -> str:
            return say.figure(amount) if objective.is_volume else f"{amount:,.0f}"

        unit = f"contaminated {say.volume_unit}" if objective.is_volume else objective.unit
        if unmet is None:
            return f"people drink {figure(self.drunk)} {unit}, against {figure(self.drunk_anyway)}"
        saved = figure(max(self.drunk_anyway - self.drunk, 0))
        return f"it leaves {say.volume(unmet)} unmet to save {saved} {unit}"


def _higher(dose: float, usual: float) -> str:
    """Compare two doses, which are on the harm's scale and so in no unit that people know."""
    if dose >= 100 * usual:
        return "over 100 times as high"
    return (
        f"{dose / usual:.1f} times as high"
        if dose >= 2 * usual
        else f"{dose / usual - 1:.0%} higher"
    )


@dataclass(frozen=True)
class EndingCostsHarm(Finding):
    """Doing nothing more shows less harm, but only because it never restores service."""

    by_s: int

    def words(self, say: Wording) -> str:
        return (
            "No further response shows less harm than this plan, but is no option: it leaves every "
            "valve and hydrant as it is for good. This plan restores service by "
            f'{say.moment(self.by_s)}. To hold the water in for longer, set a later "by" under '
            "[restore]."
        )


@dataclass(frozen=True)
class SensitiveToCheck(Finding):
    """Under one ``check`` people drink notably more ``litres``, infinite if EPANET fails.

    Under the objective ``dose`` they stand for that, as in the harm.
    """

    check: CheckName
    litres: float
    usual_litres: float

    def words(self, say: Wording) -> str:
        case, advice = {
            "late_crews": ("With drives and stops off their times", " Keep closely to the times."),
            "fine_hydraulics": ("At 5-minute hydraulic steps", ""),
            "long_horizon": ("Over twice the horizon", " Keep the notices up."),
        }[self.check]
        if math.isinf(self.litres):
            return f"{case}, EPANET does not converge for this plan."
        if say.scenario.counting.objective is Objective.DOSE:
            higher = _higher(self.litres, self.usual_litres)
            return f"{case}, the dose after the alarm is {higher}.{advice}"
        drunk = f"{say.volume(self.litres)}, not {say.figure(self.usual_litres)}"
        return f"{case}, people drink {drunk}.{advice}"


@dataclass(frozen=True)
class UnmetOverLimit(Finding):
    """The plan leaves more demand unmet than ``max_unmet_litres``."""

    litres: float
    limit_litres: float

    def words(self, say: Wording) -> str:
        return (
            f"This plan breaks the limit on unmet demand: it leaves {say.volume(self.litres)}, "
            f"and the limit is {say.figure(self.limit_litres)}."
        )


@dataclass(frozen=True)
class TanksEmptied(Finding):
    """The plan empties tanks that keep some water with no response."""

    tanks: tuple[str, ...]

    def words(self, say: Wording) -> str:
        named = f"{'tanks' if self.tanks[1:] else 'tank'} {', '.join(self.tanks)}"
        return f"The plan empties {named}, which leaves no reserve there for fires."


@dataclass(frozen=True)
class UnsafeAtHorizon(Finding):
    """Water above the threshold can still reach a tap when counting ends."""

    horizon_s: int

    def words(self, say: Wording) -> str:
        horizon = say.moment(self.horizon_s)
        return f"The water is not yet safe at the horizon, {horizon}: a later one may count more."


@dataclass(frozen=True)
class NothingToSave(Finding):
    """Nobody draws contaminated water even with no response."""

    def words(self, say: Wording) -> str:
        return (
            "Even with no response, no consumer draws water above the threshold once counting "
            "starts. Check the source and the times."
        )


@dataclass(frozen=True)
class SteadyStateTanksRunDry(Finding):
    """A model that was not built to run over time empties tanks with no response."""

    tanks: tuple[str, ...]

    def words(self, say: Wording) -> str:
        return (
            "The model is steady-state, and may lack the controls that refill its tanks. With no "
            f"response at all, these run dry, and the figures include that: {some(self.tanks)}."
        )


@dataclass(frozen=True)
class DemandLeftUnmet(Finding):
    """The plan adds so many ``litres`` to the unmet demand."""

    severity = Severity.NOTE  # the first page says who loses water
    litres: float

    def words(self, say: Wording) -> str:
        more = f"{say.volume(self.litres)} more demand unmet"
        return f"The plan leaves {more} than {say.no_response} does."


@dataclass(frozen=True)
class AlreadyCutOff(Finding):
    """What is already done leaves demand unmet."""

    litres: float

    def words(self, say: Wording) -> str:
        return (
            f"Even with {say.no_response}, {say.volume(self.litres)} of demand go unmet. "
            'So "nobody cut off" means nobody more.'
        )


@dataclass(frozen=True)
class StepsAfterHorizon(Finding):
    """Devices are operated too late to count."""

    devices: tuple[str, ...]

    def words(self, say: Wording) -> str:
        names = ", ".join(map(say.device, self.devices))
        return f"Not operated before the horizon, so with no effect: {names}."


@dataclass(frozen=True)
class DevicesLeftOut(Finding):
    """Devices that the scenario lists or requires are not in the plan."""

    devices: tuple[str, ...]

    def words(self, say: Wording) -> str:
        names = ", ".join(map(say.device, self.devices))
        return f"Left out, though the scenario asks for them: {names}."


@dataclass(frozen=True)
class EndingOverdue(Finding):
    """No crew can end a device when its own limit does so in the simulation."""

    device: str
    minutes: int

    def words(self, say: Wording) -> str:
        verb = say.scenario.devices[say.scenario.device_index[self.device]].verbs[RESTORE].order
        return (
            f"No crew can {verb} {say.device(self.device)} on time. It will run "
            f"{format_span(self.minutes)} longer than the figures assume."
        )


@dataclass(frozen=True)
class NoTimeFor(Finding):
    """Time ran out before one ``part`` of the plan's assessment."""

    part: Literal["checks", "savings", "range"]

    def words(self, say: Wording) -> str:
        task = {
            "checks": "check this plan, or that each of its stops pays",
            "savings": "check that each of the plan's stops pays",
            "range": "judge this plan in fresh realisations, so it has no range",
        }[self.part]
        return f"There was no time to {task}."


@dataclass(frozen=True)
class RangeLeavesOut(Finding):
    """EPANET ``failed`` in some of the ``realisations`` that give the plan its range."""

    failed: tuple[str, ...]
    realisations: int

    def words(self, say: Wording) -> str:
        return (
            f"EPANET did not converge in {len(self.failed)} of the {self.realisations} "
            f"realisations that judge this plan: {some(self.failed)}. The range leaves them out."
        )


@dataclass(frozen=True)
class SearchStopped(Finding):
    """The run was cut short. The ``cause`` is a result's ``stopped``."""

    cause: str

    def words(self, say: Wording) -> str:
        return f"The search stopped early ({self.cause})."


@dataclass(frozen=True)
class SearchExhausted(Finding):
    """A ``phase`` of the search ran out of schedules, or of its ``paths``, before its budget."""

    severity = Severity.NOTE
    phase: str
    paths: int

    def words(self, say: Wording) -> str:
        if self.phase == "relinking":
            cause = f"it walked all {self.paths} paths of its reference set"
            return f"Relinking stopped early: {cause}."
        subjects = {"population": "A population", "random": "Random search"}
        return f"{subjects.get(self.phase, 'The search')} stopped early: no new schedule appeared."


@dataclass(frozen=True)
class MethodIgnoresRules(Finding):
    """A method that solves the paper's problem was given one with rules or uncertainty."""

    severity = Severity.NOTE
    method: str

    def words(self, say: Wording) -> str:
        return (
            f'The method "{self.method}" schedules the listed devices in the model as given. Its '
            'plan was given endings and judged by the rules afterwards; "auto" plans for them.'
        )


@dataclass(frozen=True)
class SchedulesSetAside(Finding):
    """So many schedules gave no answer, as EPANET failed or, with ``is_crash``, a worker died."""

    severity = Severity.NOTE
    count: int
    is_crash: bool

    def words(self, say: Wording) -> str:
        cause = "EPANET did not converge for"
        if self.is_crash:
            cause = "A worker process died twice on each of"
        return f"{cause} {self.count} schedules. They were set aside."


@dataclass(frozen=True)
class RealisationsFailed(Finding):
    """So many of the search's simulations gave no answer in these ``realisations``."""

    severity = Severity.NOTE
    count: int
    realisations: tuple[str, ...]

    def words(self, say: Wording) -> str:
        return (
            f"EPANET did not converge for {self.count} simulations in the realisations "
            f"{some(self.realisations)}. Each counted as twice the harm of the baseline."
        )


@dataclass(frozen=True)
class StepShortened(Finding):
    """The model's own hydraulic step understated the harm, so a shorter one is used."""

    severity = Severity.NOTE
    step_s: int

    def words(self, say: Wording) -> str:
        return (
            "The model's own hydraulic step understated what people drink, so the plan was chosen "
            f"and its figures were worked out in steps of {format_span(self.step_s // 60)}."
        )


@dataclass(frozen=True)
class FiguresRenewed(Finding):
    """Another version stored the plan, with so many ``stored_litres`` drunk."""

    stored_litres: float

    def words(self, say: Wording) -> str:
        return (
            "Another version of cpsched or EPANET found this plan. Its figures are computed afresh "
            "here, and may differ from those in result.json, such as its "
            f"{say.volume(self.stored_litres)} consumed."
        )


class Grade(StrEnum):
    """How far a plan holds up, the worst first."""

    HARMFUL = "harmful"
    HARMFUL_ON_AVERAGE = "harmful on average"
    MAY_BE_WORSE = "may be worse"
    MAY_BREAK_A_RULE = "may break a rule"
    SENSITIVE_TO_MODEL = "sensitive to model error"
    SENSITIVE_TO_CHECKS = "sensitive to checks"
    NO_RANGE = "no range"
    NOT_CHECKED = "not checked"
    PARTLY_CHECKED = "partly checked"
    HOLDS_UP = "holds up"


@dataclass(frozen=True)
class Verdict(Finding):
    """Whether a plan holds up, in a few words.

    Attributes:
        grade: The answer.
        sensitive_to: The checks that it fails.
        breaks_rules: Whether it breaks any in the model as given.
    """

    grade: Grade = Grade.NOT_CHECKED
    sensitive_to: tuple[CheckName, ...] = ()
    breaks_rules: bool = False

    @property
    def severity(self) -> Severity:
        """By the grade."""
        if self.grade in (Grade.HARMFUL, Grade.HARMFUL_ON_AVERAGE):
            return Severity.ALARM
        return Severity.NOTE if self.grade == Grade.HOLDS_UP else Severity.WARNING

    def words(self, say: Wording) -> str:
        subjects = {
            "late_crews": "timing",
            "fine_hydraulics": "the time step",
            "long_horizon": "the horizon",
        }
        failed = some_of([subjects[check] for check in self.sensitive_to])
        but = ", apart from the rules that it breaks" if self.breaks_rules else ""
        provided = "" if say.scenario.uncertainty else ", if the model is exact"
        return {
            Grade.HARMFUL: "Does more harm than good",
            Grade.HARMFUL_ON_AVERAGE: "Does more harm than good on average",
            Grade.MAY_BE_WORSE: f"May be worse than {say.no_response}",
            Grade.MAY_BREAK_A_RULE: "May break a rule",
            Grade.SENSITIVE_TO_MODEL: "Sensitive to model error",
            Grade.SENSITIVE_TO_CHECKS: f"Sensitive to {failed}",
            Grade.NO_RANGE: "Not checked against model error",
            Grade.NOT_CHECKED: "Not checked",
            Grade.PARTLY_CHECKED: "Only partly checked",
            Grade.HOLDS_UP: f"Holds up{but}{provided}",
        }[self.grade]

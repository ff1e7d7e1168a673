"""What a solve returns: the options, their figures and their findings, as plain data."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from cpsched.assessment.findings import Verdict
from cpsched.assessment.outlook import Notice, Outlook
from cpsched.errors import InputError, argument
from cpsched.problem.contaminant import Exposure
from cpsched.problem.findings import AnyFinding, Finding
from cpsched.problem.plan import Plan, Schedule

OPTIONS = RECOMMENDED, NOBODY_CUT_OFF, LEAST_CONTAMINATION, WITHIN_RULES, SHUT_OFF = (
    "recommended",
    "nobody cut off",
    "least contamination",
    "within the rules",
    "shut-off",
)
RULE_OF_THUMB, EARLIER_ORDERS = "Rule of thumb", "Earlier orders"
"""The names of two plans that the options are set beside."""
BASELINE = "Baseline"
CARRY_ON, SEND_NOBODY = "carry on", "send nobody further"
"""A replan's ``advice``."""


@dataclass(frozen=True)
class Range:
    """A figure over many realisations.

    Attributes:
        low: Its 10th percentile.
        mean: Its mean.
        high: Its 90th percentile.
    """

    low: float
    mean: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Expected:
    """How a plan fares in realisations that its search never saw.

    Attributes:
        realisations: How many were simulated, those that did not converge included.
        harm: In litres, or in mg if the objective is mass.
        volume_litres: The contaminated water drunk.
        worse_than_no_response: The share in which the plan does more harm than no response.
        breaks_rules: The share in which it breaks a rule of ``[restore]`` or ``[safety]``.
        by_rule: That share for each rule that it ever breaks, by the rule's key, largest first.
        by_tank: The share in which each tank falls under its reserve, by its ID, largest first.
        harms: That of each realisation that converged. The ranges and shares are over these.
        not_converged: The names of the others.
    """

    realisations: int
    harm: Range
    volume_litres: Range
    worse_than_no_response: float
    breaks_rules: float
    by_rule: dict[str, float] = field(default_factory=dict)
    by_tank: dict[str, float] = field(default_factory=dict)
    harms: tuple[float, ...] = ()
    not_converged: tuple[str, ...] = ()

    def falls_short_of(self, confidence: float) -> bool:
        """Tell whether the plan keeps the rules in under the share ``confidence``."""
        return self.breaks_rules > round(1 - confidence, 9)


@dataclass(frozen=True)
class IfStuck:
    """What follows if a crew cannot find or turn a valve.

    Attributes:
        harm: How much the plan's harm rises without it, as in ``savings_litres``.
        breaks_rule: Whether the rest of the plan then breaks a rule.
        fallback: The ID of the register's asset to try instead. With none, the crew calls in.
    """

    harm: float
    breaks_rule: bool
    fallback: str = ""


@dataclass(frozen=True, kw_only=True)
class DoseSplit:
    """Where the whole incident's dose goes, in the model as given. A saving may be negative.

    Attributes:
        total_mg: With no notice and no steps. The next six add up to it.
        before_alarm_mg: Taken before the utility knew.
        containment_mg: Saved by the first steps, and after a replan by all that is done.
        notice_mg: Saved by the notice, on top of that. What is then left is the baseline's dose.
        control_room_mg: Saved by the control room's other steps, on top of that.
        crews_mg: Saved by the rest of the plan.
        left_mg: Taken after the alarm all the same.
        sooner_minutes: An hour, or less if the notice goes out within an hour of the alarm.
        sooner_mg: What a notice that much sooner would save, under this plan.
    """

    total_mg: float
    before_alarm_mg: float
    containment_mg: float
    notice_mg: float
    control_room_mg: float
    crews_mg: float
    left_mg: float
    sooner_minutes: int
    sooner_mg: float


@dataclass(frozen=True)
class Held:
    """A device that holds back a source, a tank or contaminated water.

    Attributes:
        device: Its name.
        holds: The ID of that source or tank. Blank for contaminated water in the mains.
        until_minute: When the plan restores it, after the departure. None if it stays as it is.
        releases_litres: The contaminated water that customers draw because of that ending, or
            would if it were made at ``[restore] by``. A service has no ending, and so 0.
        hours_of_supply: From when it is operated until the first customer loses supply, if what it
            ``holds`` never comes back. None if nobody does within ``checked_hours``.
        checked_hours: How far ahead that was simulated. 0 where no supply is held back.
    """

    device: str
    holds: str = ""
    until_minute: int | None = None
    releases_litres: float = 0.0
    hours_of_supply: float | None = None
    checked_hours: float = 0.0

    @property
    def on_order(self) -> bool:
        """Whether the plan has an ending for it, which is then the commander's decision."""
        return self.until_minute is not None


@dataclass(frozen=True, kw_only=True)
class PlanFigures:
    """A plan and what it does: all that an ``Option`` and a ``Result`` have in common.

    The figures are those of the model as given, except ``expected`` and ``savings_litres``. A
    count of people is None if time ran out, or EPANET did not converge.

    Attributes:
        schedule: The plan.
        volume_litres: The contaminated water drunk.
        mass_mg: The contaminant in all water drunk.
        unmet_demand_litres: Demand that is not served, that with no response included.
        exposure: What people take in over the whole incident, with the notice.
        dose_split: What each part of the response takes off that dose.
        people_newly_exposed: Those whom contaminated water reaches only because of the plan.
        findings: What to know before trusting it, the gravest first.
        verdict: Whether it holds up.
        warnings: The findings in words, but for ``rules_broken``. If the plan is worse than no
            response, the first says so.
        savings_litres: By device, how much the harm rises when it alone is left out: a mean over
            realisations with ``[uncertainty]``. For the least contamination, how much that rises.
            Empty if time ran out, and for the side options of a fixed list.
        people_exposed: Those who draw contaminated water.
        people_cut_off: Those whose supply fails because of the plan.
        people_low_pressure: The others whose pressure it takes under the minimum.
        worse_than_no_response: Whether it does more harm than sending nobody.
        flushed_litres: What its hydrants discharge.
        clear_minute: When the last customer's water is clean, after the departure. None if that
            is not before the horizon.
        rules_broken: For each rule that it breaks, up to twice the horizon, the scenario's key, a
            colon, and what happens.
        expected: With ``[uncertainty]``, unless time ran out.
        insurance: The devices that pay on the mean, but not in the model as given.
        safeguards: The devices that do not save their price by the horizon, but keep a rule or
            prevent harm after it.
        if_stuck: By device, for each valve or service whose failure would matter.
        notices: One for each area, kind and status. None if they were not worked out: a search
            does so for the recommended option, and ``report`` for the one that it draws.
        notice_log: Those of every revision so far, in order, with this one's last.
        all_clear: Whether no notice stands, and no contaminated water is left that can reach a tap.
        held: The devices that hold back a source, a tank or contaminated water.
    """

    schedule: Schedule
    volume_litres: float
    mass_mg: float
    unmet_demand_litres: float
    exposure: Exposure | None = None
    dose_split: DoseSplit | None = None
    people_newly_exposed: int | None = None
    findings: tuple[Finding, ...] = ()
    verdict: Verdict = field(default_factory=Verdict)
    warnings: tuple[str, ...] = ()
    savings_litres: dict[str, float] = field(default_factory=dict)
    people_exposed: int | None = None
    people_cut_off: int | None = None
    people_low_pressure: int | None = None
    worse_than_no_response: bool = False
    flushed_litres: float = 0.0
    clear_minute: int | None = None
    rules_broken: tuple[str, ...] = ()
    expected: Expected | None = None
    insurance: tuple[str, ...] = ()
    safeguards: tuple[str, ...] = ()
    if_stuck: dict[str, IfStuck] = field(default_factory=dict)
    notices: tuple[Notice, ...] | None = None
    notice_log: tuple[Notice, ...] = ()
    all_clear: bool = False
    held: tuple[Held, ...] = ()

    @property
    def on_order(self) -> dict[str, float]:
        """By device, the litres that each ending which is the commander's decision releases."""
        return {each.device: each.releases_litres for each in self.held if each.on_order}

    @property
    def hours_of_supply(self) -> float | None:
        """The least of those in ``held``. None if supply lasts without all that is held back."""
        hours = (each.hours_of_supply for each in self.held)
        return min((each for each in hours if each is not None), default=None)

    @property
    def plan(self) -> Plan:
        """The visits of its ``schedule``."""
        return Plan.of(self.schedule)

    def found(self, kind: type[AnyFinding]) -> list[AnyFinding]:
        """List the findings of this ``kind``."""
        return [each for each in self.findings if isinstance(each, kind)]


@dataclass(frozen=True, kw_only=True)
class Option(PlanFigures):
    """One way to trade contaminated water against supply and safety.

    It has all the attributes of ``PlanFigures``, such as ``schedule`` and ``volume_litres``.

    Attributes:
        name: One of ``OPTIONS``.
        harm: The objective, plus ``unmet_weight`` times the demand left unmet beyond no response.
        outlook: What it leads to, place by place. It is there with the ``notices``.
    """

    name: str
    harm: float
    outlook: Outlook | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True)
class Result(PlanFigures):
    """What ``solve`` found. The attributes of ``PlanFigures`` are the recommended option's.

    Attributes:
        no_response_litres: The contaminated water drunk if nothing more is done.
        soonest_litres: The same if the listed devices are operated as soon as can be.
        simulations: The budget spent, in simulations of the full model.
        screenings: The simulations of screening models, each of which spent a fraction of one.
        epanet_runs: How many of the budget's simulations of the full model were not in the cache.
        method: The search's name.
        seed: Its seed.
        stopped: ``"finished"``, ``"time limit"`` or ``"interrupted"``.
        improvements: Simulations spent and the harm reached, at each new best plan.
        options: Those of ``OPTIONS``, in that order. "Within the rules" comes with ``[safety]``,
            and "shut-off" where cutting off more people than that allows saves ``break_to_save``.
        checks: The litres drunk with late crews, fine hydraulics and a long horizon. Each is None
            if time ran out.
        no_response_unmet_litres: The demand that is unmet anyway.
        no_response_people_exposed: Those who draw contaminated water if nothing more is done.
        no_response_exposure: Like ``exposure``, with the notice and nothing more.
        no_notice_exposure: The same with no notice, and no steps at all.
        dose_mg_per_harm: Under the objective ``dose``, the dose that a litre of harm stands for.
        dose_in_checks: Under that objective, the dose after the alarm in each check, by its name.
        no_response_expected: Like ``expected``, in the same realisations.
        cost_of_rules: With ``[safety]``, the harm of the best plan ``within`` the rules, of the
            best that may draw on the tank reserve (``breaking``), of the best that may also cut
            off any number of people (``shut_off``), of the ``baseline`` and of ``no_response``.
            With ``[uncertainty]`` they are the means on which the choice was made.
        sensitivity: By key of ``[uncertainty]``, the root-mean-square change in the recommended
            plan's harm that this spread alone causes, largest first.
        changes: After replanning, a sentence for each crew on what has changed.
        compared: With a report, a replan's earlier orders and the user's own plans, judged as the
            options are.
        rule_of_thumb: Likewise, what an operator would do with no search.
        shut_off_at: The few nodes with the most people whom a "shut-off" leaves without supply or
            pressure.
        baseline: The notice and the first steps that contain the source, and no more. Prices and
            ``break_to_save`` are shares of its harm.
        by_devices: Pairs of a number of devices and the harm that a plan with so many leaves, from
            the baseline up. With ``[uncertainty]`` they are the means on which the choice was made.
        advice: After replanning, ``CARRY_ON`` if no order changes, or ``SEND_NOBODY`` if no further
            device is to be operated. Otherwise blank.
    """

    no_response_litres: float
    soonest_litres: float
    simulations: int
    epanet_runs: int
    method: str
    seed: int
    stopped: str
    improvements: tuple[tuple[int, float], ...]
    options: tuple[Option, ...] = ()
    checks: dict[str, float | None] = field(default_factory=dict)
    no_response_unmet_litres: float = 0.0
    no_response_people_exposed: int | None = None
    no_response_exposure: Exposure | None = None
    no_notice_exposure: Exposure | None = None
    dose_mg_per_harm: float | None = None
    dose_in_checks: dict[str, float] = field(default_factory=dict)
    no_response_expected: Expected | None = None
    cost_of_rules: dict[str, float] = field(default_factory=dict)
    sensitivity: dict[str, float] = field(default_factory=dict)
    changes: tuple[str, ...] = ()
    screenings: int = 0
    compared: tuple[Option, ...] = ()
    rule_of_thumb: Option | None = None
    shut_off_at: tuple[str, ...] = ()
    baseline: Option | None = None
    by_devices: tuple[tuple[int, float], ...] = ()
    advice: str = ""

    @property
    def others(self) -> list[Option]:
        """The plans that the options are set beside."""
        return [*self.compared, *filter(None, [self.rule_of_thumb])]

    def option(self, name: str) -> Option:
        """Find an option by ``name``, in any case and with any separator.

        Raises:
            InputError: There is no such option.
        """
        for option in self.options:
            if re.findall("[a-z]+", option.name) == re.findall(r"[^\s_-]+", name.lower()):
                return option
        known = ", ".join(f'"{option.name}"' for option in self.options)
        raise InputError(f'{argument("option")}: this result has no option "{name}", only {known}.')

    def with_option(self, name: str, **changes: Any) -> "Result":
        """Return a copy with ``changes`` to the option of this ``name``."""
        old = self.option(name)
        options = tuple(replace(old, **changes) if each is old else each for each in self.options)
        own = {key: value for key, value in changes.items() if hasattr(self, key)}
        return replace(self, options=options, **(own if old.name == RECOMMENDED else {}))

    def ignores_unmet(self, option: Option) -> bool:
        """Tell whether the savings of ``option`` are in contamination alone, and not in harm."""
        others = [each.schedule for each in self.options if each.name != LEAST_CONTAMINATION]
        return option.name == LEAST_CONTAMINATION and option.schedule not in others

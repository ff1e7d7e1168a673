"""From a plan's figures to its findings and its verdict. Nothing here simulates."""

import math
import operator
from collections.abc import Iterator
from typing import get_args

from cpsched.assessment import findings
from cpsched.assessment.findings import CheckName, Grade
from cpsched.assessment.result import Expected, Option
from cpsched.files.visits import with_every_ending
from cpsched.incident.cautions import of_model, of_times
from cpsched.incident.containment import not_contained
from cpsched.problem.findings import Finding
from cpsched.problem.plan import RESTORE, Plan, minutes_of
from cpsched.problem.scenario import Counting, Scenario
from cpsched.search.finals.checks import Checked
from cpsched.search.goals import CUT_OFF_LITRES, harm
from cpsched.simulation.impact import Impact, excess_unmet_litres

CHECK_NAMES: tuple[CheckName, ...] = get_args(CheckName)
_NOISE = 1e-3  # a smaller share of the harm is no difference
_NOTABLE_SHARE, _NOTABLE_LITRES = 0.1, 1000.0  # of a change under a check
_MOST_WORSE, _MOST_BREAKING = 0.05, 0.1
"""The shares of realisations in which a plan that holds up may be worse than none, or, with no
``confidence`` stated, break a rule that it claims to keep."""
_WIDEST, _NEGLIGIBLE = 1.5, 0.01
"""The top of its range is at most so many times its harm in the model as given, or else over that
harm by at most this share of no response's."""


def of_plan(
    scenario: Scenario, plan: Plan | None, impact: Impact, no_response: Impact
) -> Iterator[Finding]:
    """Find what one simulation shows.

    Args:
        scenario: The incident.
        plan: None is no response.
        impact: The plan's, in the model as given.
        no_response: Likewise, of doing nothing more.
    """
    counting = scenario.counting
    added_litres = impact.unmet_demand_litres - no_response.unmet_demand_litres
    if is_worse(impact, no_response, counting):
        ours, theirs = map(counting.objective.of, (impact, no_response))
        unmet_litres = added_litres if ours <= theirs * (1 + _NOISE) else None
        yield findings.WorseThanNoResponse(ours, theirs, unmet_litres)
    elif _does_more_harm(impact, no_response, counting):
        yield findings.EndingCostsHarm(scenario.restore_by_s)
    yield from impact.breaches
    yield from of_times(scenario)
    yield from not_contained(scenario)
    if no_response.volume_litres == 0 and counting.objective.is_volume:
        yield findings.NothingToSave()
    if excess_unmet_litres(impact, counting):
        yield findings.UnmetOverLimit(impact.unmet_demand_litres, counting.max_unmet_litres or 0)
    if tanks := [tank for tank in impact.emptied_tanks if tank not in no_response.emptied_tanks]:
        yield findings.TanksEmptied(tuple(tanks))
    if not impact.safe_at_horizon:
        yield findings.UnsafeAtHorizon(scenario.settings.horizon_s)
    if added_litres > CUT_OFF_LITRES:
        yield findings.DemandLeftUnmet(added_litres)
    if not scenario.progress.done:
        if no_response.emptied_tanks and scenario.network.is_steady_state:
            yield findings.SteadyStateTanksRunDry(no_response.emptied_tanks)
    elif plan and no_response.unmet_demand_litres > CUT_OFF_LITRES:
        yield findings.AlreadyCutOff(no_response.unmet_demand_litres)
    if plan:
        yield from _of_steps(scenario, plan)
    if scenario.settings.step_origin == "check":
        yield findings.StepShortened(scenario.settings.hydraulic_step_s)
    yield from of_model(scenario, impact)


def is_worse(impact: Impact, no_response: Impact, counting: Counting) -> bool:
    """Tell whether it would be better, by ``counting``, to send nobody than to have ``impact``.

    It never is where ``no_response`` leaves hydrants running or people cut off past the deadline,
    and the plan does more to end that. Holding contaminated water in for ever is no option.
    """
    ends_more = _unrestored(no_response) > _unrestored(impact)
    return _does_more_harm(impact, no_response, counting) and not ends_more


def _unrestored(impact: Impact) -> float:
    return sum(breach.degree for breach in impact.breaches if breach.rule == "restore")


def _does_more_harm(impact: Impact, no_response: Impact, counting: Counting) -> bool:
    return _exceeds(*(harm(each, no_response, counting) for each in (impact, no_response)))


def _exceeds(ours: float, theirs: float) -> bool:
    return ours > theirs * (1 + _NOISE) + 1


def _of_steps(scenario: Scenario, plan: Plan) -> Iterator[Finding]:
    devices, operated = scenario.devices, minutes_of(plan.response)
    ends = minutes_of(plan.response, RESTORE)
    for device, minute in minutes_of(with_every_ending(plan, scenario).visits, RESTORE).items():
        due = ends.get(device, operated[device] + (scenario.ends_itself_after(device) or 0))
        if minute > due:
            yield findings.EndingOverdue(devices[device].name, minute - due)
    acted = {device for _, device, _ in scenario.events(plan.response)}
    if late := [devices[device].name for device in operated if device not in acted]:
        yield findings.StepsAfterHorizon(tuple(late))
    if left := [devices[device].name for device in scenario.fleet.due if device not in operated]:
        yield findings.DevicesLeftOut(tuple(left))


def is_notable(litres: float, usual: float) -> bool:
    """Tell whether the ``litres`` drunk under a check are notably above the ``usual``."""
    return litres - usual > max(_NOTABLE_SHARE * usual, _NOTABLE_LITRES)


def failed_checks(checked: Checked, by_dose: bool = False) -> list[findings.SensitiveToCheck]:
    """Find each check under which a plan does notably worse, the worst first.

    That is in litres, or ``by_dose`` where the objective is that.
    """
    figure = operator.attrgetter("objective" if by_dose else "volume_litres")
    usual = figure(checked.usual)
    litres = {name: figure(getattr(checked, name)) for name in CHECK_NAMES}
    return [
        findings.SensitiveToCheck(name, litres[name], usual)
        for name in sorted(litres, key=lambda name: -litres[name])
        if is_notable(litres[name], usual)
    ]


def needs_shorter_step(checked: Checked | None) -> bool:
    """Tell whether a ``checked`` plan's hydraulic step notably understates what people drink."""
    if checked is None or math.isinf(checked.fine_hydraulics.volume_litres):
        return False
    fine, usual = checked.fine_hydraulics, checked.usual
    return is_notable(fine.volume_litres, usual.volume_litres) or is_notable(
        fine.objective, usual.objective
    )


def of_range(scenario: Scenario, expected: Expected | None) -> Iterator[Finding]:
    """Find whether ``expected`` rests on fewer realisations than ``scenario`` should have had."""
    if scenario.uncertainty and not expected:
        yield findings.NoTimeFor("range")
    if expected and expected.not_converged:
        yield findings.RangeLeavesOut(expected.not_converged, expected.realisations)


def verdict_on(
    scenario: Scenario,
    option: Option,
    no_response: Expected | None,
    is_checked: bool,
    baseline: Option | None = None,
) -> findings.Verdict:
    """Say whether a plan holds up: only if it passed every check, and its range supports that.

    Args:
        scenario: The incident.
        option: The plan, with its findings.
        no_response: In the same realisations as ``option.expected``.
        is_checked: Whether its checks were run.
        baseline: In those realisations too, if it is known.
    """
    failed = tuple(each.check for each in option.found(findings.SensitiveToCheck))
    expected = option.expected
    if option.worse_than_no_response:
        grade = Grade.HARMFUL
    elif expected and (objection := _objection(scenario, option, expected, no_response, baseline)):
        grade = objection
    elif failed:
        grade = Grade.SENSITIVE_TO_CHECKS
    elif scenario.uncertainty and not expected:
        grade = Grade.NO_RANGE
    elif not is_checked:
        grade = Grade.PARTLY_CHECKED if expected else Grade.NOT_CHECKED
    else:
        grade = Grade.HOLDS_UP
    return findings.Verdict(grade, failed, bool(option.rules_broken))


def _objection(
    scenario: Scenario,
    option: Option,
    expected: Expected,
    idle: Expected | None,
    baseline: Option | None,
) -> Grade | None:
    if len(expected.not_converged) == expected.realisations:
        return Grade.NO_RANGE
    if idle and _exceeds(expected.harm.mean, idle.harm.mean) and not scenario.must_be_undone:
        return Grade.HARMFUL_ON_AVERAGE
    if expected.worse_than_no_response > _MOST_WORSE:
        return Grade.MAY_BE_WORSE
    if (
        expected.falls_short_of(scenario.confidence or 1 - _MOST_BREAKING)
        and not option.rules_broken
    ):
        return Grade.MAY_BREAK_A_RULE
    negligible = _NEGLIGIBLE * idle.harm.mean if idle else 1
    top = _top(expected)
    if baseline and baseline.expected and _top(baseline.expected) > baseline.harm > 0:
        # A stronger source, say, raises the harm of every plan alike, and is no fault of this one.
        top *= baseline.harm / _top(baseline.expected)
    if top > max(_WIDEST * option.harm, option.harm + negligible):
        return Grade.SENSITIVE_TO_MODEL
    return Grade.PARTLY_CHECKED if expected.not_converged else None


def _top(expected: Expected) -> float:
    return max(expected.harm.high, expected.harm.mean)

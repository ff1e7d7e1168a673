"""What an engineer should know before trusting a plan's figures.

Every warning about a plan, its simulation or its search is worded here. Those about a file are
worded where it is read.
"""

import math
from collections.abc import Sequence

from cpsched.assessment.result import Expected
from cpsched.clock import format_day, format_moment
from cpsched.epanet import codes
from cpsched.errors import some
from cpsched.execution.oracle import CachedOracle
from cpsched.files.scenario.load import LEAD_S
from cpsched.problem.devices import Device
from cpsched.problem.plan import NEVER, RESTORE, Schedule, minutes_of
from cpsched.problem.rules import Breach
from cpsched.problem.scenario import Counting, Scenario
from cpsched.search.finals.checks import Checked
from cpsched.search.goals import CUT_OFF_LITRES, harm
from cpsched.search.ledger import EarlyEnd
from cpsched.simulation.impact import Impact, excess_unmet_litres

_NOISE = 1e-3  # a smaller share of the harm is no difference
_NOTABLE_SHARE, _NOTABLE_LITRES = 0.1, 1000.0  # of a change under a check


def warnings_for(
    scenario: Scenario, schedule: Schedule | None, impact: Impact, no_response: Impact
) -> list[str]:
    """List the warnings for one plan. If it is worse than no response, the first says so.

    Args:
        scenario: The incident.
        schedule: The plan, or None for no response.
        impact: The plan's, in the model as given.
        no_response: Likewise, of doing nothing more.
    """
    notes = []
    if is_worse(impact, no_response, scenario.counting):
        notes.append(_worse(scenario, impact, no_response))
    elif _does_more_harm(impact, no_response, scenario.counting):
        notes.append(_price_of_ending(scenario))
    notes += of_times(scenario)
    notes += _steady_state(scenario, no_response)
    if no_response.volume_litres == 0 and scenario.counting.objective == "volume":
        notes.append(
            "Even with no response, no consumer draws water above the threshold once counting "
            "starts. Check the source and the times."
        )
    if excess_unmet_litres(impact, scenario.counting):
        notes.append(
            f"This plan breaks the limit on unmet demand: "
            f"it leaves {impact.unmet_demand_litres:,.0f} "
            f"litres, and the limit is {scenario.counting.max_unmet_litres:,.0f}."
        )
    if schedule is not None:
        notes += _side_effects(scenario, schedule, impact, no_response)
        notes += _omissions(scenario, schedule)
    if not impact.safe_at_horizon:
        horizon = format_moment(scenario.settings.horizon_s, scenario.network.start_clock_s)
        notes.append(
            f"The water is not yet safe at the horizon, {horizon}: a later one may count more."
        )
    return [*notes, *cautions(scenario, impact), *scenario.network.notices]


def of_times(scenario: Scenario) -> list[str]:
    """Warn of times in ``scenario`` that are valid, but were probably meant for another day."""
    clock_s, departure_s = scenario.network.start_clock_s, scenario.departure_s
    start_s = min(source.start_s for each in scenario.alternatives for source in each.sources)

    def advice(key: str, second: int, follows_s: int) -> str:
        days = round((follows_s - second) / 86400)
        meant = format_day(second + 86400 * days, clock_s)
        return f' {key} = "{meant}" is probably meant.' if days else " Check both times."

    notes = []
    if scenario.crews and start_s - departure_s > LEAD_S:
        notes.append(
            f"The crews leave {(start_s - departure_s) / 3600:.0f} hours before the source starts, "
            f"at {format_moment(departure_s, clock_s)}.{advice('departure', departure_s, start_s)}"
        )
    for visit in scenario.progress.done:
        second = departure_s + 60 * visit.minute
        if min(start_s, departure_s) - second > 43200:
            notes.append(
                f"{scenario.devices[visit.device].label} is listed as done at "
                f"{format_moment(second, clock_s)}, {-visit.minute / 60:.0f} hours before the "
                f"crews leave.{advice('at', second, departure_s)}"
            )
    return notes


def _steady_state(scenario: Scenario, no_response: Impact) -> list[str]:
    tanks = no_response.emptied_tanks
    if scenario.progress.done or not (tanks and scenario.network.is_steady_state):
        return []
    return [
        "The model is steady-state, and may lack the controls that refill its tanks. With no "
        f"response at all, these run dry, and the figures include that: {some(tanks)}."
    ]


def no_response_name(scenario: Scenario) -> str:
    """Return what doing nothing is called, given what ``scenario`` says is done."""
    return "no further response" if scenario.progress.done else "no response"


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
    ours, theirs = (harm(each, no_response, counting) for each in (impact, no_response))
    return ours > theirs * (1 + _NOISE) + 1


def is_notable(litres: float, usual: float) -> bool:
    """Tell whether the ``litres`` drunk under a check are notably above the ``usual``."""
    return litres - usual > max(_NOTABLE_SHARE * usual, _NOTABLE_LITRES)


def of_checks(checked: Checked | None, is_pruned: bool = True) -> list[str]:
    """Warn of each way in which a ``checked`` plan does notably worse, or that it is unchecked.

    Only of one that ``is_pruned`` is it known that each stop pays.
    """
    if checked is None:
        return ["There was no time to check this plan, or that each of its stops pays."]
    usual = checked.usual.volume_litres
    notes = [] if is_pruned else ["There was no time to check that each of the plan's stops pays."]
    cases = (
        (checked.late_crews, "With drives and stops off their times", "Keep closely to the times."),
        (
            checked.fine_hydraulics,
            "At 5-minute hydraulic steps",
            'Solve again with hydraulic_step = "0:05".',
        ),
        (
            checked.long_horizon,
            "Over twice the horizon",
            "Keep the warnings up, or solve again with a later horizon.",
        ),
    )
    for outcome, case, remedy in cases:
        litres = outcome.volume_litres
        if math.isinf(litres):
            notes.append(f"{case}, EPANET does not converge for this plan.")
        elif is_notable(litres, usual):
            notes.append(f"{case}, people drink {litres:,.0f} litres, not {usual:,.0f}. {remedy}")
    return notes


def _worse(scenario: Scenario, impact: Impact, no_response: Impact) -> str:
    by_mass = scenario.counting.objective == "mass"
    ours, theirs = (i.mass_mg if by_mass else i.volume_litres for i in (impact, no_response))
    unit = "mg" if by_mass else "contaminated litres"
    cause = f"people drink {ours:,.0f} {unit}, against {theirs:,.0f}"
    if ours <= theirs * (1 + _NOISE):
        cut = impact.unmet_demand_litres - no_response.unmet_demand_litres
        cause = f"it leaves {cut:,.0f} litres unmet to save {max(theirs - ours, 0):,.0f} {unit}"
    remedy = (
        ""
        if scenario.resources.choose
        else " Add [choose] to the scenario, to keep only stops that help."
    )
    return f"This plan is worse than {no_response_name(scenario)}: {cause}.{remedy}"


def _price_of_ending(scenario: Scenario) -> str:
    assert scenario.restore is not None
    by = format_moment(scenario.restore.by_s, scenario.network.start_clock_s)
    return (
        "No further response shows less harm than this plan, but is no option: it leaves every "
        f"valve and hydrant as it is for good. This plan restores service by {by}. To hold the "
        'water in for longer, set a later "by" under [restore].'
    )


def _side_effects(
    scenario: Scenario, schedule: Schedule, impact: Impact, no_response: Impact
) -> list[str]:
    notes, idle, counting = [], no_response_name(scenario), scenario.counting
    added = impact.unmet_demand_litres - no_response.unmet_demand_litres
    if added > CUT_OFF_LITRES:
        note = f"The plan leaves {added:,.0f} litres more demand unmet than {idle} does."
        if not counting.unmet_weight and counting.max_unmet_litres is None:
            note += " Cutting people off also lowers the volume: set unmet_weight to price it."
        notes.append(note)
    if scenario.progress.done and no_response.unmet_demand_litres > CUT_OFF_LITRES:
        note = (
            f"Even with {idle}, {no_response.unmet_demand_litres:,.0f} litres of demand go unmet."
        )
        if scenario.restore is None:
            note += ' No option reopens a valve, so "nobody cut off" means nobody more.'
        else:
            note += ' So "nobody cut off" means nobody more.'
        notes.append(note)
    tanks = [tank for tank in impact.emptied_tanks if tank not in no_response.emptied_tanks]
    if tanks:
        note = (
            f"The plan empties {'tank' if len(tanks) == 1 else 'tanks'} {', '.join(tanks)}, which "
            "leaves no reserve there for fires."
        )
        left = [d for route in schedule.routes for d in route if schedule.ends[d] == NEVER]
        if any(
            scenario.devices[d].needs_ending and not scenario.devices[d].longest_s for d in left
        ):
            note += " Consider open_for on the hydrants."
        notes.append(note)
    return notes


def _omissions(scenario: Scenario, schedule: Schedule) -> list[str]:
    response = schedule.response
    acted = {device for _, device, _ in scenario.events(response)}
    groups = {
        "Not operated before the horizon, so with no effect": [
            d for d in minutes_of(response) if d not in acted
        ],
        "Left out, though the scenario asks for them": [
            device for device in scenario.fleet.due if schedule.times[device] == NEVER
        ],
    }
    return [
        f"{title}: {', '.join(scenario.devices[device].name for device in devices)}."
        for title, devices in groups.items()
        if devices
    ]


def cautions(scenario: Scenario, impact: Impact) -> list[str]:
    """Warn of what the simulation of ``scenario`` that gave ``impact`` met on its way."""
    notes = [_idle_source(scenario, node) for node in impact.idle_sources]
    if impact.damped:
        notes.append(
            "EPANET's solver stalled at times, and was retried with damping until it converged. "
            "To run this model in EPANET itself, set DAMPLIMIT to 0.1."
        )
    if scenario.settings.demand_model == "demand" and impact.sealed_off_litres >= 1:
        notes.append(
            "Demand-driven hydraulics go on serving sealed-off customers through closed links. "
            f"Their {impact.sealed_off_litres:,.0f} litres count as unmet, but the flows that feed "
            'them distort the rest. Use demand_model = "pressure".'
        )
    return notes


def _idle_source(scenario: Scenario, node: str) -> str:
    network = scenario.network
    sources = [s for a in scenario.alternatives for s in a.sources if s.node == node]
    kind = network.node_kinds[network.nodes[node]]
    if all(source.start_s >= scenario.settings.horizon_s for source in sources):
        cause = ": it starts after the horizon."
    elif kind == codes.TANK:
        cause = (
            " while its tank fills or stands: it acts only on water that leaves. "
            'If the water in the tank is contaminated, use type = "stored".'
        )
    elif kind == codes.JUNCTION and any(source.type == "concen" for source in sources):
        cause = ': a "concen" source needs water to enter the network there. Try "setpoint".'
    else:
        cause = ": no water leaves that node while the source is on."
    return f"The source at {node} injects nothing{cause}"


def stored_plan_is_worse(scenario: Scenario, litres: float, no_response_litres: float) -> str:
    """Word the warning for a stored result of ``scenario`` that has only two volumes.

    They are the plan's ``litres`` and ``no_response_litres``.
    """
    return (
        f"This plan is worse than {no_response_name(scenario)}: people consume "
        f"{litres:,.0f} litres of contaminated water, against {no_response_litres:,.0f}."
    )


def ending_is_overdue(device: Device, delay: str) -> str:
    """Warn that no crew can restore ``device`` when the simulation does, but ``delay`` later."""
    return (
        f"No crew can {device.verbs[RESTORE].order} {device.name} on time. It will run "
        f"{delay} longer than the figures assume."
    )


def stopped_early(cause: str) -> str:
    """Warn that the search ended for ``cause``, which is a result's ``stopped``."""
    return f"The search stopped early ({cause})."


def rule_broken(breach: Breach, is_late: bool) -> str:
    """Word ``breach`` for ``rules_broken``. With ``is_late``, it comes only after the horizon."""
    return f"{breach}, after the horizon" if is_late else str(breach)


def of_method(scenario: Scenario, method: str, early_ends: Sequence[EarlyEnd]) -> list[str]:
    """Warn of ``early_ends``, and of tables of ``scenario`` that ``method`` does not plan for."""
    causes = {
        "annealing": "The search stopped early: no new schedule appeared.",
        "population": "A population stopped early: no new schedule appeared.",
        "random": "Random search stopped early: no new schedule appeared.",
        "relinking": "Relinking stopped early: it walked all {} paths of its reference set.",
    }
    notes = [causes[end.phase].format(end.paths) for end in early_ends]
    if method != "auto" and (scenario.restore or scenario.safety or scenario.uncertainty):
        notes.append(
            f'The method "{method}" schedules the listed devices in the model as given. Its plan '
            'was given endings and judged by the rules afterwards; "auto" plans for them.'
        )
    return notes


def of_failures(oracle: CachedOracle) -> list[str]:
    """Count the simulations for which ``oracle`` got no answer."""
    causes = {
        "EPANET did not converge for {} schedules.": oracle.failures - oracle.crashes,
        "A worker process died twice on each of {} schedules.": oracle.crashes,
    }
    notes = [f"{cause.format(n)} They were set aside." for cause, n in causes.items() if n > 0]
    failed = oracle.failed_realisations
    if failed:
        notes.append(
            f"EPANET did not converge for {sum(failed.values())} simulations in the realisations "
            f"{some(sorted(failed))}. Each counted as twice the harm of no response."
        )
    return notes


def of_expected(scenario: Scenario, expected: Expected | None) -> list[str]:
    """Warn where ``expected`` rests on fewer realisations than ``scenario`` should have had."""
    if expected is None:
        missing = "There was no time to judge this plan in fresh realisations, so it has no range."
        return [missing] if scenario.uncertainty else []
    if not expected.not_converged:
        return []
    return [
        f"EPANET did not converge in {len(expected.not_converged)} of the {expected.realisations} "
        f"realisations that judge this plan: {some(expected.not_converged)}. The range leaves "
        "them out."
    ]


def deadlines_cannot_be_met(scenario: Scenario) -> str:
    """Word the error for a ``scenario`` whose crews cannot end what they must start."""
    assert scenario.restore is not None
    by = format_moment(scenario.restore.by_s, scenario.network.start_clock_s)
    names = some([scenario.devices[device].name for device in scenario.fleet.due])
    return (
        f"{scenario.path}: restore.by: the crews cannot operate {names}, as the scenario asks, and "
        f"also shut each hydrant by {by} and within its open_for. Give a later time, a longer "
        "open_for, or more crews."
    )


def required_against_critical(scenario: Scenario, devices: Sequence[int], breach: Breach) -> str:
    """Word the error for ``devices`` that ``scenario`` requires, and that cause ``breach``."""
    names = some([scenario.devices[device].label for device in devices])
    return (
        f"{scenario.path}: safety.critical: every plan must operate {names}, but then "
        f"{breach.detail}. Stop requiring it, or take the node out of critical."
    )

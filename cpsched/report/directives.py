"""What the commander orders, and by when: the headline, and the list under it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cpsched.assessment.result import CARRY_ON
from cpsched.errors import flag
from cpsched.problem.devices import Device
from cpsched.problem.plan import OPERATE, RESTORE
from cpsched.problem.scenario import Scenario
from cpsched.report import aftermath, dose, notices, sources, wording
from cpsched.report.briefing import Briefing
from cpsched.report.stops import CrewStop

_URGENT_MINUTES = 60
"""The headline has the steps that are due within so long of the first."""
_MOST_NAMED = 4


class Directive(NamedTuple):
    """One order of the first page. Its ``key`` tells it apart, and its ``title`` heads it."""

    key: str
    title: str
    text: str


def headline(briefing: Briefing) -> str:
    """Give the most urgent orders, and any decision that falls due before them or soon."""
    scenario, said = briefing.scenario, _urgent_orders(briefing)
    stops = sorted(briefing.stops, key=lambda stop: stop.leave_by)
    soon = (scenario.progress.now or 0) + _URGENT_MINUTES
    for stop in filter(briefing.release_at, stops):
        if stop == stops[0] or stop.leave_by <= soon:
            task = f"{stop.verb} {scenario.devices[stop.device].label}"
            return f"{said} Decide by {wording.clock(scenario, stop.leave_by)} whether to {task}."
    return said


def _urgent_orders(briefing: Briefing) -> str:
    """A plan that is worse than none is no order."""
    scenario = briefing.scenario
    advice = briefing.result.advice if briefing.is_recommended else ""
    first, switched, driven = _parts(briefing)
    if not (first or switched or driven):
        return _without_steps(briefing)
    soonest = min((*first, *switched, *driven), key=lambda stop: stop.done)
    if advice:
        step = _tasks(scenario, [soonest], most_named=1) + _due(scenario, [soonest])
        stands = "no order changes" if advice == CARRY_ON else "only put devices back"
        return f"{advice.capitalize()}: {stands}. Next, {step}."
    until = max(soonest.done, scenario.progress.now or 0) + _URGENT_MINUTES
    timed = [(first[-1].done, _containment(scenario, first))] if first else []
    if switched := _without_own_endings(stop for stop in switched if stop.done <= until):
        order = f"{_tasks(scenario, switched, most_named=2)}{_due(scenario, switched)}"
        timed.append((switched[0].done, order))
    if driven := _without_own_endings(stop for stop in driven if stop.done <= until):
        sent = wording.counted(
            len({stop.crew for stop in (*first, *driven) if stop.is_driven}), "crew"
        )
        leave = min(s.leave for s in (*first, *driven) if s.is_driven)
        tasks = "" if timed else f" to {_tasks(scenario, driven)}{_due(scenario, driven)}"
        timed.append((leave, f"send {sent} at {wording.clock(scenario, leave)}{tasks}"))
    clauses = [clause for _, clause in sorted(timed)]
    order = f"{', '.join(clauses[:-1])}, and {clauses[-1]}" if clauses[1:] else clauses[0]
    return f"This plan would {order}." if briefing.alarm else f"{order[0].upper()}{order[1:]}."


def _without_steps(briefing: Briefing) -> str:
    """With nothing to operate, what is urgent is the notice and the samples."""
    scenario, found = briefing.scenario, briefing.sources
    said = f"Send nobody{' further' if scenario.progress.now is not None else ''}"
    urgent = (
        ["issue the notice now"]
        if any(n.status == "issue" for n in notices.standing(briefing))
        else []
    )
    if samples := found.located.next_samples if found else ():
        first = wording.time_of_day(scenario, min(sample.at_s for sample in samples))
        said, urgent = f"{said} to operate anything", [*urgent, f"sample from {first}"]
    return f"{said}, but {' and '.join(urgent)}." if urgent else f"{said}."


def directives(briefing: Briefing) -> list[Directive]:
    """List all that is ordered: containment first, and the crews after the notice."""
    first, switched, driven = _parts(briefing)
    sooner = dose.sooner_notice(briefing)
    clear = f"If the model is right, tap water is {aftermath.clear_by(briefing)}."
    every = [
        Directive("contain", "Contain", _contain(briefing, first)),
        Directive("switch", "Control room", _control_room(briefing, switched)),
        Directive("notify", "Warn", f"{notices.notices_to_issue(briefing)} {sooner}".strip()),
        Directive("dispatch", "Crews", _crews(briefing, driven)),
        Directive("service", "Afterwards", f"{aftermath.restoration(briefing)} {clear}".strip()),
    ]
    return [each for each in every if each.text]


def _parts(briefing: Briefing) -> tuple[list[CrewStop], list[CrewStop], list[CrewStop]]:
    """Part the stops, in order of time: the first steps, and the others without and with a crew.

    An ending that waits for the commander's order is in none.
    """
    stops = sorted(briefing.stops, key=lambda stop: stop.done)
    first = [s for s in stops if s.device in briefing.scenario.first_steps and not s.is_ending]
    rest = [stop for stop in stops if stop not in first and not briefing.release_at(stop)]
    return first, [s for s in rest if not s.is_driven], [s for s in rest if s.is_driven]


def _without_own_endings(stops: Iterable[CrewStop]) -> list[CrewStop]:
    """After a replan, putting back what was done earlier may be the most urgent part."""
    stops = list(stops)
    operated = {stop.device for stop in stops if not stop.is_ending}
    return [stop for stop in stops if not (stop.is_ending and stop.device in operated)]


def _containment(scenario: Scenario, first: list[CrewStop]) -> str:
    devices = {stop.device for stop in first}
    services = sum(scenario.devices[device].ends_source for device in devices)
    tanks = [tank for tank, seals in scenario.tank_seals.items() if devices.intersection(seals)]
    tasks = [f"shut off the source{'s' if services > 1 else ''}"] if services else []
    tasks += [f"isolate {wording.named('tank', tanks, _MOST_NAMED)}"] if tanks else []
    return f"{' and '.join(tasks)} by {wording.clock(scenario, first[-1].done)}"


def _tasks(scenario: Scenario, stops: Sequence[CrewStop], most_named: int = 0) -> str:
    """Write "close 2 valves and stop pump 10". A kind of at most ``most_named`` goes by name."""
    tasks = []
    for action in (OPERATE, RESTORE):
        devices = (scenario.devices[stop.device] for stop in stops if stop.action == action)
        for kind, group in wording.by_kind(devices).items():
            which = wording.counted(len(group), kind.kind)
            if len(group) <= most_named:
                which = wording.named(kind.kind, [_short_id(device) for device in group])
            tasks.append(f"{kind.verbs[action].order} {which}")
    return wording.listing(tasks)


def _short_id(device: Device) -> str:
    return (device.assets and device.assets[0].id) or device.site


def _due(scenario: Scenario, stops: Sequence[CrewStop]) -> str:
    """Give the deadline of the first of ``stops``."""
    first = ", the first" if stops[-1].done > stops[0].done else ""
    return (
        f"{first} {'at' if stops[0].is_ending else 'by'} {wording.clock(scenario, stops[0].done)}"
    )


def _step(briefing: Briefing, stop: CrewStop) -> str:
    scenario, device = briefing.scenario, briefing.scenario.devices[stop.device]
    address = briefing.places.of_device(device) if stop.is_driven else ""
    place = f", {address}," if address else ""
    when = "at" if stop.is_ending else "by"  # to put it back sooner would undo its work
    return f"{stop.verb} {device.label}{place} {when} {wording.clock(scenario, stop.done)}"


def _contain(briefing: Briefing, first: list[CrewStop]) -> str:
    scenario = briefing.scenario
    said = [f"{wording.crew_title(scenario, s.crew)}: {_step(briefing, s)}." for s in first]
    if said[_MOST_NAMED:]:
        said[_MOST_NAMED - 1 :] = [f"{len(said) - _MOST_NAMED + 1} more steps are on the sheets."]
    if briefing.sources:
        said.append(sources.next_samples(briefing))
    elif running := briefing.running_sources:
        where = wording.named("node", running, _MOST_NAMED)
        is_held = set(running) <= {each.holds for each in briefing.option.held}
        fate = "The plan only holds back" if is_held else "No step ends"
        said.append(f"{fate} the source at {where}. Once it has ended, replan with {flag('end')}.")
    return " ".join(filter(None, said))


def _control_room(briefing: Briefing, stops: list[CrewStop]) -> str:
    steps = [_step(briefing, s) for s in stops]
    if not steps:
        return ""
    if steps[_MOST_NAMED:]:
        steps[_MOST_NAMED - 1 :] = [f"{len(steps) - _MOST_NAMED + 1} more steps are on its sheet"]
    said = "; ".join(steps)
    return f"{said[0].upper()}{said[1:]}."


def _crews(briefing: Briefing, stops: list[CrewStop]) -> str:
    scenario, litres = briefing.scenario, briefing.option.flushed_litres
    if not (stops := _without_own_endings(stops)):
        if not briefing.is_recommended or any(stop.is_ending for stop in briefing.stops):
            return ""
        other = " other" if any(stop.is_driven for stop in briefing.stops) else ""
        if briefing.result.stopped != "finished":
            return (
                f"The search was cut short with no{other} step found. A longer one may find some."
            )
        return f"The search found no{other} step that is worth a crew's trip."
    tasks = _tasks(scenario, stops)
    said = f"{tasks[0].upper()}{tasks[1:]}{_due(scenario, stops)}"
    if stops[-1].done > stops[0].done:
        when = "at" if stops[-1].is_ending else "by"
        said += f" and the last {when} {wording.clock(scenario, stops[-1].done)}"
    said += "."
    if not all(stop.is_ending for stop in stops):
        said = f"{said} {dose.worth_of_crews(briefing)}".strip()
    if litres >= 1:
        flushed = wording.volume(scenario, litres)
        said += f" Arrange where {flushed} of flushed water go."
    return said

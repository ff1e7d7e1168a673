"""The scenario that is left at some moment of a response, as data and in words."""

import logging
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from cpsched.errors import argument
from cpsched.files.fields import Fields
from cpsched.files.scenario.progress import crew_at, with_assets
from cpsched.incident.replan.carry_on import carrying_on
from cpsched.incident.replan.failures import Failures, failures_of
from cpsched.incident.replan.news import News, spoken
from cpsched.incident.replan.orders import NamedVisit, Orders, called, task_called, visit_under_way
from cpsched.incident.replan.progress import FieldProgress, progress_of
from cpsched.problem.plan import CONTROL_ROOM, NEVER, OPERATE, RESTORE, Action, Visit, minutes_of
from cpsched.problem.rules import Restore
from cpsched.problem.scenario import Crew, Scenario

log = logging.getLogger(__name__)


class Situation(NamedTuple):
    """Where a response stands.

    Attributes:
        scenario: With the crews where they are, and with what is done and what has failed.
        left: The visits that each crew had left, those that failed included.
    """

    scenario: Scenario
    left: Orders


def situation_of(scenario: Scenario, orders: Orders, news: News) -> Situation:
    """Bring ``scenario`` up to date: its crews have followed ``orders``, except for ``news``."""
    scenario.require_devices()
    orders = _without_automatic_endings(scenario, orders)
    failures = failures_of(scenario, orders, news)
    progress = progress_of(scenario, orders, news, failures.tasks | failures.retried)
    _check_endings(scenario, news, failures, progress)
    for warning in dict.fromkeys(progress.warnings):
        log.warning("%s", warning)
    updated = _with_progress(scenario, news, failures, progress)
    again = failures.retried | {m.task for m in news.not_done if m.action == RESTORE}
    for visit in scenario.progress.done:
        if (visit.device, visit.action) in again:
            _order_again(visit, updated, progress.left)
    updated = with_room(_with_time_to_end(updated, progress.left), progress.left)
    return Situation(updated, progress.left)


def _without_automatic_endings(scenario: Scenario, orders: Orders) -> Orders:
    """Without ``[restore]``, a sheet's ending at ``open_for`` is no part of the plan.

    The simulation makes that ending by itself, and the next sheets will have it again.
    """
    operated = {scenario.devices[d].name: minute for d, minute in scenario.fleet.operated.items()}
    for day in orders.values():
        operated |= {name: minute for name, action, minute in day if action == OPERATE}

    def is_automatic(name: str, action: Action, minute: int) -> bool:
        if action == OPERATE or name not in operated or name not in scenario.device_index:
            return False
        after = scenario.ends_itself_after(scenario.device_index[name])
        return after is not None and minute >= operated[name] + after

    return {crew: [v for v in day if not is_automatic(*v)] for crew, day in orders.items()}


def _check_endings(
    scenario: Scenario, news: News, failures: Failures, progress: FieldProgress
) -> None:
    """Refuse news of an ending that cannot be so."""
    flags = Fields({}, scenario.path)
    for flag, tasks in (
        (argument("done"), set(news.minutes)),
        (argument("failed"), failures.tasks),
    ):
        for position in sorted(device for device, action in tasks if action == RESTORE):
            device, operated = scenario.devices[position], progress.done.get((position, OPERATE))
            operate, restore = device.verbs
            told = argument("done", f"{device.name}=TIME")
            hint = f"Say when its {operate.doing} was done, with {told}."
            if operated is None:
                cause = f"{device.label} is not {operate.state}, so no crew can {restore.order} it."
                flags.fail(f"{cause} {hint}", flag)
            restored = progress.done.get((position, RESTORE), operated)
            if restored < operated:
                flags.fail(
                    f"{device.label} cannot be {restore.state} at {spoken(restored, scenario)}, "
                    f"before its {operate.doing} at {spoken(operated, scenario)}. {hint}",
                    flag,
                )
    for mention in news.not_done:
        if mention.action == RESTORE and scenario.restore is None:
            device = scenario.devices[mention.device]
            step = f"{device.verbs[RESTORE].order} {device.name}"
            flags.fail(
                f"with no [restore] in this file, no crew is sent to {step}. "
                f"To have it stay {device.verbs[OPERATE].state}, write {argument('failed', step)}.",
                argument("not_done"),
            )


def _with_progress(
    scenario: Scenario, news: News, failures: Failures, progress: FieldProgress
) -> Scenario:
    worked = [(m.device, m.asset) for m in news.done if m.task == (m.device, OPERATE)]
    scenario = with_assets(scenario, failed=failures.assets, working=worked)
    failed = sorted(progress.failed - failures.retried)
    stuck = [device for device, action in failed if action == RESTORE]
    return (
        scenario.with_resources(
            named_crews=tuple(crew_at(scenario, name, *at) for name, at in progress.crews.items())
        )
        .with_progress(
            done=tuple(sorted(Visit(*task, minute) for task, minute in progress.done.items())),
            failed=tuple(device for device, action in failed if action == OPERATE),
            stuck=tuple(device for device in stuck if (device, OPERATE) in progress.done),
            now=news.now,
        )
        .with_labels(
            revision=scenario.labels.revision + 1, guessed=scenario.labels.guessed - {"departure"}
        )
    )


def _order_again(visit: Visit, scenario: Scenario, left: dict[str, list[NamedVisit]]) -> None:
    """Give the nearest crew a visit that an earlier replanning wrongly took off the orders."""
    name = scenario.devices[visit.device].name
    if any((v.device, v.action) == (name, visit.action) for day in left.values() for v in day):
        return
    roster, fleet = scenario.roster, scenario.fleet
    crew = min(range(len(roster)), key=lambda crew: fleet.time_route(crew, [visit])[0].soonest)
    hands = CONTROL_ROOM if scenario.devices[visit.device].remote else roster[crew].name
    left.setdefault(hands, []).insert(0, NamedVisit(name, visit.action, visit.minute))


def _with_time_to_end(scenario: Scenario, left: Orders) -> Scenario:
    """Warn of a ``[restore] by`` that cannot be met, and see to it that some plan is possible.

    ``Scenario.fleet`` makes time to restore what is operated. A required device that has yet to
    be operated needs more, so for that the scenario gets a later ``by``.
    """
    if scenario.restore is None:
        return scenario
    by = (scenario.restore.by_s - scenario.departure_s) // 60
    while True:
        allowed = scenario.fleet.by
        visits = carrying_on(scenario, left).visits
        needed = max(minutes_of(visits, RESTORE).values(), default=allowed)
        if needed <= allowed:
            break
        scenario = replace(scenario, restore=Restore(scenario.departure_s + 60 * needed))
    has_come = (scenario.progress.now or 0) >= by
    is_over = not (any(left.values()) or scenario.fleet.due) and not any(
        map(scenario.fleet.needs_ending, scenario.fleet.unrestored)
    )
    if (has_come or allowed > by) and not is_over:
        log.warning(
            "The deadline for ending the response, %s, %s. The new plan ends it as soon as the "
            'crews can. To give it longer, set a later "by" under [restore] in %s, and repeat.',
            spoken(by, scenario),
            "has come" if has_come else "is too near to meet",
            scenario.path,
        )
    return scenario


def with_room(scenario: Scenario, left: Orders) -> Scenario:
    """Raise ``max_devices`` if an unplanned device would squeeze out one that is ``left``."""
    if scenario.resources.choose is None:
        return scenario
    needed = len(scenario.fleet.operated) + len(carrying_on(scenario, left).operated)
    if needed <= scenario.resources.choose.max_devices:
        return scenario
    log.warning("max_devices is raised to %d, so that carrying on stays possible.", needed)
    return scenario.with_resources(choose=replace(scenario.resources.choose, max_devices=needed))


def account(scenario: Scenario) -> str:
    """Say what the replanning of ``scenario`` takes for granted, for the user to check."""
    now = scenario.progress.now or 0
    done = sum(visit.minute <= now for visit in scenario.progress.done)
    failed = (
        len(scenario.progress.failed)
        + len(scenario.progress.stuck)
        + len(scenario.progress.failed_assets)
    )
    news = map(argument, ("done", "not_done", "failed"))
    states = _devices_by_state(scenario).items()
    return "\n".join(
        [
            f"Replanning at {spoken(now, scenario)}, with {done} done and {failed} failed.",
            *(f"  {state.capitalize()}: {', '.join(names)}." for state, names in states),
            *(f"  Crew {crew.name} {_crew_state(crew, scenario)}." for crew in scenario.roster),
            f"If that is wrong, repeat with {', '.join(news)} or {argument('crew')}.",
        ]
    )


def _devices_by_state(scenario: Scenario) -> dict[str, list[str]]:
    """Group the devices that are operated, restored or have failed, under words for that."""
    now, restored = scenario.progress.now or 0, minutes_of(scenario.progress.done, RESTORE)
    groups: defaultdict[str, list[str]] = defaultdict(list)
    for position, operated in scenario.fleet.operated.items():
        device = scenario.devices[position]
        operate, restore = device.verbs
        longest = scenario.ends_itself_after(position)
        if position in scenario.progress.stuck:
            groups[f"{operate.state}, and will not {restore.order}"].append(device.label)
        elif restored.get(position, NEVER) <= now:
            groups[restore.state].append(device.label)
        elif longest is not None and now - operated >= longest and position not in restored:
            groups[f"taken as {restore.state}, since its time is up"].append(device.label)
        elif operated <= now or device.remote:
            groups[operate.state].append(device.label)
    for position in scenario.progress.failed:
        groups["failed"].append(called(position, scenario))
    for position, asset in scenario.progress.failed_assets:
        other = scenario.devices[position].label
        is_replaced = position not in scenario.progress.failed
        groups["failed"].append(f"{asset.id}, which leaves {other}" if is_replaced else asset.id)
    return groups


def _crew_state(crew: Crew, scenario: Scenario) -> str:
    ready, under_way = scenario.clock(crew.start.ready, dated=True), visit_under_way(crew, scenario)
    if under_way:
        return f"finishes {task_called(under_way.device, under_way.action, scenario)} at {ready}"
    if crew.origin in scenario.device_index:
        return f"is free from {ready} at {called(scenario.device_index[crew.origin], scenario)}"
    at_depot = crew.origin in ("", scenario.resources.depot)
    return f"is free from {ready} at {'the depot' if at_depot else f'node {crew.origin}'}"

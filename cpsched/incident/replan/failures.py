"""What a report of a failure means: an operation, an ending, or one asset of a device."""

import logging
from typing import NamedTuple

from cpsched.errors import argument
from cpsched.files.fields import Fields
from cpsched.files.scenario.progress import Mention, Task, has_other_asset
from cpsched.incident.replan.news import News
from cpsched.incident.replan.orders import Orders
from cpsched.incident.replan.progress import FieldProgress, progress_of
from cpsched.problem.devices import Device
from cpsched.problem.plan import OPERATE, RESTORE, Action
from cpsched.problem.scenario import Scenario

log = logging.getLogger(__name__)


class Failures(NamedTuple):
    """What has newly failed.

    Attributes:
        tasks: The actions that cannot be carried out.
        assets: Those whose devices have another: each device's position, and the asset's ID.
        retried: The operations that failed at one asset, and that can be tried at the next.
    """

    tasks: set[Task]
    assets: list[tuple[int, str]]
    retried: set[Task]


def failures_of(scenario: Scenario, orders: Orders, news: News) -> Failures:
    """Interpret ``news.failed``, for crews that have been following ``orders`` in ``scenario``."""
    failures = Failures(set(), [], set())
    as_planned = progress_of(scenario, orders, news, set())
    for mention in news.failed:
        device, action, asset = mention
        if action is None:
            action = _action_meant(mention, scenario, as_planned, news)
        gone = [name for position, name in failures.assets if position == device]
        if action == OPERATE and has_other_asset(scenario.devices[device], asset, gone):
            _require_no_other_news(mention._replace(action=OPERATE), scenario, news)
            failures.assets.append((device, asset))
        else:
            _require_no_other_news(Mention(device, action), scenario, news)
            failures.tasks.add((device, action))
    for device, asset in failures.assets:
        task = (device, OPERATE)
        is_settled = (
            task in failures.tasks or task in news.minutes or device in scenario.progress.failed
        )
        if asset == scenario.devices[device].assets[0].id and not is_settled:
            failures.retried.add(task)
    return failures


def _require_no_other_news(failed: Mention, scenario: Scenario, news: News) -> None:
    """Refuse other news of the same action. If only an asset failed, it is news of that asset."""
    for flag, mentions in ((argument("done"), news.done), (argument("not_done"), news.not_done)):
        for other in mentions:
            if other.task == failed.task and failed.asset in ("", other.asset):
                name = failed.asset or scenario.devices[failed.device].name
                Fields({}, scenario.path).fail(
                    f"{name} is also given as {argument('failed')}.", flag
                )


def _action_meant(
    mention: Mention, scenario: Scenario, as_planned: FieldProgress, news: News
) -> Action:
    """Decide which action a bare name means, and say so where it could be either.

    A report may come a little late, so that an operation which counts as done may be what failed.
    That is the reading, unless the operation was confirmed or the ending's time has come.
    """
    position, device = mention.device, scenario.devices[mention.device]
    operated = as_planned.done.get((position, OPERATE))
    if operated is None or operated > news.now:
        return OPERATE
    if device.ends_source or not (scenario.restore or device.needs_ending):
        return OPERATE  # nobody was ever going to restore it
    for other in news.done:
        if other.task == (position, OPERATE):
            at_another_asset = mention.asset and other.asset not in ("", mention.asset)
            return OPERATE if at_another_asset else RESTORE
    if mention.asset and mention.asset not in (asset.id for asset in device.assets):
        return OPERATE  # it failed in an earlier replanning
    was_done = scenario.fleet.operated.get(position, news.now + 1) <= (scenario.progress.now or 0)
    has_run_out = device.longest_s and 60 * (news.now - operated) >= device.longest_s
    is_due = (position, RESTORE) in as_planned.done or any(
        visit.device == device.name and visit.action == RESTORE and visit.minute <= news.now
        for day in as_planned.left.values()
        for visit in day
    )
    is_ending = was_done or has_run_out or is_due or position in scenario.progress.stuck
    action = RESTORE if is_ending else OPERATE
    _say_which(mention.asset or device.name, device, action, scenario.clock(operated))
    return action


def _say_which(name: str, device: Device, action: Action, operated_at: str) -> None:
    operate, restore = device.verbs
    if action == RESTORE:
        meaning = (
            f"that it has been {operate.state} since {operated_at}, and will not {restore.order}"
        )
        other, verb = f"it did not {operate.order} at all", operate
    elif name in (spare.id for spare in device.assets[1:]):
        meaning = f"only this spare, so that {device.label} still counts as {operate.state}"
        other, verb = f"it will not {restore.order}", restore
    else:
        meaning = f"that it did not {operate.order} at {operated_at}"
        other, verb = f"it did, and now will not {restore.order}", restore
    log.warning(
        "%s %s: taken to mean %s. If %s, write %s.",
        *(argument("failed"), name, meaning, other, argument("failed", f"{verb.order} {name}")),
    )

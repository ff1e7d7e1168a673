"""``replan``: plan again in the middle of a response."""

import contextlib
import logging
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cpsched import limits
from cpsched.assessment.outlook import Notice
from cpsched.assessment.result import PlanFigures, Result
from cpsched.clock import format_duration
from cpsched.errors import InputError, argument
from cpsched.files.documents import read_toml
from cpsched.files.guards import already_warned, refuse_overwriting
from cpsched.files.plans import plan_of, require_feasible, schedule_of
from cpsched.files.scenario.load import THRESHOLD, load_scenario
from cpsched.files.scenario.write import restated
from cpsched.incident.containment import within_the_rules
from cpsched.incident.draft.interpreter import relabelled
from cpsched.incident.draft.summary import state_lines, table_lines
from cpsched.incident.draft.write import samples_copy
from cpsched.incident.options import Facts
from cpsched.incident.replan.carry_on import best_start
from cpsched.incident.replan.facts import reconsidered
from cpsched.incident.replan.horizon import reaching_past, with_another_day
from cpsched.incident.replan.news import Moment, read_news
from cpsched.incident.replan.orders import Orders, orders_of
from cpsched.incident.replan.situation import account, situation_of, with_room
from cpsched.incident.state import with_cleaned, with_stated_state
from cpsched.options import File, path_of, several, taking
from cpsched.problem.plan import Plan, Schedule
from cpsched.problem.scenario import Scenario
from cpsched.reading import read_bytes
from cpsched.simulation.fingerprint import problem_digest
from cpsched.workflow import transaction
from cpsched.workflow.folder import RESULT, SCENARIO, RunFolder, open_folder
from cpsched.workflow.issued import issued_notices, issued_orders, issued_step_s, option_with
from cpsched.workflow.listener import QUIET, Listener
from cpsched.workflow.options import SearchOptions
from cpsched.workflow.run import (
    DRAFT_SHARE,
    folder_at,
    offered_plan,
    record_of,
    require_file,
    run,
)

log = logging.getLogger(__name__)


class Replanned(NamedTuple):
    """What ``replan`` returns.

    Attributes:
        scenario: With the crews where they are, and with what is done and what has failed.
        result: For that scenario. Its times still count from the first departure.
    """

    scenario: Scenario
    result: Result


class _Followed(NamedTuple):
    """The plan that the crews have, the notices that went with it, and its folder."""

    scenario: Scenario
    orders: Orders
    hydraulic_step_s: int | None
    notices: tuple[Notice, ...] | None = None
    folder: Path | None = None


@taking(Facts, SearchOptions)
def replan(
    scenario: Scenario | File,
    schedule: Schedule | PlanFigures | None = None,
    now: Moment | None = None,
    *,
    failed: str | Iterable[str] = (),
    done: Mapping[str, Moment] | Iterable[tuple[str, Moment]] | None = None,
    not_done: str | Iterable[str] = (),
    crews: Mapping[str, str] | Iterable[tuple[str, str]] | None = None,
    cleaned: str | Iterable[str] = (),
    option: str | None = None,
    out: File | None = None,
    force: bool = False,
    listener: Listener = QUIET,
    **options: Any,
) -> Replanned:
    """Replace what is left of a plan at ``now`` by one of no more harm than carrying on.

    A time is text as in a scenario, or whole minutes after the departure. Steps that end by ``now``
    count as done on time, and a crew finishes the step that it is on, unless an argument says
    otherwise.

    A step is named by its device or an asset's ID, and an ending with its verb first, as in
    ``"shut H-1"`` or ``"reopen valve:177"``. A bare name means the operation, except in ``failed``
    where the operation is confirmed or the ending is due; a warning says which was taken.

    Args:
        scenario: The one that ``schedule`` was made for. Or, in place of both, a run folder.
        schedule: The plan that the crews have been following. Give its ``Result`` or its
            ``Option`` in its place, and the new notices say which of those are kept or lifted.
        now: The moment of the replanning.
        failed: The steps that cannot be carried out. A device with another asset stays in play.
        done: By step, when it was really done.
        not_done: The steps that their crews are still on, though they should be done.
        crews: By a crew's name, the place or device at which it is free for orders.
        cleaned: The tanks that have been disinfected, and the valves behind which the mains have.
            Their water is clean at ``now``, or at the time given as ``"ID=TIME"``.
        option: The option of that folder which the crews follow, if not the recommended one.
        out: A folder for the new scenario, sheets and report.
        force: Whether to replace this same revision in ``out``, even if it was made otherwise.
        listener: Is told what is taken for granted, and how the picture of the source changed.
        **options: What has become known of the incident, and the options of ``solve``.
    """
    began, asked = time.monotonic(), SearchOptions.among(options)
    notices = None
    if isinstance(schedule, PlanFigures):
        notices, schedule = schedule.notice_log or schedule.notices, schedule.schedule
    if now is None or isinstance(scenario, Scenario) != isinstance(schedule, Schedule):
        raise TypeError("replan() takes a scenario and a schedule, or a folder, and then now.")
    if isinstance(scenario, Scenario):
        assert schedule
        followed = _given(scenario, schedule, is_stored=out is not None)
    else:
        followed = _stored(path_of(scenario), option)
    old = followed.scenario
    facts = Facts.among(options | {key: _spelt(options.get(key), old) for key in ("start", "end")})
    labelled = relabelled(old, facts)
    places = [(name, str(place)) for name, place in _pairs(crews)]
    news = read_news(labelled, now, several(failed), _pairs(done), several(not_done), places)
    standing, left = situation_of(reaching_past(labelled, news.now), followed.orders, news)
    if not any(left.values()):
        standing = with_another_day(standing)
    standing = with_cleaned(with_stated_state(standing, facts, standing.now_s), several(cleaned))
    with folder_at(out) as folder:
        if folder:
            _require_free(folder, followed, standing, force)
        revised, lines, warnings = reconsidered(
            standing, facts, began + DRAFT_SHARE * asked.limit_s
        )
        revised = with_room(within_the_rules(revised), left)
        start = best_start(revised, left, offered_plan(asked, revised))
        start = start and replace(start, hydraulic_step_s=followed.hydraulic_step_s)
        today = table_lines({"Today": state_lines(revised)})
        heading = ["The contamination is now taken to be:"] if lines else []
        listener.note("\n".join([account(revised), *today, *heading, *lines, ""]))
        for warning in warnings:
            log.warning("%s", warning)
        if folder:
            by_name = plan_of(start, revised)
            with already_warned():
                revised = folder.bring(_inputs(revised, folder.path))
                # The travel table may have drives to a service that has just been listed.
                start = schedule_of(by_name, revised.path, revised)
            if followed.folder:
                with contextlib.suppress(InputError):  # it may be read-only
                    transaction.keep_all(followed.folder)
        record = replace(
            record_of(asked, revised, folder, start),
            superseded=left,
            earlier_notices=followed.notices if notices is None else notices,
            follows=followed.folder,
        )
        result = run(revised, record, folder, listener, began, asked.progress)
        return Replanned(folder.in_place(revised) if folder else revised, result)


def _stored(path: Path, option: str | None) -> _Followed:
    """Read the orders in the folder at ``path``, and their scenario with today's defaults."""
    with open_folder(path, to_read=True) as folder:
        record = folder.record()
        scenario = folder.scenario(record)
        if folder.values().get("problem") != problem_digest(scenario):
            log.warning(
                "%s or a file it names has changed. Replanning it as it is now.", scenario.path
            )
        if folder.has_unfinished:
            log.warning("%s has an unfinished run too. Going on from its finished plan.", path)
        if record.defaults:
            with already_warned():
                scenario = load_scenario(record.scenario)
            is_drafted = (
                record.scenario.name == SCENARIO and "guessed" in read_toml(record.scenario)[0]
            )
            if is_drafted and scenario.counting.threshold == THRESHOLD:  # it had no mark as a guess
                scenario = scenario.with_labels(guessed=scenario.labels.guessed | {"threshold"})
        orders = issued_orders(folder, option)
        return _Followed(
            scenario,
            orders,
            issued_step_s(folder, scenario),
            issued_notices(folder, scenario, option),
            path,
        )


def _given(scenario: Scenario, schedule: Schedule, is_stored: bool) -> _Followed:
    """Take ``schedule`` as the orders. If its scenario's folder has them, add their notices."""
    require_feasible(schedule, scenario)
    followed = _Followed(
        scenario, orders_of(Plan.of(schedule), scenario), schedule.hydraulic_step_s
    )
    if is_stored:
        require_file(scenario)
    folder = RunFolder(scenario.path.parent)
    option = option_with(schedule, folder, scenario)
    if option is None:
        return followed
    return followed._replace(notices=issued_notices(folder, scenario, option), folder=folder.path)


def _require_free(folder: RunFolder, followed: _Followed, standing: Scenario, force: bool) -> None:
    """Replace only this same revision, as a repeat with better news does."""
    path, another = folder.path / SCENARIO, f"Choose another {argument('out')}"
    if followed.folder and folder.path.samefile(followed.folder):
        raise InputError(
            f"{folder.path}: holds the plan that the crews have followed, which must stay on "
            f"record. {another}."
        )
    refuse_overwriting(path, followed.scenario.path)
    folder.require_revision(standing.labels.revision)
    if force or not path.exists():
        return
    another = f"{another}, or add {argument('force', True)} to replace it."
    if transaction.is_edited(folder.path, SCENARIO):
        raise InputError(f"{path}: is not as replan left it, or has been replanned from. {another}")
    if folder.has(RESULT):
        now = read_toml(path)[0].table("response").text("now", "")
        is_then = now == format_duration(standing.departure_s + 60 * (standing.progress.now or 0))
        if not is_then or folder.record().follows != (
            followed.folder and followed.folder.resolve()
        ):
            raise InputError(
                f"{folder.path}: holds orders that were made at another time, or from another "
                f"plan. If the crews have them, replan from that folder. {another}"
            )


def _inputs(scenario: Scenario, folder: Path) -> dict[str, bytes]:
    """Return the files that ``folder`` needs to pose ``scenario``."""
    inputs = {}
    if scenario.readings:
        samples = scenario.readings.path
        inputs[samples_copy(samples)] = read_bytes(samples, limits.TABLE_BYTES)
        readings = replace(scenario.readings, path=folder / samples_copy(samples))
        scenario = replace(scenario, readings=readings)
    lines = restated(scenario, folder).splitlines(keepends=True)
    body = "".join(line for line in lines if not line.startswith("# Written by"))
    return inputs | {SCENARIO: f"# Written by cpsched replan.\n{body}".encode()}


def _pairs(given: Mapping[str, Any] | Iterable[tuple[str, Any]] | None) -> list[tuple[str, Any]]:
    pairs = given.items() if isinstance(given, Mapping) else given or ()
    return [(str(name), value) for name, value in pairs]


def _spelt(moment: object, scenario: Scenario) -> object:
    """Write minutes after the departure as a scenario would."""
    if isinstance(moment, int):
        return format_duration(max(scenario.departure_s + 60 * moment, 0))
    return moment

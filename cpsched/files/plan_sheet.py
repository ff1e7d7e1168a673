"""A plan as a table: the product's own ``crews.csv``, perhaps edited in a spreadsheet."""

import logging
import re
import unicodedata
from collections import Counter
from pathlib import Path

from cpsched import limits
from cpsched.errors import did_you_mean
from cpsched.files.fields import Fields
from cpsched.files.scenario.devices import find_device
from cpsched.files.tables.headings import find_columns
from cpsched.files.tables.sheet import Sheet, is_blank, read_sheet
from cpsched.files.visits import StatedDays, StatedVisit, is_automatic, refuse_action, stated_minute
from cpsched.problem.devices import KINDS
from cpsched.problem.plan import CONTROL_ROOM, OPERATE, RESTORE, Action
from cpsched.problem.scenario import Scenario

_COLUMNS = {
    role: role.replace("_", "")
    for role in ("crew", "step", "device", "asset_id", "action", "minute", "done", "hydraulic_step")
}
_TIME_OF_DAY = re.compile(r"(\d+):(\d\d)")

log = logging.getLogger(__name__)


def read_plan_sheet(path: Path, scenario: Scenario) -> tuple[StatedDays, int | None]:
    """Return each crew's visits in the table at ``path``, and any hydraulic step that it states.

    The control room's come last, as if it were one more crew. Visits that are done in
    ``scenario`` are left out.
    """
    sheet = read_sheet(path, None, _is_header, 'the columns "crew" and "device", or a JSON plan')
    columns = find_columns(sheet.header, _COLUMNS)
    rows = [
        _row(sheet, line, {role: cells[found[0]] for role, found in columns.items()})
        for line, cells in sheet.rows
    ]
    devices = [_device(row, scenario) for row in rows]
    done = {(visit.device, visit.action) for visit in scenario.progress.done}
    mentions = Counter([*devices, *scenario.fleet.operated])
    numbered: list[list[tuple[float, StatedVisit]]] = [[] for _ in range(scenario.crews + 1)]
    crew = None
    for row, device in zip(rows, devices, strict=True):
        if "crew" in row or crew is None:  # a blank is a merged cell, or means "as above"
            crew = _crew(row, scenario)
        is_alone = mentions[device] == 1
        visit = StatedVisit(device, _action(row, device, is_alone, scenario), None, row)
        # Striking out an operation is enough where the simulation would make its ending.
        is_left_over = is_alone and visit.action == RESTORE and is_automatic(visit, None, scenario)
        if (device, visit.action) in done or is_left_over:
            continue
        day = numbered[crew]
        step = row.number("step", day[-1][0] if day else 0, zero=True)
        day.append((step, visit._replace(minute=_minute(row, device, scenario))))
    in_order = [sorted(day, key=lambda entry: entry[0]) for day in numbered]
    if in_order != numbered:
        log.warning(
            "%s: a crew's rows are not in the order of their steps. Following the steps.", path
        )
    days = [[visit for _, visit in day] for day in in_order]
    operations = {v.device: v.origin for day in days for v in day if v.action == OPERATE}
    step_s = min(filter(None, (stated_step_s(row, scenario) for row in rows)), default=None)
    return [[_unpinned(visit, operations, scenario) for visit in day] for day in days], step_s


def stated_step_s(plan: Fields, scenario: Scenario) -> int | None:
    """Read the ``hydraulic_step`` of a ``plan`` for ``scenario``, if it has one."""
    step_s = plan.seconds("hydraulic_step") if "hydraulic_step" in plan else None
    if step_s and scenario.settings.horizon_s // step_s > limits.HYDRAULIC_STEPS:
        plan.fail(f"more than the limit of {limits.HYDRAULIC_STEPS:,} steps.", "hydraulic_step")
    return step_s


def _unpinned(visit: StatedVisit, operations: dict[int, Fields], scenario: Scenario) -> StatedVisit:
    """Clear the minute of an automatic ending that is still as it was written.

    Else putting off the opening of a hydrant would shorten its run. The time of day in its row of
    ``operations`` still tells when it was first to be opened.
    """
    longest, row = scenario.ends_itself_after(visit.device), operations.get(visit.device)
    if visit.action == OPERATE or longest is None or not (visit.minute and row):
        return visit
    is_timed = _TIME_OF_DAY.search(row.text("done", ""))
    is_as_written = is_timed and not _is_retimed(row, scenario, visit.minute - longest)
    return visit._replace(minute=None) if is_as_written else visit


def _action(row: Fields, device: int, is_alone: bool, scenario: Scenario) -> Action:
    """Read what a row does. Without a word for an action, it operates its device.

    A row that was given another kind of device may keep its old word. So another kind's word
    passes for the operation, provided that the row ``is_alone`` in naming that device.
    """
    own = scenario.devices[device]
    word = re.sub(r"[^a-z ]", "", row.text("action", "").lower())
    for action in Action:
        if word.startswith(own.verbs[action].order):
            return action
    if word.startswith(tuple(verb.order for kind in KINDS for verb in kind.verbs)):
        if not is_alone:
            refuse_action(row, row.text("action"), device, scenario)
        log.warning(
            '%s: %s: "%s" is not an action for %s. Taking it to mean "%s".',
            *(row.path, row.item, row.text("action"), own.name, own.verbs[OPERATE].order),
        )
    return OPERATE


def _minute(row: Fields, device: int, scenario: Scenario) -> int | None:
    minute = stated_minute(row, device, scenario)
    if minute is not None and _is_retimed(row, scenario, minute):
        log.warning('%s: %s: "done" and "minute" disagree. Following "minute".', row.path, row.item)
    return minute


def _is_header(cells: list[str]) -> bool:
    roles = find_columns(cells, _COLUMNS)
    return "crew" in roles and ("device" in roles or "asset_id" in roles)


def _row(sheet: Sheet, line: int, cells: dict[str, str]) -> Fields:
    values = {}
    for role, cell in cells.items():
        if not cell or (role != "crew" and is_blank(cell)):
            continue
        if role in ("step", "minute"):
            values[role] = sheet.decimal(line, cell)
        else:  # an apostrophe keeps a spreadsheet from taking the text for a formula
            values[role] = re.sub(r"^'(?=[-=+@])", "", cell)
    return Fields(values, sheet.path, sheet.item(line))


def _is_retimed(row: Fields, scenario: Scenario, minute: int) -> bool:
    """Tell whether the time of day is not the one that was written for ``minute``."""
    typed = _TIME_OF_DAY.search(row.text("done", ""))
    if typed is None:
        return False
    hours, minutes = map(int, scenario.clock(minute)[:5].split(":"))
    # A spreadsheet may add am or pm.
    return (int(typed[1]) % 12, int(typed[2])) != (hours % 12, minutes)


def _device(row: Fields, scenario: Scenario) -> int:
    key = "asset_id" if "asset_id" in row and "device" not in row else "device"
    return find_device(row, "", row.text(key), scenario)


def _crew(row: Fields, scenario: Scenario) -> int:
    label, names = row.text("crew"), [crew.name for crew in scenario.roster]
    folded = [name.casefold() for name in (*names, CONTROL_ROOM)]
    plain = unicodedata.normalize("NFKC", label).casefold()  # as with full-width digits
    for spelt in (label.casefold(), re.sub(r"^crew\s*|[.,]0+$", "", plain)):
        if spelt in folded:
            return folded.index(spelt)
    hint = did_you_mean(label, names) or f" Its crews are {', '.join(names) or 'none'}."
    row.fail(f'no crew "{label}" in {scenario.path.name}.{hint}')

"""A plan as a table: the product's own ``crews.csv``, perhaps edited in a spreadsheet."""

import logging
import re
from pathlib import Path
from typing import Any

from cpsched.errors import did_you_mean
from cpsched.files.fields import Fields
from cpsched.files.scenario.devices import find_device
from cpsched.files.tables.headings import find_columns
from cpsched.files.tables.sheet import Sheet, is_blank, read_sheet
from cpsched.problem.plan import NEVER, RESTORE, minutes_of
from cpsched.problem.scenario import Scenario

_COLUMNS = {
    role: role.replace("_", "")
    for role in ("crew", "step", "device", "asset_id", "action", "minute", "done")
}

log = logging.getLogger(__name__)


def read_plan_sheet(path: Path, scenario: Scenario) -> dict[str, Any]:
    """Return the routes and times, as a JSON plan holds them."""
    sheet = read_sheet(path, None, _is_header, 'the columns "crew" and "device", or a JSON plan')
    columns, done = find_columns(sheet.header, _COLUMNS), minutes_of(scenario.done)
    stops: list[list[tuple[float, int, str]]] = [[] for _ in range(scenario.crews)]
    times, lines, crew = {}, dict[int, int](), None
    for line, cells in sheet.rows:
        row = _row(sheet, line, {role: cells[found[0]] for role, found in columns.items()})
        if "crew" in row or crew is None:  # a blank is a merged cell, or means "as above"
            crew = _crew(row, scenario)
        device = _device(row, scenario)
        ending = scenario.devices[device].verbs[RESTORE].order
        if row.text("action", "").lower().startswith(ending) or device in done:
            continue
        name = scenario.devices[device].name
        if lines.setdefault(device, line) != line:
            row.fail(f"{name} is visited more than once: also at {sheet.item(lines[device])}.")
        step = row.number("step", stops[crew][-1][0] if stops[crew] else 0, zero=True)
        stops[crew].append((step, line, name))
        if "minute" in row:
            times[name] = row.whole("minute", most=NEVER - 1)
        if _is_retimed(row, scenario, times.get(name)):
            log.warning('%s: %s: "done" and "minute" disagree. Following "minute".', path, row.item)
    if any(route != sorted(route) for route in stops):
        log.warning(
            "%s: a crew's rows are not in the order of their steps. Following the steps.", path
        )
    return {"routes": [[name for *_, name in sorted(route)] for route in stops], "times": times}


def _is_header(cells: list[str]) -> bool:
    roles = find_columns(cells, _COLUMNS)
    return "crew" in roles and ("device" in roles or "asset_id" in roles)


def _row(sheet: Sheet, line: int, cells: dict[str, str]) -> Fields:
    values = {
        role: sheet.decimal(line, cell)
        if role in ("step", "minute")
        else re.sub(r"^'(?=[-=+@])", "", cell)
        for role, cell in cells.items()
        if cell and (role == "crew" or not is_blank(cell))
    }
    return Fields(values, sheet.path, sheet.item(line))


def _is_retimed(row: Fields, scenario: Scenario, minute: int | None) -> bool:
    """Tell whether the time of day is not the one that was written for ``minute``."""
    typed = re.search(r"(\d+):(\d\d)", row.text("done", ""))
    if typed is None or minute is None:
        return False
    hours, minutes = map(int, scenario.clock(minute)[:5].split(":"))
    return (int(typed[1]) % 12, int(typed[2])) != (
        hours % 12,
        minutes,
    )  # a spreadsheet may add am or pm


def _device(row: Fields, scenario: Scenario) -> int:
    key = "asset_id" if "asset_id" in row and "device" not in row else "device"
    return find_device(row, "", row.text(key), scenario)


def _crew(row: Fields, scenario: Scenario) -> int:
    label, names = row.text("crew"), [crew.name for crew in scenario.roster]
    folded = [name.casefold() for name in names]
    for spelt in (label.casefold(), re.sub(r"^crew\s*|[.,]0+$", "", label.casefold())):
        if spelt in folded:
            return folded.index(spelt)
    hint = did_you_mean(label, names) or f" Its crews are {', '.join(names) or 'none'}."
    row.fail(f'no crew "{label}" in {scenario.path.name}.{hint}')

"""One device for each link or junction that a register names, with its places in the street."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from cpsched.epanet.network import Network
from cpsched.errors import InputError
from cpsched.files.defaults import Defaults
from cpsched.files.registers.entries import EXPECTED, Entry, is_header, read_entries
from cpsched.files.registers.matching import Matcher
from cpsched.files.registers.meanings import Meanings
from cpsched.files.registers.vocabulary import VALVE
from cpsched.files.tables.sheet import Sheet, read_sheets
from cpsched.files.tables.warnings import Notices
from cpsched.problem.devices import Asset, Device, Hydrant, Valve, in_order_of_kind

log = logging.getLogger(__name__)


def read_register(
    paths: Path | Sequence[Path],
    network: Network,
    encoding: str | None = None,
    defaults: Defaults | None = None,
    meanings: Meanings | None = None,
) -> tuple[Device, ...]:
    """Return a register's valves, then its hydrants, each kind in file order.

    Rows at the same link or junction become the assets of one device, each with its own minutes.
    Every row that is left out is named in a warning.

    Args:
        paths: One file or several.
        network: The model to which its rows are matched.
        encoding: The file's code page, or None to detect it.
        defaults: The values for blank cells.
        meanings: What the user says that columns and values mean.
    """
    defaults = defaults or Defaults()
    matcher = Matcher(network, defaults.snap_m)
    files = [paths] if isinstance(paths, Path) else list(paths)
    path = ", ".join(map(str, files))
    sheets = [s for file in files for s in read_sheets(file, encoding, is_header, EXPECTED)]
    notices = [Notices(sheet) for sheet in sheets]
    places: dict[str, list[Device]] = {}
    for sheet, own in zip(sheets, notices, strict=True):
        for device in _devices(sheet, matcher, defaults, own):
            places.setdefault(device.name, []).append(device)
    if not places:
        causes = " ".join(f"\n    {sentence}" for own in notices for sentence in own.sentences())
        fault = (
            f"no row can be used:{causes}" if causes else "there are no devices below the header."
        )
        raise InputError(f"{path}: {fault}")
    for own in notices:
        own.warn()
    return in_order_of_kind(map(_merged, places.values()))


def _devices(
    sheet: Sheet, matcher: Matcher, defaults: Defaults, notices: Notices
) -> Iterator[Device]:
    entries = list(read_entries(sheet, notices))
    unmatched = {entry.line: entry for entry in entries if entry.flag("required")}
    defaults_used: set[str] = set()
    seen: set[tuple[str, str, Asset]] = set()
    for entry, kind, element, asset in matcher.match(list(_operable(entries, notices)), notices):
        unmatched.pop(entry.line, None)
        if (kind, element, asset) in seen:
            notices.add("left out, as a repeat of an earlier row", entry.line, entry.label)
            continue
        seen.add((kind, element, asset))
        defaults_used.update(_defaults_used(entry, kind, defaults))
        yield _device(entry, kind, element, asset, defaults)
    for line, entry in unmatched.items():
        sheet.fail(line, f"{entry.label} is required, but is not operable or not in the model.")
    if defaults_used:
        log.warning(
            "%s: where a row gives none, using %s.", sheet.label, ", ".join(sorted(defaults_used))
        )


def _operable(entries: Sequence[Entry], notices: Notices) -> Iterator[Entry]:
    for entry in entries:
        if entry.operable:
            yield entry
        else:
            notices.add("left out, as not operable", entry.line, entry.label)


def _usual_minutes(kind: str, defaults: Defaults) -> int:
    return defaults.valve_minutes if kind == VALVE else defaults.hydrant_minutes


def _defaults_used(entry: Entry, kind: str, defaults: Defaults) -> Iterator[str]:
    if "minutes" not in entry.cells:
        yield f"{kind} minutes = {_usual_minutes(kind, defaults)}"
    if kind != VALVE and "coefficient" not in entry.cells:
        yield f"{kind} coefficient = {defaults.coefficient:g}"


def _device(entry: Entry, kind: str, element: str, asset: Asset, defaults: Defaults) -> Device:
    required = bool(entry.flag("required"))
    minutes = entry.minutes()
    assets = () if asset == Asset() else (asset,)
    if minutes is None:
        minutes = _usual_minutes(kind, defaults)
    elif assets:
        assets = (replace(asset, minutes=minutes),)
    if kind == VALVE:
        return Valve(element, minutes, required=required, assets=assets)
    open_for_s = (
        round(entry.seconds("open_for")) if "open_for" in entry.cells else defaults.open_for_s
    )
    if open_for_s == 0:
        entry.sheet.fail(entry.line, f"{entry.headings['open_for']}: must be longer than 0:00.")
    coefficient = entry.coefficient() if "coefficient" in entry.cells else defaults.coefficient
    return Hydrant(element, minutes, coefficient, open_for_s, required=required, assets=assets)


def _merged(places: list[Device]) -> Device:
    """A crew goes to the quickest of a device's places, and the others are its fallbacks."""
    if len(places) == 1:
        return places[0]
    places.sort(key=lambda place: (not place.required, place.minutes))
    first = places[0]
    assets = [
        # A fallback with a blank cell takes the usual time, and not that of the first place.
        asset if place.minutes == first.minutes else replace(asset, minutes=place.minutes)
        for place in places
        for asset in place.assets
    ]
    return replace(first, assets=tuple(assets))

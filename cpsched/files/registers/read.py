"""One device for each link or junction that a register names, with its places in the street."""

import logging
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from cpsched import limits
from cpsched.epanet.network import Network
from cpsched.errors import InputError
from cpsched.files.defaults import Defaults
from cpsched.files.registers.entries import EXPECTED, Entry, is_header, read_entries
from cpsched.files.registers.matching import Matcher
from cpsched.files.registers.vocabulary import VALVE
from cpsched.files.tables.sheet import Sheet, read_sheets
from cpsched.files.tables.warnings import Notices
from cpsched.problem.devices import Asset, Device, Hydrant, Valve, in_order_of_kind

log = logging.getLogger(__name__)


def read_register(
    path: Path, network: Network, encoding: str | None = None, defaults: Defaults | None = None
) -> tuple[Device, ...]:
    """Return valves, then hydrants, each kind in file order. Warn of all that is left out."""
    defaults = defaults or Defaults()
    matcher, sheets = (
        Matcher(network, defaults.snap_m),
        read_sheets(path, encoding, is_header, EXPECTED),
    )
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
    supposed: set[str] = set()
    seen: set[tuple[str, str, Asset]] = set()
    for entry, kind, element, asset in matcher.match(list(_operable(entries, notices)), notices):
        unmatched.pop(entry.line, None)
        if (kind, element, asset) in seen:
            notices.add("left out, as a repeat of an earlier row", entry.line, entry.label)
            continue
        seen.add((kind, element, asset))
        supposed.update(_supposed(entry, kind, defaults))
        yield _device(entry, kind, element, asset, defaults)
    for line, entry in unmatched.items():
        sheet.fail(line, f"{entry.label} is required, but is not operable or not in the model.")
    if supposed:
        log.warning(
            "%s: where a row gives none, using %s.", sheet.label, ", ".join(sorted(supposed))
        )


def _operable(entries: Sequence[Entry], notices: Notices) -> Iterator[Entry]:
    for entry in entries:
        if entry.operable:
            yield entry
        else:
            notices.add("left out, as not operable", entry.line, entry.label)


def _usual_minutes(kind: str, defaults: Defaults) -> int:
    return defaults.valve_minutes if kind == VALVE else defaults.hydrant_minutes


def _supposed(entry: Entry, kind: str, defaults: Defaults) -> Iterator[str]:
    if "minutes" not in entry.cells:
        yield f"{kind} minutes = {_usual_minutes(kind, defaults)}"
    if kind != VALVE and "coefficient" not in entry.cells:
        yield f"{kind} coefficient = {defaults.coefficient:g}"


def _device(entry: Entry, kind: str, element: str, asset: Asset, defaults: Defaults) -> Device:
    required, assets = bool(entry.flag("required")), () if asset == Asset() else (asset,)
    minutes = _usual_minutes(kind, defaults)
    if "minutes" in entry.cells:
        minutes = math.ceil(round(entry.seconds("minutes", 60, 60 * limits.LEG_MINUTES) / 60, 6))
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
    return replace(places[0], assets=tuple(asset for place in places for asset in place.assets))

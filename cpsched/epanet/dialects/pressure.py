"""Pressures in psi for US flow units, and in metres of plain water for metric ones.

In any other unit, EPANET 2.2 and 2.3 disagree on what some of a model's figures mean.
"""

import math
from typing import NamedTuple

from cpsched.epanet.dialects.recent import is_metric
from cpsched.epanet.dialects.thresholds import change_thresholds
from cpsched.epanet.inp import Inp, InpRow
from cpsched.epanet.units import METRES_PER_FOOT, PSI_PER_METRE

_PER_PSI = {"PSI": 1.0, "KPA": 6.895, "BAR": 0.068948}
_PER_METRE = {"METERS": 1.0, "FEET": 1 / METRES_PER_FOOT}
_NAMES = {"PSI": "psi", "KPA": "kPa", "BAR": "bar", "METERS": "metres", "FEET": "feet"}
_PRESSURE_VALVES = ("PRV", "PSV", "PBV")
_LEAST_SPAN = 0.100001  # between the minimum and the required pressure: EPANET insists on 0.1
_PLACEHOLDER_M = 1.0  # no utility calls less than this full service
_NOTICEABLE = 0.01  # a specific gravity of 0.998 is not worth a notice


class _PressureUnit(NamedTuple):
    name: str
    per_metre: float


class _VersionUnits(NamedTuple):
    """The units in which one version of EPANET takes a model's figures."""

    pressures: _PressureUnit
    emitters: _PressureUnit


def standardise(inp: Inp, is_recent: bool) -> list[str]:
    """Convert every pressure in ``inp``. Return notices where the two versions would differ.

    The figures are read as 2.3 does if ``is_recent``, and else as 2.2 does.
    """
    old, new = _units_by_version(inp)
    used = new if is_recent else old
    standard = new.emitters.per_metre
    has_pressures = _convert_pressures(inp, standard / used.pressures.per_metre)
    has_pressures |= _convert_limits(inp, used.pressures.per_metre, standard)
    has_emitters = _convert_emitters(inp, standard / used.emitters.per_metre)
    inp.keep("OPTIONS", lambda row: not _unit_named(row))
    if is_metric(inp) and inp.option("SPEC").number(2) > 0:
        inp.drop("OPTIONS", "SPEC")
    notices = []
    for subject, present, in_22, in_23 in (
        ("valve settings and other pressures", has_pressures, old.pressures, new.pressures),
        ("the pressures in emitter coefficients", has_emitters, old.emitters, new.emitters),
    ):
        if present and not math.isclose(in_22.per_metre, in_23.per_metre, rel_tol=_NOTICEABLE):
            notices.append(_notice(subject, in_22, in_23, is_recent))
    return notices


def _notice(subject: str, old: _PressureUnit, new: _PressureUnit, is_recent: bool) -> str:
    if is_recent:
        return f"{subject} are read in {new.name}, as in EPANET 2.3, which the model is made for."
    return (
        f"{subject} are read in {old.name}, as in EPANET 2.2. For EPANET 2.3's reading, in "
        f'{new.name}, add the line "BACKFLOW ALLOWED NO" to [OPTIONS]: it marks a model of 2.3.'
    )


def _unit_named(row: InpRow) -> str | None:
    return next((unit for unit in _NAMES if row.starts("PRESSURE", unit)), None)


def _units_by_version(inp: Inp) -> tuple[_VersionUnits, _VersionUnits]:
    """Return how 2.2 and 2.3 read the model."""
    gravity = _positive(inp.option("SPEC").number(2), 1.0)

    def unit(key: str) -> _PressureUnit:
        return _PressureUnit(
            _NAMES[key], _PER_METRE.get(key) or _PER_PSI[key] * PSI_PER_METRE * gravity
        )

    usual = "METERS" if is_metric(inp) else "PSI"
    stated = [usual, *filter(None, map(_unit_named, inp["OPTIONS"]))][-1]
    if usual == "PSI" or stated == "KPA":
        old = unit(stated if is_metric(inp) else usual)
    elif gravity == 1:
        old = _PressureUnit("metres", gravity)
    else:
        old = _PressureUnit("metres times the specific gravity", gravity)
    return _VersionUnits(old, old), _VersionUnits(unit(stated), unit(usual))


def _convert_pressures(inp: Inp, factor: float) -> bool:
    valves = {r.words[0] for r in inp["VALVES"] if r.word(4).upper().startswith(_PRESSURE_VALVES)}
    change_thresholds(inp, "setting", lambda link, value: value * (factor if link in valves else 1))
    return bool(change_thresholds(inp, "pressure", lambda _, value: value * factor) or valves)


def _convert_emitters(inp: Inp, factor: float) -> bool:
    if factor != 1:
        exponent = min(_positive(inp.option("EMIT").number(2), 0.5), 100)  # or the power overflows
        scale = factor**-exponent
        inp.edit(
            "EMITTERS", lambda r: r.with_word(1, r.number(1) * scale) if r.number(1) > 0 else r
        )
    return any(row.number(1) > 0 for row in inp["EMITTERS"])


def _convert_limits(inp: Inp, per_metre: float, standard: float) -> bool:
    """Convert the limits of pressure-driven demand, unless they are an editor's placeholders."""
    rows = [inp.option("MINI"), inp.option("REQ")]
    least, required = (row.number(2) / per_metre if row.word(2) else 0.0 for row in rows)
    if not (least >= 0 and required >= 0):
        return False
    inp.keep("OPTIONS", lambda row: not (row.starts("MINI") or row.starts("REQ")))
    is_in_use = inp.option("DEMAND", "MODEL").starts("", "", "PDA") and any(r.word(2) for r in rows)
    if not is_in_use and required - least < _PLACEHOLDER_M:
        return False
    least *= standard
    inp.add("OPTIONS", "MINIMUM", "PRESSURE", least)
    inp.add("OPTIONS", "REQUIRED", "PRESSURE", max(required * standard, least + _LEAST_SPAN))
    return True


def _positive(value: float, default: float) -> float:
    return value if 1e-9 < value < 1e9 else default

"""``[contaminant]``, ``[exposure]``, and concentrations, which may carry their unit."""

import re

from cpsched.files.fields import Fields
from cpsched.files.samples.units import ConcentrationUnit, concentration_unit
from cpsched.problem.contaminant import ADVICE, MG_L, Contaminant, Drinking

_SHORTEST_HALF_LIFE_S = 60  # a simulation takes many steps in each
_WITH_UNIT = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)\s*([^\d\s.,].*)?", re.I)


def read_contaminant(fields: Fields) -> Contaminant:
    """Read the ``fields`` of ``[contaminant]``."""
    fields.allow("name", "notice", "unit", "half_life", "d50_mg", "probit_slope")
    has_curve = "d50_mg" in fields
    if has_curve != ("probit_slope" in fields):
        given, missing = ("d50_mg", "probit_slope") if has_curve else ("probit_slope", "d50_mg")
        fields.fail(f"is missing. The curve of people made ill needs it, beside {given}.", missing)
    unit = _unit(fields, "unit", fields.text("unit", MG_L))
    return Contaminant(
        name=read_name(fields, "name"),
        notice=read_notice(fields, "notice"),
        unit=unit.name,
        typed_size=unit.size,
        half_life_s=read_half_life(fields, "half_life"),
        d50_mg=fields.number("d50_mg") if has_curve else None,
        probit_slope=fields.number("probit_slope") if has_curve else None,
    )


def read_name(fields: Fields, key: str) -> str:
    """Read the contaminant's name, as one line."""
    return " ".join(fields.text(key, "").split())


def read_notice(fields: Fields, key: str) -> str:
    """Read what people are to be told. Hyphens may stand for its spaces."""
    words = " ".join(re.split(r"[\s_-]+", fields.text(key, Contaminant.notice)))
    return fields.holding(key, words).choice(key, ADVICE)


def read_half_life(fields: Fields, key: str) -> int | None:
    """Read a half-life in seconds, if there is one."""
    if key not in fields:
        return None
    seconds = fields.seconds(key, zero=True)
    if seconds < _SHORTEST_HALF_LIFE_S:
        fields.fail("must be at least 0:01. For no decay, leave it out.", key)
    return seconds


def read_drinking(fields: Fields) -> Drinking:
    """Read the ``fields`` of ``[exposure]``."""
    fields.allow("litres_a_day", "notice_after", "half_reached", "never")
    return Drinking(
        fields.number("litres_a_day", Drinking.litres_a_day, most=20),
        fields.seconds("notice_after", Drinking.notice_after_s, zero=True),
        fields.seconds("half_reached", Drinking.half_reached_s),
        fields.share("never", Drinking.never),
    )


def stated_unit(fields: Fields, key: str) -> ConcentrationUnit | None:
    """Return the unit that the concentration under ``key`` carries, if any."""
    match = _WITH_UNIT.fullmatch(fields.as_typed(key))
    return _unit(fields, key, match[2]) if match and match[2] else None


def read_concentration(
    fields: Fields, key: str, contaminant: Contaminant, *, zero: bool = False
) -> float:
    """Read ``0.005`` or ``"5 ug/L"`` in the unit of ``contaminant``. With ``zero`` it may be 0."""
    size = contaminant.typed_size
    if unit := stated_unit(fields, key):
        if not unit.converts_to(contaminant.unit):
            fields.fail(
                f"{fields.as_typed(key)} cannot be given in {contaminant.unit}, which is "
                "contaminant.unit. Change the one or the other.",
                key,
            )
        size, fields = unit.size, fields.holding(key, _WITH_UNIT.sub(r"\1", fields.as_typed(key)))
    number = fields.number(key, zero=zero)
    return number if size == 1 else float(f"{number * size:.12g}")


def _unit(fields: Fields, key: str, text: str) -> ConcentrationUnit:
    unit = concentration_unit(text)
    if unit is None:
        fields.fail(f'"{text}" is not mg/L, ug/L or a count such as CFU/100 mL.', key)
    return unit

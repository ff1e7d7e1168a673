"""Units of concentration as laboratories write them: a mass, or a count, in a volume."""

import functools
import re
import unicodedata
from typing import NamedTuple

from cpsched.problem.contaminant import MG_L

# Micro is the only prefix that is not ASCII, so it is known whatever a code page has made of it.
_GRAMS = {"m|milli": 1.0, r"u|mc|micro|\?|[^\x00-\x7f]{1,2}": 1e-3, "n|nano": 1e-6, "p|pico": 1e-9}
_PARTS = {"ppm": 1.0, "ppb": 1e-3, "ppt": 1e-6}
_VOLUME = r"(?P<times>[1-9]\d{0,3})?[ _]?(?P<volume>ml|l|lit(?:re|er)s?|dm3|m3)(?:\^?[-\u2212]1)?"
_LITRES = {"ml": 1e-3, "m3": 1e3}
_PER = r" ?/ ?|[ _]?per[ _]?|[ _.]"
_MASS = (
    rf"(?P<prefix>{'|'.join(_GRAMS)})?g(?:rams?)?"
    rf"(?:(?: ?[a-z][a-z\d]{{0,4}})? ?/ ?|{_PER}|(?(prefix)|(?!)))"  # as in ug/L, ug Pb/l or ugl
)
_COUNT = (
    r"(?P<count>cfu|mpn|pfu|no\.?|n|#|number|counts?|org(?:anism)?s|cells|(?:oo)?cysts"
    rf"|col(?:onies)?|copies|gc)(?:{_PER})?"
)
_UNIT = re.compile(
    rf"(?<![a-z])(?:(?:{_MASS}|{_COUNT}){_VOLUME}|(?P<parts>pp[mbt]))(?![a-z])"
    r"(?:[ _]as[ _][a-z][a-z\d]*)?"
)
_OTHER_UNIT = re.compile(r"(?<![a-z])(?:[nf]tu|fnu|\w{1,4}/(?:cm|l)|\xb0[cf]|mv|psi)(?![a-z])")


class ConcentrationUnit(NamedTuple):
    """A unit: the ``name`` of the one that readings are kept in, and its ``size`` in that."""

    name: str
    size: float

    def converts_to(self, name: str) -> bool:
        """Tell whether this and the unit ``name`` are both masses, or both counts."""
        return (self.name == MG_L) == (name == MG_L)


@functools.lru_cache(maxsize=1024)
def concentration_unit(text: str) -> ConcentrationUnit | None:
    """Read ``ug/L``, ``ppm``, ``mg/L as N`` or ``MPN/100 mL``. Any other ``text`` gives None."""
    unit = _UNIT.fullmatch(_spelt(text).strip("()[] "))
    if unit is None:
        return None
    if unit["parts"]:
        return ConcentrationUnit(MG_L, _PARTS[unit["parts"]])
    litres = int(unit["times"] or 1) * _LITRES.get(unit["volume"], 1.0)
    if unit["count"]:
        name = unit["count"].upper() if unit["count"] in ("cfu", "mpn", "pfu") else "count"
        return ConcentrationUnit(f"{name}/100 mL", 0.1 / litres)
    sizes = (mg for prefix, mg in _GRAMS.items() if re.fullmatch(prefix, unit["prefix"] or ""))
    return ConcentrationUnit(MG_L, next(sizes, 1e3) / litres)


def units_in(text: str) -> list[str]:
    """Return the units of concentration in ``text``, such as a title."""
    return [unit[0] for unit in _UNIT.finditer(_spelt(text))]


@functools.lru_cache(maxsize=1024)
def split_unit(heading: str) -> tuple[str, str]:
    """Part a ``heading`` such as ``conc_ug_l`` or ``Turbidity (NTU)`` into a name and a unit."""
    text = unicodedata.normalize("NFKC", heading[:200])
    text = " ".join(re.sub(r"(?<=[a-z]{2})(?=(?i:[mun]gl)$)", " ", text).split())
    unit = _UNIT.search(text.lower()) or _OTHER_UNIT.search(text.lower())
    if unit is None:
        return heading, ""
    name = re.sub(r"[(\[] *[)\]]", "", text[: unit.start()] + text[unit.end() :])
    return name.strip(" _,").removesuffix(" in"), unit[0]


def _spelt(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())

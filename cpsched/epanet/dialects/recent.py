"""What only EPANET 2.3 reads."""

from cpsched.epanet.inp import Inp, InpRow
from cpsched.epanet.rules import split_rules
from cpsched.errors import some_of

_METRIC = ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS", "SI")
_CURVE_TYPES = ("VOLUME", "PUMP", "EFFIC", "HEADLOSS", "GENERIC", "VALVE")
_ROUGHNESS = {"D-W": 0.0005, "C-M": 0.01}


def is_metric(inp: Inp) -> bool:
    """Tell whether the flows of ``inp``, and so all its units, are metric."""
    return inp.option("UNIT").word(1).upper().startswith(_METRIC)


def features_of_epanet_23(inp: Inp) -> list[str]:
    """Name what ``inp`` uses that has no form in EPANET 2.2."""
    used = {
        "leakage": bool(inp["LEAKAGE"]),
        "PCV valves": any(row.starts("", "", "", "", "PCV") for row in inp["VALVES"]),
        "flows in CMS": inp.option("UNIT").starts("", "CMS"),
    }
    return [feature for feature, is_used in used.items() if is_used]


def is_signed_for_epanet_23(as_written: Inp) -> bool:
    """Tell whether a program that simulates with 2.3 has signed the file."""
    return "EPANET-JS" in as_written.preamble.upper()


def is_from_epanet_23(inp: Inp) -> bool:
    """Look in ``inp`` for what 2.2 would refuse, such as the BACKFLOW option that 2.3 saves."""
    return bool(
        features_of_epanet_23(inp)
        or "LEAKAGE" in inp.sections
        or any(inp.option(*words).words for words in (["BACK"], ["PRES", "BAR"], ["PRES", "FEET"]))
        or any(row.word(3).upper() in _CURVE_TYPES for row in inp["CURVES"])
        or any(map(_is_disabled, inp.rows("CONTROLS", "RULES")))
    )


def drop_disabled(inp: Inp) -> None:
    """Remove the controls and rules of ``inp`` that are marked ``DISABLED``."""
    inp.keep("CONTROLS", lambda row: not _is_disabled(row))
    enabled = (rule for rule in split_rules(inp) if not any(map(_is_disabled, rule)))
    inp.sections["RULES"] = [row for rule in enabled for row in rule]


def _is_disabled(row: InpRow) -> bool:
    return row.starts("DISABLED") or (
        row.words[-1].upper() == "DISABLED" and not row.starts("RULE")
    )


def complete_short_rows(inp: Inp) -> list[str]:
    """Write out in ``inp`` the values that 2.3 assumes, and drop the rows that it skips.

    EPANET does both in silence, so return a notice that names the lines.
    """
    size = (100, 254) if is_metric(inp) else (330, 10)
    roughness = _ROUGHNESS.get(inp.option("HEADL").word(1).upper(), 130)
    lines = []
    for section, least, defaults in (
        ("JUNCTIONS", 1, (0,)),
        ("PIPES", 3, (*size, roughness)),
        ("PUMPS", 3, ()),
        ("VALVES", 5, (0,)),
    ):
        rows = []
        for row in inp[section]:
            if len(row.words) >= least + len(defaults):
                rows.append(row)
                continue
            lines.append(row.line)
            if len(row.words) >= least:
                rows.append(row.with_words(*row.words, *defaults[len(row.words) - least :]))
        inp.sections[section] = rows
    if not lines:
        return []
    noun = "lines" if len(lines) > 1 else "line"
    return [
        f"values are missing on {noun} {some_of(list(map(str, lines)))}. "
        "As in EPANET 2.3, they take its defaults, and a link without its ends or type is left out."
    ]

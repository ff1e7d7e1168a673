"""The words in which registers name their columns, their kinds of asset and their states.

A value counts in favour of a device only if every word of it is known. One known word is enough to
count against it. Anything else is not understood, and is for the user's ``meanings`` to explain.
"""

import functools
import re
import unicodedata

from cpsched.clock import UNIT_S
from cpsched.files.tables.headings import words
from cpsched.problem.devices import Hydrant, Valve

VALVE, HYDRANT, NEITHER = Valve.kind, Hydrant.kind, "neither"
IN_USE, CLOSED, OUT_OF_USE = "in use", "closed", "out of use"

LONGITUDES, LATITUDES = "longitude lon long lng", "latitude lat"
BROAD_TYPES = "class category layer"
"""Columns that as often hold a pressure class or a drawing's layer as a type."""
COLUMNS = {
    "type": "type kind devicetype assettype assetgroup featuretype subtype subtypecd function use "
    "purpose valvetype vlvtype valvesubtype valvefunction valveuse valvepurpose hydranttype "
    f"hydtype firehydranttype {BROAD_TYPES}",
    "link": "link linkid linkname modellink pipe pipeid pipename mainid",
    "node": "node nodeid nodename modelnode junction junctionid junctionname",
    "model_id": "modelid epanetid elementid modelref modelelement",
    "device": "device",
    "id": "id",
    "asset": "assetid asset assetno assetnumber assettag facilityid facilityidentifier valveid "
    "valveno valvenum valvenumber hydrantid hydrantno hydrantnum hydrantnumber unitid ref tag "
    "name label",
    "serial": "objectid fid featureid",
    "address": "address streetaddress fulladdress addr location locdesc locationdescription street "
    "streetname",
    "note": "note notes comment comments remark remarks description",
    "x": f"geometryx x xcoord xcoordinate pointx easting {LONGITUDES}",
    "y": f"geometryy y ycoord ycoordinate pointy northing {LATITUDES}",
    "wkt": "wkt wktgeom geometry geom thegeom shape",
    "status": "status lifecyclestatus lifecycle condition state watertype",
    "operable": "operable isoperable operational working inservice inuse active isactive "
    "activeflag enabled",
    "inoperable": "inoperable broken outofservice abandoned retired removed disused",
    "position": "normalposition presentposition currentposition valveposition normalstatus "
    "presentstatus",
    "open": "curropen currentlyopen normallyopen isopen",
    "closed": "closed isclosed normallyclosed",
    "hydrant_lead": "hydrflag hydrantflag hydrantvalve",
    "bypass": "bypassvalve bypass",
    "diameter": "diameter valvesize valvediameter nominaldiameter diameternominal diam dn size",
    "minutes": "minutes operatingminutes minutestooperate operatingtime min mins",
    "coefficient": "coefficient emittercoefficient",
    "open_for": " ".join(f"openfor{unit}" for unit in ("", *UNIT_S)),
    "required": "required",
}
"""By role, headings without case, spaces or brackets, the likeliest first."""
ANY_STATUS = re.compile(
    r"(?!.*(gps|survey|edit|sync|qa|qc|valid|associat|paint|inspect|review|thermo)).*stat(us)?"
)
"""Any other heading of a status, unless it is that of the record and not of the asset."""
ANY_FUNCTION = re.compile(r".*(valve|vlv|hydrant|asset).*(function|func|purpose|usage|role)")
"""Any other heading that says what an asset is for."""

STREET_TYPES = {
    *("st", "street", "av", "ave", "avenue", "rd", "road", "dr", "drive", "ln", "lane", "pl"),
    *("place", "ct", "court", "blvd", "bl", "way", "wy", "cir", "cr", "ter", "hwy", "pkwy", "trl"),
}

_IN_USE = re.compile(
    r"\b(in (service|use|operation)|to be retired|as ?built|(normally |fully )?open(ed)?|active"
    r"|operational|operable|operative|working|existing|installed|commissioned|live|ok|(very )?good"
    r"|fair|excellent|potable( water)?|treated( water)?|yes|true)\b"
)
_CLOSED = re.compile(r"\b(normally )?(closed|shut)\b")
_GONE = (
    r"abandoned|removed|retired|decommissioned|disused|obsolete|destroyed|proposed|planned"
    r"|inactive|inoperable|out of service|not in service|under construction"
)
_JUST_GONE = re.compile(f"{_GONE}|suction", re.I)  # a suction hydrant is on no main
_OUT_OF_USE = re.compile(
    rf"{_GONE}|abandon|broken|stuck|seized|frozen|damaged|missing|buried|paved|repair|fictitious"
    r"|\b(not|cannot|can t|unable)\b|^(no|false)$|^(raw|reclaimed|recycled|salt|storm|suction)\b"
)

_OTHER_VALVES = (
    r"air|arv|release|vacuum|vent|check|non ?return|nrv|backflow|(?<!in )service|curb|curb ?stop"
    r"|corporation|relief|surge|altitude|by ?pass|lateral|lead|branch|aux|auxiliary|guard"
    r"|sprinkler|fire ?line|drain|connecting pipe"
)
_OTHER_THINGS = (
    r"meter|pump|tank|reservoir|fitting|manhole|sensor|station|connection|structure|storage|tee"
    r"|bend|suction|drafting|pond|cistern|dry hydrant"
)
_NEITHER = re.compile(rf"\b({_OTHER_VALVES}|{_OTHER_THINGS}|fire valve)s?\b")
_FLUSHING = r"blow ?off|wash ?out|flush(ing|er)?"
_NAMES = {
    VALVE: re.compile(
        r"\b(valves?|gate|butterfly|sluice|ball|cone|isolation|isolating|shut ?off|gv|bfv|sv|prv"
        r"|tcv|pressure reducing)\b"
    ),
    HYDRANT: re.compile(
        rf"\b((fire)?hydrants?|fh|hyd|((dry|wet) )?barrel|pillar|({_FLUSHING})( valve)?)\b"
    ),
}
_QUALIFIERS = {
    VALVE: re.compile(
        r"\b(main ?line|(in ?)?line|transmission|manual|resilient|wedge|seat|seated|double disc"
        r"|plug|globe|roundway)\b"
    ),
    HYDRANT: re.compile(r"\b(fire|wet|underground|(above|below) ground|wall|post|plug|point)\b"),
}
_FILLERS = re.compile(
    r"\b(water|system|main|network|distribution|standard|public|and|(dn)?\d+ ?(mm|in|inch)?|dn)\b"
)
_NEITHER_TABLE = re.compile(
    rf"\bw?({_OTHER_VALVES}|hydrant|control) ?valves?\b|\b(sewer|storm|waste ?water|gas)"
    rf"|^s[sw] (system|control) valve|\bw?({_GONE}) ?(water )?(valve|hydrant|point)"
    rf"|(valve|hydrant)s? ({_GONE})$"
)


def _spaced(text: str) -> str:
    return " ".join(words(unicodedata.normalize("NFKC", text)))


@functools.lru_cache(maxsize=1024)
def describes(type_name: str, kind: str) -> bool:
    """Tell whether every word of ``type_name`` suits a ``VALVE`` or a ``HYDRANT`` on a main."""
    text = _spaced(type_name)
    if not re.search(r"[^\d ]", text) or _NEITHER.search(text):  # a number alone is a code
        return False
    for known in (_NAMES[kind], _QUALIFIERS[kind], _FILLERS):
        text = known.sub("", text)
    return not text.strip()


@functools.lru_cache(maxsize=1024)
def kind_of(type_name: str) -> str:
    """Return ``VALVE``, ``HYDRANT``, ``NEITHER``, or nothing if ``type_name`` does not say."""
    text = _spaced(type_name)
    named = [kind for kind, names in _NAMES.items() if names.search(text)]
    for kind in named:
        if describes(type_name, kind):
            return kind
    is_hydrants_valve = len(named) > 1 and not is_outlet(type_name)
    return NEITHER if is_hydrants_valve or _NEITHER.search(text) else ""


def is_outlet(type_name: str) -> bool:
    """Tell whether ``type_name`` is that of a blow-off, which flushes though it is a valve."""
    return bool(re.search(_FLUSHING, _spaced(type_name)))


@functools.lru_cache(maxsize=1024)
def kind_in_heading(heading: str) -> str:
    """Return the kind that a column such as ``HYDRANT_ID`` or ``VALVE_TYPE`` is about, if one."""
    text = heading.lower()
    is_valve, is_hydrant = bool(re.search("valve|vlv", text)), "hyd" in text
    if is_valve == is_hydrant:
        return ""
    return VALVE if is_valve else HYDRANT


def kind_in_name(name: str) -> str:
    """Return what a layer, sheet or file holds by its ``name``: a kind, ``NEITHER`` or nothing."""
    text = _spaced(name)
    if _NEITHER_TABLE.search(text):
        return NEITHER
    kinds = [kind for kind in (VALVE, HYDRANT) if kind in text]
    if not kinds and re.search(rf"\bw?({_OTHER_THINGS})s?$", text):
        return NEITHER
    return kinds[0] if len(kinds) == 1 else ""


@functools.lru_cache(maxsize=1024)
def state_of(status: str) -> str:
    """Return ``IN_USE``, ``CLOSED``, ``OUT_OF_USE``, or nothing if ``status`` is not understood."""
    text = _spaced(status)
    rest = _IN_USE.sub("", text).strip()
    if text and not rest:
        return IN_USE
    if _OUT_OF_USE.search(rest):
        return OUT_OF_USE
    return CLOSED if _CLOSED.fullmatch(rest) else ""


def says_gone(cell: str) -> bool:
    """Tell whether ``cell`` is just a word such as "Abandoned", which is plain in any column."""
    return bool(_JUST_GONE.fullmatch(cell))

"""The words in which registers name their columns, their kinds of asset and their states."""

import functools
import re

from cpsched.clock import UNIT_S
from cpsched.files.tables.headings import words
from cpsched.problem.devices import Hydrant, Valve

VALVE, HYDRANT, NEITHER = Valve.kind, Hydrant.kind, "neither"

COLUMNS = {
    "type": "type kind devicetype assettype assetgroup featuretype subtype valvetype hydranttype "
    "class category layer",
    "link": "link linkid linkname modellink pipe pipeid pipename mainid",
    "node": "node nodeid nodename modelnode junction junctionid junctionname",
    "model_id": "modelid epanetid elementid modelref modelelement",
    "device": "device",
    "id": "id",
    "asset": "assetid asset assetno assetnumber assettag facilityid valveid valveno valvenumber "
    "hydrantid hydrantno hydrantnumber tag name label",
    "serial": "featureid objectid fid",
    "address": "address streetaddress fulladdress addr location locdesc locationdescription street "
    "streetname",
    "note": "note notes comment comments remark remarks description",
    "x": "geometryx x xcoord xcoordinate pointx easting longitude lon long lng",
    "y": "geometryy y ycoord ycoordinate pointy northing latitude lat",
    "wkt": "wkt wktgeom geometry geom",
    "operable": "operable isoperable operational working",
    "inoperable": "inoperable broken",
    "status": "status lifecyclestatus lifecycle condition",
    "minutes": "minutes operatingminutes minutestooperate operatingtime min mins",
    "coefficient": "coefficient emittercoefficient",
    "open_for": " ".join(f"openfor{unit}" for unit in ("", *UNIT_S)),
    "required": "required",
}
"""Headings without case, spaces or brackets, the likeliest first."""
SEVERAL = ("type", "note")
"""The roles of which every column is read."""

YES = {"yes", "y", "true", "t", "1", "1.0", "-1", "x", "ok", "operable", "working"}
NO = {"no", "n", "false", "f", "0", "0.0"}
OUT_OF_USE = re.compile(
    r"abandon|removed|retired|decommission|proposed|planned|inactive|inoperable|broken|stuck|seized"
    r"|out of service|not (in service|operable|working|found)",
    re.I,
)

# The first that fits decides. A hydrant's own valve, like an air valve, shuts no main.
_KINDS = (
    (NEITHER, r"hydrants? (isolation )?valve$|\b(air|arv|vacuum|check|non return|service|curb)\b"),
    (HYDRANT, r"hydrant|\b(fh|hyd|barrel|pillar|blow ?off|wash ?out|flush\w*)\b"),
    (VALVE, r"valve|\b(gate|butterfly|sluice|ball|plug|cone|isolation|gv|bfv|sv|prv|tcv)\b"),
    (NEITHER, r"\b(meter|pump|tank|reservoir|fitting|manhole|sensor)s?\b"),
)


@functools.lru_cache(maxsize=1024)
def kind_of(type_name: str) -> str:
    """Return ``VALVE``, ``HYDRANT``, ``NEITHER``, or nothing if ``type_name`` does not say."""
    text = " ".join(words(type_name))
    return next((kind for kind, pattern in _KINDS if re.search(pattern, text)), "")


def kind_implied(*names: str) -> str:
    """Return the kind in the first of ``names`` that mentions just one, or nothing.

    They are the names of columns, sheets or files.
    """
    for name in names:
        kinds = [kind for kind in (VALVE, HYDRANT) if kind in name.lower()]
        if len(kinds) == 1:
            return kinds[0]
    return ""

"""Public data models whose columns and codes are the same in every utility that uses them.

Esri's water models need no entry. Their headings are in the general vocabulary, and their codes are
each utility's to change, so they are never assumed.
"""

from cpsched.files.tables.columns import Schema
from cpsched.files.tables.meanings import IGNORE


def _codes(**values_by_words: str) -> dict[str, str]:
    """Turn ``in_service="1|en service"`` into the words for each of the values."""
    return {
        value: words.replace("_", " ")
        for words, values in values_by_words.items()
        for value in values.split("|")
    }


# QGIS exports a value list's codes or, if asked to, their names. Its views have the names too.
_QWAT_FUNCTIONS = _codes(
    valve="6111|vanne réseau|6101|vanne de régulation|control valve",
    air_valve="6102|ventouse|6112|vidange-ventouse|6115|jauge",
    bypass="6103|vanne bypass|vanne by-pass",
    service_valve="6105|vanne branchement",
    fire_line_valve="6107|vanne incendie|6114|vanne sprinkler",
    hydrant_valve="6108|vanne d'hydrant",
    drain="6110|vidange",
    check_valve="6113|antiretour",
)
_QWAT_TYPES = "fkvalvefunction valvefunction valvefunctionvalueen valvefunctionvaluefr"
QWAT = Schema(
    "QWAT",
    signatures=("fkstatus", "fkvalvefunction", "valvefunctionvalueen", "valvefunctionvaluefr"),
    columns={"type": _QWAT_TYPES, "status": "fkstatus", "asset": "identification"},
    codes={
        **dict.fromkeys(_QWAT_TYPES.split(), _QWAT_FUNCTIONS),
        "fkstatus": _codes(
            in_service="1301|en service",
            out_of_service="1302|hors service",
            disused="1303|désaffecté",
            abandoned="1304|abandonné",
            destroyed="1305|détruit",
            planned="1306|projet",
            fictitious="1307|fictif",
        ),
    },
)

# Its "link" is a web address, and its "model_id" is the maker's model.
GISWATER = Schema(
    "Giswater",
    signatures=("nodeid systype", "nodeid nodecatid"),
    columns={
        "type": "systype nodetype nodetypeid",
        "status": "state",
        "operable": "isoperative",
        "inoperable": "brokenvalve",
        "closed": "closedvalve",
        "asset": "code",
        "note": "observ",
        "diameter": "catdnom",
        IGNORE: "link modelid label valvetype hydranttype ordinarystatus",
    },
    codes={"state": _codes(obsolete="0", in_service="1", planned="2|planified")},
)

OPENSTREETMAP = Schema(
    "OpenStreetMap",
    tags={"emergency": "fire_hydrant", "pipeline": "valve"},
    columns={
        "type": "emergency pipeline valve firehydranttype",
        "status": "watersource substance",
        "inoperable": "disusedemergency abandonedemergency disusedpipeline",
        "asset": "ref",
        "address": "addrstreet",
        "serial": "id osmid",
        IGNORE: "type location",
    },
    codes={
        "firehydranttype": _codes(hydrant="pipe"),
        "watersource": _codes(
            potable="main", raw_water="pond|lake|river|stream|groundwater|water_tank"
        ),
        "substance": _codes(potable="water", not_water="gas|oil|sewage|heat|hot_water|steam"),
        "disusedemergency": _codes(disused="fire_hydrant"),
        "abandonedemergency": _codes(abandoned="fire_hydrant"),
        "disusedpipeline": _codes(disused="valve"),
    },
)

SCHEMAS = (QWAT, GISWATER, OPENSTREETMAP)

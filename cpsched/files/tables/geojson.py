"""GeoJSON features as the rows of a table."""

from pathlib import Path
from typing import Any

from cpsched import limits
from cpsched.errors import InputError
from cpsched.files.documents import parse_json
from cpsched.files.tables.workbook import Rows

X, Y, FEATURE_ID = "geometry x", "geometry y", "feature id"


def feature_rows(path: Path, text: str) -> tuple[Rows, str]:
    """Return a header of every property, then a row for each feature, counted from 1.

    With them comes the coordinate system, if the file names one as GeoJSON did before RFC 7946.
    ``text`` is the GeoJSON, and ``path`` names it in errors.
    """
    top = _lowered(parse_json(text, path, parse_float=str))  # so that the ID 1.10 stays as typed
    features = [top] if "geometry" in top else top.get("features")
    if not isinstance(features, list):
        raise InputError(f'{path}: not GeoJSON: expected a FeatureCollection with "features".')
    columns: dict[str, int] = {}
    rows = []
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict):
            raise InputError(f"{path}: feature {number}: expected an object with properties.")
        values = _values(_lowered(feature))
        for name in values:
            columns.setdefault(name, len(columns))
        if len(columns) * number > limits.CELLS:
            raise InputError(f"{path}: more cells than the limit of {limits.CELLS:,}.")
        rows.append((number, [_text(values.get(name)) for name in columns]))
    crs = _lowered(_lowered(top.get("crs")).get("properties")).get("name")
    return [(0, [_text(name) for name in columns]), *rows], _text(crs)


def _lowered(value: object) -> dict[str, Any]:
    return {key.lower(): item for key, item in value.items()} if isinstance(value, dict) else {}


def _values(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    values = dict(properties) if isinstance(properties, dict) else {}
    if "id" in feature:
        values[FEATURE_ID] = feature["id"]
    match _lowered(feature.get("geometry")).get("coordinates"):
        # A MultiPoint of one, or a Point.
        case [[x, y, *_]] | [x, y, *_] if not isinstance(x, list):
            values |= {X: x, Y: y}
    return values


def _text(value: object) -> str:
    """JSON can spell half of a character, which no file could then hold."""
    return "" if value is None else str(value).encode(errors="replace").decode().strip()

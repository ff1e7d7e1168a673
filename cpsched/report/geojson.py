"""Features for a GIS, in the model's own coordinates."""

import json
from collections.abc import Sequence
from typing import Any


def feature(shape: str, points: Sequence[Any] | None, **properties: object) -> dict[str, Any]:
    """A feature that the model does not locate has a null geometry."""
    geometry = points and {"type": shape, "coordinates": points}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(features: list[dict[str, Any]]) -> bytes:
    """Write a feature a line."""
    lines = ",\n".join(json.dumps(each, ensure_ascii=False, allow_nan=False) for each in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'.encode()

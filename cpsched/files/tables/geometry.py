"""The point in a geometry, as a GIS or a database writes one: well-known text or binary."""

import re
from collections.abc import Sequence

import numpy as np

from cpsched.arrays import Floats

_SRID = re.compile(r"srid=(\d{1,6});", re.I)  # PostGIS's prefix to well-known text


def points_in(geometries: Sequence[str | bytes | None]) -> tuple[Floats, str]:
    """Return the x and y of each geometry, and the coordinate system if any names one.

    Binary may be in hexadecimal, as PostGIS exports it. All but a point, or a multipoint of one,
    gives NaN.
    """
    import shapely

    cells = np.array(geometries, dtype=object)
    is_text = np.array([isinstance(cell, str) and "(" in cell for cell in cells], bool)
    shapes = shapely.from_wkb(np.where(is_text, np.array(None), cells), on_invalid="ignore")
    texts = [_SRID.sub("", cell) for cell in cells[is_text]]
    shapes[is_text] = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="ignore")
    is_point = shapely.get_num_coordinates(shapes) == 1
    points = np.full((len(cells), 2), np.nan)
    points[is_point] = shapely.get_coordinates(shapes[is_point])
    prefixes = (int(found[1]) for found in map(_SRID.match, cells[is_text]) if found)
    code = next(prefixes, 0) or shapely.get_srid(shapes).max(initial=0)
    return points, f"EPSG:{code}" if code else ""

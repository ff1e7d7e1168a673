"""The point in a geometry, as a GIS or a database writes one: well-known text or binary."""

import contextlib
import math
import re
import struct

NO_POINT = (math.nan, math.nan, "")
_WKT = re.compile(
    r"(?:srid=(\d{1,6});)?(?:multi)?point[ zm]*\(+ *([^ (),]+) +([^ (),]+)[^,]*", re.I
)
_POINT, _MULTIPOINT = 1, 4
_HAS_SRID = 0x20000000  # in PostGIS's extended form


def point_in_text(cell: str) -> tuple[float, float, str]:
    """Return the x, the y and any coordinate system in ``cell``, or else ``NO_POINT``.

    It holds well-known text, or well-known binary in hexadecimal, as PostGIS exports it.
    """
    wkt = _WKT.fullmatch(cell)
    with contextlib.suppress(ValueError):
        if wkt:
            return float(wkt[2]), float(wkt[3]), f"EPSG:{wkt[1]}" if wkt[1] else ""
        return point_in_binary(bytes.fromhex(cell))
    return NO_POINT


def point_in_binary(wkb: bytes) -> tuple[float, float, str]:
    """Return the same for the well-known binary ``wkb`` of a point, or of a multipoint of one."""
    order = "<" if wkb[:1] == b"\x01" else ">"
    with contextlib.suppress(struct.error):
        (code,) = struct.unpack_from(f"{order}I", wkb, 1)
        offset, system = 5, ""
        if code & _HAS_SRID:
            (srid,) = struct.unpack_from(f"{order}I", wkb, offset)
            offset, system = offset + 4, f"EPSG:{srid}"
        shape = (code & 0xFFFF) % 1000  # the thousands tell of a height or a measure
        if shape == _MULTIPOINT and struct.unpack_from(f"{order}I", wkb, offset) == (1,):
            offset += 9  # past the count, and the point's own byte order and code
        elif shape != _POINT:
            return NO_POINT
        x, y = struct.unpack_from(f"{order}dd", wkb, offset)
        return x, y, system
    return NO_POINT

"""Coordinate reference systems, through pyproj, which the extra ``gis`` installs.

A point is always x and then y: easting and northing, or longitude and latitude, whatever order the
system's own definition gives.
"""

import functools
import importlib.util
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from cpsched.arrays import Floats
from cpsched.errors import InputError

if TYPE_CHECKING:
    from pyproj import Transformer

LONLAT = "EPSG:4326"
"""Longitude and latitude on WGS 84, as GeoJSON and web maps have them."""
INSTALL = 'In the folder that cpsched was cloned to, run: pip install ".[gis]"'


def require_gis(module: str, purpose: str) -> None:
    """Raise ``InputError`` unless ``module`` is installed. ``purpose`` opens the sentence."""
    if importlib.util.find_spec(module) is None:
        raise InputError(f"{purpose} needs the extra cpsched[gis]. {INSTALL}")


def is_installed() -> bool:
    """Tell whether points can be taken from one system to another."""
    return importlib.util.find_spec("pyproj") is not None


def require_crs(crs: str, item: str) -> None:
    """Raise ``InputError``, naming ``item``, unless points can be taken to and from ``crs``.

    So a system that is named and cannot be used is refused at once, and not after a search.
    """
    if is_lonlat(crs):
        return
    require_gis("pyproj", f"{item}: a coordinate system")
    try:
        _transformer(crs, LONLAT)
    except InputError as error:
        raise InputError(f"{item}: {error}") from None


def is_lonlat(crs: str) -> bool:
    """Tell whether ``crs`` is a usual name of ``LONLAT``, which needs no pyproj."""
    name = crs.strip().upper()
    return name in ("4326", "WGS84", "WGS 84") or name.endswith((":4326", ":CRS84"))


def to_lonlat(crs: str, points: ArrayLike) -> Floats:
    """Return the longitude and latitude of ``points``, whose last axis is x and y in ``crs``.

    A point that is NaN, or that lies outside the projection, comes back as NaN.
    """
    return reproject(points, crs, LONLAT)


def reproject(points: ArrayLike, source: str, target: str) -> Floats:
    """Take ``points``, whose last axis is x and y, from the system ``source`` to ``target``.

    A system is anything that PROJ reads, such as ``EPSG:2229`` or the text of a .prj file. A point
    that cannot be taken across comes back as NaN.
    """
    moved = np.array(points, dtype=float)
    if source != target and not (is_lonlat(source) and is_lonlat(target)):
        require_gis("pyproj", "Changing between coordinate systems")
        pairs = moved.reshape(-1, 2)
        xs, ys = _transformer(source, target).transform(*pairs.T.tolist())
        moved = np.column_stack([xs, ys]).reshape(moved.shape)
    usable = np.isfinite(moved).all(-1)
    if is_lonlat(target):
        usable &= (np.abs(moved) <= (180, 90)).all(-1)
    return np.where(usable[..., None], moved, np.nan)


@functools.lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> "Transformer":
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    systems = []
    for name in (source, target):
        try:
            system = CRS.from_user_input(LONLAT if is_lonlat(name) else name)
        except ProjError:
            raise InputError(
                f'no coordinate system is called "{name[:80]}". Give its code, as in "EPSG:2229". '
                "A GIS shows it in a layer's properties."
            ) from None
        if not (system.is_projected or system.is_geographic):
            raise InputError(f'"{system.name}" is not a system of positions on the earth\'s map.')
        systems.append(system)
    try:
        return Transformer.from_crs(systems[0], systems[1], always_xy=True)
    except ProjError:
        first, second = (system.name for system in systems)
        raise InputError(f'no way is known from "{first}" to "{second}".') from None

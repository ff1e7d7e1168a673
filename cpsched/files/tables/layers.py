"""The layers of a shapefile, a GeoPackage or a file geodatabase as tables, through pyogrio."""

import contextlib
import glob
import logging
import math
import os
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from cpsched import limits
from cpsched.errors import InputError, some
from cpsched.files.crs import require_gis
from cpsched.files.tables.domains import decoded
from cpsched.files.tables.geojson import FEATURE_ID, X, Y
from cpsched.files.tables.geometry import points_in
from cpsched.files.tables.workbook import Rows
from cpsched.reading import GEOPACKAGE, SHAPEFILE, ZIP

_SHAPEFILE, _GEOPACKAGE, _GEODATABASE = "shapefile", "GeoPackage", "file geodatabase"
_BESIDE_A_SHAPEFILE = (".dbf", ".shx", ".prj")
_URL_MARKS = re.compile("[!;?]")

log = logging.getLogger(__name__)


class Layer(NamedTuple):
    """One layer, as text.

    Attributes:
        name: Its name, or nothing for a shapefile that is not in an archive.
        crs: Its coordinate system, if it states one.
        rows: A header, then each feature under the number that a GIS shows for it.
    """

    name: str
    crs: str
    rows: Rows


def is_gis_file(path: Path) -> bool:
    """Tell by its content whether ``path`` is one of those formats, or a zip archive of some."""
    return bool(_format(_main_file(path)) or _archived(path))


def read_layers(path: Path, encoding: str | None, is_wanted: Callable[[str], bool]) -> list[Layer]:
    """Return the layers of points in ``path`` or, if it has none, all its layers.

    Args:
        path: A file or folder for which ``is_gis_file`` holds.
        encoding: The code page of a shapefile that does not state its own.
        is_wanted: Tells by its name whether to read a layer, where there are several.
    """
    kind = _format(_main_file(path)) or "archive of GIS files"
    require_gis("pyogrio", f"{path}: reading this {kind}")
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's, of heights and measures that are dropped
            scratch = Path(folder)
            sources = [_plainly_named(source, scratch) for source in _sources(path, scratch)]
            chosen = _chosen(path, sources, is_wanted)
            layers = [_layer(path, source, name, encoding) for source, name in chosen]
    except InputError:
        raise
    except Exception as error:  # pyogrio and zipfile pass on whatever their parsers raise
        raise InputError(
            f"{path}: not a readable {kind} ({str(error)[:200]}). Export the layer again."
        ) from error
    return [layer._replace(name="") for layer in layers] if kind == _SHAPEFILE else layers


def _main_file(path: Path) -> Path:
    """Return the .shp file, if ``path`` is another part of a shapefile."""
    is_part = path.suffix.lower() in _BESIDE_A_SHAPEFILE
    return (is_part and _sibling(path, ".shp")) or path


def _sibling(path: Path, suffix: str) -> Path | None:
    options = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next(filter(os.path.isfile, options), None)


def _format(path: Path) -> str:
    if os.path.isdir(path):
        return _GEODATABASE if any(path.glob("*.gdbtable")) else ""
    start = _start(path)
    if start.startswith(SHAPEFILE):
        return _SHAPEFILE
    return _GEOPACKAGE if start.startswith(GEOPACKAGE) else ""


def _start(path: Path) -> bytes:
    """Return the first bytes of a file on disk. A pipe is left alone: it can be read only once."""
    if os.path.isfile(path):
        with contextlib.suppress(OSError), path.open("rb") as file:
            return file.read(len(GEOPACKAGE))
    return b""


def _archived(path: Path) -> bool:
    if not _start(path).startswith(ZIP):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, OSError, ValueError):
        return False  # the reader of workbooks words the error
    return any(name.lower().endswith((".shp", ".gpkg", ".gdbtable")) for name in names)


def _sources(path: Path, scratch: Path) -> list[Path]:
    """Return the shapefiles, GeoPackages and geodatabases that ``path`` is or holds."""
    if not _archived(path):
        return [_main_file(path)]
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise InputError(
                f"{path}: unpacks to more than the limit of {limits.WORKBOOK_BYTES // 2**20} MB. "
                "Unpack it, and name what it holds."
            )
        root = scratch / "archive.gdb"  # its top may be the inside of a geodatabase
        archive.extractall(root)
    found = [root, *sorted(root.rglob("*"))]
    sources = [each for each in found if each.suffix.lower() != ".shx" and _format(each)]
    if not sources:
        raise InputError(f"{path}: holds no shapefile, GeoPackage or geodatabase that is whole.")
    return sources


def _plainly_named(source: Path, scratch: Path) -> Path:
    """Return ``source``, or a copy in ``scratch`` if pyogrio would take its path for a URL."""
    if not _URL_MARKS.search(str(source)):
        return source
    folder = Path(tempfile.mkdtemp(dir=scratch))
    for part in source.parent.glob(f"{glob.escape(source.stem)}*"):
        if part == source or (part.stem == source.stem and part.is_file()):
            copy = shutil.copytree if part.is_dir() else shutil.copyfile
            copy(part, folder / _URL_MARKS.sub("_", part.name))
    return folder / _URL_MARKS.sub("_", source.name)


def _chosen(
    path: Path, sources: list[Path], is_wanted: Callable[[str], bool]
) -> list[tuple[Path, str]]:
    """Return the source and the name of each layer to read, and warn of the others."""
    import pyogrio

    for source in sources:
        if _format(source) == _SHAPEFILE:
            _require_parts(path, source)
    shapes = {
        (source, str(name)): str(shape)
        for source in sources
        for name, shape in pyogrio.list_layers(source)
    }
    # A GeoPackage may leave it open what shapes a layer has.
    points = [key for key, shape in shapes.items() if "Point" in shape or shape == "Unknown"]
    chosen = [key for key in points if is_wanted(key[1])] or points or list(shapes)
    others = [f'"{name}"' for source, name in shapes if (source, name) not in chosen]
    if others:
        log.warning("%s: passing over the layers %s.", path, some(others, 40))
    return chosen


def _require_parts(path: Path, shapefile: Path) -> None:
    if shapefile.suffix.lower() != ".shp":
        raise InputError(f"{path}: this is a shapefile, whose name must end in .shp.")
    for suffix in (".shx", ".dbf"):
        if not _sibling(shapefile, suffix):
            raise InputError(
                f"{path}: {shapefile.stem}{suffix} is missing. A shapefile is several files of one "
                "name: keep its .shp, .shx, .dbf and .prj together."
            )


def _layer(path: Path, source: Path, name: str, encoding: str | None) -> Layer:
    import pyogrio

    facts = pyogrio.read_info(source, layer=name, force_feature_count=True)
    if facts["features"] * (len(facts["fields"]) + 1) > limits.CELLS:
        raise InputError(
            f'{path}: layer "{name}" has more cells than the limit of {limits.CELLS:,}. Export '
            "just the valves and hydrants, or fewer columns."
        )
    is_unstated = _format(source) == _SHAPEFILE and not _sibling(source, ".cpg")
    meta, numbers, shapes, fields = pyogrio.raw.read(
        source,
        layer=name,
        encoding=encoding if is_unstated else None,
        force_2d=True,
        return_fids=True,
        datetime_as_string=True,
    )
    columns = {
        str(heading): [_text(value) for value in field.tolist()]
        for heading, field in zip(meta["fields"], fields, strict=True)
    }
    if is_unstated and not encoding:
        columns = {heading: list(map(_as_utf8, cells)) for heading, cells in columns.items()}
    if _format(source) == _GEODATABASE:
        columns = decoded(source, name, columns)
    columns[FEATURE_ID] = [str(number) for number in numbers.tolist()]
    if shapes is not None:
        for heading, axis in zip((X, Y), points_in(shapes)[0].T.tolist(), strict=True):
            columns[heading] = ["" if math.isnan(value) else repr(value) for value in axis]
    rows = zip(numbers.tolist(), map(list, zip(*columns.values(), strict=True)), strict=True)
    system = meta["crs"] or ""
    return Layer(name, "" if "Undefined" in system else system, [(0, list(columns)), *rows])


def _text(value: Any) -> str:
    """Spell a field as a CSV would. A column of whole numbers with gaps comes as floats."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.15g}"
    return "" if value is None or isinstance(value, bytes) else str(value).strip()


def _as_utf8(cell: str) -> str:
    """Mend UTF-8 that was taken for Latin-1, as it is in a shapefile with no .cpg."""
    try:
        return cell.encode("latin-1").decode()
    except UnicodeError:
        return cell

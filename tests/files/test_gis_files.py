"""Shapefiles, GeoPackages and geodatabases, each in its own projection."""

import json
import math
import shutil
import struct
import sys
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from cpsched import InputError, limits
from cpsched.epanet.load import load_network
from cpsched.files.crs import require_crs, to_lonlat
from cpsched.files.fields import Fields
from cpsched.files.places import PlaceFinder
from cpsched.files.registers.read import read_register
from tests.samples import CASES

pyogrio = pytest.importorskip("pyogrio")
pytest.importorskip("pyproj")

# The models are in UTM zone 16 north, whose central meridian, 87 degrees west, is x = 500,000.
UTM = "EPSG:32616"
IN_METRES, IN_DEGREES = CASES / "lifecycle-status", CASES / "osm-hydrants"
ROWS = {"FACILITYID": ["V-1", "V-2", "V-3"], "LOCDESC": ["Peña St", None, ""]}
POINTS = [(501000, 4400002), (503203, 4400300), None]
LABELS = ["V-1 (valve:P2)", "V-2 (valve:P4)"]


def degrees(x, y):
    """Invert UTM near its meridian by the first terms of its series, to about a decimetre."""
    a, e2, scale = 6378137, 0.00669438, 0.9996
    mu = y / scale / (a * (1 - e2 / 4 - 3 * e2**2 / 64 - 5 * e2**3 / 256))
    n = (1 - math.sqrt(1 - e2)) / (1 + math.sqrt(1 - e2))
    foot = mu + 1.5 * n * math.sin(2 * mu) + 21 / 16 * n**2 * math.sin(4 * mu)
    east = (x - 500000) / scale / (a / math.sqrt(1 - e2 * math.sin(foot) ** 2))
    return -87 + math.degrees(east / math.cos(foot)), math.degrees(
        foot - math.tan(foot) * east**2 / 2
    )


def mercator(longitude, latitude):
    north = math.log(math.tan(math.pi / 4 + math.radians(latitude) / 2))
    return 6378137 * math.radians(longitude), 6378137 * north


SYSTEMS = {
    UTM: lambda point: point,
    "EPSG:4326": lambda point: degrees(*point),
    "EPSG:3857": lambda point: mercator(*degrees(*point)),
}


def save(path, crs=UTM, rows=ROWS, points=POINTS, **options):
    moved = [point and SYSTEMS.get(crs, SYSTEMS[UTM])(point) for point in points]
    shapes = np.array([point and struct.pack("<BIdd", 1, 1, *point) for point in moved], object)
    fields = [c if isinstance(c, np.ndarray) else np.array(c, object) for c in rows.values()]
    pyogrio.raw.write(path, shapes, fields, list(rows), geometry_type="Point", crs=crs, **options)
    return path


def zipped(folder):
    return folder.parent / shutil.make_archive(folder, "zip", folder.parent, folder.name)


def labels(devices):
    return [device.label for device in devices]


@pytest.fixture(scope="module")
def network():
    return replace(load_network(IN_METRES / "net.inp"), crs=UTM)


@pytest.mark.parametrize("crs", SYSTEMS)
@pytest.mark.parametrize("name", ["Valves.shp", "Valves.gpkg", "Valves.gdb"])
def test_each_format_in_each_projection(tmp_path, network, caplog, name, crs):
    (tmp_path / "ü").mkdir()
    driver = "OpenFileGDB" if name.endswith("gdb") else None
    path = save(tmp_path / "ü" / name, crs, driver=driver)
    valves = read_register(path, network)
    assert labels(valves) == LABELS
    assert valves[0].assets[0].address == "Peña St"
    assert valves[1].assets[0].point == pytest.approx(POINTS[1], abs=0.5)
    assert "neither a link of the model nor a point" in caplog.text
    assert read_register(zipped(path.parent), network) == valves


def test_points_in_text_with_their_projection(tmp_path, network):
    web = [SYSTEMS["EPSG:3857"](point) for point in POINTS[:2]]
    features = [
        {"properties": {"ref": name}, "geometry": {"type": "Point", "coordinates": point}}
        for name, point in zip(ROWS["FACILITYID"], web, strict=False)
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    spellings = (
        lambda x, y: f"SRID=3857;POINT Z ({x} {y} 0)",
        lambda x, y: struct.pack("<BIIddd", 1, 0xA0000001, 3857, x, y, 0).hex(),
        lambda x, y: struct.pack(">BIIIBIdd", 0, 0x20000004, 3857, 1, 0, 1, x, y).hex(),
    )
    texts = [f"ref,geom\nV-1,{spell(*web[0])}\nV-2,{spell(*web[1])}" for spell in spellings]
    texts.append(
        "ref,lon,lat\nV-1,{},{}\nV-2,{},{}".format(*degrees(*POINTS[0]), *degrees(*POINTS[1]))
    )
    for text in (*texts, json.dumps({"crs": crs, "features": features})):
        (tmp_path / "valves").write_text(text)
        assert labels(read_register(tmp_path / "valves", network)) == LABELS


def test_a_model_whose_system_is_not_named(tmp_path, network, caplog):
    unnamed = replace(network, crs=None)
    assert labels(read_register(save(tmp_path / "valves.shp"), unnamed)) == LABELS
    assert f"drawn in {UTM} too" in caplog.text
    for crs in ("EPSG:4326", "EPSG:3857"):
        with pytest.raises(InputError, match="--crs"):
            read_register(save(tmp_path / "valves.shp", crs), unnamed)
    with pytest.raises(InputError, match='really drawn in "EPSG:2229"'):
        read_register(tmp_path / "valves.shp", replace(network, crs="EPSG:2229"))
    path = tmp_path / "hydrants.shp"
    shape = np.array([struct.pack("<BIdd", 1, 1, *mercator(-95.86445, 36))], object)
    pyogrio.raw.write(path, shape, [np.array([7])], ["ref"], geometry_type="Point", crs="EPSG:3857")
    assert labels(read_register(path, load_network(IN_DEGREES / "net.inp"))) == ["7 (hydrant:C)"]


def test_the_layers_of_a_database(tmp_path, network, caplog):
    path = tmp_path / "water.gpkg"
    flags = {"OPERABLE": np.array([np.nan, 0.0, 1.0])}
    save(path, "EPSG:4326", ROWS | flags, layer="wSystemValve")
    save(path, UTM, {"FACILITYID": ["H-1"]}, [(503200, 4400005)], layer="wHydrant")
    for name in ("wFitting", "ssSystemValve"):
        save(path, UTM, {"TYPE": ["Gate"]}, [(503100, 4400000)], layer=name)
    assert labels(read_register(path, network)) == ["V-1 (valve:P2)", "H-1 (hydrant:C)"]
    assert 'passing over the layers "wFitting", "ssSystemValve"' in caplog.text
    assert 'layer "wSystemValve": left out, as "OPERABLE" is "0"' in caplog.text


def test_a_geodatabases_domains_and_subtypes(network, caplog):
    """Its groups, types and statuses are all codes. Type 1 differs from one group to the other."""
    found = read_register(CASES / "coded-geodatabase" / "coded.zip", network)
    assert labels(found) == ["V-1 (valve:P2)", "H-1 (hydrant:C)"]
    for said in ('"Abandoned", so not', '"Hydrant", so it is a valve on', '"65", which is not'):
        assert said in caplog.text


@pytest.mark.parametrize(
    ("saved", "given", "address"),
    [("utf-8", None, "Łąka"), ("cp1252", None, "Peña"), ("cp1250", "cp1250", "Łąka")],
)
def test_a_shapefile_that_does_not_state_its_code_page(tmp_path, network, saved, given, address):
    path = save(tmp_path / "valves.shp", rows={"LOCDESC": [address] * 3}, encoding=saved)
    path.with_suffix(".cpg").unlink()
    valves = read_register(path.with_suffix(".dbf"), network, given)
    assert valves[0].assets[0].address == address


def test_damaged_and_outsize_files(tmp_path, network, monkeypatch):
    def refusal(path):
        with pytest.raises(InputError) as error:
            read_register(path, network)
        return str(error.value)

    package = save(tmp_path / "valves.gpkg")
    shapefile = save(tmp_path / "valves.shp")
    monkeypatch.setattr(limits, "CELLS", 5)
    assert "more cells than the limit of 5" in refusal(package)
    package.write_bytes(package.read_bytes()[:200])
    assert "not a readable GeoPackage" in refusal(package)
    shapefile.with_suffix(".dbf").unlink()
    assert "valves.dbf is missing" in refusal(shapefile)
    with zipfile.ZipFile(tmp_path / "v.zip", "w") as archive:
        archive.writestr("valves.shp", "text")
    assert "holds no shapefile" in refusal(tmp_path / "v.zip")
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 3)
    assert "unpacks to more than the limit" in refusal(tmp_path / "v.zip")


def test_without_the_extra_the_error_says_how_to_install_it(tmp_path, network, monkeypatch):
    path = save(tmp_path / "valves.shp")
    for module in ("pyogrio", "pyproj"):
        monkeypatch.setitem(sys.modules, module, None)
    install = r'needs the extra cpsched\[gis\].*pip install "\.\[gis\]"'
    with pytest.raises(InputError, match=f"reading this shapefile {install}"):
        read_register(path, network)
    with pytest.raises(InputError, match=install):
        require_crs(UTM, "crs")
    require_crs("EPSG:4326", "crs")


def test_longitude_and_latitude(network):
    found = to_lonlat(UTM, [POINTS[1], (math.nan, 0)])
    assert found[0] == pytest.approx(degrees(*POINTS[1]), abs=5e-6)
    assert np.isnan(found[1]).all()
    finder, fields = PlaceFinder(network), Fields({}, network.path)
    for spelling in ("{0},{1}", "{1}, {0}"):
        assert finder.find(spelling.format(*degrees(503190, 4400010)), fields, "") == "C"
    for crs, message in {"EPSG:0": "no coordinate system", "EPSG:5703": "not a system"}.items():
        with pytest.raises(InputError, match=f"crs: .*{message}"):
            require_crs(crs, "crs")


@pytest.mark.parametrize("name", ["URGENT!/valves.gpkg", "a;b/valves!.shp", "new!/valves.gdb"])
def test_a_path_that_looks_like_a_url(tmp_path, network, name):
    path = tmp_path / name
    path.parent.mkdir()
    driver = "OpenFileGDB" if path.suffix == ".gdb" else None
    for part in save(tmp_path / f"valves{path.suffix}", driver=driver).parent.glob("valves.*"):
        part.rename(path.with_suffix(part.suffix))
    assert labels(read_register(path, network)) == LABELS

"""A write either succeeds whole, or changes nothing and says why."""

import errno
import os
import resource
import sqlite3
import subprocess
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsVectorLayer
from shapely.geometry import box

from building_change.engine.errors import InputError
from building_change.geodata import databases
from building_change.geodata.databases import tables_in
from building_change.geodata.layer_files import row_count
from building_change.geodata.overwriting import check_outputs
from building_change.geodata.staging import scratch_for, write_text
from building_change.geodata.vectors import Row, read_layer, write_layer
from building_change.jobs.tiles.store import TileStore
from building_change.processing_provider.destinations import Location
from building_change.processing_provider.layouts import Layout
from building_change.processing_provider.sinks import write_file
from building_change.tests.helpers import run

pytestmark = pytest.mark.usefixtures("provider")
FIELDS = {"note": str}


def rows(count):
    rng = np.random.default_rng(count)
    return [Row(box(n / 1e3, 0, (n + 1) / 1e3, 1), {"note": rng.bytes(100).hex()}) for n in range(count)]


def write_with_qgis(path, count, table=""):
    place = Location(str(path), table)
    layout = Layout(FIELDS, None, False, place.driver)
    return write_file(place, layout, QgsCoordinateReferenceSystem("EPSG:4326"), map(layout.feature, rows(count)))


def write_with_ogr(path, count):
    write_layer(path, "EPSG:4326", FIELDS, rows(count))


def contents(folder):
    return {file.name: file.is_file() and file.read_bytes() for file in folder.iterdir()}


@contextmanager
def room_for(size):
    """A limit on the size of each file stands for a full disk."""
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)


@pytest.mark.parametrize(
    ("write", "kind"),
    [(write_with_ogr, kind) for kind in ("geojson", "fgb", "shp")]
    + [(write_with_qgis, kind) for kind in ("geojson", "fgb", "gml", "kml", "xlsx", "ods", "csv", "shp")],
)
def test_a_full_disk_leaves_the_earlier_file(tmp_path, write, kind):
    (tmp_path / "whole").mkdir()
    write(tmp_path / f"whole/a.{kind}", 800)
    size = max(file.stat().st_size for file in (tmp_path / "whole").iterdir())
    write(tmp_path / f"a.{kind}", 3)
    earlier = contents(tmp_path)
    for room in (size // 2, size - 50):
        with pytest.raises(InputError, match="disk space"), room_for(room):
            write(tmp_path / f"a.{kind}", 800)
        assert contents(tmp_path) == earlier


def test_a_file_that_was_cut_short_is_noticed_though_there_is_room_again(tmp_path):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)

    def while_another_program_frees_space():
        yield from rows(400)
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        yield from rows(5)

    with pytest.raises(InputError, match="disk space"), room_for(50_000):
        write_layer(tmp_path / "a.geojson", "EPSG:4326", FIELDS, while_another_program_frees_space())
    assert contents(tmp_path) == {}


@pytest.fixture
def package(tmp_path):
    """A user's GeoPackage, which also has a table that GDAL does not list."""
    write_with_qgis(path := tmp_path / "town.gpkg", 5, "changes")
    with closing(sqlite3.connect(path)) as database:
        database.executescript("CREATE TABLE qgis_projects(name, content); INSERT INTO qgis_projects VALUES('a', 'b')")
    return path


def assert_is_sound(package, count):
    with closing(sqlite3.connect(package)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert database.execute("SELECT * FROM qgis_projects").fetchall() == [("a", "b")]
        for table in ("changes", "rtree_changes_geom"):
            assert database.execute(f"SELECT count(*) FROM {table}").fetchone() == (count,)


def test_a_table_in_a_geopackage_is_replaced_whole_or_not_at_all(package):
    write_with_qgis(package, 1500, "roads")
    size = package.stat().st_size
    outcomes = set()
    for room in range(size, size + 500_000, 40_000):
        try:
            with room_for(room):
                write_with_qgis(package, 800, "changes")
        except InputError as error:
            assert "disk space" in str(error)
            outcomes.add(5)
        else:
            outcomes.add(800)
        assert_is_sound(package, max(outcomes))
    assert outcomes == {5, 800}


def test_tables_that_gdal_does_not_list_are_kept(package):
    write_with_qgis(package, 7, "changes")
    assert_is_sound(package, 7)
    with pytest.raises(InputError, match=r"holds other layers .*qgis_projects"):
        check_outputs([], [], [package])


def test_a_geopackage_that_a_crash_left_with_a_journal_is_restored(package):
    script = (
        "import os, sqlite3, sys; c = sqlite3.connect(sys.argv[1], isolation_level=None); c.execute('begin'); "
        "c.execute('create table big(x)'); c.executemany('insert into big values(?)', [('x' * 1000,)] * 9000); "
        "os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, package], check=True)
    assert Path(f"{package}-journal").exists()
    write_with_ogr(package, 2)
    assert set(tables_in(package)) == {"changes", "qgis_projects", "town"}
    assert_is_sound(package, 5)


@pytest.mark.parametrize("lock", ["EXCLUSIVE", "IMMEDIATE"])
def test_a_geopackage_that_another_program_holds_is_refused_and_kept(package, monkeypatch, lock):
    monkeypatch.setenv("SQLITE_BUSY_TIMEOUT", "10")
    monkeypatch.setattr(databases, "PATIENCE_SECONDS", 0.3)
    with closing(sqlite3.connect(package, isolation_level=None)) as other:
        other.execute(f"BEGIN {lock}")
        for step in (lambda: check_outputs([package]), lambda: write_with_ogr(package, 2)):
            with pytest.raises(InputError, match="It is open in a program"):
                step()
    assert_is_sound(package, 5)


def test_a_damaged_geopackage_is_refused_and_an_empty_file_is_not(package):
    package.write_bytes(damaged := package.read_bytes()[:5000])
    for step in (lambda: check_outputs([package]), lambda: write_with_ogr(package, 2)):
        with pytest.raises(InputError, match="is damaged"):
            step()
    assert package.read_bytes() == damaged
    package.write_bytes(b"")
    write_with_ogr(package, 2)
    assert row_count(package) == 2


def test_runs_that_finish_together_each_add_their_table(tmp_path):
    tables = ["north", "south", "east", "west"]
    with ThreadPoolExecutor(len(tables)) as pool:
        list(pool.map(lambda table: write_with_qgis(tmp_path / "town.gpkg", 300, table), tables))
    assert [len(read_layer(f"{tmp_path}/town.gpkg|layername={table}").rows) for table in tables] == [300] * 4


@pytest.mark.parametrize(
    "kind", ["gpkg", "sqlite", "kml", "gml", "xlsx", "ods", "json", "geojsonl", "fgb", "shp", "csv"]
)
def test_awkward_names_and_texts_come_back(tmp_path, kind):
    text = 'a "b" <c> & d'
    write_layer(
        source := tmp_path / "in.gpkg", "EPSG:4326", {'x"<&': str}, [Row(box(0, 0, 1e-4, 1e-4), {'x"<&': text})]
    )
    for stem in ("(final) changes", "gpkg of 'it'" + ' & <"that">' * (kind != "gml")):
        for _ in range(2):
            output = run("refineoutlines", INPUT=source, METHOD=0, OUTPUT=tmp_path / f"{stem}.{kind}")["OUTPUT"]
        (feature,) = QgsVectorLayer(output).getFeatures()
        # Without LIBKML, GDAL reads no fields of a KML.
        assert text in (ElementTree.parse(output).getroot().itertext() if kind == "kml" else feature.attributes())


def test_names_that_cannot_work_are_refused_before_the_work(village, tmp_path):
    for output in (tmp_path / "a|b.gpkg", tmp_path / "a.gpkg|b.gpkg", tmp_path / "a|b" / "c.shp"):
        with pytest.raises(QgsProcessingException, match="in its name"):
            run("refineoutlines", INPUT=village.truth, OUTPUT=output)
        with pytest.raises(InputError, match="in its name"):
            check_outputs([output])
    with pytest.raises(QgsProcessingException, match="in its name"):
        run("refineoutlines", INPUT=village.truth, OUTPUT=tmp_path / "a & b.gml")
    with pytest.raises(QgsProcessingException, match="Start the name with a letter"):
        run("refineoutlines", INPUT=village.truth, OUTPUT=f"ogr:dbname='{tmp_path}/a.gpkg' table=\"(x)\" (geom)")
    assert contents(tmp_path) == {}


def test_a_text_is_no_formula_in_ods(tmp_path):
    write_layer(source := tmp_path / "in.gpkg", "", FIELDS, [Row(box(0, 0, 9, 9), {"note": "of:=1+1\x01"})])
    output = run("refineoutlines", INPUT=source, OUTPUT=tmp_path / "a.ods")["OUTPUT"]
    with zipfile.ZipFile(output) as sheet:
        assert b"table:formula" not in sheet.read("content.xml")
    assert gdal.OpenEx(output).GetLayerCount() == 1


def test_an_output_that_windows_holds_open_is_refused_before_the_work(tmp_path, package, monkeypatch):
    write_with_ogr(tmp_path / "a.shp", 1)
    rename = Path.rename

    def as_on_windows(source, target):
        if source.suffix in (".dbf", ".gpkg"):
            raise OSError(errno.EBUSY, "in use")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    with pytest.raises(InputError, match="It is open in a program"):
        check_outputs([tmp_path / "a.shp"])
    check_outputs([package])  # it is changed in place


def test_what_a_kill_leaves_is_removed_and_what_is_in_use_is_not(tmp_path):
    script = (
        "import os, sys; from building_change.geodata.staging import scratch_for; "
        "from building_change.jobs.tiles.store import TileStore; "
        "store, block = TileStore('killed', str), scratch_for(sys.argv[1]); block.__enter__().touch(); os._exit(0)"
    )
    with scratch_for(tmp_path / "busy.txt") as busy:
        subprocess.run([sys.executable, "-c", script, tmp_path / "a.txt"], check=True, env=os.environ)
        assert len(list(tmp_path.glob(".writing-*"))) == 2
        write_text(tmp_path / "b.txt", "")
        assert list(tmp_path.glob(".writing-*")) == [busy.parent]
    store = TileStore("killed", str)
    store.discard()
    assert not store.folder.exists()

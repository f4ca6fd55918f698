"""No output destroys an input, another output or other layers; and a write that fails says why."""

import errno
import os
import shutil
import stat
import zipfile
from pathlib import Path

import pytest
from osgeo import gdal
from shapely.geometry import box

from building_change.command import main
from building_change.engine.errors import InputError
from building_change.geodata import staging
from building_change.geodata.databases import tables_in
from building_change.geodata.overwriting import check_outputs
from building_change.geodata.vectors import Row, read_layer, write_layer
from building_change.jobs.sample_town import create_sample_town

SQUARE = [Row(box(0, 0, 1, 1), {"n": 1})]


@pytest.fixture
def folder(village, tmp_path, monkeypatch):
    """The working folder, with inputs of many kinds."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(village.after, "a.tif")
    gdal.BuildVRT("inner.vrt", ["a.tif"])
    gdal.BuildVRT("outer.vrt", ["inner.vrt"])
    gdal.Translate("town.gpkg", "a.tif", creationOptions=["RASTER_TABLE=ortho"])
    gdal.Translate("table.vrt", "GPKG:town.gpkg:ortho")
    for name in ("roads", "parcels"):
        gdal.VectorTranslate("town.gpkg", str(village.database), layerName=name, accessMode="update")
    gdal.VectorTranslate("b.shp", str(village.database))
    gdal.VectorTranslate("many.gml", "town.gpkg", format="GML", selectFields=["ref"])
    with zipfile.ZipFile("c.zip", "w") as archive:
        archive.write("a.tif")
    Path("link.tif").symlink_to("a.tif")
    os.link("a.tif", "hard.tif")
    return tmp_path


def test_the_guard_compares_real_files_and_tables(folder):
    for output, source in (
        ("a.tif", folder / "a.tif"),
        ("link.tif", "a.tif"),
        ("hard.tif", "a.tif"),
        ("a.tif", "outer.vrt"),
        ("c.zip", "/vsizip/c.zip/a.tif"),
        ("town.gpkg", "GPKG:town.gpkg:ortho"),
        ("town.gpkg", "table.vrt"),
        ("town.gpkg", "town.gpkg|layername=roads"),
        ("town.gpkg|layername=ROADS", "town.gpkg|layername=roads|subset=1"),
        ("town.gpkg|layername=roads", "town.gpkg"),
        ("b.dbf", "b.shp"),
        ("b.shp", "b.dbf"),
    ):
        with pytest.raises(InputError, match="is an input"):
            check_outputs([output], [source])
    for outputs in (["x.gpkg", "./x.gpkg"], ["x.gpkg", "x.gpkg|layername=y"], ["x.shp", "x.dbf"]):
        with pytest.raises(InputError, match="Two outputs"):
            check_outputs(outputs)
    for output in ("town.gpkg|layername=ortho", "many.gml"):
        with pytest.raises(InputError, match="holds other layers"):
            check_outputs([output])
    inputs = ["town.gpkg|layername=roads", "GPKG:town.gpkg:ortho", "outer.vrt", "https://example.invalid/" + "a" * 300]
    check_outputs(["town.gpkg|layername=parcels", "town.gpkg|layername=new", "new/folder/a.tif"], inputs)
    assert not Path("new").exists()


def test_the_command_has_the_same_guard(folder, capsys):
    stored = Path("town.gpkg").read_bytes()
    assert main(["detect", "GPKG:town.gpkg:ortho", "-o", "town.gpkg"]) == 1
    assert main(["detect", "a.tif", "-o", "x.gpkg", "--compared", "x.gpkg"]) == 1
    assert main(["calibrate", "a.tif", "--training", "b.shp", "-o", "m.json", "--report", "b.dbf"]) == 1
    assert main(["calibrate", "a.tif", "--training", "b.shp", "-o", "town.gpkg"]) == 1
    said = capsys.readouterr().err
    assert (said.count("is an input"), said.count("Two outputs"), "%" in said) == (2, 1, False)
    assert "holds other layers" in said
    assert Path("town.gpkg").read_bytes() == stored


def test_a_geopackage_keeps_its_other_layers(folder):
    def failing():
        yield from SQUARE
        raise InputError("stopped")

    for count in (3, 2):
        write_layer("town.gpkg", "EPSG:32634", {"n": int}, SQUARE * count)
    with pytest.raises(InputError, match="stopped"):
        write_layer("town.gpkg", "EPSG:32634", {"n": int}, failing())
    assert tables_in("town.gpkg") == {"parcels": "table", "roads": "table", "town": "table", "ortho": "raster"}
    assert [len(read_layer(f"town.gpkg|layername={name}").rows) for name in ("town", "roads")] == [2, 12]


def test_the_sample_town_replaces_only_a_sample_town(village, tmp_path):
    shutil.copytree(village.before.parent, tmp_path / "town")
    create_sample_town(tmp_path / "town", blocks=2, seed=1)
    gdal.Translate(str(tmp_path / "after.tif"), str(village.after), srcWin=[9, 9, 50, 50])
    with pytest.raises(InputError, match=r"after\.tif is not part of a sample town"):
        create_sample_town(tmp_path, blocks=2)
    assert not (tmp_path / "before.tif").exists()


@pytest.mark.parametrize("locked", [".dbf", ".prj", ".shp", ".shx"])
def test_a_shapefile_with_a_locked_part_stays_as_it_was(tmp_path, monkeypatch, locked):
    write_layer(tmp_path / "a.shp", "EPSG:32634", {"n": int}, SQUARE)
    stored = {file: file.read_bytes() for file in tmp_path.iterdir()}
    replace = Path.replace

    def as_on_windows(source, target):
        if tmp_path / f"a{locked}" in (source, target):
            raise OSError(errno.EBUSY, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(InputError, match="It is open in a program"):
        write_layer(tmp_path / "a.shp", "", {"n": int}, SQUARE * 2)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == stored


def test_a_path_that_cannot_be_written_names_the_cause(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    (tmp_path / "folder.gpkg").mkdir()
    (tmp_path / "a.dbf").mkdir()
    causes = {
        "file/a.gpkg": "Its folder cannot be made",
        "folder.gpkg": "A folder has that name",
        "a.shp": "A folder has that name",
        "a" * 300 + ".gpkg": "Its name is too long",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            check_outputs([tmp_path / name])
    assert "disk space" not in staging.cannot_write(tmp_path / "b.gpkg", "unknown field type")
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write to anything
    with pytest.raises(InputError, match="protected"):
        check_outputs([tmp_path / "file"])


def test_results_are_staged_in_a_folder_with_ordinary_rights(tmp_path):
    """Python gives a folder of mode 0o700 an owner-only ACL on Windows, and a file that is moved keeps it."""
    (tmp_path / "usual").mkdir()
    with staging.staged(tmp_path / "a.txt") as scratch:
        scratch.touch()
        assert stat.S_IMODE(scratch.parent.stat().st_mode) == stat.S_IMODE((tmp_path / "usual").stat().st_mode)

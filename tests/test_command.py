import pytest
from osgeo import gdal, ogr

from building_change.command import main
from building_change.geodata.vectors import read_layer
from building_change.jobs.model import Model, shipped_network
from building_change.jobs.model_file import save_model
from building_change.tests.helpers import iou, pixels, scores


def test_it_calibrates_and_detects_with_a_progress_bar(village, tmp_path, capsys):
    images = [str(village.before), str(village.after)]
    model = str(tmp_path / "m.json")
    result = str(tmp_path / "o.gpkg")
    assert main(["calibrate", *images, "--training", str(village.examples), "--evidence", "classic", "-o", model]) == 0
    assert (
        main(["detect", *images, "--model", model, "--sensitivity", "0,5", "-o", result, "--compared", model + ".gpkg"])
        == 0
    )
    assert read_layer(model + ".gpkg").rows[0].values["area_m2"] == 160**2
    assert scores(result, village.truth)["object_f1"] > 0.85
    assert "####] 100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["missing.tif", "-o", "o.gpkg"], "missing.tif cannot be opened as a raster"),
        (["missing.tif", "-o", "o.doc"], "Use .gpkg"),
    ],
)
def test_bad_input_gives_a_message_and_a_failing_status(capsys, words, message):
    assert main(["detect", *words]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "words", [["a", "b", "c"], ["a", "b", "--sun", "90"], ["a", "--sensitivity", "7"], ["a", "--footprints", "f"]]
)
def test_wrong_usage_is_refused(words):
    with pytest.raises(SystemExit, match="2"):
        main(["detect", *words, "-o", "o.gpkg"])


@pytest.fixture
def cadastre(village, tmp_path):
    """In degrees and with heights, a key with gaps, and a field that has the name of one of ours."""
    columns = "geom, 10 * fid AS parcel, ref, 'listed' AS status"
    options = ["-dim", "XYZ", "-lco", "FID=parcel", "-unsetFid", "-t_srs", "EPSG:4326", "-nln", "cadastre"]
    options += ["-sql", f"SELECT {columns} FROM database"]
    gdal.VectorTranslate(str(path := tmp_path / "cadastre.gpkg"), str(village.database), options=options)
    return path


def check_own_table(result, village):
    rows = read_layer(result).rows
    database = read_layer(village.database).rows
    for number, (row, own) in enumerate(zip(rows, database), 1):
        assert iou(row.shape, own.shape) > 0.99
        assert [row.values[name] for name in ("parcel", "ref", "old_status")] == [
            10 * number,
            own.values["ref"],
            "listed",
        ]
    assert [(row.values["status"], row.values["parcel"]) for row in rows[len(database) :]] == [("new", None)] * 3
    assert sum(row.values["status"] == "demolished" for row in rows) == 1
    source = ogr.Open(str(result))
    assert ogr.GT_HasZ(source.GetLayer(0).GetGeomType())


@pytest.mark.parametrize("name", ["checked.gpkg", "checked.shp"])
def test_it_checks_a_database_and_gives_its_table_back(village, cadastre, tmp_path, capsys, name):
    words = [village.after, "--database", cadastre, "--dsm", village.surface, "--method", "histogram"]
    assert main(["verify", *map(str, [*words, "--confidence", tmp_path / "map.tif", "-o", tmp_path / name])]) == 0
    check_own_table(tmp_path / name, village)
    assert "status → old_status" in capsys.readouterr().err
    assert pixels(tmp_path / "map.tif").shape == (1, 320, 320)


def test_it_detects_with_footprints_and_does_not_overwrite_them(village, cadastre, tmp_path, capsys):
    save_model(Model(network=shipped_network()), model := tmp_path / "untuned.json")
    words = ["detect", *map(str, [village.before, village.after, "--footprints", cadastre, "--model", model, "-o"])]
    assert main([*words, str(cadastre)]) == 1
    assert "cadastre.gpkg" in capsys.readouterr().err
    assert main([*words, str(tmp_path / "fates.gpkg")]) == 0
    check_own_table(tmp_path / "fates.gpkg", village)

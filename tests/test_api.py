"""The promised functions, used as `docs/api.md` shows them."""

import datetime
import inspect
import json
import re
import subprocess
import sys
from collections import Counter

import pytest
from shapely.geometry import box

from building_change import api
from building_change.api import spool
from building_change.geodata.vectors import Row, read_layer
from building_change.jobs.model import Model, shipped_network
from building_change.jobs.model_file import save_model
from building_change.tests.helpers import ROOT, scores

# Released names. Add to these, and never take away.
PROMISED = {
    "detect_changes": "before after training model footprints evidence sun output compared",
    "detect_buildings": "image training model evidence sun output compared",
    "detect_history": "images dates training model footprints output compared report",
    "check_database": "image database dsm dtm training method threshold output compared confidence_map discrepancy_map",
    "calibrate": "images training evidence sun output report",
    "detect_height_changes": "before after footprints dtm output compared parts",
    "create_sample_town": "folder history progress",
    "mosaic_tiles": "folder output progress log",
    "split_review": "review folder count areas name_field progress log",
    "merge_reviews": "reviews output conflicts progress log",
    "summarise_by_parcel": "result parcels key parts output progress log",
    "hand_over": "review images output dates parcels key label permits permit_key register register_key destroyed "
    "sheets template author bands pixel_size progress log",
    "update_register": "review register output key log",
}


@pytest.fixture(scope="module")
def untuned(tmp_path_factory):
    save_model(Model(network=shipped_network()), path := tmp_path_factory.mktemp("api") / "model.json")
    return path


@pytest.fixture(scope="module")
def changes(village, untuned):
    return api.detect_changes(village.before, village.after, model=untuned)


@pytest.mark.parametrize("name", PROMISED)
def test_each_function_keeps_its_arguments_and_the_reference_lists_them(name):
    wanted = PROMISED[name].split()
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert list(inspect.signature(getattr(api, name)).parameters)[: len(wanted)] == wanted
    assert {name, *wanted} <= set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", text))))


def test_changes_are_a_feature_collection_and_can_be_saved_twice(changes, village, tmp_path):
    collection = json.loads(json.dumps(changes.__geo_interface__))
    found = Counter(feature["properties"]["status"] for feature in collection["features"])
    truth = read_layer(village.truth).rows
    assert collection["type"] == "FeatureCollection" and len(changes) == len(truth)
    assert (found["new"], found["demolished"]) == (3, 1)
    for name in ("changes.gpkg", "changes.geojson"):
        changes.save(tmp_path / name)
        assert scores(tmp_path / name, village.truth)["object_f1"] == 1
    assert [feature["properties"]["area_m2"] for feature in changes.compared] == [160**2]


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::UserWarning")
def test_geopandas_reads_a_result(changes):
    table = pytest.importorskip("geopandas").GeoDataFrame.from_features(changes, crs=changes.crs)
    assert table.crs.to_epsg() == 32634 and list(table.columns[1:]) == changes.fields
    assert list(table.area) == pytest.approx(list(table.area_m2), abs=0.1)


def test_saving_refuses_to_overwrite_an_input(village, untuned):
    buildings = api.detect_buildings(village.after, model=untuned, area=village.database)
    with pytest.raises(api.InputError, match=r"database\.gpkg"):
        buildings.save(village.database)
    assert "ref" in read_layer(village.database).rows[0].values


def test_a_model_serves_from_memory_as_from_its_file(village, tmp_path):
    shares = []
    messages = []
    model = api.calibrate(village.after, village.examples, evidence="classic", sun=205, log=messages.append)
    model.save(tmp_path / "model.json")
    direct = api.detect_buildings(village.after, model=model, progress=shares.append)
    assert list(direct) == list(api.detect_buildings(village.after, model=tmp_path / "model.json"))
    assert len(direct) > 10 and shares[-1] == 1 and "the sun is at 205°." in messages


def test_a_history_takes_dates_of_any_kind(village, untuned):
    history = api.detect_history(
        [village.before, village.after], dates=[2012, datetime.date(2019, 6, 30)], model=untuned
    )
    new = [feature["properties"] for feature in history if feature["properties"]["first_image"] == 2]
    assert len(new) >= 3 and {"2012-01-01", "2019-06-30"} <= set(new[0].values())


def test_a_checked_database_keeps_its_own_fields_in_front(village):
    checked = api.check_database(village.after, village.database, dsm=village.surface, method="histogram")
    own = [row.values["ref"] for row in read_layer(village.database).rows]
    assert checked.fields[:3] == ["fid", "ref", "status"]
    assert [feature["properties"]["ref"] for feature in checked] == [*own, None, None, None]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"after": "missing.tif"}, "missing.tif cannot be opened"),
        ({"after": None}, "A path was expected, and a NoneType"),
        ({"training": {"type": "FeatureCollection"}}, "A path was expected, and a dict"),
        ({"sensitivity": 7}, "sensitivity cannot be .* from 0 to 1"),
        ({"evidence": "deep"}, "Choose one of these: learned, classic"),
        ({"sun": 90}, "azimuth once for each"),
        ({"bands": [3, 2, 1]}, "Give the bands as a text"),
        ({"output": "changes.doc"}, r"Use \.gpkg"),
    ],
)
def test_every_mistake_raises_the_one_error(village, arguments, message):
    with pytest.raises(api.InputError, match=message):
        api.detect_changes(**{"before": village.before, "after": village.after} | arguments)


def test_rows_come_back_from_disk_to_two_readers_at_once(monkeypatch):
    monkeypatch.setattr(spool, "IN_MEMORY", 100)
    rows = [Row(box(k, 0, k + 1, 1), {"name": f"line\n{k}", "key": 2**60 + k}, b"\x01") for k in range(9)]
    kept = spool.Spool(iter(rows))
    assert list(zip(kept, kept)) == list(zip(rows, rows))


def test_it_does_not_import_qgis():
    code = "import sys, building_change.api; sys.exit(any(name.startswith(('qgis', 'PyQt')) for name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
